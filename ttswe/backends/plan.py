"""Work for an engine, with its arrays bound, so that it can be prepared once and run many times.

A plan is a list of phases that run in order. Arrays are (field, x, y) with any strides. A length of
one along x or y stands for any length, as in NumPy. Numbers are small arrays on the host. Both are
read when the plan runs, so their values may change between runs.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ttswe.arrays import Array
from ttswe.numerics.passes import TILE, Pass, copy_pass

# How far apart, along each axis of an array, neighbouring cells are. (1, 1) is a plain block.
# With (m, n), an array interleaves the neighbourhoods of m scattered rows and n scattered columns.
Spacing: TypeAlias = tuple[int, int]
NO_NUMBERS = np.zeros(0)
AWAKE = "awake"  # the zone that holds all the others of a sweep


class Zone(NamedTuple):
    """The tiles in which a call is needed. Its margins around them are needed too."""

    tiles: Array  # (tile along x, tile along y)
    margins: tuple[int, int]  # how many more results than cells there are along each axis


class Call(NamedTuple):
    """One pass. `out` must not overlap `arrays`, unless each entry is read only for itself."""

    step: Pass
    out: Array
    arrays: Mapping[str, Array]
    numbers: np.ndarray = NO_NUMBERS
    spacing: Spacing = (1, 1)
    rows: int | None = None  # that a pass folds. Each `group` of them gives a row of `out`
    group: int = 1
    zone: Zone | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """The count of cells along each axis."""
        return self.rows or self.out.shape[1], self.out.shape[2]


class Fixed(NamedTuple):
    """Values that replace one line of an array between the passes of a sweep."""

    array: str
    axis: int  # along which the line has one place
    place: int
    values: Array


class Sweep(NamedTuple):
    """Passes over a block of cells, of which the last fills `out`.

    Only later passes read what the others give, so an engine may go through the block in parts.
    If the last pass folds, each row of `out` is for one row of tiles.
    """

    steps: Sequence[tuple[Pass, np.ndarray]]  # each with its numbers
    arrays: Mapping[str, Array]
    out: Array
    shape: tuple[int, int]
    spacing: Spacing = (1, 1)
    fixed: Sequence[Fixed] = ()
    zones: Mapping[str, Array] = MappingProxyType({})  # the masks that `Pass.zone` names

    def margins(self, step: Pass) -> tuple[int, int]:
        return margins_within(step, self.steps[-1][0], self.spacing)

    def fixed_after(self, index: int) -> Sequence[Fixed]:
        """Return the fixed values, if this step writes the last of their arrays."""
        if not self.fixed:
            return ()
        outputs = [step.output for step, _ in self.steps]
        return self.fixed if index == max(outputs.index(each.array) for each in self.fixed) else ()


@lru_cache(maxsize=1024)
def margins_within(step: Pass, last: Pass, spacing: Spacing) -> tuple[int, int]:
    """Return how many more results along each axis a pass gives than the `last` of its sweep."""
    pairs = zip(step.margins[step.output], last.margins[last.output], spacing, strict=True)
    x, y = ((sum(own) - sum(held)) * apart for own, held, apart in pairs)
    return x, y


# Calls that do not depend on each other, a sweep, or a function that Python runs.
Phase: TypeAlias = list[Call] | Sweep | Callable[[], object]


class Feed(NamedTuple):
    """What a sweep needs in order to read some data that changes with time."""

    arrays: Mapping[str, Array]
    steps: Sequence[tuple[Pass, np.ndarray]] = ()  # that come first in the sweep
    phases: Sequence[Phase] = ()  # that come before it
    setters: Sequence[Callable[[Any], None]] = ()

    @classmethod
    def of(cls, *feeds: "Feed") -> "Feed":
        """Return one feed for several, whose phases do not depend on each other."""
        return cls(
            {name: array for feed in feeds for name, array in feed.arrays.items()},
            [step for feed in feeds for step in feed.steps],
            in_step(*(feed.phases for feed in feeds)),
            [setter for feed in feeds for setter in feed.setters],
        )

    def set_time(self, time: Any) -> None:
        """Say for when the plan is to read the data in its next run."""
        for setter in self.setters:
            setter(time)


def copying(out: Array, source: Array) -> Call:
    return Call(copy_pass(len(out)), out, {"source": source})


def folding(step: Pass, out: Array, source: Array, group: int | None = None) -> Call:
    """Return the call of a `fold_pass` on each `group` of rows, or on all of them."""
    rows = source.shape[1]
    return Call(step, out, {"source": source}, rows=rows, group=group or rows)


def turned(array: Array, axis: int = 1) -> Array:
    """Return a view in which `axis` of the grid comes first."""
    return array.swapaxes(1, 1 + axis)


def tile_counts(shape: tuple[int, int]) -> tuple[int, int]:
    return -(-shape[0] // TILE[0]), -(-shape[1] // TILE[1])


def in_step(*plans: Sequence[Phase]) -> list[Phase]:
    """Return one plan for several that do not depend on each other, with as few phases."""
    merged: list[Phase] = []
    for index in range(max(map(len, plans), default=0)):
        phases = [plan[index] for plan in plans if index < len(plan)]
        merged += [phase for phase in phases if not isinstance(phase, list)]
        merged.append([call for phase in phases if isinstance(phase, list) for call in phase])
    return merged
