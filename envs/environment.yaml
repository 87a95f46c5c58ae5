# From the repository's root:
#   conda env create -f envs/environment.yaml && conda activate bns && pip install --no-deps -e .
name: bns
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.lock
