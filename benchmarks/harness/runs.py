"""Timed runs with default settings on one thread. Each is made once, whichever part asks first.

As a script it makes one run and prints it as JSON.
"""

import json
import logging
import os
import subprocess
import sys
from functools import cache
from time import perf_counter
from typing import NamedTuple

import numpy as np
from problems.named import ROOT, case_named

import ttswe
from ttswe.api import solve_watched

FULL, TT = "full-numba", "tt-numba"
_KEPT_CELLS = 320**2  # beyond this, a last state is kept only where no exact solution judges it
_NOISE = 1e-6  # of the largest error: a field that stays zero holds only round-off


class Timed(NamedTuple):
    seconds: float  # of stepping
    wall: float  # of the whole call
    steps: int
    errors: list[float] | None  # L2, by field
    rank: int | None
    switched_at: int | None
    peak_bytes: int
    last: np.ndarray | None = None  # (field, y, x)

    @property
    def times(self) -> str:
        return f"{_figure(self.seconds)} ({_figure(self.wall)})"


TIMES = "Times are seconds of stepping, with those of the whole `solve` call in brackets."


def _figure(seconds: float) -> str:
    return f"{seconds:,.0f}" if seconds >= 100 else f"{seconds:.3g}"


@cache
def whole(name: str, scheme: str, grid: int, backend: str, /) -> Timed:
    return measure(name, scheme, grid, backend)


def measure(name, scheme, grid, backend, watchers=()) -> Timed:
    case, options = case_named(name), {"scheme": scheme, "grid": grid, "backend": backend}
    _load_kernels(name, scheme, backend)
    start = perf_counter()
    result = solve_watched(case, options, None, 0, watchers)
    wall = perf_counter() - start
    is_kept = not result.errors or np.prod(result.grid) <= _KEPT_CELLS
    return Timed(
        seconds=result.seconds,
        wall=wall,
        steps=result.steps,
        errors=[each.l2 for each in result.errors.values()] if result.errors else None,
        rank=result.max_rank,
        switched_at=result.switched_to_full and result.switched_to_full["step"],
        peak_bytes=result.peak_memory_bytes,
        last=frame(result, -1) if is_kept else None,
    )


def in_subprocess(*run) -> Timed:
    """`measure` in a process whose memory is its own."""
    environment = os.environ | {"PYTHONPATH": f"{ROOT}{os.pathsep}{ROOT / 'benchmarks'}"}
    command = [sys.executable, __file__, json.dumps(run)]
    return Timed(*json.loads(subprocess.check_output(command, env=environment)))


@cache
def _load_kernels(name: str, scheme: str, backend: str) -> None:
    """Or the first run of each kind would have compiling in its wall time."""
    ttswe.solve(case_named(name), scheme=scheme, grid=32, backend=backend, max_steps=1)


def frame(result, index: int) -> np.ndarray:
    with result.to_xarray() as solution:
        return np.array([solution[field][index] for field in result.fields])


def worst_ratio(errors, others) -> float:
    """Of two runs' errors, in the field where it is largest."""
    floor = _NOISE * max(others)
    return float(np.max(np.maximum(errors, floor) / np.maximum(others, floor)))


if __name__ == "__main__":
    logging.getLogger("ttswe").setLevel(logging.ERROR)
    print(json.dumps(measure(*json.loads(sys.argv[1]))._replace(last=None)))
