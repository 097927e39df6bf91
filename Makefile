PYTHON ?= python3
BIN := .venv/bin
# Packages are compiled as they are first imported. Without that cache, each import of TensorFlow takes 20 s.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint notebooks

demo: .venv/installed
	$(BIN)/inventory-tf optimize example:bicycles --out demo-plan

test: .venv/installed
	$(BIN)/python -m pytest -n 2 --dist worksteal

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: .venv/installed
	$(BIN)/jupyter-execute --inplace notebooks/*.ipynb

.venv/installed: setup.cfg
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	touch $@
