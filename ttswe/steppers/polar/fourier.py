"""The polar filter for a smooth bed."""

import math
from functools import cache
from operator import mul
from typing import Any

import numpy as np

from ttswe.arrays import Array, lattice
from ttswe.backends.engine import Engine
from ttswe.backends.plan import Call, Phase, turned
from ttswe.numerics.axis import INTERIOR, POLE
from ttswe.numerics.passes import Pass, Read, fields_of, pointwise
from ttswe.numerics.runge_kutta import Method
from ttswe.numerics.sphere import damping_pass
from ttswe.numerics.stencils import GHOSTS, Value, total
from ttswe.problem.discrete.problem import Problem
from ttswe.steppers.polar.rows import REACHES, Filtering, PolarFilter

# The zonal wavenumbers up to this are slowed only if the step demands it, since a flow that is
# smooth over the pole needs them for fifth order.
_POLAR_WAVES = 3
# Samples in the state's shortest wave. Two would hold the wave, but its rate has harmonics too.
_LEAST_SAMPLES = 8
# Cells round each row among which its greatest depth is sought. The bed is smooth here, and a TT
# run must not form the whole grid.
_SURVEYED_CELLS = 256


class FourierFilter(PolarFilter):
    """Scales down the short zonal waves in the rates of each narrow row.

    It leaves the long waves exactly as they are, so it keeps the order of the scheme.
    """

    def __init__(self, problem: Problem, engine: Engine) -> None:
        super().__init__(problem, engine)
        # Slowed means by area are not quite the means of a slowed wave, which would let it grow.
        self.damping = damping_pass(problem.model.scheme.order)
        cells = problem.shape[0]
        self._waves = 2 * np.sin(np.pi * np.arange(1, cells // 2 + 1) / cells)[:, None]
        around = INTERIOR.start + lattice(cells, _SURVEYED_CELLS)
        self._deepest = problem.depth().at(around, INTERIOR)[0].max(axis=0)
        # A wave that runs along a side is not damped across the rows.
        lat = problem.axes[1]
        self._beside_side = np.zeros(lat.cells, dtype=bool)
        self._beside_side[:GHOSTS], self._beside_side[-GHOSTS:] = lat.low != POLE, lat.high != POLE

    def filtering(self, rows: np.ndarray, method: Method, samples: int | None = None) -> Filtering:
        xp, cells, reach = self._engine.xp, self._problem.shape[0], REACHES[method]
        samples = samples or cells
        given, excess = (
            _along_rows(xp, n, size, len(rows)) for n, size in ((6, samples), (3, cells))
        )
        room = np.maximum(reach.wave / self._waves, 1.0) * self._widths[method][rows]
        losses = np.r_[np.zeros((1, len(rows))), 1 - _gain(np.minimum(room, 1.0))]
        losses = xp.asarray(np.ascontiguousarray(losses[: samples // 2 + 1].T) * (cells / samples))

        # The first few waves are slowed no more than this step and these rows' own speeds demand.
        widths = self._problem.widths[0] * self._cosines[rows]
        turns = np.where(self._beside_side[rows], reach.wave * reach.courant, reach.polar_turn)
        first = losses.T[None, 1 : 1 + _POLAR_WAVES]
        furthest = xp.asarray((turns * widths / self._waves[: first.shape[1]])[None])
        speed, numbers = xp.empty((1, 1, len(rows))), np.array([0.0, cells / samples])
        arrays = {"given": given[3:5], "deepest": xp.asarray(self._deepest[rows][None, None])}
        fastest = Call(
            _speed_pass(self._problem.model.nonlinear), speed, arrays, rows=samples, group=samples
        )

        def transform() -> None:
            waves = xp.fft.rfft(turned(given[:3]))
            waves *= losses
            turned(excess)[...] = xp.fft.irfft(waves, cells)

        rings = [
            (slice(start, start + len(own)), patterns)
            for own, _, patterns in self._rings
            for start in np.flatnonzero(rows == own[0]).tolist()
        ]
        phases: list[Phase] = [
            [
                fastest,
                *(_mixing(given[:3, :, at], np.linalg.inv(patterns)) for at, patterns in rings),
            ],
            [Call(_LOSSES, first, {"furthest": furthest, "speed": speed}, numbers)],
            transform,
            [_mixing(excess[:, :, at], patterns) for at, patterns in rings],
        ]
        return Filtering(given, numbers, phases, excess)

    def stride(self, wave: float) -> int:
        cells = self._problem.shape[0]
        longest = min(cells // _LEAST_SAMPLES, int(2 * math.pi / _LEAST_SAMPLES / (wave or 1e-9)))
        # A scattered cell costs as much as several neighbours, so a stride below 4 saves nothing.
        return next((stride for stride in range(longest, 3, -1) if cells % stride == 0), 1)


def _along_rows(xp: Any, fields: int, cells: int, rows: int) -> Array:
    """Return an array on (field, cell, row) in which a row is unbroken, as a transform likes it.

    Rows are a little apart, or those of 2ⁿ cells would compete for the same places in the cache.
    """
    return turned(xp.empty((fields, rows, cells + 8))[:, :, :cells])


def _gain(room: Value) -> Value:
    """Return the factor on a wave that may turn only this share of what it would.

    The power is 2.5. At 1, all slowed waves would turn equally fast, and feed each other.
    """
    return room * room * np.sqrt(room)


def _losses(read: Read, numbers: tuple) -> list[Value]:
    step_length, scale = numbers
    room = read("furthest", 0, 0, 0) / (step_length * read("speed", 0, 0, 0))
    return [scale * (1.0 - _gain(np.minimum(room, 1.0)))]


_LOSSES = pointwise(1, _losses, 2)


@cache
def _speed_pass(nonlinear: bool) -> Pass:
    def formula(read: Read, _: tuple) -> list[Value]:
        depth, (eta, flow) = read("deepest", 0, 0, 0), fields_of(read, "given", 2)
        h = abs(depth + eta)
        return [np.sqrt(h) + abs(flow) / h if nonlinear else np.sqrt(depth)]

    return pointwise(1, formula, folds=(np.maximum,))


def _mixing(values: Array, matrix: np.ndarray) -> Call:
    """Return the call that multiplies the last axis of `values` by a small matrix, in place."""
    by_row = values.transpose(2, 0, 1)
    return Call(_matrix_pass(len(matrix)), by_row, {"rows": by_row}, matrix.flatten())


@cache
def _matrix_pass(size: int) -> Pass:
    def formula(read: Read, matrix: tuple) -> list[Value]:
        rows = fields_of(read, "rows", size)
        return [total(map(mul, matrix[k * size : (k + 1) * size], rows)) for k in range(size)]

    return pointwise(size, formula, size * size)
