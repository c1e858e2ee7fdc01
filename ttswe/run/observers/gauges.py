"""Gauges: the values at a few points, read after every step."""

import math
from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ttswe.arrays import ALL, Array, namespace, to_host
from ttswe.backends.engine import Engine
from ttswe.numerics.area_means import weights_at
from ttswe.numerics.axis import Axis
from ttswe.numerics.limiters import minmod
from ttswe.numerics.resampling import Curve
from ttswe.numerics.stencils import GHOSTS, point_weights, total
from ttswe.numerics.thin_water import TINY, likeness
from ttswe.problem.discrete.problem import Problem
from ttswe.run.observers.observer import Instant, Observer
from ttswe.run.observers.wetness import wet
from ttswe.steppers.stepper import State
from ttswe.tt.stack import Stack

_WIDTH = 5  # cells, for fifth order
_BATCH = 2**12  # readings that are computed together, since NumPy is slow on a few at a time
# A fourth difference above this share of the cells' range is a jump, which gives 1 or more.
# A sine wave with seven cells in a wavelength gives 0.46 at most.
_JUMP = 0.5
_THICKNESS_RATIO = 2  # if the water around a gauge varies by more, so does the flow, too sharply
# A parabola passes beyond its cell averages by a sixth of their second difference at a crest, and
# by a third at a side. The rest is room for waves whose curvature varies over the cells.
_CURVATURE_ROOM = 0.5
# Over its thickness, the fall from cell to cell at which water is no longer open, and is read as a
# sheet. That reading fades out towards half as much.
_SHEET_FALL = 1 / (_WIDTH - 1)


class StepReadings(NamedTuple):
    """The readings at the start and after every step, in SI units."""

    times: np.ndarray
    values: np.ndarray  # (time, gauge, field): η, u and v
    wet: np.ndarray  # (time, gauge)
    floors: np.ndarray  # the least η that each gauge can read

    def curve(self, gauge: int) -> Curve:
        return Curve(self.times, self.values[:, gauge], self.wet[:, gauge], self.floors[gauge])


class GaugeSeries(NamedTuple):
    """The readings that a run stores, in SI units."""

    places: Mapping[str, tuple[float, float]]
    times: np.ndarray
    values: np.ndarray  # (time, gauge, field): η, u and v
    wet: np.ndarray  # (time, gauge)
    steps: StepReadings | None = None  # what they were taken from, which no file holds


class _Stencil(NamedTuple):
    """The cells around each gauge along one axis. All but `own` are (gauge, cell)."""

    cells: np.ndarray
    polynomial: np.ndarray  # weights that give the value at the point, from averages
    linear: np.ndarray  # weights between the two nearest centres
    own: np.ndarray  # which of the cells holds the point

    @classmethod
    def around(cls, axis: Axis, coordinates: np.ndarray) -> "_Stencil":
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
            polynomial = _plain_weights(width, offsets)
        return cls(cells, polynomial, linear, own - first)


class Gauges(Observer[GaugeSeries]):
    def __init__(self, problem: Problem, engine: Engine) -> None:
        self._problem, case = problem, problem.case
        places = np.array(list(case.gauges.values()))
        self._stencils = x, y = list(map(_Stencil.around, problem.axes, places.T))
        self._rows, self._columns = (engine.xp.asarray(each.cells) for each in self._stencils)
        depth, around = problem.depth(), zip(x.cells + GHOSTS, y.cells + GHOSTS, strict=True)
        self._depth = np.array([depth.at(rows, columns)[0] for rows, columns in around])
        self._own = np.arange(len(places)), x.own, y.own
        self._ground = -np.array([_depth_at(problem, *place) for place in places])
        # The linear equations know no bed: their η is in proportion to the wave, however high.
        lowest = np.minimum(self._ground, -self._depth[self._own])
        self._floors = np.where(problem.model.nonlinear, lowest, -np.inf)
        self._times: list[float] = []
        self._gathered: list[Array] = []  # each (field, gauge, row, column)
        self._readings: list[np.ndarray] = []  # each (time, gauge, then η, u, v and wetness)

    def observe(self, moment: Instant, state: State) -> None:
        if isinstance(state, Stack):
            left, right = to_host(state.left[self._rows]), to_host(state.right[self._columns])
            cells = left @ state.cores[:, None] @ right.swapaxes(1, 2)
        else:
            cells = state.values[ALL, self._rows[:, :, None], self._columns[:, None, :]]
        self._times.append(moment.seconds)
        self._gathered.append(cells)
        if len(self._gathered) * len(self._depth) >= _BATCH:
            self._read_gathered()

    def _read_gathered(self) -> None:
        if self._gathered:
            self._readings.append(self._read(_stacked(self._gathered)))
            self._gathered = []

    def _read(self, cells: np.ndarray) -> np.ndarray:
        """Return the readings of cells that are on (field, time, gauge, row, column).

        Each time is computed alone, so a resumed run, whose batches differ, has the same bits.
        """
        (x, y), depth, nonlinear = self._stencils, self._depth, self._problem.model.nonlinear
        is_wet = np.broadcast_to(wet(self._problem, depth, cells[0]), cells.shape[1:])
        thickness = depth + cells[0] * nonlinear
        thinnest, own = thickness.min(axis=(-2, -1)), self._own
        is_open = is_wet.all(axis=(-2, -1))
        is_open &= thickness.max(axis=(-2, -1)) < _THICKNESS_RATIO * thinnest
        if nonlinear:  # a sheet on a slope is no open water
            is_open &= np.ptp(cells[0], axis=(-2, -1)) < thinnest
        is_smooth = is_open & ~_has_jump(cells)

        polynomial, linear = _outer(x.polynomial, y.polynomial), _outer(x.linear, y.linear) * is_wet
        fine = np.clip(_summed(polynomial * cells), *_bounds(cells, own))
        if nonlinear:
            fine[1:] /= np.where(is_open, _summed(polynomial * thickness), 1.0)
            cells[1:] /= np.where(is_wet, thickness, 1.0)
        contact = _contact(cells[0], -depth, own) if nonlinear else 1.0
        coarse = _blended(cells, linear * contact)
        if nonlinear:
            fine[0], coarse[0] = (np.maximum(part[0], -depth[own]) for part in (fine, coarse))
            alike = _alike(thickness, own)
            sheet = _blended(np.array([thickness, *cells[1:]]), linear * alike)
            sheet[0] += self._ground
            coarse += _sheet_share(cells[0], -depth, alike, own) * (sheet - coarse)

        in_water = is_wet[:, *own]
        pairs = zip(np.where(is_smooth, fine, coarse), (-depth[own], 0.0, 0.0), strict=True)
        return np.stack([*(np.where(in_water, *pair) for pair in pairs), in_water], axis=-1)

    def finish(self) -> GaugeSeries:
        problem, saved = self._problem, self.save()
        times, readings = saved["gauge_times"], saved["gauge_readings"]
        units = np.array([problem.height_unit, problem.speed_unit, problem.speed_unit])
        values, is_wet = readings[..., :3] * units, readings[..., 3] > 0
        steps = StepReadings(times, values, is_wet, self._floors * problem.height_unit)
        if every := problem.case.gauge_every:
            count = math.floor(times[-1] / every + 1e-9) + 1  # round-off must not lose the last
            # Rounded, so that 3 × 0.05 s can be selected as 0.15.
            times = np.array([float(f"{every * index:.15g}") for index in range(count)])
            by_gauge = (steps.curve(gauge)(times) for gauge in range(len(self._depth)))
            values, is_wet = (np.stack(part, axis=1) for part in zip(*by_gauge, strict=True))
        return GaugeSeries(problem.case.gauges, times, values, is_wet, steps)

    def save(self) -> dict[str, np.ndarray]:
        self._read_gathered()
        self._readings = [np.concatenate(self._readings)]
        return {"gauge_times": np.array(self._times), "gauge_readings": self._readings[0]}

    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        self._times, self._readings = saved["gauge_times"].tolist(), [saved["gauge_readings"]]


def _plain_weights(width: int, offsets: np.ndarray) -> np.ndarray:
    """Return `point_weights` on `width` cells at each of these offsets, as (offset, cell).

    Exact arithmetic is slow. But each weight is a polynomial in the offset, of a degree below
    `width`, so its values at the cells' centres settle it.
    """
    centres = range(width)
    return total(
        np.outer(
            math.prod(((offsets - k) / (at - k) for k in centres if k != at), start=offsets**0),
            np.array(point_weights(centres, at), float),
        )
        for at in centres
    )


def _stacked(gathered: list[Array]) -> np.ndarray:
    """Return cells of many times on the host. Those on a GPU come over together, with one wait."""
    runs = (xp.stack(list(run), axis=1) for xp, run in groupby(gathered, namespace))
    return np.concatenate(list(map(to_host, runs)), axis=1)


def _depth_at(problem: Problem, x: float, y: float) -> float:
    (depth,) = problem.scaled.depth(np.full((1, 1), x), np.full((1, 1), y), 0.0)
    return float(np.ravel(depth)[0])


def _blended(cells: np.ndarray, weights: np.ndarray) -> np.ndarray:
    weight = _summed(weights)
    return _summed(weights * cells) / np.where(weight > 0, weight, 1.0)


def _alike(thickness: np.ndarray, own: tuple[np.ndarray, ...]) -> np.ndarray:
    """Return 1 for a cell within twice the thickness of the gauge's own, and 0 from four times."""
    return np.clip(2.0 * likeness(thickness, thickness[..., *own, None, None]) - 1.0, 0.0, 1.0)


def _sheet_share(
    eta: np.ndarray, bed: np.ndarray, alike: np.ndarray, own: tuple[np.ndarray, ...]
) -> np.ndarray:
    """Return how far the water in each gauge's cell follows the ground, from 0 to 1.

    It does if surface and bed fall together to a neighbour, or from one whose water is `alike`.
    Level water does neither, even under a bank or a film.
    """
    own_eta, own_bed = (part[..., *own, None, None] for part in (eta, bed))
    fall = minmod(own_eta - eta, own_bed - bed) / np.maximum(own_eta - own_bed, TINY)
    shares = np.clip(2.0 * abs(fall) / _SHEET_FALL - 1.0, 0.0, 1.0) * np.where(fall > 0, 1.0, alike)
    rows, columns = np.indices(bed.shape[1:])
    distance = abs(rows - own[1][:, None, None]) + abs(columns - own[2][:, None, None])
    return (shares * (distance == 1)).max(axis=(-2, -1))


def _contact(eta: np.ndarray, bed: np.ndarray, own: tuple[np.ndarray, ...]) -> np.ndarray:
    """Return how far each cell's water is one body with that of the gauge's own cell, from 0 to 1.

    It is the height that the two columns of water have in common, over that of the shorter.
    So neither a film on a ledge nor a pool below one counts in a reading.
    """
    own_eta, own_bed = (part[..., *own, None, None] for part in (eta, bed))
    common = np.minimum(eta, own_eta) - np.maximum(bed, own_bed)
    shorter = np.minimum(eta - bed, own_eta - own_bed)
    return np.divide(common, shorter, out=np.zeros_like(common), where=common > 0)


def _bounds(cells: np.ndarray, own: tuple[np.ndarray, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and greatest value that a point in each gauge's own cell may have.

    That is the range of the 3 × 3 cells around it, which go on in straight lines beyond a side.
    It is widened by the curvature that a whole row or column shares: a smooth crest has some,
    and the foot of a bore has none.
    """
    gauges, row, column = own
    padded = np.pad(cells, [(0, 0)] * 3 + [(1, 1)] * 2, "reflect", reflect_type="odd")
    near = np.array([padded[..., gauges, row + i, column + j] for i, j in np.ndindex(3, 3)])
    room = np.zeros(cells.shape[:3])
    for line in (cells[..., gauges, row, :], cells.swapaxes(-2, -1)[..., gauges, column, :]):
        if (second := np.diff(line, 2)).size:
            room += _CURVATURE_ROOM * np.maximum(second.min(axis=-1), -second.max(axis=-1)).clip(0)
    return near.min(axis=0) - room, near.max(axis=0) + room


def _has_jump(cells: np.ndarray) -> np.ndarray:
    fourth = (np.abs(np.diff(cells, _WIDTH - 1, axis)) for axis in (-2, -1))
    largest = np.maximum(*(each.max(axis=(-2, -1), initial=0) for each in fourth))
    return largest > _JUMP * np.ptp(cells, axis=(-2, -1))


def _outer(along_x: np.ndarray, along_y: np.ndarray) -> np.ndarray:
    return along_x[:, :, None] * along_y[:, None, :]


def _summed(cells: np.ndarray) -> np.ndarray:
    """Sum over each gauge's cells, in an order that the array's layout cannot change."""
    return total(cells[..., i, j] for i, j in np.ndindex(cells.shape[-2:]))
