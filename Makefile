PYTHON ?= python3
BIN := .venv/bin
# Where `make data` puts the public files, and the tests look for them.
export BAYESTAR_WF_DATA ?= $(CURDIR)/data
# The files that have tests with a mark, so that each worker need not load all the others.
marked = $(sort $(shell grep -rlE --include='test_*.py' 'mark\.$(1)\b' tests))

.PHONY: setup data kernels demo bench test test-fields test-system lint docs lock

setup: .venv/installed

# Python compiles the few modules that are used as it meets them, unless it has been told to keep no bytecode.
.venv/installed: requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-deps $(if $(PYTHONDONTWRITEBYTECODE),,--no-compile) -r requirements.lock
	$(BIN)/pip install --quiet --no-deps -e .
	$(BIN)/python -m compileall -q src
	touch $@

data: setup
	$(BIN)/python tools/fetch_data.py "$(BAYESTAR_WF_DATA)"

# Mapping a few stars compiles nearly every kernel into the cache.
kernels: setup
	folder="$$(mktemp -d)" && $(BIN)/bayestar-wf simulate "$$folder" --sightlines 3 && \
	$(BIN)/bayestar-wf run --cores 2 --configfile "$$folder/config.yaml" --directory "$$folder" \
		--config samples=10 'correlation_lengths=[1.5]' -- map results/stars && \
	rm -r "$$folder"

demo: setup
	$(BIN)/bayestar-wf simulate demo
	$(BIN)/snakemake --cores all --quiet rules --configfile demo/config.yaml --directory demo -- map
	$(BIN)/bayestar-wf compare demo/results/maps/map.h5 demo/truth.h5 --figure demo/recovery.png
	@echo "The recovered dust is drawn beside the truth in demo/recovery.png"

test: setup
	$(BIN)/pytest -n 2 --dist loadfile -m "not system and not fields"

# The tests of one map form a group, which stays on one worker, so that no field is mapped twice.
test-fields: setup
	$(BIN)/pytest -n 2 --dist loadgroup -m fields $(call marked,fields)

# These tests are few and long, and mostly wait for Slurm, so there are more workers than cores.
test-system: setup
	$(BIN)/pytest -n 4 --dist worksteal -m system $(call marked,system)

bench: setup
	$(BIN)/python benchmarks/release.py
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/kernels.py

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: setup
	$(BIN)/mkdocs build
	@echo "The manual is in site/index.html"

# Needs uv.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --extra test --no-header --no-annotate pyproject.toml -o requirements.lock
