"""The times at which terms jump or kink everywhere at once."""

from collections.abc import Sequence

import numpy as np

from ttswe.problem.analysis.algebra import operations, spelled
from ttswe.problem.analysis.intervals import Enclosure
from ttswe.problem.language.expressions import TESTS, Expression, Term, apply, variables_of, where

MAX_SWITCHES = 20_000
_MAX_SPANS = 8 * MAX_SWITCHES  # a loose bound keeps a few spans beside each switch in doubt
_PIECES = 4
_APART = 1e-12  # of the run: switches that are nearer are one


def find_switches(terms: Sequence[Term], end: float) -> np.ndarray | None:
    """Those between 0 and `end`, to round-off. None if there are too many."""
    branches = [b for node in operations(terms) for b in _branches(node)]
    found = np.empty(0)
    for branch in dict.fromkeys(b for b in branches if variables_of(b) == {"t"}):
        if (changes := _changes(branch, end)) is None:
            return None
        found = distinct(np.concatenate([found, changes]), end)
    return found if len(found) <= MAX_SWITCHES else None


def distinct(times: np.ndarray, end: float) -> np.ndarray:
    """Sorted, and apart from each other and from the ends of the run."""
    times = np.sort(times[times < (1 - _APART) * end])
    return times[np.diff(times, prepend=0.0) > _APART * end]


def _branches(node: Expression) -> list[Term]:
    """Terms in whole numbers, which change when the operation turns to another formula."""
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
    """Nothing for a test, whose changes are found where it is made."""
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
