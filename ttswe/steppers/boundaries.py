"""Applies a problem's sides to a window of cells, for the full grid and for TT alike."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ttswe.arrays import ALL, Array, Indices
from ttswe.backends.engine import Engine, Fixed
from ttswe.numerics import rough_bed, shore, smooth_bed
from ttswe.numerics.axis import POLE, WALLS
from ttswe.numerics.finite_volume import MARGINS
from ttswe.numerics.model import AXES
from ttswe.numerics.passes import oriented
from ttswe.problem.boundaries.side import Side
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.discrete.sides import images_of, sides_of
from ttswe.steppers.step import Moment
from ttswe.steppers.window import Window

# Returns the state with its `Images` at any padded rows and columns, as (field, row, column).
Lookup: TypeAlias = Callable[[Indices, Indices], Array]


class SideFlux(NamedTuple):
    side: Side
    values: Array  # (field in the side's order, place in the window along the side)

    def in_block(self, rows: Window) -> "SideFlux":
        """Return the part for some rows, of a flux that was found for the whole grid."""
        return (
            self._replace(values=self.values[:, rows.padded(np)]) if self.side.edge.axis else self
        )


class Boundaries:
    def __init__(self, problem: Problem, engine: Engine) -> None:
        self._axes, self._xp = axes, xp = problem.axes, engine.xp
        self.images = [images_of(problem, axis, xp) for axis in AXES]
        self.sides = sides_of(problem, engine)
        self.exact = problem.exact(xp, for_stencils=True) if problem.has_exact_boundary else None
        self.has_pole = POLE in (axes[1].low, axes[1].high)
        if self.has_pole:
            opposite = axes[0].half_turn(axes[0].points((0.0,))[:, 0])
            self._opposite = xp.asarray(axes[0].padded_cells_at(opposite))
        # Where an exact side meets a wall, the flow in its corner cells is a mirror image.
        self._signs = [xp.asarray(np.where(axis.ghosts_of(*WALLS), -1.0, 1.0)) for axis in axes]
        self._fields = {side: xp.asarray(side.fields[:, None]) for side in self.sides}
        # By axis, the arrays of fluxes in which a side may put its own.
        self._fluxes = [rough_bed.FLUXES] + [shore.UNLIMITED] * problem.model.dries
        if problem.model.bed == "resolved":  # linear fluxes have none, and no need
            self._fluxes = [] if problem.model.has_linear_fluxes else [smooth_bed.FLUXES]

    def complete(
        self, state: Array, windows: Sequence[Window], moment: Moment, lookup: Lookup
    ) -> list[SideFlux]:
        """Finish the ghosts of a state that has its `Images`, and return the sides' own fluxes."""
        if self.has_pole and (found := self._ghosts_in(windows[1], 1, POLE)):
            places, columns = found
            state[:, :, places] = lookup(self._opposite[windows[0].padded(self._xp)], columns)
        for axis in AXES if self.exact else ():
            if found := self._ghosts_in(windows[axis], axis, "exact"):
                places, ghosts = found
                strip = partial(self._exact_strip, axis, ghosts, windows[1 - axis])
                state[:, *oriented(axis, places, ALL)] = moment.boundary((axis, *windows), strip)
        # Each side adds to what all of them have read, so that a corner favours neither axis.
        additions, fluxes = [], []
        for side in self.sides:
            axis = side.edge.axis
            if found := self._side_in(windows[axis], side):
                cells, ghosts, places = found
                turned, fields = state.swapaxes(1, 1 + axis), self._fields[side]
                along, given = windows[1 - axis].padded(self._xp), self._given(side, moment, lookup)
                added, flux = side.run(turned[fields, cells], given, along)
                additions.append((turned, (fields, places), added[:, ghosts]))
                fluxes += [SideFlux(side, flux)] if len(flux) else []
        for turned, index, added in additions:
            turned[index] += added
        return fluxes

    def fixed(self, fluxes: Sequence[SideFlux], windows: Sequence[Window]) -> list[Fixed]:
        """Return the sides' fluxes, as values that replace the scheme's in these windows."""
        fixed: list[Fixed] = []
        for (side, values), names in ((flux, names) for flux in fluxes for names in self._fluxes):
            axis = side.edge.axis
            margins = MARGINS[name := names[axis]]
            along = values[:, windows[1 - axis].narrowed(margins[1 - axis])]
            for face in self._faces_in(windows[axis], side, margins[axis]):
                at = oriented(axis, face, ALL)
                fields = side.fields.tolist()
                fixed += [(name, (f, *at), row) for f, row in zip(fields, along, strict=False)]
                if len(values) > 1:  # and none of the pushes that follow the fluxes
                    fixed.append((name, (slice(3, None), *at), 0.0))
        return fixed

    def _given(self, side: Side, moment: Moment, lookup: Lookup) -> Array:
        if side.kind in WALLS:
            return None
        given = moment.boundary(side, side.given)
        on_engine = self._xp.asarray(given.copy())
        if side.river:
            first = slice(side.cells[0], side.cells[0] + 1)
            eta = lookup(*oriented(side.edge.axis, first, ALL))[0].ravel()
            on_engine[1] *= side.river.shares(eta, float(given[1, 0]))
        return on_engine

    def _exact_strip(self, axis: int, ghosts: Array, window: Window, t: float) -> Array:
        assert self.exact
        along = window.padded(self._xp)
        values = self.exact.at(*oriented(axis, ghosts, along), t)
        if {self._axes[1 - axis].low, self._axes[1 - axis].high} & set(WALLS):
            values[2 - axis] *= self._signs[1 - axis][along][oriented(axis, None, ALL)]
        return values

    def _ghosts_in(self, window: Window, axis: int, kind: str) -> Any:
        """Return the places and padded indices of the window's ghosts of this kind, if any."""
        if (key := (self, kind)) not in window.found:
            ghosts = np.flatnonzero(self._axes[axis].ghosts_of(kind))
            which, places = window.places_of(ghosts)
            window.found[key] = len(places) and tuple(
                map(self._xp.asarray, (places, ghosts[which]))
            )
        return window.found[key]

    def _side_in(self, window: Window, side: Side) -> Any:
        """Return the places of the cells that the side reads, which ghosts there are, and where.

        A window that holds one of the ghosts holds all of those cells.
        """
        if side not in window.found:
            ghosts, places = window.places_of(side.edge.ghost_cells())
            window.found[side] = None
            if len(places):
                which, cells = window.places_of(side.cells)
                firsts = cells[np.unique(which, return_index=True)[1]]
                window.found[side] = tuple(map(self._xp.asarray, (firsts, ghosts, places)))
        return window.found[side]

    def _faces_in(self, window: Window, side: Side, margin: tuple[int, int]) -> list[int]:
        if (key := (side, margin)) not in window.found:
            window.found[key] = window.places_of(np.array([side.edge.face]), margin)[1].tolist()
        return window.found[key]
