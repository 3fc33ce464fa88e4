ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := .venv/Scripts
else
PYTHON ?= python3
BIN := .venv/bin
endif
CORES ?= all
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# An archive made with its wheels installs from them, with no network.
PACKAGES := $(if $(wildcard wheels/*.whl),--no-index wheels/*.whl,--require-hashes -r locks/run.txt)
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

.PHONY: all setup test test-all test-slurm test-random lint site pictures benchmark lock

all: .venv/run.installed
	@$(BIN)/herbivory build --cores $(CORES)

setup: .venv/run.installed
	@$(BIN)/herbivory compile

test: .venv/dev.installed
	$(PYTEST)

# With ONLY=release, just the tests that `make test` leaves out.
test-all: .venv/dev.installed .venv/tools/installed
	$(PYTEST) -m '$(or $(ONLY),not slurm)'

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

# Any warning fails the build, and Sphinx warns of every link to a page or a heading that does not exist.
site: .venv/site.installed
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir website . site
	@echo "Open site/index.html."

# Runs the examples of the manual, and keeps the pictures that they make in docs/images.
pictures: .venv/dev.installed
	HERBIVORY_RENEW_PICTURES=1 $(PYTEST) -m '' -k 'test_examples_run or test_a_papers_picture' tests/project/test_docs.py

benchmark: .venv/benchmark.installed
	$(BIN)/python -m benchmarks $(ONLY)

CHECK_PYTHON := import platform, sys; \
    (3, 11) <= sys.version_info < (3, 14) or sys.exit("The lock is for Python 3.11 to 3.13: make PYTHON=python3.13"); \
    (sys.platform, platform.machine()) != ("darwin", "x86_64") or sys.exit("numba has no wheels for Intel Macs. On Apple silicon, use a Python for arm64.")

# pip byte-compiles what it installs, which makes every job start about three times as fast.
.venv/run.installed: locks/run.txt pyproject.toml
	@$(PYTHON) -c '$(CHECK_PYTHON)'
	@echo "Installing the locked packages into .venv."
	@$(if $(wildcard $(BIN)/pip*),,$(PYTHON) -m venv .venv)
	@$(INSTALL) $(PACKAGES)
	@$(INSTALL) --no-deps --no-build-isolation --editable .
	@$(BIN)/python -m compileall -q src
	@touch $@

# roc-validator and Snakemake's plug-ins need different versions of rich.
.venv/tools/installed: locks/tools.txt .venv/run.installed
	$(PYTHON) -m venv .venv/tools
	$(subst .venv,.venv/tools,$(INSTALL)) --require-hashes -r $<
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
	$(COMPILE) --group site -c locks/run.txt -o locks/site.txt
	$(COMPILE:pyproject.toml=) --group tools -o locks/tools.txt
	sed '/^      - /d' environment.yml > environment.new
	sed -n 's/^\([a-z].*\) \\$$/      - \1/p' locks/run.txt >> environment.new
	echo '      - --editable .' >> environment.new
	mv environment.new environment.yml
