"""What a value did within one time step, judged from its samples at four steps in a row.

Within the step, s runs from 0 to 1, and the value is start + s × change + s(1 − s) × bulge.
Each of the two other samples gives a bulge: that of the parabola through it and the step's ends.
The value passes beyond the step's ends only if these agree, as they do at the crest of a smooth
wave and do not at a bore, a corner or the foot of a wave.
"""

from collections.abc import Sequence
from functools import cache, partial, reduce
from typing import NamedTuple

import numpy as np

from ttswe.numerics.passes import Pass, Read, even_margin
from ttswe.numerics.stencils import Value

SAMPLES = ("first", "second", "other0", "other1")  # each holds η and the speed
NEVER = 1e200  # the arrival time of a cell that is still waiting
_TINY = 1e-290  # keeps 0 / 0 at 0
# The range of (ωΔt)² in which samples are taken for a resolved sine wave. A parabola gives 0, seven
# steps in a period 0.75, a corner at a sample 1 or more, and the foot of a wave less than 0.
_RESOLVED = (-0.15, 0.78)
# The greatest slope at an end of a step, over its mean slope. A parabola overstates it at the foot
# of a wave, where it is the logarithm of the growth in one step. This allows for fiftyfold growth.
_STEEPEST = 4.0


class Interval(NamedTuple):
    """One time step, as the passes of peaks take it at run time."""

    end: Value
    length: Value
    # The values of s at the other samples: one on each side, or else the nearer first.
    place0: Value
    place1: Value
    dry: Value  # a sample with no more water than this is dry


class Wetness(NamedTuple):
    """The number that the pass of samples takes at run time."""

    dry: Value  # the thickness of a layer that counts as being at rest


def bulge_through(start: Value, end: Value, other: Value, place: Value) -> Value:
    """Return the bulge of the parabola that has the value `other` at s = `place`."""
    return (other - start - place * (end - start)) * (1 / (place * (1 - place)))


def inner_bulge(bulges: Sequence[Value], places: Sequence[Value]) -> Value:
    """Return the upward bulge of a step that has a sample on each side, or 0 or less for none.

    It is the mean of the two, but at most twice the lesser. Beside a shorter step it is limited
    further, so that the parabola is no steeper than that step, as a crest never is.
    """
    rooms = np.minimum(1 - places[0], 2.0), np.minimum(places[1], 2.0)
    return _limited_mean(bulges, rooms)


def outer_bulge(change: Value, bulges: Sequence[Value], places: Sequence[Value]) -> Value:
    """Return the upward bulge of a run's first or last step, or 0 or less for none.

    Both other samples lie on one side, so they agree even across a corner. The bulge therefore
    counts only if the four samples fit a resolved sine wave, for which y‴ = −ω² y′.
    """
    near, far = places
    gap = np.maximum(near - 1, -near)
    longest = np.maximum(np.maximum(gap, abs(far - near)), 1.0)
    slope = change + bulges[0] * np.where(near > 0.0, -near, 1 - near)  # in the middle step
    # A run of two steps has one other sample, which is given twice.
    third = -6 * (bulges[1] - bulges[0]) / np.where(abs(far - near) > 0.0, far - near, 1.0)
    low, high = (third * longest * longest + bound * slope for bound in _RESOLVED)
    return np.where(low * high > 0.0, 0.0, _limited_mean(bulges, (2.0, 2.0)))


def _limited_mean(bulges: Sequence[Value], rooms: Sequence[Value]) -> Value:
    one, two = bulges
    return np.minimum(0.5 * (one + two), np.minimum(rooms[0] * one, rooms[1] * two))


def highest(start: Value, end: Value, bulge: Value) -> Value:
    """Return the greatest value of the parabola within the step."""
    excess = np.maximum(bulge - abs(end - start), 0.0)
    return np.maximum(start, end) + excess * excess / np.maximum(4 * bulge, _TINY)


def end_slopes(change: Value, bulges: Sequence[Value]) -> list[Value]:
    """Return the slopes of `share_at` at s = 0 and 1, from the bulge that holds at each."""
    per_change = change / np.maximum(change * change, _TINY)
    slopes = 1 + bulges[0] * per_change, 1 - bulges[1] * per_change
    return [np.minimum(np.maximum(slope, 0.0), _STEEPEST) for slope in slopes]


def share_at(s: Value, slopes: Sequence[Value]) -> Value:
    """Return the share of a step's change that is made by s, on a curve that never turns back.

    The curve is a ratio of quadratics. Unlike a cubic it stays monotone however steep its ends
    are, so it can follow the foot of a wave.
    """
    first, last = slopes
    made = s * (s + first * (1 - s))
    return made / (made + (1 - s) * (1 - s + last * s))


def _place_of(made: Value, left: Value, slopes: Sequence[Value]) -> Value:
    """Invert `share_at`: return the s that splits the change in the ratio `made` to `left`."""
    # The odds s / (1 − s) solve left × odds² + 2 × half × odds = made. Each form of the root
    # is used where it does not cancel.
    half = 0.5 * (left * slopes[0] - made * slopes[1])
    root = np.sqrt(half * half + made * left) + abs(half)
    before, after = np.where(half > 0.0, made, root), np.where(half > 0.0, root, left)
    return before / np.maximum(before + after, _TINY)


@cache
def sample_pass(nonlinear: bool) -> Pass:
    """Return the pass that finds η and the speed from the array "state"."""

    def formula(read: Read, wetness: Wetness) -> list[Value]:
        eta, along_x, along_y = (read("state", field, 0, 0) for field in range(3))
        flow = np.sqrt(along_x * along_x + along_y * along_y)
        if not nonlinear:
            return [eta, flow]
        thickness, dry = read("depth", 0, 0, 0) + eta, wetness.dry
        return [eta, np.where(thickness > dry, flow / np.maximum(thickness, dry), 0.0)]

    margins = dict.fromkeys(("state", "depth", "result"), even_margin(0))
    return Pass("result", 2, margins, formula, numbers=Wetness)


def _peaks(read: Read, interval: Interval, is_outer: bool) -> list[Value]:
    places = interval.place0, interval.place1
    etas, speeds = ([read(name, field, 0, 0) for name in SAMPLES] for field in range(2))
    dry_level = interval.dry - read("depth", 0, 0, 0)
    # A dry sample is the ground's, and says nothing of the water's curve.
    stays_wet = reduce(np.minimum, etas) > dry_level

    results = []
    for field, (start, end, *others) in enumerate((etas, speeds)):
        bulges = [bulge_through(start, end, *other) for other in zip(others, places, strict=True)]
        if is_outer:
            # Water that starts at rest starts level in time, so its turn is the start itself.
            may_turn = np.where(places[0] > 0.0, speeds[0], 1.0) > 0.0
            bulge = np.where(may_turn, outer_bulge(end - start, bulges, places), 0.0)
        else:
            bulge = inner_bulge(bulges, places)
        top = highest(start, end, np.where(stays_wet, bulge, 0.0))
        results.append(np.maximum(read("maxima", field, 0, 0), top))
        if field == 0:
            slopes = end_slopes(end - start, [bulges[0]] * 2 if is_outer else bulges)

    start, end = etas[:2]
    initial, threshold = (read("trigger", field, 0, 0) for field in range(2))
    left = np.maximum(abs(end - initial) - threshold, 0.0)
    made = np.maximum(abs(end - start) - left, 0.0)
    time = interval.end - interval.length * (1 - _place_of(made, left, slopes))
    has_arrived = np.minimum(left, np.maximum(start, end) - dry_level) > 0.0
    return [*results, np.minimum(read("maxima", 2, 0, 0), np.where(has_arrived, time, NEVER))]


# These update "maxima" (the highest η, the greatest speed, the arrival time) over one step: an
# inner one, or the first or last of a run. A wave arrives when η leaves the first plane of
# "trigger" by more than the second.
PEAKS, OUTER_PEAKS = (
    Pass(
        "result",
        3,
        dict.fromkeys((*SAMPLES, "depth", "maxima", "trigger", "result"), even_margin(0)),
        partial(_peaks, is_outer=is_outer),
        numbers=Interval,
    )
    for is_outer in (False, True)
)
