# The packages of bns, without bns itself. With `--sdm conda`, Snakemake builds this for the jobs.
# To work in it yourself, run from the repository's root:
#   conda env create -f envs/environment.yaml && conda activate bns && pip install --no-deps .
#
# The bounds are those of pyproject.toml. The packages that compute estimates also stay within the lock's minor release.
name: bns
channels:
  - conda-forge  # without `nodefaults`, which conda 26.7 takes for a channel and fails to find
dependencies:
  - python=3.11
  - ipykernel>=6.29
  - jinja2>=3.1
  - latex2mathml>=3.77
  - lazy-loader>=0.4
  - matplotlib-base>=3.9
  - mistune>=3.1
  - netcdf4>=1.7.1.post1
  - numba>=0.64,<0.69
  - numpy>=2.4.5,<2.5
  - openpyxl>=3.1
  - pandas>=3
  - papermill>=2.6
  - psutil>=7
  - pyarrow>=17
  - pydantic>=2.11.4
  - pypdf>=5
  - python-calamine>=0.6
  - python-tzdata>=2022.7
  - pyyaml>=6.0.3
  - rdata>=1
  - scipy>=1.15,<1.18
  - statsmodels>=0.15,<0.16
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - xarray>=2025.8
  - xlrd>=2.0.1
  # Snakemake needs these. So pip compiles none of them, and replaces none of conda's.
  - greenlet
  - immutables
  - packaging>=24.1,<26
  - sqlalchemy<2.1
  - wrapt
  # The rest are pure Python, but for arch and chardet, which have wheels for old systems too.
  - pip
  - pip:
      - arch>=9,<9.1
      - chardet>=7.8,<8
      - snakemake~=9.27.0
      - snakemake-executor-plugin-cluster-generic~=1.0.9
      - snakemake-executor-plugin-slurm~=2.8.0
      - snakemake-executor-plugin-slurm-jobstep~=0.6.1
      - snakemake-interface-common~=1.23.0
      - snakemake-interface-executor-plugins~=9.4.0
      - snakemake-interface-logger-plugins~=2.1.0
