"""Everything but the state that a kernel reads: the bed, rotation, forcing and the sides.

It is handed out for windows, which are blocks of the full grid or scattered cells of a TT run.
"""

import numpy as np

from ttswe.arrays import ALL, Array, to_host
from ttswe.backends.engine import Engine
from ttswe.numerics.extremes import extremes_pass
from ttswe.numerics.finite_volume import MARGINS
from ttswe.numerics.model import AXES
from ttswe.numerics.stencils import total
from ttswe.problem.discrete.data import Averages, Data, Dense, Separated, Zonal
from ttswe.problem.discrete.metric import PlainMeans, metric
from ttswe.problem.discrete.problem import Problem
from ttswe.steppers.boundaries import Boundaries
from ttswe.steppers.polar import PolarFilter, polar_filter
from ttswe.steppers.window import Window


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
        forcings = problem.forcings(engine.xp, self._stored)
        if air := problem.air_force(engine.xp, self._stored):
            forcings["air_pressure"] = air
        self.forcings = list(forcings.values())
        # What the kernels do not read by itself is summed as "forcing".
        apart = {"air": "air_pressure", "wind": "wind_stress"}
        self._apart = {
            name: forcings.pop(key) for name, key in apart.items() if getattr(model, name)
        }
        self._summed = list(forcings.values())
        differs = model.bed == "resolved" and (model.spherical or problem.has_crossed_side)
        if model.varying_depth and differs:
            self.steady["cell_depth"] = self._stored(problem.depth(for_stencils=True))
        elif model.varying_depth:
            self.steady["cell_depth"] = self._depth["depth"]
        self.boundaries = Boundaries(problem, engine)
        self.plain_means: PlainMeans | None = None
        self.polar_filter: PolarFilter | None = None
        if model.spherical:
            self._measure_sphere()

    def _measure_sphere(self) -> None:
        problem, xp, (lon, lat) = self.problem, self.engine.xp, self.problem.axes
        measures = metric(lat, problem.model.scheme.order, problem.length_unit)
        self.steady["metric"] = Zonal(xp.asarray(np.ascontiguousarray(measures)), lon.padded)
        if problem.model.reads_plain_means:
            self.plain_means = PlainMeans(problem.axes, self.engine)
        self.polar_filter = polar_filter(problem, self._depth.get("depth"))

    def for_stencils(self, basis: Array) -> Array:
        """Return a basis along y with the kind of means that the stencils read."""
        return self.plain_means.of_basis(basis) if self.plain_means else basis

    def _stored(self, data: Averages | Separated) -> Data:
        if self._low_rank:
            return Separated.steady(data.low_rank(0.0).moved(self.engine.xp))
        return Dense(self.engine.xp.asarray(data.at(ALL, ALL)))

    def steady_arrays(self, rows: Window, columns: Window) -> dict[str, Array]:
        return {name: self._read(name, data, rows, columns) for name, data in self.steady.items()}

    def forcing_arrays(self, rows: Window, columns: Window, t: float) -> dict[str, Array]:
        arrays = {name: self._read(name, d, rows, columns, t) for name, d in self._apart.items()}
        parts = [self._read("forcing", data, rows, columns, t) for data in self._summed]
        return arrays | ({"forcing": total(parts)} if parts else {})

    def _read(self, name: str, data: Data, rows: Window, columns: Window, t: float = 0.0) -> Array:
        xp, (margin_x, margin_y) = self.engine.xp, MARGINS[name]
        return data.at(rows.padded(xp, margin_x), columns.padded(xp, margin_y), t)

    def extremes(
        self, state: Array, rows: Window, columns: Window, flow_factor: float
    ) -> np.ndarray:
        """Return the greatest of each of the `Extremes`, among these cells of a nonlinear state."""
        arrays = {name: self._read(name, data, rows, columns) for name, data in self._depth.items()}
        step = extremes_pass(self.problem.model.varying_depth, self.problem.model.dries)
        out = self.engine.scratch("extremes", (step.fields, rows.count, columns.count))
        constants = self.problem.constants._replace(flow_factor=flow_factor)
        self.engine.run([step], arrays | {"start": state}, constants, out)
        if self.engine.xp is not np:  # a GPU gives each result of a reduction one block of threads
            out = out.max(axis=2)
        return to_host(out.reshape(step.fields, -1).max(axis=1))
