"""Writes tests/solvers/spectral-heights.json: Dinosaur's surface, for tests that run without it."""

import json
from dataclasses import replace
from importlib.metadata import version

from harness.sphere_runs import coarsened, sphere_case
from problems.named import ROOT
from rivals.spectral_solver import Setup, cell_means, reference

_HOURS = {"williamson-5": 48, "williamson-6": 24, "galewsky": 6}
_SETUP, _ROWS, _BLOCK = Setup(63), 8, 8


def _sample(name: str, hours: int) -> dict:
    case = replace(sphere_case(name), end_time=3600.0 * hours)
    eta = cell_means(reference(case, _SETUP), 2 * _ROWS * _BLOCK)[0]
    return {"hours": hours, "eta": coarsened(eta, _BLOCK).round(3).tolist()}


if __name__ == "__main__":
    cases = {name: _sample(name, hours) for name, hours in _HOURS.items()}
    source = (
        f"benchmarks/spectral_sample.py, with Dinosaur {version('dinosaur')} at {_SETUP}, "
        f"{_SETUP.integrator}, double precision and no filter. eta is the surface's elevation in "
        f"metres, as means by area on {_ROWS} rows from the south and {2 * _ROWS} columns from 0°E."
    )
    text = json.dumps({"source": source, "cases": cases}, ensure_ascii=False)
    path = ROOT / "tests" / "solvers" / "spectral-heights.json"
    path.write_text(text.replace("], ", "],\n").replace('"eta": ', '"eta":\n') + "\n", "utf-8")
