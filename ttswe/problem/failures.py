"""The errors for a function of a case that raises, or gives values that are not finite."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ttswe.errors import InputError
from ttswe.problem.domain import place_in_words


@contextmanager
def failures_of(name: str, x: np.ndarray, y: np.ndarray) -> Iterator[None]:
    """Around a call of the author's function on the host."""
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{name}: failed on arrays x {x.shape} and y {y.shape} with "
            f"{type(error).__name__}: {error}. Write it with NumPy's functions"
        ) from error


def require_finite(
    name: str, values: np.ndarray, x: np.ndarray, y: np.ndarray, spherical: bool
) -> None:
    if not np.isfinite(values).all():
        _, i, j = np.argwhere(~np.isfinite(values))[0]
        raise not_finite(name, place_in_words(x[i], y[j], spherical, digits=6))


def not_finite(name: str, where: str) -> InputError:
    return InputError(
        f"{name}: is not finite at {where}. "
        "Look for a division by zero, an overflow, or the root of a negative number"
    )
