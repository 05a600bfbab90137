PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n 2 --dist worksteal
READY := .venv/.ready

.PHONY: sweep install test test-slow test-all lint bench pins

sweep: $(READY)  ## run the default sweep, or: make sweep ARGS="n=50 phi=3"
	@$(BIN)/landalloc sweep $(ARGS)

install: $(READY)

test: $(READY)  ## under three minutes
	$(PYTEST) -m "not slow"

test-slow: $(READY)  ## real clusters, killed processes and clean installs
	$(PYTEST) -m slow

test-all: test test-slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

bench: $(READY)  ## about a quarter of an hour; run nothing else meanwhile
	$(BIN)/uv pip install -q --python $(BIN)/python -c constraints.txt -e '.[bench]'
	$(BIN)/python benchmarks/optimum.py
	$(BIN)/python benchmarks/trials.py
	$(BIN)/python benchmarks/sweeps.py

pins: $(READY)  ## record the newest versions that pyproject.toml allows
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --upgrade --no-header --no-annotate \
		-o constraints.txt

$(READY): pyproject.toml constraints.txt
	@echo "Installing landalloc into .venv" >&2
	@test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@test -x $(BIN)/uv || $(BIN)/python -m pip install -q -c constraints.txt uv
	@$(BIN)/uv pip install -q --compile-bytecode --python $(BIN)/python -c constraints.txt -e '.[dev]'
	@touch $@
