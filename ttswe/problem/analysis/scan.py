"""What sampling in time can tell of a function that could not be analysed."""

from collections.abc import Callable

import numpy as np

from ttswe.problem.analysis.pace import Pace
from ttswe.problem.analysis.roughness import RADIANS
from ttswe.problem.language.expressions import Function

# The budget of a scan, which calls the function once at each time. The run warns that a change
# between these times or points may be missed.
SCANNED_TIMES = 2048
_POINTS = 24  # each way, in each region
_MAX_JUMPS = 64  # the largest are located, at up to about 40 more calls each
_FAINT = 1e-9  # of the greatest value: smaller changes are taken for round-off


def scan(function: Function, regions: np.ndarray, end: float) -> tuple[np.ndarray, Pace]:
    """Return the times of the jumps and the pace that show on a lattice of points, in seconds."""
    fractions = (np.arange(_POINTS) + 0.5) / _POINTS
    lines = regions[..., :1] + np.diff(regions) * fractions
    x, y = np.unique(lines[:, 0])[:, None], np.unique(lines[:, 1])[None, :]
    inside = np.any(
        [(x0 < x) & (x < x1) & (y0 < y) & (y < y1) for (x0, x1), (y0, y1) in regions], axis=0
    )

    def values(t: float) -> np.ndarray:
        with np.errstate(all="ignore"):
            fields = np.array(np.broadcast_arrays(inside, *function(x, y, t))[1:], dtype=float)
        return np.where(np.isfinite(fields) & inside, fields, 0.0)  # the run reports such values

    times = np.linspace(0, end, SCANNED_TIMES + 1).tolist()
    changes, bends = np.zeros((2, SCANNED_TIMES))
    last, last_change = values(0.0), None
    size = np.abs(last).max()
    for index, t in enumerate(times[1:]):
        now = values(t)
        change = now - last
        size, changes[index] = max(size, np.abs(now).max()), np.abs(change).max()
        bends[index] = 0.0 if last_change is None else np.abs(change - last_change).max()
        last, last_change = now, change

    beside = np.pad(changes, 1, constant_values=np.inf)
    # A smooth function changes about as much in one interval as in the next. One that stands out is
    # only a candidate, which `_jump` confirms.
    sudden = np.flatnonzero(changes > 4 * np.minimum(beside[:-2], beside[2:]) + _FAINT * size)
    sudden = sudden[np.argsort(-changes[sudden])[:_MAX_JUMPS]]
    jumps = [_jump(values, times[index], times[index + 1]) for index in sudden]

    bends = np.maximum(bends, np.append(bends[1:], 0.0))
    with np.errstate(divide="ignore"):
        steps = times[1] * RADIANS * np.sqrt((size or 1.0) / (bends * (bends > _FAINT * size)))
    return np.array([t for t in jumps if t is not None]), Pace(np.array(times[:-1]), steps)


def _jump(values: Callable[[float], np.ndarray], start: float, stop: float) -> float | None:
    """Return the time of a jump between `start` and `stop`, or None if the change is gradual."""
    before, after = values(start), values(stop)
    whole = np.abs(after - before).max()
    while start < (middle := (start + stop) / 2) < stop:
        now = values(middle)
        if np.abs(now - before).max() > np.abs(after - now).max():
            stop, after = middle, now
        else:
            start, before = middle, now
        # A gradual change halves with the interval, and a jump keeps its size.
        if np.abs(after - before).max() < whole / 4:
            return None
    return stop
