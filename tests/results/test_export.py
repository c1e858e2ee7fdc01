"""What the fields of an export mean beside a shore, and that every release's runs export."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ttswe
from ttswe.results.export import export

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture
def exported(tmp_path):
    def load(folder=tmp_path, **options):
        export(folder, tmp_path / "plain.nc", **options)
        return xr.load_dataset(tmp_path / "plain.nc", decode_times=False, decode_timedelta=False)

    return load


@pytest.mark.parametrize("equations", ["linear", "nonlinear"])
@pytest.mark.parametrize("coarsen", [1, 4, 7])
def test_only_water_has_a_level_and_a_velocity(flooded_beach, exported, equations, coarsen):
    flooded_beach(equations)
    plain = exported(coarsen=coarsen, time=10 / 3).isel(time=0)
    level = 0.1 * np.sin(np.pi / 3)
    shore = 60 if equations == "linear" else 68  # the face of the last wet cell
    is_wet = (plain.x_bounds[:, 0] < shore).broadcast_like(plain.eta)
    assert is_wet.any() and not is_wet.all()
    for name, value in (("eta", level), ("u", 2), ("v", 0)):
        np.testing.assert_allclose(plain[name], np.where(is_wet, value, np.nan), atol=1e-12)
        assert plain[name].dtype == float and np.isnan(plain[name].encoding["_FillValue"])
    assert plain.depth.notnull().all()


def test_a_blocks_velocity_is_its_transport_over_its_thickness(staged, pond, exported):
    case = pond(equations="nonlinear", depth=lambda x, y: np.where(x < 5000, 1.0, 3.0))
    staged(case, (2, 1), [0, 1], lambda x, y, t: (0, np.where(x < 5000, 4, 0), 0))
    assert exported(coarsen=2).u.values.ravel() == pytest.approx([1, 1])


def test_cell_methods_say_what_a_cell_holds(flooded_beach, exported):
    flooded_beach()
    fine, coarse = exported(), exported(coarsen=2)
    expected = {
        "depth": ("area: mean", "area: mean"),
        "h": ("area: mean", "area: mean"),
        "eta": ("area: mean", "area: mean (over wet cells)"),
        "u": ("area: mean (weighted by thickness)",) * 2,
        "eta_max": ("area: mean time: maximum", "time: maximum area: maximum"),
        "speed_max": ("area: mean time: maximum", "time: maximum area: maximum"),
        "arrival_time": ("area: point", "area: minimum"),
    }
    assert {k: (fine[k].cell_methods, coarse[k].cell_methods) for k in expected} == expected


def test_a_cut_cell_counts_in_the_extremes_of_both_its_blocks(flooded_beach, exported):
    run, _ = flooded_beach()
    plain = exported(coarsen=7, fields=["arrival_time"])  # 8 blocks of 6.25 cells
    assert set(plain.data_vars) == {"arrival_time", "x_bounds", "y_bounds"}
    quarters = run.arrival_time.values[0].repeat(4).reshape(8, 25)
    np.testing.assert_array_equal(plain.arrival_time[0], np.fmin.reduce(quarters, axis=1))


@pytest.mark.parametrize(
    "path", sorted(SAMPLES.rglob("solution.nc")), ids=lambda path: str(path.relative_to(SAMPLES))
)
def test_every_stored_sample_exports_whole(exported, path):
    run, plain = ttswe.open_run(path), exported(path)
    for name in (*run.data_vars, "time", *run.depth.dims):
        np.testing.assert_allclose(plain[name], run[name], rtol=1e-13, atol=1e-13)
    names = ("eastward_sea_water_velocity", "northward_sea_water_velocity")
    if "x" in run.dims:
        names = ("sea_water_x_velocity", "sea_water_y_velocity")
    assert (plain.u.standard_name, plain.v.standard_name, plain.u.units) == (*names, "m s-1")
