"""A side on a grid: the pass that finds its ghosts and its flux, with all that the pass reads."""

from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ttswe.arrays import Array, Indices, on_device_of
from ttswe.backends.engine import Engine
from ttswe.errors import InputError
from ttswe.numerics.axis import INTERIOR, WALLS, Edge
from ttswe.numerics.model import FIELDS, Model
from ttswe.numerics.passes import Margin, Pass, Read, even_margin
from ttswe.numerics.stencils import GHOSTS, Value
from ttswe.problem.boundaries import rough_closure, smooth_closure
from ttswe.problem.boundaries.kinds import FLOW, KINDS, Place
from ttswe.problem.boundaries.river import River, shares_of
from ttswe.problem.boundaries.smooth_closure import CELLS, Closure

# Arrays are (field, cell from the side inward, place along the side).
_MARGINS: dict[str, Margin] = {
    **dict.fromkeys(("cells", "depths"), ((0, CELLS - 1), (0, 0))),
    **dict.fromkeys(("given", "result"), even_margin(0)),
}
_GHOST_VALUES = 3 * GHOSTS


class Numbers(NamedTuple):
    """What a side's pass takes at run time."""

    inward: Value  # 1 at the low end of an axis, and -1 at the high one
    share: Value  # see `slope_share`
    still: Value
    deepest: Value


class Start(NamedTuple):
    """The bed and the initial state beside a side, on the host."""

    on_side: np.ndarray  # the depth there, at each padded place
    depths: np.ndarray  # (cell, place)
    state: np.ndarray  # (field, cell, place), with the fields in the order of `Side.fields`


def closure_of(kind: str, model: Model) -> Closure:
    if model.bed != "resolved":  # which makes no use of the rest
        return Closure(kind, model.nonlinear, 3, False, False)
    expects_jumps = model.nonlinear or model.scheme.weno
    return Closure(kind, model.nonlinear, model.scheme.order, expects_jumps, model.viscous)


def fields_at(edge: Edge) -> np.ndarray:
    """Return the fields of a state in a side's order: η, the flow across it, the flow along it."""
    return np.array([0, 1 + edge.axis, 2 - edge.axis])


@cache
def side_pass(closure: Closure, is_smooth: bool) -> Pass:
    """Its result is what each ghost adds to a mirror image, then the fluxes that the side fixes."""
    fluxes = (KINDS[closure.kind].holds == FLOW) if is_smooth else 3
    formula = partial(_side, closure, is_smooth)
    return Pass("result", _GHOST_VALUES + fluxes, _MARGINS, formula, numbers=Numbers)


def _lines(read: Read, numbers: Numbers) -> list[list[Value]]:
    signs = 1.0, numbers.inward, 1.0
    return [[signs[f] * read("cells", f, cell, 0) for cell in range(CELLS)] for f in FIELDS]


def _side(closure: Closure, is_smooth: bool, read: Read, numbers: Numbers) -> list[Value]:
    lines, signs = _lines(read, numbers), (1.0, numbers.inward, 1.0)
    at = Place(closure.nonlinear, read("depths", 0, 0, 0), numbers.deepest)
    given: Any = None if closure.kind in WALLS else [read("given", f, 0, 0) for f in FIELDS]
    depths = [read("depths", 1, cell, 0) for cell in range(GHOSTS)]
    if is_smooth:
        ghosts, fluxes = smooth_closure.ghosts_and_flux(
            closure, lines, given, depths, at, numbers.share
        )
    else:
        first, fluxes = rough_closure.ghost_and_flux(
            closure.kind, lines, given, depths, at, numbers.still, numbers.share
        )
        ghosts = [[ghost, *line[1:GHOSTS]] for ghost, line in zip(first, lines, strict=True)]
    added = [signs[f] * (ghosts[f][k] - lines[f][k]) for f in FIELDS for k in range(GHOSTS)]
    return [*added, *(numbers.inward * s * flux for s, flux in zip(signs, fluxes, strict=False))]


class Side:
    """`given(t)` returns the values that its kind takes, as (value, padded place) on the host.

    For an open side it returns how much the air has raised the water since the start.
    """

    def __init__(
        self,
        edge: Edge,
        kind: str,
        given: Callable[[float], np.ndarray] | None,
        start: Start,
        model: Model,
        numbers: tuple[float, float],
        engine: Engine,
    ) -> None:
        """`numbers` are the `slope_share`, and the thickness of still water."""
        self.edge, self.kind, self._given = edge, kind, given
        self.fields, self.cells = fields_at(edge), edge.inner_cells(CELLS)
        self._engine, self._start, self._nonlinear = engine, start, model.nonlinear
        self._closure, self.is_smooth = closure_of(kind, model), model.bed == "resolved"
        self._pass = side_pass(self._closure, self.is_smooth)
        self._numbers = Numbers(float(edge.inward), *numbers, float(start.on_side[INTERIOR].max()))
        self._depths = engine.xp.asarray(np.array(np.broadcast_arrays(start.on_side, start.depths)))
        self.river = None
        if kind == "discharge" and model.nonlinear:
            self.river = River(
                edge.along, start.depths[0], start.state[0, 0], numbers[1], engine.xp
            )
        elif kind == "discharge" and not (start.depths[0] > 0).any():
            raise InputError(
                f"boundaries.{edge.name}.discharge: the whole side is land. Use the nonlinear "
                "equations and a positive discharge, or move the side into water"
            )

    def given(self, t: float) -> np.ndarray:
        """Return (η, inward flow, velocity along the side) at each padded place, on the host.

        The flow of a `river` is still its mean.
        """
        values = np.zeros((3, self.edge.along.padded))
        values += self._given(t) if self._given else 0.0
        if self.kind == "open":
            # Dry ground beyond stays dry, whatever the air does and however the bed slopes on.
            depths = self._start.depths
            is_dry = depths[0] + self._start.state[0, 0] <= self._numbers.still
            water, lowest = values + self._initial_water, -depths[0] - abs(depths[0] - depths[1])
            water[0] = np.where(is_dry & self._nonlinear, lowest, water[0])
            return water
        if self.kind in ("stream", "discharge") and not self.river:
            values[1] *= shares_of(self._start.on_side + values[0] * self._nonlinear)
        return values

    @cached_property
    def _initial_water(self) -> np.ndarray:
        """The water that the initial state gives on the side, which so starts with no mismatch."""
        start, numbers = self._start, self._numbers
        lines = _lines(lambda _, field, cell, place: start.state[field, cell], numbers)
        if self.is_smooth:
            at = Place(self._nonlinear, start.on_side, numbers.deepest)
            return np.array(smooth_closure.inside_water(self._closure, lines, at))
        depths, share = list(start.depths), numbers.share
        water, *_ = rough_closure.inside_water(lines, depths, self._nonlinear, numbers.still, share)
        return np.array(water)

    def run(self, cells: Array, given: Array, along: Indices) -> tuple[Array, Array]:
        """Return what to add to the ghosts (field, ghost, place), and the fluxes (field, place).

        `cells` is the state in `self.fields` and `self.cells`, at the padded places `along`.
        """
        xp = self._engine.xp
        arrays = {"cells": cells, "depths": self._depths[:, :, along]}
        arrays |= {} if given is None else {"given": given[:, None, along]}
        arrays = {name: xp.ascontiguousarray(array) for name, array in arrays.items()}
        out = xp.empty((self._pass.fields, 1, cells.shape[2]))
        self._engine.run([self._pass], arrays, self._numbers, out)
        return out[:_GHOST_VALUES].reshape(3, GHOSTS, -1), out[_GHOST_VALUES:, 0]

    def linear_ghosts(self, cells: Array, given: Array) -> Array:
        """Return what `run` adds to the ghosts, for linear fluxes and in any basis along the side.

        Here all arrays have the fields in a state's own order, but for `given`.
        """
        on_cells, on_given = (on_device_of(cells, part) for part in self._matrices)
        added = on_cells @ cells.reshape(3 * CELLS, -1) + on_given @ given
        return added.reshape(3, GHOSTS, -1)

    @cached_property
    def _matrices(self) -> tuple[np.ndarray, np.ndarray]:
        """The pass's results for a unit value in each of its inputs."""
        units = np.eye(3 * CELLS + 3)
        cells = units[: 3 * CELLS].reshape(3, CELLS, -1)[self.fields]
        arrays = {"cells": cells, "given": units[3 * CELLS :, None], "depths": np.ones_like(cells)}
        out = np.empty((self._pass.fields, 1, len(units)))
        Engine().run([self._pass], arrays, self._numbers, out)
        matrix = out[:_GHOST_VALUES].reshape(3, GHOSTS, -1)[self.fields].reshape(_GHOST_VALUES, -1)
        return matrix[:, : 3 * CELLS].copy(), matrix[:, 3 * CELLS :].copy()
