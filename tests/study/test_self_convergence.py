"""Cases with no exact solution, on real runs."""

from pathlib import Path

import numpy as np
import pytest

import ttswe
from ttswe.study.analysis import norms
from ttswe.study.reporting.tables import all_tables


def solved(study, **changes):
    Path("waves.yaml").write_text(study.hump)
    plan = study.plan(cases=["waves.yaml"], **changes)
    for each in plan.configurations:
        options = {key: value for key, value in vars(each.settings).items() if value is not None}
        ttswe.solve(each.case.spec, out=plan.folder(each), **options)
    return plan


def last_elevation(study, plan, grid, backend):
    with ttswe.open_run(study.folder(plan, f"waves/upwind3/{grid}/{backend}")) as run:
        return run["eta"][-1].to_numpy()


def test_orders_come_from_differences_between_grids(study, monkeypatch):
    monkeypatch.setattr(norms, "_BLOCK_CELLS", 500)  # several blocks, the last one short
    plan = solved(study, grids=[20, 40, 80])
    tables = all_tables(study.findings(plan))
    assert [(row["nx"], row["verdict"]) for row in tables["orders"].rows] == [(40, "pass")] * 2
    row = tables["orders"].rows[0]
    assert row["order"] == pytest.approx(3, abs=0.15)

    coarse, fine = (last_elevation(study, plan, grid, "tt-numpy") for grid in (40, 80))
    gap = coarse - (fine[::2, ::2] + fine[1::2, ::2] + fine[::2, 1::2] + fine[1::2, 1::2]) / 4
    expected = [np.abs(gap).mean(), np.sqrt(np.mean(gap**2)), np.abs(gap).max()]
    assert [row["l1"], row["l2"], row["linf"]] == pytest.approx(expected, rel=1e-9)
    from_full = coarse - last_elevation(study, plan, 40, "full-numpy")
    assert row["tt_minus_full_l2"] == pytest.approx(np.sqrt(np.mean(from_full**2)), abs=1e-16)

    (study.folder(plan, "waves/upwind3/80/tt-numpy") / "solution.nc").write_text("damaged")
    row = all_tables(study.findings(plan))["orders"].rows[0]
    assert row["verdict"] == "not judged"
    assert "cannot be read" in row["note"]


def test_the_reference_grid_counts_in_a_mixture_of_integrators(study):
    plan = solved(study, grids=[8, 16, 32], backends=["full-numpy"])
    study.edit(plan, "waves/upwind3/32/full-numpy", lambda run: run.update(integrator="ssp-rk3"))
    (row,) = all_tables(study.findings(plan))["orders"].rows
    assert row["verdict"] == "not judged"
    assert row["note"].endswith("rk5 on grid 8, rk5 on grid 16, ssp-rk3 on grid 32")


@pytest.mark.parametrize(
    ("grids", "reason"),
    [([8, 16], "needs 3 grids"), ([8, 16, 48], "evenly"), ([8, 12, 18], "whole multiple")],
)
def test_other_grids_are_not_judged(study, grids, reason):
    plan = solved(study, grids=grids, backends=["full-numpy"])
    (row,) = all_tables(study.findings(plan))["orders"].rows
    assert (row["verdict"], row["order"]) == ("not judged", None)
    assert reason in row["note"]
