"""What must hold for any bed, shore, sides, friction and forcing, on cases drawn from seeds."""

from typing import NamedTuple

import numpy as np
import pytest

import ttswe

LENGTHS, SHAPE, END = np.array([900.0, 700.0]), (9, 7), 40.0
NAMES = (("west", "east"), ("south", "north"))
SIDES = ["wall", "no-slip", "open", "level", "water", "stream", "discharge"]
every_seed = pytest.mark.parametrize("seed", range(16))


class View(NamedTuple):
    """Another way to state the same case."""

    mirrored: bool = False  # along the case's own x
    transposed: bool = False
    datum: float = 0.0  # how far it is lowered

    def of_field(self, function):
        def seen(x, y, *t):
            x, y = (y, x) if self.transposed else (x, y)
            return function(LENGTHS[0] - x if self.mirrored else x, y, *t)

        return seen

    def of_vector(self, u, v):
        u = -u if self.mirrored else u
        return (v, u) if self.transposed else (u, v)

    def undone(self, h, hu, hv):
        """From arrays (y, x) in this view."""
        fields = np.array([h.T, hv.T, hu.T] if self.transposed else [h, hu, hv])
        return fields[..., ::-1] * np.array([1, -1, 1])[:, None, None] if self.mirrored else fields


def drawn_case(seed, view=View(), kinds=SIDES):  # noqa: B008
    """Returns the case, its options, and the volume that its rivers and rain bring."""
    random = np.random.default_rng(seed)

    def hills(wavelength):
        k, phases = random.normal(0, 2 * np.pi / wavelength, (3, 2)), random.uniform(0, 7, 3)
        waves = list(zip(k.tolist(), phases.tolist(), strict=True))
        return view.of_field(lambda x, y: sum(np.sin(a * x + b * y + p) for (a, b), p in waves) / 2)

    # Smooth and wet, rough and wet, with shores, or all but dry.
    mean, relief, wavelength = [(5, 0.5, 3e3), (5, 2, 300), (0.5, 3, 800), (-3, 4, 800)][seed % 4]
    bed, wave = hills(wavelength), hills(1500)
    boundaries, volume = {}, 0.0
    for axis, end in np.ndindex(2, 2):
        kind, level, flow = random.choice(kinds), random.uniform(-0.3, 0.5), random.uniform(0, 400)
        u, v = view.of_vector(*random.uniform(-0.5, 0.5, 2))
        name = NAMES[axis ^ view.transposed][end ^ (view.mirrored and not axis)]
        boundaries[name] = {
            "level": {"level": level + view.datum},
            "water": {"eta": level + view.datum, "u": u, "v": v},
            "stream": {"eta": level + view.datum, "discharge": flow / 10},
            "discharge": {"discharge": f"{flow} * t / {END}"},
        }.get(kind, str(kind))
        volume += flow * END / 2 * (kind == "discharge")
    rain = random.choice([1e-5, 1e-3])
    laws = [{}, {"manning": 0.03}, {"quadratic_drag": 3e-3}, {"drag": 1e-3, "viscosity": 20}]
    lengths, shape = (LENGTHS[::-1], SHAPE[::-1]) if view.transposed else (LENGTHS, SHAPE)
    case = ttswe.Case(
        equations="nonlinear",
        domain={"x": (0, lengths[0]), "y": (0, lengths[1])},
        boundaries=boundaries,
        depth=lambda x, y: mean + relief * bed(x, y) - view.datum,
        initial=lambda x, y: (0.2 * wave(x, y) + view.datum, *view.of_vector(0.2, -0.1)),
        coriolis=random.choice([0, 3e-3]) * (-1) ** (view.mirrored + view.transposed),
        wind_stress=view.of_vector(*random.uniform(-3, 3, 2)),
        source=lambda x, y, t: (rain, 0, 0),
        end_time=END,
        maxima=True,
        **laws[random.integers(4)],
    )
    options = {"grid": shape, "scheme": random.choice(["upwind3", "upwind5", "weno5"]).item()}
    return case, options | {"backend": "full-numpy"}, volume + rain * END * LENGTHS.prod()


def solved(seed, view):
    case, options, _ = drawn_case(seed, view)
    result = ttswe.solve(case, **options)
    run = result.to_xarray()
    return result.steps, view.undone(*(run[name].values[-1] for name in result.fields)), run


@every_seed
def test_a_case_is_the_same_however_it_is_stated(seed):
    steps, expected, run = solved(seed, View())
    assert run.h.min() >= 0
    # No water outruns the front of a dam that reaches from the lowest bed to the highest water.
    assert run.speed_max.max() < 2 * (9.81 * (run.eta_max.max() + run.depth.max())) ** 0.5
    for view in (View(mirrored=True), View(transposed=True), View(datum=[-40, 176][seed % 3 > 0])):
        other_steps, fields, _ = solved(seed, view)
        assert other_steps == steps, view
        np.testing.assert_allclose(fields, expected, rtol=0, atol=1e-7, err_msg=str(view))


@every_seed
def test_the_volume_grows_by_what_came_in(seed):
    case, options, volume = drawn_case(seed, kinds=["wall", "no-slip", "discharge"])
    h = ttswe.solve(case, **options).to_xarray().h
    assert h.min() >= 0
    assert float((h[-1] - h[0]).mean()) * LENGTHS.prod() == pytest.approx(volume, rel=1e-9)
