"""How Snakemake runs the jobs and stops them, on this machine or on a cluster."""
