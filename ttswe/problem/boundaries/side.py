"""A side on a grid: the pass that finds its ghosts and its flux, with all that the pass reads."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ttswe.arrays import Array, Indices, on_device_of
from ttswe.backends.engine import Engine
from ttswe.backends.plan import Call, Phase, folding, turned
from ttswe.errors import InputError
from ttswe.numerics.axis import INTERIOR, WALLS, Edge
from ttswe.numerics.model import FIELDS, Model
from ttswe.numerics.passes import NO_MARGINS, Pass, Read, fields_of, fold_pass, pointwise
from ttswe.numerics.stencils import GHOSTS, Value
from ttswe.numerics.thin_water import TINY
from ttswe.problem.boundaries import rough_closure, smooth_closure
from ttswe.problem.boundaries.kinds import FLOW, KINDS, Place
from ttswe.problem.boundaries.river import River, conveyance, shares_of
from ttswe.problem.boundaries.smooth_closure import CELLS, Closure

GHOST_VALUES = 3 * GHOSTS  # the first results of a side's pass, by field and then by ghost
_PUSHES = 2  # that follow the fluxes in the arrays of the rough and the shore's schemes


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
    state: np.ndarray  # (field, cell, place), with the fields in the order of `fields_at`


def closure_of(kind: str, model: Model) -> Closure:
    if model.bed != "resolved":  # which makes no use of the rest
        return Closure(kind, model.nonlinear, 3, False, False)
    expects_jumps = model.nonlinear or model.scheme.weno
    return Closure(kind, model.nonlinear, model.scheme.order, expects_jumps, model.viscous)


def fields_at(edge: Edge) -> np.ndarray:
    """Return the fields of a state in a side's order: η, the flow across it, the flow along it."""
    return np.array([0, 1 + edge.axis, 2 - edge.axis])


class SideData(NamedTuple):
    """A side's given values are `offset + factor × at(t)`, as (value, padded place)."""

    at: Callable[[float], np.ndarray]  # on the host, with one place if they are all the same
    on_engine: Callable[[float], Array] | None = None  # the same, if it is compiled
    is_steady: bool = False
    offset: np.ndarray | float = 0.0
    factor: np.ndarray | float = 1.0


NO_DATA = SideData(lambda t: np.zeros((3, 1)), is_steady=True)


@cache
def side_pass(closure: Closure, is_smooth: bool, axis: int) -> Pass:
    """Its result is what each ghost adds to a mirror image, then the fluxes that the side fixes.

    Arrays are (field, 1, place along the side), with the fields in a state's order.
    """
    fluxes = (KINDS[closure.kind].holds == FLOW) if is_smooth else 3 + _PUSHES
    formula = partial(_side, closure, is_smooth, (0, 1 + axis, 2 - axis))
    return Pass("result", GHOST_VALUES + fluxes, NO_MARGINS, formula, numbers=Numbers)


def _lines(cell: Callable[[int, int], Value], inward: Value) -> list[list[Value]]:
    return [[(1.0, inward, 1.0)[f] * cell(f, k) for k in range(CELLS)] for f in FIELDS]


def _side(
    closure: Closure, is_smooth: bool, order: tuple[int, ...], read: Read, numbers: Numbers
) -> list[Value]:
    lines = _lines(lambda field, k: read(f"cell{k}", order[field], 0, 0), numbers.inward)
    on_side, *depths = fields_of(read, "depths", 1 + GHOSTS)
    at, signs = Place(closure.nonlinear, on_side, numbers.deepest), (1.0, numbers.inward, 1.0)
    given: Any = None if closure.kind in WALLS else fields_of(read, "given", 3)
    if is_smooth:
        ghosts, fluxes = smooth_closure.ghosts_and_flux(
            closure, lines, given, depths, at, numbers.share
        )
    else:
        first, fluxes = rough_closure.ghost_and_flux(
            closure.kind, lines, given, depths, at, numbers.still, numbers.share
        )
        ghosts = [[ghost, *line[1:GHOSTS]] for ghost, line in zip(first, lines, strict=True)]
    added = [signs[f] * (ghosts[f][k] - lines[f][k]) for f in order for k in range(GHOSTS)]
    fluxes = [numbers.inward * signs[f] * fluxes[f] for f in order[: len(fluxes)]]
    return [*added, *fluxes, *[0.0] * (0 if is_smooth else _PUSHES)]


def _scaled(read: Read) -> list[Value]:
    return [
        read("scale", f, 0, 0) + read("scale", 3 + f, 0, 0) * read("data", f, 0, 0) for f in FIELDS
    ]


def _shared(read: Read, numbers: tuple) -> list[Value]:
    eta, transport, along = _scaled(read)
    mean = read("sum", 0, 0, 0) / numbers[0]
    return [eta, transport * (read("conveyance", 0, 0, 0) / (mean + TINY)), along]


_SCALED, _SHARED = pointwise(3, lambda read, _: _scaled(read)), pointwise(3, _shared, 1)
_IN_STREAM = pointwise(1, lambda read, _: [conveyance(read("depths", 0, 0, 0) + _scaled(read)[0])])


class Side:
    """For an open side, `data` is how much the air has raised the water since the start."""

    def __init__(
        self,
        edge: Edge,
        kind: str,
        data: SideData,
        start: Start,
        model: Model,
        numbers: tuple[float, float],
        xp: Any,
    ) -> None:
        """`numbers` are the `slope_share`, and the thickness of still water."""
        self.edge, self.kind, self.cells = edge, kind, edge.inner_cells(CELLS)
        self._xp, self._start, self._nonlinear = xp, start, model.nonlinear
        self._closure, self.is_smooth = closure_of(kind, model), model.bed == "resolved"
        self._pass = side_pass(self._closure, self.is_smooth, edge.axis)
        self._numbers = Numbers(float(edge.inward), *numbers, float(start.on_side[INTERIOR].max()))
        self._depths = xp.asarray(np.array([start.on_side, *start.depths[:GHOSTS]])[:, None])
        self.river = None
        if kind == "discharge" and model.nonlinear:
            self.river = River(edge.along, start.depths[0], start.state[0, 0], numbers[1], xp)
        elif kind == "discharge" and not (start.depths[0] > 0).any():
            raise InputError(
                f"boundaries.{edge.name}.discharge: the whole side is land. Use the nonlinear "
                "equations and a positive discharge, or move the side into water"
            )
        self._data, self.is_steady, self._scale = data, data.is_steady, self._scale_of(data)
        self._scale_on_engine = xp.asarray(self._scale.reshape(6, 1, -1))

    def _scale_of(self, data: SideData) -> np.ndarray:
        """Return the offsets and the factors that turn the data into the given values."""
        scale, start = np.empty((2, 3, self.edge.along.padded)), self._start
        offset, factor = scale
        offset[:], factor[:] = data.offset, data.factor
        factor[2, self.edge.along.ghosts_of(*WALLS)] *= -1  # that flow's image beyond a wall
        if self.kind == "open":
            offset += self._initial_water
            # Dry ground beyond stays dry, whatever the air does and however the bed slopes on.
            first, second = start.depths[:2]
            is_dry = (first + start.state[0, 0] <= self._numbers.still) & self._nonlinear
            offset[0, is_dry], factor[0, is_dry] = (-first - abs(first - second))[is_dry], 0.0
        elif self.kind in ("stream", "discharge") and not self._nonlinear:
            factor[1] *= shares_of(start.on_side)
        return scale

    def given(self, t: float) -> np.ndarray:
        """Return (η, inward flow, velocity along the side) at each padded place, on the host.

        For the nonlinear equations a discharge is still its mean transport.
        """
        return self._scale[0] + self._scale[1] * self._data.at(t)

    def data(self, t: float) -> Array:
        """Return what `giving` takes at this time, as (value, 1, padded place or 1)."""
        if self._data.on_engine:
            return self._data.on_engine(t)[:, None]
        values = self._data.at(t)
        if self.river:  # which has no η of its own
            values[0] = self.river.critical_height(float(values[1, 0]))
        return self._xp.asarray(values[:, None])

    def giving(self, data: Array, eta: Array) -> tuple[list[Phase], Array]:
        """Return the phases that find the given values from the `data`, and their array.

        A `river` needs `eta` in the first cells. All are (field, 1, padded place).
        """
        empty, along = self._xp.empty, self.edge.along
        given, arrays = empty((3, 1, along.padded)), {"scale": self._scale_on_engine, "data": data}
        if not (self._nonlinear and self.kind in ("stream", "discharge")):
            return [[Call(_SCALED, given, arrays)]], given
        own, total = empty((1, 1, along.padded)), empty((1, 1, 1))
        phases: list[Phase] = [[Call(_IN_STREAM, own, arrays | {"depths": self._depths})]]
        if self.river:
            phases = self.river.conveying(*map(turned, (eta, data, own)))
        arrays = arrays | {"conveyance": own, "sum": total}
        phases.append([folding(fold_pass(np.add), total, turned(own)[:, INTERIOR])])
        phases.append([Call(_SHARED, given, arrays, np.array([float(along.cells)]))])
        return phases, given

    @cached_property
    def _initial_water(self) -> np.ndarray:
        """The water that the initial state gives on the side, which so starts with no mismatch."""
        start, numbers = self._start, self._numbers
        lines = _lines(lambda field, cell: start.state[field, cell], numbers.inward)
        if self.is_smooth:
            at = Place(self._nonlinear, start.on_side, numbers.deepest)
            return np.array(smooth_closure.inside_water(self._closure, lines, at))
        depths, share = list(start.depths), numbers.share
        water, *_ = rough_closure.inside_water(lines, depths, self._nonlinear, numbers.still, share)
        return np.array(water)

    def call(self, cells: Sequence[Array], given: Array, along: Indices) -> Call:
        """Return the call of the `side_pass` at the padded places `along`.

        `cells` are the state's lines there, for each of `self.cells`.
        """
        arrays = {f"cell{k}": line for k, line in enumerate(cells)}
        arrays |= {"depths": self._xp.ascontiguousarray(self._depths[:, :, along]), "given": given}
        out = self._xp.empty((self._pass.fields, 1, cells[0].shape[2]))
        return Call(self._pass, out, arrays, np.array(self._numbers))

    def linear_ghosts(self, cells: Array, given: Array) -> Array:
        """Return what the pass adds to the ghosts, for linear fluxes in any basis along the side.

        Here all arrays have the fields in a state's own order, but for `given`.
        """
        on_cells, on_given = (on_device_of(cells, part) for part in self._matrices)
        added = on_cells @ cells.reshape(3 * CELLS, -1) + on_given @ given
        return added.reshape(3, GHOSTS, -1)

    @cached_property
    def _matrices(self) -> tuple[np.ndarray, np.ndarray]:
        """The pass's results for a unit value in each of its inputs."""
        units = np.eye(3 * CELLS + 3)
        cells = units[: 3 * CELLS].reshape(3, CELLS, -1)
        arrays = {f"cell{k}": cells[:, k : k + 1] for k in range(CELLS)}
        arrays |= {"given": units[3 * CELLS :, None], "depths": np.ones((1 + GHOSTS, 1, 1))}
        out = np.empty((self._pass.fields, 1, len(units)))
        matrix = Engine().run([self._pass], arrays, self._numbers, out)[:GHOST_VALUES, 0]
        return matrix[:, : 3 * CELLS].copy(), matrix[:, 3 * CELLS :].copy()
