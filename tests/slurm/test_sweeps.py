"""Whole sweeps of the real solver in a study folder: their tables, and runs that fail."""

import csv
import json
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

pytestmark = pytest.mark.slurm

SWEEP = ("snakemake", "--profile", "slurm")
SITE = "profiles/slurm/site.yaml"
TINY = {"cases": "kelvin", "schemes": "upwind3", "grids": [12, 16], "backends": "full-numpy"}


def write_sweep(study, **changes):
    study.write_yaml("config/config.yaml", **TINY | changes)


def rows(study, table="results/tables/convergence.csv"):
    with (study / table).open(encoding="utf-8-sig") as file:
        return [row for row in csv.DictReader(file) if row["field"] == "eta"]


def stored(study):
    """Each finished run's files, with the time at which they were written."""
    files = [*study.path.glob("results/**/result.json"), *study.path.glob("results/**/*.nc")]
    return {file: (file.stat().st_mtime_ns, file.read_bytes()) for file in files}


def test_the_literal_command_gives_the_local_profiles_tables(study, slurm):
    write_sweep(study, grids=[12, 16, 20], backends=["tt-numba", "full-numpy"])
    output = study.start(*SWEEP).succeeds()
    assert "Dashboard: http://127.0.0.1:" in output
    assert set(slurm.history("%P").values()) == {"cpu"}
    assert len(slurm.history()) == 2  # six runs, on four cores each
    assert "kelvin/upwind3/16/tt-numba" in study.text("results/dask-report.html")

    local = ("snakemake", "--profile", "profiles/local", "--config", "results=local")
    study.start(*local).succeeds()
    assert all(float(row["l2"]) > 0 for row in rows(study)) and len(rows(study)) == 6
    for table in ("convergence.csv", "orders.csv"):
        assert study.text(f"results/tables/{table}") == study.text(f"local/tables/{table}") != ""


def test_members_run_on_the_nodes_and_the_terminal_stays_short(study, slurm):
    write_sweep(study, cases="hump", grids=8, parameters={"end_time": [100, 200, 300, 400]})
    study.write_yaml(SITE, cpu={"cores": 2, "max_jobs": 1})
    lines = study.start(*SWEEP).succeeds().splitlines()
    assert len(lines) <= 15 and max(map(len, lines)) <= 200
    assert any(line.startswith("From your own machine, first run: ssh") for line in lines)
    assert any(line.endswith("4/4 done, 0 running, 0 queued, 0 failed") for line in lines)
    assert lines[-2:] == ["4 of 4 runs done.", "Report: results/report.html"]
    results = [json.loads(file.read_text()) for file in study.path.glob("results/**/result.json")]
    assert sorted(result["time"] for result in results) == pytest.approx([100, 200, 300, 400])
    assert len(slurm.history()) == 1


def test_one_failure_leaves_partial_tables_and_is_rerun_alone(study):
    write_sweep(study, grids=[12, 16, 20])
    in_the_way = study / "results/runs/kelvin/upwind3/16/full-numpy/run.log"
    (in_the_way / "folder").mkdir(parents=True)
    study.start(*SWEEP).fails()
    assert [bool(row["l2"]) for row in rows(study)] == [True, False, True]
    assert "failed" in rows(study)[1]["note"]
    assert (study / "results/figures/kelvin/convergence.png").exists()
    status = study.start("ttswe", "status").succeeds()
    assert re.search(r"failed +kelvin/upwind3/16/full-numpy\n +cause .*Is a directory", status)

    shutil.rmtree(in_the_way)
    before = stored(study)
    study.start(*shlex.split(re.search(r"  rerun +(.*)", status)[1])).succeeds()
    assert [bool(row["l2"]) for row in rows(study)] == [True, True, True]
    assert len(before) == 4 and before.items() < stored(study).items()


@pytest.mark.skipif(Path("/dev/nvidia0").exists(), reason="a real GPU would answer")
def test_gpu_runs_go_to_the_gpu_partition_and_fail_there_clearly(study, slurm, tmp_path):
    write_sweep(study, backends=["full-numba", "tt-cupy"])
    assert "Set gpu.partition in slurm/site.yaml" in study.start(*SWEEP).fails()
    assert not slurm.history()

    # The CPU runs also compile their kernels at one time, on nodes where home cannot be written.
    homeless = f"--export=ALL,HOME={os.devnull},XDG_CACHE_HOME=,TTSWE_CACHE_DIR=,TMPDIR={tmp_path}"
    study.write_yaml(SITE, sbatch=homeless, gpu={"partition": "gpu", "max_jobs": 1})
    output = study.start(*SWEEP).fails()
    assert list(tmp_path.glob("ttswe-cache-*/**/*.nbi"))
    assert sorted(slurm.history("%P").values()) == ["cpu", "gpu"]
    assert "lost its worker" not in output
    for grid in TINY["grids"]:
        run = f"results/runs/kelvin/upwind3/{grid}/tt-cupy"
        failure = json.loads(study.text(f"{run}/failure.json"))
        assert failure["kind"] == "device"
        assert study.text(f"{run}/run.log").count(failure["message"]) == 1
    for row in rows(study):
        assert bool(row["l2"]) == (row["backend"] == "full-numba")
        assert ("failed" in row["note"]) == (row["backend"] == "tt-cupy")
    assert len(rows(study)) == 4


def test_sweeps_that_cannot_start_say_why_and_keep_what_is_finished(study, slurm):
    write_sweep(study, grids=12)
    study.start(*SWEEP).succeeds()
    finished = stored(study)
    write_sweep(study, grids=[12, 16])

    study.write_yaml(SITE, retries=1, cpu={"partition": "nowhere"})
    assert "invalid partition specified: nowhere" in study.start(*SWEEP).fails()
    assert "invalid partition" in study.start("ttswe", "status").succeeds()

    slurm.reset()
    study.write_yaml(SITE, retries=1, worker_interface="ib9")
    output = study.start(*SWEEP).fails()
    assert re.search(r"before its worker connected. Its log \S+ ends: .*interface 'ib9'", output)
    assert len(slurm.history()) == 2

    slurm.reset()
    study.write_yaml(SITE, retries=1)
    folders = list(study.path.glob("results/**/"))
    for path in folders:
        path.chmod(0o555)
    # Permissions bind root only once it has given up the right to override them.
    as_user = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    output = study.start(*(as_user if os.getuid() == 0 else []), *SWEEP).fails()
    for path in folders:
        path.chmod(0o755)
    assert re.search(r"results.*Permission denied", output)
    assert not slurm.history()

    assert len(finished) == 2 and stored(study) == finished
