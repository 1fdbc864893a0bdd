PYTHON ?= python3
PORT ?= 8000
JOBS ?= auto
SLOW_JOBS ?= 2
BIN := .venv/bin
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo install test test-slow check-image lint pins

demo: install
	$(BIN)/python -m srgm.examples.releases example
	$(BIN)/srgm forecast example/export.csv --release 3.5 --ship-dates example/ship-dates.csv
	$(BIN)/srgm demo --port $(PORT)

install: .venv/.installed

test: .venv/.installed-test
	$(BIN)/python -m pytest --numprocesses $(JOBS) --dist worksteal -m "not slow" $(ARGS)

# Faults, deployment, packaging, browsers, a real tracker, generated requests, and the API's tests again on PostgreSQL.
test-slow: .venv/.installed-test
	$(BIN)/python -m pytest --numprocesses $(SLOW_JOBS) --dist loadfile -m slow $(ARGS)

# Needs root, buildah and debootstrap.
check-image:
	deploy/check-image $(IMAGE_CACHE)

lint: .venv/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Rewrites constraints.txt with the newest versions that work on every supported Python and platform.
pins: install
	$(PIP_INSTALL) uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --upgrade \
		--no-header --no-annotate --quiet --output-file constraints.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "srgm needs Python 3.11 or newer: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing srgm into .venv; the first time takes a minute or two."
	$(PIP_INSTALL) --editable .
	@touch $@

.venv/.installed-test: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP_INSTALL) --editable '.[test]'
	@touch $@ .venv/.installed
