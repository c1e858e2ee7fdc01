"""Everything but the state that a kernel reads: the bed, rotation, forcing and the sides.

It is handed out for windows, which are blocks of the full grid or scattered cells of a TT run.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttswe.arrays import ALL, Array, row_blocks, to_host
from ttswe.backends.engine import Engine
from ttswe.backends.plan import NO_NUMBERS, Feed, Phase, Spacing, Sweep, in_step, tile_counts
from ttswe.numerics.finite_volume import MARGINS
from ttswe.numerics.model import AXES
from ttswe.numerics.passes import Pass, sum_pass
from ttswe.numerics.stencils import GHOSTS
from ttswe.numerics.survey import Pace, SurveyNumbers, survey_pass
from ttswe.problem.discrete.data import Averages, Data, Dense, Separated, Zonal
from ttswe.problem.discrete.feeds import feed
from ttswe.problem.discrete.metric import PlainMeans, metric
from ttswe.problem.discrete.problem import Problem
from ttswe.steppers.boundaries import Boundaries, Closing, Lookup
from ttswe.steppers.polar import PolarFilter, polar_filter
from ttswe.steppers.step import Moment, Step
from ttswe.steppers.window import Window


class StageInputs(NamedTuple):
    """All that the sweeps over one state read, and the work that gets it ready."""

    closing: Closing
    forcing: Feed
    arrays: Mapping[str, Array]
    spacing: Spacing

    @property
    def phases(self) -> list[Phase]:
        return in_step(self.closing.phases, self.forcing.phases)

    def set_moment(self, moment: Moment) -> None:
        for setter in self.closing.setters:
            setter(moment)
        self.forcing.set_time(moment.time)

    def sweep(
        self, passes: Sequence[Pass], numbers: np.ndarray, out: Array, more: Mapping[str, Array]
    ) -> Sweep:
        """Return the sweep of these passes, which may also read the arrays `more`."""
        steps = [*self.forcing.steps, *((step, numbers) for step in passes)]
        arrays = {**self.arrays, **self.forcing.arrays, **more}
        written = {step.output for step in passes}
        fixed = [each for each in self.closing.fixed if each.array in written]
        return Sweep(steps, arrays, out, out.shape[1:], self.spacing, fixed)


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
        if model.zonal_coriolis and isinstance(field := self.steady.get("coriolis_field"), Dense):
            self.steady["coriolis_field"] = Zonal(field.values[:, GHOSTS : GHOSTS + 1].copy())
        self._depth = {"depth": self._stored(problem.depth())} if model.varying_depth else {}
        self.forcings = problem.forcings(engine.xp, self._stored)
        if air := problem.air_force(engine.xp, self._stored):
            self.forcings["air_pressure"] = air
        self.whole = [Window(slice(0, cells)) for cells in problem.shape]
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
        problem, xp, lat = self.problem, self.engine.xp, self.problem.axes[1]
        measures = metric(lat, problem.model.scheme.order, problem.length_unit)
        self.steady["metric"] = Zonal(xp.asarray(np.ascontiguousarray(measures[:, None])))
        if problem.model.reads_plain_means:
            self.plain_means = PlainMeans(lat, xp)
        self.polar_filter = polar_filter(problem, self.engine, self._depth.get("depth"))

    def for_stencils(self, basis: Array) -> Array:
        """Return a basis along y with the kind of means that the stencils read."""
        return self.plain_means.of_basis(basis) if self.plain_means else basis

    def _stored(self, data: Averages | Separated) -> Data:
        if self._low_rank:
            return Separated.steady(data.low_rank(0.0).moved(self.engine.xp))
        return Dense(self.engine.xp.asarray(data.at(ALL, ALL)))

    def steady_arrays(self, rows: Window, columns: Window) -> dict[str, Array]:
        return {name: self._read(name, data, rows, columns) for name, data in self.steady.items()}

    @cached_property
    def whole_arrays(self) -> dict[str, Array]:
        return self.steady_arrays(*self.whole)

    def depth_arrays(self, rows: Window, columns: Window) -> dict[str, Array]:
        return {name: self._read(name, data, rows, columns) for name, data in self._depth.items()}

    def for_stage(
        self, state: Array, windows: Sequence[Window], lookup: Lookup | None = None
    ) -> StageInputs:
        """Return the inputs for a state on these windows: see `Boundaries.closing`."""
        arrays = {"state": state, **self.steady_arrays(*windows)}
        closing, spacing = (
            self.boundaries.closing(state, windows, lookup),
            [w.spacing for w in windows],
        )
        return StageInputs(closing, self._forcing_feed(*windows), arrays, (spacing[0], spacing[1]))

    def _forcing_feed(self, rows: Window, columns: Window) -> Feed:
        # What the kernels do not read by itself is summed as "forcing".
        model, xp = self.problem.model, self.engine.xp
        apart = {"air_pressure": "air" * model.air, "wind_stress": "wind" * model.wind}
        summed = [key for key in self.forcings if not apart.get(key)]
        feeds = []
        for key, data in self.forcings.items():
            name = apart.get(key) or (key if len(summed) > 1 else "forcing")
            margin = MARGINS.get(name, MARGINS["forcing"])
            cells = rows.padded(xp, margin[0]), columns.padded(xp, margin[1])
            feeds.append(feed(name, data, cells, margin, self.engine))
        if len(summed) > 1:
            feeds.append(Feed({}, [(sum_pass(3, *summed, output="forcing"), NO_NUMBERS)]))
        return Feed.of(*feeds)

    def check_forcing(self, step: Step) -> None:
        """Raise the error that names any forcing which is not finite in this step."""
        nx, ny = self.problem.shape
        for data in self.forcings.values():
            for moment in step.moments():
                for rows in row_blocks(nx, ny):
                    data.at(
                        Window(rows).padded(np, (0, 0)),
                        self.whole[1].padded(np, (0, 0)),
                        moment.time,
                    )

    def _read(self, name: str, data: Data, rows: Window, columns: Window) -> Array:
        xp, (margin_x, margin_y) = self.engine.xp, MARGINS[name]
        return data.at(rows.padded(xp, margin_x), columns.padded(xp, margin_y))

    def extremes(self, state: Array, rows: Window, columns: Window, pace: Pace) -> np.ndarray:
        """Return the greatest of each of the `Extremes`, among these cells of a nonlinear state."""
        step, constants, shape = (
            survey_pass(self.problem.model),
            self.problem.constants,
            state.shape[1:],
        )
        numbers = np.array(SurveyNumbers(*pace[:2], constants.still, constants.level))
        out = self.engine.scratch("extremes", (step.fields, tile_counts(shape)[0], shape[1]))
        arrays = self.depth_arrays(rows, columns) | {"start": state}
        self.engine.prepare([Sweep([(step, numbers)], arrays, out, shape)])()
        return to_host(out.reshape(step.fields, -1).max(axis=1))[2:]
