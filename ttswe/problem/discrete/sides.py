"""Sides whose ghost cells mix the fields, or depend on them nonlinearly.

`Ghosts` covers the rest, and runs first.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from ttswe.numerics.characteristics import (
    FILM,
    incident_speed,
    inflow_share,
    linear_meeting,
    nonlinear_meeting,
    thickness,
)
from ttswe.numerics.finite_volume import Model
from ttswe.numerics.stencils import GHOSTS, Value
from ttswe.problem.discrete.ghosts import PARABOLA, STOPPED
from ttswe.problem.discrete.grid import WALLS, Edge
from ttswe.problem.discrete.inflow import Inflow
from ttswe.tt.arrays import Array, Indices, beside, namespace

READ_CELLS = GHOSTS + 1  # as far in as the stencil of the first cell reaches


class Side(ABC):
    """Its arrays are (field, cell, place along it), with the cells counted away from the side."""

    def __init__(self, edge: Edge) -> None:
        self.edge = edge
        self.cells = edge.inner_cells(READ_CELLS)

    def ghosts(self, cells: Array, along: Indices, given: Array = None) -> Array:
        """From the state in `self.cells`, and the side's data, at the padded places `along`."""
        normal, sign = 1 + self.edge.axis, self.edge.inward
        eta, inward, tangential = self._continued(
            [cells[0], sign * cells[normal], cells[3 - normal]], along, given
        )
        ghosts = namespace(cells).empty((3, GHOSTS, cells.shape[2]))
        ghosts[0], ghosts[normal], ghosts[3 - normal] = eta, sign * inward, tangential
        return ghosts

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
            stopped = beside(tangential, STOPPED) @ tangential[:GHOSTS]
            tangential = np.where(clear > 0, stopped, -tangential[:GHOSTS])
        return _guarded_parabola(eta, clear), -inward[:GHOSTS], tangential


class ForcedSide(Side):
    """For the linear equations, its ghosts are linear in the cells and the data together."""

    def __init__(self, inflow: Inflow, model: Model, xp: Any) -> None:
        super().__init__(inflow.edge)
        self.inflow, self._nonlinear = inflow, model.nonlinear
        self._expects_jumps = model.nonlinear or model.scheme.weno
        self._slopes_go_on = model.bed == "resolved"  # over a rough bed, a slope tells nothing
        self._depths = xp.asarray(inflow.depth) if model.varying_depth else None

    def _depth(self, along: Indices) -> Value:
        return 1.0 if self._depths is None else self._depths[along]


class WaveSide(ForcedSide):
    """The ghosts are the cells turned about the state on the side, so that slopes go on."""

    def _continued(self, cells: list[Array], along: Indices, given: Array) -> Sequence[Array]:
        depth, (eta, inward, tangential) = self._depth(along), given
        if self.inflow.is_incident:
            inward = incident_speed(depth, eta, self._nonlinear)
        inside = [line[0] - self._first_step(line) / 2 for line in cells]
        mirrors = [line[:GHOSTS] for line in cells]
        if self._nonlinear:
            inside = _with_thickness(inside, [line[0] for line in cells], depth)
            side = nonlinear_meeting(inside, (eta, inward, tangential), depth)
            # Less of the slope goes on where all of it would thin the ghosts by half.
            room = thickness(depth, side[0]) / 2
            share = room / np.maximum(abs(mirrors[0] - side[0]).max(axis=0), room)
        else:
            side, share = linear_meeting(inside, (eta, inward), depth), 1.0
        ghosts = [on + share * (on - mirror) for on, mirror in zip(side, mirrors, strict=True)]
        if not self._nonlinear and self._depths is None:
            return ghosts
        # Where there is no water beyond, none enters.
        wet = depth + eta > 0 if self._nonlinear else depth > 0
        mirrors[1] = -abs(mirrors[1]) if self._nonlinear else -mirrors[1]
        return [np.where(wet, *pair) for pair in zip(ghosts, mirrors, strict=True)]

    def _first_step(self, line: Array) -> Array:
        first = (line[1] - line[0]) * self._slopes_go_on
        if not self._expects_jumps:
            return first
        most = 2 * (line[2] - line[1])
        return np.minimum(np.maximum(first, np.minimum(most, 0.0)), np.maximum(most, 0.0))


class RiverSide(ForcedSide):
    """A wall that leaks. Both of its sides agree on η, so just the given transport crosses it."""

    def __init__(self, inflow: Inflow, model: Model, xp: Any) -> None:
        super().__init__(inflow, model, xp)
        depths = np.array([inflow.depth_in(cell) for cell in range(GHOSTS)])
        self._per_depths = xp.asarray(1 / thickness(depths, 0.0)) if model.varying_depth else None

    def _continued(self, cells: list[Array], along: Indices, given: Array) -> Sequence[Array]:
        depth, (transport,) = self._depth(along), given
        eta, mirror, tangential = (line[:GHOSTS] for line in cells)
        if self._slopes_go_on:
            continued = _guarded_parabola if self._expects_jumps else _parabola
            eta, tangential = continued(cells[0]), continued(cells[2])
        if not self._nonlinear:
            speed = transport * (1.0 if self._per_depths is None else self._per_depths[:, along])
            return eta, 2 * speed - mirror, tangential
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


def side_for(inflow: Inflow, model: Model, xp: Any) -> ForcedSide:
    return (RiverSide if inflow.is_river else WaveSide)(inflow, model, xp)


def _with_thickness(on_side: list[Array], first_cell: list[Array], depth: Value) -> list[Array]:
    """The state on the side, or that of the first cell where the two differ much in thickness."""
    h = np.maximum(depth + first_cell[0], 0.0)
    alike = abs(on_side[0] - first_cell[0]) < h / 2
    eta, *flows = (np.where(alike, *pair) for pair in zip(on_side, first_cell, strict=True))
    return [np.maximum(eta, -depth), *(np.where(h > FILM, flow, 0.0) for flow in flows)]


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
