"""A case that starts from an exported run, or from a level that is missing on land."""

import numpy as np
import pytest
import xarray as xr

import ttswe
from ttswe.errors import InputError
from ttswe.results.export import export

BAY = {"domain": "{x: [0, 5000], y: [0, 4000]}", "depth": "10 - 0.004 * x + 3 * sin(y / 500)"}
HUMP = "{eta: 2 * exp(-((x - 1500)^2 + (y - 2000)^2) / 500^2), u: 0.2}"
GLOBE = {
    "domain": "sphere",
    "boundaries": None,
    "depth": "2000 - 2500 * exp(-(distance(0, 20) / 2e6)^2)",
    "initial": "{eta: 'exp(-(distance(300, 0) / 2e6)^2)'}",
    "end_time": "2 h",
}
READ_BACK = "{{{}}}".format(
    ", ".join(
        f"{n}: {{file: first.nc, variable: {n}, select: {{time: -1}}}}" for n in ("eta", "u", "v")
    )
)


@pytest.fixture
def go_on(load, tmp_path):
    """Returns the last frame of a run, and the whole of a second run that starts from it."""

    def go_on(keys, grid, next_grid=None, **changes):
        ttswe.solve(load(**keys), grid=grid, backend="full-numpy", out=tmp_path / "first")
        export(tmp_path / "first", tmp_path / "first.nc")
        case = load(**keys | {"initial": READ_BACK} | changes)
        second = ttswe.solve(case, grid=next_grid or grid, backend="full-numpy").to_xarray()
        with ttswe.open_run(tmp_path / "first") as first:
            return first.isel(time=-1).load(), second

    return go_on


@pytest.mark.parametrize(
    ("keys", "grid", "changes"),
    [
        (BAY | {"initial": HUMP, "end_time": 400}, 25, {}),
        (BAY | {"initial": HUMP}, 25, {"depth": "{file: first.nc, variable: depth}"}),
        (BAY | {"initial": HUMP, "equations": "linear"}, 25, {}),
        (BAY | {"initial": HUMP, "origin": "{lon: 8, lat: 54}"}, (25, 1), {}),
        ({"initial": HUMP, "crs": "EPSG:32610", "domain": BAY["domain"]}, 15, {}),
        (GLOBE, 24, {}),
    ],
    ids=["flooded", "with its bed", "linear", "one row", "on a map", "globe"],
)
def test_a_state_read_back_on_its_grid_is_the_same_state(go_on, keys, grid, changes):
    first, second = go_on(keys, grid, **changes)
    for name in {"h", "hu", "hv", "eta", "u", "v"} & set(first):
        np.testing.assert_allclose(second[name][0], first[name], rtol=1e-12, atol=1e-10)


@pytest.mark.parametrize("next_grid", [25, 60, 10])
def test_a_bay_at_rest_stays_at_rest_and_its_land_dry(go_on, next_grid):
    _, second = go_on(BAY, 25, next_grid)
    assert max(abs(second.hu).max(), abs(second.hv).max()) < 1e-9
    assert (second.h.where(second.depth < 0, 0) < 1e-9).all()


def test_a_missing_level_is_dry_on_land_and_needs_a_meaning_at_sea(load, tmp_path):
    x, y = np.arange(50, 4000, 100.0), np.arange(50, 3000, 100.0)
    axes = {"x": ("x", x, {"units": "m"}), "y": ("y", y, {"units": "m"})}
    level = np.where(x < 2000, 1.0, np.nan) + 0 * y[:, None]
    xr.Dataset({"zos": (("y", "x"), level)}, axes).to_netcdf(tmp_path / "sea.nc")

    def thickness_inland(ground, keys=""):
        case = load(
            depth=f"'where(x < 1900, 5, where(x < 2500, -3, {-ground}))'",  # behind a dike
            initial=f"{{eta: {{file: sea.nc, {keys}}}}}",
        )
        run = ttswe.solve(case, grid=20, backend="full-numpy", max_steps=1).to_xarray()
        assert run.h[0, 0, 0] == pytest.approx(6)
        return run.h[0, 0, -1]

    assert thickness_inland(0.5) == 0
    assert thickness_inland(-2, "missing: dry") == 0
    assert thickness_inland(-2, "missing: nearest") == pytest.approx(3)
    with pytest.raises(InputError, match=r"below the datum.*missing: dry"):
        thickness_inland(-2)
