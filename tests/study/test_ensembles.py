"""Small ensembles that really run: their outcomes, statistics, kernels and workflow."""

import csv
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import ttswe
from ttswe.backends import numba_engine
from ttswe.backends.llvm_source import source
from ttswe.results.gauge_summary import summarise_gauges
from ttswe.run.observers.gauges import GaugeSeries
from ttswe.study.analysis.ensemble import Moments, finest_ensemble
from ttswe.study.drawing import member_charts
from ttswe.study.drawing.ensemble_pictures import envelopes_figure, spread_figure
from ttswe.study.planning import layout

RELEASED_STUDY = Path(__file__).parents[1] / "samples" / "v1-study"
BASIN = """
equations: linear
domain: {x: [0, length], y: [0, 1e5]}
boundaries: wall
end_time: 10 min
depth: 100
parameters: {height: 1, length: 1e5}
initial: {eta: height * cos(pi * x / length)}
gauges: {west: [1e4, 5e4]}
"""
SMALL = {"cases": "basin.yaml", "grids": 8, "backends": "full-numpy"}


def solve_all(plan, leaving=0):
    for each in plan.configurations[leaving:]:
        parameters = dict(each.member.parameters)
        ttswe.solve(
            each.case.spec, parameters=parameters, out=plan.folder(each), **vars(each.settings)
        )


def test_moments_agree_with_numpy_far_from_zero_and_with_gaps():
    random = np.random.default_rng(0)
    values, weights = 1e6 + random.normal(size=(20, 50)), random.integers(1, 4, 20)
    values[random.random(values.shape) < 0.3] = np.nan
    moments = Moments((51,))
    for member, weight in zip(values, weights, strict=True):
        moments.add(np.append(member, np.nan), weight)
    every = values.repeat(weights, axis=0)
    found = moments.mean, moments.spread, moments.least, moments.greatest
    for own, statistic in zip(found, (np.nanmean, np.nanstd, np.nanmin, np.nanmax), strict=True):
        np.testing.assert_allclose(own, [*statistic(every, axis=0), np.nan], rtol=0, atol=1e-8)


def test_peaks_and_arrivals_in_water_and_on_land():
    eta = {"ebb": [1, 1, 0, 3], "calm": [0, 0.1, 0, 0], "beach": [2, 2, 2.5, 2], "hill": 4 * [9]}
    values = np.array(list(eta.values()), dtype=float).T[..., None]
    wet = np.array([[1, 1, 1, 1], [1, 1, 1, 1], [0, 0, 1, 0], [0, 0, 0, 0]], dtype=bool).T
    assert summarise_gauges(GaugeSeries(eta, 10.0 * np.arange(4), values, wet), 0.25) == {
        "ebb": {"peak": 3, "arrival": 12.5},
        "calm": {"peak": 0.1, "arrival": None},
        "beach": {"peak": 2.5, "arrival": 20},
        "hill": {"peak": None, "arrival": None},
    }


def test_the_figures_hold_the_ensembles_numbers_and_count_its_holes(study):
    """The equations are linear, so each member is the member of height 1, times its height."""
    Path("basin.yaml").write_text(BASIN)
    Path("design.csv").write_text("height\n9\n1\n4\n1\n")
    plan = study.plan(**SMALL, samples="design.csv")
    solve_all(plan, leaving=1)
    findings = study.findings(plan)
    with ttswe.open_run(findings.outcomes[1].folder) as unit:
        last, series = unit.eta[-1].values, unit.gauge_eta.values[:, 0]

    maps = spread_figure(finest_ensemble(findings.outcomes))
    mean, spread = (axes.images[0].get_array() for axes in maps.axes)
    np.testing.assert_allclose(mean, 2 * last, atol=1e-9)
    np.testing.assert_allclose(spread, np.std([1, 4, 1]) * abs(last), atol=1e-9)

    envelopes = envelopes_figure(finest_ensemble(findings.outcomes))
    (axes,) = envelopes.axes
    assert axes.lines[0].get_ydata()[[0, -1]] == pytest.approx(2 * series[[0, -1]])
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx((series.min(), 4 * series.max()))

    outcomes = member_charts.outcomes(layout.planned_figures(plan)[0], plan, findings.series)
    points = outcomes.axes[0].lines[0].get_xydata()[:2]
    np.testing.assert_allclose(points, [[1, series.max()], [4, 4 * series.max()]])
    for figure in (maps, envelopes, outcomes):
        assert "3 of 4 members; 1 missing" in figure.get_suptitle()


def test_maps_count_members_on_another_domain_as_missing(study):
    Path("basin.yaml").write_text(BASIN)
    solve_all(plan := study.plan(**SMALL, parameters={"length": [1e5, 1.01e5]}))
    title = spread_figure(finest_ensemble(study.findings(plan).outcomes)).get_suptitle()
    assert "1 of 2 members; 1 missing (1 on another domain)" in title


def test_error_and_rank_are_drawn_against_the_tolerance(study):
    sweep = {"cases": "hump", "grids": 64, "parameters": {"end_time": "2 h"}}
    solve_all(plan := study.plan(**sweep, tolerance=[1e-2, 1e-9]))
    figure = member_charts.tolerance(plan, study.findings(plan).series)
    (tolerances, errors), (_, ranks) = (axes.lines[0].get_data() for axes in figure.axes)
    assert list(tolerances) == [1e-9, 1e-2]
    assert errors[0] < 1e-3 * errors[1] and ranks[0] > ranks[1]
    assert "2 of 2 members; none missing" in figure.get_suptitle()


EVERY_TERM = """
equations: nonlinear
domain: {x: [0, 1e5], y: [0, 1e5]}
boundaries: {west: {eta: tide * sin(t / 500)}, east: wall, y: wall}
end_time: 100
parameters: {height: 0.1, tide: 0.1, relief: 5, wind: 0.1, beta: 1e-11, low: 100}
depth: 100 + relief * cos(pi * y / 1e5)
coriolis: 1e-4 + beta * y
drag: 1e-5
manning: 0.02
viscosity: 10
wind_stress: {x: wind * cos(pi * y / 1e5)}
air_pressure: low * cos(pi * x / 1e5)
initial: {eta: height * cos(pi * x / 1e5)}
"""


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    """The sources of the kernels of a run. They are the keys of their cache."""
    used, address = set(), numba_engine.kernel_address
    monkeypatch.setattr(
        numba_engine, "kernel_address", lambda *kernel: used.add(kernel) or address(*kernel)
    )

    def of(text=EVERY_TERM, backend="full-numba", **parameters):
        (path := tmp_path / "case.yaml").write_text(text)
        used.clear()
        ttswe.solve(
            path, parameters=parameters, grid=24, scheme="upwind3", backend=backend, max_steps=1
        )
        assert used
        return {source(*kernel) for kernel in used}

    return of


@pytest.mark.parametrize("backend", ["full-numba", "tt-numba"])
def test_a_new_value_compiles_nothing(kernels, backend):
    usual = kernels(backend=backend)
    inside = {"height": -0.3, "tide": 1, "relief": 1, "wind": 1, "beta": 2e-11, "low": 1}
    keys = {"gravity": 1, "drag": 1e-3, "manning": 0.03, "viscosity": 1, "end_time": 77}
    zeros = {"height": 0, "tide": 0, "drag": 0, "wind": 0}
    for values in (inside, keys, zeros):
        assert kernels(backend=backend, **values) <= usual, values


def test_a_new_value_in_a_moving_storm_compiles_nothing(kernels):
    text = EVERY_TERM.replace("cos(pi * x / 1e5)\ni", "exp(-hypot(x - 9 * t, y - track) / 4e4)\ni")
    text = text.replace("low: 100", "low: 100, track: 3e4")
    usual = kernels(text)
    assert usual != kernels()
    for values in ({"low": 1, "track": 5e4}, {"low": -7, "track": 0}):
        assert kernels(text, **values) <= usual, values


@pytest.mark.parametrize(
    ("name", "term"),
    [
        ("viscosity", "viscosity: 10"),
        ("manning", "manning: 0.02"),
        ("relief", " + relief * cos(pi * y / 1e5)"),
        ("beta", " + beta * y"),
    ],
)
def test_a_zero_that_removes_a_term_takes_the_kernels_of_a_case_without_it(kernels, name, term):
    assert kernels(**{name: 0}) == kernels(EVERY_TERM.replace(term, ""))


def test_a_released_study_repeats_nothing_and_takes_members_with_its_own_rules(study):
    shutil.copytree(RELEASED_STUDY, ".", dirs_exist_ok=True)
    before = study.modified("**/*", "stored/runs")
    Path("design.csv").write_text("width,height\n2e4,1\n2e4,pi/4\n")
    sweep = Path("config/config.yaml").read_text()
    assert "2 of 2 runs done" in study.snakemake("--cores", "1")

    Path("config/config.yaml").write_text(sweep.replace("tt-numpy, ", "") + "samples: design.csv")
    assert "2 of 2 runs done" in study.snakemake("--profile", "profiles/local")
    assert before.items() < study.modified("**/*", "stored/runs").items()
    with Path("stored/tables/members.csv").open() as file:
        assert [float(row["height"]) for row in csv.DictReader(file)] == [1, np.pi / 4]
    page = Path("stored/report.html").read_text()
    assert 'id="members"' in page and "mean and spread" in page

    Path("design.csv").write_text("height,width\n3,2e4\npi/4,2e4\n1,20000\n")
    (job,) = re.findall(r"^Job \d+: (\S+/.+)$", study.snakemake("-n"), re.M)
    assert job.startswith("basin/height-3_width-20000_")
