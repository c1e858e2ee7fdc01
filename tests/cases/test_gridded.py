"""NetCDF fields as people have them. Each form of one bed must give the same depth."""

import numpy as np
import pytest
import xarray as xr

from ttswe.errors import InputError
from ttswe.problem.case import notes_on
from ttswe.problem.loading.cases import load_case

X, Y = np.linspace(0, 4000, 9), np.linspace(0, 3000, 5)
PROBES = np.linspace(0, 4000, 14)[:, None], np.linspace(0, 3000, 11)[None, :]
METRES_PER_DEGREE = 6_371_000 * np.pi / 180
FROM_FILE = "{file: bed.nc}"


def bed(x, y):
    """Bilinear, so that interpolation is exact, and different along x and y."""
    return 100 + x / 100 + y / 50 + x * y / 1e6


def clean():
    depth = xr.Variable(("y", "x"), bed(X[None, :], Y[:, None]), {"units": "m"})
    return xr.Dataset({"depth": depth}, {"x": X, "y": Y})


def renamed(data, name, factor=1, **attributes):
    return (data.depth * factor).drop_attrs().assign_attrs(attributes).to_dataset(name=name)


def packed(data):
    data.depth.encoding = {"dtype": "int16", "scale_factor": 0.125, "add_offset": 50.0}
    data.depth.encoding["_FillValue"] = -999
    return data


def with_hole(value):
    data = clean()
    data.depth.loc[{"x": 1000, "y": 750}] = value
    return data


def in_degrees(lon, lat):
    east = lon + X / (METRES_PER_DEGREE * np.cos(np.radians(lat)))
    data = clean().assign_coords(x=east, y=lat + Y / METRES_PER_DEGREE)
    return data.rename(x="lon", y="lat")


@pytest.fixture
def load_bed(tmp_path, load):
    def load_bed(data, depth=FROM_FILE, **changes):
        data.to_netcdf(tmp_path / "bed.nc")
        return load(depth=depth, **changes)

    return load_bed


FORMS = {
    "clean": lambda data: data,
    "x first": lambda data: data.transpose("x", "y"),
    "descending": lambda data: data.isel(x=slice(None, None, -1), y=slice(None, None, -1)),
    "uneven": lambda data: data.isel(x=[0, 1, 5, 8]),
    "packed": packed,
    "values in km": lambda data: renamed(data, "depth", 1e-3, units="Kilometres"),
    "coordinates in km": lambda data: data.assign_coords(x=("x", X / 1000, {"units": "km"})),
    "elevation": lambda data: renamed(data, "elevation", -1, units="meters"),
    "positive up": lambda data: renamed(data, "depth", -1, positive="up"),
    "unnamed and negative": lambda data: renamed(data, "z", -1),
    "unnamed and positive": lambda data: renamed(data, "Bathymetry"),
    "one time": lambda data: data.expand_dims(time=[0.0]),
    "other dimension names": lambda data: data.rename_dims(x="i", y="j"),
    "axis attribute": lambda data: data.rename(x="a").assign_coords(a=("a", X, {"axis": "X"})),
    "gaps outside the domain": lambda data: data.reindex(x=[-500, *X, 4500]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_depth(load_bed, form):
    case = load_bed(FORMS[form](clean()))
    np.testing.assert_allclose(case.depth(*PROBES), bed(*PROBES), rtol=1e-12)


@pytest.mark.parametrize(("in_file", "typed"), [(5, 5), (235, -125), (-125, 235), (179.99, 179.99)])
def test_degrees_go_on_the_tangent_plane(load_bed, in_file, typed):
    data = in_degrees(in_file, 60)
    if in_file == 179.99:
        data["lon"] = (data.lon + 180) % 360 - 180
    case = load_bed(data, origin=f"{{lon: {typed}, lat: 60}}")
    np.testing.assert_allclose(case.depth(*PROBES), bed(*PROBES), rtol=1e-9)


def test_the_default_domain_is_the_file_about_its_centre(load_bed):
    case = load_bed(in_degrees(5, 60), domain=None)
    assert case.domain["x"] == pytest.approx((-2000, 2000), rel=1e-3)
    assert case.domain["y"] == pytest.approx((-1500, 1500))
    assert case.depth(0.0, 0.0) == pytest.approx(bed(2000, 1500))


def test_a_global_file_has_no_seam(load_bed):
    lon, lat = np.arange(0.0, 361.0), np.arange(-5.0, 6.0)
    depth = 1000 + ((lon + 180) % 360 - 180) + 0 * lat[:, None]
    data = xr.Dataset({"depth": (("lat", "lon"), depth)}, {"lon": lon, "lat": lat})
    case = load_bed(data, origin="{lon: 0, lat: 0}", domain="{x: [-3e5, 3e5], y: [0, 1e5]}")
    x = np.linspace(-3e5, 3e5, 9)
    np.testing.assert_allclose(case.depth(x, 0.0), 1000 + x / METRES_PER_DEGREE)


def test_cell_centres_cover_their_cells(load_bed):
    case = load_bed(clean(), domain="{x: [-250, 4250], y: [0, 3000]}")
    assert case.depth(-250.0, 0.0) == bed(0, 0)


@pytest.mark.parametrize(
    ("data", "is_land"),
    [(with_hole(-5), True), (with_hole(0), True)]
    + [(data, False) for data in (packed(with_hole(np.nan)), with_hole(1e20), with_hole(9999))],
    ids=["land", "zero", "fill value", "huge", "undeclared fill value"],
)
def test_land_is_kept_a_gap_is_located_and_min_depth_floods_both(load_bed, data, is_land):
    if is_land:
        assert load_bed(data).depth(1000.0, 750.0) <= 0
    else:
        with pytest.raises(InputError, match=r"1 of 45 points.* x = 1000 m, y = 750 m.*min_depth"):
            load_bed(data)
    for keys in ({"min_depth": "10"}, {"depth": "{file: bed.nc, min_depth: 10}"}):
        depth = load_bed(data, **keys).depth(np.array([1000, 1250, 1500]), 750.0)
        assert depth == pytest.approx([10, (10 + bed(1500, 750)) / 2, bed(1500, 750)])


def test_other_fields_have_their_own_grids_and_units(load_bed, tmp_path):
    flow = renamed(clean(), "uo", units="cm s-1").isel(x=[0, 8]).expand_dims(time=2)
    (flow * xr.DataArray([0, 1], dims="time")).assign(
        uo=lambda data: data.uo.assign_attrs(units="cm s-1")
    ).to_netcdf(tmp_path / "flow.nc")
    case = load_bed(clean(), initial="{eta: depth / 50, u: {file: flow.nc, select: {time: -1}}}")
    eta, u, _ = case.initial(*PROBES)
    np.testing.assert_allclose([eta * 50, u * 100], [bed(*PROBES)] * 2)


def test_a_gap_in_an_initial_field_takes_the_nearest_value(load_bed):
    keys = {"depth": "100", "initial": "{eta: {file: bed.nc}}"}
    with pytest.raises(InputError, match=r"initial.eta: .*x = 1000 m, y = 750 m.*missing: nearest"):
        load_bed(with_hole(np.nan), **keys)
    eta = load_bed(with_hole(np.nan), min_depth="10", **keys).initial(1000.0, 750.0)[0]
    assert eta in (bed(500, 750), bed(1500, 750), bed(1000, 0), bed(1000, 1500))


def test_the_data_are_in_the_digest(load_bed):
    assert (
        notes_on(load_bed(clean())).digest
        == notes_on(load_bed(clean())).digest
        != notes_on(load_bed(with_hole(7))).digest
    )


MANUFACTURED = {"exact": "{eta: 0, u: 1, v: 0}", "source": "manufactured"}
REFUSED = {
    "absent.nc: no such file": (clean(), {"depth": "{file: absent.nc}"}),
    "cannot be read as NetCDF": (clean(), {"depth": "{file: basin.yaml}"}),
    r"Did you mean depth\?": (clean(), {"depth": "{file: bed.nc, variable: dept}"}),
    "Choose from depth, mask": (clean().assign(mask=clean().depth), {}),
    r"covers x: \[0, 2000\] m, but the domain has x: \[0, 4000\]": (clean().isel(x=range(5)), {}),
    "from the `origin` at lon 5": (in_degrees(5, 60), {}),
    "has no x coordinate": (clean().drop_vars("x"), {}),
    "curvilinear": (clean().assign_coords(x=range(9), y=range(5)), {"domain": None}),
    "rising or falling": (clean().isel(x=[0, 2, 1, 8]), {}),
    "is in 'fathoms'": (renamed(clean(), "depth", units="fathoms"), {}),
    "select: {time: 0}": (clean().expand_dims(time=3), {}),
    "has both signs.*positive: up": (renamed(with_hole(-5), "z"), {}),
    "has no water in the domain.*positive: up": (renamed(clean(), "depth", -1), {}),
    "gridded data do not have": (clean(), MANUFACTURED),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(load_bed, message):
    data, changes = REFUSED[message]
    with pytest.raises(InputError, match=rf"basin\.yaml: .*{message}"):
        load_bed(data, **changes)


def test_keys_overrule_the_file(load_bed):
    data = renamed(clean(), "depth", -1e-3, units="none", positive="down")
    case = load_bed(data, "{file: bed.nc, units: km, positive: up}")
    np.testing.assert_allclose(case.depth(*PROBES), bed(*PROBES))


def test_a_truncated_file_is_refused(tmp_path, case_file):
    path = tmp_path / "bed.nc"
    fine = clean().interp(x=np.linspace(0, 4000, 500))
    coordinates_first = xr.Dataset(coords=fine.coords).assign(depth=fine.depth)
    coordinates_first.to_netcdf(path, format="NETCDF3_CLASSIC")
    path.write_bytes(path.read_bytes()[:-1000])
    with pytest.raises(InputError, match="shorter than the data it declares"):
        load_case(case_file(depth=FROM_FILE, min_depth="10"))
