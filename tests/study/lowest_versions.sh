#!/usr/bin/env bash
# Installs ttswe with the lowest version of each dependency that pyproject.toml allows, in a clean
# environment outside the checkout, and runs a tiny sweep there.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH
export TTSWE_CACHE_DIR=$scratch/kernels

# uv lowers only what it is asked for directly, so it is given pyproject.toml as well.
uv venv --quiet --python "${PYTHON:-python3}" environment
# shellcheck disable=SC1091
source environment/bin/activate
uv pip install --quiet --resolution lowest-direct \
    --requirements "$checkout/pyproject.toml" --extra geotiff "$checkout"

ttswe init study
cd study
# One case runs in TT. The other has land, a bed in degrees from a NetCDF file, gauges and maxima.
snakemake --profile profiles/local --config \
    cases=inertia-gravity,cases/tsunami.yaml schemes=upwind3 grids=20 probe_grids= \
    backends=auto 2>&1 | tee printed.txt
grep -q "2/2 done, 0 running" printed.txt
test -s results/report.html
test -s results/dask-report.html
ttswe export results/runs/tsunami/upwind3/20/auto --out exported.nc
echo "The lowest versions ran a sweep."
