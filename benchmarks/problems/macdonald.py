"""A channel whose bed is shaped so that a given steady flow, with friction, is exact.

After MacDonald, Baines, Nichols and Samuels (1997). The flow is subcritical, but only just.
"""

import numpy as np
from scipy.integrate import cumulative_simpson
from scipy.interpolate import CubicSpline

import ttswe

_GRAVITY, _LENGTH, _WIDTH, _FLOW, _MANNING = 9.81, 1000.0, 10.0, 2.0, 0.033


def _thickness(x: np.ndarray) -> np.ndarray:
    return (4 / _GRAVITY) ** (1 / 3) * (1 + 0.5 * np.exp(-16 * (x / _LENGTH - 0.5) ** 2))


def _bed(rise: float) -> CubicSpline:
    """Its depth, if the water's head, which friction then lowers, starts `rise` above the datum."""
    x = np.linspace(-0.5 * _LENGTH, 1.5 * _LENGTH, 2001)
    h = _thickness(x)
    loss = cumulative_simpson((_MANNING * _FLOW) ** 2 / h ** (10 / 3), x=x, initial=0)
    return CubicSpline(
        x, loss - np.interp(0, x, loss) - rise + h + _FLOW**2 / (2 * _GRAVITY * h**2)
    )


def macdonald_errors(cells: int, rise: float = 0.0, **options: object) -> tuple[float, float]:
    """The worst relative errors in h and hu, of a flow that starts as a still, even layer."""
    depth, outlet = _bed(rise), float(_thickness(_LENGTH))
    case = ttswe.Case(
        equations="nonlinear",
        domain={"x": (0, _LENGTH), "y": (0, _WIDTH)},
        boundaries={
            "west": {"discharge": _FLOW * _WIDTH},
            "east": {"eta": outlet - float(depth(_LENGTH)), "u": _FLOW / outlet},
            "y": "wall",
        },
        end_time=1500,
        depth=lambda x, y: depth(x),
        manning=_MANNING,
        initial=lambda x, y: (outlet - depth(x), 0, 0),
    )
    with ttswe.solve(case, grid=(cells, 1), **options).to_xarray() as run:
        h, flow = run.h.values[-1, 0], run.hu.values[-1, 0]
    within = (np.arange(16 * cells) + 0.5) * _LENGTH / (16 * cells)
    exact = _thickness(within).reshape(cells, -1).mean(axis=1)
    return float(np.abs(h / exact - 1).max()), float(np.abs(flow / _FLOW - 1).max())
