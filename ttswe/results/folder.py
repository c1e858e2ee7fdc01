"""A run's folder while it runs: progress, checkpoints, and the record of a failure."""

import logging
import os
import platform
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ttswe.errors import InputError, RunError
from ttswe.results.checkpoint import Checkpoint
from ttswe.results.lock import locked
from ttswe.results.record import (
    FAILURE,
    GAUGES,
    PROGRESS,
    RESULT,
    SOLUTION,
    write_failure,
    write_record,
)
from ttswe.run.loop import Run
from ttswe.run.observers.diagnostics import on_host

log = logging.getLogger("ttswe")

_PROGRESS_EVERY = 1.0  # seconds


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Take `folder` for one run, and leave in it the cause of any failure."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"out: cannot write to {folder} ({error.strerror}). Name a writable folder"
        ) from None
    with locked(folder), _recording_failure(folder):
        (folder / FAILURE).unlink(missing_ok=True)
        for name in (GAUGES, PROGRESS, RESULT, SOLUTION):
            for left_by_a_killed_run in folder.glob(f".partial-*-{name}"):
                left_by_a_killed_run.unlink(missing_ok=True)
        yield


@contextmanager
def _recording_failure(folder: Path) -> Iterator[None]:
    try:
        try:
            yield
        except OSError as error:
            message = f"cannot write the output ({error}). Make room or fix the permissions"
            raise RunError(message, "output") from error
    except Exception as error:
        kind = getattr(error, "kind", "error")
        if kind != "interrupted":
            with suppress(OSError):
                write_failure(folder, kind, str(error) if kind != "error" else repr(error))
        raise
    finally:
        with suppress(OSError):
            (folder / PROGRESS).unlink()


class Minder:
    """Called after each step. Reports progress, and checkpoints on a timer and on a signal."""

    def __init__(self, folder: Path, checkpoint: Checkpoint, every: float) -> None:
        self._folder, self._checkpoint, self._every = folder, checkpoint, every
        self._reported, self._saved = -_PROGRESS_EVERY, time.monotonic()
        self._signal: int | None = None

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        def note(number: int, frame: Any) -> None:
            self._signal = number
            signal.signal(signal.SIGINT, signal.default_int_handler)  # a second Ctrl-C stops now

        is_main = threading.current_thread() is threading.main_thread()
        previous = {n: signal.signal(n, note) for n in (signal.SIGTERM, signal.SIGINT) if is_main}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    def __call__(self, run: Run) -> None:
        now = time.monotonic()
        if now - self._reported >= _PROGRESS_EVERY:
            self._reported = now
            self._report(run)
        received = self._signal
        if run.finished or not (received or now - self._saved >= self._every):
            return
        self._checkpoint.save(run.tally, on_host(run.stepper.state))
        self._saved = time.monotonic()
        message = f"checkpointed at step {run.tally.steps}; the same command resumes"
        if received == signal.SIGINT:
            log.warning(message)
            raise KeyboardInterrupt
        if received:
            raise RunError(f"terminated, and {message}", "interrupted")

    def _report(self, run: Run) -> None:
        progress = {
            "step": run.tally.steps,
            "steps": run.total_steps,
            "time": run.seconds_simulated,
            "end_time": run.problem.case.end_time,
            "fraction": run.tally.steps / run.total_steps,
            "rank": run.stepper.rank,
            "host": platform.node(),
            "pid": os.getpid(),
            "updated": time.time(),
        }
        with suppress(OSError):  # not worth the run
            write_record(self._folder / PROGRESS, progress)
