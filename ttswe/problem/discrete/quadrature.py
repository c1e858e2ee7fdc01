"""Compiles a formula of x, y and t into a pass that sums it over some points of each cell.

A part that depends on t alone is worked out in Python, and one that depends on a single axis is
worked out once for each line of cells.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from ttswe.arrays import Array, namespace
from ttswe.backends.plan import Call, Feed, turned
from ttswe.numerics.passes import Margin, Pass, Read, numbered, pointwise
from ttswe.numerics.stencils import GHOSTS, Value, total, weighted
from ttswe.problem.language.expressions import Program, Term, X, Y, variables_of
from ttswe.problem.language.recipes import Recipe, recipe_of

_MOST_NUMBERS = 400  # a CUDA kernel may have 512 arguments, of which its arrays need some


class Rule(NamedTuple):
    """A weighted sum of some terms over the points where lines along x and y cross in a cell."""

    terms: tuple[Term, ...]
    points: tuple[Array, Array]  # along each axis, as (cell, point)
    weights: tuple[tuple[float, ...], tuple[float, ...]]
    shares: Array = None  # (point, cell): weights along y that differ from row to row
    # Beyond a pole x is half a turn round. These are those x, and 1 at each y that is beyond.
    over_pole: tuple[Array, Array] | None = None


class _Shape(NamedTuple):
    """All that decides a rule's kernel."""

    recipe: Recipe
    axes: tuple[int | None, ...]  # along which each input varies, if it does
    weights: tuple[tuple[float, ...], tuple[float, ...]]
    has_shares: bool
    has_pole: bool


def quadrature_feed(name: str, margin: Margin, rules: Sequence[Rule], unit: float) -> Feed | None:
    """Return the feed of the rules' sums, or None if no kernel can hold them.

    `unit` is the solver's unit of time, in seconds.
    """
    shapes, arrays, calls = [], {}, []
    in_time: list[Term] = []
    updates: list[tuple[np.ndarray, Program]] = []
    for index, rule in enumerate(rules):
        is_thin = min(map(len, rule.points)) <= 2 * GHOSTS  # so lines would save nothing
        recipe, inputs = _split(rule.terms, "t" if is_thin else "line")
        axes = tuple(map(_axis_of, inputs))
        in_time += [term for term, axis in zip(inputs, axes, strict=True) if axis is None]
        lines = [("x", 0, rule.points[0]), ("y", 1, rule.points[1])]
        lines += [("opposite", 0, rule.over_pole[0])] if rule.over_pole else []
        for key, axis, points in lines:
            own = tuple(term for term, along in zip(inputs, axes, strict=True) if along == axis)
            values = namespace(points).ascontiguousarray(points.T)[None]
            if own not in ((), (X,), (Y,)):
                line, leaves = _split(own, "t")
                if not line.fits_a_kernel:
                    return None
                varying = tuple(_axis_of(leaf) is not None for leaf in leaves)
                numbers = np.zeros(varying.count(False))
                updates.append((numbers, _in_time(tuple(x for x in leaves if _axis_of(x) is None))))
                out = namespace(points).empty((len(own), *values.shape[1:]))
                calls.append(Call(_line_pass(line, varying), out, {"place": values}, numbers))
                values = out
            arrays[f"{name}{index}{key}"] = turned(values.reshape(-1, 1, len(points)), 1 - axis)
        if rule.shares is not None:
            arrays[f"{name}{index}shares"] = rule.shares[:, None]
        if rule.over_pole:
            arrays[f"{name}{index}beyond"] = rule.over_pole[1].T[:, None]
        if not recipe.fits_a_kernel:
            return None
        shapes.append(
            _Shape(recipe, axes, rule.weights, rule.shares is not None, bool(rule.over_pole))
        )
    updates.append((numbers := np.zeros(len(in_time)), _in_time(tuple(in_time))))
    if max(len(target) for target, _ in updates) > _MOST_NUMBERS:
        return None

    def set_time(t: float) -> None:
        for target, program in updates:
            target[:] = program(None, None, np.float64(t * unit))

    return Feed(arrays, [(_sum_pass(name, margin, tuple(shapes)), numbers)], [calls], [set_time])


@lru_cache(maxsize=64)  # TT asks again at every step
def _split(terms: tuple[Term, ...], inputs: str) -> tuple[Recipe, list[Term]]:
    """`inputs` names the largest parts that are found beforehand: those of "t", or of a "line"."""
    tests: dict[str, Callable[[frozenset[str]], bool]] = {
        "t": lambda variables: variables <= {"t"},
        "line": lambda variables: not {"x", "y"} <= variables,
    }
    return recipe_of(terms, tests[inputs])


_in_time = lru_cache(maxsize=64)(Program)


def _axis_of(term: Term) -> int | None:
    return next((axis for axis, name in enumerate("xy") if name in variables_of(term)), None)


@cache
def _line_pass(recipe: Recipe, varying: tuple[bool, ...]) -> Pass:
    def formula(read: Read, numbers: tuple) -> list[Value]:
        given = iter(numbers)
        return recipe.evaluate([read("place", 0, 0, 0) if v else next(given) for v in varying])

    return pointwise(len(recipe.outputs), formula, varying.count(False))


@cache
def _sum_pass(name: str, margin: Margin, shapes: tuple[_Shape, ...]) -> Pass:
    def formula(read: Read, numbers: tuple) -> list[Value]:
        given, results = iter(numbers), []
        for index, shape in enumerate(shapes):
            own = [next(given) if axis is None else None for axis in shape.axes]
            results += _sums(shape, own, partial(_field, read, f"{name}{index}"))
        return results

    fields = sum(len(shape.recipe.outputs) for shape in shapes)
    count = sum(shape.axes.count(None) for shape in shapes)
    return Pass(name, fields, defaultdict(lambda: margin), formula, numbers=numbered(count))


def _field(read: Read, prefix: str, key: str, index: int) -> Value:
    return read(prefix + key, index, 0, 0)


def _sums(shape: _Shape, numbers: list[Value], field: Callable[[str, int], Value]) -> list[Value]:
    in_x, in_y = shape.weights

    def at(i: int, j: int) -> list[Value]:
        inputs = list(numbers)
        for place, axis in enumerate(shape.axes):
            earlier = shape.axes[:place].count(axis)
            if axis == 1:
                inputs[place] = field("y", earlier * len(in_y) + j)
            elif axis == 0:
                inputs[place] = field("x", index := earlier * len(in_x) + i)
                if shape.has_pole:
                    is_beyond = field("beyond", j) > 0.0
                    inputs[place] = np.where(is_beyond, field("opposite", index), inputs[place])
        return shape.recipe.evaluate(inputs)

    rows = []
    for j, weight in enumerate(in_y):
        share = field("shares", j) if shape.has_shares else weight
        by_output = zip(*(at(i, j) for i in range(len(in_x))), strict=True)
        rows.append([share * weighted(in_x, values) for values in by_output])
    return [total(values) for values in zip(*rows, strict=True)]
