"""What `bns run` prints in place of Snakemake's log."""
