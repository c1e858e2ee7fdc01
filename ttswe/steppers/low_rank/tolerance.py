"""How much a TT step may leave out."""

import math
from typing import NamedTuple

import numpy as np

from ttswe.arrays import EPSILON, Array, namespace, norm, on_device_of, to_host
from ttswe.numerics.axis import INTERIOR
from ttswe.numerics.reconstruction import SCHEMES
from ttswe.numerics.stencils import GHOSTS, dissipation, shifts
from ttswe.problem.case import notes_on
from ttswe.problem.discrete.problem import Problem
from ttswe.steppers.step import Step
from ttswe.tt.basis import finite

# By integrator: the share of the scheme's own error that a rate may miss, and the share of that
# allowance at which a direction is kept. A rate misses all of it only for the moment before the
# bases grow, and each time in a new direction, so the state's error is far smaller. SSP-RK3 takes
# many short steps, between which the bases should seldom change.
_KEPT = 0.1
_SHARES = {"rk5": (1.3, 1.2), "ssp-rk3": (0.1, _KEPT)}
# There the measured error leaves out the metric's share, and the rows beside a pole.
_ON_SPHERE = 2
_SHARE_OF_WENO = 0.1  # of its difference from Upwind5: with more, the observed order wanders
_SHARE_OF_RATE = 1e-4
_SHARE_IN_TIME = 0.1
_TIME_FLOOR = 1.5e-14  # of the rate: a finer grid has no smaller error to keep pace with
ROUND_OFF = 32 * EPSILON  # of the state, per cell crossing
PAPER_RANGE = (1e-14, 1e-3)


class Allowance(NamedTuple):
    """What may be missing from a rate, as a Frobenius norm in the solver's units."""

    smooth: float  # from the upwind scheme's rate
    whole: float  # from WENO's, whose harmonics are error unless they are this large
    round_off: float
    in_time: float  # and how far the integrator may stray, per unit time
    least_kept: float  # of a direction in the bases

    @property
    def noise(self) -> float:
        """A direction that weighs less holds nothing else."""
        return self.round_off / 2

    def least_taken(self, weno: bool) -> float:
        """The least direction that the bases take in from a rate."""
        # WENO's harmonics fall off so slowly that a margin would fill the bases.
        return self.whole / 2 if weno else max(self.smooth / 10, self.noise)


class Rate(NamedTuple):
    """A rate of change in given bases. All else here is a Frobenius norm."""

    cores: np.ndarray
    misses: dict[bool, float]  # by whether it is WENO's rate or the upwind scheme's
    weno_error: float = 0.0  # how far those two rates differ


class WaveContent:
    """How short the waves in two bases are.

    On the sphere, `right` is weighted by `roots`, and `plain` has its means for the stencils.
    """

    def __init__(
        self, problem: Problem, left: Array, right: Array, roots: Array = None, plain: Array = None
    ) -> None:
        order, self._damping, wavenumbers = problem.model.scheme.order, [], []
        self._steepness = []
        for basis, axis, width in zip((left, right), problem.axes, problem.widths, strict=True):
            line = plain if axis.by_area else basis
            damped, slopes = dissipation(shifts(line), order, 1 / width), line[1:] - line[:-1]
            if axis.by_area:
                damped, slopes = damped * roots[GHOSTS:-GHOSTS], slopes * roots[1:]
            parts = basis[GHOSTS:-GHOSTS].T @ damped, slopes.T @ slopes, basis[:1], basis[-1:]
            *squares, first, last = np.split(
                finite(to_host(namespace(basis).concatenate(parts))),
                np.cumsum([len(part) for part in parts[:-1]]),
            )
            self._damping.append(squares[0])
            self._steepness.append(squares[1] / width**2)
            if axis.low == "periodic":
                steepest, ends = squares[1] + (first - last).T @ (first - last), 0.0
            else:  # a boundary pulls the cell beside it at the grid's own rate
                steepest, ends = squares[1], 2 * max(norm(first), norm(last)) ** 2
            wavenumbers.append((max(np.linalg.eigvalsh(steepest)[-1], 0) ** 0.5 + ends) / width)
        self._narrowing = None
        if roots is not None:  # a wave along a row is as much shorter as the row is
            narrowed = right * on_device_of(right, 1 / problem.axes[1].areas()[INTERIOR, None])
            self._narrowing = to_host(right.T @ narrowed)
            wavenumbers[0] *= np.linalg.eigvalsh(to_host(narrowed.T @ narrowed))[-1] ** 0.5
        self.wavenumber = math.hypot(*wavenumbers)

    def slope(self, cores: np.ndarray) -> float:
        """The norm of the gradient: how large the terms of a rate are, even if they cancel."""
        along_x, along_y = self._steepness
        return max(float(np.vdot(cores, along_x @ cores + cores @ along_y)), 0.0) ** 0.5

    def scheme_error(self, cores: np.ndarray) -> float:
        """The scheme's leading error per unit time, which is its dissipation, inside the bases."""
        along_x = self._damping[0] @ cores
        along_x = along_x if self._narrowing is None else along_x @ self._narrowing
        return math.hypot(norm(along_x), norm(cores @ self._damping[1].T))


def allowance(
    problem: Problem,
    tolerance: str | float,
    step: Step,
    size: float,
    error: float,
    rate: float,
    weno_error: float = 0.0,
    slope: float = 0.0,
) -> Allowance:
    """From the norms of the state, of the scheme's error in its rate, and of that rate."""
    round_off = ROUND_OFF * size / min(problem.widths)
    if tolerance == "auto":
        share, kept = _SHARES[step.method.name]
        if problem.model.spherical:
            share, kept = _ON_SPHERE * share, kept / _ON_SPHERE
        # At a shock the scheme's error is as large as the rate, so the second share binds.
        whole = _SHARE_OF_RATE * (max(rate, slope) + error + weno_error)
        smooth = min(share * error + _SHARE_OF_WENO * weno_error, whole)
    else:
        if tolerance == "paper":
            tolerance = paper_tolerance(problem, size / problem.amplitudes.max())
        smooth = whole = float(tolerance) * size / step.length
        kept = _KEPT
    in_time = max(min(_SHARE_IN_TIME * (error + weno_error), smooth), _TIME_FLOOR * max(rate, size))
    # Near round-off there is no margin: a direction that went would be missed at once.
    least_kept = max(kept * (smooth - round_off), round_off / 2)
    return Allowance(max(smooth, round_off), max(whole, round_off), round_off, in_time, least_kept)


def time_error(step: Step, rates: np.ndarray, allowed: Allowance) -> float:
    """The error of a step whose stages had these rates, over what is allowed."""
    assert step.method.error_weights
    # The estimate is of a method of one order less. Each order gains the angle that the rate turns.
    turned = norm(rates[-1] - rates[0]) / (max(norm(rates[0]), norm(rates[-1])) or 1.0)
    error = norm(np.tensordot(step.method.error_weights, rates, 1)) * min(turned, 1.0)
    return error / allowed.in_time if error else 0.0


def paper_tolerance(problem: Problem, size: float) -> float:
    """The paper's relative ε_TT, for a Frobenius norm in the paper's variables."""
    paper = notes_on(problem.case).paper
    assert paper and paper.tolerance_factors
    factor = paper.tolerance_factors[list(SCHEMES).index(problem.scheme)]
    # The domain's area is one. The paper prints p - 1/2, but its results come from p - 3/2.
    return relative(factor * problem.widths[0] ** (problem.model.scheme.order - 1.5), size)


def relative(error: float, size: float) -> float:
    """error / size, within the paper's range. A field of size zero gets the loose end."""
    low, high = PAPER_RANGE
    return high if error >= high * size else max(low, error / size)
