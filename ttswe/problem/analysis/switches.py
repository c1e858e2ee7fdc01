"""The times at which terms jump or kink everywhere at once."""

from collections.abc import Sequence

import numpy as np

from ttswe.problem.analysis.algebra import operations, spelled
from ttswe.problem.analysis.intervals import Enclosure
from ttswe.problem.language.expressions import TESTS, Expression, Term, apply, variables_of, where

# A step ends on each switch, and the search holds them all at once. Data with more is scanned.
MAX_SWITCHES = 20_000
_MAX_SPANS = 8 * MAX_SWITCHES  # a loose bound keeps a few spans beside each switch in doubt
_PIECES = 4  # of a span in each round: half the rounds of bisection, for as many bounds
_APART = 1e-12  # of the run: switches that are nearer are one, apart only by round-off


def find_switches(terms: Sequence[Term], end: float) -> np.ndarray | None:
    """Return the times between 0 and `end` at which a term jumps or kinks, to round-off.

    Return None if there may be more than `MAX_SWITCHES`.
    """
    branches = [b for node in operations(terms) for b in _branches(node)]
    found = np.empty(0)
    for branch in dict.fromkeys(b for b in branches if variables_of(b) == {"t"}):
        if (changes := _changes(branch, end)) is None:
            return None
        found = distinct(np.concatenate([found, changes]), end)
    return found if len(found) <= MAX_SWITCHES else None


def distinct(times: np.ndarray, end: float) -> np.ndarray:
    """Return the times in order, without any that is too near the one before, 0 or `end`."""
    times = np.sort(times[times < (1 - _APART) * end])
    return times[np.diff(times, prepend=0.0) > _APART * end]


def _branches(node: Expression) -> list[Term]:
    """Return terms with whole values, which change when the operation turns to another formula."""
    match spelled(node):
        case np.floor | np.ceil | np.sign, _:
            return [node]
        case (np.abs, a) | (np.arctan2, a, _):
            return [apply(np.sign, a)]
        case np.minimum | np.maximum, a, b:
            return [apply(TESTS["<"], a, b)]
        case np.mod, a, b:
            return [apply(np.floor, apply(np.divide, a, b))]
        case (function, *operands) if function in (TESTS["and"], TESTS["or"], TESTS["not"]):
            return list(map(_truth, operands))
        case (function, condition, _, _) if function is where:
            return [_truth(condition)]
    return [node] if node.function in TESTS.values() else []


def _truth(term: Term) -> Term:
    """Return a term that changes when this one becomes true or false.

    For a test it is a constant, since a test is an operation whose changes are found already.
    """
    return 0.0 if getattr(term, "function", None) in TESTS.values() else apply(np.sign, term)


def _changes(branch: Term, end: float) -> np.ndarray | None:
    enclosure, fractions = Enclosure([branch]), np.arange(_PIECES) / _PIECES
    start, stop = np.array([_APART * end]), np.array([end])
    while np.any(stop - start > np.spacing(start)):
        edges = np.column_stack([start[:, None] + (stop - start)[:, None] * fractions, stop])
        start, stop = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        ((low, high),) = enclosure(None, None, (start, stop))
        in_doubt = (low != high) & (start < stop)
        start, stop = start[in_doubt], stop[in_doubt]
        if len(start) > _MAX_SPANS:
            return None
    return stop
