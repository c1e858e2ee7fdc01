"""The polar filter for a rough bed, or for land."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ttswe.arrays import Array
from ttswe.backends.engine import Engine
from ttswe.backends.plan import Call, Phase, copying
from ttswe.numerics.axis import INTERIOR
from ttswe.numerics.limiters import clipped
from ttswe.numerics.model import FIELDS
from ttswe.numerics.passes import CARRIED, Pass, Read, even_margin, fields_of, pointwise
from ttswe.numerics.runge_kutta import RK5, Method
from ttswe.numerics.stencils import GHOSTS, Value
from ttswe.numerics.thin_water import velocity_factor
from ttswe.problem.discrete.data import Data
from ttswe.problem.discrete.problem import Problem
from ttswe.steppers.polar.rows import REACHES, Filtering, PolarFilter

_MARGINS = {
    **dict.fromkeys(("given", "depth", "solved", "is_seam"), ((1, 1), (0, 0))),
    **dict.fromkeys(("per_width", "result"), even_margin(0)),
}


class _Numbers(NamedTuple):
    step_length: Value
    still: Value


class ImplicitFilter(PolarFilter):
    """Slows the short waves along each narrow row by adding to the water's inertia.

    It adds a multiple of the squared differences across each face, as an implicit step would. That
    is of second order, stops at land, and is symmetric in the energy, which therefore cannot grow.

    Each field of each row has a system (inertia + DᵀD) w = load, where D is a weighted difference
    across the faces. Without the face that closes the circle, the seam, it is tridiagonal. Sherman
    and Morrison's formula puts the seam back.
    """

    def __init__(self, problem: Problem, engine: Engine, depth: Data) -> None:
        super().__init__(problem, engine)
        self._depth = depth

    def filtering(self, rows: np.ndarray, method: Method, samples: int | None = None) -> Filtering:
        problem, xp, cells = self._problem, self._engine.xp, self._problem.shape[0]
        # The first two have a cell more at each end, which repeats the other end.
        given, solved = (xp.empty((fields, cells + 2, len(rows))) for fields in (6, 3))
        system, swept, cut, excess = (xp.empty((n, cells, len(rows))) for n in (15, 9, 6, 3))
        per_width = 1 / (problem.widths[0] * self._cosines[rows] * REACHES[method].courant)
        arrays = {
            "given": given,
            "depth": self._depth.at(
                slice(GHOSTS - 1, GHOSTS + cells + 1), xp.asarray(INTERIOR.start + rows)
            ),
            "per_width": xp.asarray(per_width[None, None]),
            "is_seam": xp.asarray(1.0 * (np.arange(-1, cells + 1) % cells == 0)[None, :, None]),
        }
        ends = {"first": cut[:, :1], "last": cut[:, -1:], "cut": cut}
        ends |= {"first_seam": system[6:9, :1], "last_seam": system[6:9, -1:]}
        numbers = np.array(_Numbers(0.0, problem.constants.still))
        systems, excesses = _passes(problem.model.nonlinear, problem.model.dries)
        phases: list[Phase] = [
            _wrapping(given),
            [Call(systems, system, arrays, numbers)],
            [Call(_ELIMINATION, swept, {"system": system})],
            [Call(_SUBSTITUTION, cut[:, ::-1], {"swept": swept[:, ::-1]})],
            [Call(_WITH_SEAM, solved[:, 1:-1], ends)],
            _wrapping(solved),
            [Call(excesses, excess, arrays | {"solved": solved}, numbers)],
        ]
        return Filtering(given[:, 1:-1], numbers, phases, excess)


def _wrapping(array: Array) -> list[Call]:
    return [copying(array[:, :1], array[:, -2:-1]), copying(array[:, -1:], array[:, 1:2])]


class _Row(NamedTuple):
    """The water along a row, by the count of cells from the present one."""

    nonlinear: bool
    read: Read
    numbers: _Numbers

    def h(self, cell: int) -> Value:
        eta = self.read("given", 3, cell, 0) if self.nonlinear else 0.0
        return np.maximum(self.read("depth", 0, cell, 0) + eta, self.numbers.still)

    def speed(self, cell: int) -> Value:
        return abs(self.read("given", 4, cell, 0)) * velocity_factor(
            self.h(cell), self.numbers.still
        )

    @property
    def per_speed(self) -> Value:
        return self.numbers.step_length * self.read("per_width", 0, 0, 0)

    def thickness(self, face: int) -> Value:
        """Return it on a face, which has the number of the cell after it."""
        return 2.0 * self.h(face) * self.h(face - 1) / (self.h(face) + self.h(face - 1))

    def stiffness(self, face: int) -> Value:
        flow = np.minimum(self.speed(face), self.speed(face - 1)) if self.nonlinear else 0.0
        courant = self.per_speed * (np.sqrt(self.thickness(face)) + flow)
        # No wave then turns faster than the more delicate integrator allows.
        return np.maximum(courant * courant - 1.0, 0.0) * (2 * REACHES[RK5].wave) ** -2

    def weights(self, field: int, face: int) -> tuple[Value, Value]:
        """Return those of D on the cells before and after a face."""
        weight = np.sqrt(self.stiffness(face) * (self.thickness(face) if field else 1.0))
        rise = (self.h(face) - self.h(face - 1)) / (self.h(face) + self.h(face - 1))
        return (weight * (1.0 - rise), weight * (1.0 + rise)) if field == 1 else (weight, weight)


@cache
def _passes(nonlinear: bool, dries: bool) -> tuple[Pass, Pass]:
    return (
        Pass("result", 15, _MARGINS, partial(_system, nonlinear, dries), numbers=_Numbers),
        Pass("result", 3, _MARGINS, partial(_excess, nonlinear, dries), numbers=_Numbers),
    )


def _system(nonlinear: bool, dries: bool, read: Read, numbers: _Numbers) -> list[Value]:
    """Return, each for the three fields: the entry above the diagonal, the load, the seam's
    weights, the diagonal, and the entry below it.
    """
    row, equations = _Row(nonlinear, read, numbers), []
    h, (is_first, is_last) = row.h(0), (read("is_seam", 0, face, 0) for face in (0, 1))
    for field in FIELDS:
        inertia = scale = h if field else 1.0  # from velocities to the momenta
        if (
            dries and field == 1
        ):  # a bank stops the flow against it, at a rate that goes with the width
            banks = np.maximum(h - 2.0 * row.h(-1), 0.0) + np.maximum(h - 2.0 * row.h(1), 0.0)
            inertia = inertia + banks * np.maximum(row.per_speed * np.sqrt(h) - 1.0, 0.0)
        (before, own_low), (own_high, after) = (row.weights(field, face) for face in (0, 1))
        seam = is_first * own_low - is_last * own_high
        low, high = (1.0 - is_first) * own_low, (1.0 - is_last) * own_high
        load = read("given", field, 0, 0) * (1.0 if nonlinear else scale)
        equations.append(
            [-high * after, load, seam, inertia + low * low + high * high, -low * before]
        )
    return [value for part in zip(*equations, strict=True) for value in part]


def _eliminated(read: Read, _: tuple) -> list[Value]:
    """Return the first three parts of the system, after the first half of Thomas's algorithm."""
    system, before = fields_of(read, "system", 15), fields_of(read, CARRIED, 9)
    below = system[12:]
    per_pivot = [1.0 / (system[9 + f] - below[f] * before[f]) for f in FIELDS]
    loads = [(system[k] - below[k % 3] * before[k]) * per_pivot[k % 3] for k in range(3, 9)]
    return [*(system[f] * per_pivot[f] for f in FIELDS), *loads]


def _substituted(read: Read, _: tuple) -> list[Value]:
    """Return the solutions for the load and for the seam's weights, going backwards."""
    swept, after = fields_of(read, "swept", 9), fields_of(read, CARRIED, 6)
    return [swept[3 + k] - swept[k % 3] * after[k] for k in range(6)]


def _with_seam(read: Read, _: tuple) -> list[Value]:
    def across_seam(k: int) -> Value:
        first, last = (
            read(f"{end}_seam", k % 3, 0, 0) * read(end, k, 0, 0) for end in ("first", "last")
        )
        return first + last

    cut = fields_of(read, "cut", 6)
    return [cut[f] - across_seam(f) / (1.0 + across_seam(3 + f)) * cut[3 + f] for f in FIELDS]


_ELIMINATION = pointwise(9, _eliminated, scans=True)
_SUBSTITUTION = pointwise(6, _substituted, scans=True)
_WITH_SEAM = pointwise(3, _with_seam)


def _excess(nonlinear: bool, dries: bool, read: Read, numbers: _Numbers) -> list[Value]:
    row = _Row(nonlinear, read, numbers)

    def spare(cell: int) -> Value:
        """A cell has two faces in its row, so each may take just under half of its water."""
        h = read("depth", 0, cell, 0) + read("given", 5, cell, 0)
        return 0.49 * np.maximum(h - numbers.still, 0.0)

    def flux(face: int) -> Value:
        value = row.stiffness(face) * (read("solved", 0, face, 0) - read("solved", 0, face - 1, 0))
        return clipped(value, -spare(face - 1), spare(face)) if dries else value

    scale = row.h(0) if nonlinear else 1.0
    flows = [read("given", field, 0, 0) - scale * read("solved", field, 0, 0) for field in (1, 2)]
    # The excess of η is written as a flux between cells, so mass is kept to the last digit.
    return [flux(0) - flux(1), *flows]
