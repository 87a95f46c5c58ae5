"""Mathematics: arrays in, arrays out. It knows no configs, results or Snakemake."""
