"""A gauge's readings between time steps, on a curve that invents no peak and no arrival."""

import math

import numpy as np

from ttswe.numerics.peaks import (
    bulge_through,
    end_slopes,
    highest,
    inner_bulge,
    outer_bulge,
    share_at,
)

_POINTS = 6  # samples in a step's polynomial: a quintic keeps the order of the schemes
_PROBES = np.linspace(0, 1, 17)  # where its shape is checked: a few for each turn it can make
# The share by which its bulge may differ from the parabola's at a crest. A sine wave with seven
# steps in a period needs nearly this much in the first and last step.
_LEEWAY = 0.6
_PARTS = 64  # of a step, in `times_beyond`: a resolved crest is then met to 3 × 10⁻⁵ of its height
_SLIVER = 1e-3  # of a neighbouring step: so short a step would magnify round-off


class Curve:
    """A curve through samples of (η, u, v), given on (time, field), whose η is at least `floor`.

    In each step it is the quintic through the six nearest samples, if that is monotone, or turns
    as the parabola of `peaks` does. If not, it is that parabola where it turns, and elsewhere the
    monotone curve of `peaks.share_at`. It passes beyond a step's ends only where the parabola can.
    """

    def __init__(
        self, times: np.ndarray, values: np.ndarray, wet: np.ndarray, floor: float
    ) -> None:
        self._samples, self._floor = (times, values, wet), floor
        kept = _without_slivers(times)
        self._times, values, wet = times[kept], values[kept], wet[kept]
        self._start, self._end = start, end = values[:-1], values[1:]
        steps, change = np.arange(len(start)), end - start
        is_outer = np.isin(steps, steps[[0, -1]])[:, None]

        # These are on (other sample, step, field), with the two samples of the parabolas first.
        others = _other_samples(len(values))
        self._places = ((self._times[others] - self._times[:-1]) / np.diff(self._times))[..., None]
        self._bulges = bulge_through(start, end, values[others], self._places)
        in_water = (wet[:-1] & wet[1:] & wet[others[:2]].all(axis=0))[:, None]
        agreed, self._slopes = np.zeros_like(start), np.ones((2, *start.shape))
        if len(others):
            pair = [0, min(1, len(others) - 1)]
            bulges, places = self._bulges[pair], self._places[pair]
            before, after = values[others[pair]]
            self._slopes[:] = end_slopes(change, list(np.where(is_outer, bulges[0], bulges)))
            agreed = _agreed_bulge(change, bulges, places, is_outer)
            agreed *= in_water & (is_outer | ((start - before) * (after - end) < 0))
            # Water that starts at rest starts level in time, so its turn is the start itself.
            agreed[0, 0] *= values[0, 1:].any()

        probes = _PROBES[:, None, None]
        bulges = self._quintic_bulge(steps, probes)
        is_monotone = (np.diff(self._bent(steps, probes, bulges), axis=0) * change > 0).all(axis=0)
        is_crest = (abs(bulges - agreed) < _LEEWAY * abs(agreed)).all(axis=0)
        self._is_quintic = (is_monotone | is_crest) & in_water & wet[others].all(axis=0)[:, None]
        # A turn that is seen from one side only must be borne out by all six samples.
        self._agreed = agreed * (is_crest | ~is_outer)
        room = (1 + _LEEWAY) * self._agreed
        self._low, self._high = -highest(-start, -end, -room), highest(start, end, room)

    def __call__(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the values at these times, on (time, field), and whether each time is wet.

        A time is dry if the nearest sample is, and then has that sample's values.
        """
        known, values, wet = self._samples
        nearest = np.rint(np.interp(times, known, np.arange(len(known)))).astype(int)
        between = self._between(times)
        between[:, 0] = np.maximum(between[:, 0], self._floor)
        return np.where(wet[nearest, None], between, values[nearest]), wet[nearest]

    def times_beyond(self, low: float, high: float, until: float = math.inf) -> np.ndarray:
        """Return closely spaced times in the steps before `until` where η may leave this range."""
        may_leave = (self._low[:, 0] < low) | (self._high[:, 0] > high)
        steps = np.flatnonzero(may_leave & (self._times[:-1] < until))
        return np.linspace(self._times[steps], self._times[steps + 1], _PARTS + 1).ravel()

    def _between(self, times: np.ndarray) -> np.ndarray:
        known = self._times
        steps = np.clip(np.searchsorted(known, times, "right") - 1, 0, len(known) - 2)
        s = np.clip((times - known[steps]) / (known[steps + 1] - known[steps]), 0, 1)[:, None]
        start, agreed, is_quintic = self._start[steps], self._agreed[steps], self._is_quintic[steps]
        change = self._end[steps] - start
        bent = self._bent(steps, s, np.where(is_quintic, self._quintic_bulge(steps, s), agreed))
        monotone = start + change * share_at(s, list(self._slopes[:, steps]))
        values = np.where(is_quintic | (abs(agreed) > abs(change)), bent, monotone)
        return np.clip(values, self._low[steps], self._high[steps])

    def _bent(self, steps: np.ndarray, s: np.ndarray, bulge: np.ndarray) -> np.ndarray:
        start = self._start[steps]
        return start + s * (self._end[steps] - start + (1 - s) * bulge)

    def _quintic_bulge(self, steps: np.ndarray, s: np.ndarray) -> np.ndarray:
        """Return the quintic's bulge, which is the cubic in s through the other samples' bulges."""
        places, total = self._places[:, steps], 0 * s * self._start[steps]
        for index, place in enumerate(places):
            rest = np.delete(places, index, axis=0)
            total += self._bulges[index, steps] * math.prod((s - at) / (place - at) for at in rest)
        return total


def _agreed_bulge(
    change: np.ndarray, bulges: np.ndarray, places: np.ndarray, is_outer: np.ndarray
) -> np.ndarray:
    """Return the bulge of each step's parabola: above 0 at a crest, and below 0 at a trough."""

    def upward(sign: int) -> np.ndarray:
        pairs = list(sign * bulges), list(places)
        outer, inner = outer_bulge(sign * change, *pairs), inner_bulge(*pairs)
        return np.maximum(np.where(is_outer, outer, inner), 0.0)

    return upward(1) - upward(-1)


def _without_slivers(times: np.ndarray) -> np.ndarray:
    """Return a mask that drops one end of each sliver of a step, but neither end of the run."""
    gaps = np.diff(times)
    kept = np.r_[True, gaps[1:] > _SLIVER * gaps[:-1], True]
    if len(gaps) > 1:
        kept[1] &= gaps[0] > _SLIVER * gaps[1]
    return kept


def _other_samples(count: int) -> np.ndarray:
    """Return the samples around each step, on (sample, step), without the step's own two.

    The nearest come first, and of two that are equally near, the earlier.
    """
    steps, width = np.arange(count - 1), min(_POINTS, count)
    window = np.clip(steps + 1 - _POINTS // 2, 0, count - width) + np.arange(width)[:, None]
    order = np.argsort(abs(window - steps - 0.5), axis=0, kind="stable")
    return np.take_along_axis(window, order, axis=0)[2:]
