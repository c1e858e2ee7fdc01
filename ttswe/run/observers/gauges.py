"""The values at a few points, after every step."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ttswe.arrays import ALL, to_host
from ttswe.backends.engine import Engine
from ttswe.errors import InputError
from ttswe.numerics.area_means import weights_at
from ttswe.numerics.axis import Axis
from ttswe.numerics.resampling import resampled
from ttswe.numerics.stencils import GHOSTS, point_weights, total
from ttswe.problem.discrete.problem import Problem
from ttswe.run.observers.wetness import wet
from ttswe.steppers.stepper import State
from ttswe.tt.stack import Stack

_WIDTH = 5  # cells, for fifth order
_BATCH = 2**12  # readings whose cells are gathered before the arithmetic is done for all
_MOST_READINGS = 10**7  # with `gauge_every`: finding them takes about 300 bytes each
_ROUGH = 0.5  # a fourth difference above this share of the range is a jump, not a wave
_STEEP = 2  # the thickest water around a gauge over the thinnest, beyond which the flow jumps


class GaugeSeries(NamedTuple):
    """In SI units."""

    places: Mapping[str, tuple[float, float]]
    times: np.ndarray
    values: np.ndarray  # (time, gauge, field): η, u and v
    wet: np.ndarray  # (time, gauge)


class _Line(NamedTuple):
    """The cells around each gauge along one axis. All but `own` are (gauge, cell)."""

    cells: np.ndarray
    polynomial: np.ndarray  # weights that give the value at the point, from averages
    linear: np.ndarray  # weights between the two nearest centres
    own: np.ndarray  # which of the cells holds the point

    @classmethod
    def around(cls, axis: Axis, coordinates: np.ndarray) -> "_Line":
        position = (coordinates - axis.start) / axis.width
        own, width = np.clip(position.astype(int), 0, axis.cells - 1), min(_WIDTH, axis.cells)
        first = own - width // 2
        if axis.low != "periodic" or width < _WIDTH:
            first = np.clip(first, 0, axis.cells - width)
        offsets, steps = position - 0.5 - first, np.arange(width)
        linear = np.maximum(1 - np.abs(offsets[:, None] - steps), 0)
        cells = (first[:, None] + steps) % axis.cells
        if axis.by_area:
            polynomial = weights_at(axis, cells, position)
        else:
            polynomial = np.array(
                [point_weights(range(width), at) for at in offsets.tolist()], float
            )
        return cls(cells, polynomial, linear, own - first)


class Gauges:
    def __init__(self, problem: Problem, engine: Engine) -> None:
        self._problem, case = problem, problem.case
        shortest = len(case.gauges) * case.end_time / _MOST_READINGS
        if case.gauge_every and case.gauge_every < shortest:
            raise InputError(
                f"gauge_every: gives over {_MOST_READINGS:,} readings. "
                f"Make it longer than {shortest:.3g} s, or use fewer gauges"
            )
        places = np.array(list(case.gauges.values()))
        self._lines = x, y = list(map(_Line.around, problem.axes, places.T))
        self._rows, self._columns = (engine.xp.asarray(line.cells) for line in self._lines)
        depth, around = problem.depth(), zip(x.cells + GHOSTS, y.cells + GHOSTS, strict=True)
        self._depth = np.array([depth.at(rows, columns)[0] for rows, columns in around])
        self._times: list[float] = []
        self._gathered: list[np.ndarray] = []  # each (field, gauge, row, column)
        self._readings: list[np.ndarray] = []  # each (time, gauge, then η, u, v and wetness)

    def observe(self, seconds: float, state: State) -> None:
        if isinstance(state, Stack):
            left, right = to_host(state.left[self._rows]), to_host(state.right[self._columns])
            cells = left @ state.cores[:, None] @ right.swapaxes(1, 2)
        else:
            cells = to_host(state.values[ALL, self._rows[:, :, None], self._columns[:, None, :]])
        self._times.append(seconds)
        self._gathered.append(cells)
        if len(self._gathered) * len(self._depth) >= _BATCH:
            self._work_off()

    def _work_off(self) -> None:
        if self._gathered:
            self._readings.append(self._read(np.stack(self._gathered, axis=1)))
            self._gathered = []

    def _read(self, cells: np.ndarray) -> np.ndarray:
        """From (field, time, gauge, row, column). No time's bits depend on the other times."""
        (x, y), depth, nonlinear = self._lines, self._depth, self._problem.model.nonlinear
        is_wet = np.broadcast_to(wet(self._problem, depth, cells[0]), cells.shape[1:])
        thickness = depth + cells[0] * nonlinear
        is_open = is_wet.all(axis=(-2, -1))
        is_open &= thickness.max(axis=(-2, -1)) < _STEEP * thickness.min(axis=(-2, -1))
        is_smooth = is_open & ~_has_jump(cells)

        polynomial = _outer(x.polynomial, y.polynomial)
        fine = _summed(polynomial * cells)
        if nonlinear:
            fine[1:] /= np.where(is_open, _summed(polynomial * thickness), 1.0)
            cells[1:] /= np.where(is_wet, thickness, 1.0)
        own = np.arange(len(depth)), x.own, y.own
        is_afloat, nearest = is_wet[:, *own], _outer(x.linear, y.linear) * is_wet
        rough = _summed(nearest * cells) / np.where(is_afloat, _summed(nearest), 1.0)

        eta, u, v = np.where(is_smooth, fine, rough)
        aground = (-depth[own], 0.0, 0.0)
        values = [np.where(is_afloat, *pair) for pair in zip((eta, u, v), aground, strict=True)]
        return np.stack([*values, is_afloat], axis=-1)

    def finish(self) -> GaugeSeries:
        problem, saved = self._problem, self.saved()
        times, readings = saved["gauge_times"], saved["gauge_readings"]
        values, is_wet = readings[..., :3], readings[..., 3] > 0
        if every := problem.case.gauge_every:
            count = math.floor(times[-1] / every + 1e-9) + 1
            # Rounded, so that 3 × 0.05 s can be selected as 0.15.
            wanted = np.array([float(f"{every * index:.15g}") for index in range(count)])
            values, is_wet = _at_times(times, values, is_wet, wanted)
            times = wanted
        units = np.array([problem.height_unit, problem.speed_unit, problem.speed_unit])
        return GaugeSeries(problem.case.gauges, times, values * units, is_wet)

    def saved(self) -> dict[str, np.ndarray]:
        self._work_off()
        self._readings = [np.concatenate(self._readings)]
        return {"gauge_times": np.array(self._times), "gauge_readings": self._readings[0]}

    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        self._times, self._readings = saved["gauge_times"].tolist(), [saved["gauge_readings"]]


def _at_times(
    times: np.ndarray, values: np.ndarray, is_wet: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A gauge is dry if it was so at the nearest step, and then reads as it did at that step."""
    nearest = np.rint(np.interp(wanted, times, np.arange(len(times)))).astype(int)
    between = resampled(times, values, wanted)
    return np.where(is_wet[nearest, :, None], between, values[nearest]), is_wet[nearest]


def _has_jump(cells: np.ndarray) -> np.ndarray:
    fourth = (np.abs(np.diff(cells, _WIDTH - 1, axis)) for axis in (-2, -1))
    largest = np.maximum(*(each.max(axis=(-2, -1), initial=0) for each in fourth))
    return largest > _ROUGH * np.ptp(cells, axis=(-2, -1))


def _outer(along_x: np.ndarray, along_y: np.ndarray) -> np.ndarray:
    return along_x[:, :, None] * along_y[:, None, :]


def _summed(cells: np.ndarray) -> np.ndarray:
    """Over each gauge's cells, in an order that the array's layout cannot change."""
    return total(cells[..., i, j] for i, j in np.ndindex(cells.shape[-2:]))
