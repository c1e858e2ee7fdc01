"""Maps of each cell's highest water, greatest speed and arrival time, kept on the engine's side."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ttswe.arrays import Array, on_device_of, row_blocks, to_host
from ttswe.backends.engine import Engine, Program
from ttswe.backends.plan import Sweep
from ttswe.numerics.axis import INTERIOR
from ttswe.numerics.passes import Pass
from ttswe.numerics.peaks import NEVER, OUTER_PEAKS, PEAKS, SAMPLES, Interval, Wetness, sample_pass
from ttswe.numerics.thin_water import FILM
from ttswe.problem.case import Case
from ttswe.problem.discrete.problem import Problem
from ttswe.run.observers.observer import Instant, Observer
from ttswe.run.observers.wetness import wet
from ttswe.steppers.stepper import State
from ttswe.tt.stack import Stack

_KEPT = len(SAMPLES)
_MOST_PROGRAMS = (
    5 * _KEPT
)  # a run needs no more at once. Those of an earlier stepper hold its states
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

    def __init__(self, problem: Problem, engine: Engine, threads: int = 1) -> None:
        self._problem, self._engine, self._threads = problem, engine, threads
        self._depth = engine.xp.asarray(problem.depth().at(INTERIOR, INTERIOR))
        self._dry = FILM / problem.height_unit
        # Sample n, and its time, are in place n modulo their number.
        self._count, self._times = 0, np.zeros(_KEPT)
        self._arrays: dict[str, Array] = {}
        self._numbers = np.zeros(len(Interval._fields))
        self._programs: dict[tuple, tuple[Program, Sweep]] = {}

    def observe(self, moment: Instant, state: State) -> None:
        if not self._count:
            self._allocate()
        place = self._count % _KEPT
        self._count, self._times[place] = self._count + 1, moment.time
        # The latest interval waits for a sample beyond it, and the first for a full set.
        first = 0 if self._count == _KEPT else self._count - 3
        due = range(first, self._count - 2) if self._count >= _KEPT else ()
        self._sample(state, place)
        for interval in due:
            self._take_in(interval)
        if self._count == 1:
            self._set_initial_maps()

    def _allocate(self) -> None:
        zeros, shape = self._engine.xp.zeros, self._problem.shape
        planes = {"samples": (_KEPT, 2), "maxima": (3,), "trigger": (2,)}
        self._arrays = {name: zeros((*counts, *shape)) for name, counts in planes.items()}

    def _sample(self, state: State, place: int) -> None:
        step, wetness = sample_pass(self._problem.model.nonlinear), Wetness(self._dry)
        out = self._arrays["samples"][place]
        if not isinstance(state, Stack):
            steps, arrays = (
                [(step, np.array(wetness))],
                {"state": state.values, "depth": self._depth},
            )
            # A stepper keeps its states in the same few arrays, and a sweep keeps its own alive.
            self._run((place, id(state.values)), partial(Sweep, steps, arrays, out, out.shape[1:]))
            return
        cores = on_device_of(state.left, state.cores)  # one upload serves every block
        for rows in row_blocks(*self._problem.shape, 4 * self._engine.block_cells):
            arrays = {
                "state": state.left[rows] @ cores @ state.right.T,
                "depth": self._depth[:, rows],
            }
            self._engine.run([step], arrays, wetness, out[:, rows])

    def _run(self, key: tuple, make: Callable[[], Sweep]) -> None:
        """Run the sweep that `key` names, which is made and prepared only once."""
        if key not in self._programs:
            if len(self._programs) > _MOST_PROGRAMS:
                self._programs.clear()
            sweep = make()
            self._programs[key] = self._engine.prepare([sweep], self._threads), sweep
        self._programs[key][0]()

    def _set_initial_maps(self) -> None:
        problem, maxima, trigger = self._problem, self._arrays["maxima"], self._arrays["trigger"]
        sample, depth = self._arrays["samples"][0], self._depth[0]
        maxima[:2], maxima[2], trigger[0] = sample, NEVER, sample[0]
        # On land the threshold is the rise that wets it. The linear equations' land never rises.
        to_wet = abs(self._dry - depth - sample[0])
        in_water = arrival_threshold(problem) / problem.height_unit
        trigger[1] = self._engine.xp.where(wet(problem, depth, sample[0]), in_water, to_wet)

    def _take_in(self, interval: int) -> None:
        """Update the maps with the step from sample `interval` to the next."""
        ends, times = [interval % _KEPT, (interval + 1) % _KEPT], self._times.tolist()
        start, end = times[ends[0]], times[ends[1]]
        held = range(max(self._count - _KEPT, 0), self._count)
        nearest = sorted(held, key=lambda sample: abs(sample - interval - 0.5))[2:]
        others = [sample % _KEPT for sample in nearest]
        places = [(times[other] - start) / (end - start) for other in others]
        # A run of two steps gives its one other sample twice. A run of one step gives its own
        # samples as the neighbours of a step that is level on both sides, and so has no peak.
        others, places = (2 * others or ends)[:2], (2 * places or [-1.0, 2.0])[:2]
        dry = self._dry if self._problem.model.nonlinear else -NEVER  # linear water never dries
        self._numbers[:] = Interval(end, end - start, places[0], places[1], dry)
        peaks = PEAKS if places[0] < 0 < places[1] else OUTER_PEAKS
        self._run((peaks, *ends, *others), partial(self._peaks_sweep, peaks, ends + others))

    def _peaks_sweep(self, peaks: Pass, places: list[int]) -> Sweep:
        samples = (self._arrays["samples"][place] for place in places)
        arrays = dict(zip(SAMPLES, samples, strict=True)) | {"depth": self._depth}
        arrays |= {name: self._arrays[name] for name in ("maxima", "trigger")}
        return Sweep([(peaks, self._numbers)], arrays, arrays["maxima"], self._problem.shape)

    def finish(self) -> Maps:
        for interval in range(self._count - 2 if self._count >= _KEPT else 0, self._count - 1):
            self._take_in(interval)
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
