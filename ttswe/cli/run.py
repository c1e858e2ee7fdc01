"""`ttswe run`."""

import logging
import os
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from ttswe.errors import InputError

if TYPE_CHECKING:
    from ttswe.api import Watcher
    from ttswe.results.result import Result
    from ttswe.run.loop import Run

app = typer.Typer()


@app.command()
def run(
    case: Annotated[
        str,
        Argument(
            help="kelvin, inertia-gravity, tide, manufactured, jet, hump; on the sphere "
            "williamson-2, williamson-5, williamson-6, galewsky, lauter; "
            "or a .yaml or .py case file."
        ),
    ],
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="Folder for result.json, solution.nc and checkpoints. Without it, nothing is "
            "stored.",
        ),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="NAME=VALUE",
            help="Set a parameter or a numeric key of the case, such as width=2e5 or end_time=2h. "
            "May be repeated.",
        ),
    ] = None,
    scheme: Annotated[str, Option(metavar="NAME", help="upwind3, upwind5 or weno5.")] = "upwind5",
    grid: Annotated[
        str,
        Option(
            metavar="N|NXxNY",
            help="Cells. N along x or longitude, and as many the other way as keep them square.",
        ),
    ] = "80",
    backend: Annotated[
        str,
        Option(
            metavar="NAME",
            help="tt-numba, tt-numpy, tt-cupy, full-numba, full-numpy, full-cupy, or auto, which "
            "starts in TT and moves to the full grid when that is faster.",
        ),
    ] = "tt-numba",
    method: Annotated[
        str,
        Option(
            metavar="auto|paper",
            help="The TT algorithm: the fastest, or the paper's step for step.",
        ),
    ] = "auto",
    integrator: Annotated[
        str,
        Option(
            metavar="auto|ssp-rk3|rk5",
            help="The Runge-Kutta method. auto is rk5, of fifth order, unless --time-step, "
            "--courant or --method paper is given.",
        ),
    ] = "auto",
    time_step: Annotated[
        str,
        Option(
            metavar="auto|paper|SECONDS",
            help="auto follows the flow, and in TT with rk5 the error. A fixed step is shortened "
            "to land on output times, and means ssp-rk3 unless --integrator is given.",
        ),
    ] = "auto",
    courant: Annotated[
        str | None,
        Option(
            metavar="C",
            help="Courant number of the auto step. It means ssp-rk3 unless --integrator is given. "
            "By default near the stable limit for rk5, and 0.4 or less for ssp-rk3.",
        ),
    ] = None,
    tolerance: Annotated[
        str,
        Option(
            metavar="auto|paper|NUMBER",
            help="What TT may drop: a share of the scheme's own error, the paper's formula, or a "
            "relative error per stage.",
        ),
    ] = "auto",
    max_rank: Annotated[
        str | None,
        Option(metavar="R", help="Cap on the TT rank. The result says if it cost accuracy."),
    ] = None,
    max_steps: Annotated[
        str | None, Option(metavar="N", help="Stop after N steps: a timing probe.")
    ] = None,
    threads: Annotated[int, Option(metavar="N", min=1, help="Threads to compute on.")] = 1,
    checkpoint_every: Annotated[
        str,
        Option(
            metavar="SECONDS",
            help="Wall time between checkpoints. SIGTERM and Ctrl-C also write one.",
        ),
    ] = "300",
    quiet: Annotated[bool, Option("--quiet", help="Print only warnings and errors.")] = False,
) -> None:
    """Solve one case. The same command resumes an interrupted run."""
    # Before NumPy loads, or its BLAS starts a thread for every core of the node.
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = str(threads)
    from ttswe.api import solve_watched
    from ttswe.problem.loading.parameters import read_assignments

    logger = logging.getLogger("ttswe")
    logger.addHandler(_ToStderr())
    logger.setLevel(logging.WARNING if quiet else logging.INFO)
    options = {
        "scheme": scheme,
        "grid": grid,
        "backend": backend,
        "method": method,
        "integrator": integrator,
        "time_step": time_step,
        "courant": courant,
        "tolerance": tolerance,
        "max_rank": max_rank,
        "max_steps": max_steps,
        "threads": threads,
    }
    parameters = read_assignments(assignments or [])
    with _traceback_in_log(), _progress_bar(shown=sys.stderr.isatty() and not quiet) as watchers:
        result = solve_watched(case, options, out, checkpoint_every, watchers, parameters)
    if not quiet:
        typer.echo(_summary(result, out))


class _ToStderr(logging.Handler):
    """Looks up the stream each time, since the progress bar swaps it to print above itself."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):  # a closed pipe or a full log must not end the run
            print(self.format(record), file=sys.stderr, flush=True)


@contextmanager
def _traceback_in_log() -> Iterator[None]:
    """If errors go to a file, such as run.log, write there the traceback of a Python case's."""
    from ttswe.problem.failures import authors_traceback

    try:
        yield
    except InputError as error:
        with suppress(OSError):
            if stat.S_ISREG(os.fstat(sys.stderr.fileno()).st_mode):
                sys.stderr.write(authors_traceback(error))
        raise


@contextmanager
def _progress_bar(shown: bool) -> Iterator[list["Watcher"]]:
    if not shown:
        yield []
        return
    from rich.console import Console
    from rich.progress import Progress

    # Drawn between steps, so that no thread disturbs the timing.
    with Progress(console=Console(stderr=True), auto_refresh=False, transient=True) as bar:
        task, drawn = bar.add_task("preparing", total=None), 0.0

        def draw(run: "Run") -> None:
            nonlocal drawn
            if time.monotonic() - drawn > 0.1:
                drawn, steps, rank = time.monotonic(), run.tally.steps, run.stepper.rank
                label = f"step {steps}" + (f", rank {rank}" if rank else "")
                bar.update(
                    task, completed=steps, total=run.total_steps, description=label, refresh=True
                )

        yield [draw]


def _summary(result: "Result", out: Path | None) -> str:
    nx, ny = result.grid
    lines = [
        f"{result.case}, {result.scheme}, {nx} × {ny}, {result.backend}: {result.steps} "
        f"step{'s' * (result.steps != 1)} of {result.integrator} "
        f"to t = {result.time:g} s in {result.seconds:.3g} s"
        + (f", rank up to {result.max_rank}" if result.max_rank else "")
        + (" (a probe)" if result.status == "probe" else "")
    ]
    for kind, errors in (("error", result.errors), ("normalised", result.normalised_errors)):
        for name, (l1, l2, linf) in (errors or {}).items():
            worst = "not scanned" if linf is None else f"{linf:.3e}"
            lines.append(f"  {name:<3} {kind}: L1 {l1:.3e}  L2 {l2:.3e}  Linf {worst}")
    lines.append(f"stored in {out}" if out else "not stored: give --out DIR to keep it")
    return "\n".join(lines)
