"""Everything but the state that a kernel reads: the bed, rotation, forcing and boundary data.

It is handed out for windows, which are blocks of the full grid or scattered cells of a TT run.
"""

from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ttswe.backends.engine import Engine
from ttswe.numerics.finite_volume import AXES, MARGINS, survey_passes
from ttswe.numerics.passes import Constants, oriented
from ttswe.numerics.stencils import GHOSTS, total
from ttswe.problem.data import Averages, Data, Dense, Separated
from ttswe.problem.problem import Problem
from ttswe.solvers.step import Moment
from ttswe.tt.arrays import ALL, Array, Indices, to_host

Cells: TypeAlias = slice | np.ndarray


class Window:
    """Cells along one axis, on the host: a run of neighbours, or scattered ones."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self.count = cells.stop - cells.start if isinstance(cells, slice) else len(cells)
        self.spacing = 1 if isinstance(cells, slice) else self.count

    def part(self, places: slice) -> "Window":
        if isinstance(self._cells, slice):
            return Window(slice(self._cells.start + places.start, self._cells.start + places.stop))
        return Window(self._cells[places])

    def padded(self, xp: Any, margin: tuple[int, int] = (GHOSTS, GHOSTS)) -> Indices:
        """Indices into the padded axis, of the cells and their margin, in an engine's layout."""
        first, last = GHOSTS - margin[0], GHOSTS + margin[1]
        if isinstance(self._cells, slice):
            return slice(self._cells.start + first, self._cells.stop + last)
        return xp.asarray((np.arange(first, last + 1)[:, None] + self._cells).ravel())


class Surroundings:
    def __init__(self, problem: Problem, engine: Engine, low_rank: bool) -> None:
        self.problem, self.engine, self._low_rank = problem, engine, low_rank
        model = problem.model
        steady: dict[str, Averages | Separated] = {}
        if model.varying_depth:
            steady |= {f"face_depth{axis}": problem.face_depth(axis) for axis in AXES}
        if model.varying_coriolis:
            steady["coriolis_field"] = problem.coriolis()
        self.steady = {name: self._stored(data) for name, data in steady.items()}
        self._depth = {"depth": self._stored(problem.depth())} if model.varying_depth else {}
        self.forcings = problem.forcings(engine.xp, self._stored)
        # What lies beyond each kind of boundary. Beyond an open one the water stays as it began,
        # and the upwind flux lets waves out. Copies of the edge are unstable over a sloping bed.
        self.beyond: dict[str, Data] = {}
        if "open" in problem.case.boundaries.values():
            self.beyond["open"] = self._stored(problem.initial())
        if problem.has_exact_boundary:
            self.beyond["exact"] = problem.exact(engine.xp)
        self.ghosts = [problem.ghosts(axis, engine.xp) for axis in AXES]
        self._masks = [
            (data, axis, line.ghosts_of(kind))
            for kind, data in self.beyond.items()
            for axis, line in enumerate(problem.axes)
            if kind in (line.low, line.high)
        ]
        # Where such a boundary meets a wall, its corner cells are mirror images.
        self._mirrored = [
            engine.xp.asarray(np.where(axis.ghosts_of("wall"), -1.0, 1.0))
            if "wall" in (axis.low, axis.high)
            else None
            for axis in problem.axes
        ]

    def _stored(self, data: Averages | Separated) -> Data:
        if self._low_rank:
            return Separated.steady(data.low_rank(0.0).moved(self.engine.xp))
        return Dense(self.engine.xp.asarray(data.at(ALL, ALL)))

    def steady_arrays(self, rows: Window, columns: Window) -> dict[str, Array]:
        return {name: self._read(name, data, rows, columns) for name, data in self.steady.items()}

    def forcing_arrays(self, rows: Window, columns: Window, t: float) -> dict[str, Array]:
        parts = [self._read("forcing", data, rows, columns, t) for data in self.forcings]
        return {"forcing": total(parts)} if parts else {}

    def _read(self, name: str, data: Data, rows: Window, columns: Window, t: float = 0.0) -> Array:
        xp, (margin_x, margin_y) = self.engine.xp, MARGINS[name]
        return data.at(rows.padded(xp, margin_x), columns.padded(xp, margin_y), t)

    def impose_boundaries(
        self, state: Array, rows: Window, columns: Window, moment: Moment
    ) -> None:
        """Fill the cells of `state` that lie beyond an exact or open boundary."""
        xp, windows = self.engine.xp, (rows, columns)
        for data, axis, mask in self._masks:
            indices = windows[axis].padded(np)
            places = np.flatnonzero(mask[indices])
            if not len(places):
                continue
            ghosts = places + indices.start if isinstance(indices, slice) else indices[places]
            strip = partial(self._strip, data, axis, ghosts, windows[1 - axis])
            steady = data is self.beyond.get("open")
            values = strip(0.0) if steady else moment.boundary((axis, rows, columns), strip)
            state[:, *oriented(axis, xp.asarray(places), ALL)] = values

    def _strip(self, data: Data, axis: int, ghosts: np.ndarray, window: Window, t: float) -> Array:
        xp = self.engine.xp
        along = window.padded(xp)
        values = data.at(*oriented(axis, xp.asarray(ghosts), along), t)
        if (signs := self._mirrored[1 - axis]) is not None:
            values[2 - axis] *= signs[along][oriented(axis, None, ALL)]
        return values

    def extremes(
        self, state: Array, rows: Window, columns: Window, flow_factor: float
    ) -> np.ndarray:
        """The greatest wave speed, and minus the least thickness, of a nonlinear state's cells."""
        arrays = {name: self._read(name, data, rows, columns) for name, data in self._depth.items()}
        out = self.engine.scratch("extremes", (2, rows.count, columns.count))
        passes = survey_passes(self.problem.model.varying_depth)
        self.engine.run(passes, arrays | {"start": state}, Constants(flow_factor=flow_factor), out)
        if self.engine.xp is not np:  # a GPU gives each result of a reduction one block of threads
            out = out.max(axis=2)
        return to_host(out.reshape(2, -1).max(axis=1))
