"""The polar filter for a smooth bed."""

import math
from typing import Any, NamedTuple

import numpy as np

from ttswe.arrays import Array, lattice, namespace
from ttswe.numerics.axis import INTERIOR, POLE
from ttswe.numerics.runge_kutta import Method
from ttswe.numerics.sphere import damping_pass
from ttswe.numerics.stencils import GHOSTS
from ttswe.problem.discrete.problem import Problem
from ttswe.steppers.polar.rows import REACHES, PolarFilter
from ttswe.steppers.step import Step

# The zonal wavenumbers up to this are slowed only if the step demands it, since a flow that is
# smooth over the pole needs them for fifth order.
_POLAR_WAVES = 3
# Samples in the state's shortest wave. Two would hold the wave, but its rate has harmonics too.
_LEAST_SAMPLES = 8
# A wave that would turn k times too fast is scaled by k to the power of minus this. With a power of
# 1, all slowed waves would turn equally fast, and feed each other.
_FALL = 2.5
# Cells round each row among which its greatest depth is sought. The bed is smooth here, and a TT
# run must not form the whole grid.
_SURVEYED_CELLS = 256


class _Table(NamedTuple):
    """The filter's coefficients for one integrator and one set of rows, in the engine's arrays."""

    losses: Array  # (wavenumber, row): the share of the rate to hold back
    furthest: Array  # (wavenumber, row): how far each of the first few waves may travel in a step
    deepest: Array  # the greatest depth in each row
    rings: list[tuple[slice, Array, Array]]  # of each `Rings`: rows, patterns and their inverse


class FourierFilter(PolarFilter):
    """Scales down the short zonal waves in the rates of each narrow row.

    It leaves the long waves exactly as they are, so it keeps the order of the scheme.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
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
        self._tables: dict[tuple[Method, bytes], _Table] = {}

    def excess(
        self, change: Array, rows: np.ndarray, state: Array, step: Step, result: Array = None
    ) -> Array:
        xp, cells = namespace(change), self._problem.shape[0]
        losses, furthest, deepest, rings = self._table(step.method, rows, xp)
        # The first few waves are slowed no more than this step and these rows' own speeds demand.
        speed = xp.sqrt(deepest)
        if self._problem.model.nonlinear:
            h = abs(deepest + state[0])
            speed = (xp.sqrt(h) + abs(state[1]) / h).max(axis=0)
        gains = xp.minimum(furthest / (step.length * speed), 1.0) ** _FALL
        losses[1 : 1 + len(gains)] = 1 - gains
        waves = xp.fft.rfft(change, axis=1)
        for places, _, inverse in rings:
            waves[:, :, places] = waves[:, :, places] @ inverse
        waves *= losses[: waves.shape[1]] * (cells / change.shape[1])
        for places, patterns, _ in rings:
            waves[:, :, places] = waves[:, :, places] @ patterns
        return xp.fft.irfft(waves, cells, axis=1)

    def _table(self, method: Method, rows: np.ndarray, xp: Any) -> _Table:
        key, reach = (method, rows.tobytes()), REACHES[method]
        if key not in self._tables:
            # TT asks for other rows at every step, so old tables must not pile up.
            if len(self._tables) > 8:
                self._tables.clear()
            room = np.maximum(reach.wave / self._waves, 1.0) * self._widths[method][rows]
            losses = np.r_[np.zeros((1, len(rows))), 1 - np.minimum(room, 1.0) ** _FALL]
            widths = self._problem.widths[0] * self._cosines[rows]
            turns = np.where(self._beside_side[rows], reach.wave * reach.courant, reach.polar_turn)
            furthest = turns * widths / self._waves[:_POLAR_WAVES]
            rings = [
                (
                    slice(first, first + len(own)),
                    xp.asarray(patterns.T),
                    xp.asarray(np.linalg.inv(patterns.T)),
                )
                for own, _, patterns in self._rings
                for first in np.flatnonzero(rows == own[0]).tolist()
            ]
            deepest = xp.asarray(self._deepest[rows])
            self._tables[key] = _Table(xp.asarray(losses), xp.asarray(furthest), deepest, rings)
        return self._tables[key]

    def stride(self, wave: float) -> int:
        cells = self._problem.shape[0]
        longest = min(cells // _LEAST_SAMPLES, int(2 * math.pi / _LEAST_SAMPLES / (wave or 1e-9)))
        # A scattered cell costs as much as several neighbours, so a stride below 4 saves nothing.
        return next((stride for stride in range(longest, 3, -1) if cells % stride == 0), 1)
