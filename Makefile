# macOS has GNU make 3.81, so nothing newer is used. Paths are relative, as ours may have a space.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n 2 --dist worksteal
READY := .venv/.ready
INSTALL := sh scripts/install.sh
NEWEST := 3.13
NEWEST_PYTHON ?=
PYTEST_ARGS ?= -n 2 --dist worksteal

.PHONY: sweep install test test-slow test-all lint bench mutants pins
.PHONY: test-versions test-lowest test-newest-python

sweep: $(READY)  ## run the default sweep, or: make sweep ARGS="n=50 phi=3"
	@$(BIN)/landalloc sweep $(ARGS)

install: $(READY)

test: $(READY)  ## under three minutes
	$(PYTEST) -m "not slow"

test-slow: $(READY)  ## real clusters, killed processes, clean installs and long checks
	$(PYTEST) -m slow

test-all: test test-slow

test-versions:  ## both of the next two; to choose tests: PYTEST_ARGS='-m "not slow"'
	@$(MAKE) --no-print-directory -j1 --keep-going test-lowest test-newest-python

test-lowest: .venv-lowest/.ready  ## every test, with the lowest versions in pyproject.toml
	.venv-lowest/bin/pytest -q $(PYTEST_ARGS)

test-newest-python: .venv-$(NEWEST)/.ready  ## every test, with the pins on the newest Python
	.venv-$(NEWEST)/bin/pytest -q $(PYTEST_ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

bench: $(READY)  ## about forty minutes; run nothing else meanwhile
	@$(INSTALL) "$(PYTHON)" .venv pinned dev,bench
	$(BIN)/python benchmarks/optimum.py
	$(BIN)/python benchmarks/own_mechanisms.py
	$(BIN)/python benchmarks/trials.py
	$(BIN)/python benchmarks/metrics.py
	$(BIN)/python benchmarks/sweeps.py
	for threads in 32 256 1000; do $(BIN)/python benchmarks/scale.py --threads $$threads || exit; done
	$(BIN)/python benchmarks/large_run.py
	$(BIN)/python benchmarks/auto_trials.py

mutants: $(READY)  ## break the source in small ways, and see the tests fail; or ARGS="statistics"
	@$(INSTALL) "$(PYTHON)" .venv pinned dev,mutants
	$(BIN)/python scripts/mutants/run.py $(ARGS)

pins: $(READY)  ## record the newest versions that pyproject.toml allows
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --upgrade --no-header --no-annotate \
		-o constraints.txt

$(READY): pyproject.toml constraints.txt
	@$(INSTALL) "$(PYTHON)" .venv pinned dev
	@touch $@

# Made afresh, so that the pinned uv installs it and not the lowest one.
.venv-lowest/.ready: pyproject.toml
	@rm -rf .venv-lowest
	@$(INSTALL) "$(PYTHON)" .venv-lowest lowest dev
	@touch $@

.venv-$(NEWEST)/.ready: pyproject.toml constraints.txt
	@python="$(NEWEST_PYTHON)"; \
		test -n "$$python" || python=$$(sh scripts/find_python.sh $(NEWEST)) || exit; \
		$(INSTALL) "$$python" .venv-$(NEWEST) pinned dev
	@touch $@
