PYTHON ?= python3
BIN := .venv/bin
INSTALL ?= $(BIN)/python -m pip install

# Without bytecode, every process that a test starts would compile the program anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test soak lint mutants bench docs samples

run: .venv/.report
	$(BIN)/eaprice solve configs/community.yaml --day 2026-06-15
	$(BIN)/eaprice bill --prosumer 1 --run results/2026-06-15

test: .venv/.test
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

soak: .venv/.test
	$(BIN)/pytest -q -n 2 -rP tests/life --events 20000

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --num-workers 2
	$(BIN)/lint-imports --no-cache

mutants: .venv/.mutants
	$(BIN)/python tools/mutants.py

bench: .venv/.bench
	$(BIN)/python -m benchmarks.run

docs: .venv/.report
	$(BIN)/python tools/config_reference.py

samples: .venv/.report
	$(BIN)/python tools/make_samples.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

# A stamp per extra of pyproject.toml.
.venv/.%: pyproject.toml | $(BIN)/python
	$(INSTALL) --quiet --editable ".[$*]"
	touch $@
