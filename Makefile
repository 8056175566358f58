PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
TOOLS := .venv/.tools-installed
PIP := $(BIN)/python -m pip install --constraint constraints.txt

.PHONY: app demo test test-app test-quick sweep lint wheel-check

demo: $(INSTALLED)
	$(BIN)/python train.py --out results/demo
	$(BIN)/python train.py example:weekly --disease influenza --threshold "15 per 100000" --out results/demo-weekly

app: $(INSTALLED)
	$(BIN)/tvparam app

test: $(TOOLS)
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not app"

test-app: $(TOOLS)
	$(BIN)/python -m pytest -m app tests/app

test-quick: $(TOOLS)
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not slow"

sweep: $(TOOLS)
	$(BIN)/python -m pytest -n 2 --dist worksteal -rfEs tests/sweep.py

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: $(INSTALLED)
	bash .ci/check-wheel $(abspath $(BIN))/python

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) --editable .
	touch $@

$(TOOLS): $(INSTALLED)
	$(PIP) --editable '.[dev]'
	touch $@
