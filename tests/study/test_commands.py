"""`ttswe init`, `status`, `rerun` and `compare`, where they need no Snakemake."""

import os
import platform
import shlex
import subprocess
import time
import tomllib
from pathlib import Path

import pytest

from ttswe.errors import InputError
from ttswe.files import write_json
from ttswe.study.analysis.outcomes import read_outcomes
from ttswe.study.analysis.two_folders import compare
from ttswe.study.planning import template
from ttswe.study.rerun import find_configuration

RUN = "inertia-gravity/upwind3/40/tt-numpy"


def test_init_adds_what_is_missing_and_changes_nothing(study):
    assert Path("slurm").samefile("profiles/slurm")
    assert list(Path("config/cases").glob("*.yaml"))
    Path("config/config.yaml").write_text("mine")
    Path("Snakefile").unlink()
    Path("config/gpu.yaml").unlink()
    Path("config/gpu.yaml").symlink_to("nowhere")
    output = study.ttswe("init", ".")
    assert "Kept your config/config.yaml" in output
    assert Path("config/config.yaml").read_text() == "mine"
    assert not Path("config/nowhere").exists()
    assert Path("Snakefile").is_file()


def test_init_explains_a_folder_that_cannot_be_made(study):
    assert "cannot be written" in study.ttswe("init", "Snakefile/study", status=2)


def test_the_wheel_carries_what_init_copies():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
    carried = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    assert carried == {part: f"ttswe_template/{part}" for part in template._PARTS}


def in_progress(study, plan, label, **changes):
    folder = study.folder(plan, label)
    (folder / "result.json").unlink()
    progress = {"format_version": 1, "step": 5, "fraction": 0.25, "updated": time.time()}
    here = {"host": platform.node(), "pid": os.getpid()}
    write_json(folder / "progress.json", progress | here | changes)


def test_status_lists_every_state(study):
    plan = study.invent(results="my results")
    study.fail(plan, RUN)
    in_progress(study, plan, "inertia-gravity/upwind3/20/tt-numpy")
    (study.folder(plan, "inertia-gravity/upwind3/20/full-numpy") / "result.json").unlink()
    lines = study.ttswe("status", "--results", "my results").splitlines()
    assert [line.split()[0] for line in lines[:4]] == ["done", "pending", "running", "failed"]
    assert "25% (step 5)" in lines[2]
    assert lines[4:8] == [
        "  cause  the solution blew up at step 7",
        f"  log    my results/runs/{RUN}/run.log",
        f"  rerun  ttswe rerun {RUN} --results 'my results'",
        "",
    ]
    assert lines[8] == "1 of 4 runs done, 1 running, 1 failed, 1 pending."


def test_status_before_any_sweep_lists_the_default_one(study):
    study.configure()
    assert "0 of 4 runs done, 4 pending." in study.ttswe("status")
    assert not Path("results").exists()


def test_a_run_that_died_in_silence_is_failed_not_running(study):
    with subprocess.Popen(["true"]) as ended:
        pass
    plan = study.invent()
    labels = [each.label for each in plan.configurations]
    in_progress(study, plan, labels[0], pid=ended.pid)
    in_progress(study, plan, labels[1], host="elsewhere", updated=time.time() - 3600)
    in_progress(study, plan, labels[2], host="elsewhere")
    states = [outcome.state for outcome in read_outcomes(plan)]
    assert states == ["failed", "failed", "running", "done"]


@pytest.mark.parametrize(
    "name",
    [
        RUN,
        "Inertia_Gravity/UPWIND3/40/tt-numpy/",
        f"results/runs/{RUN}",
        f"results/runs/{RUN}/run.log",
    ],
)
def test_a_run_is_found_by_label_or_path(study, name):
    assert find_configuration(study.plan(probe_grids=[40]), name).label == RUN


def test_labels_that_differ_only_in_spelling_are_told_apart(study):
    for name in ("a_b", "a-b"):
        Path(f"{name}.yaml").write_text(study.hump)
    plan = study.plan(cases=["a_b.yaml", "a-b.yaml"])
    assert [
        find_configuration(plan, each.label) for each in plan.configurations
    ] == plan.configurations


def test_rerun_refuses_what_it_cannot_do(study):
    plan = study.invent()
    with pytest.raises(InputError, match=f"Did you mean {RUN}"):
        find_configuration(plan, RUN.replace("40", "400"))
    in_progress(study, plan, RUN)
    with pytest.raises(InputError, match="is running"):
        find_configuration(plan, RUN)
    assert "give one configuration" in study.ttswe("rerun", status=2)
    assert "No run has failed" in study.ttswe("rerun", "--failed")


def test_a_rerun_command_keeps_any_name_as_one_word(study):
    Path("-a b; $(c).yaml").write_text(study.hump)
    plan = study.plan(cases=["-a b; $(c).yaml"])
    words = shlex.split(plan.rerun_command(plan.configurations[0]))
    assert words == ["ttswe", "rerun", "--", "-a b; $(c)/upwind3/20/tt-numpy"]


def scale_error(field, norm, factor):
    def change(record):
        record["errors"][field][norm] *= factor

    return change


@pytest.mark.parametrize(
    ("change", "worse", "shown"),
    [
        (scale_error("eta", "l2", 1.005), False, "0 worse, 0 better, 4 same"),
        (scale_error("eta", "l2", 0.5), False, "0 worse, 1 better, 3 same"),
        (scale_error("eta", "l2", 1.02), True, "eta l2"),
        (scale_error("v", "linf", 2), True, "v linf"),
        (scale_error("u", "l2", float("nan")), True, "1 worse"),
        (lambda record: record.update(seconds=3 * record["seconds"]), False, "from 1.00 to 3.00"),
    ],
)
def test_compare_judges_accuracy_and_shows_speed(study, change, worse, shown):
    before, after = study.invent(results="a"), study.invent(results="b")
    study.edit(after, RUN, change)
    comparison = compare(before, after, threshold=0.01)
    assert comparison.got_worse is worse
    assert shown in comparison.text


def test_compare_takes_probes_over_equal_model_time(study):
    probes = {"grids": None, "probe_grids": [640], "backends": ["full-numpy"]}
    before = study.invent(**probes, results="a", integrator="ssp-rk3")
    after = study.invent(**probes, results="b")
    longer_steps = {"seconds": 10.0, "time": 800.0}
    label = "inertia-gravity/upwind3/640/full-numpy/probe"
    study.edit(before, label, lambda record: record.update(seconds=5.0, time=100.0))
    study.edit(after, label, lambda record: record.update(longer_steps))
    text = compare(before, after, threshold=0.01).text
    assert "B/A: 0.25 in the geometric mean" in text
    assert "integrator: ssp-rk3 to rk5; B's time is scaled ×0.125 to A's model time" in text


def test_compare_ignores_round_off_in_a_field_that_stays_zero(study):
    before, after = study.invent(results="a"), study.invent(results="b")
    study.edit(before, RUN, lambda record: record["errors"]["v"].update(l2=0.0))
    study.edit(after, RUN, lambda record: record["errors"]["v"].update(l2=1e-17))
    assert not compare(before, after, threshold=0.01).got_worse


def test_compare_exit_status(study):
    study.invent(results="a")
    after = study.invent(results="b", grids=[20, 40, 80], tolerance=1e-9)
    output = study.ttswe("compare", "a", "b")
    assert "tolerance: auto to 1e-09" in output
    assert "only in the sweep of B, not compared: 2" in output
    study.fail(after, RUN)
    assert "in B, failed" in study.ttswe("compare", "a", "b", status=1)
    study.invent(results="c", grids=[160])
    assert "nothing to compare" in study.ttswe("compare", "a", "c", status=2)
