"""Functions of trains, entry by entry: any function by cross, and the reciprocal by its series."""

from collections.abc import Callable, Sequence

from ttswe.arrays import EPSILON, Array, namespace
from ttswe.tt.basis import spanning
from ttswe.tt.cross import CHECKED_LINES, Entries, cross
from ttswe.tt.stack import Stack
from ttswe.tt.train import Train

_MAX_TERMS = 30  # a slower series costs more than a cross


def cross_near(
    entries: Entries, guess: Train, tolerance: float, checked_lines: int = CHECKED_LINES
) -> Stack:
    """Approximate by a cross that starts in the bases of `guess`. Raise unless it converges."""
    xp = namespace(guess.left)
    left, right = spanning([guess.left], 1e-8), spanning([guess.right], 1e-8)
    result = cross(
        entries, guess.shape, tolerance, guess=(left, right), checked_lines=checked_lines, xp=xp
    )
    if not result.converged:
        raise ArithmeticError(
            f"cross approximation stopped at an error of {result.error:.1e}, above {tolerance:.1e}"
        )
    return result.stack


def apply(
    function: Callable[..., Array],
    trains: Sequence[Train],
    tolerance: float,
    checked_lines: int = CHECKED_LINES,
) -> Train:
    """Return function(*trains), entry by entry. The cross and the rounding share `tolerance`."""

    def entries(rows: Array, columns: Array) -> Array:
        return function(*(train.at(rows, columns) for train in trains))[None]

    guess = sum(trains[1:], trains[0])
    return (
        cross_near(entries, guess, tolerance / 2, checked_lines).trains()[0].rounded(tolerance / 2)
    )


def reciprocal(train: Train, tolerance: float, checked_lines: int = CHECKED_LINES) -> Train:
    """Return 1 / train, for positive entries, by the paper's Taylor series (its Algorithm 1).

    The series is about the mean, and diverges once an entry exceeds twice that. Its terms are
    powers of one matrix, so their norms fall ever more slowly. One slow ratio is therefore enough
    to turn to cross approximation.
    """
    mean = train.mean()
    if mean > 0:
        deviation = (train * (-1 / mean) + 1.0).rounded(tolerance)
        total = term = Train.constant(1.0, train.shape, namespace(train.left))
        unit = size = term.norm()
        slowest = max(tolerance, EPSILON) ** (1 / _MAX_TERMS)
        while True:
            term = (term * deviation).rounded(tolerance)
            previous, size = size, term.norm()
            if size > slowest * previous:
                break
            total = (total + term).rounded(tolerance)
            if size <= tolerance * unit:
                return total * (1 / mean)
    return apply(_positive_reciprocal, [train], tolerance, checked_lines)


def _positive_reciprocal(values: Array) -> Array:
    if not float(values.min()) > 0:
        raise ZeroDivisionError("the reciprocal needs positive entries")
    return 1 / values
