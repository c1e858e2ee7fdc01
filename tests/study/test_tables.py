"""Orders, verdicts and speed-ups, from made-up records whose answers are known."""

import math

import pytest

from ttswe.study.reporting.tables import all_tables

FINEST = "inertia-gravity/upwind3/80/tt-numpy"
SERIES = {"grids": [80, 20, 40], "backends": ["tt-numpy"]}


def rows(study, plan, name):
    return all_tables(study.findings(plan))[name].rows


def set_l2(value):
    return lambda record: record["errors"]["eta"].update(l2=value)


def test_orders_are_taken_from_coarse_to_fine_whatever_the_ratio(study):
    plan = study.invent(grids=[90, 20, 30], schemes=["weno5"], backends=["tt-numpy"])
    eta = [row for row in rows(study, plan, "convergence") if row["field"] == "eta"]
    assert [row["nx"] for row in eta] == [20, 30, 90]
    for key in ("order", "order_l1", "order_linf"):
        assert [row[key] for row in eta] == [None, pytest.approx(5), pytest.approx(5)]
    assert [row["verdict"] for row in eta] == ["", "", "pass"]


@pytest.mark.parametrize(
    ("scheme", "order", "verdict"),
    [
        ("upwind3", 2.851, "pass"),
        ("upwind3", 2.849, "fail"),
        ("upwind5", 4.751, "pass"),
        ("weno5", 4.749, "fail"),
    ],
)
def test_pass_marks(study, scheme, order, verdict):
    plan = study.invent(**SERIES, schemes=[scheme])
    study.edit(plan, f"inertia-gravity/{scheme}/40/tt-numpy", set_l2(1.0))
    study.edit(plan, f"inertia-gravity/{scheme}/80/tt-numpy", set_l2(2**-order))
    assert [row["verdict"] for row in rows(study, plan, "orders")] == [verdict]


@pytest.mark.parametrize("error", [math.nan, math.inf, 0.0, None])
def test_an_error_that_is_no_number_never_passes(study, error):
    plan = study.invent(**SERIES)
    study.edit(plan, FINEST, set_l2(error))
    (row,) = rows(study, plan, "orders")
    assert row["order"] is None
    assert row["verdict"] in ("fail", "incomplete")


@pytest.mark.parametrize("grid", [20, 40, 80])
def test_a_missing_run_never_passes_and_gives_its_reason(study, grid):
    plan = study.invent(**SERIES)
    study.fail(plan, f"inertia-gravity/upwind3/{grid}/tt-numpy")
    (row,) = rows(study, plan, "orders")
    assert row["verdict"] == "incomplete"
    assert f"grid {grid} (failed: the solution blew up" in row["note"]
    holes = [row for row in rows(study, plan, "convergence") if row["nx"] == grid]
    assert [(row["l2"], row["order"]) for row in holes] == [(None, None)] * 3
    assert all("blew up" in row["note"] for row in holes)


@pytest.mark.parametrize(
    ("grids", "verdict"),
    [([40], "not judged"), (["20x20", "40x80"], "not judged"), (["20x8", "40x8"], "pass")],
)
def test_an_order_needs_grids_that_refine_evenly(study, grids, verdict):
    plan = study.invent(grids=grids, backends=["tt-numpy"])
    assert [row["verdict"] for row in rows(study, plan, "orders")] == [verdict]


def test_results_of_other_settings_and_damaged_ones_are_holes(study):
    study.invent()
    plan = study.plan(tolerance=1e-6)
    (study.folder(plan, "inertia-gravity/upwind3/20/full-numpy") / "result.json").write_text("{")
    notes = [row["note"] for row in rows(study, plan, "runs")]
    other = "pending: it ran with another tolerance"
    assert notes[:2] == [other, other]
    assert "result.json: cannot be read" in notes[2]
    assert notes[3] == ""


def test_a_speedup_names_its_baseline_and_its_source(study):
    backends = ["tt-numba", "full-numba", "full-numpy"]
    plan = study.invent(grids=[40], probe_grids=[640], backends=backends)
    study.edit(plan, "inertia-gravity/upwind3/40/full-numpy", lambda run: run.update(seconds=1.6))
    found = {
        (row["baseline"], row["source"]): row["speedup"] for row in rows(study, plan, "speedup")
    }
    assert found == pytest.approx(
        {
            ("full-numba", "whole runs"): 4,
            ("full-numpy", "whole runs"): 100,
            ("full-numba", "probes"): 64,
            ("full-numpy", "probes"): 64,
        }
    )


@pytest.mark.parametrize(
    ("share", "seconds", "scaling"),
    [(1, 2, "none, baseline ×50.00"), (0.25, 8, "×4.00, baseline ×50.00")],
)
def test_probes_are_scaled_to_the_whole_run_by_model_time(study, share, seconds, scaling):
    plan = study.invent(grids=None, probe_grids=[640])
    end, label = plan.cases[0].end_time, "inertia-gravity/upwind3/640/{}-numpy/probe"
    study.edit(plan, label.format("tt"), lambda run: run.update(seconds=2, time=share * end))
    study.edit(plan, label.format("full"), lambda run: run.update(seconds=4, time=end / 50))
    table = all_tables(study.findings(plan))["speedup"]
    (row,) = table.rows
    found = [row[key] for key in ("scaled_seconds", "baseline_scaled_seconds", "speedup")]
    assert found == pytest.approx([seconds, 200, 200 / seconds])
    assert row["scaling"] == scaling
    assert not any("per_step" in column.key for column in table.shown_columns)


def test_an_order_across_integrators_is_flagged_and_not_judged(study):
    plan = study.invent(**SERIES)
    for grid in (20, 40):
        label = f"inertia-gravity/upwind3/{grid}/tt-numpy"
        study.edit(plan, label, lambda record: record.update(integrator="ssp-rk3"))
    flag = "the order mixes integrators: ssp-rk3 on grid 40, rk5 on grid 80"
    assert [row["note"] for row in rows(study, plan, "convergence")] == ["", "", flag] * 3
    (row,) = rows(study, plan, "orders")
    assert (row["verdict"], row["note"]) == ("not judged", flag)


def test_a_speedup_across_integrators_is_flagged(study):
    plan = study.invent(grids=[80])
    study.edit(plan, FINEST, lambda record: record.update(integrator="ssp-rk3"))
    (row,) = rows(study, plan, "speedup")
    assert (row["note"], row["scaling"]) == ("integrators differ: ssp-rk3 against rk5", "none")


@pytest.mark.parametrize(
    ("provenance", "note"),
    [
        ({"host": "node2"}, ""),
        ({"cpu": "Other CPU"}, "hardware differs: Other CPU against Some CPU"),
        ({"gpu": {"model": "Some GPU"}}, "hardware differs: Some GPU against Some CPU"),
        ({"threads": 4}, "threads differ: 4 against 1"),
    ],
)
def test_a_speedup_is_flagged_unless_like_for_like(study, provenance, note):
    plan = study.invent(grids=[80])
    study.edit(plan, FINEST, lambda record: record["provenance"].update(provenance))
    assert [row["note"] for row in rows(study, plan, "speedup")] == [note]


def test_a_failed_baseline_leaves_a_hole_with_its_reason(study):
    plan = study.invent(grids=[80])
    study.fail(plan, "inertia-gravity/upwind3/80/full-numpy", "out of memory")
    (row,) = rows(study, plan, "speedup")
    assert (row["speedup"], row["note"]) == (None, "baseline failed: out of memory")


@pytest.mark.parametrize("table", ["orders", "convergence", "speedup", "runs"])
def test_rank_caps_and_switches_show_in_every_table(study, table):
    plan = study.invent(backends=["tt-numba", "auto", "full-numba"], max_rank=3)
    switch = {"step": 12, "time": 60.0}
    prefix = "inertia-gravity/upwind3/20"
    study.edit(plan, f"{prefix}/tt-numba", lambda record: record.update(rank_limited=True))
    study.edit(plan, f"{prefix}/auto", lambda record: record.update(switched_to_full=switch))
    notes = {row["backend"]: row["note"] for row in rows(study, plan, table) if row["note"]}
    assert notes.keys() == {"tt-numba", "auto"}
    assert "rank cap of 3 limits accuracy" in notes["tt-numba"]
    assert "moved to the full grid at step 12" in notes["auto"]


def test_a_probe_that_skipped_still_water_is_flagged(study):
    plan = study.invent(grids=None, probe_grids=[640])
    assert not any("skipped" in row["note"] for row in rows(study, plan, "speedup"))
    work = {"rate_evaluations": 14, "rate_cells": 14 * 640**2 // 4, "time": 1.0}
    study.edit(plan, "inertia-gravity/upwind3/640/full-numpy/probe", lambda run: run.update(work))
    (row,) = rows(study, plan, "speedup")
    assert "baseline probe skipped still water: it computed 25% of the cells" in row["note"]
