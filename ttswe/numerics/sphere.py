"""The sphere's geometry, which is laid over the plane's formulas. No flux knows of it.

x is longitude and y latitude, as lengths along the equator and a meridian. A state holds means by
area, so a row's cells are cos(latitude) times as wide, and so are the faces between rows. The
high-order scheme reads plain means over longitude and latitude, which run smoothly over a pole.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ttswe.numerics.equations import rotation
from ttswe.numerics.passes import Constants, Margin, Pass, Read, even_margin, numbered
from ttswe.numerics.stencils import (
    GAUSS,
    GHOSTS,
    Value,
    central_difference,
    dissipation,
    legendre_modes,
    total,
    unit_bend,
)

# The fields of the steady array "metric", which depend on the row alone.
FACE = 0  # the cosine at the row's low face
SECANT = 1  # one over its mean cosine
TANGENT = 2  # over the radius: how fast east and north turn along the row
AT_POINTS = 3  # from here on, each Gauss point's share of the area and of the tangent

REACH = 2  # rows each way, whose means by area give a plain mean
MARGINS: dict[str, Margin] = {
    "state": even_margin(GHOSTS),
    "metric": even_margin(GHOSTS),
    "means": ((0, 0), (REACH, REACH)),
    "to_plain": even_margin(0),
    "result": even_margin(0),
}


class GaussLine(NamedTuple):
    """The Gauss points of a cell that share a latitude."""

    points: list[Read]  # each gives an array's value there, wherever it is asked to look
    share: Value  # of the area
    tangent: Value  # times that share
    secant: Value


def plain_mean(own: Value, others: Sequence[Value], weights: Sequence[Value]) -> Value:
    """Return it from the means by area of cells along a meridian. A constant is kept exactly."""
    return own + total(weight * (q - own) for weight, q in zip(weights, others, strict=True))


def _plain_means(read: Read, _: tuple) -> list[Value]:
    weights = [read("to_plain", k, 0, 0) for k in range(2 * REACH)]
    lines = ([read("means", f, 0, k) for k in range(-REACH, REACH + 1)] for f in range(3))
    return [plain_mean(line.pop(REACH), line, weights) for line in lines]


PLAIN_MEANS = Pass("result", 3, MARGINS, _plain_means, numbers=numbered(0))


@cache
def damping_pass(order: int | None) -> Pass:
    """The rates from upwinding along meridians alone, at this `order`, or none at all."""

    def rates(read: Read, constants: Constants) -> list[Value]:
        if order is None:
            return [0.0] * 3
        lines = ([read("state", f, 0, k) for k in range(-GHOSTS, GHOSTS + 1)] for f in range(3))
        per_width = np.maximum(2.0 * constants.per_dx, constants.per_dy)  # as a step can bear
        return [dissipation(line, order, -per_width) for line in lines]

    return Pass("result", 3, MARGINS, rates)


def with_metric(
    between_rows: Collection[str],
    formula: Callable[[Read, Constants], Sequence[Value]],
    read: Read,
    constants: Constants,
) -> Sequence[Value]:
    """Apply `formula` to a cell of its row's width, scaling the fluxes `between_rows` to match."""
    secant = read("metric", SECANT, 0, 0)

    def scaled(array: str, field: int, di: int, dj: int) -> Value:
        value = read(array, field, di, dj)
        return value * face_share(read, dj) if array in between_rows else value

    # ε goes with the cell's area, as the scheme for rough beds takes it to.
    narrowed = constants._replace(
        per_dx=constants.per_dx * secant, epsilon_height=constants.epsilon_height / secant
    )
    return formula(scaled, narrowed)


def face_share(read: Read, face: int) -> Value:
    """Return the length of the row's low face (0) or high face (1), over the row's width."""
    return read("metric", FACE, 0, face) * read("metric", SECANT, 0, 0)


def gauss_lines(order: int, read: Read) -> Iterator[GaussLine]:
    """A mean over them is of sixth order, or of fourth for `order` 3."""
    positions, weights = GAUSS[order]

    @cache
    def modes(array: str, field: int) -> list[Value]:
        return legendre_modes(partial(read, array, field))

    @cache
    def along_row(y: float, array: str, field: int) -> tuple[Value, Value, Value]:
        mean, slope_x, slope_y, bend_x, bend_y, twist = modes(array, field)
        even = mean + unit_bend(y) * bend_y
        return (even + y * slope_y, slope_x + y * twist, bend_x) if y else (even, slope_x, bend_x)

    def value(x: float, y: float, array: str, field: int, di: int, dj: int) -> Value:
        mean, slope, bend = along_row(y, array, field)
        even = mean + unit_bend(x) * bend
        return even + x * slope if x else even

    for row, (y, weight) in enumerate(zip(positions, weights, strict=True)):
        share, tangent = (read("metric", AT_POINTS + 2 * row + k, 0, 0) for k in (0, 1))
        secant = weight * read("metric", SECANT, 0, 0) / share
        yield GaussLine([cache(partial(value, x, y)) for x in positions], share, tangent, secant)


def turning(tangent: Value, eastward_flux: Sequence[Value]) -> list[Value]:
    """The force on the two momenta, as east and north turn under their flux along the row."""
    return rotation(tangent * eastward_flux[0], tangent * eastward_flux[1])


def viscous_turning(read: Read, constants: Constants, is_smooth: bool) -> list[Value]:
    """What the Laplacian of a vector has beyond the plane's, to second order.

    At a pole it must cancel the scheme's own differences along the row, so it takes their order.
    The scheme for rough beds has the meeting of the meridians in its stresses.
    """
    tangent = read("metric", TANGENT, 0, 0)
    flow = [partial(read, "state", field) for field in (1, 2)]
    lines = [[q(k, 0) for k in range(-GHOSTS, GHOSTS + 1)] for q in flow]
    rises = [
        central_difference(line, 5, 2.0) if is_smooth else line[GHOSTS + 1] - line[GHOSTS - 1]
        for line in lines
    ]
    turned = turning(tangent * constants.per_dx, rises)
    forces = [-part - tangent * tangent * q(0, 0) for part, q in zip(turned, flow, strict=True)]
    if is_smooth:
        forces = [
            f + 12 * constants.per_dy * constants.per_dy * area_excess(q, read, constants)
            for f, q in zip(forces, flow, strict=True)
        ]
    return [constants.viscosity * force for force in forces]


def area_excess(q: Callable[[int, int], Value], read: Read, constants: Constants) -> Value:
    """A mean by area less the plain mean, to fourth order."""
    return read("metric", TANGENT, 0, 0) * (q(0, -1) - q(0, 1)) * (1 / 24 / constants.per_dy)
