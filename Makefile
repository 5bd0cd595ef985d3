PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
FOLDERS := firmware_bridge edge train export cli
# The install is made again when what it needs, or its C code, changes.
INSTALL_INPUTS := pyproject.toml setup.py $(shell find edge firmware_bridge/cyton -name '*.[ch]')

.PHONY: demo test fuzz lint clean

demo: $(VENV)/train.installed
	@$(BIN)/rolandic demo

test: $(VENV)/dev.installed
	$(BIN)/pytest -n auto --dist worksteal $(PYTEST_FLAGS)

fuzz: $(VENV)/dev.installed
	$(BIN)/python -m tests.fuzzing --cases 10000
	$(BIN)/python -m tests.fuzzing --cases 5000 --first 10000 --sanitize

lint: $(VENV)/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@# mypy cannot follow an editable install, so it is shown the folders under their installed name.
	@mkdir -p build/typing/rolandic
	@for folder in $(FOLDERS); do ln -sfn ../../../$$folder build/typing/rolandic/$$folder; done
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

clean:
	rm -rf $(VENV) build dist rolandic-demo *.egg-info edge/engines/c_engine/*.so firmware_bridge/cyton/*.so

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("rolandic needs Python 3.11 or newer. Name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/%.installed: $(INSTALL_INPUTS) | $(BIN)/pip
	@echo "Installing rolandic[$*] into $(VENV), which takes a minute or two."
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
