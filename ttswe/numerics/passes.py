"""How formulas are handed to an engine.

A pass applies one formula to every cell of a block. The formula is plain arithmetic on what
`read(array, field, di, dj)` returns, so it can run on whole arrays or be traced into a kernel.
"""

from collections import defaultdict, namedtuple
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ttswe.numerics.stencils import Value, total

Read: TypeAlias = Callable[[str, int, int, int], Value]
# Cells that an array holds beyond its block: ((before, after) in x, (before, after) in y).
Margin: TypeAlias = tuple[tuple[int, int], tuple[int, int]]
# Cells along x and y in a tile, which is what an engine skips. It is wider than any two margins,
# so separate runs of tiles never overlap, and so long that its margins along x cost little.
TILE = 16, 8


class Constants(NamedTuple):
    """The numbers that a kernel takes at run time."""

    per_dx: Value = 0.0
    per_dy: Value = 0.0
    coriolis: Value = 0.0
    drag: Value = 0.0
    friction: Value = 0.0  # C at unit thickness, or the factor on its field
    viscosity: Value = 0.0
    epsilon_height: Value = 0.0  # WENO's ε for the first field
    epsilon_flow: Value = 0.0  # and for the other two
    still: Value = 0.0  # the thickness at which water stops: see `thin_water`
    level: Value = 0.0  # the η at which the water usually stands
    # The step, and the coefficients of its stage.
    dt: Value = 0.0
    weight: Value = 0.0
    mix0: Value = 0.0
    mix1: Value = 0.0
    mix2: Value = 0.0
    mix3: Value = 0.0
    mix4: Value = 0.0
    mix5: Value = 0.0

    def per_width(self, axis: int) -> Value:
        return (self.per_dx, self.per_dy)[axis]

    def epsilon(self, field: int) -> Value:
        return self.epsilon_flow if field else self.epsilon_height


MIXES = tuple(name for name in Constants._fields if name.startswith("mix"))


@dataclass(frozen=True, eq=False)
class Pass:
    output: str
    fields: int
    margins: Mapping[str, Margin]  # of the output and of every array that may be read
    formula: Callable[[Read, Any], Sequence[Value]]
    # The name of a mask of tiles. An engine may skip those where it is 0, since their output is
    # never used or is already there.
    zone: str | None = None
    numbers: Any = Constants  # the named tuple that its formula takes at run time
    # For each field, np.add or np.maximum. A row of the output then combines a group of rows.
    folds: tuple[np.ufunc, ...] = ()
    # Whether rows are computed in order. The array `CARRIED` is then the row before, or zeros.
    scans: bool = False

    def evaluate(self, load: Read, constants: tuple) -> Sequence[Value]:
        return self.formula(self.reader(load), constants)

    def reader(self, load: Read) -> Read:
        """Turns a formula's offsets into ones from each array's first entry."""
        (before_x, _), (before_y, _) = self.margins[self.output]

        def read(array: str, field: int, di: int, dj: int) -> Value:
            (held_x, _), (held_y, _) = self.margins[array]
            return load(array, field, di + held_x - before_x, dj + held_y - before_y)

        return read


def even_margin(cells: int) -> Margin:
    return (cells, cells), (cells, cells)


CARRIED = "carried"
NO_MARGINS: Mapping[str, Margin] = defaultdict(lambda: even_margin(0))


@cache
def numbered(count: int) -> Any:
    """Return the `Pass.numbers` of a formula that takes this many, by position."""
    return namedtuple("Numbered", [f"number{index}" for index in range(count)])


def pointwise(
    fields: int, formula: Callable[[Read, Any], Sequence[Value]], numbers: int = 0, **more: Any
) -> Pass:
    """Return a pass that reads no neighbours. `more` are other attributes of a `Pass`."""
    usual = {"output": "result", "margins": NO_MARGINS, "numbers": numbered(numbers)}
    return Pass(fields=fields, formula=formula, **usual | more)


@cache
def copy_pass(fields: int) -> Pass:
    """Return the pass whose result is the array "source"."""
    return pointwise(fields, lambda read, _: fields_of(read, "source", fields))


@cache
def fold_pass(*folds: np.ufunc) -> Pass:
    """Return the pass that folds the array "source", with one of `folds` for each field."""
    return pointwise(len(folds), copy_pass(len(folds)).formula, folds=folds)


@cache
def sum_pass(fields: int, *arrays: str, output: str = "result") -> Pass:
    """Return the pass that adds up these arrays."""

    def formula(read: Read, _: tuple) -> list[Value]:
        return [total(read(name, field, 0, 0) for name in arrays) for field in range(fields)]

    return pointwise(fields, formula, output=output)


def fields_of(read: Read, array: str, count: int) -> list[Value]:
    return [read(array, field, 0, 0) for field in range(count)]


def blend(share: Value, first: Value, second: Value) -> Value:
    """A value that has no share may be anything, even NaN."""
    rest = 1.0 - share
    return np.where(share > 0.0, share * first, 0.0) + np.where(rest > 0.0, rest * second, 0.0)


def at_face(share: Callable[[int, int], Value], axis: int, di: int = 0, dj: int = 0) -> Value:
    """The lesser share of a cell and the one before it."""
    back_x, back_y = oriented(axis, 1, 0)
    return np.minimum(share(di, dj), share(di - back_x, dj - back_y))


def oriented(axis: int, normal: Value, along: Value) -> tuple[Value, Value]:
    """(x, y) from the parts normal to a face of `axis` and along it."""
    return (along, normal) if axis else (normal, along)
