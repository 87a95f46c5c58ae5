# Snakemake applies this to every run of the workflow.

# bns holds its own lock on the results folder, which cannot go stale.
nolock: true
rerun-incomplete: true
show-failed-logs: true
# It follows priorities at once, and needs no solver.
scheduler: greedy
# All but Snakemake's cache of sources. A shared one lies in the home folder, which a node may not be able to write.
shared-fs-usage: [persistence, input-output, software-deployment, software-deployment-cache, sources, storage-local-copies]
