# bns run CONFIG --profile slurm
executor: slurm
jobs: 100          # batches in the queue at one time
local-cores: 2     # for the small steps, on the node that you start from
retries: 2         # each with twice the memory and time
latency-wait: 60   # seconds that a file may take to show on another node

# squeue needs no accounting database. A job that it has forgotten is judged by its files.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10

# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
