"""What the solver benchmarks share: timing steps, and tables of figures against their targets."""

import argparse
import itertools
import logging
import platform
import statistics
import sys
from collections.abc import Callable, Sequence
from typing import Any

from tabulate import tabulate

from ttswe.api import solve_watched
from ttswe.backends.host import cpu_model
from ttswe.problem.case import Case

PAPER_CASES = ("kelvin", "inertia-gravity", "tide", "manufactured")
SCHEMES = ("upwind3", "upwind5", "weno5")
PAIRS = [(case, scheme) for case in PAPER_CASES for scheme in SCHEMES]

_missed: list[str] = []


def step_times(case: str | Case, steps: int | None, **options: Any) -> list[float]:
    """The seconds that each step took, as a run's own clock counts them."""
    totals = [0.0]
    watcher = [lambda run: totals.append(run.tally.seconds)]
    solve_watched(case, {"max_steps": steps, **options}, None, 0, watcher)
    return [after - before for before, after in itertools.pairwise(totals)]


def full_step(
    case: str | Case, steps: int = 7, backend: str = "full-numba", **options: Any
) -> float:
    """Every full-grid step does the same work, so the median of a few stands for them all."""
    return statistics.median(step_times(case, steps, backend=backend, **options))


def judged(
    value: float, spec: str, *, least: float | None = None, most: float | None = None
) -> str:
    """The figure, marked if it misses its target. NaN misses any."""
    text = format(value, spec)
    if (least is None or value >= least) and (most is None or value <= most):
        return text
    _missed.append(text)
    return f"**{text} (missed)**"


def show(title: str, headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    table = tabulate(rows, headers, tablefmt="github", disable_numparse=True)
    print(f"\n### {title}\n\n{table}", flush=True)


def main(description: str | None, parts: Sequence[Callable[[], None]]) -> None:
    """Run the parts named on the command line, or all. Exits with 1 if a target is missed."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(by_name)}")
    names = parser.parse_args().parts or list(by_name)
    if unknown := set(names) - set(by_name):
        parser.error(f"unknown part {', '.join(unknown)}. Choose from {', '.join(by_name)}")
    logging.getLogger("ttswe").setLevel(logging.ERROR)
    print(f"{cpu_model()}, Python {platform.python_version()}")
    for name in names:
        by_name[name]()
    sys.exit(1 if _missed else 0)
