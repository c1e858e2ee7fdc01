"""The one rule for thin water. It is in metres, so neither the datum nor the deep sea affects it.

Water counts as water if it is thicker than a film, which is about what clings to wet ground.
Gauges, maps and errors take thinner water for dry land. The schemes follow it a hundred times
further down, so that whatever counts is computed in full. There it stops, and stays in its cell.
"""

import numpy as np

from ttswe.numerics.limiters import clipped
from ttswe.numerics.stencils import Value

FILM = 1e-4  # m
STILL = FILM / 100  # m. Kernels have it in the solver's units, as `Constants.still`
TINY = 1e-30  # no thickness at all in any unit: it only keeps 0 / 0 out of a dry cell


def velocity_factor(h: Value, still: Value) -> Value:
    """Return 1 / h, which turns momentum into velocity, but falling to 0 below `still`."""
    return h / np.maximum(h * h, still * still)


def likeness(first: Value, second: Value) -> Value:
    """Return 1 for two thicknesses within a factor of two, falling to 0 as one runs dry."""
    ratio = np.minimum(first, second) / (np.maximum(first, second) + TINY)
    return np.minimum(2.0 * ratio, 1.0)


def sheet_share(first: Value, second: Value, fall: Value) -> Value:
    """Return 1 if two cells of these thicknesses hold a sheet of water that follows a slope.

    Its surface falls by more than its thickness from one to the other, so no wave carries news
    up the slope. The share is 0 for level water and at a shore.
    """
    steepness = abs(fall) / (np.maximum(first, second) + TINY)
    return likeness(first, second) * clipped(steepness - 1.0, 0.0, 1.0)
