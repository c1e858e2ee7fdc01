"""The full grid on real flows: against GeoClaw, on two threads, and as the grid grows.

Run it with nothing else running. The parts on Chile need TTSWE_EVENTS: see `problems.chile`.
"""

import multiprocessing
import statistics
import tempfile
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from math import prod
from pathlib import Path

from harness.measuring import Skipped, judged, main, show, sized
from harness.runs import FULL
from problems import chile
from problems.named import case_named
from rivals import geoclaw_solver

import ttswe
from ttswe.results.result import Result

_FOLDER = tempfile.TemporaryDirectory()
_EXAMPLES = {
    "storm-surge": 150,
    "tsunami": 50,
    "tidal-bay": 40,
    "seamount": 640,
    "williamson-6": 256,
}


@cache
def _case() -> ttswe.Case:
    if not chile.data_folder():
        raise Skipped("TTSWE_EVENTS does not name a folder with chile2010 in it")
    return chile.chile(Path(_FOLDER.name))


def _chile(cells: int, threads: int = 1) -> Result:
    return ttswe.solve(_case(), grid=sized(cells, 48), backend=FULL, threads=threads)


def _seconds(cells: int, threads: int = 1) -> float:
    return _chile(cells, threads).seconds


def _computed(result: Result) -> float:
    """The share of the cells that were not skipped."""
    return result.rate_cells / (result.rate_evaluations * prod(result.grid))


def costs() -> None:
    rows = []
    for name, cells in _EXAMPLES.items():
        result = ttswe.solve(case_named(name), grid=sized(cells, 16), backend=FULL)
        rows.append(
            [
                *(name, "{} × {}".format(*result.grid), f"{result.steps:,}"),
                *(f"{_computed(result):.0%}", f"{result.seconds:.3g}"),
                f"{1e9 * result.seconds / result.rate_cells:.0f}",
            ]
        )
    headers = ["case", "grid", "steps", "cells computed", "seconds", "ns for a cell's stage"]
    show(f"Whole runs on `{FULL}`", headers, rows)


def geoclaw() -> None:
    ours = _chile(360)
    if not geoclaw_solver.example():
        raise Skipped("needs gfortran, and CLAW set to the unpacked clawpack source package")
    files = (chile.data_folder() / name for name in (chile.BED, chile.UPLIFT))
    seconds, crest = geoclaw_solver.solve_chile(Path(_FOLDER.name, "geoclaw"), ours.time, *files)
    rows = [
        ["GeoClaw, adaptive", f"{seconds:.3g}", f"{crest:.3f}"],
        ["ttswe", f"{ours.seconds:.3g}", f"{ours.to_xarray().gauge_eta.max():.3f}"],
    ]
    note = f"ttswe is {judged(seconds / ours.seconds, '.1f', least=2)} times as fast (≥ 2)."
    show("Chile, on cells of 10 minutes", ["model", "seconds", "crest at the buoy, m"], rows, note)


def threads() -> None:
    _case()
    rows = []
    for cells, repeats in ((360, 5), (1080, 1)):
        rounds = []
        for _ in range(sized(repeats, 1)):  # in turn, so that both sides meet the same machine
            one, two = _seconds(cells), _seconds(cells, 2)
            with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
                shared = statistics.mean(pool.map(_seconds, [cells] * 2))
            rounds.append((one / two, 2 * one / shared))
        gain, limit = map(statistics.median, zip(*rounds, strict=True))
        rows.append([f"{cells}²", f"{gain:.2f}", f"{limit:.2f}"])
    headers = ["grid", "two threads over one", "the machine's limit: two runs at once"]
    show("Chile", headers, rows)


def growth() -> None:
    found = []
    for cells in (360, 1140):
        result = _chile(cells)
        tracemalloc.start()
        ttswe.solve(_case(), grid=result.grid, backend=FULL, max_steps=3)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        found.append((1e9 * result.seconds / result.rate_cells, peak / prod(result.grid)))
    rows = [
        [what, f"{coarse:.0f}", f"{fine:.0f}", judged(fine / coarse, ".2f", most=1.2)]
        for what, coarse, fine in zip(
            ("ns for a cell's stage", "bytes a cell"), *found, strict=True
        )
    ]
    note = "The bytes are the peak of what Python and NumPy allocate in a short run."
    show("Chile", ["what", "360²", "1140²", "ratio (≤ 1.2)"], rows, note)


if __name__ == "__main__":
    main(__doc__, [costs, geoclaw, threads, growth])
