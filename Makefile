# `make` sets up .venv and runs the whole workflow. Pass Snakemake arguments as in
# `make ARGS="sweep --configfile study.yaml"`.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
SIONNA := .venv-sionna/bin/python
SCAN := $(BIN)/python -m tests.scans.optima
LIMITS := $(BIN)/python -m tests.scans.limits
SEEDS ?= $(shell seq 20)
export OPENBLAS_NUM_THREADS := 1
export OMP_NUM_THREADS := 1

.PHONY: all setup test lint bench scan perturbed scan-code

all: $(READY)
	@$(BIN)/harq run $(ARGS)

setup: $(READY)

test: $(READY)
	$(BIN)/python -m pytest -n auto --dist worksteal -m "not installs" $(ARGS)

lint: $(READY)
	$(BIN)/python -m pip install -q -c constraints.txt -e ".[lint]"
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow

# Sionna, the reference for the 5G code, has an environment of its own.
bench: $(READY) $(if $(filter decoder,$(or $(ARGS),decoder)),.venv-sionna/.ready)
	$(BIN)/python -m tests.benchmarks $(ARGS)

scan: $(READY)
	$(BIN)/python -m tests.scans.accuracy
	$(BIN)/python -m tests.scans.accuracy --correlated --designs 40
	$(BIN)/python -m tests.scans.own
	$(BIN)/python -m tests.scans.examples
	$(BIN)/python -m tests.scans.orderings
	$(BIN)/python -m tests.scans.sizes
	$(BIN)/python -m tests.scans.steps tables --problems 60 --seed 2
	$(BIN)/python -m tests.scans.steps logs --problems 70 --seed 1
	$(LIMITS) --problems 30
	$(LIMITS) --schemes fr-i fr-chase fr-ir vr-i --problems 25
	$(LIMITS) --schemes vr-chase --attempts 3 4 --problems 14
	$(LIMITS) --schemes ar-ir --attempts 3 4 --problems 12 --allowed 1e-4
	$(BIN)/python -m tests.scans.processors
	$(MAKE) perturbed
	$(BIN)/python -m tests.scans.adaptive --links 24
	$(SCAN) --schemes fr-i fr-chase fr-ir vr-ir
	$(SCAN) --schemes vr-i fr-chase fr-ir vr-ir --attempts 2 16 --constrained
	$(SCAN) --schemes fr-chase fr-ir vr-ir --attempts 2 8 --problems 100 --links
	$(SCAN) --schemes vr-ir --attempts 3 9 --problems 60 --starts 12 --cusps
	$(SCAN) --schemes vr-ir --attempts 3 5 --problems 40 --starts 5 --cliffs
	$(SCAN) --schemes vr-ir --attempts 3 6 --problems 60 --starts 6 --combined
	$(SCAN) --schemes vr-i fr-ir vr-ir --attempts 2 5 --links --constrained --problems 20
	$(SCAN) --schemes vr-chase --attempts 2 8 --problems 60 --starts 30
	$(SCAN) --schemes vr-chase --attempts 2 5 --problems 20 --constrained
	$(SCAN) --schemes vr-chase --attempts 3 5 --problems 120 --starts 6 --links
	$(SCAN) --schemes vr-chase --attempts 6 8 --problems 16 --links
	$(SCAN) --schemes vr-chase --attempts 2 5 --problems 30 --starts 6 --links --constrained
	$(SCAN) --schemes vr-chase --attempts 9 11 --problems 8 --starts 8 --links
	$(SCAN) --schemes vr-chase --attempts 6 8 --problems 12 --starts 8 --constrained
	$(SCAN) --schemes fr-i vr-i fr-chase vr-chase fr-ir vr-ir --attempts 2 4 --problems 30 --starts 5 --real

# The tests of the searches and the examples, with the last bits of the failures moved.
perturbed: $(READY)
	for seed in $(SEEDS); do \
		$(BIN)/python -m pytest -q -n auto --dist worksteal -p tests.perturbed --perturb $$seed \
			tests/search tests/adaptive tests/test_docs.py \
			$(patsubst %,tests/own/test_%.py,examples fading links model) || exit; \
	done

scan-code: $(READY) .venv-sionna/.ready
	$(SIONNA) -m tests.nr.against_sionna agreement
	$(BIN)/python -m tests.nr.against_srsran
	$(BIN)/python -m tests.scans.block_errors
	$(BIN)/python -m tests.scans.coded
	$(BIN)/python -m tests.scans.grants
	$(BIN)/python -m tests.scans.rules

.venv-sionna/.ready:
	$(PYTHON) -m venv .venv-sionna
	$(SIONNA) -m pip install -q torch==2.13.0 'sionna-no-rt>=2.2,<3' cachetools numba
	touch $@

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "harq needs Python 3.11 or later: try make PYTHON=python3.12")'
	@echo "Installing harq and what it needs into .venv, which takes a minute or two."
	@$(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install -c constraints.txt -e ".[nr,slurm,test]" >.venv/pip.log 2>&1 \
		|| { tail -n 30 .venv/pip.log; exit 1; }
	@touch $@
