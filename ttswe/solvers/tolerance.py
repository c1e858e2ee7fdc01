"""How much a TT step may leave out."""

from typing import NamedTuple

import numpy as np

from ttswe.numerics.reconstruction import SCHEMES
from ttswe.numerics.stencils import dissipation, shifts
from ttswe.problem.problem import Problem
from ttswe.tt.arrays import EPSILON, Array
from ttswe.tt.basis import triangular_factor

SHARE_OF_SCHEME_ERROR = 0.1
SHARE_OF_RATE = 1e-4
ROUND_OFF = 32 * EPSILON  # of the state, per cell crossing
PAPER_RANGE = (1e-14, 1e-3)


class Allowance(NamedTuple):
    """What may be missing from a rate, as a Frobenius norm in the solver's units."""

    smooth: float  # from the upwind scheme's rate
    whole: float  # from WENO's, whose harmonics are error unless they are this large
    round_off: float  # below this a direction is noise


class Rate(NamedTuple):
    """A rate of change in given bases. All else here is a Frobenius norm."""

    cores: np.ndarray
    misses: list[float]  # of the upwind scheme's rate, then of WENO's if it is in use
    weno_error: float = 0.0  # how far those two rates differ


class SchemeError:
    """The scheme's leading error per unit time, which is its dissipation, in given bases."""

    def __init__(self, problem: Problem, left: Array, right: Array) -> None:
        order = problem.model.scheme.order
        self._x, self._y = (
            triangular_factor(dissipation(shifts(basis), order, 1 / width))
            for basis, width in zip((left, right), problem.widths, strict=True)
        )

    def __call__(self, cores: np.ndarray) -> float:
        along_x, along_y = self._x @ cores, cores @ self._y.T
        return float(np.vdot(along_x, along_x) + np.vdot(along_y, along_y)) ** 0.5


def allowance(
    problem: Problem, tolerance: str | float, dt: float, size: float, error: float, rate: float
) -> Allowance:
    """From the norms of the state, of the scheme's error in its rate, and of that rate."""
    round_off = ROUND_OFF * size / min(problem.widths)
    if tolerance == "auto":
        # At a shock the scheme's error is as large as the rate, so the second share binds.
        whole = SHARE_OF_RATE * (rate + error)
        smooth = min(SHARE_OF_SCHEME_ERROR * error, whole)
    else:
        if tolerance == "paper":
            tolerance = paper_tolerance(problem, size / problem.amplitudes.max())
        smooth = whole = float(tolerance) * size / dt
    return Allowance(max(smooth, round_off), max(whole, round_off), round_off)


def paper_tolerance(problem: Problem, size: float) -> float:
    """The paper's relative ε_TT, for a Frobenius norm in the paper's variables."""
    assert problem.case._paper and problem.case._paper.tolerance_factors
    factor = problem.case._paper.tolerance_factors[list(SCHEMES).index(problem.scheme)]
    # The domain's area is one. The paper prints p - 1/2, but its results come from p - 3/2.
    return relative(factor * problem.widths[0] ** (problem.model.scheme.order - 1.5), size)


def relative(error: float, size: float) -> float:
    """error / size, within the paper's range. A field of size zero gets the loose end."""
    low, high = PAPER_RANGE
    return high if error >= high * size else max(low, error / size)
