"""`solve`: from a case to a result, stored or in memory."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from ttswe.backends import load_engine
from ttswe.backends.engine import Engine
from ttswe.backends.host import memory_caps
from ttswe.errors import InputError, RunError
from ttswe.files import atomic_path, expanded, require_right_to_write
from ttswe.problem.discrete.grid import grid_shape
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.failures import authors_failures
from ttswe.problem.loading.case_function import PythonCase
from ttswe.problem.loading.cases import load_case
from ttswe.problem.loading.parameters import Parameters, read_parameters
from ttswe.reading.values import seconds
from ttswe.results.checkpoint import Checkpoint
from ttswe.results.folder import Minder, claimed
from ttswe.results.gauge_files import require_table_free, write_table
from ttswe.results.record import RESULT, SOLUTION, write_record
from ttswe.results.result import Accuracy, Result, as_record, summarise
from ttswe.results.solution import open_netcdf, write_solution
from ttswe.run.loop import Run
from ttswe.run.observers.diagnostics import (
    error_norms,
    least_thickness,
    like,
    normalised_errors,
    on_host,
)
from ttswe.run.observers.recorder import Recorder, Recording
from ttswe.run.planning import check_run
from ttswe.run.room import cap_advice, require_memory, state_bytes
from ttswe.run.settings import Settings
from ttswe.steppers.stepper import State

if TYPE_CHECKING:
    import xarray as xr

Watcher = Callable[[Run], None]


def solve(
    case: str | Path | PythonCase,
    *,
    parameters: Mapping[str, float | str] | None = None,
    scheme: str = "upwind5",
    grid: int | str | tuple[int, int] = 80,
    backend: str = "tt-numba",
    out: str | Path | None = None,
    method: str = "auto",
    integrator: str = "auto",
    time_step: str | float = "auto",
    courant: float | None = None,
    tolerance: str | float = "auto",
    max_rank: int | None = None,
    max_steps: int | None = None,
    threads: int = 1,
    checkpoint_every: float | str = 300,
) -> Result:
    """Solve a built-in case, a case file or a `Case`. The options are those of `ttswe run`.

    `parameters` sets the case's parameters and numeric keys, as `--set` does.
    With `out`, the run checkpoints there, resumes from there, and stores result.json and
    solution.nc. Raises `InputError` for bad input and `RunError` if the run fails.
    """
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
    return solve_watched(case, options, out, checkpoint_every, [], parameters)


def solve_watched(
    spec: str | Path | PythonCase,
    options: dict[str, Any],
    out: str | Path | None,
    checkpoint_every: float | str,
    watchers: Sequence[Watcher],
    parameters: Mapping[str, Any] | None = None,
) -> Result:
    """`solve`, calling each watcher after each step."""
    if out is not None and not isinstance(out, str | os.PathLike):
        raise InputError(f"out: must be the path of a folder, not {out!r}")
    folder = None if out is None else expanded(out).absolute()
    with claimed(folder) if folder else nullcontext(), authors_failures(), _lack_of_memory():
        values = read_parameters(parameters)
        case, settings = load_case(spec, values), Settings(**options)
        check_run(case, settings)
        if (every := seconds(checkpoint_every, "checkpoint_every")) < 0:
            raise InputError(f"checkpoint_every: must be zero or positive, not {every:g}")
        with _resources(settings):
            problem = Problem(case, grid_shape(case, settings.grid), settings.scheme)
            if folder:
                return _solve_into(folder, problem, values, settings, every, watchers)
            return _solve_in_memory(problem, values, settings, watchers)


@contextmanager
def _resources(settings: Settings) -> Iterator[None]:
    # The full grid spreads its blocks over the threads itself.
    blas_threads = settings.threads if (in_tt := settings.backend.startswith("tt")) else 1
    fix = f"Use {'a lower max_rank, ' * in_tt}a coarser grid, or more memory"
    # The time loop reports overflow, with its time and cause.
    with _lack_of_memory(fix), threadpool_limits(blas_threads), np.errstate(all="ignore"):
        yield


@contextmanager
def _lack_of_memory(fix: str = "Use smaller data files, or more memory") -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise RunError(f"out of memory ({error}). {fix}{cap_advice()}", "memory") from None
    except (ImportError, OSError) as error:
        if not (memory_caps() and "shared object" in str(error)):
            raise
        raise RunError(f"out of memory for loading a library{cap_advice()}", "memory") from error


def _solve_in_memory(
    problem: Problem, parameters: Parameters, settings: Settings, watchers: Sequence[Watcher]
) -> Result:
    problem.fingerprint()  # tries every function, so that a fault in `exact` shows before the end
    engine = load_engine(settings.engine)
    recorder = Recorder(problem, engine, settings.format, settings.threads)
    run = Run(problem, settings, engine)
    frames: list[tuple[float, State]] = []
    _integrate(run, recorder, frames.append, watchers)
    recording = recorder.finish(run.tally)
    accuracy, write = _conclude(run, frames, recording)
    size = sum(state_bytes(state) for _, state in frames)
    as_dataset = partial(_dataset_in_memory, write, size, settings)
    return summarise(run, parameters, accuracy, recording.series, as_dataset)


def _solve_into(
    folder: Path,
    problem: Problem,
    parameters: Parameters,
    settings: Settings,
    every: float,
    watchers: Sequence[Watcher],
) -> Result:
    if problem.case.gauges:
        require_table_free(folder)
    engine = load_engine(settings.engine)
    recorder = Recorder(problem, engine, settings.format, settings.threads)
    checkpoint = Checkpoint(folder, problem, settings, recorder, parameters)
    run = Run(problem, settings, engine, checkpoint.resume(), folder)
    minder = Minder(folder, checkpoint, every)
    with minder.catching_signals():
        _integrate(run, recorder, checkpoint.append, [*watchers, minder])
        recording = recorder.finish(run.tally)
        accuracy, write = _conclude(run, checkpoint, recording)
        with atomic_path(folder / SOLUTION) as path:
            try:
                with open_netcdf(path, "w") as file:
                    write(file)
            except RuntimeError as error:  # how the NetCDF library reports a full disk
                raise OSError(f"{folder / SOLUTION}: {error}") from error
            require_right_to_write()
            # An earlier result must never stand beside this solution.
            (folder / RESULT).unlink(missing_ok=True)
        write_table(folder, recording.series, problem.case)
        result = summarise(
            run,
            parameters,
            accuracy,
            recording.series,
            partial(_dataset_on_disk, folder, _stamp(folder)),
        )
        write_record(folder / RESULT, as_record(result))
        checkpoint.remove()
    return result


def _integrate(
    run: Run,
    recorder: Recorder,
    keep: Callable[[tuple[float, State]], None],
    watchers: Sequence[Watcher],
) -> None:
    if run.tally.steps == 0:
        keep((0.0, on_host(run.stepper.state)))
        recorder.observe(run.tally, run.seconds_simulated, run.stepper.state)
    while not run.finished:
        if run.advance():
            keep((run.seconds_simulated, on_host(run.stepper.state)))
        recorder.observe(run.tally, run.seconds_simulated, run.stepper.state)
        for watch in watchers:
            watch(run)


def _conclude(
    run: Run, frames: Iterable[tuple[float, State]], recording: Recording
) -> tuple[Accuracy, Callable[[Any], None]]:
    """The errors, and a function that writes the solution to an open file."""
    problem, state = run.problem, on_host(run.stepper.state)
    depth = like(state, problem.depth(), 0.0)
    # While it runs, TT looks at sampled cells only.
    is_sampled = problem.model.nonlinear and run.stepper.rank is not None
    if is_sampled and least_thickness(problem, state, depth) <= 0:
        raise run.dried()
    exact = like(state, problem.exact(), run.tally.time) if problem.case.exact else None
    accuracy = Accuracy(error_norms(problem, state, exact) if exact else None)
    if exact and problem.model.spherical:
        accuracy = Accuracy(accuracy.errors, normalised_errors(problem, state, exact, depth))
    backend = run.settings.backend
    return accuracy, partial(
        write_solution,
        problem=problem,
        backend=backend,
        frames=frames,
        depth=depth,
        exact=exact,
        recording=recording,
    )


def _stamp(folder: Path) -> tuple[int, int]:
    status = (folder / SOLUTION).stat()
    return status.st_ino, status.st_mtime_ns


def _dataset_on_disk(folder: Path, stamp: tuple[int, int]) -> "xr.Dataset":
    from ttswe.results.dataset import open_run

    if (folder / SOLUTION).exists() and _stamp(folder) != stamp:
        raise InputError(f"{folder}: holds the solution of a later run. Give each its own `out`")
    return open_run(folder)


def _dataset_in_memory(write: Callable[[Any], None], size: int, settings: Settings) -> "xr.Dataset":
    """Return the solution that `write` writes, whose frames take `size` bytes."""
    from ttswe.results.dataset import as_dataset

    fix = "Solve with `out`, from where the frames are read as they are needed"
    require_memory(Engine(), lambda _: 2 * size, "the dataset", fix)  # the file, and its copy
    file = open_netcdf(SOLUTION, "w", memory=0)
    with _resources(settings):  # the count of threads shows in the last digits
        write(file)
    return as_dataset(open_netcdf(SOLUTION, memory=bytes(file.close())))
