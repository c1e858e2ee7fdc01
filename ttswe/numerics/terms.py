"""The physical terms that act within a cell. Every scheme, engine and format adds all of `TERMS`.

A term takes a `Cell`, and returns its three rates in the solver's units: of η and of the two
flows. It returns the number 0.0 for a rate that it leaves alone.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ttswe.numerics.equations import rotation
from ttswe.numerics.model import FIELDS, Model
from ttswe.numerics.passes import Constants, Margin, Read, even_margin
from ttswe.numerics.stencils import Value, is_zero, total

Field: TypeAlias = Callable[[int, int], Value]  # its value in the cell that is (di, dj) away

MARGINS: dict[str, Margin] = dict.fromkeys(("cell_depth", "coriolis_field", "air"), even_margin(2))


def plain_product(first: Field, second: Field) -> Value:
    return first(0, 0) * second(0, 0)


class Cell(NamedTuple):
    """A cell as a term sees it, or on the sphere one of its Gauss points."""

    model: Model
    read: Read
    constants: Constants
    # Returns the cell's average of the product of two fields, to the scheme's order.
    times: Callable[[Field, Field], Value] = plain_product
    secant: Value = 1.0  # of the latitude

    def field(self, array: str, index: int = 0) -> Field:
        return partial(self.read, array, index)

    def state(self, index: int) -> Value:
        """Return η for 0, and the flow along x or y for 1 or 2."""
        return self.read("state", index, 0, 0)

    def thickness(self, di: int = 0, dj: int = 0) -> Value:
        """Return h, which the linear equations take to be the rest depth. It is 0 on land."""
        depth = self.read("cell_depth", 0, di, dj) if self.model.varying_depth else 1.0
        return depth + self.read("state", 0, di, dj) if self.model.nonlinear else depth


Term: TypeAlias = Callable[[Cell], Sequence[Value]]


def coriolis(cell: Cell) -> Sequence[Value]:
    if not cell.model.varying_coriolis:
        return 0.0, *rotation(*(cell.constants.coriolis * cell.state(k) for k in (1, 2)))
    parameter = cell.field("coriolis_field")
    return 0.0, *rotation(*(cell.times(parameter, cell.field("state", k)) for k in (1, 2)))


def drag(cell: Cell) -> Sequence[Value]:
    return 0.0, *(-cell.constants.drag * cell.state(k) for k in (1, 2))


def air_pressure(cell: Cell) -> Sequence[Value]:
    if not cell.model.air:
        return 0.0, 0.0, 0.0
    east, north = (
        cell.times(force, cell.thickness) if cell.model.nonlinear else force(0, 0)
        for force in (cell.field("air", 1), cell.field("air", 2))
    )
    return 0.0, east * cell.secant, north


TERMS: list[Term] = [coriolis, drag, air_pressure]


def term_rates(cell: Cell) -> list[Value]:
    return summed(*(term(cell) for term in TERMS))


def summed(*rates: Sequence[Value]) -> list[Value]:
    """Add lists of rates, field by field. A 0.0 costs no operation."""
    columns = ([part for part in parts if not is_zero(part)] for parts in zip(*rates, strict=True))
    return [total(parts) if parts else 0.0 for parts in columns]


def adds_mass(model: Model, constants: Constants) -> bool:
    return not is_zero(term_rates(Cell(model, lambda *_: np.ones(1), constants))[0])


def acts_at_rest(model: Model, constants: Constants, thickness: float) -> bool:
    """Return whether any term acts on still water of this thickness."""

    def read(array: str, field: int, di: int, dj: int) -> np.ndarray:
        return np.full(1, 1.0 if array != "state" else 0.0 if field else thickness - 1.0)

    rates = term_rates(Cell(model._replace(air=False), read, constants))
    return any(map(np.any, rates))


def as_matrix(model: Model, constants: Constants) -> np.ndarray | None:
    """Return M such that the terms' rates are M @ state, or None if they are not that simple."""

    def rates(read: Read) -> np.ndarray:
        return np.array(np.broadcast_arrays(*term_rates(Cell(model, read, constants)), np.ones(3)))

    random, values = np.random.default_rng(0), dict[object, np.ndarray]()

    def anything(*place: object) -> np.ndarray:
        return values.setdefault(place, random.uniform(-0.5, 0.5, 3))

    matrix = rates(lambda array, field, di, dj: np.eye(3)[field])[:3]
    expected = matrix @ [anything("state", field, 0, 0) for field in FIELDS]
    return matrix if np.allclose(rates(anything)[:3], expected, rtol=1e-9, atol=0) else None
