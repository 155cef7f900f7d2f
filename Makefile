# Each target does its own set-up, in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint r-setup

demo: .venv/core-installed
	$(BIN)/pyfsfc demo

test: lint
	@mkdir -p build && rm -f build/*.log
	RETICULATE_PYTHON=$(BIN)/python bash -o pipefail -c '\
		$(BIN)/pytest -q -n 2 --dist loadfile | tee build/python.log && sh scripts/check-r.sh | tee build/r.log'
	@grep -h "fda is not installed" build/python.log build/r.log > build/skipped.log && \
		echo "Skipped, since fda is not installed:" && cat build/skipped.log || true

lint: .venv/all-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# R comes first, since rpy2 is built against it.
r-setup:
	PYTHON=$(PYTHON) sh scripts/setup-r.sh

.venv/core-installed: pyproject.toml
	PYTHON=$(PYTHON) sh scripts/setup-python.sh .
	touch $@

.venv/all-installed: pyproject.toml | r-setup
	PYTHON=$(PYTHON) sh scripts/setup-python.sh ".[r,formats,lstm,dask,test]"
	touch $@
