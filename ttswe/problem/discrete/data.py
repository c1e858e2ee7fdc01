"""A case's functions on the padded grid, in the forms that the steppers read.

Each form has `at(rows, columns, t)`, which returns (fields, rows, columns) on the engine's side.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ttswe.arrays import Array, Indices, namespace, row_blocks, to_host
from ttswe.errors import InputError
from ttswe.numerics.axis import POLE, Axis
from ttswe.numerics.stencils import GAUSS, GHOSTS, total, weighted
from ttswe.problem.analysis.features import Features
from ttswe.problem.analysis.waves import Waves
from ttswe.problem.discrete.quadrature import Rule
from ttswe.problem.failures import not_finite, require_finite
from ttswe.problem.language.expressions import Term
from ttswe.tt.cross import CHECKED_LINES, cross
from ttswe.tt.stack import Stack

# function(x, y, t) in SI units, returning values in the solver's units.
Function: TypeAlias = Callable[[Any, Any, Any], Sequence[Any]]
Reader: TypeAlias = Callable[[], Sequence[Term] | None]
Coefficients: TypeAlias = Callable[[float], np.ndarray]  # of the time, in the solver's units

# The (tolerance, greatest rank) of each attempt at a low-rank form. The first asks for about a
# hundred times round-off. Data whose last digits are noise has no low rank there, so that attempt
# gives up early, and a looser one follows.
_ATTEMPTS = ((2e-14, 48), (1e-10, None))
# Limits the second attempt's rank by the size of its bases. A higher rank would exhaust memory
# before it converged.
_MAX_ENTRIES = 2**25
# Cells that are evaluated at a time. On the host a formula's temporaries should stay in the cache,
# but a GPU wants few launches.
_HOST_CELLS, _DEVICE_CELLS = 2**13, 2**19
# The lines round a narrow peak that are checked, in cells from it. They double, so that few lines
# meet the peak's flank whatever its width.
_NEAR = np.array([0, *(sign * 2**power for power in range(6) for sign in (-1, 1))])


class NoLowRankError(InputError):
    """Data that TT cannot hold."""


class Averages:
    """Any function, averaged over cells by sixth-order quadrature when asked.

    `read` gives the function's terms, if it has any. They show where its narrow features are.
    """

    def __init__(
        self,
        name: str,
        function: Function,
        axes: Sequence[Axis],
        time_unit: float,
        xp: Any,
        read: Reader = lambda: None,
    ) -> None:
        self.name, self.xp = name, xp
        self._axes, self._read = axes, read
        self.shape = axes[0].padded, axes[1].padded
        self._function, self.time_unit = function, time_unit
        self._points = [xp.asarray(axis.points(GAUSS[5][0])) for axis in axes]
        self._shares = xp.asarray(axes[1].shares().T) if axes[1].by_area else None

    def at(self, rows: Indices, columns: Indices, t: float = 0.0) -> Array:
        x, y = self._points[0][rows], self._points[1][columns]
        parts = row_blocks(len(x), len(y), _HOST_CELLS if self.xp is np else _DEVICE_CELLS)
        shares = GAUSS[5][1] if self._shares is None else list(self._shares[:, columns])
        blocks = [self._reduce(self._values(x[part], y, t), shares) for part in parts]
        return self.xp.concatenate(blocks, axis=1)

    def rules(self, rows: Indices, columns: Indices) -> list[Rule] | None:
        """Return what `at` does as sums that can be compiled, if the function could be read."""
        terms = self._read()
        return (
            [self._rule(terms, rows, columns, (GAUSS[5][1],) * 2, self._shares)] if terms else None
        )

    def _rule(
        self, terms: Sequence[Term], rows: Indices, columns: Indices, weights: Any, shares: Array
    ) -> Rule:
        x, y, (lon, lat) = self._points[0][rows], self._points[1][columns], self._axes
        rule = Rule(tuple(terms), (x, y), weights, None if shares is None else shares[:, columns])
        is_inside = isinstance(columns, slice) and columns == slice(GHOSTS, GHOSTS + lat.cells)
        if is_inside or POLE not in (lat.low, lat.high):
            return rule
        over_pole = lon.half_turn(x), (abs(y) > 90) * 1.0
        return rule._replace(points=(x, _folded(y)), over_pole=over_pole)

    def _values(self, x: Array, y: Array, t: float) -> Array:
        """Return the values at the points, as (fields, points in x, rows, points in y, columns)."""
        values = self._over_poles(x.T.reshape(-1, 1), y.T.reshape(1, -1), t)
        if self.xp is np:  # on a GPU this would wait for the device, and the time loop reports NaN
            require_finite(self.name, values, x.T.ravel(), y.T.ravel(), self._axes[1].by_area)
        return values.reshape(len(values), x.shape[1], len(x), y.shape[1], len(y))

    def _over_poles(self, x: Array, y: Array, t: float) -> Array:
        """Evaluate the function, taking a point beyond a pole half a turn round.

        Such points get a call of their own, so that `x` stays a column.
        """
        lon, lat = self._axes
        # A GPU would have to be waited for, to say whether any point is beyond a pole.
        if POLE not in (lat.low, lat.high) or (self.xp is np and np.abs(y).max() <= 90):
            return self._evaluated(x, y, t)
        opposite, folded = lon.half_turn(x), _folded(y)
        beyond, values = abs(y) > 90, self._evaluated(x, folded, t)
        if self.xp is not np:
            return np.where(beyond, self._evaluated(opposite, folded, t), values)
        values[:, :, beyond[0]] = self._evaluated(opposite, folded[:, beyond[0]], t)
        return values

    def _evaluated(self, x: Array, y: Array, t: float) -> Array:
        with np.errstate(all="ignore"), nullcontext() if self.xp is np else _on_gpu(self.name):
            fields = self._function(x, y, t * self.time_unit)
            values = self.xp.empty((len(fields), x.size, y.size))
            for index, field in enumerate(fields):
                values[index] = field
        return values

    def _reduce(self, values: Array, shares: Sequence[Any]) -> Array:
        """Return the cell averages of the points' values. `shares` weigh the points in y."""
        along_y = weighted(GAUSS[5][1], [values[:, point] for point in range(3)])
        return total(share * along_y[:, :, point] for point, share in enumerate(shares))

    @cached_property
    def _features(self) -> Features:
        return Features(self._function, self._read(), self._axes)

    def lines(self, t0: float, t1: float) -> tuple[np.ndarray, np.ndarray]:
        """Return a few interior rows and columns that cross in each feature between t0 and t1.

        They are indices on the host.
        """
        cells = self._features.crossings(t0 * self.time_unit, t1 * self.time_unit)
        return np.unique(cells[:, 0]), np.unique(cells[:, 1])

    @property
    def _fits_lattice(self) -> bool:
        return max(axis.cells for axis in self._axes) <= CHECKED_LINES

    def is_well_checked(self) -> bool:
        """Whether the lines on which `low_rank(0)` is checked meet every narrow feature."""
        return self._fits_lattice or self._features.every_peak(0.0).complete

    def _lines_near_peaks(self, t: float) -> tuple[np.ndarray, np.ndarray] | None:
        if self._fits_lattice:
            return None
        cells = self._features.every_peak(t * self.time_unit).cells
        near = GHOSTS + cells[:, :, None] + _NEAR
        rows, columns = (np.clip(near[:, k], 0, self.shape[k] - 1).ravel() for k in range(2))
        return rows, columns

    def low_rank(self, t: float) -> Stack:
        def entries(rows: Array, columns: Array) -> Array:
            values = self.at(rows, columns, t)
            if self.xp is not np and not np.isfinite(float(values.sum())):
                raise not_finite(self.name, f"t = {t * self.time_unit:g} s")
            return values

        near_peaks = self._lines_near_peaks(t)
        for tolerance, rank in _ATTEMPTS:
            result = cross(
                entries,
                self.shape,
                tolerance,
                max_rank=rank or max(64, _MAX_ENTRIES // max(self.shape) // 8),
                checked_lines=CHECKED_LINES + 2 * GHOSTS,
                also_checked=near_peaks,
                xp=self.xp,
            )
            if result.converged:
                return result.stack
        raise NoLowRankError(
            f"{self.name}: has no low rank on this grid (error {result.error:.1e} at rank "
            f"{result.stack.left.shape[1]}). Smooth it, or use a full-grid backend"
        )


def _folded(latitude: Array) -> Array:
    """Return the true latitude of a point that may lie beyond a pole."""
    return np.where(abs(latitude) > 90, np.sign(latitude) * 180 - latitude, latitude)


class FacePoints(Averages):
    """A function of one value, at the quadrature points of each cell's low face along `axis`."""

    def __init__(
        self,
        name: str,
        function: Function,
        axes: Sequence[Axis],
        axis: int,
        order: int,
        read: Reader = lambda: None,
    ) -> None:
        super().__init__(name, function, axes, 1.0, np, read)
        self._points[axis] = axes[axis].points((-0.5,))
        self._points[1 - axis] = axes[1 - axis].points(GAUSS[order][0])

    def _reduce(self, values: Array, shares: Sequence[Any]) -> Array:
        by_point = values[0].transpose(0, 2, 1, 3)
        return by_point.reshape(-1, *by_point.shape[2:])


@dataclass(frozen=True)
class Dense:
    """Values stored in full."""

    values: Array

    def at(self, rows: Indices, columns: Indices, t: float = 0.0) -> Array:
        return self.values[:, rows][:, :, columns]


@dataclass(frozen=True)
class Zonal(Dense):
    """Values (fields, 1, columns) that are the same in every row."""

    def at(self, rows: Indices, columns: Indices, t: float = 0.0) -> Array:
        line = self.values[:, :, columns]
        return line if isinstance(columns, slice) else namespace(line).ascontiguousarray(line)


@dataclass(frozen=True)
class Modulated(Dense):
    """A sum of fixed shapes, the `values`, each with a coefficient in time for each field."""

    coefficients: Coefficients  # (shapes, fields)

    def at(self, rows: Indices, columns: Indices, t: float = 0.0) -> Array:
        shapes, weights = super().at(rows, columns), self.coefficients(t)
        values = namespace(shapes).zeros((weights.shape[1], *shapes.shape[1:]))
        for shape, field in np.argwhere(weights).tolist():
            values[field] += float(weights[shape, field]) * shapes[shape]
        return values


@dataclass(frozen=True)
class Separated:
    """Fixed factors in x and y, with cores Re Σ coefficient(t)·mode."""

    left: Array
    right: Array
    modes: np.ndarray  # (modes, fields, r, s)
    coefficients: Coefficients  # (modes,)

    @classmethod
    def steady(cls, stack: Stack) -> "Separated":
        return cls(stack.left, stack.right, stack.cores[None], lambda t: np.ones(1))

    @classmethod
    def of_shapes(cls, shapes: Sequence[Stack], coefficients: Coefficients) -> "Separated":
        """Return the sum of these low-rank shapes times their coefficients, as `Modulated` is."""
        xp = namespace(shapes[0].left)
        left = xp.concatenate([shape.left for shape in shapes], axis=1)
        right = xp.concatenate([shape.right for shape in shapes], axis=1)
        blocks, row, column = np.zeros((len(shapes), left.shape[1], right.shape[1])), 0, 0
        for block, shape in zip(blocks, shapes, strict=True):
            _, height, width = shape.cores.shape
            block[row : row + height, column : column + width] = shape.cores[0]
            row, column = row + height, column + width
        modes = np.einsum("krs,fg->kfgrs", blocks, np.eye(3)).reshape(-1, 3, row, column)
        return cls(left, right, modes, lambda t: coefficients(t).ravel())

    @classmethod
    def of_waves(
        cls, fields: Sequence[Waves], axes: Sequence[Axis], time_unit: float, xp: Any
    ) -> "Separated":
        exponents = list(dict.fromkeys(key for waves in fields for key in waves)) or [(0j, 0j, 0j)]
        left, in_left = _wave_factors([key[0] for key in exponents], axes[0])
        right, in_right = _wave_factors([key[1] for key in exponents], axes[1])
        amplitudes = [[waves.get(key, 0) for waves in fields] for key in exponents]
        modes = np.einsum("mf,mr,ms->mfrs", amplitudes, in_left, in_right)
        rates = np.array([key[2] for key in exponents]) * time_unit
        return cls(xp.asarray(left), xp.asarray(right), modes, lambda t: np.exp(rates * t))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.left), len(self.right)

    def cores(self, t: float) -> np.ndarray:
        cores = self.coefficients(t) @ self.modes.reshape(len(self.modes), -1)
        return cores.real.reshape(self.modes.shape[1:]).copy()

    def low_rank(self, t: float) -> Stack:
        return Stack(self.left, self.cores(t), self.right)

    def basis(self, axis: int) -> Array:
        return self.right if axis else self.left

    def transposed(self) -> "Separated":
        return Separated(self.right, self.left, self.modes.swapaxes(2, 3), self.coefficients)

    def between(self, left: Array, right: Array) -> "Separated":
        """Return data on the host whose cores are left @ core @ right.T, for small matrices."""
        modes = to_host(left) @ self.modes @ to_host(right).T
        return Separated(np.eye(len(left)), np.eye(len(right)), modes, self.coefficients)

    def at(self, rows: Indices, columns: Indices, t: float = 0.0) -> Array:
        return self.low_rank(t).at(rows, columns)


Data: TypeAlias = Averages | Dense | Separated


def _wave_factors(exponents: Sequence[complex], axis: Axis) -> tuple[np.ndarray, np.ndarray]:
    """Return real columns that span the cell averages of each exp(αx), and its weights on them."""
    # Round-off in a phase is white noise in a basis, which TT would then try to follow.
    centres = axis.points((0.0,))[:, 0].astype(np.longdouble)
    columns: list[np.ndarray] = []
    first_column = {}
    for alpha in dict.fromkeys(complex(a.real, abs(a.imag)) for a in exponents):
        averages = np.exp(alpha * centres) * np.sinc(0.5j * alpha * axis.width / np.pi)
        first_column[alpha] = len(columns)
        columns += [averages.real, averages.imag] if alpha.imag else [averages.real]
    weights = np.zeros((len(exponents), len(columns)), complex)
    for row, a in zip(weights, exponents, strict=True):
        first = first_column[complex(a.real, abs(a.imag))]
        row[first] = 1
        if a.imag:
            row[first + 1] = 1j * np.sign(a.imag)
    return np.stack(columns, axis=1).astype(float), weights


@contextmanager
def _on_gpu(name: str) -> Iterator[None]:
    """Explain the failure of a user's function that takes NumPy's arrays but not CuPy's."""
    try:
        yield
    except (TypeError, ValueError, AttributeError, NotImplementedError) as error:
        raise InputError(
            f"{name}: failed on GPU arrays with {type(error).__name__}: {error}. Apply NumPy's "
            "functions to x and y, and move any array of your own to them with "
            "np.asarray(values, like=x); or use a numba backend"
        ) from error
