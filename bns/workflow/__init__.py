"""All that the Snakemake rules call: configs, jobs, clusters and the steps' entry points."""
