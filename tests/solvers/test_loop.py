"""Steps, output times, failures and the move from TT to the full grid."""

import numpy as np
import pytest

import ttswe
from ttswe.backends.engine import Engine
from ttswe.numerics.runge_kutta import METHODS
from ttswe.numerics.stencils import central_difference, dissipation
from ttswe.problem.builtin import CASES
from ttswe.results.record import read_failure, read_result
from ttswe.run.planning import array_memory

every_format = pytest.mark.parametrize(
    "form",
    [
        {"backend": "full-numba"},
        {"backend": "tt-numba"},
        {"backend": "tt-numba", "method": "paper"},
    ],
    ids=["full", "tt", "paper"],
)


def failure(case, folder, **options):
    with pytest.raises(ttswe.RunError, match=r"stopped at step \d+, t = [\d.e+]+ s: ") as caught:
        ttswe.solve(case, out=folder, **options)
    assert read_failure(folder) == {
        "format_version": 1,
        "kind": "numerical",
        "message": str(caught.value),
    }
    assert {file.name for file in folder.iterdir()} <= {"failure.json", "checkpoint"}
    return str(caught.value)


@every_format
@pytest.mark.parametrize("scheme", ["upwind3", "weno5"])
def test_a_blow_up_says_when_and_why(pond, tmp_path, form, scheme):
    message = failure(pond(end_time=1e5), tmp_path, grid=12, scheme=scheme, courant=4, **form)
    assert "blew up" in message and "shorter time step" in message


@every_format
def test_an_unstable_nonlinear_run_stops(pond, tmp_path, form):
    case = pond(equations="nonlinear", end_time=1e5)
    assert "shorter" in failure(case, tmp_path, grid=12, time_step=400, **form)


@every_format
def test_overflow_within_one_step_is_a_blow_up(pond, tmp_path, form):
    assert "blew up" in failure(pond(end_time=1e200), tmp_path, grid=12, time_step=1e199, **form)


@every_format
def test_drying_says_when_and_why(pond, tmp_path, form):
    if form.get("backend", "tt").startswith("full"):
        form = form | {"integrator": "rk5"}  # any other goes on, and dries
    draining = pond(
        equations="nonlinear", initial=lambda x, y: (0, 0, 0), source=lambda *_: (-0.105, 0, 0)
    )
    message = failure(draining, tmp_path, grid=8, time_step=10, **form)
    assert "the thickness h reached zero" in message
    assert "t = 100 s" in message or "t = 90 s" in message  # it is dry at 95 s


@pytest.mark.parametrize("backend", ["tt-numba", "full-numba"])
def test_a_small_dry_patch_is_noticed(pond, gaussian, tmp_path, backend):
    case = pond(
        equations="nonlinear",
        end_time=20,
        source=lambda x, y, t: (-8 * gaussian(x, y, 8111, 1777, 100), 0, 0),
    )
    assert "h reached zero" in failure(case, tmp_path, grid=100, backend=backend, integrator="rk5")


def test_a_hump_too_narrow_for_the_survey_is_no_blow_up(pond, gaussian):
    case = pond(initial=lambda x, y: (gaussian(x, y, 5019, 5019, 4), 0, 0))
    result = ttswe.solve(case, grid=(400, 400), backend="full-numba", max_steps=2)
    assert result.history["energy"][-1] > 0


@pytest.mark.parametrize("backend", ["tt-numba", "full-numba"])
def test_a_pulse_that_enters_late_is_no_blow_up(pond, backend):
    def pulse(x, y, t):
        eta = np.exp(-(((x / 10 - t + 450) / 15) ** 2))
        return eta, eta, 0

    channel = {"domain": {"x": (0, 1000), "y": (0, 200)}, "boundaries": {"x": "exact", "y": "wall"}}
    case = pond(initial=None, exact=pulse, end_time=1000, output_every=500, **channel)
    eta = ttswe.solve(case, grid=40, backend=backend).to_xarray().eta
    np.testing.assert_allclose(eta.max(["x", "y"]), [0, 1, 0], atol=0.02)


@pytest.mark.parametrize("order", [3, 5])
@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_the_stated_courant_limit_is_that_of_von_neumann_analysis(method, order):
    line = [np.exp(1j * k * np.linspace(0, np.pi, 65)) for k in range(-3, 4)]
    turning, damping = central_difference(line, order).imag, dissipation(line, order).real
    rates = 1j * np.hypot.outer(turning, turning) - np.add.outer(damping, damping)

    def growth(courant):
        states = [np.ones_like(rates)]
        for row in method.rows:
            states.append(1 + courant * rates * np.tensordot(row, states, 1))
        return np.abs(states[-1]).max()

    limit = method.stable_courant[order]
    assert growth(limit) <= 1 + 1e-12 < growth(limit + 0.01)


@pytest.mark.parametrize(
    ("changes", "time_step", "cause"),
    [({}, 95, "Courant number of 0.95"), ({"viscosity": 1e4}, 30, "viscosity"), ({}, 90, None)],
)
def test_an_unstable_step_is_warned_of(pond, changes, time_step, cause):
    options = {"scheme": "upwind3", "backend": "full-numpy", "grid": 10, "max_steps": 1}
    warnings = ttswe.solve(pond(**changes), time_step=time_step, **options).warnings
    assert [cause in warning for warning in warnings] == ([True] if cause else [])


@pytest.mark.parametrize("term", [{"viscosity": 1e5}, {"drag": 1}, {"coriolis": 1}])
def test_the_default_step_is_stable_for_stiff_terms(pond, term):
    result = ttswe.solve(pond(**term), grid=10, backend="full-numpy")
    assert not result.warnings and result.history["energy"][-1] < result.history["energy"][0]


@pytest.mark.parametrize(("time_step", "steps"), [(7, 43), (10, 30), (300 / 13, 13), ("1 min", 5)])
def test_a_fixed_step_lands_on_the_end(pond, time_step, steps):
    result = ttswe.solve(pond(), grid=8, backend="full-numpy", time_step=time_step)
    assert (result.steps, result.time, result.status) == (steps, 300, "ok")


@pytest.mark.parametrize("time_step", ["auto", 70])
def test_frames_are_at_exactly_the_times_asked_for(pond, time_step):
    case = pond(depth=13, end_time=3700, output_every=300)
    dataset = ttswe.solve(case, grid=8, backend="full-numpy", time_step=time_step).to_xarray()
    assert dataset.time.values.tolist() == [*range(0, 3700, 300), 3700]


def test_a_probe_is_measured_at_the_time_that_it_reached():
    result = ttswe.solve("kelvin", grid=40, time_step=100, max_steps=3)
    assert (result.status, result.steps, result.time) == ("probe", 3, pytest.approx(300))
    assert result.errors["eta"].l2 < 1e-5


@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.parametrize(("cap", "limited"), [(4, True), (40, False)])
def test_a_rank_cap_that_costs_accuracy_is_reported(method, cap, limited):
    result = ttswe.solve("hump", grid=40, method=method, max_rank=cap)
    assert result.max_rank <= cap and result.rank_limited is limited
    assert any("rank cap" in warning for warning in result.warnings) is limited


@pytest.mark.parametrize("equations", ["linear", "nonlinear"])
def test_auto_moves_to_the_full_grid(pond, race_lost_at, last_frame, tmp_path, equations):
    race_lost_at(3)
    case, options = pond(equations=equations, output_every=20), {"grid": 24, "time_step": 10}
    result = ttswe.solve(case, backend="auto", tolerance=1e-11, out=tmp_path, **options)
    assert read_result(tmp_path)["switched_to_full"] == {"step": 3, "time": pytest.approx(30)}
    assert result.history["rank"][0] > 0 and result.history["rank"][-1] is None
    full = ttswe.solve(case, backend="full-numba", **options).to_xarray()
    for name in result.fields:  # frames of both formats
        np.testing.assert_allclose(result.to_xarray()[name], full[name], rtol=0, atol=1e-8)


def test_auto_stays_in_tt_while_it_is_ahead(race_lost_at):
    race_lost_at(None)
    result = ttswe.solve("hump", grid=24, backend="auto")
    assert (result.switched_to_full, result.slower_than_full, result.warnings) == (None, False, [])


def test_a_tt_run_that_has_become_slower_says_so(race_lost_at):
    race_lost_at(2)
    result = ttswe.solve("hump", grid=24, backend="tt-numba")
    assert result.slower_than_full and result.switched_to_full is None
    assert "slower than the full grid at step 2" in result.warnings[0]


def test_auto_stays_in_tt_when_the_full_grid_does_not_fit(race_lost_at, monkeypatch):
    race_lost_at(2)
    room = array_memory(CASES["kelvin"], (400, 400), "full") - 1
    monkeypatch.setattr(Engine, "free_memory", lambda self: room)
    result = ttswe.solve("kelvin", grid=400, backend="auto", max_steps=4)
    assert result.switched_to_full is None and result.history["rank"][-1] > 0
    assert "GB is free" in result.warnings[0]


def test_a_full_grid_that_cannot_fit_is_refused_at_once(tmp_path):
    with pytest.raises(ttswe.InputError, match=r"needs about .* GB .* Use the backend tt-numba"):
        ttswe.solve("kelvin", grid=1_000_000, backend="full-numba", out=tmp_path)
    assert read_failure(tmp_path)["kind"] == "memory"


def test_data_of_no_low_rank_stops_tt_but_not_auto(pond, monkeypatch):
    monkeypatch.setattr("ttswe.problem.discrete.data._ATTEMPTS", [(1e-10, 4)])
    case = pond(initial=lambda x, y: (0.01 * np.sin(x * y / 1e6), 0, 0))
    with pytest.raises(ttswe.InputError, match=r"has no low rank .* use a full-grid backend"):
        ttswe.solve(case, grid=24)
    assert ttswe.solve(case, grid=24, backend="auto").switched_to_full == {"step": 0, "time": 0}


def test_auto_starts_on_the_full_grid_if_its_warm_up_is_hopeless(race_lost_at):
    race_lost_at(0)
    auto, full = (ttswe.solve("kelvin", grid=20, backend=b) for b in ("auto", "full-numba"))
    assert auto.switched_to_full == {"step": 0, "time": 0} and auto.slower_than_full
    assert auto.errors["eta"].l2 == pytest.approx(full.errors["eta"].l2, rel=1e-9)


def test_auto_starts_a_bore_of_high_rank_from_the_unrounded_state(pond, monkeypatch, last_frame):
    monkeypatch.setattr("ttswe.run.loop.warm_up", lambda *_: 1.0)
    monkeypatch.setattr("ttswe.run.loop.working_time", lambda seconds, _: seconds)
    case = pond(
        equations="nonlinear",
        end_time=1e7,  # so long that one slow step alone would be no reason to leave TT
        initial=lambda x, y: (np.where(np.hypot(x - 5e3, y - 5e3) < 2e3, 1.0, 0.0), 0, 0),
    )
    auto, full = (
        ttswe.solve(case, grid=32, backend=b, max_steps=3) for b in ("auto", "full-numba")
    )
    assert auto.switched_to_full["step"] == 0
    np.testing.assert_array_equal(last_frame(auto), last_frame(full))
