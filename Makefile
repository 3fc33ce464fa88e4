PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# An archive made with its wheels installs from them, with no network.
PACKAGES := $(if $(wildcard wheels/*.whl),--no-index wheels/*.whl,--require-hashes -r locks/run.txt)

.PHONY: all setup test test-slurm test-random lint benchmark lock

all: setup
	$(BIN)/snakemake --cores $(CORES)

setup: .venv/run.installed

test: .venv/dev.installed
	$(BIN)/pytest

test-slurm: .venv/dev.installed
	$(BIN)/pytest -m slurm

test-random: .venv/dev.installed
	PYTHONPATH=tests $(BIN)/python -m random_models $(SIZE)

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	PATH="$(CURDIR)/$(BIN):$$PATH" snakefmt --check Snakefile workflow config
	$(BIN)/snakemake --lint

benchmark: .venv/benchmark.installed
	$(BIN)/python -m benchmarks $(ONLY)

# pip byte-compiles what it installs, which makes every job start about three times as fast.
.venv/run.installed: locks/run.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("herbivory needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) $(PACKAGES)
	$(INSTALL) --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -q src
	touch $@

.venv/%.installed: locks/%.txt .venv/run.installed
	$(INSTALL) --require-hashes -r $<
	touch $@

# Needs uv. Versions stay as they are unless UPGRADE=--upgrade is given.
COMPILE := uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header --no-annotate $(UPGRADE) pyproject.toml
lock:
	$(COMPILE) --group build -o locks/run.txt
	$(COMPILE) --group dev --extra slurm -c locks/run.txt -o locks/dev.txt
	$(COMPILE) --extra benchmark -c locks/run.txt -o locks/benchmark.txt
	sed -i '/^      - /d' environment.yml
	sed -n 's/^\([a-z].*\) \\$$/      - \1/p' locks/run.txt >> environment.yml
	echo '      - --editable .' >> environment.yml
