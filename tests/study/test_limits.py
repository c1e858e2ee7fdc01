"""A sweep that is too large, or has a run that is, says so before any job starts."""

from pathlib import Path

import pytest

from ttswe.errors import InputError


def test_a_large_sweep_says_that_it_is_planning_before_it_loads_a_case(study, capsys):
    with pytest.raises(InputError, match=r"absent\.yaml"):
        study.plan(cases="absent.yaml", parameters={"depth": list(range(1, 501))})
    assert capsys.readouterr().err.startswith("Planning up to 2,000 runs")
    study.plan()
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters": {"gauge_every": [10, 1e-9]}}, r"gauge_every=1e-9.*gauge_every: gives over"),
        ({"time_step": [10, 1e-9]}, r"time_step-1e-9.*steps: about 1\.0e\+11"),
    ],
    ids=["gauge_every", "time_step"],
)
def test_the_limits_of_a_run_are_checked_with_the_sweep(study, changes, message):
    Path("bay.yaml").write_text(study.hump + "gauges: {pier: [1, 1]}")
    with pytest.raises(InputError, match=message):
        study.plan(cases="bay.yaml", **changes)


def test_runs_that_cannot_fit_on_the_disk_together_are_refused(study):
    Path("bay.yaml").write_text(study.hump + "output_every: 0.002")
    study.configure(cases="bay.yaml", grids=[100_000, 200_000], backends="full-numpy")
    output = study.snakemake("--cores=1", status=2)
    assert "storing 2 runs needs about 60,001,200.0 GB on the disk of results" in output
    assert not list(Path("results").rglob("run.log"))


@pytest.mark.parametrize("case", ["pond.yaml", "pond.py"])
def test_a_sample_file_may_have_labels_and_capitals(study, case):
    Path("pond.yaml").write_text(f"{study.hump}parameters: {{height: 1}}")
    Path("pond.py").write_text(
        "from ttswe.problem.builtin import CASES\ndef case(height=1.0): return CASES['hump']"
    )
    Path("design.csv").write_text("run,Height,End time,Remarks\nA,2,60,\nB,3,90,the worst\n")
    plan = study.plan(cases=case, samples="design.csv")
    members = {each.member.parameters for each in plan.configurations}
    assert sorted((dict(each)["height"], dict(each)["end_time"]) for each in members) == [
        (2, 60),
        (3, 90),
    ]


def test_a_million_samples_are_refused_before_they_are_parsed(study):
    Path("design.csv").write_text("depth\n" + "1\n" * 10**6)
    with pytest.raises(InputError, match="lines"):
        study.plan(samples="design.csv")
