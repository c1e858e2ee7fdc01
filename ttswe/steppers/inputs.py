"""Everything but the state that a kernel reads: the bed, rotation, forcing and boundary data.

It is handed out for windows, which are blocks of the full grid or scattered cells of a TT run.
"""

from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ttswe.arrays import ALL, Array, Indices, on_device_of, to_host
from ttswe.backends.engine import Engine
from ttswe.numerics.axis import POLE, WALLS
from ttswe.numerics.finite_volume import AXES, MARGINS, survey_passes
from ttswe.numerics.passes import Constants, oriented
from ttswe.numerics.stencils import GHOSTS, total
from ttswe.problem.boundaries.ghosts import Poles
from ttswe.problem.boundaries.sides import ForcedSide, Side
from ttswe.problem.discrete.data import Averages, Data, Dense, Separated, Zonal
from ttswe.problem.discrete.metric import PlainMeans, metric
from ttswe.problem.discrete.problem import Problem
from ttswe.steppers.polar import PolarFilter, polar_filter
from ttswe.steppers.step import Moment

Cells: TypeAlias = slice | np.ndarray


class Window:
    """Cells along one axis, on the host: a run of neighbours, or scattered ones."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self.count = cells.stop - cells.start if isinstance(cells, slice) else len(cells)
        self.spacing = 1 if isinstance(cells, slice) else self.count
        self._by_side: dict[Side, tuple[Array, Array, Array] | None] = {}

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

    def at_side(self, side: Side, xp: Any) -> tuple[Array, Array, Array] | None:
        """The places of the cells that the side reads and of its ghosts, and which ghosts.

        A window that holds one of the ghosts holds all of those cells.
        """
        if side not in self._by_side:
            indices = np.r_[self.padded(np)]
            ghosts, places = np.nonzero(side.edge.ghost_cells()[:, None] == indices)
            read = (side.cells[:, None] == indices).argmax(axis=1)
            found = xp.asarray(read), xp.asarray(places), xp.asarray(ghosts)
            self._by_side[side] = found if len(places) else None
        return self._by_side[side]


def uniform_ghosts(side: ForcedSide, cells: Array, constant: Array, moment: Moment) -> Array:
    """The ghosts of a linear side that is the same all along, in a basis along it.

    `cells` and `constant`, which is the function one, are in that basis too.
    """
    given = moment.boundary((side, "uniform"), side.inflow.uniform_at)
    return side.ghosts(cells, ALL, on_device_of(cells, given[:, None]) * constant)


class KernelInputs:
    def __init__(self, problem: Problem, engine: Engine, low_rank: bool) -> None:
        self.problem, self.engine, self._low_rank = problem, engine, low_rank
        model = problem.model
        steady: dict[str, Averages | Separated] = {}
        if model.varying_depth and model.bed != "rough":
            steady |= {f"face_depth{axis}": problem.face_depth(axis) for axis in AXES}
        if model.bed != "resolved":
            steady["bed"] = problem.bed()
        if model.bed == "mixed":
            steady["resolved"] = problem.resolved()
        if model.varying_coriolis:
            steady["coriolis_field"] = problem.coriolis()
        if model.friction and model.friction.varying:
            steady["friction_field"] = problem.friction()
        self.steady = {name: self._stored(data) for name, data in steady.items()}
        self._depth = {"depth": self._stored(problem.depth())} if model.varying_depth else {}
        self.forcings = problem.forcings(engine.xp, self._stored)
        air = problem.air_force(engine.xp, self._stored)
        self.forcings += [air] if air else []
        # The linear equations add the air's force. The nonlinear ones multiply it by h first.
        self._air = air if model.air_times_thickness else None
        if model.varying_depth and model.reads_plain_means:
            self.steady["cell_depth"] = self._stored(problem.depth(for_stencils=True))
        elif model.varying_depth and (
            model.air_times_thickness or model.friction or model.spherical
        ):
            self.steady["cell_depth"] = self._depth["depth"]
        self.plain_means: PlainMeans | None = None
        self.poles: Poles | None = None
        self.polar_filter: PolarFilter | None = None
        if model.spherical:
            self._measure_sphere()
        # What lies beyond each kind of boundary. Beyond an open one the water stays as it began,
        # and the upwind flux lets waves out. Copies of the edge are unstable over a sloping bed.
        self.beyond: dict[str, Data] = {}
        if "open" in problem.case.boundaries.values() and model.bed == "resolved":
            self.beyond["open"] = self._stored(problem.initial(for_stencils=True))
        if problem.has_exact_boundary:
            self.beyond["exact"] = problem.exact(engine.xp, for_stencils=True)
        self.ghosts = [problem.ghosts(axis, engine.xp) for axis in AXES]
        self._sides = problem.sides(engine)
        self.forced_sides = [side for side in self._sides if isinstance(side, ForcedSide)]
        self._masks = [
            (data, axis, line.ghosts_of(kind))
            for kind, data in self.beyond.items()
            for axis, line in enumerate(problem.axes)
            if kind in (line.low, line.high)
        ]
        # Where such a boundary meets a wall, its corner cells are mirror images.
        self._mirrored = [
            engine.xp.asarray(np.where(axis.ghosts_of(*WALLS), -1.0, 1.0))
            if axis.low in WALLS or axis.high in WALLS
            else None
            for axis in problem.axes
        ]

    def _measure_sphere(self) -> None:
        problem, xp, (lon, lat) = self.problem, self.engine.xp, self.problem.axes
        measures = metric(lat, problem.model.scheme.order, problem.length_unit)
        self.steady["metric"] = Zonal(xp.asarray(np.ascontiguousarray(measures)), lon.padded)
        if problem.model.reads_plain_means:
            self.plain_means = PlainMeans(problem.axes, self.engine)
        self.poles = Poles(problem.axes, xp) if POLE in (lat.low, lat.high) else None
        self.polar_filter = polar_filter(problem, self._depth.get("depth"))

    def for_stencils(self, basis: Array) -> Array:
        """A basis along y, with the means that the stencils read."""
        return self.plain_means.of_basis(basis) if self.plain_means else basis

    def _stored(self, data: Averages | Separated) -> Data:
        if self._low_rank:
            return Separated.steady(data.low_rank(0.0).moved(self.engine.xp))
        return Dense(self.engine.xp.asarray(data.at(ALL, ALL)))

    def steady_arrays(self, rows: Window, columns: Window) -> dict[str, Array]:
        return {name: self._read(name, data, rows, columns) for name, data in self.steady.items()}

    def forcing_arrays(self, rows: Window, columns: Window, t: float) -> dict[str, Array]:
        added = [data for data in self.forcings if data is not self._air]
        parts = [self._read("forcing", data, rows, columns, t) for data in added]
        arrays = {"forcing": total(parts)} if parts else {}
        if self._air:
            arrays["air"] = self._read("air", self._air, rows, columns, t)
        return arrays

    def _read(self, name: str, data: Data, rows: Window, columns: Window, t: float = 0.0) -> Array:
        xp, (margin_x, margin_y) = self.engine.xp, MARGINS[name]
        return data.at(rows.padded(xp, margin_x), columns.padded(xp, margin_y), t)

    def impose_boundaries(
        self, state: Array, rows: Window, columns: Window, moment: Moment
    ) -> None:
        """Fill the cells of `state` that lie beyond a side, where `ghosts` does not."""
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
        for side in self._sides:
            axis = side.edge.axis
            if found := windows[axis].at_side(side, xp):
                (read, places, ghosts), along = found, windows[1 - axis].padded(xp)
                given = None
                if isinstance(side, ForcedSide):
                    given = on_device_of(state, moment.boundary(side, side.inflow.at))[:, along]
                turned = state.swapaxes(1, 2) if axis else state
                turned[:, places] = side.ghosts(turned[:, read], along, given)[:, ghosts]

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
        passes = survey_passes(self.problem.model.varying_depth, self.problem.model.dries)
        self.engine.run(passes, arrays | {"start": state}, Constants(flow_factor=flow_factor), out)
        if self.engine.xp is not np:  # a GPU gives each result of a reduction one block of threads
            out = out.max(axis=2)
        return to_host(out.reshape(2, -1).max(axis=1))
