"""Longitudes in any convention, brought to that of a domain."""

import numpy as np

_SAME = 1e-3  # of the usual step: the first meridian, given again as the last
_GAP = 1.5  # times the next widest step: a file that leaves such a gap does not go round


def turned_towards(lon: float, middle: float) -> float:
    """The name of the same meridian that is nearest to `middle`."""
    turns = round((middle - lon) / 360)
    return round(lon + 360 * turns, 12) if turns else lon


def laid_round(lon: np.ndarray, middle: float) -> tuple[np.ndarray, np.ndarray, bool]:
    """Rising longitudes about `middle`, their indices in `lon`, and whether they go all round.

    If they do, they repeat for a turn each way, so that no domain meets their end.
    """
    turns = np.floor((lon - lon.min()) / 360)
    order = np.argsort(lon - 360 * turns, kind="stable")
    points = (lon - 360 * turns)[order]
    is_distinct = np.diff(points, append=points[0] + 360) > _SAME * np.median(np.abs(np.diff(lon)))
    points, order = points[is_distinct], order[is_distinct]
    steps = np.diff(points, append=points[0] + 360)
    is_global = bool(steps.max() <= _GAP * np.sort(steps)[:-1].max(initial=0))
    if not is_global:
        first = (steps.argmax() + 1) % len(points)
        points, order = np.r_[points[first:], points[:first] + 360], np.roll(order, -first)
    points = points + 360 * round((middle - (points[0] + points[-1]) / 2) / 360)
    if is_global:
        return np.r_[points - 360, points, points + 360], np.tile(order, 3), True
    return points, order, False
