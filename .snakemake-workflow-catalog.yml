# How the Snakemake workflow catalogue describes the use of this workflow. config/README.md has the keys of a config.
usage:
  mandatory-flags:
    desc: >-
      The Snakefile imports the package bns, so first run `pip install .` in a checkout, which also installs Snakemake.
      Without --configfile, the workflow reproduces the paper. `bns init` writes a config to edit.
    flags: --configfile config.yaml
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
