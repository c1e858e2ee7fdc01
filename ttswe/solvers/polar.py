"""Keeps the narrow cells near a pole from setting the step, by slowing short waves along a row.

A filter acts on the rates and takes nothing from a row's mean. So it conserves mass, and changes
no steady state.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ttswe.numerics.runge_kutta import RK5, SSP_RK3, Method
from ttswe.numerics.shore import velocity_factor
from ttswe.numerics.sphere import damping_pass
from ttswe.problem.discrete.grid import INTERIOR
from ttswe.problem.discrete.metric import Rings, polar_rings
from ttswe.problem.discrete.problem import Problem
from ttswe.solvers.step import Step
from ttswe.tt.arrays import Array, beside, lattice, namespace, to_host


class _Reach(NamedTuple):
    """What an integrator can follow. Waves are in radians per cell of the `narrowest` width."""

    narrowest: float  # over the widest row: it gives a Courant number near 0.4 on the equator
    wave: float  # the longest that upwinding damps in time. Longer ones must turn no faster
    polar_turn: float  # radians in a step, for the first few, which it damps across the rows
    polar_width: float  # of a cell whose step does that to the first, over the row's radius
    courant: float  # along the narrowest row


_REACHES = {RK5: _Reach(0.27, 0.85, 2.8, 2.0, 1.5), SSP_RK3: _Reach(0.5, 1.4, 1.4, 1.6, 0.75)}
_POLAR_WAVES = 3  # a flow that is smooth over the pole needs these for fifth order
_LEAST_SAMPLES = 8  # in a state's shortest wave, since its rate has harmonics
_FALL = 2.5  # the power of a gain. Waves that all turned equally fast would feed each other
_SURVEYED_CELLS = 256
_THINNEST = 1e-12


def _areas(problem: Problem) -> np.ndarray:
    """Of each row, as far as the speed of its waves goes."""
    areas = problem.axes[1].areas()[INTERIOR]
    for rings in _rings(problem):
        areas[rings.rows] = rings.cosines
    return areas


def _rings(problem: Problem) -> list[Rings]:
    return polar_rings(problem.axes[1]) if problem.model.reads_plain_means else []


def _narrowest(problem: Problem, method: Method) -> float:
    """The mean cosine below which a row is filtered. That takes a row that joins up."""
    is_closed = problem.axes[0].low == "periodic"
    return _REACHES[method].narrowest * float(_areas(problem).max()) * is_closed


def step_widths(problem: Problem, method: Method) -> tuple[float, float]:
    """The cell widths that limit a step: for waves, and for viscosity."""
    (dx, dy), least = problem.widths, float(_areas(problem).min())
    if least >= (narrowest := _narrowest(problem, method)):
        return (min(dx * least, dy),) * 2
    # Such cells are far from square, so the wider way leaves room.
    width = min(math.sqrt(2) / math.hypot(1 / (dx * narrowest), 1 / dy), dy)
    if _rings(problem):  # the first wave, which is the flow across the pole, must keep its speed
        radius = least * dx * problem.shape[0] / (2 * math.pi)
        width = min(width, _REACHES[method].polar_width * radius)
    return width, min(width, math.sqrt(width * dx * least))


class PolarFilter(ABC):
    """Its arrays are (field, every cell along a row, some rows)."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._areas, self._rings = problem, _areas(problem), _rings(problem)
        # Of each row, over the narrowest that is left alone.
        self._widths = {method: self._areas / _narrowest(problem, method) for method in _REACHES}
        self.damping = damping_pass(None)  # rates that it leaves alone

    def rows(self, method: Method, wave: float = math.pi) -> np.ndarray:
        """A mask of the rows that need it, for a state with no shorter `wave` than this."""
        reach, widths = _REACHES[method], self._widths[method]
        return self.with_rings((widths < 1) & (widths * reach.wave < wave))

    def with_rings(self, rows: np.ndarray) -> np.ndarray:
        """This mask, with all the rows that must be filtered together with any of its own."""
        rows = rows.copy()
        for rings in self._rings:
            rows[rings.rows] = rows[rings.rows].any()
        return rows

    def stride(self, wave: float) -> int:
        """For such a state, how far apart the cells that it is given may be."""
        return 1

    @abstractmethod
    def excess(
        self, change: Array, rows: np.ndarray, state: Array, step: Step, result: Array = None
    ) -> Array:
        """The part of a rate, or of a `change`, to hold back. `result` is where it would lead."""


class FourierFilter(PolarFilter):
    """It leaves the long waves exactly as they are, so it keeps the order of the scheme."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        # Slowed means by area are not quite the means of a slowed wave, which would let it grow.
        self.damping = damping_pass(problem.model.scheme.order)
        cells = problem.shape[0]
        self._waves = 2 * np.sin(np.pi * np.arange(1, cells // 2 + 1) / cells)[:, None]
        around = INTERIOR.start + lattice(cells, _SURVEYED_CELLS)
        self._deepest = problem.depth().at(around, INTERIOR)[0].max(axis=0)
        self._tables: dict[tuple[Method, bytes], list[Any]] = {}

    def excess(
        self, change: Array, rows: np.ndarray, state: Array, step: Step, result: Array = None
    ) -> Array:
        xp, cells = namespace(change), self._problem.shape[0]
        losses, fastest, deepest, *rings = self._table(step.method, rows, xp)
        # The first few are slowed no more than this step and these rows' own speeds demand.
        speed = xp.sqrt(deepest)
        if self._problem.model.nonlinear:
            h = abs(deepest + state[0])
            speed = (xp.sqrt(h) + abs(state[1]) / h).max(axis=0)
        losses[1 : 1 + len(fastest)] = 1 - xp.minimum(fastest / (step.length * speed), 1.0) ** _FALL
        waves = xp.fft.rfft(change, axis=1)
        for places, _, inverse in rings:
            waves[:, :, places] = waves[:, :, places] @ inverse
        waves *= losses[: waves.shape[1]] * (cells / change.shape[1])
        for places, patterns, _ in rings:
            waves[:, :, places] = waves[:, :, places] @ patterns
        return xp.fft.irfft(waves, cells, axis=1)

    def _table(self, method: Method, rows: np.ndarray, xp: Any) -> list[Any]:
        """Losses (wavenumber, row), how far the first waves may go in a step, depths and rings."""
        key, reach = (method, rows.tobytes()), _REACHES[method]
        if key not in self._tables:
            if len(self._tables) > 8:  # TT asks for other rows at every step
                self._tables.clear()
            room = np.maximum(reach.wave / self._waves, 1.0) * self._widths[method][rows]
            losses = np.r_[np.zeros((1, len(rows))), 1 - np.minimum(room, 1.0) ** _FALL]
            widths = self._problem.widths[0] * self._areas[rows]
            fastest = reach.polar_turn * widths / self._waves[:_POLAR_WAVES]
            self._tables[key] = list(map(xp.asarray, (losses, fastest, self._deepest[rows])))
            for own, _, patterns in self._rings:
                if own[0] in rows:
                    first = int(np.searchsorted(rows, own[0]))
                    turns = map(xp.asarray, (patterns.T, np.linalg.inv(patterns.T)))
                    self._tables[key].append((slice(first, first + len(own)), *turns))
        return self._tables[key]

    def stride(self, wave: float) -> int:
        cells = self._problem.shape[0]
        longest = min(cells // _LEAST_SAMPLES, int(2 * math.pi / _LEAST_SAMPLES / (wave or 1e-9)))
        # A scattered cell costs as much as several neighbours.
        return next((stride for stride in range(longest, 3, -1) if cells % stride == 0), 1)


class ImplicitFilter(PolarFilter):
    """For a rough bed. It stops at land, and is symmetric in the energy, which cannot then grow.

    It adds to the water's inertia a multiple of the squared differences across each face, as an
    implicit step would. That is of second order. The tridiagonal systems are solved on the host.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._depth = problem.depth().at(INTERIOR, INTERIOR)[0]

    def excess(
        self, change: Array, rows: np.ndarray, state: Array, step: Step, result: Array = None
    ) -> Array:
        model, depth = self._problem.model, self._depth[:, rows].T
        given, (eta, flow, _) = (to_host(part).swapaxes(1, 2) for part in (change, state))
        h = np.maximum(depth + eta * model.nonlinear, _THINNEST)
        speed = np.abs(flow) * velocity_factor(h) * model.nonlinear
        per_speed = step.length / (self._problem.widths[0] * self._areas[rows, None])
        per_speed /= _REACHES[step.method].courant

        # Each face has the index of the cell after it.
        before = np.roll(h, 1, axis=1)
        rise = (h - before) / (h + before)
        thickness = 2 * h * before / (h + before)
        courant = per_speed * (np.sqrt(thickness) + np.minimum(speed, np.roll(speed, 1, axis=1)))
        stiffness = np.maximum(courant**2 - 1, 0.0) / (2 * _REACHES[RK5].wave) ** 2
        ones, tilt = np.ones_like(h), np.array([0.0, 1.0, 0.0])[:, None, None] * rise
        weights = np.sqrt(stiffness * np.array([ones, thickness, thickness]))
        inertia = np.array([ones, h, h])
        if model.dries:  # a bank stops the flow against it, at a rate that goes with the width
            banks = np.maximum(h - 2 * before, 0) + np.maximum(h - 2 * np.roll(h, -1, axis=1), 0)
            inertia[1] += banks * np.maximum(per_speed * np.sqrt(h) - 1, 0.0)
        scale = np.array([ones, h, h])  # from velocities to the momenta
        loads = given if model.nonlinear else given * scale
        solved = _solved(inertia, weights * (1 - tilt), weights * (1 + tilt), loads)

        excess = given - (solved * scale if model.nonlinear else solved)
        # As a flux, which conserves mass to the last digit, and takes no more than a cell has.
        flux = stiffness * (solved[0] - np.roll(solved[0], 1, axis=1))
        if model.dries:
            spare = 0.49 * np.maximum(depth + to_host(result[0]).T - _THINNEST, 0.0)
            flux = np.clip(flux, -np.roll(spare, 1, axis=1), spare)
        excess[0] = flux - np.roll(flux, -1, axis=1)
        return beside(change, np.ascontiguousarray(excess.swapaxes(1, 2)))


def _solved(
    inertia: np.ndarray, before: np.ndarray, after: np.ndarray, loads: np.ndarray
) -> np.ndarray:
    """(inertia + DᵀD)⁻¹ loads along the last axis, where (Dw)ᵢ = afterᵢ wᵢ - beforeᵢ wᵢ₋₁."""
    from scipy.linalg.lapack import dptsv  # slow to import, and seldom needed

    # Without the face that closes each circle, the rows make one long tridiagonal system.
    seam = np.zeros_like(loads)
    seam[..., 0], seam[..., -1] = after[..., 0], -before[..., 0]
    after, before = after.copy(), before.copy()
    after[..., 0] = before[..., 0] = 0.0
    diagonal = inertia + after**2 + np.roll(before, -1, axis=-1) ** 2
    sides = np.array([loads.ravel(), seam.ravel()]).T
    *_, both, _ = dptsv(diagonal.ravel(), -(after * before).ravel()[1:], sides)
    cut, response = both.T.reshape(2, *loads.shape)
    # Sherman and Morrison's formula puts it back.
    share = (seam * cut).sum(axis=-1) / (1 + (seam * response).sum(axis=-1))
    return cut - share[..., None] * response


def polar_filter(problem: Problem) -> PolarFilter | None:
    """If any integrator needs one."""
    narrow = _areas(problem) < _narrowest(problem, SSP_RK3)
    if not narrow.any():
        return None
    model = problem.model
    is_smooth = model.bed == "resolved"
    if model.bed == "mixed" and not model.dries:
        columns = np.flatnonzero(narrow) + INTERIOR.start
        is_smooth = problem.resolved().at(INTERIOR, columns).min() == 1
    return FourierFilter(problem) if is_smooth else ImplicitFilter(problem)
