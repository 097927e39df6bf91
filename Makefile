PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest -n 2 --dist worksteal
# Packages are compiled as they are first imported. Without that cache, each import of TensorFlow takes 20 s.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint docs notebooks tryton

demo: .venv/package
	$(BIN)/inventory-tf optimize example:bicycles --out demo-plan

test: .venv/installed
	$(PYTEST) -m "not slow"

test-slow: .venv/installed
	$(PYTEST) -m slow

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/package
	$(BIN)/python docs/make_keywords.py
	$(BIN)/python docs/make_api.py
	$(BIN)/python docs/make_columns.py

# A real ERP system on loopback, for `pull` and `push`. Once it is installed, `make test-slow` tries them on it.
tryton: .venv/package
	$(BIN)/python -m experiments.tryton_server

notebooks: .venv/installed
	$(BIN)/jupyter-execute --inplace notebooks/*.ipynb

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/package: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	touch $@

.venv/installed: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	touch $@ .venv/package
