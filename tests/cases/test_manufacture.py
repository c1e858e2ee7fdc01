import numpy as np
import pytest

from ttswe.problem.case import WATER_DENSITY
from ttswe.problem.language.expressions import FUNCTIONS

EVERY_TERM = {
    "domain": "{x: [0, 2 * pi], y: [0, 2 * pi]}",
    "boundaries": "periodic",
    "end_time": "0.5",
    "gravity": "2",
    "depth": "1 + 0.3 * sin(x) * cos(y)",
    "coriolis": "0.5 + 0.2 * sin(y)",
    "drag": "0.3",
    "viscosity": "0.01",
    "wind_stress": "{x: 200 * cos(y - t), y: 100 * sin(x)}",
    "initial": None,
    "exact": "{eta: 0.2 * cos(x + y - t), u: 0.3 * sin(x - t) * cos(y), v: 0.2 * cos(x - y + t)}",
    "source": "manufactured",
}
POINT = np.array([0.7, 0.4, 0.3])


def slope(function, axis, step=1e-4):
    shift = step * np.eye(3)[axis]
    return lambda *point: (function(*(point + shift)) - function(*(point - shift))) / (2 * step)


@pytest.mark.parametrize("equations", ["linear", "nonlinear"])
def test_the_source_balances_the_equations(load, equations):
    case = load(equations=equations, **EVERY_TERM)
    is_linear = equations == "linear"

    def state(x, y, t):
        eta, u, v = case.exact(x, y, t)
        h = case.depth(x, y) + eta
        return np.array([eta, u, v] if is_linear else [h, h * u, h * v])

    def flux(axis):
        def along(x, y, t):
            carried = np.array([case.depth(x, y), 0, 0]) if is_linear else state(x, y, t)
            return carried * case.exact(x, y, t)[1 + axis]

        return along

    h, *flow = state(*POINT)
    laplacian = sum(slope(slope(state, axis), axis)(*POINT) for axis in (0, 1))
    tilt = np.array([slope(lambda *at: case.exact(*at)[0], axis)(*POINT) for axis in (0, 1)])
    inertia = WATER_DENSITY * (case.depth(*POINT[:2]) if is_linear else 1)
    expected = slope(state, 2)(*POINT) + slope(flux(0), 0)(*POINT) + slope(flux(1), 1)(*POINT)
    expected[1:] += (
        case.gravity * (1 if is_linear else h) * tilt
        - case.coriolis(*POINT[:2]) * np.array([flow[1], -flow[0]])
        + case.drag * np.array(flow)
        - case.viscosity * laplacian[1:]
        - np.array(case.wind_stress(*POINT)) / inertia
    )
    assert case.source(*POINT) == pytest.approx(expected, abs=1e-7)


def call(name):
    special = {
        "where": "where(t < 0.4, t^2, t)",
        "acosh": "acosh(2 + t)",
        "mod": "mod(3 * t, 0.2 + t)",
    }
    count = getattr(FUNCTIONS[name], "nin", 1)
    return special.get(name, f"{name}({', '.join(['0.2 + t', '1 - t^2'][:count])})")


@pytest.mark.parametrize(
    "formula", [*map(call, FUNCTIONS), "t^2.5", "2^t", "(1 + t)^t", "-t / (1 + t)"]
)
def test_every_operation_is_differentiated(load, formula):
    exact = f'{{eta: "{formula}", u: 0, v: 0}}'
    case = load(end_time="0.5", exact=exact, source="manufactured")
    expected = slope(lambda *point: case.exact(*point)[0], 2)(*POINT)
    assert case.source(*POINT)[0] == pytest.approx(expected, abs=1e-6)


def test_a_formula_far_from_the_origin_keeps_its_digits(load):
    case = load(
        equations="linear",
        domain="{x: [1000, 1001], y: [0, 1]}",
        gravity="1",
        exact="{eta: exp(x - 1000), u: 0, v: 0}",
        source="manufactured",
    )
    assert case.source(1001.0, 0.0, 0.0)[1] == pytest.approx(np.e, rel=1e-15)
