"""Tiny sweeps through real Snakemake, and a real Dask cluster on loopback."""

import csv
import json
import re
import shutil
from pathlib import Path

import pytest
import xarray as xr

LOCAL = ("--profile", "profiles/local")
PLAIN = ("--cores", "2")


def table(name, results="results"):
    with Path(results, "tables", f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def planned_runs(study, *arguments):
    """The labels of the runs that Snakemake would start."""
    return sorted(re.findall(r"^Job \d+: (\S+/.+)$", study.snakemake("-n", *arguments), re.M))


def changed(before, after):
    return sorted(file for file in after if after[file] != before.get(file))


def test_a_sweep_on_dask_runs_once_and_ends_with_its_tables(study):
    sweep = {"backends": ["tt-numba", "full-numba"], "probe_grids": [64], "tt_probe_steps": 2}
    study.configure(**sweep, grids=[40, 80])
    output = study.snakemake(*LOCAL)
    for text in ("http://127.0.0.1:", "met in 2 of 2 series", "Speed-up", "results/report.html"):
        assert text in output
    assert len(output.splitlines()) <= 15 and "6/6 done, 0 running, 0 queued, 0 failed" in output

    convergence = table("convergence")
    columns = ["case", "scheme", "backend", "nx", "ny", "field", "l1", "l2", "linf", "order"]
    assert list(convergence[0])[:10] == columns
    result = json.loads(
        Path("results/runs/inertia-gravity/upwind3/80/tt-numba/result.json").read_text()
    )
    assert float(convergence[1]["l2"]) == result["errors"]["eta"]["l2"]
    assert [(row["nx"], row["source"]) for row in table("speedup")] == [
        ("40", "whole runs"),
        ("80", "whole runs"),
        ("64", "probes"),
    ]
    assert [row["steps"] for row in table("runs") if row["kind"] == "probe"] == ["2", "3"]
    pdfs = list(Path("results/figures/inertia-gravity").glob("*.pdf"))
    assert len(pdfs) == 6
    assert not any(b"/Type3" in pdf.read_bytes() for pdf in pdfs)

    everything = study.modified("**/*")
    again = study.snakemake(*LOCAL)
    assert "Nothing to be done" in again
    assert "met in 2 of 2 series" in again
    assert study.modified("**/*") == everything

    study.snakemake("--report", "provenance.html")
    assert "convergence.csv" in Path("provenance.html").read_text()

    before = study.modified()
    study.configure(**sweep, grids=[20, 40, 80])
    study.snakemake(*PLAIN)
    assert changed(before, study.modified()) == [
        f"results/runs/inertia-gravity/upwind3/20/{form}-numba/result.json"
        for form in ("full", "tt")
    ]
    assert len(table("runs")) == 8


def test_only_runs_whose_own_settings_or_case_changed_are_repeated(study):
    Path("waves.yaml").write_text(study.hump)
    sweep = {"cases": ["kelvin", "waves.yaml"], "grids": [20]}
    plan = study.invent(**sweep)
    for each in plan.configurations:
        (plan.folder(each) / "solution.nc").touch()

    study.configure(**sweep, checkpoint_every="1 min")
    Path("waves.yaml").touch()
    assert planned_runs(study) == []
    study.configure(**sweep, tolerance=1e-9)
    assert planned_runs(study) == ["kelvin/upwind3/20/tt-numpy", "waves/upwind3/20/tt-numpy"]
    study.configure(**sweep)
    Path("waves.yaml").write_text(study.hump.replace("depth: 100", "depth: 90"))
    assert planned_runs(study) == ["waves/upwind3/20/full-numpy", "waves/upwind3/20/tt-numpy"]


@pytest.fixture
def unnamed_sweep(study):
    """A finished sweep from when no file named an integrator. Gives its sweep file's changes."""
    shutil.copytree(Path(__file__).parents[1] / "samples/v1-no-integrator/sweep", "results")
    for result in Path("results").glob("**/result.json"):
        result.with_name("solution.nc").touch()
    return {"probe_grids": [64], "tt_probe_steps": 5}


def test_a_sweep_that_names_no_integrator_is_repeated_only_for_rk5(study, unnamed_sweep):
    for integrator, count in {None: 0, "ssp-rk3": 0, "rk5": 6}.items():
        study.configure(**unnamed_sweep, integrator=integrator)
        assert len(planned_runs(study)) == count


def test_its_baselines_stand_for_the_papers_method(study, unnamed_sweep):
    outcomes = study.findings(study.plan(**unnamed_sweep, method="paper")).outcomes
    assert [each.done for each in outcomes] == [False] * 3 + [True] * 3


def test_its_tables_are_made_and_flag_a_grid_that_is_added(study, unnamed_sweep):
    assert "6 of 6 runs done" in study.ttswe("report")
    assert {row["integrator"] for row in table("runs")} == {"ssp-rk3"}
    columns = ["speedup", "seconds_per_step", "baseline_seconds_per_step", "steps"]
    probe = table("speedup")[-1]
    assert list(probe)[7:13] == [*columns, "baseline_steps", "note"]
    # Both formats took steps of one length.
    per_step = float(probe["baseline_seconds_per_step"]) / float(probe["seconds_per_step"])
    assert float(probe["speedup"]) == pytest.approx(per_step)
    assert probe["scaling"].startswith("none, baseline ×1.67, to t = ")

    before = study.modified()
    study.configure(**unnamed_sweep, grids=[20, 40, 80])
    study.snakemake(*PLAIN)
    assert ["/80/" in file for file in changed(before, study.modified())] == [True, True]
    flag = "the order mixes integrators: ssp-rk3 on grid 40, rk5 on grid 80"
    assert [row["note"] for row in table("orders")] == [flag, flag]


def test_a_python_case_is_swept_and_its_edits_are_noticed(study):
    script = """import ttswe
case = ttswe.Case(equations="linear", domain={"x": (0, 1), "y": (0, 1)}, end_time=1, depth=1,
                  boundaries={"x": "wall", "y": "wall"}, initial=lambda x, y: (x * y, 0, 0))
"""
    Path("tilt.py").write_text(script)
    sweep = {"cases": ["tilt.py"], "grids": [20], "backends": ["tt-numpy"]}
    (outcome,) = study.findings(study.invent(**sweep)).outcomes
    assert (outcome.configuration.label, outcome.state) == ("tilt/upwind3/20/tt-numpy", "done")
    Path("tilt.py").write_text(script.replace("x * y", "x + y"))
    (outcome,) = study.findings(study.plan(**sweep)).outcomes
    assert outcome.hole == "pending: its case file or data has changed since it ran"


def test_changed_data_outdates_the_runs_of_its_case(study):
    def write_bed(depth):
        edges = [0.0, 5e4, 1e5]
        bed = xr.DataArray([[depth] * 3] * 3, {"y": edges, "x": edges}, attrs={"units": "m"})
        bed.to_dataset(name="depth").to_netcdf("bed.nc")

    write_bed(100.0)
    Path("waves.yaml").write_text(
        study.hump.replace("depth: 100", "depth: {file: bed.nc, variable: depth}")
    )
    sweep = {"cases": ["kelvin", "waves.yaml"], "grids": [20], "backends": ["tt-numpy"]}
    study.invent(**sweep)
    write_bed(90.0)
    outcomes = study.findings(study.plan(**sweep)).outcomes
    assert [outcome.state for outcome in outcomes] == ["done", "pending"]


def test_a_failure_leaves_partial_tables_and_one_command_mends_it(study):
    # The step is stable on the coarse grid only. The names would do harm if they were not quoted.
    name = "=w $(touch harm) {x} <i> 'é"
    Path(f"{name}.yaml").write_text(study.hump.replace("end_time: 100", "end_time: 2e4"))
    sweep = {"cases": [f"{name}.yaml"], "grids": [8, 64], "backends": ["full-numpy"]}
    study.configure(**sweep, time_step=100, probe_grids=[16])
    Path("config/config.yaml").rename("my sweep.yaml")
    results = "résultats; $HOME"
    arguments = ("--configfile", "my sweep.yaml", "--config", f"results={results}", "probe_grids=")

    output = study.snakemake(*LOCAL, *arguments, status=1)
    assert "1 of 2 runs done, 1 failed" in output
    done, failed = table("runs", results)
    assert (done["case"], done["state"], failed["state"]) == (f"'{name}", "done", "failed")
    assert "step" in failed["note"]
    assert Path(results, "report.html").exists()

    before = study.modified(results=results)
    Path("my sweep.yaml").write_text(Path("my sweep.yaml").read_text().replace("100", "20"))
    command = re.search("^  rerun  (.*)$", study.ttswe("status", "--results", results), re.M)[1]
    assert "--profile profiles/local" in command
    assert re.search(rf"^Failed: .*  Rerun: {re.escape(command)}$", output, re.M)
    study.shell(command)
    (rerun,) = changed(before, study.modified(results=results))
    assert "/64/" in rerun
    assert [row["note"] for row in table("runs", results)] == [
        "pending: it ran with another time_step",
        "",
    ]
    assert not Path("harm").exists()


def test_a_target_brings_the_tables_up_to_date_and_runs_nothing_else(study):
    study.configure(backends=["full-numpy"])
    target = "results/runs/inertia-gravity/upwind3/20/full-numpy/result.json"
    study.snakemake(target, *PLAIN)
    assert list(study.modified()) == [target]
    assert [row["state"] for row in table("runs")] == ["done", "pending"]

    # Nothing is left to run once the other grid is dropped, but the tables must follow.
    shutil.rmtree(".snakemake")
    study.configure(backends=["full-numpy"], grids=[20])
    assert "Nothing to be done" in study.snakemake(*PLAIN)
    assert [row["state"] for row in table("runs")] == ["done"]


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({"schemes": "weno7"}, PLAIN, "config/config.yaml: schemes: unknown 'weno7'"),
        ({"threads": 3}, PLAIN, "asks for 3 a run, but Snakemake would give 2"),
        ({}, (*PLAIN, "--config", "results=Snakefile/out"), "cannot be written"),
    ],
)
def test_bad_input_is_refused_before_any_job(study, changes, arguments, message):
    study.configure(**changes)
    output = study.snakemake(*arguments, status=2)
    assert message in output
    assert "Traceback" not in output
    assert not Path("results").exists()


def test_another_sweep_file_replaces_the_default_one(study):
    study.configure(probe_grids=[64])
    text = "cases: tide\nschemes: WENO5\ngrids: 20\nbackends: tt-numpy\n"
    Path("other.yaml").write_text(text)
    assert planned_runs(study, "--configfile", "other.yaml") == ["tide/weno5/20/tt-numpy"]
    Path("other.yaml").write_text(text, encoding="utf-16")
    assert planned_runs(study, "--config", "sweep=other.yaml", "grids=40,80") == [
        "tide/weno5/40/tt-numpy",
        "tide/weno5/80/tt-numpy",
    ]


def test_a_script_in_the_study_folder_hides_no_library_from_the_runs(study):
    Path("netCDF4.py").write_text("raise SystemExit('the wrong module')")
    study.configure(grids=[20], backends=["full-numpy"])
    study.shell(["snakemake", *PLAIN])  # `python -m snakemake` would itself find the script
    assert Path("results/runs/inertia-gravity/upwind3/20/full-numpy/solution.nc").exists()


def test_lint_is_clean(study):
    study.configure(threads=2)
    assert "Congratulations" in study.snakemake("--lint")
