# `make run` and `make test` set up everything that they need in .venv.
PYTHON ?= python3
# 12 or 13 adds CuPy for that version of CUDA.
CUDA ?=
# For Snakemake in `make run`, such as --logger-ttswe-full.
FLAGS ?=

BIN := $(CURDIR)/.venv/bin
INSTALL := "$(BIN)/python" -m pip install --quiet --disable-pip-version-check -c constraints.txt
export PATH := $(BIN):$(PATH)

.PHONY: install run test test-slurm test-gpu test-floors lint bench

install: .venv/.product$(CUDA)

run: install
	@"$(BIN)/snakemake" --profile profiles/local $(FLAGS)

test: .venv/.tools .venv/.cupy
	"$(BIN)/pytest" -n 2 --dist worksteal

test-slurm: .venv/.tools
	"$(BIN)/pytest" -m slurm tests/slurm

test-gpu: .venv/.tools install
	"$(BIN)/pytest" -m gpu tests/gpu

test-floors: .venv/.uv
	PYTHON="$(BIN)/python" bash tests/study/lowest_versions.sh

lint: .venv/.tools
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/snakemake" --lint

# Run it with nothing else running. Every script runs, and any missed target fails the whole.
bench: install
	@status=0; for script in real_flows solver sides coasts oceans sphere workflow; do \
		"$(BIN)/python" benchmarks/$$script.py || status=1; done; exit $$status

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		"ttswe needs Python 3.11 or newer. Name one: make PYTHON=python3.11")'
	@$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	@echo "Installing ttswe in .venv"
	@$(INSTALL) -e .
	@"$(BIN)/python" -m compileall -q ttswe workflow
	@touch $@

# The builds of CuPy overwrite each other, so any other one goes first.
.venv/.product12 .venv/.product13: .venv/.product%: .venv/.product
	"$(BIN)/python" -m pip uninstall --quiet --yes cupy-cuda12x cupy-cuda13x
	rm -f .venv/.product12 .venv/.product13
	$(INSTALL) -e '.[cuda$*]'
	touch $@

.venv/.tools: .venv/.product
	$(INSTALL) -e '.[dev,geotiff]'
	touch $@

.venv/.uv: constraints.txt | .venv/pyvenv.cfg
	$(INSTALL) uv
	touch $@

.venv/.cupy: .venv/.product
	"$(BIN)/python" -m pip show --quiet cupy-cuda12x 2>/dev/null || $(INSTALL) -e '.[cuda-check]'
	touch $@
