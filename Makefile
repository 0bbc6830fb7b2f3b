# Each target sets up what it needs in .venv. Only Python 3.11 or later is assumed.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint docs lowest benchmarks

demo: $(VENV)/has-mtinv
	$(BIN)/mtinv demo

test: $(VENV)/has-test
	$(BIN)/pytest -n 2

lint: $(VENV)/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/has-docs
	$(BIN)/mkdocs build

lowest:
	$(PYTHON) -m venv --clear $(VENV)-lowest
	$(VENV)-lowest/bin/python -m pip install --quiet . \
		$$(sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\([^,"]*\).*/\1==\2/p' pyproject.toml)
	MTINV_CACHE=$(VENV)-lowest/cache $(VENV)-lowest/bin/mtinv demo --out $(VENV)-lowest/demo

benchmarks: $(VENV)/has-benchmark
	$(BIN)/python -m benchmarks $(FLAGS)

$(VENV)/has-mtinv: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/has-test $(VENV)/has-docs $(VENV)/has-benchmark: $(VENV)/has-%: $(VENV)/has-mtinv
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
