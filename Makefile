# Every target runs a regular install in .venv, as a user would have it. mypy could not see
# through an editable one.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

PACKAGES := codec protocol server client linksim cli
SOURCES := $(sort $(shell find $(PACKAGES) -type f -not -path '*/__pycache__/*'))
TYPED := $(addprefix skydrip.,$(PACKAGES)) \
	$(patsubst %/__main__.py,%,$(wildcard bench/__main__.py training/__main__.py))

# setuptools packs whatever it finds in build/, deleted modules included.
BUILD := rm -rf build skydrip.egg-info && $(PIP) --no-build-isolation

.PHONY: test lint demo bench train clean FORCE
.NOTPARALLEL:

test: lint
	$(BIN)/pytest $(ARGS)

lint: $(VENV)/extra-test $(VENV)/extra-bench $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(addprefix -p ,$(TYPED))
	$(BIN)/lint-imports

demo: $(VENV)/extra-demo $(VENV)/installed
	$(BIN)/skydrip demo $(ARGS)

bench: $(VENV)/extra-bench $(VENV)/installed
	$(BIN)/python -m bench $(ARGS)

train: $(VENV)/extra-train $(VENV)/installed
	$(BIN)/python -m training $(ARGS)

clean:
	rm -rf $(VENV) build dist skydrip.egg-info

$(VENV)/created: constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or \
	sys.exit("Skydrip needs Python 3.11 or later; name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(PIP) setuptools
	@touch $@

$(VENV)/extra-%: pyproject.toml $(VENV)/created
	$(BUILD) '.[$*]'
	@touch $@

# Checksums, unlike dates, also notice a file that was deleted or renamed.
$(VENV)/checksums: $(VENV)/created FORCE
	@cksum $(SOURCES) | cmp -s - $@ || cksum $(SOURCES) > $@

$(VENV)/installed: pyproject.toml $(VENV)/checksums
	$(BUILD) --no-deps --force-reinstall .
	@touch $@
