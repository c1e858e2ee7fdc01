"""What the workflow itself costs: the executor for each job, and planning a large sweep.

    python benchmarks/workflow.py

Exits with 1 if a limit is missed.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

from ttswe.study.planning.template import write_study

TRIVIAL_JOBS = 200
MAX_SECONDS_PER_JOB = 0.5
CONFIGURATIONS = (1250, 2500, 5000)
MAX_DRY_RUN_SECONDS = 60.0

_TRIVIAL_WORKFLOW = f"""
rule all:
    input: expand("results/{{number}}.txt", number=range({TRIVIAL_JOBS}))

rule trivial:
    output: "results/{{number}}.txt"
    shell: "touch {{output}}"
"""


def time_snakemake(folder: Path, *options: str) -> tuple[float, str]:
    command = [sys.executable, "-m", "snakemake", *options]
    start = time.perf_counter()
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return seconds, done.stdout + done.stderr


def executor_overhead(folder: Path) -> bool:
    """One job at a time, and the cluster's start and end included, so that nothing is hidden."""
    (folder / "trivial.smk").write_text(_TRIVIAL_WORKFLOW)
    seconds = {}
    for name, options in {"plain Snakemake": [], "Dask": ["--profile=profiles/local"]}.items():
        shutil.rmtree(folder / "results", ignore_errors=True)
        seconds[name], _ = time_snakemake(folder, "--snakefile=trivial.smk", "--cores=1", *options)
        assert len(list(folder.glob("results/*.txt"))) == TRIVIAL_JOBS
        print(f"{TRIVIAL_JOBS} trivial jobs, {name}: {seconds[name]:.1f} s")
    added = (seconds["Dask"] - seconds["plain Snakemake"]) / TRIVIAL_JOBS
    return _verdict(
        f"the executor adds {added:.3f} s a job (limit {MAX_SECONDS_PER_JOB})",
        added < MAX_SECONDS_PER_JOB,
    )


def dry_run_growth(folder: Path) -> bool:
    seconds = {}
    for count in CONFIGURATIONS:
        sweep = {
            "cases": ["kelvin", "inertia-gravity", "tide", "manufactured", "hump"],
            "schemes": ["upwind5"],
            "backends": ["tt-numba", "full-numba"],
            "grids": list(range(20, 20 + count // 10)),
        }
        (folder / "sweep.yaml").write_text(yaml.safe_dump(sweep))
        seconds[count], output = time_snakemake(
            folder, "--profile=slurm", "--configfile=sweep.yaml", "--dry-run"
        )
        assert ["solve", str(count)] in map(str.split, output.splitlines()), output[-2000:]
        print(f"dry run of {count:,} configurations: {seconds[count]:.1f} s")
    fewest, most = min(seconds), max(seconds)
    growth = seconds[most] / seconds[fewest]
    quick = _verdict(
        f"{most:,} configurations take {seconds[most]:.1f} s (limit {MAX_DRY_RUN_SECONDS:.0f})",
        seconds[most] < MAX_DRY_RUN_SECONDS,
    )
    linear = _verdict(
        f"{most // fewest} times the configurations take {growth:.1f} times as long",
        growth <= most / fewest,
    )
    return quick and linear


def _verdict(text: str, met: bool) -> bool:
    print(f"{'met' if met else 'MISSED'}: {text}")
    return met


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        write_study(Path(name))
        return int(not all([executor_overhead(Path(name)), dry_run_growth(Path(name))]))


if __name__ == "__main__":
    sys.exit(main())
