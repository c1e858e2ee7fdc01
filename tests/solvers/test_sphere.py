"""The equations on the sphere, and on regions of it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import eval_legendre

import ttswe
from ttswe.errors import InputError
from ttswe.numerics.reconstruction import SCHEMES
from ttswe.problem.builtin.globe import DAY, DEGREE, GRAVITY, solid_rotation
from ttswe.problem.case import WATER_DENSITY
from ttswe.problem.domain import EARTH_RADIUS
from ttswe.problem.loading.cases import load_case

BACKENDS = ["full-numba", "tt-numba"]
ALPHAS = {"0": 0.0, "pi/4": np.pi / 4, "pi/2": np.pi / 2}


def ocean(**changes):
    usual = {
        "equations": "linear",
        "domain": "sphere",
        "end_time": DAY / 4,
        "depth": 4000,
        "initial": lambda lon, lat: (0, 0, 0),
    }
    return ttswe.Case(**usual | changes)


def from_point(lon, lat, lon0, lat0):
    """The cosine of the angle."""
    north, north0 = lat * DEGREE, lat0 * DEGREE
    return np.sin(north) * np.sin(north0) + np.cos(north) * np.cos(north0) * np.cos(
        (lon - lon0) * DEGREE
    )


def mound(lon0, lat0, height=1.0):
    return lambda lon, lat: (height * np.exp(40 * (from_point(lon, lat, lon0, lat0) - 1)), 0, 0)


def mountains(lon, lat):
    return 4000 - 2500 * np.exp(8 * (from_point(lon, lat, 40, 70) - 1))


def continents(lon, lat):
    """Cliffs and shores everywhere, with land on the south pole and water on the north one."""
    hills = np.sin(5 * lon * DEGREE) * np.cos(lat * DEGREE) * np.sin(7 * lat * DEGREE)
    return np.where(lat < -70, -900, 4000 * np.tanh(5 * hills + 1.5))


def orders(case, grids, **options):
    coarse, fine = (ttswe.solve(case, grid=grid, **options).errors for grid in grids)
    return {name: np.log2(coarse[name].l2 / fine[name].l2) for name in fine}


def least_order(scheme):
    return 2.85 if scheme == "upwind3" else 4.5


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("case", [*ALPHAS, "lauter"])
def test_the_formal_order(case, scheme, backend):
    name, given = ("williamson-2", {"alpha": ALPHAS[case]}) if case in ALPHAS else (case, {})
    case = load_case(name, given | {"end_time": DAY / 4})
    found = orders(case, (64, 128), scheme=scheme, backend=backend)
    assert min(found.values()) >= least_order(scheme)


@pytest.mark.parametrize("backend", BACKENDS)
def test_it_beats_fv3_on_a_27th_of_the_cells(backend):
    result = ttswe.solve("williamson-2", parameters={"alpha": np.pi / 4}, grid=128, backend=backend)
    assert result.grid == [128, 64] and result.time == 5 * DAY
    assert result.errors["h"].linf < 0.065 / 20
    assert result.mass_drift < 1e-14


@pytest.mark.parametrize("name", ["williamson-2", "lauter"])
def test_tt_keeps_a_low_rank_and_the_full_grids_error(name):
    parameters = {"alpha": np.pi / 4, "end_time": DAY / 2}
    full, tt = (ttswe.solve(name, parameters=parameters, grid=128, backend=b) for b in BACKENDS)
    assert tt.max_rank <= 24
    assert all(tt.errors[field].l2 < 1.2 * full.errors[field].l2 for field in full.fields)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_linear_waves_ring_at_the_frequency_of_their_harmonic(scheme):
    degree, speed = 3, np.sqrt(9.81 * 4000)
    frequency = speed * np.sqrt(degree * (degree + 1)) / EARTH_RADIUS

    def exact(lon, lat, t):  # after half a period, when the water is still again
        shape = eval_legendre(degree, from_point(lon, lat, 30, 50))
        return shape * np.cos(frequency * t), 0, 0

    case = ocean(initial=None, exact=exact, coriolis=0, end_time=np.pi / frequency)
    assert orders(case, (32, 64), scheme=scheme, backend="full-numpy")["eta"] >= least_order(scheme)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("domain", "boundaries"),
    [
        ({"lon": (150, -150), "lat": (10, 70)}, {"lon": "exact", "lat": "exact"}),
        ({"lon": (-180, 180), "lat": (30, 90)}, {"south": "exact"}),
    ],
    ids=["across the date line", "a cap"],
)
def test_a_region_has_the_formal_order(domain, boundaries, backend):
    case = replace(load_case("lauter"), domain=domain, boundaries=boundaries, end_time=DAY / 16)
    grids = (24, 48) if "lon" in boundaries else (72, 144)
    assert min(orders(case, grids, backend=backend).values()) >= 4.5


@pytest.mark.parametrize("equations", ["linear", "nonlinear"])
@pytest.mark.parametrize(
    ("depth", "backend"),
    [(mountains, "full-numpy"), (mountains, "tt-numpy"), (continents, "full-numpy")],
)
def test_an_ocean_at_rest_stays_so(last_frame, depth, backend, equations):
    case = ocean(equations=equations, depth=depth, initial=lambda lon, lat: (30, 0, 0))
    _, *flow = last_frame(ttswe.solve(case, grid=48, backend=backend))
    per_speed = 4000 if equations == "nonlinear" else 1
    assert np.abs(flow).max() < 1e-11 * per_speed


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("equations", ["linear", "nonlinear"])
@pytest.mark.parametrize("depth", [mountains, continents])
def test_a_wave_over_the_pole_keeps_its_mass_and_gains_no_energy(depth, equations, scheme):
    case = ocean(equations=equations, depth=depth, initial=mound(200, 75, 20), end_time=DAY / 3)
    result = ttswe.solve(case, scheme=scheme, grid=48, backend="full-numpy")
    energy = np.array(result.history["energy"])
    assert result.mass_drift < 1e-14
    assert np.diff(energy).max() < 1e-3 * energy[0] and energy[-1] < energy[0]


@pytest.mark.parametrize("grid", [16, 64, 192])
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("land", [False, True])
def test_the_poles_do_not_set_the_step(grid, scheme, land):
    depth = (lambda lon, lat: np.where(lat < -70, -10, 4000)) if land else 4000
    # With no rotation, since that limits the step on the coarsest grid.
    case = ocean(equations="nonlinear", depth=depth, coriolis=0, end_time=4000 * DAY / grid)
    short, long = (
        ttswe.solve(case, scheme=scheme, grid=grid, backend="full-numpy", max_steps=steps).time
        for steps in ((12, 13) if land else (1, 2))  # steps beside land start short
    )
    assert (long - short) * np.sqrt(9.81 * 4000) / (2 * np.pi * EARTH_RADIUS / grid) >= 0.35


@pytest.mark.parametrize("equations", ["linear", "nonlinear"])
def test_the_sea_stands_still_under_the_air_that_it_balances(last_frame, equations):
    def rise(lon, lat):
        return from_point(lon, lat, 100, 60) ** 2

    case = ocean(
        equations=equations,
        air_pressure=lambda lon, lat: 1e5 - WATER_DENSITY * 9.81 * rise(lon, lat),
        exact=lambda lon, lat, t: (rise(lon, lat), 0, 0),
        initial=None,
    )
    assert min(orders(case, (24, 48), backend="full-numpy").values()) >= 4.5


@pytest.mark.parametrize("bed", ["resolved", "rough"])
@pytest.mark.parametrize("alpha", [0, np.pi / 2])
def test_viscosity_slows_a_solid_rotation_alike_about_any_axis(alpha, bed, monkeypatch):
    monkeypatch.setattr("ttswe.problem.discrete.problem.bed_kind", lambda *_: (bed, False))
    case = ocean(
        initial=lambda lon, lat: (0, *solid_rotation(lon, lat, 1.0, alpha)[1:]),
        depth=lambda lon, lat: 4000,
        coriolis=0,
    )
    free, slowed = (
        ttswe.solve(replace(case, viscosity=viscosity), grid=32, backend="full-numpy")
        for viscosity in (0, 2e6)
    )
    rate = np.log(free.history["energy"][-1] / slowed.history["energy"][-1]) / (2 * case.end_time)
    assert rate == pytest.approx(2e6 / EARTH_RADIUS**2, rel=0.1)


def test_a_river_brings_its_discharge_through_a_side_that_the_latitude_shortens():
    sides = {"north": {"discharge": 1e6}, "south": "wall", "lon": "wall"}
    case = ocean(domain={"lon": (0, 4), "lat": (57, 60)}, boundaries=sides, depth=50, end_time=2000)
    mass = ttswe.solve(case, grid=24, backend="full-numpy").history["mass"]
    assert (mass[-1] - mass[0]) / WATER_DENSITY == pytest.approx(1e6 * 2000, rel=1e-2)


def test_the_integrals_are_by_area():
    result = ttswe.solve("williamson-2", grid=64, backend="full-numpy", max_steps=1)
    area, speed = 4 * np.pi * EARTH_RADIUS**2, 2 * np.pi * EARTH_RADIUS / (12 * DAY)
    mean_thickness = (2.94e4 - (EARTH_RADIUS * 7.292e-5 + speed / 2) * speed / 3) / GRAVITY
    assert result.history["mass"][0] == pytest.approx(WATER_DENSITY * area * mean_thickness)
    enstrophy = area * (2 * speed / EARTH_RADIUS) ** 2 / 3 / 2
    assert result.history["enstrophy"][0] == pytest.approx(enstrophy, rel=2e-2)


@pytest.mark.parametrize("depth", [mountains, continents])
@pytest.mark.parametrize("options", [{"backend": "full-numpy"}, {"threads": 2}])
def test_engines_and_threads_agree(last_frame, depth, options):
    case = ocean(equations="nonlinear", depth=depth, initial=mound(200, 75), manning=0.03)
    usual = {"grid": 48, "backend": "full-numba", "max_steps": 12}
    first, second = (last_frame(ttswe.solve(case, **usual | more)) for more in ({}, options))
    np.testing.assert_allclose(first, second, rtol=0, atol=1e-11 * np.abs(first).max())


@pytest.mark.parametrize(
    "depth", [mountains, lambda lon, lat: np.where((lat > 60) & (lon < 90), 900.0, 4000.0)]
)
def test_tt_follows_the_full_grid_over_a_pole(last_frame, depth):
    case = ocean(depth=depth, initial=mound(200, 80), end_time=DAY / 8)
    full = last_frame(ttswe.solve(case, grid=48, backend="full-numpy"))
    tt = last_frame(ttswe.solve(case, grid=48, backend="tt-numpy", tolerance=1e-9))
    assert np.abs(tt - full).max() < 1e-5 * np.abs(full).max()


@pytest.mark.parametrize("backend", ["full-numpy", "tt-numpy"])
def test_functions_get_a_column_and_a_row_beyond_a_pole_too(last_frame, backend):
    def by_axes(lon, lat):
        return mountains(lon[:, :1], lat[:1])

    plain, indexed = (
        ttswe.solve(ocean(depth=depth, initial=mound(200, 75)), grid=24, backend=backend)
        for depth in (mountains, by_axes)
    )
    np.testing.assert_allclose(last_frame(indexed), last_frame(plain), rtol=0, atol=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"domain": {"lon": (0, 10), "lat": (80, 95)}}, "95 is beyond a pole"),
        ({"domain": {"lon": (0, 10), "lat": (80, 90)}}, "needs a full circle"),
        ({"domain": {"lon": (0, 400), "lat": (0, 9)}}, "spans 400°"),
        ({"domain": {"lon": (210, 195), "lat": (0, 9)}}, "the west end comes first"),
        ({"domain": {"lon": (0, 9), "y": (0, 9)}}, "or sphere"),
        ({"boundaries": {"north": "wall"}}, "has no north side, since it is a pole"),
        ({"boundaries": {"lon": "open"}}, "has no west side, since it joins up"),
        ({"domain": {"lon": (0, 360), "lat": (0, 90)}}, "south is missing"),
        (
            {"domain": {"lon": (0, 360), "lat": (0, 9)}, "boundaries": {"lat": "periodic"}},
            "latitude cannot be periodic",
        ),
    ],
)
def test_a_bad_domain_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        ocean(**changes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": 33}, "33 cells round a pole is an odd number.*34"),
        ({"grid": "8x2"}, "too narrow"),
        ({"method": "paper"}, "does not cover the sphere"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        ttswe.solve(ocean(), **options)


@pytest.mark.parametrize(("north", "is_warned"), [(89, True), (80, False)])
def test_a_side_that_nearly_touches_a_pole_is_warned_of(north, is_warned):
    case = ocean(domain={"lon": (0, 360), "lat": (0, north)}, boundaries={"lat": "wall"})
    warnings = ttswe.solve(case, grid=32, backend="full-numpy", max_steps=1).warnings
    assert any("within half a cell of the pole" in text for text in warnings) == is_warned
