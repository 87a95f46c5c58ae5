# Snakemake applies this to every run of the workflow.

# bns holds its own lock on the results folder, which cannot go stale.
nolock: true
rerun-incomplete: true
show-failed-logs: true
# It follows priorities at once, and needs no solver.
scheduler: greedy
