# Every target sets up what it needs in .venv. Choose the interpreter with PYTHON=python3.13.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test quick check docs screenshots lock

run: $(VENV)/.compiled
	$(BIN)/streamlit run app.py

test: $(VENV)/.development $(VENV)/.compiled
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

quick: $(VENV)/.development
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -m "not slow"

check: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.development
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet -d $(VENV)/doctrees docs docs/_build
	@echo "Open docs/_build/index.html"

screenshots: $(VENV)/.development
	$(BIN)/python -m docs.screenshots

# Pins the dependencies of pyproject.toml again. Needs uv.
LOCK := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate
lock:
	$(LOCK) pyproject.toml -o requirements.txt
	$(LOCK) pyproject.toml --extra cluster --group dev -c requirements.txt -o requirements-dev.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else \
		"uavnoma needs Python 3.11 or later; try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: requirements.txt pyproject.toml | $(BIN)/pip
	@echo "Installing into $(VENV); the first time takes a few minutes."
	$(BIN)/pip install --quiet $(PIP_FLAGS) -r requirements.txt -e .
	@touch $@

$(VENV)/.compiled: $(VENV)/.runtime
	@echo "Compiling the solvers, which takes about half a minute."
	$(BIN)/uavnoma compile
	@touch $@

$(VENV)/.development: requirements-dev.txt $(VENV)/.runtime
	$(BIN)/pip install --quiet $(PIP_FLAGS) -r requirements-dev.txt
	@touch $@
