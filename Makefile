# Every target sets up what it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test portable lint manual installs bench scoreboard results clean

demo: .venv/.run
	$(BIN)/audiosep demo

test: .venv/.dev
	$(BIN)/pytest -n auto --maxprocesses 4

# The tests as other processors would run them. Add PYTHON=python3.14 after `make clean` for another Python.
portable: .venv/.dev
	NUMBA_CPU_NAME=generic NUMBA_CPU_FEATURES= OPENBLAS_CORETYPE=Nehalem $(MAKE) test
	NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx2,+fma OPENBLAS_CORETYPE=Haswell $(MAKE) test

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Rewrites man/ and the key tables in docs/keys.md from the command and the schema.
manual: .venv/.run
	$(BIN)/python docs/generate.py

installs:
	.ci/installs wheel sdist git oldest

bench: .venv/.bench
	status=0; for name in command kernels scoring debleed align reverb; do \
	    $(BIN)/python -m benchmarks.speed.$$name || status=1; \
	done; exit $$status

# These two need the evaluation corpus beside the checkout.
scoreboard: .venv/.run
	$(BIN)/python -m benchmarks.quality.regression
	$(BIN)/python -m benchmarks.quality.awkward

results: .venv/.bench
	$(BIN)/python -m benchmarks.quality.results

clean:
	rm -rf .venv audiosep-demo

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@ .venv/.run
