"""The gauges and maxima that a case asks for. They watch a run, and never change it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ttswe.backends.engine import Engine
from ttswe.problem.discrete.problem import Problem
from ttswe.run.observers.gauges import Gauges, GaugeSeries
from ttswe.run.observers.maxima import Maps, Maxima, maxima_memory
from ttswe.run.observers.observer import Instant, Observer
from ttswe.run.planning import array_memory
from ttswe.run.room import require_memory
from ttswe.run.tally import Tally
from ttswe.steppers.stepper import State


class Recording(NamedTuple):
    series: GaugeSeries | None
    maps: Maps | None


class Recorder:
    """Hands each state of a run to the case's observers, and counts the time that they take."""

    def __init__(self, problem: Problem, engine: Engine, form: str, threads: int = 1) -> None:
        """`form` is the format that the run starts in."""
        if problem.case.maxima:
            _require_memory(problem, engine, form)
        self._engine = engine
        self._gauges = Gauges(problem, engine) if problem.case.gauges else None
        self._maxima = Maxima(problem, engine, threads) if problem.case.maxima else None
        self._observers: list[Observer[object]] = [
            observer for observer in (self._gauges, self._maxima) if observer
        ]

    def observe(self, tally: Tally, seconds: float, state: State) -> None:
        """Take in the state at the start or after a step. The work counts in `tally.seconds`."""
        if not self._observers:
            return
        start = self._engine.clock()
        for observer in self._observers:
            observer.observe(Instant(tally.time, seconds), state)
        if tally.steps:
            tally.seconds += self._engine.clock() - start

    def finish(self, tally: Tally) -> Recording:
        series = self._gauges.finish() if self._gauges else None
        if series and not (was_wet := series.wet.any(axis=0)).all():
            names = ", ".join(np.array(list(series.places))[~was_wet])
            tally.warn(f"these gauges were dry throughout, and read the ground: {names}")
        return Recording(series, self._maxima.finish() if self._maxima else None)

    def saved(self) -> dict[str, np.ndarray]:
        """Return all that `restore` needs, on the host."""
        return {name: array for each in self._observers for name, array in each.save().items()}

    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        for observer in self._observers:
            observer.restore(saved)


def _require_memory(problem: Problem, engine: Engine, form: str) -> None:
    case, (nx, ny) = problem.case, problem.shape

    def needed(on_device: bool) -> int:
        return maxima_memory(case, (nx, ny)) + array_memory(case, (nx, ny), form, on_device)

    what = f"maxima: the maps hold every cell, even in TT, so {nx} × {ny}"
    require_memory(engine, needed, what, "Use a coarser grid, or gauges in place of maxima")
