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

# In the trials quoted here, a "distance" is TT's from the full grid at the end of a run, over the
# scheme's error, in the worst field. They ran `hump` on 320² and `vortex` on 240² unless they say.

# A renewed basis keeps directions down to this share of the allowance. The margin lets it last
# where the tolerance is the user's, or where SSP-RK3 takes many short steps.
_KEPT = 0.1
# By integrator: the share of the scheme's error that a rate may miss, and the share that is kept.
# A rate misses all of its allowance only just before the bases grow, and each time in a new
# direction, so the state's error is far smaller. By trial for RK5: the distance on `vortex` is 0.27
# at 1.3, 0.57 at 4, and 0.08 at 0.4, where `hump` takes 5% more rates. Keeping down to 0.4 and not
# 1.2 adds 2 to both ranks, and stopping at 4 raises both distances by a fifth.
_SHARES = {"rk5": (1.3, 1.2), "ssp-rk3": (0.1, _KEPT)}
# What multiplies those two shares on the sphere, where the estimate leaves out the metric's error
# and a renewal costs several steps. On `williamson-2` from 64×32 to 256×128 the distance is then
# about 0.2, and 512×256 takes under half the time that the plane's shares would.
_ON_SPHERE = 2.0, 0.6
# Of WENO's difference from Upwind5, which is error too. On `tide` from 48² to 112², TT's error in
# v is up to 1.09 of the full grid's. At 0.03 and 0.1 it is up to 1.27, with a quarter fewer rates.
_SHARE_OF_WENO = 0.01
# Growing bases take in directions down to this share of the allowance, so that the next stage
# need not grow them again. From 0.02 to 0.5, the trials' ranks change by one at most.
_SHARE_TAKEN = 0.1
# A field with no flow in it has no dissipation, so the estimated error is at least this share of
# all three fields'. On `williamson-2` at 64×32, 0.3 trebles the distance and saves a quarter of the
# rank, while 0.01 adds a fifth to the rank.
_LEAST_OF_TOTAL = 0.1
# In units of round-off. At 1280², `kelvin` and `tide` with WENO5 have a dissipation of 2 to 13 of
# these. With a lower estimate there, the rank of `kelvin` goes from 21 to 50.
_NEAR_ROUND_OFF = 20
# The most of a rate that may be missed, however large the scheme's error is, as at a shock. On
# `stoker` the distance is 0.003, and it is 0.29 at 1e-2.
_SHARE_OF_RATE = 1e-4
# Of the scheme's error, for the integrator's own. Errors in time add up from step to step: at 1,
# `hump` takes a third fewer steps, but its distance goes from 0.09 to 0.26.
_SHARE_IN_TIME = 0.1
# Of the rate. Once the scheme's error is round-off, a finer grid is no reason for shorter steps.
_TIME_FLOOR = 1.5e-14
# Of the state, per cell crossing. A rate is a difference of fluxes, and each is a rounded sum of
# dozens of terms. Bases that followed it more closely would fill with noise.
ROUND_OFF = 32 * EPSILON
# The limits of the paper's relative tolerance. With no floor, ranks grow on round-off.
PAPER_RANGE = (1e-14, 1e-3)


class Allowance(NamedTuple):
    """The errors that a step may make. Each is the Frobenius norm of a rate, in solver units."""

    upwind: float  # what the bases may miss of the upwind scheme's rate
    weno: float  # and of WENO's rate, whose harmonics are error unless they are this large
    round_off: float  # what round-off alone puts into a rate
    in_time: float  # how far the integrator may stray, per unit time
    least_kept: float  # the lightest direction that stays when the bases are renewed

    def miss(self, weno: bool) -> float:
        """Return what the bases may miss of WENO's rate, or of the upwind scheme's."""
        return self.weno if weno else self.upwind

    @property
    def noise(self) -> float:
        """The weight below which a direction holds nothing but round-off."""
        return self.round_off / 2

    def least_taken(self, weno: bool) -> float:
        """Return the weight of the lightest direction that growing bases take in from a rate."""
        # WENO's harmonics fall off so slowly that the usual margin would fill the bases.
        return self.weno / 2 if weno else max(_SHARE_TAKEN * self.upwind, self.noise)


class Rate(NamedTuple):
    """A rate of change, as cores in the present bases, and the norm of what those leave out."""

    cores: np.ndarray
    misses: dict[bool, float]  # under True for WENO's rate, under False for the upwind scheme's
    weno_error: float = 0.0  # the norm of the difference between those two rates


class WaveContent:
    """Measures the waves that two bases hold: the shortest, and how the scheme damps them all.

    On the sphere, `right` is weighted by `roots`, the square roots of the cells' areas. `plain` is
    the same basis as the stencils read it, without those weights.
    """

    def __init__(
        self, problem: Problem, left: Array, right: Array, roots: Array = None, plain: Array = None
    ) -> None:
        order, self._damping, wavenumbers = problem.model.scheme.order, [], []
        self._steepness, self._least_width = [], min(problem.widths)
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

    def gradient_norm(self, cores: np.ndarray) -> float:
        """Return the norm of the state's gradient: the size of a rate's terms, uncancelled."""
        along_x, along_y = self._steepness
        return max(float(np.vdot(cores, along_x @ cores + cores @ along_y)), 0.0) ** 0.5

    def scheme_error(self, cores: np.ndarray, elapsed: float) -> float:
        """Estimate the scheme's error per unit time, in a run that has lasted `elapsed`.

        The leading error is the dissipation. It may fall on hu or on hv alone, as at a front or in
        a jet, while TT's errors spread over all three fields. So the estimate is that of a state
        whose every field has the smaller of those two errors. η is left out of the choice, since
        waves pass it the errors of both.
        """
        eta, hu, hv = self._losses(cores, *(_mean_loss(each, elapsed) for each in self._damping))
        total = math.hypot(eta, hu, hv)
        error = min(max(3**0.5 * min(hu, hv), _LEAST_OF_TOTAL * total), total)
        # Near round-off the plain dissipation stands, since a lower estimate would chase noise.
        near_round_off = _NEAR_ROUND_OFF * ROUND_OFF * norm(cores) / self._least_width
        return max(error, min(math.hypot(*self._losses(cores, *self._damping)), near_round_off))

    def _losses(self, cores: np.ndarray, along_x: np.ndarray, along_y: np.ndarray) -> list[float]:
        """Return the norm of what each field loses to these two damping matrices."""
        in_x = along_x @ cores if self._narrowing is None else along_x @ cores @ self._narrowing
        return list(map(math.hypot, map(norm, in_x), map(norm, cores @ along_y.T)))


def _mean_loss(damping: np.ndarray, elapsed: float) -> np.ndarray:
    """Return M such that ‖M q‖ is what `damping` takes from q per unit time, over `elapsed`.

    A wave that is damped at the rate s loses 1 - exp(-s t) of itself, not s t. The two differ for
    waves a few cells long, as in the layer beside a side. Those are damped at the grid's own rate
    and made anew as fast, so their error never adds up to more than their own size.
    """
    _, rates, waves = np.linalg.svd(damping)
    return (-np.expm1(-rates * elapsed) / elapsed)[:, None] * waves


def allowance(
    problem: Problem,
    tolerance: str | float,
    step: Step,
    size: float,
    error: float,
    rate: float,
    weno_error: float = 0.0,
    gradient: float = 0.0,
) -> Allowance:
    """Return what a stage of `step` may leave out.

    The numbers are norms: `size` of the state, `rate` of its rate of change, `error` of the upwind
    scheme's error in that rate, `weno_error` of WENO's difference from it, and `gradient` of the
    state's gradient.
    """
    round_off = ROUND_OFF * size / min(problem.widths)
    if tolerance == "auto":
        share, kept = _SHARES[step.method.name]
        if problem.model.spherical:
            share, kept = share * _ON_SPHERE[0], kept * _ON_SPHERE[1]
        # At a shock the scheme's error is as large as the rate, so this cap binds.
        weno = _SHARE_OF_RATE * (max(rate, gradient) + error + weno_error)
        upwind = min(share * error + _SHARE_OF_WENO * weno_error, weno)
    else:
        if tolerance == "paper":
            tolerance = paper_tolerance(problem, size / problem.amplitudes.max())
        upwind = weno = float(tolerance) * size / step.length
        kept = _KEPT
    in_time = max(min(_SHARE_IN_TIME * (error + weno_error), upwind), _TIME_FLOOR * max(rate, size))
    # Near round-off there is no margin: a direction that went would be missed at once.
    least_kept = max(kept * (upwind - round_off), round_off / 2)
    return Allowance(max(upwind, round_off), max(weno, round_off), round_off, in_time, least_kept)


def time_error(step: Step, rates: np.ndarray, allowed: Allowance) -> float:
    """Estimate the time error of a step from its stages' rates, as a share of what is allowed."""
    assert step.method.error_weights
    # The weights give the error of a method of one order less. One more order multiplies that by
    # about the angle through which the rate turns in the step.
    turned = norm(rates[-1] - rates[0]) / (max(norm(rates[0]), norm(rates[-1])) or 1.0)
    error = norm(np.tensordot(step.method.error_weights, rates, 1)) * min(turned, 1.0)
    return error / allowed.in_time if error else 0.0


def paper_tolerance(problem: Problem, size: float) -> float:
    """Return the paper's relative ε_TT, for a Frobenius norm in the paper's variables."""
    paper = notes_on(problem.case).paper
    assert paper and paper.tolerance_factors
    factor = paper.tolerance_factors[list(SCHEMES).index(problem.scheme)]
    # The domain's area is one. The paper prints p - 1/2, but its results come from p - 3/2.
    error = factor * problem.widths[0] ** (problem.model.scheme.order - 1.5)
    return relative_tolerance(error, size)


def relative_tolerance(error: float, size: float) -> float:
    """Return error / size, within the paper's range. A field of size zero gets the loose end."""
    low, high = PAPER_RANGE
    return high if error >= high * size else max(low, error / size)
