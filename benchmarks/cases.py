"""Does TT pay on realistic flows? Rank, speed-up and error of each example at 512² or more.

    python benchmarks/cases.py [NAME ...] [--longer FACTOR]

Prints a Markdown table. Exits with status 1 if `auto` is too slow on any case.
"""

import argparse
import dataclasses
import logging
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ttswe.api import solve_watched
from ttswe.backends.host import cpu_model
from ttswe.problem.builtin import CASES
from ttswe.problem.case import Case
from ttswe.problem.loading import load_case
from ttswe.results.result import Result
from ttswe.solvers.loop import Run
from ttswe.study.maps import field_values

EXAMPLES = Path(__file__).parents[1] / "config" / "cases"
AUTO_BOUND = 1.3
PATIENCE = 3  # a TT run is stopped once it has taken this many times as long as the full grid


class Trial(NamedTuple):
    grid: tuple[int, int]
    share: float  # of the example's end time
    scheme: str = "upwind5"
    courant: float | None = 0.4  # None: the default step, which keeps fifth order in time
    has_exact: bool = True  # at the shortened end time


TRIALS = {
    "jet": Trial((1024, 512), 0.005, courant=None),
    "lake-at-rest": Trial((512, 512), 0.02),
    "vortex": Trial((512, 512), 0.2, courant=None),
    "manufactured-bed": Trial((512, 512), 0.1, courant=None),
    "rossby-wave": Trial((512, 512), 0.3, courant=None),
    "stoker": Trial((1024, 512), 0.1, "weno5"),
    "radial-dam-break": Trial((512, 512), 0.1, "weno5"),
    "stommel": Trial((512, 512), 0.005, has_exact=False),
    "bickley-jet": Trial((512, 512), 0.005),
    "topobathy": Trial((678, 512), 0.125),
}
COLUMNS = (
    *("case", "scheme", "grid", "share of the end time", "steps", "rank", "TT speed-up"),
    *("error, TT", "error, full", "`auto` switches", "`auto` ÷ best"),
)
NOTES = f"""
Stepping time on one thread of {cpu_model()}. The speed-up is that of `tt-numba` over `full-numba`,
and "best" is the faster of the two. End times are shortened as shown, which flatters TT wherever
the rank keeps growing. A TT run marked "stopped" had taken {PATIENCE} times as long as the whole
full-grid run; its rank and speed-up are those of the steps that it made. Errors are root mean
squares of the elevation, in metres. Where no exact solution applies (*), they are TT's difference
from the full grid, and the full grid's from one with half the cells a side."""


class Stopped(Exception):
    def __init__(self, run: Run) -> None:
        self.tally = run.tally


def shortened(name: str, trial: Trial, share: float) -> Case:
    case = load_case(name if name in CASES else EXAMPLES / f"{name}.yaml")
    exact = case.exact if trial.has_exact else None
    return dataclasses.replace(case, end_time=case.end_time * share, output_every=None, exact=exact)


def solve(case: Case, trial: Trial, backend: str, limit: float = np.inf) -> Result:
    def watch(run: Run) -> None:
        if run.tally.seconds > limit and not run.finished:
            raise Stopped(run)

    options = {"scheme": trial.scheme, "grid": trial.grid, "courant": trial.courant}
    return solve_watched(case, options | {"backend": backend}, None, 0, [watch])


def elevation(result: Result, coarsen: int = 1) -> np.ndarray:
    eta = field_values(result.to_xarray().isel(time=-1), "eta")
    return eta.coarsen(x=coarsen, y=coarsen).mean().values


def error(result: Result, reference: Any) -> str:
    """Against the exact solution, else against `reference()`, a result as fine or coarser."""
    if result.errors:
        return f"{result.errors[result.fields[0]].l2:.1e}"
    other = reference()
    difference = elevation(result, result.grid[0] // other.grid[0]) - elevation(other)
    return f"{np.sqrt(np.mean(difference**2)):.1e} *"


def measure(name: str, longer: float) -> tuple[list[Any], float]:
    """A row of the table, and the time of `auto` over that of the better backend."""
    trial = TRIALS[name]
    share = min(1.0, trial.share * longer)
    case = shortened(name, trial, share)
    full, auto = solve(case, trial, "full-numba"), solve(case, trial, "auto")
    halved = trial._replace(grid=(trial.grid[0] // 2, trial.grid[1] // 2))
    full_error = error(full, lambda: solve(case, halved, "full-numba"))
    tt: Any
    try:
        tt = solve(case, trial, "tt-numba", PATIENCE * full.seconds)
        tt_error = error(tt, lambda: full)
    except Stopped as stopped:
        tt, tt_error = stopped.tally, f"stopped at step {stopped.tally.steps}"
    speed_up = full.seconds_per_step / (tt.seconds / tt.steps)
    ratio = auto.seconds / min(full.seconds, tt.seconds)
    switch = f"at step {auto.switched_to_full['step']}" if auto.switched_to_full else "no"
    setting = [name, trial.scheme, "×".join(map(str, trial.grid)), f"{share:.1%}", full.steps]
    outcome = [tt.max_rank, f"{speed_up:.3g}×", tt_error, full_error, switch, f"{ratio:.2f}"]
    return setting + outcome, ratio


def print_row(cells: Any) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(TRIALS)}")
    parser.add_argument("--longer", type=float, default=1, help="multiply the end times by this")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(TRIALS):
        parser.error(f"unknown {', '.join(sorted(unknown))}. Choose from {', '.join(TRIALS)}")
    logging.disable(logging.WARNING)  # the table says where TT is slower

    print_row(COLUMNS)
    print_row(["---"] * len(COLUMNS))
    too_slow = []
    for name in arguments.names or TRIALS:
        row, ratio = measure(name, arguments.longer)
        print_row(row)
        too_slow += [name] * (ratio > AUTO_BOUND)
    print(NOTES)
    if too_slow:
        sys.exit(f"`auto` took over {AUTO_BOUND} times the better backend on {', '.join(too_slow)}")


if __name__ == "__main__":
    main()
