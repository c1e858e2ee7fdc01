"""The errors of both formats, also where there is no exact solution."""

import numpy as np

from harness.runs import FULL, TT, whole, worst_ratio

ERROR_BOUND = 1.2  # on TT's error over the full grid's
_FASTEST_FALL = 2**5  # of the error, when the cells are halved


def distance(coarse: np.ndarray, fine: np.ndarray) -> np.ndarray:
    """The root mean square of each field's difference, on the coarse grid."""
    fields, ny, nx = coarse.shape
    averaged = fine.reshape(fields, ny, fine.shape[1] // ny, nx, -1).mean(axis=(2, 4))
    return np.sqrt(np.mean((coarse - averaged) ** 2, axis=(1, 2)))


def full_grid_errors(name: str, scheme: str, grid: int) -> np.ndarray:
    """L2, by field. With no exact solution, by Richardson's estimate at the observed order."""
    if errors := whole(name, scheme, grid, FULL).errors:
        return np.array(errors)
    own, half, quarter = (whole(name, scheme, grid // n, FULL).last for n in (1, 2, 4))
    last_change = distance(half, own)
    return last_change / (np.clip(distance(quarter, half) / last_change, 2, _FASTEST_FALL) - 1)


def error_ratio(name: str, scheme: str, grid: int) -> float:
    """TT's error over the full grid's, in the worst field. With no exact solution, a bound."""
    tt, errors = whole(name, scheme, grid, TT), full_grid_errors(name, scheme, grid)
    own = tt.errors or errors + distance(tt.last, whole(name, scheme, grid, FULL).last)
    return worst_ratio(own, errors)
