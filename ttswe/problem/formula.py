"""A case's functions that come from expressions, and may have gridded fields in them."""

import copy
from collections.abc import Sequence
from typing import Any, Self

from ttswe.problem.datafiles.gridded import Faces, GriddedField
from ttswe.problem.language.expressions import Program, Term


class Formula(Program):
    """A function of (x, y, t). It returns one value for a term, and a tuple for a list."""

    def __init__(self, terms: Term | Sequence[Term]) -> None:
        self._is_single = not isinstance(terms, Sequence)
        super().__init__(terms if isinstance(terms, Sequence) else [terms])

    def __call__(self, x: Any, y: Any, t: Any) -> Any:
        values = super().__call__(x, y, t)
        return values[0] if self._is_single else values

    def on_cells(self, faces: Faces) -> Self:
        steps = [(slot, on_cells(function, faces), slots) for slot, function, slots in self._steps]
        if steps == self._steps:
            return self
        changed = copy.copy(self)
        changed._steps = steps
        return changed


class SteadyFormula(Formula):
    """The solver tells a steady function by its taking no t."""

    def __call__(self, x: Any, y: Any) -> Any:  # type: ignore[override]
        return super().__call__(x, y, None)


def on_cells(value: Any, faces: Faces) -> Any:
    """`value`, with any gridded field in it that is finer than these cells averaged over them."""
    return value.on_cells(faces) if isinstance(value, GriddedField | Formula) else value


def is_gridded(value: Any) -> bool:
    """Whether it is a gridded field, or a formula with one in it."""
    functions = [step[1] for step in value._steps] if isinstance(value, Formula) else [value]
    return any(isinstance(function, GriddedField) for function in functions)
