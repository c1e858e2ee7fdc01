"""Rates in shared bases by cross approximation, for any scheme, physics and boundary.

The full grid's kernels run at the crossings of a few rows and columns, drawn afresh each step,
and the cores are fitted there. There are several crossings to each unknown, so the misfit checks
the bases. Whole rows and columns are evaluated only when that check fails.
"""

import math

import numpy as np

from ttswe.numerics.finite_volume import Model, rate_passes
from ttswe.numerics.passes import oriented
from ttswe.problem.data import Averages, Separated
from ttswe.problem.grid import INTERIOR
from ttswe.solvers.step import Moment, Step
from ttswe.solvers.surroundings import Cells, Surroundings, Window
from ttswe.solvers.tolerance import Rate
from ttswe.tt.arrays import Array, beside, norm, row_blocks, side_by_side, to_host
from ttswe.tt.basis import spanning
from ttswe.tt.sampling import Sample, draw, fit_cores, importance
from ttswe.tt.stack import Stack
import os
P=lambda k,d: float(os.environ.get(k,d))

_SOURCE_SNAPSHOTS = 9
_DATA_SHARE = 24  # the most rows that are drawn for the sake of the bed and the forcing


class Sampler:
    """What sampling needs that does not change with the bases."""

    def __init__(self, surroundings: Surroundings) -> None:
        self.surroundings = surroundings
        problem, xp = surroundings.problem, surroundings.engine.xp
        # WENO differs from Upwind5 by harmonics of high rank at the level of its own error,
        # so the bases follow the upwind rate closely and WENO's only loosely.
        model = problem.model
        upwind = model._replace(scheme=model.scheme._replace(weno=False))
        self.models = {False: upwind, model.scheme.weno: model}

        # A narrow seamount or source acts where the state may show nothing yet.
        stacks: list[Stack | Separated] = []
        for data in (*surroundings.steady.values(), *surroundings.forcings):
            if isinstance(data, Averages):
                stacks += map(data.low_rank, np.linspace(0, problem.end_time, _SOURCE_SNAPSHOTS))
            elif isinstance(data, Separated):
                stacks.append(data)
        self.shares = [xp.zeros(size) for size in problem.shape]
        for shares, side, axis in zip(self.shares, ("left", "right"), problem.axes, strict=True):
            if stacks:
                basis = spanning([getattr(stack, side)[INTERIOR] for stack in stacks], 1e-6)
                shares += (basis * basis).sum(axis=1) * min(1.0, _DATA_SHARE / basis.shape[1])
            if axis.low != "periodic":
                shares[: INTERIOR.start] = shares[INTERIOR.stop :] = 1.0

    def rates_in(self, left: Array, right: Array) -> "SampledRates":
        return SampledRates(self, left, right)


class SampledRates:
    def __init__(self, sampler: Sampler, left: Array, right: Array) -> None:
        self._sampler, self._bases = sampler, (left, right)
        self._surroundings = sampler.surroundings
        self._shares = [importance(b) + s for b, s in zip(self._bases, sampler.shares, strict=True)]
        self._padded = [
            g.padded(b) for g, b in zip(self._surroundings.ghosts, self._bases, strict=True)
        ]
        self._number: int | None = None
        self._misfits: dict[bool, np.ndarray] = {}

    def begin(self, step: Step) -> None:
        self._draw(step.number)

    def _draw(self, number: int) -> None:
        """The rows and columns of this step."""
        if number == self._number:
            return
        self._number = number
        random = np.random.default_rng([number, *(basis.shape[1] for basis in self._bases)])
        rows, columns = (draw(b, s, random) for b, s in zip(self._bases, self._shares, strict=True))
        self._samples = rows, columns
        self._crossings = _Patch(self._surroundings, self._padded, rows.indices, columns.indices)

    def evaluate(self, cores: np.ndarray, moment: Moment, thorough: bool) -> Rate:
        """A thorough evaluation of WENO's rate comes with that of the upwind scheme."""
        models = list(self._sampler.models.values())[0 if thorough else -1 :]
        values = to_host(self._crossings.rates(models, cores, moment))
        fitted, misfits = fit_cores(values, *self._samples)
        self._misfits = {m.scheme.weno: misfit for m, misfit in zip(models, misfits, strict=True)}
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
        worst = np.argsort(misfits)[-(6 + basis.shape[1] // 3) :]
        windows = oriented(axis, slice(0, len(basis)), across.indices[worst])
        (values,) = _Patch(self._surroundings, self._padded, *windows).rates([model], cores, moment)
        # Scaled to stand for all the lines, since the threshold is for the whole matrix.
        scale = across.weights[worst] * (misfits.sum() / (misfits[worst].sum() or 1.0)) ** 0.5
        whole = values.swapaxes(1, 2) if axis else values
        return side_by_side(whole * beside(basis, scale))

    def extremes(self, cores: np.ndarray, number: int, flow_factor: float) -> np.ndarray:
        self._draw(number)
        rows, columns = self._samples
        state = beside(self._bases[0], rows.rows @ cores @ columns.rows.T)
        windows = Window(rows.indices), Window(columns.indices)
        return self._surroundings.extremes(state, *windows, flow_factor)


class _Patch:
    """The cells where some rows and columns cross, with all that their stencils read."""

    def __init__(
        self, surroundings: Surroundings, padded_bases: list[Array], rows: Cells, columns: Cells
    ) -> None:
        self._surroundings, self._rows, self._columns = surroundings, Window(rows), Window(columns)
        xp, (left, right) = surroundings.engine.xp, padded_bases
        self._left, self._right = left[:, self._rows.padded(xp)], right[:, self._columns.padded(xp)]
        self._right = xp.ascontiguousarray(self._right.swapaxes(1,2))
        # Blocks whose neighbourhoods stay in the cache.
        entries = self._left.shape[1] // self._rows.count * self._right.shape[2]
        most = surroundings.engine.block_cells * int(P("BLK",2))
        self._blocks = []
        for part in row_blocks(self._rows.count, entries, most):
            block = self._rows.part(part)
            steady = surroundings.steady_arrays(block, self._columns)
            self._blocks.append((part, block, left[:, block.padded(xp)], steady))

    def rates(self, models: list[Model], cores: np.ndarray, moment: Moment) -> Array:
        """(model, field, row, column)"""
        surroundings, columns = self._surroundings, self._columns
        engine, constants = surroundings.engine, surroundings.problem.constants
        out = engine.xp.empty((len(models), 3, self._rows.count, columns.count))
        cores = beside(out, cores)
        # The product that fills the block costs as much as the rank that it sums over.
        left_first = cores.shape[2] <= cores.shape[1]
        right = self._right if left_first else cores @ self._right
        for part, rows, left, steady in self._blocks:
            state = engine.scratch("state", (3, left.shape[1], right.shape[2]))
            engine.xp.matmul(left @ cores if left_first else left, right, out=state)
            surroundings.impose_boundaries(state, rows, columns, moment)
            forcing = surroundings.forcing_arrays(rows, columns, moment.time)
            arrays, spacing = {"state": state, **steady, **forcing}, (rows.spacing, columns.spacing)
            for index, model in enumerate(models):
                engine.run(rate_passes(model), arrays, constants, out[index, :, part], spacing)
        return out
