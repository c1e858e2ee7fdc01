"""Maps of maxima, and what holds for them and the gauges alike."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ttswe
from ttswe.backends.engine import Engine
from ttswe.results.export import export

SAMPLES = Path(__file__).parents[1] / "samples"
RECORDED = {"gauges": {"a": (3130, 5700), "ø": (1e4, 0)}, "gauge_every": 7, "maxima": True}
SMALL = {"grid": 12, "time_step": 20}


@pytest.mark.parametrize(("steps_a_period", "share"), [(7, 0.03), (10, 0.01), (20, 0.001)])
def test_a_peak_between_steps_is_found(pond, staged, steps_a_period, share):
    def wave(x, y, t):
        return (np.sin(2 * np.pi * (t / steps_a_period - x / 1e4)),) * 2 + (0,)

    run, _ = staged(pond(maxima=True), (200, 1), range(steps_a_period + 1), wave)
    assert abs(run.eta_max - 1).max() < share and abs(run.speed_max - 1).max() < 2 * share


@pytest.mark.parametrize("times", [[0, 1, 3], [0, 0.2, 1.5, 3], [0, 0.1, 0.6, 2, 2.1, 3]])
def test_peaks_in_the_first_and_last_of_uneven_steps(pond, staged, times):
    def crest(x, y, t):
        return -((t - 3e-4 * x) ** 2), 1, 0

    run, _ = staged(pond(maxima=True), (60, 1), times, crest)
    np.testing.assert_allclose(run.eta_max, 0, atol=1e-12)


def test_a_bore_leaves_its_own_height(pond, staged):
    def bore(x, y, t):
        return 1.0 * (x < 2000 + 30 * t), 0, 0

    run, _ = staged(pond(maxima=True), (20, 1), range(0, 401, 20), bore)
    np.testing.assert_allclose(run.eta_max, 1)


@pytest.mark.parametrize(
    ("depth", "height", "threshold"), [(4000, 5, 0.01), (0.135, 0.02, 1.35e-4), (100, 1e-3, 1e-5)]
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_wave_arrives_when_it_passes_the_threshold(pond, staged, depth, height, threshold, sign):
    def ramp(x, y, t):
        return 0.003 + sign * threshold * t / x * 100, 0, 0

    case = pond(
        depth=depth, maxima=True, initial=lambda x, y: (height * np.cos(np.pi * x / 1e4), 0, 0)
    )
    run, _ = staged(case, (10, 1), range(0, 61, 12), ramp)
    assert run.arrival_time.threshold == pytest.approx(threshold)
    np.testing.assert_allclose(run.arrival_time[0], (run.x / 100).where(run.x < 6000))


def test_maxima_on_land(flooded_beach):
    run, _ = flooded_beach()
    line = run.isel(y=3)
    np.testing.assert_allclose(line.eta_max, np.where(line.x < 70, 0.1, np.nan), rtol=1e-4)
    np.testing.assert_allclose(line.speed_max, np.where(line.x < 70, 2, 0))
    ground = -line.depth.where((line.x > 60) & (line.x < 70))
    wetting = np.arcsin(ground / 0.1) * 10 / np.pi
    assert abs(line.arrival_time - wetting).max() < 10 / 21
    assert (line.arrival_time.isnull() == (line.x > 70)).all()


def test_the_linear_equations_land_has_no_maxima(flooded_beach):
    run, _ = flooded_beach("linear")
    for name in ("eta_max", "arrival_time"):
        assert (run[name].isnull() == (run.depth <= 0)).all()


@pytest.mark.parametrize("backend", ["tt-numpy", "full-numba", "auto"])
@pytest.mark.parametrize("equations", ["linear", "nonlinear"])
def test_every_backend_records_the_same(pond, race_lost_at, monkeypatch, backend, equations):
    case = pond(equations=equations, end_time=120, **RECORDED)
    expected = ttswe.solve(case, backend="full-numpy", **SMALL).to_xarray()
    race_lost_at(3)
    monkeypatch.setattr(Engine, "block_cells", 100)
    result = ttswe.solve(case, backend=backend, tolerance=1e-11, **SMALL)
    assert bool(result.switched_to_full) == (backend == "auto")
    xr.testing.assert_allclose(result.to_xarray(), expected, rtol=1e-5, atol=1e-7)


def test_recording_leaves_the_solution_alone(pond, last_frame):
    plain, recorded = (
        ttswe.solve(pond(**keys), grid=24, backend="tt-numpy") for keys in ({}, RECORDED)
    )
    np.testing.assert_array_equal(last_frame(recorded), last_frame(plain))


@pytest.mark.parametrize("backend", ["tt-numpy", "full-numpy", "auto"])
def test_a_resumed_run_has_the_same_bits(pond, interrupt, race_lost_at, tmp_path, backend):
    race_lost_at(4)
    case, options = pond(**RECORDED), SMALL | {"backend": backend}
    for step in (1, 3, 9):
        interrupt(case, tmp_path, step, **options)
        race_lost_at(4 - step)
    resumed = ttswe.solve(case, out=tmp_path, **options)
    race_lost_at(4)
    assert resumed.resumed == 3
    xr.testing.assert_identical(resumed.to_xarray(), ttswe.solve(case, **options).to_xarray())


@pytest.mark.parametrize(
    "change",
    [
        {"gauges": {"a": (3130, 5701), "ø": (1e4, 0)}},
        {"gauge_every": 8},
        {"maxima": False},
        {"gauges": {}, "gauge_every": None, "maxima": False},
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_checkpoint_of_other_recordings_is_set_aside(
    pond, interrupt, tmp_path, caplog, change, order
):
    first, second = [pond(**RECORDED), replace(pond(**RECORDED), **change)][::order]
    interrupt(first, tmp_path, 2, backend="full-numpy", **SMALL)
    assert not ttswe.solve(second, out=tmp_path, backend="full-numpy", **SMALL).resumed
    assert f"other settings ({', '.join(change)})" in caplog.text


def test_a_plain_checkpoint_stays_of_version_1(pond, interrupt, tmp_path):
    interrupt(pond(), tmp_path, 2, backend="full-numpy", **SMALL)
    with np.load(tmp_path / "checkpoint/state.npz") as archive:
        notes = json.loads(archive["notes"].item())
        assert sorted(archive) == ["notes", "values"]
    assert notes["format_version"] == 1 and "maxima" not in notes["identity"]


def test_the_stored_samples_read_and_resume(pond, tmp_path):
    """The checkpoint is from 100 s. What it had found stays, and the rest is as in a new run."""
    folder = shutil.copytree(SAMPLES / "v2-checkpoint-recorded", tmp_path / "run")
    result = ttswe.solve(pond(**RECORDED), out=folder, backend="full-numpy", **SMALL)
    assert result.resumed == 1
    resumed, stored = result.to_xarray(), ttswe.open_run(SAMPLES / "v1-recorded")
    unbroken = ttswe.solve(pond(**RECORDED), backend="full-numpy", **SMALL).to_xarray()
    between_steps = ["gauge_eta", "gauge_u", "gauge_v", "arrival_time", "eta_max"]
    xr.testing.assert_allclose(stored.drop_vars(between_steps), resumed.drop_vars(between_steps))
    # The maps lag by a step.
    arrivals = stored.arrival_time.where(stored.arrival_time < 80, unbroken.arrival_time)
    peaks = stored.eta_max.where(np.isclose(stored.eta_max, resumed.eta_max), unbroken.eta_max)
    xr.testing.assert_allclose(resumed, unbroken.assign(arrival_time=arrivals, eta_max=peaks))
    old, new = (
        np.loadtxt(each / "gauges.csv", delimiter=",", skiprows=1, usecols=(0, 2, 3, 4, 5, 6))
        for each in (SAMPLES / "v1-recorded", folder)
    )
    np.testing.assert_array_equal(old[:, :3], new[:, :3])
    on_a_step = old[:, 0] % SMALL["time_step"] == 0
    np.testing.assert_allclose(old[on_a_step], new[on_a_step], atol=1e-10)


def test_maps_that_cannot_fit_are_refused_before_the_run(pond):
    with pytest.raises(ttswe.InputError, match=r"maxima: .* even in TT.* gauges in place"):
        ttswe.solve(pond(maxima=True), grid=1_000_000, backend="tt-numpy")


def test_gauges_need_no_full_grid(pond):
    def wave(x, y):
        return np.sin(2 * np.pi * x / 1e4), 0, 0

    case = pond(initial=wave, gauges={"a": (2500, 1)})
    result = ttswe.solve(case, grid=100_000, backend="tt-numpy", max_steps=1, time_step=1e-3)
    np.testing.assert_allclose(result.to_xarray().gauge_eta, 1)


def test_an_export_keeps_the_gauges_and_each_blocks_extremes(flooded_beach, tmp_path):
    run, _ = flooded_beach()
    export(tmp_path, tmp_path / "plain.nc", coarsen=2, time=5)
    plain = xr.load_dataset(tmp_path / "plain.nc", decode_times=False, decode_timedelta=False)
    blocks = run.coarsen(x=2, y=2)
    for name, expected in (("eta_max", blocks.max()), ("arrival_time", blocks.min())):
        np.testing.assert_array_equal(plain[name], expected[name])
    for name in ("gauge", "gauge_time", "gauge_x", "gauge_eta", "gauge_wet"):
        np.testing.assert_array_equal(plain[name], run[name])
