"""Brings data that changes with time into a plan, as compiled passes wherever it can."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from ttswe.arrays import ALL, Array, Indices, on_device_of
from ttswe.backends.engine import Engine
from ttswe.backends.plan import NO_NUMBERS, Feed, Sweep
from ttswe.backends.transfers import fill
from ttswe.numerics.passes import Margin, Pass, Read, even_margin, fields_of, pointwise
from ttswe.numerics.stencils import Value, total
from ttswe.numerics.thin_water import TINY
from ttswe.problem.discrete.data import Averages, Dense, Modulated, Separated
from ttswe.problem.discrete.land import PerDepth
from ttswe.problem.discrete.quadrature import Rule, quadrature_feed

_NO_MARGIN = even_margin(0)
_MOST_FACTORS = 16  # beyond this rank, a product of matrices is faster than a pass


def feed(
    name: str, data: Any, cells: tuple[Indices, Indices], margin: Margin, engine: Engine
) -> Feed:
    """Return the feed of the array `name`, which holds the data at these padded cells."""
    rows, columns = cells
    if isinstance(data, PerDepth):
        stress = feed(f"{name}_stress", data.stress, cells, margin, engine)
        depth = {f"{name}_depth": data.depth.at(rows, columns)}
        return Feed.of(stress, Feed(depth, [(_per_depth_pass(name), NO_NUMBERS)]))
    if isinstance(data, Modulated):
        numbers = np.zeros(3 * len(data.values))

        def set_time(t: float) -> None:
            numbers[:] = data.coefficients(t).ravel()

        shapes = {f"{name}_shapes": Dense.at(data, rows, columns)}
        return Feed(shapes, [(_modulated_pass(name, len(data.values)), numbers)], [], [set_time])
    if isinstance(data, Dense):
        return Feed({name: data.at(rows, columns)})
    if isinstance(data, Separated) and data.left.shape[1] <= _MOST_FACTORS and margin == _NO_MARGIN:
        return _separated_feed(name, data, cells)
    rules = data.rules(rows, columns) if isinstance(data, Averages) else None
    compiled = quadrature_feed(name, margin, rules, data.time_unit) if rules else None
    return compiled or _python_feed(name, data, cells, engine)


def reader(
    rules: Sequence[Rule] | None, unit: float, in_python: Callable[[float], Array], engine: Engine
) -> Callable[[float], Array]:
    """Return a function of time that gives the rules' sums, in an array that it then reuses.

    `in_python` gives the same. It serves if they cannot be compiled, and names a value that is NaN.
    """
    compiled = rules and quadrature_feed("result", _NO_MARGIN, rules, unit)
    if not (rules and compiled):
        return in_python
    shape = len(rules[0].points[0]), len(rules[0].points[1])
    out = engine.xp.empty((compiled.steps[0][0].fields, *shape))
    program = engine.prepare([*compiled.phases, Sweep(compiled.steps, compiled.arrays, out, shape)])

    def read(t: float) -> Array:
        compiled.set_time(t)
        program()
        # A GPU would have to be waited for, and there the time loop reports NaN.
        return out if engine.xp is not np or np.isfinite(out.sum()) else in_python(t)

    return read


def _python_feed(
    name: str, data: Averages | Separated, cells: tuple[Indices, Indices], engine: Engine
) -> Feed:
    (rows, columns), time = cells, [0.0]
    shape = [
        len(range(size)[c] if isinstance(c, slice) else c)
        for c, size in zip(cells, data.shape, strict=True)
    ]
    out = engine.scratch(name, (3, *shape))

    def values(part: Any, _: Any) -> Array:
        if not isinstance(rows, slice):
            return data.at(rows[part], columns, time[0])
        return data.at(slice(rows.start + part.start, rows.start + part.stop), columns, time[0])

    def set_time(t: float) -> None:
        time[0] = t

    return Feed({name: out}, [], [lambda: fill(out, values, engine.block_cells)], [set_time])


def _separated_feed(name: str, data: Separated, cells: tuple[Indices, Indices]) -> Feed:
    left, right = data.left[cells[0]], data.right[cells[1]].T.copy()
    cores = data.cores(0.0)
    mixed = on_device_of(right, cores.reshape(-1, len(right))) @ right

    def set_time(t: float) -> None:
        mixed[ALL] = on_device_of(right, data.cores(t).reshape(-1, len(right))) @ right

    arrays = {f"{name}_left": left.T[:, :, None], f"{name}_right": mixed[:, None]}
    return Feed(arrays, [(_separated_pass(name, left.shape[1]), NO_NUMBERS)], [], [set_time])


@cache
def _separated_pass(name: str, rank: int) -> Pass:
    def formula(read: Read, _: tuple) -> list[Value]:
        left, right = (
            fields_of(read, f"{name}_left", rank),
            fields_of(read, f"{name}_right", 3 * rank),
        )
        return [total(left[k] * right[f * rank + k] for k in range(rank)) for f in range(3)]

    return pointwise(3, formula, output=name)


@cache
def _modulated_pass(name: str, count: int) -> Pass:
    def formula(read: Read, numbers: tuple) -> list[Value]:
        shapes = fields_of(read, f"{name}_shapes", count)
        return [total(numbers[3 * k + f] * shapes[k] for k in range(count)) for f in range(3)]

    return pointwise(3, formula, 3 * count, output=name)


@cache
def _per_depth_pass(name: str) -> Pass:
    def formula(read: Read, _: tuple) -> list[Value]:
        per_depth = 1.0 / np.maximum(read(f"{name}_depth", 0, 0, 0), TINY)
        return [per_depth * stress for stress in fields_of(read, f"{name}_stress", 3)]

    return pointwise(3, formula, output=name)
