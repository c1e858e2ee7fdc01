"""Rank-adaptive cross approximation: a low-rank matrix from a few of its rows and columns."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ttswe.arrays import (
    Array,
    lattice,
    namespace,
    norm,
    on_device_of,
    row_blocks,
    side_by_side,
    to_host,
)
from ttswe.tt.basis import constant_basis, enrich, outside
from ttswe.tt.sampling import draw, importance
from ttswe.tt.stack import Stack

# entries(rows, columns) -> (count, len(rows), len(columns)), for arrays of indices.
Entries = Callable[[Array, Array], Array]

# Rows, and as many columns. Up to this size the check sees every entry. Beyond it, the check's cost
# stays at four million entries, so that no run pays for a whole grid.
CHECKED_LINES = 2048
# The rows, and the columns, that join the bases after a failed check. The count sets only how many
# rounds a cross takes, since the check decides when it ends.
_WORST_LINES = 4
_MAX_ROUNDS = 60  # ends a cross that does not converge, which its result then reports
_LEAST_SIZE = 1e-125  # errors are relative to this at least, or their squares would underflow


class Approximation(NamedTuple):
    stack: Stack
    error: float  # relative, in the Frobenius norm, as measured by the check
    converged: bool


def cross(
    entries: Entries,
    shape: tuple[int, int],
    tolerance: float,
    *,
    guess: tuple[Array, Array] | None = None,
    max_rank: int | None = None,
    checked_lines: int = CHECKED_LINES,
    also_checked: tuple[np.ndarray, np.ndarray] | None = None,
    xp: Any = np,
) -> Approximation:
    """Approximate matrices of one shape, in shared bases, to a relative `tolerance`.

    The bases grow until freshly drawn rows and columns lie in them. The result is then checked,
    block by block, on a lattice that owes nothing to those lines, and the worst lines of a failed
    check join the bases. `also_checked` are rows and columns, on the host, to add to that lattice.
    `guess` is a pair of orthonormal bases to start from. The sampling is seeded, so equal input
    gives equal output.
    """
    random = np.random.default_rng(0)
    left, right = guess or (constant_basis(shape[0], xp), constant_basis(shape[1], xp))
    every_row, every_column = (xp.arange(size) for size in shape)
    checked = [lattice(size, checked_lines, xp) for size in shape]
    for axis, lines in enumerate(also_checked or ()):
        checked[axis] = xp.asarray(np.union1d(lattice(shape[axis], checked_lines), lines))

    def across(columns: Array) -> Array:
        return entries(every_row, columns)

    def down(rows: Array) -> Array:
        return entries(rows, every_column).swapaxes(1, 2)

    def grown(basis: Array, lines: Array, allowed: float) -> Array:
        lines = side_by_side(lines)
        if norm(outside(basis, lines)) <= allowed:
            return basis
        return enrich(basis, lines, allowed / 2, max_rank)

    size = 0.0
    for rounds_left in reversed(range(_MAX_ROUNDS)):
        rows, columns = (draw(basis, 2 * importance(basis), random) for basis in (left, right))
        column_lines = across(xp.asarray(columns.indices))
        weighted_columns = column_lines * on_device_of(left, columns.weights)
        weighted_rows = down(xp.asarray(rows.indices)) * on_device_of(right, rows.weights)
        size = size or max(norm(weighted_columns), norm(weighted_rows), _LEAST_SIZE)
        allowed = tolerance * size / 3  # a third each for the two bases and the fit of the cores
        bases = grown(left, weighted_columns, allowed), grown(right, weighted_rows, allowed)
        if rounds_left and (bases[0] is not left or bases[1] is not right):
            left, right = bases
            size = max(size, norm(weighted_columns), norm(weighted_rows))
            continue

        stack = Stack(left, to_host(left.T @ column_lines) @ columns.fit.T, right)
        miss, checked_size, worst_rows, worst_columns = _check(entries, stack, *checked)
        size = max(checked_size, norm(stack.cores))  # a lattice may pass between the features
        if miss <= tolerance * size:
            break
        allowed = tolerance * size / (3 * max(shape) ** 0.5)  # for lines that carry no weight
        bases = grown(left, across(worst_columns), allowed), grown(right, down(worst_rows), allowed)
        if bases[0] is left and bases[1] is right and left.shape[1] == max_rank:
            break
        left, right = bases

    error = miss / size
    return Approximation(stack, error, error <= tolerance)


def _check(
    entries: Entries, stack: Stack, rows: Array, columns: Array
) -> tuple[float, float, Array, Array]:
    """Return the norms of the error and of the matrices, and the worst rows and columns."""
    xp = namespace(rows)
    by_row, by_column, squares = xp.empty(len(rows)), xp.zeros(len(columns)), 0.0
    for block in row_blocks(len(rows), len(columns), 2**16 if xp is np else 2**20):
        exact = entries(rows[block], columns)
        errors = ((exact - stack.at(rows[block], columns)) ** 2).sum(axis=0)
        by_row[block] = errors.sum(axis=1)
        by_column += errors.sum(axis=0)
        squares = squares + exact.ravel().dot(exact.ravel())
    coverage = len(stack.left) * len(stack.right) / (len(rows) * len(columns))
    worst_rows, worst_columns = (xp.argsort(sums)[-_WORST_LINES:] for sums in (by_row, by_column))
    return (
        (coverage * float(by_row.sum())) ** 0.5,
        max((coverage * float(squares)) ** 0.5, _LEAST_SIZE),
        rows[worst_rows],
        columns[worst_columns],
    )
