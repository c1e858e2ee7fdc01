"""Rates in shared bases by cross approximation, for any scheme, physics and boundary.

The full grid's kernels run at the crossings of a few rows and columns, drawn afresh each step,
and the cores are fitted there. There are several crossings to each unknown, so the misfit checks
the bases. Whole rows and columns are evaluated only when that check fails.
"""

import math
from collections.abc import Iterable

import numpy as np

from ttswe.arrays import Array, norm, on_device_of, side_by_side, to_host
from ttswe.numerics.axis import INTERIOR
from ttswe.numerics.model import AXES, Model
from ttswe.numerics.passes import oriented
from ttswe.numerics.survey import Pace
from ttswe.problem.discrete.data import Averages, Data, Separated
from ttswe.problem.discrete.sides import is_uniform
from ttswe.steppers.inputs import KernelInputs
from ttswe.steppers.low_rank.bases import Weighting
from ttswe.steppers.low_rank.patches import Patch, PolarPatch
from ttswe.steppers.low_rank.tolerance import Rate
from ttswe.steppers.step import Moment, Step
from ttswe.steppers.window import Cells, Window
from ttswe.tt.basis import spanning
from ttswe.tt.lines import steepest_wave
from ttswe.tt.sampling import Sample, draw, edges, fit_cores, importance

# The most lines that are drawn for the sake of the bed and the rotation. Without a limit, a rough
# bed, whose rank is full, would have every line drawn.
_BED_SHARE = 12
# Round-off in a rate grows with the grid, so on very fine ones each line becomes a run of lines,
# one for each so many cells. A stage costs the square of the lines, so rank × run is limited.
_CELLS_PER_RUN, _MOST_IN_RUNS = 9000, 100


class Sampler:
    """What sampling needs that does not change with the bases."""

    def __init__(self, inputs: KernelInputs) -> None:
        self.inputs = inputs
        problem, xp = inputs.problem, inputs.engine.xp
        # WENO differs from Upwind5 by harmonics of high rank at the level of its own error,
        # so the bases follow the upwind rate closely and WENO's only loosely.
        model = problem.model
        upwind = model._replace(scheme=model.scheme._replace(weno=False))
        self.models = {False: upwind, model.scheme.weno: model}

        self.weighting = Weighting(problem.axes[1], xp)
        self.shares = [xp.zeros(size) for size in problem.shape]
        for axis, (shares, line) in enumerate(zip(self.shares, problem.axes, strict=True)):
            # A narrow seamount or source acts where the state may show nothing yet.
            if (bed := _span(inputs.steady.values(), axis)) is not None:
                shares += (bed * bed).sum(axis=1) * min(1.0, _BED_SHARE / bed.shape[1])
            if (forcing := _span(inputs.forcings.values(), axis)) is not None:
                shares += (forcing * forcing).sum(axis=1) * 1.5
            if line.low != "periodic":
                shares[: INTERIOR.start] = shares[INTERIOR.stop :] = 1.0
        self._moving = [data for data in inputs.forcings.values() if isinstance(data, Averages)]
        exact, sides = inputs.boundaries.exact, inputs.boundaries.sides
        self._incoming = [
            (exact, axis, xp.asarray(np.flatnonzero(line.ghosts_of("exact"))))
            for axis, line in enumerate(problem.axes)
            if isinstance(exact, Averages) and "exact" in (line.low, line.high)
        ]
        varying = [side for side in sides if not is_uniform(problem, side)]
        for side in varying:
            self.shares[1 - side.edge.axis] += _along_side(xp.asarray(side.given(0.0)))
        self._sides = [side for side in varying if not side.is_steady]

    @property
    def has_moving_data(self) -> bool:
        return bool(self._moving or self._incoming or self._sides)

    def moving_shares(self, step: Step) -> list[Array]:
        """For data whose features move: where they are during this step."""
        xp = self.inputs.engine.xp
        shares = [xp.zeros(size) for size in self.inputs.problem.shape]
        for data in self._moving:
            for axis, lines in enumerate(data.lines(step.start, step.end)):
                shares[axis][xp.asarray(lines)] = 1.0
        for data, axis, ghosts in self._incoming:
            strip = data.at(*oriented(axis, ghosts, INTERIOR), step.time(1.0))
            shares[1 - axis] += 4 * edges(abs(strip).sum(axis=0).sum(axis=axis)[:, None])
        for side in self._sides:
            shares[1 - side.edge.axis] += _along_side(side.data(step.time(1.0))[:, 0])
        return shares

    @staticmethod
    def room(rank: int) -> int:
        """Return the width of the reserve, for this many needed directions.

        A stage costs the cube of the whole width. With twice this reserve, `vortex` on 512² has a
        rank of 30, not 21. With half, it has 18, and four times as many rates are repeated.
        """
        return max(9, rank // 2)

    def rates_in(self, left: Array, right: Array) -> "SampledRates":
        return SampledRates(self, left, right)


def _along_side(values: Array) -> Array:
    """Return the shares of the lines where a side's values, on (value, padded place), change."""
    return 4 * edges(abs(values).sum(axis=0)[INTERIOR, None])


def _run(cells: int, rank: int) -> int:
    return max(1, min(cells // _CELLS_PER_RUN, _MOST_IN_RUNS // (rank + 3)))


def _span(data: Iterable[Data], axis: int) -> Array | None:
    factors = [part.basis(axis)[INTERIOR] for part in data if isinstance(part, Separated)]
    return spanning(factors, 1e-6) if factors else None


class SampledRates:
    def __init__(self, sampler: Sampler, left: Array, right: Array) -> None:
        self._sampler, self._bases = sampler, (left, right)
        self._inputs = sampler.inputs
        self._shares = [importance(b) + s for b, s in zip(self._bases, sampler.shares, strict=True)]
        seen = left, self._inputs.for_stencils(sampler.weighting.off(right))
        self._padded = [
            g.padded(b) for g, b in zip(self._inputs.boundaries.images, seen, strict=True)
        ]
        self._shortest_wave = steepest_wave(left) if self._inputs.polar_filter else 0.0
        self._drawn: tuple[int, list[Sample]] | None = None
        self._step: Step | None = None
        self._misfits: dict[bool, np.ndarray] = {}

    def _draw(self, number: int, shares: list[Array]) -> list[Sample]:
        random = np.random.default_rng([number, *(basis.shape[1] for basis in self._bases)])
        return [
            draw(b, s, random, _run(*b.shape)) for b, s in zip(self._bases, shares, strict=True)
        ]

    def _usual_samples(self, number: int) -> list[Sample]:
        if not (self._drawn and self._drawn[0] == number):
            self._drawn = number, self._draw(number, self._shares)
        return self._drawn[1]

    def _begin(self, step: Step) -> None:
        """Draw the rows and columns of this step."""
        if self._sampler.has_moving_data:
            moving = self._sampler.moving_shares(step)
            self._samples = self._draw(step.number, [self._shares[k] + moving[k] for k in AXES])
        else:
            self._samples = self._usual_samples(step.number)
        rows, columns = (sample.indices for sample in self._samples)
        self._step, self._crossings = step, self._patch(rows, columns, step)

    def _patch(self, rows: Cells, columns: Cells, step: Step) -> Patch:
        polar = self._inputs.polar_filter
        if polar and (narrow := polar.rows(step.method, self._shortest_wave))[columns].any():
            return PolarPatch(
                self._inputs,
                self._padded,
                rows,
                columns,
                narrow,
                polar.stride(self._shortest_wave),
            )
        return Patch(self._inputs, self._padded, rows, columns)

    def _weighted(self, values: Array, columns: Cells) -> Array:
        roots = self._sampler.weighting.host_roots
        return values if roots is None else values * on_device_of(values, roots[columns])

    def evaluate(self, cores: np.ndarray, moment: Moment) -> Rate:
        if moment.step is not self._step:
            self._begin(moment.step)
        models = self._sampler.models
        values = to_host(self._crossings.rates(list(models.values()), cores, moment))
        values = self._weighted(values, self._samples[1].indices)
        fitted, misfits = fit_cores(values, *self._samples)
        self._misfits = dict(zip(models, misfits, strict=True))
        misses = {weno: norm(misfit) for weno, misfit in self._misfits.items()}
        if len(models) == 1:
            return Rate(fitted[0], misses)
        weno_error = math.hypot(norm(fitted[1] - fitted[0]), norm(misfits[1] - misfits[0]))
        return Rate(fitted[1], misses, weno_error)

    def missing(
        self, cores: np.ndarray, moment: Moment, weno: bool, least: float
    ) -> tuple[Array, Array]:
        """Whole columns and rows of one model's rate, through its worst misfits."""
        squares = (self._misfits[weno] ** 2).sum(axis=0)
        model, (rows, columns) = self._sampler.models[weno], self._samples
        return (
            self._lines(model, cores, moment, 0, columns, squares.sum(axis=0)),
            self._lines(model, cores, moment, 1, rows, squares.sum(axis=1)),
        )

    def _lines(
        self,
        model: Model,
        cores: np.ndarray,
        moment: Moment,
        axis: int,
        across: Sample,
        misfits: np.ndarray,
    ) -> Array:
        basis = self._bases[axis]
        # Scaled to stand for all the lines, since the threshold is for the whole matrix.
        lines, scale = across.worst(misfits, 6 + basis.shape[1] // 3)
        rows, columns = oriented(axis, slice(0, len(basis)), lines)
        (values,) = self._patch(rows, columns, moment.step).rates([model], cores, moment)
        values = self._weighted(values, columns)
        return side_by_side(
            (values.swapaxes(1, 2) if axis else values) * on_device_of(basis, scale)
        )

    def extremes(self, cores: np.ndarray, number: int, pace: Pace) -> np.ndarray:
        rows, columns = self._usual_samples(number)
        state, roots = rows.rows @ cores @ columns.rows.T, self._sampler.weighting.host_roots
        state = on_device_of(
            self._bases[0], state if roots is None else state / roots[columns.indices]
        )
        windows = Window(rows.indices), Window(columns.indices)
        return self._inputs.extremes(state, *windows, pace)
