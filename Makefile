# Each target sets up .venv by itself; only Python 3.11+ and make are needed.
ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := .venv/Scripts
else
PYTHON ?= python3
BIN := .venv/bin
endif
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
UV := $(BIN)/python -m uv pip install --quiet --constraint constraints.txt
# uv is five times as fast. It does not read pip's settings, so pip takes over where it fails.
install = ($(PIP) uv && $(UV) --editable "$(1)") || $(PIP) --no-compile --editable "$(1)"

# The tests start many processes, and each would otherwise compile every import again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test quick lint types pytest docs floors

demo: .venv/installed
	$(BIN)/surgbench run demo --out out/demo --if-changed archive

test: lint
	$(MAKE) --jobs 2 --no-print-directory types pytest

# The lint, and the tests that start no worker and are not slow.
quick: lint
	$(MAKE) --no-print-directory pytest FLAGS=--quick

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: .venv/installed-dev
	$(BIN)/python .ci/typecheck.py

# Each core has a test process of its own.
pytest: export OPENBLAS_NUM_THREADS = 1
pytest: .venv/installed-dev
	$(BIN)/python -m pytest --quiet --numprocesses auto --dist worksteal $(FLAGS)

docs: .venv/installed-docs
	$(BIN)/python -m mkdocs build --strict

# Outside CI: a study, a tuning and a report on the lowest versions that pyproject.toml allows.
floors:
	$(PYTHON) .ci/floors.py

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(call install,.)
	@echo done > $@

.venv/installed-docs: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(call install,.[docs])
	$(BIN)/python .ci/typecheck.py --links
	@echo done > $@

.venv/installed-dev: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(call install,.[dev])
	$(BIN)/python .ci/typecheck.py --links
	@echo done > $@
