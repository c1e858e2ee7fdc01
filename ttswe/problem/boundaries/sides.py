"""Sides whose ghost cells mix the fields, or depend on them nonlinearly.

`Ghosts` covers the rest, and runs first.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from ttswe.arrays import ALL, Array, Indices, namespace, on_device_of
from ttswe.backends.engine import Engine
from ttswe.numerics import crossing
from ttswe.numerics.axis import WALLS, Edge
from ttswe.numerics.characteristics import Given, inflow_share, meeting, thickness
from ttswe.numerics.finite_volume import Model
from ttswe.numerics.limiters import minmod
from ttswe.numerics.passes import Constants, oriented
from ttswe.numerics.stencils import GHOSTS, Value
from ttswe.problem.boundaries.ghosts import PARABOLA, STOPPED
from ttswe.problem.boundaries.inflow import Inflow

Data = Any
READ_CELLS = GHOSTS + 1  # as far in as the stencil of the first cell reaches


class Side(ABC):
    """Its arrays are (field, cell, place along it), with the cells counted away from the side."""

    def __init__(self, edge: Edge) -> None:
        self.edge = edge
        self.cells = edge.inner_cells(READ_CELLS)

    def ghosts(self, cells: Array, along: Indices, given: Array = None) -> Array:
        """From the state in `self.cells`, and the side's data, at the padded places `along`."""
        normal, sign = 1 + self.edge.axis, self.edge.inward
        eta, inward, tangential = self._continued(self._turned(cells), along, given)
        ghosts = namespace(cells).empty((3, GHOSTS, cells.shape[2]))
        ghosts[0], ghosts[normal], ghosts[3 - normal] = eta, sign * inward, tangential
        return ghosts

    def _turned(self, cells: Array) -> list[Array]:
        normal = 1 + self.edge.axis
        return [cells[0], self.edge.inward * cells[normal], cells[3 - normal]]

    @abstractmethod
    def _continued(self, cells: list[Array], along: Indices, given: Array) -> Sequence[Array]:
        """The same for (η, inward flow, flow along the side)."""


class GuardedWall(Side):
    """A sloping wall, as in `Ghosts`, that is a mirror wherever a bore may have come."""

    def __init__(self, edge: Edge, xp: Any) -> None:
        super().__init__(edge)
        # The ghosts in a corner serve two walls, and keep both tight only if those choose alike.
        clear = np.ones(edge.along.padded)
        clear[: 2 * GHOSTS] *= edge.along.low not in WALLS
        clear[-2 * GHOSTS :] *= edge.along.high not in WALLS
        self._clear = xp.asarray(clear)

    def _continued(self, cells: list[Array], along: Indices, given: Array) -> Sequence[Array]:
        eta, inward, tangential = cells
        clear = self._clear[along]
        if self.edge.kind == "wall":
            tangential = _guarded_parabola(tangential, clear)
        else:
            stopped = on_device_of(tangential, STOPPED) @ tangential[:GHOSTS]
            tangential = np.where(clear > 0, stopped, -tangential[:GHOSTS])
        return _guarded_parabola(eta, clear), -inward[:GHOSTS], tangential


class ForcedSide(Side):
    """For the linear equations, its ghosts are linear in the cells and the data together."""

    inflow: Inflow


class SmoothSide(ForcedSide):
    """For the high-order scheme, whose stencils reach beyond it."""

    def __init__(self, inflow: Inflow, model: Model, xp: Any) -> None:
        super().__init__(inflow.edge)
        self.inflow, self._nonlinear = inflow, model.nonlinear
        self._expects_jumps = model.nonlinear or model.scheme.weno
        self._curved = _guarded_parabola if self._expects_jumps else _parabola
        self._depths = xp.asarray(inflow.depth) if model.varying_depth else None
        self._deepest = float(inflow.depth.max()) if model.varying_depth else 1.0

    def _depth(self, along: Indices) -> Value:
        return 1.0 if self._depths is None else self._depths[along]


class WaveSide(SmoothSide):
    """The ghosts are the cells turned about the state on the side, so that slopes go on."""

    def _continued(self, cells: list[Array], along: Indices, given: Array) -> Sequence[Array]:
        depth, kind = self._depth(along), self.inflow.kind
        inside = [line[0] - self._first_step(line) / 2 for line in cells]
        mirrors = [line[:GHOSTS] for line in cells]
        if self._nonlinear:
            inside = _with_velocities(inside, [line[0] for line in cells], depth)
        side = [*meeting(kind, inside, given, depth, self._deepest, self._nonlinear), inside[2]]
        share = 1.0
        if self._nonlinear:
            h = thickness(depth, side[0])
            side[2] = side[2] + inflow_share(h * side[1], h) * (given[2] - side[2])
            side[1:] = [h * speed for speed in side[1:]]
            # Less of the slope goes on where all of it would thin the ghosts by half.
            share = h / np.maximum(2 * abs(mirrors[0] - side[0]).max(axis=0), h)
        return [on + share * (on - mirror) for on, mirror in zip(side, mirrors, strict=True)]

    def _first_step(self, line: Array) -> Array:
        first = line[1] - line[0]
        return minmod(first, 2 * (line[2] - line[1])) if self._expects_jumps else first


class LevelSide(WaveSide):
    """Only η is turned. With the flow turned too, it would need far shorter steps."""

    def _continued(self, cells: list[Array], along: Indices, given: Array) -> Sequence[Array]:
        eta, *_ = super()._continued(cells, along, given)
        inward, tangential = self._curved(cells[1]), self._curved(cells[2])
        if not self._nonlinear:
            return eta, inward, tangential
        h = thickness(self._depth(along), given[0])
        brought = inflow_share(cells[1][0], h)
        return eta, np.minimum(inward, h * np.sqrt(h)), tangential * (1 - 2 * brought)


class RiverSide(SmoothSide):
    """A wall that leaks. Both of its sides agree on η, so just the given transport crosses it."""

    def _continued(self, cells: list[Array], along: Indices, given: Array) -> Sequence[Array]:
        depth, (transport,), mirror = self._depth(along), given, cells[1][:GHOSTS]
        eta, tangential = self._curved(cells[0]), self._curved(cells[2])
        if not self._nonlinear:
            return eta, 2 * transport / depth - mirror, tangential
        h = thickness(depth, cells[0][0])
        tangential = tangential * (1 - 2 * inflow_share(transport, h))
        # Into water that is too thin to take it, a river comes at its critical depth.
        critical = np.maximum(transport, 0.0) ** (2 / 3)
        thin = critical > h
        return (
            np.where(thin, critical - depth, eta),
            np.where(thin, transport, 2 * np.maximum(transport, -h * np.sqrt(h)) - mirror),
            np.where(thin, 0.0, tangential),
        )


class CrossedSide(Side):
    """For the schemes for rough beds and shores, which take its flux from its ghosts."""

    def __init__(self, edge: Edge, kind: Given, bed: Data, model: Model, engine: Engine) -> None:
        super().__init__(edge)
        self._engine, self._passes = engine, [crossing.ghost_pass(kind, model.nonlinear)]
        depths = self._in_first_cells(bed)[0]
        self._depths = engine.xp.asarray(np.array([depths, np.full_like(depths, depths[0].max())]))

    def _in_first_cells(self, data: Data) -> np.ndarray:
        values = data.at(*oriented(self.edge.axis, self.cells[:GHOSTS], ALL))
        return np.ascontiguousarray(values.swapaxes(1, 1 + self.edge.axis))

    def _continued(self, cells: list[Array], along: Indices, given: Array) -> Sequence[Array]:
        xp = self._engine.xp
        arrays = {"cells": xp.stack(cells), "depths": self._depths[:, :, along]}
        arrays["given"] = given[:, None]
        arrays = {name: xp.ascontiguousarray(array) for name, array in arrays.items()}
        out = xp.empty((3 * GHOSTS, 1, given.shape[1]))
        self._engine.run(self._passes, arrays, Constants(), out[:6])
        out[6:] = out[:3]  # the third ghost counts for nothing, but must be finite
        return out.reshape(GHOSTS, 3, -1).swapaxes(0, 1)


class RoughForcedSide(CrossedSide, ForcedSide):
    def __init__(self, inflow: Inflow, bed: Data, model: Model, engine: Engine) -> None:
        super().__init__(inflow.edge, inflow.kind, bed, model, engine)
        self.inflow = inflow


class RoughOpenSide(CrossedSide):
    """The water beyond is what the initial state gives on the side."""

    def __init__(self, edge: Edge, initial: Data, bed: Data, model: Model, engine: Engine) -> None:
        super().__init__(edge, "water", bed, model, engine)
        cells = np.swapaxes(self._turned(self._in_first_cells(initial)), 0, 1)
        water, _ = crossing.on_side(list(cells), self._in_first_cells(bed)[0], model.nonlinear)
        self._beyond = engine.xp.asarray(np.array(water))

    def _continued(self, cells: list[Array], along: Indices, given: Array) -> Sequence[Array]:
        return super()._continued(cells, along, self._beyond[:, along])


def smooth_side(inflow: Inflow, model: Model, xp: Any) -> ForcedSide:
    return {"discharge": RiverSide, "level": LevelSide}.get(inflow.kind, WaveSide)(
        inflow, model, xp
    )


def _with_velocities(on_side: list[Array], first_cell: list[Array], depth: Value) -> list[Array]:
    """The state on the side, or that of the first cell where the two differ much in thickness."""
    alike = abs(on_side[0] - first_cell[0]) < (depth + first_cell[0]) / 2
    eta, *flows = (np.where(alike, *pair) for pair in zip(on_side, first_cell, strict=True))
    return [np.maximum(eta, -depth), *(flow / thickness(depth, eta) for flow in flows)]


def _parabola(line: Array) -> Array:
    return _weights_on(namespace(line)) @ line[:GHOSTS]


@cache
def _weights_on(xp: Any) -> Array:
    """The parabola's, so that a GPU gets them once."""
    return xp.asarray(PARABOLA)


def _guarded_parabola(line: Array, allowed: Value = 1.0) -> Array:
    """A mirror image, unless each step from cell to cell is within a factor of two of the next.

    Nothing between the two will do: only these give WENO the same value on both sides of a face.
    """
    steps = line[1:] - line[:-1]
    margins = [(2 * a - b) * (2 * b - a) for a, b in pairwise(steps)]
    return np.where(allowed * np.minimum(*margins) > 0, _parabola(line), line[:GHOSTS])
