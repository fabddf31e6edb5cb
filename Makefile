# `make` sets up .venv and runs the whole workflow. Pass Snakemake arguments as in
# `make ARGS="sweep --configfile study.yaml"`.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
SCAN := $(BIN)/python -m tests.scans.optima
export OPENBLAS_NUM_THREADS := 1
export OMP_NUM_THREADS := 1

.PHONY: all setup test lint bench scan

all: $(READY)
	$(BIN)/harq run $(ARGS)

setup: $(READY)

test: $(READY)
	$(BIN)/python -m pytest -n auto --dist worksteal -m "not installs" $(ARGS)

lint: $(READY)
	$(BIN)/python -m pip install -q -c constraints.txt -e ".[lint]"
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow

bench: $(READY)
	$(BIN)/python -m tests.benchmarks $(ARGS)

scan: $(READY)
	$(BIN)/python -m tests.scans.accuracy
	$(BIN)/python -m tests.scans.orderings
	$(SCAN) --schemes fr-i fr-chase fr-ir vr-ir
	$(SCAN) --schemes vr-i fr-chase fr-ir vr-ir --attempts 2 16 --constrained
	$(SCAN) --schemes fr-chase fr-ir vr-ir --attempts 2 8 --problems 100 --links
	$(SCAN) --schemes vr-i fr-ir vr-ir --attempts 2 5 --links --constrained --problems 20
	$(SCAN) --schemes vr-chase --attempts 2 8 --problems 60 --starts 30
	$(SCAN) --schemes vr-chase --attempts 2 5 --problems 20 --constrained
	$(SCAN) --schemes vr-chase --attempts 3 5 --problems 120 --starts 6 --links
	$(SCAN) --schemes vr-chase --attempts 6 8 --problems 16 --links
	$(SCAN) --schemes vr-chase --attempts 2 5 --problems 30 --starts 6 --links --constrained

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "harq needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -c constraints.txt -e ".[nr,slurm,test]"
	touch $@
