"""Applies a problem's sides to a window of cells, for the full grid and for TT alike."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ttswe.arrays import ALL, Array, Indices
from ttswe.backends.engine import Engine
from ttswe.backends.plan import Call, Fixed, Phase, copying, in_step, turned
from ttswe.numerics import rough_bed, shore, smooth_bed
from ttswe.numerics.axis import POLE, WALLS
from ttswe.numerics.finite_volume import MARGINS
from ttswe.numerics.model import AXES
from ttswe.numerics.passes import oriented, sum_pass
from ttswe.numerics.stencils import GHOSTS
from ttswe.problem.boundaries.side import GHOST_VALUES, Side
from ttswe.problem.discrete.data import Averages
from ttswe.problem.discrete.feeds import reader
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.discrete.sides import images_of, separated_given, sides_of
from ttswe.steppers.step import Moment
from ttswe.steppers.window import Window

# From any padded rows and columns, it makes a function that gives the present state there with its
# `Images`, as (field, row, column).
Lookup: TypeAlias = Callable[[Indices, Indices], Callable[[], Array]]


class Closing(NamedTuple):
    """All that the sides do for one state."""

    phases: list[Phase]  # that finish its ghosts
    fixed: list[Fixed]  # the sides' fluxes, which replace the scheme's
    setters: list[Callable[[Moment], None]]  # to be called before the phases run


class Boundaries:
    def __init__(self, problem: Problem, engine: Engine) -> None:
        self._axes, self._engine, self._xp = axes, _, xp = problem.axes, engine, engine.xp
        self._time_unit = problem.time_unit
        self.images = [images_of(problem, axis, xp) for axis in AXES]
        self.sides = sides_of(problem, engine)
        self._first_data = {side: side.data(0.0) for side in self.sides}
        self.separated_given = cache(partial(separated_given, problem, xp=xp))
        self._steady_given = {}
        for side in self.sides:
            if side.is_steady and not side.river:
                phases, self._steady_given[side] = side.giving(self._first_data[side], None)
                engine.prepare(phases)()
        self.exact = problem.exact(xp, for_stencils=True) if problem.has_exact_boundary else None
        self.has_pole = POLE in (axes[1].low, axes[1].high)
        self._opposite = None
        if self.has_pole:
            self._opposite = axes[0].padded_cells_at(
                axes[0].half_turn(axes[0].points((0.0,))[:, 0])
            )
            self._opposite_on_engine = xp.asarray(self._opposite)
        # Where an exact side meets a wall, the flow in its corner cells is a mirror image.
        self._signs = [xp.asarray(np.where(axis.ghosts_of(*WALLS), -1.0, 1.0)) for axis in axes]
        # By axis, the arrays of fluxes in which a side may put its own, and their counts of fields.
        self._fluxes = [(rough_bed.FLUXES, 4)] + [(shore.UNLIMITED, 5)] * problem.model.dries
        if problem.model.bed == "resolved":  # linear fluxes have none, and no need
            self._fluxes = [] if problem.model.has_linear_fluxes else [(smooth_bed.FLUXES, 3)]

    def closing(self, state: Array, windows: Sequence[Window], lookup: Lookup | None) -> Closing:
        """Return what the sides do for the whole grid, or else for a part that has a `lookup`.

        Such a part comes with its `Images`, but for their half turn at a pole.
        """
        closing = Closing([], [], [])
        if lookup is None:
            closing.phases.extend(
                self.images[k].calls(turned(state, k), self._opposite) for k in AXES
            )
        elif self.has_pole:
            self._add_pole(closing, state, windows, lookup)
        for axis in AXES if self.exact else ():
            self._add_exact(closing, state, windows, axis)
        self._add_sides(closing, state, windows, lookup)
        return closing

    def _add_pole(
        self, closing: Closing, state: Array, windows: Sequence[Window], lookup: Lookup
    ) -> None:
        places, columns = self._ghosts_in(windows[1], 1, POLE)
        if len(places):
            rows = self._opposite_on_engine[windows[0].padded(self._xp)]
            places, columns = map(self._xp.asarray, (places, columns))
            closing.phases.append(partial(_put, state, (ALL, ALL, places), lookup(rows, columns)))

    def _add_exact(
        self, closing: Closing, state: Array, windows: Sequence[Window], axis: int
    ) -> None:
        places, ghosts = self._ghosts_in(windows[axis], axis, "exact")
        if not len(places):
            return
        if (key := (self, axis, windows[1 - axis])) not in windows[axis].found:
            windows[axis].found[key] = self._exact_strip(axis, ghosts, windows[1 - axis])
        lines, strip = turned(state, axis), windows[axis].found[key]
        values = self._xp.empty((3, len(places), lines.shape[2]))
        closing.setters.append(partial(_set, values, strip))
        pairs = enumerate(places.tolist())
        closing.phases.append(
            [copying(_line(lines, place), _line(values, k)) for k, place in pairs]
        )

    def _exact_strip(
        self, axis: int, ghosts: np.ndarray, window: Window
    ) -> Callable[[float], Array]:
        """Return a function of time that gives (field, ghost, place along the side)."""
        exact, along = self.exact, window.padded(self._xp)
        assert exact
        cells = oriented(axis, self._xp.asarray(ghosts), along)
        rules = exact.rules(*cells) if isinstance(exact, Averages) else None
        read = reader(rules, self._time_unit, partial(exact.at, *cells), self._engine)
        has_walls = {self._axes[1 - axis].low, self._axes[1 - axis].high} & set(WALLS)

        def strip(t: float) -> Array:
            values = turned(read(t), axis)
            if has_walls:
                values[2 - axis] *= self._signs[1 - axis][along]
            return values

        return strip

    def _add_sides(
        self, closing: Closing, state: Array, windows: Sequence[Window], lookup: Lookup | None
    ) -> None:
        # Each side adds to what all of them have read, so that a corner favours neither axis.
        givings, calls, additions = [], [], (list[Call](), list[Call]())
        for side in self.sides:
            axis = side.edge.axis
            ghosts, places = windows[axis].places_of(side.edge.ghost_cells())
            if not len(places):
                continue
            # A window that holds one of the ghosts holds all the cells that the side reads.
            which, held = windows[axis].places_of(side.cells)
            lines, along = turned(state, axis), windows[1 - axis].padded(self._xp)
            cells = [_line(lines, k) for k in held[np.unique(which, return_index=True)[1]].tolist()]
            phases, given = self._giving(closing, side, cells[0], along, lookup)
            givings.append(phases)
            calls.append(call := side.call(cells, given, along))
            added, apart = call.out[:GHOST_VALUES].reshape(3, GHOSTS, -1), windows[axis].spacing
            # Each run of ghosts goes outward from the first, in the neighbourhood of one cell.
            outward = -side.edge.inward * apart
            for first in places[ghosts == 0].tolist():
                count = int(np.sum(places == first + outward * ghosts))
                own = lines[:, first::outward][:, :count]
                arrays = {"own": own, "added": added[:, :count]}
                additions[axis].append(Call(sum_pass(3, *arrays), own, arrays))
            closing.fixed.extend(self._fixed(side, call.out[GHOST_VALUES:], windows))
        closing.phases.extend([*in_step(*givings), calls, *additions])

    def _giving(
        self, closing: Closing, side: Side, first: Array, along: Indices, lookup: Lookup | None
    ) -> tuple[list[Phase], Array]:
        """Return the phases that find the side's given values at the places `along`, and those."""
        if side.kind in WALLS:
            return [], None
        if side in self._steady_given:
            return [], self._xp.ascontiguousarray(self._steady_given[side][:, :, along])
        data, before = self._first_data[side], list[Phase]()
        if not side.is_steady:
            closing.setters.append(partial(_set, data := self._xp.empty(data.shape), side.data))
        if side.river and lookup:  # it needs the whole side, not just the window's part
            first, axis = self._xp.empty((3, 1, side.edge.along.padded)), side.edge.axis
            cells = oriented(axis, slice(side.cells[0], side.cells[0] + 1), ALL)
            before.append(partial(_put, turned(first, axis), ALL, lookup(*cells)))
        phases, whole = side.giving(data, first)
        if isinstance(along, slice):
            return before + phases, whole[:, :, along]
        given = self._xp.empty((3, 1, len(along)))
        return [*before, *phases, partial(_put, given, ALL, lambda: whole[:, :, along])], given

    def _fixed(self, side: Side, fluxes: Array, windows: Sequence[Window]) -> list[Fixed]:
        fixed, axis = [], side.edge.axis
        for names, fields in self._fluxes if len(fluxes) else ():
            margins = MARGINS[names[axis]]
            values = turned(fluxes[:fields, :, windows[1 - axis].narrowed(margins[1 - axis])], axis)
            _, faces = windows[axis].places_of(np.array([side.edge.face]), margins[axis])
            fixed += [Fixed(names[axis], axis, face, values) for face in faces.tolist()]
        return fixed

    def _ghosts_in(self, window: Window, axis: int, kind: str) -> tuple[Any, Any]:
        """Return the places and the padded indices of the window's ghosts of this kind."""
        ghosts = np.flatnonzero(self._axes[axis].ghosts_of(kind))
        which, places = window.places_of(ghosts)
        return places, ghosts[which]


def _line(lines: Array, place: int) -> Array:
    return lines[:, place : place + 1]


def _put(target: Array, index: Any, values: Callable[[], Array]) -> None:
    target[index] = values()


def _set(target: Array, value_at: Callable[[float], Array], moment: Moment) -> None:
    target[...] = moment.boundary(value_at, value_at)
