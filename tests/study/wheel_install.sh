#!/usr/bin/env bash
# Installs ttswe as a newcomer would, in a clean environment outside the checkout, and runs a tiny
# sweep in a new study folder.
#   tests/study/wheel_install.sh        from a wheel built from the working tree
#   tests/study/wheel_install.sh git    from the git URL of the last commit
set -euo pipefail

checkout=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

"${PYTHON:-python3}" -m venv environment
# shellcheck disable=SC1091
source environment/bin/activate
if [[ ${1:-wheel} == git ]]; then
    package="git+file://$checkout"
else
    pip wheel --quiet --no-deps --wheel-dir wheels "$checkout"
    package=$(echo wheels/ttswe-*.whl)
fi
pip install --quiet --constraint "$checkout/constraints.txt" "$package"

ttswe init "my study"
cd "my study"
test -f slurm/site.yaml
snakemake --lint
snakemake --profile profiles/local --config \
    cases=inertia-gravity,cases/seamount.yaml schemes=upwind3 grids=40,80 probe_grids= \
    backends=tt-numpy,full-numpy 2>&1 | tee printed.txt
grep -q "8/8 done, 0 running" printed.txt
ttswe status | grep -Fx "8 of 8 runs done."
grep -q "^inertia-gravity,upwind3,tt-numpy,80,.*,pass," results/tables/orders.csv
test -s results/report.html
echo "The installed package ran a sweep."
