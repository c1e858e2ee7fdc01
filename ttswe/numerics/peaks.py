"""What a value did between two steps, judged from its samples around them.

Between two samples it follows a parabola, start + s × change + s(1 − s) × bulge for s from 0 to 1.
Each of two other samples suggests a bulge. Where they disagree, as at a bore, there is none.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ttswe.numerics.passes import Pass, Read, even_margin
from ttswe.numerics.stencils import Value

SAMPLES = ("first", "second", "other0", "other1")  # each holds η and the speed
NEVER = 1e200  # the arrival time of a cell that is still waiting
_TINY = 1e-290


class Interval(NamedTuple):
    """The numbers that the pass of peaks takes at run time."""

    end: Value
    length: Value
    # For each other sample: see `bulge_weights`.
    own0: Value
    change0: Value
    own1: Value
    change1: Value


class Wetness(NamedTuple):
    """The number that the pass of samples takes at run time."""

    dry: Value  # the thickness of a layer that counts as being at rest


def bulge_weights(place: Value) -> tuple[Value, Value]:
    """For a sample at s = `place`: the weights of its own rise from the start, and the change's."""
    return 1 / (place * (1 - place)), 1 / (place - 1)


def bulge(start: Value, end: Value, other: Value, weights: Sequence[Value]) -> Value:
    return weights[0] * (other - start) + weights[1] * (end - start)


def highest(start: Value, end: Value, bulge: Value) -> Value:
    """The top of the parabola between its ends."""
    excess = np.maximum(bulge - abs(end - start), 0.0)
    return np.maximum(start, end) + excess * excess / np.maximum(4 * bulge, _TINY)


def _is_positive(value: Value) -> Value:
    """1 or 0, in the arithmetic that every engine has."""
    return np.minimum(np.maximum(value, 0.0) * (1 / _TINY), 1.0)


@cache
def sample_pass(nonlinear: bool) -> Pass:
    """η and the speed of "state"."""

    def formula(read: Read, wetness: Wetness) -> list[Value]:
        eta, along_x, along_y = (read("state", field, 0, 0) for field in range(3))
        flow = np.sqrt(along_x * along_x + along_y * along_y)
        if not nonlinear:
            return [eta, flow]
        thickness, dry = read("depth", 0, 0, 0) + eta, wetness.dry
        return [eta, _is_positive(thickness - dry) * flow / np.maximum(thickness, dry)]

    margins = dict.fromkeys(("state", "depth", "result"), even_margin(0))
    return Pass("result", 2, margins, formula, numbers=Wetness)


def _peaks(read: Read, interval: Interval) -> list[Value]:
    results = []
    for field in range(2):
        start, end, other0, other1 = (read(name, field, 0, 0) for name in SAMPLES)
        one = bulge(start, end, other0, (interval.own0, interval.change0))
        two = bulge(start, end, other1, (interval.own1, interval.change1))
        agreed = np.minimum(0.5 * (one + two), 2 * np.minimum(one, two))
        results.append(np.maximum(read("maxima", field, 0, 0), highest(start, end, agreed)))

    start, end = (read(name, 0, 0, 0) for name in SAMPLES[:2])
    initial, threshold = (read("trigger", field, 0, 0) for field in range(2))
    beyond = np.maximum(abs(end - initial) - threshold, 0.0)
    since = interval.length * beyond / np.maximum(np.maximum(abs(end - start), beyond), _TINY)
    arrival = interval.end - since + NEVER * (1 - _is_positive(beyond))
    return [*results, np.minimum(read("maxima", 2, 0, 0), arrival)]


# Updates "maxima" (the highest η, the greatest speed, the arrival time) over one interval.
# A wave arrives when η leaves the first plane of "trigger" by more than the second.
PEAKS = Pass(
    "result",
    3,
    dict.fromkeys((*SAMPLES, "maxima", "trigger", "result"), even_margin(0)),
    _peaks,
    numbers=Interval,
)
