PYTHON ?= python3
BIN := .venv/bin
ifeq ($(OS),Windows_NT)
PYTHON = python
BIN := .venv/Scripts
endif

.PHONY: demo test lint bench

demo: .venv/runtime-installed
	$(BIN)/rangectl demo --out demo-out --overwrite

test: .venv/dev-installed
	$(BIN)/python -m pytest -q -n auto --dist worksteal

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/dev-installed
	$(BIN)/python benchmarks/run_all.py

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/runtime-installed: .venv/pyvenv.cfg pyproject.toml constraints.txt
	$(BIN)/python -m pip install -q -c constraints.txt -e .
	@echo done > $@

.venv/dev-installed: .venv/pyvenv.cfg pyproject.toml constraints.txt
	$(BIN)/python -m pip install -q -c constraints.txt -e ".[dev]"
	@echo done > $@
