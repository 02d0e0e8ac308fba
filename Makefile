PYTHON ?= python3
BIN := .venv/bin
PHY := .venv-phy
# The last holds the version.
PACKAGE := pyproject.toml constraints.txt service/tilecast/__init__.py

.PHONY: demo live test quick phy lint docs wheels serve image-test test-lowest test-newest clean

demo: .venv/.run ## Start a service, drive it from the emulator and print the results
	$(BIN)/tilecast-sim demo

live: .venv/.run ## The demo, then playing on for the dashboard until Ctrl-C
	$(BIN)/tilecast-sim demo --keep

serve: .venv/.run ## Run the service on 127.0.0.1:8000
	$(BIN)/tilecast serve

test: .venv/.dev ## Run the tests
	.ci/system-packages
	$(BIN)/python -c "from tilecast.engine import warm_up; warm_up()"
	$(BIN)/pytest -q -n 2

quick: .venv/.dev ## Run the quicker tests, in under a minute once the kernels are cached
	$(BIN)/python -c "from tilecast.engine import warm_up; warm_up()"
	$(BIN)/pytest -q -n 2 -m "not slow"

phy: $(PHY)/.ready ## Judge nr-slots with a real decoder, in an environment of its own
	$(PHY)/bin/pytest -q --confcutdir tests/phy tests/phy
	$(PHY)/bin/tilecast-sim phy

lint: .venv/.dev ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.dev ## Build the manual into site/, and fail on a broken link or reference
	$(BIN)/mkdocs build --strict

wheels: .venv/.dev ## Build the whole product and the SDK alone into dist/
	$(BIN)/hatchling build --target wheel
	cd sdk && ../$(BIN)/hatchling build --target wheel --directory ../dist

image-test: ## Build the service's image with buildah, as root, and run the demo in it
	.ci/image-test

test-lowest: ## Run a few tests with each dependency at its lowest declared version
	.ci/versions lowest $(PYTHON)

test-newest: ## The same with the newest versions, as in make test-newest PYTHON=python3.13
	.ci/versions newest $(PYTHON)

clean:
	rm -rf .venv $(PHY) build dist site

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: $(PACKAGE) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[video]"
	touch $@

.venv/.dev: $(PACKAGE) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@ .venv/.run

# PyTorch's CPU build is far smaller, but only some indexes have it. Without it, the extra takes the usual build.
$(PHY)/.ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(PHY)
	$(PHY)/bin/python -m pip install --quiet --constraint constraints.txt "$$(grep '^torch==' constraints.txt)+cpu" \
		|| echo "pip found no CPU build of PyTorch, so it takes the usual one, which may be several GB."
	$(PHY)/bin/python -m pip install --quiet --constraint constraints.txt --editable ".[phy]" pytest
	touch $@
