"""Maps of each cell's highest water, greatest speed and arrival time, kept on the engine's side."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ttswe.arrays import ALL, Array, on_device_of, row_blocks, to_host
from ttswe.backends.engine import Engine
from ttswe.numerics.axis import INTERIOR
from ttswe.numerics.peaks import NEVER, OUTER_PEAKS, PEAKS, SAMPLES, Interval, Wetness, sample_pass
from ttswe.numerics.thin_water import FILM
from ttswe.problem.case import Case
from ttswe.problem.discrete.problem import Problem
from ttswe.run.observers.observer import Instant, Observer
from ttswe.run.observers.wetness import wet
from ttswe.steppers.stepper import State
from ttswe.tt.stack import Stack

_KEPT = len(SAMPLES)
_PLANES = 2 * _KEPT + 10  # also the maps twice over, the trigger, the depth and a temporary


class Maps(NamedTuple):
    """The finished maps, in SI units."""

    planes: dict[str, np.ndarray]  # by their public names, on (x, y)
    threshold: float  # of the arrival


def maxima_memory(case: Case, shape: tuple[int, int]) -> int:
    """Return about how many bytes the maps add to a run."""
    return case.maxima * 8 * _PLANES * shape[0] * shape[1]


def arrival_threshold(problem: Problem) -> float:
    """In metres: the change of η that counts as a wave's arrival."""
    return min(
        0.01,
        problem.height_unit * min(1e-3 * problem.scaled.deep, 0.01 * float(problem.amplitudes[0])),
    )


class Maxima(Observer[Maps]):
    """A peak within a step is known only after the next step, so the maps lag until `finish`."""

    def __init__(self, problem: Problem, engine: Engine) -> None:
        self._problem, self._engine = problem, engine
        self._blocks = list(row_blocks(*problem.shape, engine.cells_per_block(True)))
        self._depth = engine.xp.asarray(problem.depth().at(INTERIOR, INTERIOR))
        self._dry = FILM / problem.height_unit
        # Sample n, and its time, are in place n modulo their number.
        self._count, self._times = 0, np.zeros(_KEPT)
        self._arrays: dict[str, Array] = {}

    def observe(self, moment: Instant, state: State) -> None:
        if not self._count:
            self._allocate()
        place = self._count % _KEPT
        self._count, self._times[place] = self._count + 1, moment.time
        # The latest interval waits for a sample beyond it, and the first for a full set.
        first = 0 if self._count == _KEPT else self._count - 3
        due = range(first, self._count - 2) if self._count >= _KEPT else ()
        passes = [sample_pass(self._problem.model.nonlinear)]
        for rows, values in zip(self._blocks, self._in_blocks(state), strict=True):
            arrays = {"state": values, "depth": self._depth[:, rows]}
            out = self._arrays["samples"][place, :, rows]
            self._engine.run(passes, arrays, Wetness(self._dry), out)
            for interval in due:
                self._take_in(interval, rows)
        if self._count == 1:
            self._set_initial_maps()

    def _allocate(self) -> None:
        zeros, shape = self._engine.xp.zeros, self._problem.shape
        planes = {"samples": (_KEPT, 2), "maxima": (3,), "trigger": (2,)}
        self._arrays = {name: zeros((*counts, *shape)) for name, counts in planes.items()}

    def _in_blocks(self, state: State) -> Iterator[Array]:
        if not isinstance(state, Stack):
            return (state.at(rows, ALL) for rows in self._blocks)
        cores = on_device_of(state.left, state.cores)  # one upload serves every block
        return (state.left[rows] @ cores @ state.right.T for rows in self._blocks)

    def _set_initial_maps(self) -> None:
        problem, maxima, trigger = self._problem, self._arrays["maxima"], self._arrays["trigger"]
        sample, depth = self._arrays["samples"][0], self._depth[0]
        maxima[:2], maxima[2], trigger[0] = sample, NEVER, sample[0]
        # On land the threshold is the rise that wets it. The linear equations' land never rises.
        to_wet = abs(self._dry - depth - sample[0])
        in_water = arrival_threshold(problem) / problem.height_unit
        trigger[1] = self._engine.xp.where(wet(problem, depth, sample[0]), in_water, to_wet)

    def _take_in(self, interval: int, rows: slice) -> None:
        """Update the maps with the step from sample `interval` to the next."""
        ends = [interval % _KEPT, (interval + 1) % _KEPT]
        start, end = self._times[ends].tolist()
        held = range(max(self._count - _KEPT, 0), self._count)
        nearest = sorted(held, key=lambda sample: abs(sample - interval - 0.5))[2:]
        others = [sample % _KEPT for sample in nearest]
        places = ((self._times[others] - start) / (end - start)).tolist()
        # A run of two steps gives its one other sample twice. A run of one step gives its own
        # samples as the neighbours of a step that is level on both sides, and so has no peak.
        others, places = (2 * others or ends)[:2], (2 * places or [-1.0, 2.0])[:2]
        samples = (self._arrays["samples"][place, :, rows] for place in ends + others)
        arrays = dict(zip(SAMPLES, samples, strict=True))
        arrays |= {name: self._arrays[name][:, rows] for name in ("maxima", "trigger")}
        arrays["depth"] = self._depth[:, rows]
        dry = self._dry if self._problem.model.nonlinear else -NEVER  # linear water never dries
        numbers = Interval(end, end - start, places[0], places[1], dry)
        peaks = PEAKS if places[0] < 0 < places[1] else OUTER_PEAKS
        self._engine.run([peaks], arrays, numbers, arrays["maxima"])

    def finish(self) -> Maps:
        for interval in range(self._count - 2 if self._count >= _KEPT else 0, self._count - 1):
            for rows in self._blocks:
                self._take_in(interval, rows)
        problem, (eta, speed, arrival) = self._problem, to_host(self._arrays["maxima"])
        was_wet = wet(problem, to_host(self._depth)[0], eta)
        planes = {
            "eta_max": np.where(was_wet, eta * problem.height_unit, np.nan),
            "speed_max": speed * problem.speed_unit,
            "arrival_time": np.where(arrival < NEVER / 2, arrival * problem.time_unit, np.nan),
        }
        return Maps(planes, arrival_threshold(problem))

    def save(self) -> dict[str, np.ndarray]:
        arrays = {name: to_host(array) for name, array in self._arrays.items()}
        return arrays | {"sample_count": np.array(self._count), "sample_times": self._times}

    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        names = ("samples", "maxima", "trigger")
        self._arrays = {name: self._engine.xp.asarray(saved[name]) for name in names}
        self._count, self._times = int(saved["sample_count"]), saved["sample_times"]
