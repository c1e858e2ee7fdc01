"""What the workflow itself costs: the executor for each job, planning a large sweep, and a member.

    python benchmarks/workflow.py [executor] [dry-run] [members] [--members COUNT]

Exits with 1 if a limit is missed.
"""

import argparse
import csv
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np
import yaml

from ttswe.study.planning.plan import Launch, write_plan
from ttswe.study.planning.sweep import read_sweep
from ttswe.study.planning.template import write_study

TRIVIAL_JOBS = 200
MAX_SECONDS_PER_JOB = 0.5
CONFIGURATIONS = (1250, 2500, 5000)
MAX_DRY_RUN_SECONDS = 60.0
MEMBERS = 1000
MAX_SECONDS_PER_MEMBER = 0.5

_SMALL_CASE = """
equations: linear
domain: {x: [0, 1e5], y: [0, 1e5]}
boundaries: wall
end_time: 30 min
depth: 100
parameters: {width: 1e4, height: 1}
initial:
  eta: height * exp(-((x - 3e4)^2 + (y - 4e4)^2) / width^2)
gauges: {near: [5e4, 5e4], far: [8e4, 7e4]}
"""

_TRIVIAL_WORKFLOW = f"""
rule all:
    input: expand("results/{{number}}.txt", number=range({TRIVIAL_JOBS}))

rule trivial:
    output: "results/{{number}}.txt"
    shell: "touch {{output}}"
"""


def time_snakemake(folder: Path, *options: str) -> tuple[float, str]:
    return _time_module(folder, "snakemake", *options)


def _time_module(folder: Path, *arguments: str) -> tuple[float, str]:
    command = [sys.executable, "-m", *arguments]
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
    most = max(seconds)
    quick = _verdict(
        f"{most:,} configurations take {seconds[most]:.1f} s (limit {MAX_DRY_RUN_SECONDS:.0f})",
        seconds[most] < MAX_DRY_RUN_SECONDS,
    )
    return all([quick, _is_linear("dry run", "configurations", seconds)])


def member_cost(folder: Path, count: int) -> bool:
    """On one core, from Snakemake's start to the report. Only compiling is done beforehand."""
    (folder / "basin.yaml").write_text(_SMALL_CASE)
    sweep = {"cases": "basin.yaml", "schemes": "upwind5", "grids": 32, "backends": "full-numba"}
    (folder / "members.yaml").write_text(
        yaml.safe_dump(sweep | {"samples": "design.csv", "results": "ensemble"})
    )
    design = np.random.default_rng(0).uniform([8e3, 0.5, 50], [2e4, 2, 150], (count, 3))
    options = ["--profile=profiles/local", "--cores=1", "--configfile=members.yaml"]
    counts = [max(1, count // 4), max(1, count // 2), count]

    def sample(rows: int) -> None:
        header = "width,height,depth"
        np.savetxt(folder / "design.csv", design[:rows], delimiter=",", header=header, comments="")

    _time_module(folder, "ttswe", "run", "basin.yaml", "--grid=32", "--backend=full-numba")
    dry_runs, tables = {}, {}
    for rows in counts:
        sample(rows)
        dry_runs[rows], output = time_snakemake(folder, *options, "--dry-run")
        assert ["solve", str(rows)] in map(str.split, output.splitlines()), output[-2000:]
    cpu = -_children_cpu()
    seconds, _ = time_snakemake(folder, *options)
    cpu += _children_cpu()
    with (folder / "ensemble/tables/members.csv").open(encoding="utf-8") as file:
        stepping = [float(row["seconds"]) for row in csv.DictReader(file)]
    assert len(stepping) == count
    print(
        f"{count:,} members: {seconds:.1f} s ({cpu:.1f} s of CPU), "
        f"of which {sum(stepping):.1f} s is stepping"
    )
    for rows in counts:
        sample(rows)
        with chdir(folder):
            write_plan(read_sweep(Launch(["members.yaml"])).plan)
        (folder / "ensemble/report.html").unlink()
        tables[rows], _ = _time_module(folder, "ttswe", "report", "--results=ensemble")
        print(
            f"{rows:,} members: dry run {dry_runs[rows]:.1f} s; "
            f"tables, figures and report {tables[rows]:.1f} s"
        )
    added = (seconds - sum(stepping)) / count
    cheap = _verdict(
        f"a member costs {added:.3f} s beyond its stepping (limit {MAX_SECONDS_PER_MEMBER})",
        added < MAX_SECONDS_PER_MEMBER,
    )
    growths = {"dry run": dry_runs, "tables": tables}
    return all([cheap, *(_is_linear(name, "members", each) for name, each in growths.items())])


def _children_cpu() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _is_linear(timed: str, counted: str, seconds: dict[int, float]) -> bool:
    fewest, most = min(seconds), max(seconds)
    growth = seconds[most] / seconds[fewest]
    return _verdict(
        f"{timed}: {most / fewest:.3g} times the {counted} take {growth:.1f} times as long",
        growth <= most / fewest,
    )


def _verdict(text: str, met: bool) -> bool:
    print(f"{'met' if met else 'MISSED'}: {text}")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--members", type=int, default=MEMBERS, metavar="COUNT")
    given = parser.parse_args()
    parts = {
        "executor": executor_overhead,
        "dry-run": dry_run_growth,
        "members": partial(member_cost, count=given.members),
    }
    if unknown := set(given.parts) - set(parts):
        parser.error(f"unknown part {', '.join(unknown)}. Choose from {', '.join(parts)}")
    with tempfile.TemporaryDirectory() as name:
        write_study(Path(name))
        met = [parts[part](Path(name)) for part in given.parts or parts]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
