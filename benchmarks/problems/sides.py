"""Problems with known answers for forced sides and no-slip walls, and the measure of each."""

import numpy as np

import ttswe
from ttswe.problem.case import WATER_DENSITY
from ttswe.results.result import Result

GRAVITY = 9.81


def last_fields(result: Result, *names: str) -> list[np.ndarray]:
    with result.to_xarray() as run:
        return [run[name].values[-1] if run[name].ndim == 3 else run[name].values for name in names]


def channel(length: float, west: object, east: object, **keys: object) -> ttswe.Case:
    usual = {
        "equations": "linear",
        "domain": {"x": (0, length), "y": (0, 1000)},
        "boundaries": {"west": west, "east": east, "y": "wall"},
        "depth": 10,
        "initial": lambda x, y: (0, 0, 0),
    }
    return ttswe.Case(**usual | keys)


def tide_errors(cells: int, equations: str = "linear", **options: object) -> tuple[float, float]:
    """The worst relative error in amplitude, and in phase in radians, along a closed channel."""
    length, period, drag, height, depth = 8e4, 44712.0, 1e-4, 1e-3, 10
    omega, speed = 2 * np.pi / period, (GRAVITY * depth) ** 0.5
    tide = {"eta": lambda x, y, t: height * np.cos(omega * t)}
    timing = {"end_time": 4 * period, "output_every": period / 4}
    case = channel(length, tide, "wall", equations=equations, drag=drag, **timing)
    result = ttswe.solve(case, grid=(cells, 1), **options)
    with result.to_xarray() as run:
        x, eta = run.x.values, run[result.fields[0]].values[-4:, 0]
    found = ((eta[3] - eta[1]) + 1j * (eta[2] - eta[0])) / 2

    # η = a cos k(L - x), and at the mouth η + u √(H/g) is twice the incident wave.
    k = np.sqrt(omega * (omega - 1j * drag)) / speed
    mouth = np.cos(k * length) + 1j * omega / (k * speed) * np.sin(k * length)
    ratio = found / (2 * height / mouth * np.cos(k * (length - x)))
    return float(np.abs(np.abs(ratio) - 1).max()), float(np.abs(np.angle(ratio)).max())


def reflection(cells: int, equations: str = "linear", **options: object) -> float:
    """The highest wave that a pulse leaves behind, over its own height."""
    length, height, depth = 1e4, 0.1, 10

    def pulse(x: np.ndarray, y: np.ndarray) -> tuple:
        eta = height * np.exp(-(((x - 4000) / 700) ** 2))
        if equations == "linear":
            return eta, -eta * (GRAVITY / depth) ** 0.5, 0
        return eta, 2 * GRAVITY**0.5 * (depth**0.5 - np.sqrt(depth + eta)), 0

    case = channel(length, {"eta": 0}, "wall", equations=equations, initial=pulse, end_time=800)
    result = ttswe.solve(case, grid=(cells, 1), **options)
    (first,) = last_fields(result, result.fields[0])
    return float(np.abs(first - depth * (equations == "nonlinear")).max() / height)


def munk_error(grid: object, depth: float, days: float, **options: object) -> float:
    """The worst error of the northward flow, over its peak, in a gyre that is spun up from rest.

    The boundary-layer solution is Munk's (1950), with the thin layer at the eastern wall. It has
    no layers in the north and the south, so those walls slip.
    """
    length, layer, beta, stress = 1e6, 4e4, 2e-11, 0.1
    k, root = np.pi / length, 3**0.5
    case = ttswe.Case(
        equations="linear",
        domain={"x": (0, length), "y": (0, length)},
        boundaries={"x": "no-slip", "y": "wall"},
        end_time=days * 86400,
        depth=depth,
        coriolis=lambda x, y: 3e-5 + beta * (y - length / 2),
        viscosity=beta * layer**3,
        wind_stress=lambda x, y: (-stress * np.cos(k * y), 0),
        initial=lambda x, y: (0, 0, 0),
    )
    v, y = last_fields(ttswe.solve(case, grid=grid, **options), "v", "y")

    x = np.linspace(0, length, v.shape[1] + 1)
    turn = root * x / (2 * layer)
    west = (length - layer) * np.cos(turn) + (length - 3 * layer) / root * np.sin(turn)
    stream = length - x + layer * np.exp((x - length) / layer) - np.exp(-turn / root) * west
    along = np.sin(k * y) * np.sinc(0.5 / len(y)) * stress * k / (WATER_DENSITY * depth * beta)
    expected = np.outer(along, np.diff(stream) / np.diff(x))
    return float(np.abs(v - expected).max() / expected.max())
