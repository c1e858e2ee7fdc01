"""How near the full grid comes to the machine's limits, and what a run costs beside its steps."""

import itertools
import json
import statistics
import subprocess
import sys
import tempfile
import timeit
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from harness.measuring import judged, show, sized
from problems.named import PAIRS

from ttswe.api import solve_watched

_RUN = [sys.executable, "-m", "ttswe", "run"]


def _stage(case: str, scheme: str, grid: int, steps: int, threads: int = 1) -> float:
    """The seconds of a full-grid stage of SSP-RK3, from the median of a few steps."""
    totals = [0.0]
    options = {"scheme": scheme, "grid": grid, "max_steps": steps, "threads": threads}
    options |= {"backend": "full-numba", "integrator": "ssp-rk3"}
    solve_watched(case, options, None, 0, [lambda run: totals.append(run.tally.seconds)])
    return statistics.median(after - before for before, after in itertools.pairwise(totals)) / 3


def baseline() -> None:
    grid = sized(1280, 64)
    nonlinear = "manufactured", "weno5", grid, 5
    a, b, c = (np.ones((3, grid, grid)) for _ in range(3))
    rounds = []
    for _ in range(sized(5, 1)):  # in turn, so that both sides of a ratio meet the same machine
        add = statistics.median(timeit.repeat(lambda: np.add(a, b, out=c), number=1, repeat=30))
        linear = _stage("inertia-gravity", "upwind5", grid, 15)
        one, two = _stage(*nonlinear), _stage(*nonlinear, threads=2)
        with ProcessPoolExecutor(2) as pool:  # two processors may share one core
            side_by_side = [pool.submit(_stage, *nonlinear) for _ in range(2)]
            shared = statistics.mean(run.result() for run in side_by_side)
        rounds.append((linear / add, one / two, 2 * one / shared))
    stage, threads, ceiling = np.median(rounds, axis=0)
    rows = [
        ["a linear Upwind5 stage over `np.add`", judged(stage, ".2f", most=2.5), "≤ 2.5"],
        ["two threads over one, nonlinear WENO5", judged(threads, ".2f", least=1.7), "≥ 1.7"],
        ["the machine's limit for that: two separate runs at once", f"{ceiling:.2f}", ""],
    ]
    show(f"`full-numba` with SSP-RK3 at {grid}²", ["what", "ratio", "target"], rows)


def memory() -> None:
    grid, rows = sized(100_000, 64), []
    for case, scheme in sized(PAIRS, PAIRS[:2]):
        with tempfile.TemporaryDirectory() as out:
            options = ["--scheme", scheme, "--grid", str(grid), "--max-steps", "10", "--out", out]
            subprocess.run([*_RUN, case, "--quiet", *options], check=True)
            peak = json.loads(Path(out, "result.json").read_text())["peak_memory_bytes"]
        rows.append([case, scheme, judged(peak / 1e9, ".2f", most=1.5)])
    title = f"Peak memory of ten TT steps on {grid:,}², output included"
    show(title, ["case", "scheme", "GB (≤ 1.5)"], rows)


def start_up() -> None:
    def seconds(*command: str) -> float:
        times = timeit.repeat(
            lambda: subprocess.run(command, check=True, capture_output=True),
            number=1,
            repeat=sized(6, 2),
        )
        return statistics.median(times[1:])  # the first may compile

    imports = seconds(sys.executable, "-c", "import numba, xarray")
    rows = []
    for case, scheme in (("kelvin", "upwind5"), ("manufactured", "weno5")):
        with tempfile.TemporaryDirectory() as out:
            run = seconds(*_RUN, case, "--scheme", scheme, "--grid", "20", "--out", out)
        rows.append([case, scheme, judged(run / imports, ".2f", most=2)])
    headers = ["case", "scheme", "over importing Numba and xarray (≤ 2)"]
    show("A whole `ttswe run` at 20²", headers, rows)
