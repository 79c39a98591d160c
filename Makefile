PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= .venv-lowest
# Work stealing keeps a file's tests together, so that its fixtures are seldom made twice.
PARALLEL ?= -n 2 --dist worksteal
DATA ?= data
TESTS ?= $(PARALLEL)

.PHONY: demo docs test test-slow test-cluster test-slurm test-lowest lint benchmark benchmark-quick

demo: $(VENV)/.installed
	$(BIN)/bayesabc demo

# Many images forbid bytecode, and each process that a test starts would compile the package anew.
test test-slow test-cluster test-slurm test-lowest: export PYTHONDONTWRITEBYTECODE :=

test: $(VENV)/.installed-dev
	$(BIN)/pytest $(PARALLEL) -m 'not slow and not cluster and not slurm'

# Accuracy over several seeds, the tutorials, released programs and the benchmarks' own tests.
test-slow: $(VENV)/.installed-dev
	$(BIN)/pytest $(PARALLEL) -m 'slow and not cluster and not slurm'

test-cluster: $(VENV)/.installed-dev
	$(BIN)/pytest $(PARALLEL) -m cluster

# These start a SLURM of their own, and are skipped where they cannot.
test-slurm: $(VENV)/.installed-dev
	$(BIN)/pytest -m slurm

# The lowest version that pyproject.toml allows of each dependency. What those need is the newest.
test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/pytest -m 'not slurm' $(TESTS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Open site/index.html. A broken link fails the build.
docs: $(VENV)/.installed-docs
	$(BIN)/python -m tools.manual

# The README's figures. DATA is the folder of data sets that docs/benchmarks.md describes.
benchmark: $(VENV)/.installed-benchmarks
	$(BIN)/python -m benchmarks models held_out
	$(BIN)/python -m benchmarks models.peers
	$(BIN)/python -m benchmarks solvers held_out --data $(DATA)
	$(BIN)/python -m benchmarks solvers held_out --data $(DATA) --seeds 3 --methods es_mda least_squares pyvbmc

benchmark-quick: $(VENV)/.installed-benchmarks
	$(BIN)/python -m benchmarks paper --quick

# Debian's Python can lack ensurepip, in which case the outer pip supplies the inner one.
%/bin/pip:
	$(PYTHON) -m venv $* || { \
		$(PYTHON) -m venv --without-pip $* && \
		$(PYTHON) -m pip --python $*/bin/python install pip; }

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# The package with the extra that the name ends in.
$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@ $(VENV)/.installed

$(LOWEST)/.installed: pyproject.toml .ci/lowest.py | $(LOWEST)/bin/pip
	$(PYTHON) .ci/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/constraints.txt --editable '.[test]'
	touch $@
