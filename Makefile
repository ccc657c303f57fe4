# Every target runs the checkout itself from .venv, so an edit needs no reinstall.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

PACKAGES := imaging codec protocol server client linksim cli
TYPED := $(addprefix skydrip.,$(PACKAGES)) \
	$(patsubst %/__main__.py,%,$(wildcard bench/__main__.py training/__main__.py))

# Node comes from the test extra, so the machine needs none.
WEB := client/web
WITH_NODE := PATH="$(abspath $(BIN)):$$PATH"
IN_WEB := cd $(WEB) && $(WITH_NODE) npm_config_update_notifier=false

# SeaweedFS, docker-compose and geckodriver go here, unless they are on PATH.
TOOLS := $(abspath $(VENV))/tools
WITH_TOOLS := PATH="$(abspath $(BIN)):$$PATH:$(TOOLS)/bin"
PYTEST := OPENBLAS_NUM_THREADS=1 $(WITH_TOOLS) $(BIN)/pytest
WARM_UP := $(BIN)/python -c 'from skydrip.codec.warmup import warm_up; warm_up()'
HAS_CHROMIUM := command -v chromium || command -v chromium-browser || command -v google-chrome
FOR_TESTS := $(VENV)/extra-test
FOR_CLUSTER := $(FOR_TESTS) cluster-tools

.PHONY: test test-installs quick lint web chromium browsers cluster-tools cluster test-cluster demo bench fuzz train clean
.NOTPARALLEL:

# System packages arrive while pip works, and the kernels compile while the checks run.
test: $(VENV)/created
	$(MAKE) --no-print-directory $(FOR_TESTS) & \
	$(MAKE) --no-print-directory cluster-tools browsers; wait $$!
	$(MAKE) --no-print-directory chromium
	$(WARM_UP) & $(MAKE) --no-print-directory lint; status=$$?; wait $$! && exit $$status
	$(PYTEST) -n 3 --dist loadfile $(ARGS)

# The wheel in two new environments, with the newest versions and with the lowest that it allows.
test-installs: $(FOR_TESTS)
	$(PYTEST) -n 2 --dist loadgroup tests/installs $(ARGS)

# tests/conftest.py says which tests are slow.
quick: lint
	$(WARM_UP)
	$(PYTEST) -n 2 --dist worksteal -m 'not slow' $(ARGS)

lint: $(FOR_TESTS) $(WEB)/node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(addprefix -p ,$(TYPED))
	$(BIN)/lint-imports
	$(IN_WEB) npm run --silent check
	$(IN_WEB) node build.mjs --check

web: $(WEB)/node_modules
	$(IN_WEB) node build.mjs

# One on PATH, or Debian's where we may install it, or else Playwright's own.
chromium: $(VENV)/extra-test browsers
	@$(HAS_CHROMIUM) || $(BIN)/playwright install chromium

# Without Firefox or WebKit, `make test` skips their tests and says what to install.
browsers: $(VENV)/created
	-tests/support/install-browsers.sh "$(TOOLS)"

# Without them, `make test` skips the cluster's tests and says what to install.
cluster-tools: $(VENV)/created
	-deploy/install-cluster-tools.sh "$(TOOLS)"

cluster: $(FOR_CLUSTER)
	$(WITH_TOOLS) $(BIN)/python -m tests.support.cluster

test-cluster: $(FOR_CLUSTER)
	$(WARM_UP)
	NEED_CLUSTER=1 $(WITH_TOOLS) $(BIN)/pytest tests/cluster $(ARGS)

demo: $(VENV)/extra-demo
	$(BIN)/skydrip demo $(ARGS)

# The peers also need ffmpeg, with libaom and libx264, and OpenJPEG's opj_compress and
# opj_decompress. On Debian: apt-get install ffmpeg libopenjp2-tools
bench: $(FOR_CLUSTER) $(WEB)/node_modules chromium
	$(WITH_TOOLS) $(BIN)/python -m bench $(ARGS)

fuzz: $(VENV)/extra-fuzz $(FOR_TESTS)
	$(BIN)/python -m tests.fuzz $(ARGS)

train: $(VENV)/extra-train
	$(BIN)/python -m training $(ARGS)

clean:
	rm -rf $(VENV) build dist skydrip.egg-info $(WEB)/node_modules

$(VENV)/created: constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or \
	sys.exit("Skydrip needs Python 3.11 or later; name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(PIP) setuptools
	@touch $@

$(VENV)/extra-%: pyproject.toml $(VENV)/created
	$(PIP) --no-build-isolation --editable '.[$*]'
	@touch $@

$(WEB)/node_modules: $(WEB)/package-lock.json | $(VENV)/extra-test
	$(IN_WEB) npm ci --silent --no-audit --no-fund
	@touch $@
