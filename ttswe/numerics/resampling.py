"""A series at other times than those of its samples."""

import numpy as np

from ttswe.numerics.peaks import bulge, bulge_weights, highest

_DEGREE = 5
_ROOM = 3  # a spline may bulge this many times as much as the flatter of two parabolas
_CROWDED = 1e-3  # of a neighbouring gap: so short a one would magnify round-off


def resampled(times: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Along the first axis: a quintic spline, kept from overshooting at jumps and corners."""
    from scipy.interpolate import make_interp_spline  # slow to import

    gaps = np.diff(times)
    kept = np.r_[True, gaps[1:] > _CROWDED * gaps[:-1], True]
    times, values = times[kept], values[kept]
    smooth = make_interp_spline(times, values, k=min(_DEGREE, len(times) - 1))(wanted)
    if len(times) < 4:
        return smooth

    first = np.clip(np.searchsorted(times, wanted, "right") - 1, 0, len(times) - 2)
    before = np.where(first > 0, first - 1, 3)
    after = np.where(first + 2 < len(times), first + 2, first - 2)
    start, end, bulges = values[first], values[first + 1], []
    for other in (before, after):
        place = (times[other] - times[first]) / (times[first + 1] - times[first])
        weights = bulge_weights(place.reshape(-1, *[1] * (values.ndim - 1)))
        bulges.append(_ROOM * bulge(start, end, values[other], weights))
    low = -highest(-start, -end, -np.maximum(*bulges))
    return np.clip(smooth, low, highest(start, end, np.minimum(*bulges)))
