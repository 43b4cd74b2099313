PYTHON ?= python3
BIN := .venv/bin
ifeq ($(OS),Windows_NT)
PYTHON = python
BIN := .venv/Scripts
endif

.PHONY: demo test test-slow lint portable bench

demo: .venv/runtime-installed
	$(BIN)/rangectl demo --out demo-out --overwrite

test: .venv/dev-installed
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m "not slow"

test-slow: .venv/dev-installed
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m slow

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Most lab PCs run Windows, and have no compiler. pip judges environment markers by this machine.
portable: .venv/dev-installed
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	for platform in win_amd64 macosx_14_0_arm64 macosx_14_0_x86_64; do \
	  $(BIN)/python -m pip install -q --dry-run --ignore-installed --only-binary=:all: \
	    --platform $$platform --target .venv/none -c constraints.txt . || exit 1; \
	done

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
