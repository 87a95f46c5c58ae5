# bns run CONFIG --profile cluster-generic
# For another scheduler, copy this folder and change the three commands.
executor: cluster-generic
jobs: 100
local-cores: 2
retries: 2
latency-wait: 60

# It gets the job's script as its last argument, and prints the job's id. Memory is in MB, and time in minutes.
# If it starts with sbatch, bns adds a suffix to the job name, by which it watches and cancels the jobs of this run.
cluster-generic-submit-cmd: >-
  sbatch --parsable --job-name=bns --cpus-per-task={threads} --mem={resources.mem_mb} --time={resources.runtime}
  --output=.snakemake/log/cluster-%j.log

# It gets the id, and prints running, success or failed. A job that the scheduler has forgotten may count as a
# success, since Snakemake then checks its files.
cluster-generic-status-cmd: >-
  sh -c 'case $(squeue --noheader --states=all --format=%T --jobs="${1%%;*}" 2>&1) in
  ""|COMPLETED|*"Invalid job id"*) echo success;;
  BOOT_FAIL|CANCELLED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|TIMEOUT) echo failed;;
  *) echo running;; esac' status

# One program, which gets the ids.
cluster-generic-cancel-cmd: scancel
