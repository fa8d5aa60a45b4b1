PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

# Any backend but the inline one breaks the notebooks' figure cells.
unexport MPLBACKEND

.PHONY: book test lint unit nbval lab notebooks installed released mutants bench

book: $(READY)
	$(BIN)/capalib build --out _build/html

test: lint unit nbval

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

unit: $(READY)
	$(BIN)/pytest -q -rs

nbval: $(READY)
	$(BIN)/pytest -q --nbval --nbval-current-env book

lab: $(READY)
	$(BIN)/jupyter lab book $$([ "$$(id -u)" = 0 ] && echo --allow-root)

# `make notebooks ONLY=slnr` refreshes the chapters with that word in their path.
notebooks: $(READY)
	$(BIN)/python -m capalib.publishing._notebooks $(ONLY)

mutants: $(READY)
	$(BIN)/python tests/mutants.py

# Installs the wheel into clean environments, away from the checkout.
installed: $(READY)
	$(BIN)/python .ci/installed.py

# Runs the notebooks of each release on today's library.
released: $(READY)
	$(BIN)/python .ci/released.py

bench: $(READY)
	$(BIN)/python -m pip install -q -c requirements.txt -r benchmarks/requirements.txt
	$(BIN)/python benchmarks/search.py
	$(BIN)/python benchmarks/scaling.py

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -r requirements.txt
	$(BIN)/python -m pip install -q --no-deps -e .
	touch $@
