"""Bounds on a value, in the arithmetic that every engine has."""

import numpy as np

from ttswe.numerics.stencils import Value


def clipped(value: Value, low: Value, high: Value) -> Value:
    return np.minimum(np.maximum(value, low), high)


def minmod(first: Value, second: Value) -> Value:
    """The one that is nearer to zero, or zero if their signs differ."""
    return clipped(first, np.minimum(second, 0.0), np.maximum(second, 0.0))
