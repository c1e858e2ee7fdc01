"""Sweeps on the sphere."""

import csv
import json
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import ttswe
from ttswe import InputError
from ttswe.study.analysis import norms
from ttswe.study.planning.plan import Launch, read_plan, write_plan
from ttswe.study.planning.sweep import read_sweep
from ttswe.study.reporting.publish import summarise
from ttswe.study.reporting.tables import all_tables

SAMPLE = Path(__file__).parents[1] / "samples" / "v3-sphere-plan"
FIELDS = ("h", "hu", "hv")


def solved(study, **changes):
    plan = study.plan(backends=["full-numpy"], **changes)
    for each in plan.configurations:
        options = {key: value for key, value in vars(each.settings).items() if value is not None}
        parameters = dict(each.member.parameters)
        ttswe.solve(each.case.spec, out=plan.folder(each), parameters=parameters, **options)
    return plan


def test_the_shipped_study_tilts_one_case_alone(study):
    plan = read_sweep(Launch(["config/sphere.yaml"])).plan
    members = {(each.case.name, each.member.parameters) for each in plan.configurations}
    tilted = {("williamson-2", (("alpha", alpha),)) for alpha in (0, np.pi / 4, np.pi / 2)}
    others = {(name, ()) for name in ("lauter", "williamson-5", "williamson-6", "galewsky")}
    assert members == tilted | others
    runs = Counter((each.case.name, each.settings.format) for each in plan.configurations)
    assert (runs["lauter", "tt"], runs["galewsky", "tt"], runs["galewsky", "full"]) == (9, 6, 9)
    write_plan(plan)
    assert read_plan(plan.results) == plan


def test_a_case_s_own_values_go_before_the_shared_ones(study):
    parameters = {"end_time": [10, 20], "lauter": {"end_time": 5, "alpha": [0, 1]}}
    plan = study.plan(cases=["galewsky", "lauter"], parameters=parameters)
    assert {(each.case.name, each.member.description) for each in plan.configurations} == {
        ("galewsky", "end_time=10"),
        ("galewsky", "end_time=20"),
        ("lauter", "alpha=0, end_time=5"),
        ("lauter", "alpha=1, end_time=5"),
    }


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grids": [16, 33]}, "grids, for lauter: .*33 cells round a pole is an odd number"),
        ({"probe_grids": ["15x8"]}, "probe_grids, for lauter: .*odd number"),
        ({"parameters": {"lauer": {"alpha": 1}}}, "lauer .* not a case of the sweep.* lauter"),
        ({"largest_grid": {"lauer": {"auto": 8}}}, "largest_grid: lauer .* not a case"),
        ({"largest_grid": {"lauter": {"tt": 8}}}, "largest_grid.lauter: "),
        ({"parameters": {"lauter": {"alfa": 1}}}, "alfa"),
        ({"parameters": {"lauter": {"alpha": []}}}, "parameters.lauter: alpha: the list is empty"),
    ],
)
def test_what_cannot_run_is_refused_at_planning(study, changes, message):
    with pytest.raises(InputError, match=message):
        study.plan(cases=["lauter"], **changes)


@pytest.mark.parametrize(
    ("case", "order", "verdict"),
    [("lauter", 4.55, "pass"), ("lauter", 4.45, "fail"), ("kelvin", 4.55, "fail")],
)
def test_the_sphere_has_its_own_pass_mark(study, case, order, verdict):
    plan = study.invent(cases=[case], schemes=["weno5"], backends=["full-numpy"])

    def set_error(record):
        for each in record["errors"].values():
            each["l2"] = 0.5**5 / 2**order

    study.edit(plan, f"{case}/weno5/40/full-numpy", set_error)
    table = all_tables(study.findings(plan))["orders"]
    assert table.rows[0]["verdict"] == verdict
    assert ("4.5 for order 5 on the sphere" in table.caption) == (case == "lauter")
    assert any("normalised" in column.key for column in table.columns) == (case == "lauter")


def test_differences_between_grids_go_by_area(tmp_path, monkeypatch):
    monkeypatch.setattr(norms, "_BLOCK_CELLS", 400)
    options = {"backend": "full-numpy", "parameters": {"end_time": 3600}}
    low, high = (
        ttswe.solve("lauter", grid=grid, out=tmp_path / str(grid), **options).to_xarray()
        for grid in (16, 32)
    )
    sums = [(high[name][-1] * high.cell_area).coarsen(lon=2, lat=2).sum() for name in FIELDS]
    h, hu, hv = (each.values / low.cell_area.values for each in sums)
    own = low.isel(time=-1)

    def l2(field):
        return np.sqrt(np.average(np.square(field), weights=low.cell_area))

    errors, normalised = norms.difference_norms(tmp_path / "16", tmp_path / "32", FIELDS)
    assert errors["h"]["l2"] == pytest.approx(l2(own.h - h), rel=1e-9)
    assert normalised["h"]["linf"] == pytest.approx(np.abs(own.h.values - h).max() / h.max())
    gap = np.hypot(own.hu / own.h - hu / h, own.hv / own.h - hv / h)
    assert normalised["velocity"]["l2"] == pytest.approx(l2(gap) / l2(np.hypot(hu, hv) / h))


def test_an_unresolved_flow_gets_no_verdict(study):
    plan = solved(study, cases=["galewsky"], grids=[8, 16, 32], parameters={"end_time": "3 h"})
    (row,) = all_tables(study.findings(plan))["orders"].rows
    assert row["verdict"] == "not judged" and "not resolved" in row["note"]
    assert row["normalised_velocity_l2"] > 0.01


def test_a_resolved_flow_with_no_exact_solution_is_judged(study):
    Path("flow.py").write_text(
        "from dataclasses import replace\n"
        "from ttswe.problem.builtin import williamson_2\n"
        "steady = williamson_2.case(1.0)\n"
        "start = lambda lon, lat: steady.exact(lon, lat, 0)\n"
        "case = replace(steady, name='flow', end_time=1800, exact=None, initial=start)\n"
    )
    plan = solved(study, cases=["flow.py"], schemes=["upwind5"], grids=[16, 32, 64])
    (series,) = study.findings(plan).series
    assert series.verdict() == ("pass", "")
    series.judged_level.errors["h"]["l2"] *= 2
    assert series.verdict()[0] == "fail"


def test_a_plane_and_the_sphere_share_a_report(study):
    parameters = {"end_time": 600, "lauter": {"alpha": [0, 1]}}
    plan = solved(study, cases=["kelvin", "lauter"], grids=[8], parameters=parameters)
    summarise(plan)
    for table in ("orders", "convergence", "members"):
        with Path(f"results/tables/{table}.csv").open() as file:
            rows = [row for row in csv.DictReader(file) if row.get("field", "h") in ("h", "eta")]
        for row, each in zip(rows, plan.configurations, strict=True):
            record = json.loads((plan.folder(each) / "result.json").read_text())
            expected = record["normalised_errors"]["velocity"]["l1"] if each.case.spherical else ""
            assert row["normalised_velocity_l1"] == str(expected)
    assert {"maps.png", "spread.png"} <= {p.name for p in Path("results/figures/lauter").iterdir()}


def test_a_stored_plan_reads_as_it_is_planned_today(study):
    shutil.copy(SAMPLE / "sweep.yaml", "sweep.yaml")
    stored, today = read_plan(SAMPLE), read_sweep(Launch(["sweep.yaml"])).plan
    assert stored.has_sphere and stored.parameters == ("alpha",)
    for old, new in zip(stored.configurations, today.configurations, strict=True):
        assert (old.case, old.folder) == (new.case, new.folder)
