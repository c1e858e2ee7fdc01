"""The solver's speed and memory against their targets. Run it with nothing else running."""

import dataclasses
import json
import statistics
import subprocess
import sys
import tempfile
import timeit
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from measuring import PAIRS, SCHEMES, full_step, judged, main, show, step_times

import ttswe
from ttswe.problem.builtin import CASES, hump

GRID = 1280
# Danis et al., over vectorised MATLAB, for each scheme in turn.
PUBLISHED = {
    "kelvin": (73, 83, 14),
    "inertia-gravity": (64, 79, 12),
    "tide": (89, 124, 19),
    "manufactured": (71, 57, 29),
}
TTSWE = [sys.executable, "-m", "ttswe"]


def speed_ups() -> None:
    """TT's time is the mean of a whole run, so every change of its bases is counted."""
    rows = []
    for case, scheme in [*PAIRS, ("hump", "upwind5")]:
        tt = ttswe.solve(case, scheme=scheme, grid=GRID)
        compiled = full_step(case, scheme=scheme, grid=GRID)
        arrays = full_step(case, 2, "full-numpy", scheme=scheme, grid=GRID)
        published = PUBLISHED[case][SCHEMES.index(scheme)] if case in PUBLISHED else None
        linear = scheme != "weno5" and case != "manufactured"
        target = 5 if case == "hump" else 40 if linear else 10
        step = tt.seconds_per_step
        rows.append(
            [
                *(case, scheme, tt.max_rank, f"{1e3 * step:.2f}", f"{1e3 * compiled:.0f}"),
                *(judged(compiled / step, ".0f", least=target), target),
                *(judged(arrays / step, ".0f", least=published), published),
            ]
        )
    headers = ["case", "scheme", "rank", "`tt-numba`, ms", "`full-numba`, ms"]
    headers += ["over `full-numba`", "target", "over `full-numpy`", "the paper"]
    show(f"Time per step at {GRID}²", headers, rows)


def baseline() -> None:
    a, b, c = (np.ones((3, GRID, GRID)) for _ in range(3))
    stages, threads, ceilings = [], [], []
    for _ in range(5):  # in turn, so that both sides of a ratio meet the same machine
        add = statistics.median(timeit.repeat(lambda: np.add(a, b, out=c), number=1, repeat=30))
        stages.append(full_step("inertia-gravity", 15, scheme="upwind5", grid=GRID) / 3 / add)
        one, two = (
            full_step("manufactured", 5, scheme="weno5", grid=GRID, threads=n) for n in (1, 2)
        )
        threads.append(one / two)
        ceilings.append(2 * one / _two_at_once())
    rows = [
        [
            "a linear Upwind5 stage over `np.add`",
            judged(statistics.median(stages), ".2f", most=2.5),
            "≤ 2.5",
        ],
        [
            "two threads over one, nonlinear WENO5",
            judged(statistics.median(threads), ".2f", least=1.7),
            "≥ 1.7",
        ],
    ]
    rows.append(
        [
            "the machine's limit for that: two separate runs at once",
            f"{statistics.median(ceilings):.2f}",
            "",
        ]
    )
    show(f"`full-numba` at {GRID}²", ["what", "ratio", "target"], rows)


def _two_at_once() -> float:
    """Seconds per step of two one-thread runs side by side. Two processors may share one core."""
    with ProcessPoolExecutor(2) as pool:
        runs = [
            pool.submit(full_step, "manufactured", 7, scheme="weno5", grid=GRID) for _ in range(2)
        ]
        return statistics.mean(run.result() for run in runs)


def scaling() -> None:
    rows = []
    for case, scheme in PAIRS:
        small, large = (
            statistics.mean(step_times(case, 500, scheme=scheme, grid=grid)[100:])
            for grid in (GRID, 10 * GRID)
        )
        with tempfile.TemporaryDirectory() as out:
            options = ["--scheme", scheme, "--grid", "100000", "--max-steps", "10", "--out", out]
            subprocess.run([*TTSWE, "run", case, "--quiet", *options], check=True)
            peak = json.loads(Path(out, "result.json").read_text())["peak_memory_bytes"]
        rows.append(
            [
                case,
                scheme,
                judged(large / small, ".1f", most=13),
                judged(peak / 1e9, ".2f", most=1.5),
            ]
        )
    headers = ["case", "scheme", "step at 12,800² over 1280² (≤ 13)", "GB at 100,000² (≤ 1.5)"]
    show("TT on larger grids", headers, rows)


def start_up() -> None:
    def seconds(*command: str) -> float:
        times = timeit.repeat(
            lambda: subprocess.run(command, check=True, capture_output=True), number=1, repeat=6
        )
        return statistics.median(times[1:])  # the first may compile

    imports = seconds(sys.executable, "-c", "import numba, xarray")
    rows = []
    for case, scheme in (("kelvin", "upwind5"), ("manufactured", "weno5")):
        with tempfile.TemporaryDirectory() as out:
            run = seconds(*TTSWE, "run", case, "--scheme", scheme, "--grid", "20", "--out", out)
        rows.append([case, scheme, judged(run / imports, ".2f", most=2)])
    show(
        "A whole `ttswe run` at 20²",
        ["case", "scheme", "over importing Numba and xarray (≤ 2)"],
        rows,
    )


def small_grids() -> None:
    grids = (40, 80, 160, 320, 640)
    rows = [
        [case, scheme, *(f"{_speed_up(case, None, scheme=scheme, grid=n)[0]:.2g}" for n in grids)]
        for case, scheme in (
            ("inertia-gravity", "upwind5"),
            ("kelvin", "upwind5"),
            ("kelvin", "weno5"),
            ("manufactured", "upwind5"),
            ("manufactured", "weno5"),
            ("hump", "upwind5"),
        )
    ]
    show("Speed-up over `full-numba` by grid", ["case", "scheme", *(f"{n}²" for n in grids)], rows)


def high_ranks() -> None:
    """More and more humps, over 200 steps at a Courant number of 0.4, so that bases change."""
    counts, rows = (1, 4, 8, 16, 32), []
    for equations in ("linear", "nonlinear"):
        row = [equations]
        for count in counts:
            case = dataclasses.replace(CASES["hump"], equations=equations, initial=_humps(count))
            ratio, rank = _speed_up(case, 200, scheme="upwind5", grid=GRID, courant=0.4)
            row.append(f"{ratio:.2g} at rank {rank}")
            if ratio < 1:
                break
        rows.append(row)
    show(
        f"Speed-up by rank, Upwind5 at {GRID}²",
        ["equations", *(f"{n} humps" for n in counts)],
        rows,
    )


def _humps(count: int):
    centres = np.random.default_rng(0).uniform(-0.35, 0.35, (count, 2)) * hump.LENGTH
    zoom = count**0.5  # narrower, so that they stay apart and cover the same area

    def initial(x, y):
        return (
            sum(hump.initial(2 * zoom * (x - a), 2 * zoom * (y - b))[0] for a, b in centres),
            0,
            0,
        )

    return initial


def _speed_up(case, steps, **options):
    tt = ttswe.solve(case, max_steps=steps, **options)
    return full_step(case, **options) / tt.seconds_per_step, tt.max_rank


if __name__ == "__main__":
    main(__doc__, [speed_ups, baseline, scaling, start_up, small_grids, high_ranks])
