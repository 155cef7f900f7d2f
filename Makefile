# Each target does its own set-up: the demo in .venv, and the others as scripts/setup-tests.sh says.
PYTHON ?= python3
RUN := sh scripts/in-stack.sh
# A thread of BLAS or OpenMP that spins while it waits would take a core from another step.
export OMP_WAIT_POLICY ?= passive
export OPENBLAS_THREAD_TIMEOUT ?= 4

.PHONY: demo test test-python test-r lint compile docs setup

demo: .venv/core-installed
	.venv/bin/pyfsfc demo

# Steps that use one core run beside others, so that none stands idle.
test: setup
	$(MAKE) --no-print-directory --jobs=2 --assume-old=setup lint compile
	$(MAKE) --no-print-directory --jobs=2 --assume-old=setup test-python test-r docs

test-python: setup
	$(RUN) pytest -q -n 2 --dist worksteal

test-r: setup
	$(RUN) sh scripts/check-r.sh

compile: setup
	$(RUN) pyfsfc compile

docs: setup
	$(RUN) sphinx-build --quiet --fresh-env --fail-on-warning docs build/site

lint: setup
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) lint-imports

setup:
	PYTHON=$(PYTHON) sh scripts/setup-tests.sh
	sh scripts/setup-browser.sh
	sh scripts/setup-bioconductor.sh

.venv/core-installed: pyproject.toml
	PYTHON=$(PYTHON) sh scripts/setup-python.sh .
	touch $@
