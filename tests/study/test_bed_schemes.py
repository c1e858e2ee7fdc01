"""A series of grids along which the bed gets another scheme."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import ttswe
from ttswe.study.reporting.tables import all_tables

# A step in the bed, which with the cells beside it fills most of a coarse grid.
SHELF = """\
equations: linear
domain: {x: [0, 1e5], y: [0, 1e5]}
boundaries: {x: wall, y: periodic}
end_time: 100
depth: 100 + 50 * tanh((x - 5e4) / 10)
initial: {eta: "0.1 * cos(pi * x / 1e5)", u: 0, v: 0}
"""


def table_text(name):
    return Path("results/tables", name).read_text(encoding="utf-8")


def test_a_real_sweep_says_where_its_scheme_changes(study):
    Path("shelf.yaml").write_text(SHELF)
    study.configure(cases=["shelf.yaml"], grids=[8, 16, 32], backends=["full-numpy"])
    printed = study.snakemake("--cores", "1")
    change = "the bed scheme changes from rough on grid 16 to blended on grid 32"
    (row,) = csv.DictReader(table_text("orders.csv").splitlines())
    assert (row["verdict"], row["note"]) == ("not judged", change)
    runs = csv.DictReader(table_text("runs.csv").splitlines())
    assert [run["bed_scheme"] for run in runs] == ["rough", "rough", "blended"]
    for name in ("orders", "convergence"):
        assert all(change in table_text(f"{name}.{form}") for form in ("csv", "md", "tex"))
    assert f"In shelf/upwind3/full-numpy, {change}." in printed
    page = Path("results/report.html").read_text(encoding="utf-8")
    assert f"<b>shelf/upwind3/full-numpy</b> {change}" in page


def with_schemes(study, schemes):
    """The findings of a made-up series. None stands for a result that records no scheme."""
    plan = study.invent(grids=[20, 40, 80], backends=["full-numpy"])
    for each, scheme in zip(plan.configurations, schemes, strict=True):
        entry = {"bed_scheme": scheme} if scheme else {}
        study.edit(plan, each.label, lambda record, entry=entry: record.update(entry))
    return study.findings(plan)


def test_a_change_on_coarser_grids_is_noted_and_the_verdict_stands(study):
    tables = all_tables(with_schemes(study, ["rough", "smooth", "smooth"]))
    change = "the bed scheme changes from rough on grid 20 to smooth on grid 40"
    assert [(row["verdict"], row["note"]) for row in tables["orders"].rows] == [("pass", change)]
    notes = [row["note"] for row in tables["convergence"].rows if row["field"] == "u"]
    assert notes == ["", change, ""]


@pytest.mark.parametrize("schemes", [["rough"] * 3, [None] * 3, [None, None, "blended"]])
def test_no_change_is_claimed_where_none_is_recorded(study, schemes):
    findings = with_schemes(study, schemes)
    table = all_tables(findings)["convergence"]
    assert not (findings.holes or findings.schemes_sentence) and findings.verdicts == {"pass": 1}
    assert [(row["bed_scheme"], row["note"]) for row in table.rows[:3]] == [
        (scheme, "") for scheme in schemes
    ]
    assert "bed scheme" not in table.caption


def test_a_change_is_found_across_a_result_that_records_no_scheme(study):
    findings = with_schemes(study, ["rough", None, "smooth"])
    assert "from rough on grid 20 to smooth on grid 80" in findings.schemes_sentence


def test_a_run_that_drains_records_the_scheme_that_it_ends_with(tmp_path):
    case = ttswe.Case(
        equations="nonlinear",
        domain={"x": (0, 100), "y": (0, 1)},
        boundaries={"x": "periodic", "y": "periodic"},
        depth=1,
        initial=lambda x, y: (0, 15 * np.sin(2 * np.pi * x / 100), 0),
        end_time=5,
    )
    options = {"grid": (32, 1), "backend": "full-numpy"}
    assert ttswe.solve(case, max_steps=1, **options).bed_scheme == "smooth"
    result = ttswe.solve(case, out=tmp_path, **options)
    stored = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert result.bed_scheme == stored["bed_scheme"] and result.bed_scheme.endswith("moving shore")
