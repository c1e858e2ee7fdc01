"""A run's state and frames on disk, from which it goes on after an interruption."""

import json
import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, fields
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from ttswe.backends.host import cpu_model
from ttswe.errors import InputError
from ttswe.files import atomic_path
from ttswe.problem.discrete.data import Dense
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.loading.parameters import Parameters
from ttswe.results.record import MIXED_TIMING, check_version, unnamed_integrator
from ttswe.run.observers.recorder import Recorder
from ttswe.run.settings import Settings
from ttswe.run.tally import Tally
from ttswe.steppers.stepper import State
from ttswe.tt.stack import Stack

log = logging.getLogger("ttswe")

FORMAT_VERSION = 2  # with gauges or maxima. Without them it is still 1, which older releases read
_UNRECORDED: dict[str, Any] = {"gauges": [], "gauge_every": None, "maxima": False, "parameters": {}}
_STATE_ARRAYS = {field.name for kind in (Stack, Dense) for field in fields(kind)}
_OUR_FILES = re.compile(r"(\.partial-\w+-)?(state|frame-\d+)\.npz")


class Checkpoint:
    """Also the store of output frames, as a sequence of (seconds, state)."""

    def __init__(
        self,
        run_folder: Path,
        problem: Problem,
        settings: Settings,
        recorder: Recorder,
        parameters: Parameters,
    ) -> None:
        self._folder, self._recorder = run_folder / "checkpoint", recorder
        self._timed_on = {
            "backend": settings.backend,
            "threads": settings.threads,
            "cpu": cpu_model(),
        }
        self._frames = 0
        # The engine and the threads are left out: they change the speed, not the method.
        self._identity = asdict(settings) | {
            "backend": settings.backend.partition("-")[0],
            "grid": list(problem.shape),
            "threads": None,
            "case": problem.fingerprint(),
        }
        if parameters:
            self._identity["parameters"] = dict(parameters)
        case = problem.case
        self._version = FORMAT_VERSION if case.gauges or case.maxima else 1
        if self._version > 1:
            gauges = [[name, *place] for name, place in case.gauges.items()]
            self._identity |= {
                "gauges": gauges,
                "gauge_every": case.gauge_every,
                "maxima": case.maxima,
            }

    def save(self, tally: Tally, state: State) -> None:
        notes = {"tally": asdict(tally), "frames": self._frames, **self._timed_on}
        self._write("state.npz", vars(state) | self._recorder.saved(), notes)

    def resume(self) -> tuple[Tally, State] | None:
        if not (self._folder / "state.npz").exists():
            return None
        try:
            state, recorded, notes = self._read("state.npz")
            tally = Tally(**unnamed_integrator(notes["tally"]["steps"]) | notes["tally"])
            self._frames = notes["frames"]
            for _ in self:  # a damaged frame must show now, not at the end
                pass
            self._recorder.restore(recorded)
        except MemoryError:
            raise
        except Exception as error:  # damage surfaces as almost any error of zipfile or NumPy
            is_whole = isinstance(error, _OtherRunError | InputError)
            self._set_aside(str(error) if is_whole else f"it is damaged ({error})")
            return None
        log.info("resumed from the checkpoint at step %d", tally.steps)
        if "rate_cells" not in notes["tally"] and not isinstance(state, Stack):  # it skipped none
            tally.rate_cells = tally.rate_evaluations * state.values[0].size
        tally.resumed += 1
        earlier = {key: notes.get(key, now) for key, now in self._timed_on.items()}
        if other := [
            f"{key} {value}" for key, value in earlier.items() if value != self._timed_on[key]
        ]:
            tally.warn(f"{MIXED_TIMING}: part of this run had {', '.join(other)}")
        return tally, state

    def _set_aside(self, reason: str) -> None:
        """A mistyped option must not cost a long run its checkpoint."""
        names = (self._folder.with_name(f"checkpoint-not-resumed-{n}") for n in count(1))
        self._frames, aside = 0, next(name for name in names if not name.exists())
        aside.mkdir()
        for file in self._files():
            file.rename(aside / file.name)
        log.warning("checkpoint not resumed: %s. It is kept in %s", reason, aside)

    def remove(self) -> None:
        with suppress(OSError):
            for file in self._files():
                file.unlink()
            self._folder.rmdir()

    def _files(self) -> list[Path]:
        """Ours alone, the state first. A user may have had a folder of this name already."""
        files = (file for file in self._folder.iterdir() if _OUR_FILES.fullmatch(file.name))
        return sorted(files, reverse=True)

    def append(self, frame: tuple[float, State]) -> None:
        self._write(f"frame-{self._frames}.npz", vars(frame[1]), {"seconds": frame[0]})
        self._frames += 1

    def __iter__(self) -> Iterator[tuple[float, State]]:
        for index in range(self._frames):
            state, _, notes = self._read(f"frame-{index}.npz")
            yield notes["seconds"], state

    def _write(self, name: str, arrays: dict[str, Any], notes: dict[str, Any]) -> None:
        notes = notes | {"format_version": self._version, "identity": self._identity}
        with atomic_path(self._folder / name) as partial:
            np.savez(partial, notes=json.dumps(notes), **arrays)

    def _read(self, name: str) -> tuple[State, dict[str, np.ndarray], dict[str, Any]]:
        """The state, the recorder's arrays and the notes."""
        # The archive checks each array's CRC as it is read.
        with (self._folder / name).open("rb") as file, np.load(file) as archive:
            arrays = dict(archive)
        notes = json.loads(arrays.pop("notes").item())
        check_version(notes["format_version"], FORMAT_VERSION, name)
        # A checkpoint that names no integrator is of SSP-RK3, and auto goes on with that too.
        unnamed = "auto" if self._identity["integrator"] == "auto" else "ssp-rk3"
        identity = {"integrator": unnamed} | _UNRECORDED | notes["identity"]
        ours = _UNRECORDED | self._identity
        if other := [key for key, value in ours.items() if identity.get(key) != value]:
            raise _OtherRunError(f"it is from other settings ({', '.join(other)})")
        own = {key: arrays.pop(key) for key in _STATE_ARRAYS & arrays.keys()}
        return (Stack(**own) if "cores" in own else Dense(**own)), arrays, notes


class _OtherRunError(Exception):
    pass
