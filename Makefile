PYTHON ?= python3
BIN := .venv/bin

.PHONY: install install-all demo test test-all lint bench docs pins

# A stamp for each set of extras, so that a target installs only what it needs.
EXTRAS_core :=
EXTRAS_usual := [bacnet,modbus,mqtt,postgres,test]
EXTRAS_all := [bacnet,modbus,mqtt,postgres,test,lint,energyplus]

install: .venv/installed-usual
install-all: .venv/installed-all

.venv/installed-%: pyproject.toml constraints.txt
	@test -x $(BIN)/pip || $(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.$(EXTRAS_$*)'
	touch .venv/installed-core $(if $(filter all,$*),.venv/installed-usual) $@

# make demo ARGS='--port 9000'
demo: .venv/installed-core
	$(BIN)/hydronic demo $(ARGS)

test: install
	$(BIN)/pytest -n 2 -m 'not slow' $(ARGS)

test-all: install-all
	$(BIN)/pytest -n 2 $(ARGS)

lint: install-all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# make bench ARGS='speed kills'
bench: install-all
	$(BIN)/python -m benchmarks $(ARGS)

# The reference in docs/site-file.md, from the schema.
docs: install
	$(BIN)/python -m docs.site_reference

# Moves every pin to the newest version that pyproject.toml allows.
pins:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/pip install --quiet '.$(EXTRAS_all)'
	build/pins/bin/pip freeze --exclude hydronic > constraints.txt
