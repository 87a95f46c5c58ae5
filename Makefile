PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
READY := .venv/.ready
LOCK := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header --no-annotate

.PHONY: paper backtest studies slow-studies setup test test-slow test-cluster test-install test-conda lint reference lock
.PHONY: bench bench-likelihood bench-backtest bench-options

paper: $(READY)
	@$(BIN)/bns run --cores $(CORES)

backtest: $(READY)
	@$(BIN)/bns run config/backtest.yaml --output results/backtest --cores $(CORES)

studies: $(READY)
	@$(BIN)/bns run config/studies/*.yaml --output results/studies --cores $(CORES)

slow-studies: $(READY)
	@$(BIN)/bns run config/slow-studies/*.yaml --output results/slow-studies --cores $(CORES)

setup: $(READY)

test: $(READY)
	$(BIN)/pytest --numprocesses auto --dist loadfile

test-slow: $(READY)
	$(BIN)/pytest -m slow --numprocesses auto --dist loadfile

test-cluster: $(READY)
	bash tests/cluster/with-slurm $(BIN)/pytest -m cluster tests/cluster

test-install: $(READY)
	$(BIN)/pytest -m install --numprocesses auto --dist loadfile

test-conda: $(READY)
	$(BIN)/pytest -m conda

bench: $(READY)
	$(BIN)/python -m benchmarks $(REPLICATIONS) $(OPTIONS)

bench-likelihood: $(READY)
	$(BIN)/python -m benchmarks.likelihood

bench-backtest: $(READY)
	$(BIN)/python -m benchmarks.backtest

# The other pricer is for this benchmark alone, so it stays out of the environment.
bench-options: $(READY)
	$(BIN)/uv pip install --quiet --python $(BIN)/python --target .venv/rivals --no-deps --require-hashes -r envs/rivals.lock
	PYTHONPATH=.venv/rivals $(BIN)/python -m benchmarks.options

# The type that mypy infers for a mixed tuple can depend on the hash seed.
lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONHASHSEED=0 $(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/snakefmt --check Snakefile workflow docs/examples
	$(BIN)/snakemake --lint
	$(BIN)/snakemake --lint --configfile .test/config.yaml

reference: $(READY)
	$(BIN)/python docs/build_reference.py

lock: $(READY)
	$(LOCK) pyproject.toml --group dev --output-file envs/requirements.lock
	echo uv | $(LOCK) - --output-file envs/installer.lock
	echo fourier-option-pricer | $(LOCK) - --no-deps --output-file envs/rivals.lock

# Without bytecode, the imports of each job take three times as long.
$(READY): envs/requirements.lock envs/installer.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bns needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --require-hashes -r envs/installer.lock
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --require-hashes -r envs/requirements.lock
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -q bns
	$(BIN)/python -m bns.warm_up
	touch $@
