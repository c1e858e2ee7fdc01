"""Rates in shared bases by projection, for linear fluxes with constant coefficients.

The stencils are applied to each basis once. A stage then costs a few tiny products on the host,
whatever the size of the grid, and what falls outside the bases is known as well.
"""

import math
from collections.abc import Callable

import numpy as np

from ttswe.arrays import Array, namespace, norm, on_device_of, side_by_side, to_host
from ttswe.numerics.axis import INTERIOR
from ttswe.numerics.model import AXES
from ttswe.numerics.smooth_bed import linear_stencils
from ttswe.numerics.stencils import GHOSTS, shifts
from ttswe.numerics.terms import as_matrix
from ttswe.problem.boundaries.side import Side
from ttswe.problem.discrete.data import Separated
from ttswe.steppers.inputs import KernelInputs
from ttswe.steppers.low_rank.tolerance import Rate
from ttswe.steppers.step import Moment

_SKETCH = 24  # random sums: n of them give a norm with a relative error of about 1/√(2n), or 14%


def separated_data(inputs: KernelInputs) -> list[Separated] | None:
    """The boundary data and forcing, or None if rates cannot be had by projection."""
    problem, boundaries = inputs.problem, inputs.boundaries
    model = problem.model
    if not model.has_linear_fluxes or model.friction or as_matrix(model, problem.constants) is None:
        return None
    data = [*inputs.forcings.values(), *filter(None, [boundaries.exact])]
    given = list(map(boundaries.separated_given, boundaries.sides))
    separated = [part for part in data + given if isinstance(part, Separated)]
    return separated if len(separated) == len(data + given) else None


def given_in_basis(inputs: KernelInputs, side: Side, basis: Array) -> Callable[[float], np.ndarray]:
    """Return `side.given` as a function whose result is in this basis along the side."""
    data = inputs.boundaries.separated_given(side)
    assert data
    data = data.transposed() if side.edge.axis else data
    projected = data.between(np.ones((1, 1)), basis.T @ data.right[INTERIOR])
    return lambda t: projected.cores(t)[:, 0]


class Projector:
    """What projection needs that does not change with the bases."""

    def __init__(self, inputs: KernelInputs) -> None:
        self.inputs, random = inputs, np.random.default_rng(0)
        # A few random sums of a vector give its norm to within a sixth or so, and unlike a Gram
        # matrix they lose no digits where large terms cancel.
        self.sketches = [
            inputs.engine.xp.asarray(random.normal(0, _SKETCH**-0.5, (_SKETCH, size)))
            for size in inputs.problem.shape
        ]

    @staticmethod
    def room(rank: int) -> int:
        """Return the width of the reserve, for this many needed directions.

        A wider basis costs little here, and a new one a lot. On `hump` at 640², half this reserve
        triples the rates that are repeated, and twice as much spares none of them.
        """
        return 7 + 2 * rank // 3

    def rates_in(self, left: Array, right: Array) -> "ProjectedRates":
        return ProjectedRates(self, left, right)


class ProjectedRates:
    """The bases must hold the factors of `separated_data`."""

    def __init__(self, projector: Projector, left: Array, right: Array) -> None:
        self._x, self._y = (_Direction(projector, axis, left, right) for axis in AXES)
        inputs = projector.inputs
        problem = inputs.problem
        self._cell_coupling = as_matrix(problem.model, problem.constants)
        self._forcings = [
            data.between(left.T @ data.left[INTERIOR], right.T @ data.right[INTERIOR])
            for data in inputs.forcings.values()
            if isinstance(data, Separated)
        ]

    def evaluate(self, cores: np.ndarray, moment: Moment) -> Rate:
        (along_x, outside_x), (along_y, outside_y) = (
            self._x.rates(cores, moment),
            self._y.rates(cores.swapaxes(1, 2), moment),
        )
        rate = (self._cell_coupling @ cores.reshape(3, -1)).reshape(cores.shape)
        rate += along_x
        rate += along_y.swapaxes(1, 2)
        for forcing in self._forcings:
            rate += forcing.cores(moment.time)
        return Rate(rate, {False: math.hypot(norm(outside_x), norm(outside_y))})

    def missing(
        self, cores: np.ndarray, moment: Moment, weno: bool, least: float
    ) -> tuple[Array, Array]:
        """Columns that span what the left basis misses, and the right, down to weight `least`."""
        return (
            self._x.missing(cores, moment, least),
            self._y.missing(cores.swapaxes(1, 2), moment, least),
        )


class _Direction:
    """The terms along one axis. Its cores are (field, this axis, the other axis).

    The rate is a combination of images: each stencil applied to the basis and to the ghost cells.
    """

    def __init__(self, projector: Projector, axis: int, left: Array, right: Array) -> None:
        inputs, sketch = projector.inputs, projector.sketches[axis]
        problem, line = inputs.problem, inputs.problem.axes[axis]
        basis, other = (right, left) if axis else (left, right)
        xp, rank, ghosts = namespace(basis), basis.shape[1], inputs.boundaries.images[axis]
        terms = linear_stencils(problem.model, problem.constants, axis)
        self._couplings = np.stack([coupling for _, coupling in terms], axis=1).reshape(-1, 3)

        padded = xp.zeros((line.padded, rank + 2 * GHOSTS))
        padded[INTERIOR, :rank] = basis
        padded[ghosts.indices, rank:] = xp.eye(2 * GHOSTS)
        self._images = xp.concatenate([stencil(shifts(padded)) for stencil, _ in terms], axis=1)
        inside = basis.T @ self._images
        # Coordinates of the images in the basis, and a sketch of the rest.
        rest = sketch @ self._images - (sketch @ basis) @ inside
        self._coordinates = to_host(inside), to_host(rest)

        interior = np.tile(np.eye(rank), (3, 1, 1))
        self._padding = np.concatenate([interior, to_host(ghosts.values(basis))], axis=1)
        self._exact, exact = None, inputs.boundaries.exact
        if isinstance(exact, Separated) and "exact" in (line.low, line.high):
            exact = exact.transposed() if axis else exact
            at_ghosts = ghosts.rows_beyond("exact", exact.left)
            self._exact = exact.between(at_ghosts, other.T @ exact.right[INTERIOR])
        # Each with its data, the basis's rows that it reads, and the images that are its ghosts.
        self._sides = [
            (
                side,
                given_in_basis(inputs, side, other),
                to_host(basis[xp.asarray(side.cells - GHOSTS)]),
                rank + to_host(ghosts.indices).searchsorted(side.edge.ghost_cells()),
            )
            for side in inputs.boundaries.sides
            if side.edge.axis == axis
        ]

    def _weights(self, cores: np.ndarray, moment: Moment) -> np.ndarray:
        """(field, image, the other axis)"""
        padded = self._padding @ cores
        if self._exact:
            padded[:, -2 * GHOSTS :] += moment.boundary(self, self._exact.cores)
        for side, given, rows, images in self._sides:
            padded[:, images] += side.linear_ghosts(rows @ cores, moment.boundary(given, given))
        return (self._couplings @ padded.reshape(3, -1)).reshape(3, -1, cores.shape[2])

    def rates(self, cores: np.ndarray, moment: Moment) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates of the rate inside the basis, and outside it."""
        weights = self._weights(cores, moment)
        return self._coordinates[0] @ weights, self._coordinates[1] @ weights

    def missing(self, cores: np.ndarray, moment: Moment, least: float) -> Array:
        weights = side_by_side(self._weights(cores, moment))
        _, sizes, mixes = np.linalg.svd(self._coordinates[1] @ weights, full_matrices=False)
        return self._images @ on_device_of(self._images, weights @ mixes[sizes > least].T)
