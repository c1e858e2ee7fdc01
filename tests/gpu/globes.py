"""Runs on the sphere that between them have every scheme, term and kind of bed."""

import numpy as np

from tests.solvers.test_sphere import continents, mound, mountains, ocean
from ttswe.problem.loading.cases import load_case

SHAPE = 32, 17


def storm(lon, lat, t):
    return 1e5 - 3e3 * np.exp(-(((lon - 100 - t / 1e3) / 30) ** 2) - ((lat - 60) / 15) ** 2)


def stormy(equations, depth):
    terms = {"air_pressure": storm, "manning": 0.03, "viscosity": 1e4, "wind_stress": (0.1, 0)}
    return ocean(equations=equations, depth=depth, initial=mound(200, 75), **terms)


GLOBES = {
    "williamson-2": (load_case("williamson-2", {"alpha": 1.0}), "upwind3"),
    "williamson-5": (load_case("williamson-5"), "upwind5"),
    "lauter": (load_case("lauter"), "weno5"),
} | {
    f"{equations} {depth.__name__}": (stormy(equations, depth), "upwind5")
    for equations in ("linear", "nonlinear")
    for depth in (mountains, continents)
}
