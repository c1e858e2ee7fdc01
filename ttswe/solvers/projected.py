"""Rates in shared bases by projection, for linear fluxes with constant coefficients.

The stencils are applied to each basis once. A stage then costs a few tiny products on the host,
whatever the size of the grid, and what falls outside the bases is known exactly.
"""

import numpy as np

from ttswe.numerics.finite_volume import AXES, cell_terms, stencil_terms
from ttswe.numerics.stencils import GHOSTS, shifts
from ttswe.problem.data import Separated
from ttswe.problem.grid import INTERIOR
from ttswe.solvers.surroundings import Surroundings
from ttswe.tt.arrays import Array, beside, namespace, side_by_side, to_host
from ttswe.tt.basis import triangular_factor


def separated_data(surroundings: Surroundings) -> list[Separated] | None:
    """The boundary data and forcing, or None if rates cannot be had by projection."""
    model = surroundings.problem.model
    data = [*surroundings.forcings, *filter(None, [surroundings.exact])]
    separated = [part for part in data if isinstance(part, Separated)]
    fits = model.has_linear_fluxes and not model.varying_coriolis and len(separated) == len(data)
    return separated if fits else None


class ProjectedRates:
    """The bases must hold the factors of `separated_data`."""

    def __init__(self, surroundings: Surroundings, left: Array, right: Array) -> None:
        self._x, self._y = (_Direction(surroundings, axis, left, right) for axis in AXES)

    def begin(self, number: int) -> None:
        """Nothing here depends on the step."""

    def evaluate(self, cores: np.ndarray, t: float) -> tuple[np.ndarray, list[float]]:
        """The cores of the rate, and the norm of what they miss."""
        _, r, s = cores.shape
        along_x, along_y = self._x.rates(cores, t), self._y.rates(cores.transpose(0, 2, 1), t)
        outside_x, outside_y = along_x[r:], along_y[s:]
        miss = float(np.vdot(outside_x, outside_x) + np.vdot(outside_y, outside_y)) ** 0.5
        return along_x[:r].transpose(1, 0, 2) + along_y[:s].transpose(1, 2, 0), [miss]

    def missing(self, cores: np.ndarray, t: float, which: int) -> tuple[Array, Array]:
        """Columns that span what the left basis misses, and the right."""
        return self._x.missing(cores, t), self._y.missing(cores.transpose(0, 2, 1), t)


class _Direction:
    """The terms along one axis. Its cores are (field, this axis, the other axis).

    The rate is images @ (weights @ cores + Re Σ exp(γt) · boundary mode), where the images are
    each stencil applied to the basis and to the six ghost cells.
    """

    def __init__(self, surroundings: Surroundings, axis: int, left: Array, right: Array) -> None:
        problem, line = surroundings.problem, surroundings.problem.axes[axis]
        basis, other = (right, left) if axis else (left, right)
        xp, rank, width, ghosts = namespace(basis), basis.shape[1], other.shape[1], line.ghosts
        terms = stencil_terms(problem.model, problem.constants, axis)
        couplings = np.array([coupling for _, coupling in terms])

        padded = xp.zeros((line.padded, rank + 2 * GHOSTS))
        padded[INTERIOR, :rank] = basis
        padded[xp.asarray(ghosts), rank:] = xp.eye(2 * GHOSTS)
        images = xp.concatenate([stencil(shifts(padded)) for stencil, _ in terms], axis=1)
        inside = basis.T @ images
        self._outside = images - basis @ inside
        # Coordinates of the images: in the basis, then in some orthonormal basis of the rest.
        coordinates = np.concatenate([to_host(inside), triangular_factor(self._outside)])

        is_exact = line.ghosts_of("exact")[ghosts]
        copied = to_host(basis[xp.asarray(line.sources[ghosts])]) * ~is_exact[:, None]
        padding = np.tile(np.concatenate([np.eye(rank), copied]), (3, 1, 1))
        padding[1 + axis, rank:][line.ghosts_of("wall")[ghosts]] *= -1
        self._weights = np.einsum("ofg,gcr->ocfgr", couplings, padding).reshape(-1, 3, 3 * rank)
        operator = np.tensordot(coordinates, self._weights, 1)

        self._boundary = _Modes((len(self._weights), 3, width))
        self._forcing = _Modes((len(coordinates), 3, width))
        if isinstance(exact := surroundings.exact, Separated) and is_exact.any():
            own, across = (exact.right, exact.left) if axis else (exact.left, exact.right)
            modes = exact.modes.swapaxes(2, 3) if axis else exact.modes
            at_ghosts = np.zeros((rank + 2 * GHOSTS, own.shape[1]))
            at_ghosts[rank:] = to_host(own[xp.asarray(ghosts)]) * is_exact[:, None]
            values = at_ghosts @ modes @ to_host(across[INTERIOR].T @ other)
            weights = np.einsum("ofg,mgcs->mocfs", couplings, values).reshape(
                len(modes), -1, 3 * width
            )
            self._boundary.add(exact.rates, weights)
            self._forcing.add(exact.rates, coordinates @ weights)
        if axis == 0:
            operator[:rank] += _cell_operator(surroundings, rank)
            for data in surroundings.forcings:
                assert isinstance(data, Separated)
                values = np.zeros((len(data.modes), len(coordinates), 3, width), complex)
                in_left, in_right = left.T @ data.left[INTERIOR], data.right[INTERIOR].T @ right
                values[:, :rank] = (to_host(in_left) @ data.modes @ to_host(in_right)).swapaxes(
                    1, 2
                )
                self._forcing.add(data.rates, values)
        self._operator = operator.reshape(-1, 3 * rank)

    def rates(self, cores: np.ndarray, t: float) -> np.ndarray:
        """(coordinate, field, the other axis)"""
        width = cores.shape[2]
        return self._forcing.plus(
            (self._operator @ cores.reshape(-1, width)).reshape(-1, 3, width), t
        )

    def missing(self, cores: np.ndarray, t: float) -> Array:
        weights = self._boundary.plus(self._weights @ cores.reshape(-1, cores.shape[2]), t)
        return self._outside @ beside(self._outside, side_by_side(weights.swapaxes(0, 1)))


def _cell_operator(surroundings: Surroundings, rank: int) -> np.ndarray:
    """Rotation and drag, as (coordinate, field, field × coordinate)."""
    problem, identity = surroundings.problem, np.eye(3)
    unforced = problem.model._replace(forced=False)
    rows = cell_terms(unforced, lambda array, field, di, dj: identity[field], problem.constants)
    coupling = np.array(np.broadcast_arrays(*rows))
    return np.einsum("fg,cr->cfgr", coupling, np.eye(rank)).reshape(rank, 3, 3 * rank)


class _Modes:
    """Re Σ exp(rate · t) · mode"""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._rates = np.zeros(0, complex)
        self._modes = np.zeros((0, int(np.prod(shape))), complex)

    def add(self, rates: np.ndarray, modes: np.ndarray) -> None:
        self._rates = np.concatenate([self._rates, rates])
        self._modes = np.concatenate([self._modes, modes.reshape(len(rates), -1)])

    def plus(self, values: np.ndarray, t: float) -> np.ndarray:
        if len(self._rates):
            values += (np.exp(self._rates * t) @ self._modes).real.reshape(values.shape)
        return values
