# Each target sets up .venv by itself; only Python 3.11+ and make are needed.
ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := .venv/Scripts
else
PYTHON ?= python3
BIN := .venv/bin
endif
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

# The tests start many processes, and each would otherwise compile every import again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint types pytest floors

demo: .venv/installed
	$(BIN)/surgbench run demo --out out/demo --if-changed archive

test: lint types pytest

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: .venv/installed-dev
	$(BIN)/python .ci/typecheck.py

pytest: .venv/installed-dev
	$(BIN)/python -m pytest --quiet --numprocesses auto --dist worksteal

# Outside CI: a study, a tuning and a report on the lowest versions that pyproject.toml allows.
floors:
	$(PYTHON) .ci/floors.py

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(INSTALL) --editable .
	@echo done > $@

# Without byte-compiling, since the tests import a small part of what the extras bring.
.venv/installed-dev: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(INSTALL) --no-compile --editable ".[dev]"
	$(BIN)/python .ci/typecheck.py --links
	@echo done > $@
