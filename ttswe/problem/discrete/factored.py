"""Forcing that is a sum of products g(t)·s(x, y), whose shapes s need averaging only once."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ttswe.arrays import namespace
from ttswe.numerics.axis import Axis, padded_box
from ttswe.problem.analysis.algebra import as_products, summands, total
from ttswe.problem.discrete.data import Averages, Coefficients, Data, Dense, Modulated, Separated
from ttswe.problem.failures import not_finite
from ttswe.problem.language.expressions import Program, Term, apply

# On the full grid each shape is as large as one field, so six take the memory of two states.
MAX_SHAPES = 6


class Factored(NamedTuple):
    shapes: list[Averages]
    coefficients: Coefficients  # (shapes, fields)

    def stored(self, store: Callable[[Averages], Data]) -> Modulated | Separated:
        """Return the sum as data to read, with each shape made Dense or Separated by `store`."""
        shapes = list(map(store, self.shapes))
        if dense := [shape.values for shape in shapes if isinstance(shape, Dense)]:
            return Modulated(namespace(dense[0]).concatenate(dense), self.coefficients)
        stacks = [shape.low_rank(0.0) for shape in shapes if isinstance(shape, Separated)]
        return Separated.of_shapes(stacks, self.coefficients)


def factor(
    name: str, terms: Sequence[Term], axes: Sequence[Axis], end: float, time_unit: float
) -> Factored | None:
    """Return the fields `terms` as sums of g(t)·s(x, y), or None if `MAX_SHAPES` will not do."""
    by_shape: dict[Term, list[list[Term]]] = {}
    for field, products in enumerate(as_products(terms, padded_box(axes, end)) or ()):
        for in_time, in_space in products.items():
            # Fields that differ only by a number share their shape.
            ((weight, shape),) = summands(in_space, depth=0)
            own = by_shape.setdefault(shape, [[] for _ in terms])
            own[field].append(apply(np.multiply, weight, in_time))
    if not 0 < len(by_shape) <= MAX_SHAPES:
        return None
    program = Program([total(field) for fields in by_shape.values() for field in fields])

    @lru_cache(maxsize=1)  # the full grid asks once for each block
    def coefficients(t: float) -> np.ndarray:
        values = np.array(program(None, None, t * time_unit), dtype=float)
        if not np.isfinite(values).all():
            raise not_finite(name, f"t = {t * time_unit:g} s")
        return values.reshape(len(by_shape), -1)

    def averages(shape: Term) -> Averages:
        return Averages(name, Program([shape]), axes, time_unit, np, lambda: [shape])

    return Factored(list(map(averages, by_shape)), coefficients)
