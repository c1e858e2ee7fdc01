"""The high-order scheme, for a bed that the grid resolves."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from operator import add, sub

import numpy as np

from ttswe.numerics import sphere, viscosity
from ttswe.numerics.equations import (
    Water,
    both_sides,
    face_speed,
    lax_friedrichs,
    spared_between,
    spared_shear,
)
from ttswe.numerics.model import AXES, FIELDS, Model
from ttswe.numerics.passes import Constants, Margin, Pass, Read, even_margin, oriented
from ttswe.numerics.reconstruction import Scheme, mean_and_half_jump, reconstruct
from ttswe.numerics.stencils import (
    EDGES,
    GAUSS,
    GHOSTS,
    Value,
    central_difference,
    centred,
    dissipation,
    is_zero,
    product_average,
    total,
    weighted,
)
from ttswe.numerics.terms import Cell, summed, term_rates

Stencil = Callable[[Sequence[Value]], Value]

FLUXES = ("flux0", "flux1")  # by axis. Faces are numbered like the cell after them
MARGINS: dict[str, Margin] = {
    **sphere.MARGINS,
    "slope": even_margin(2),
    **{f"face_depth{axis}": oriented(axis, (2, 3), (2, 2)) for axis in AXES},
    **{FLUXES[axis]: oriented(axis, (0, 1), (0, 0)) for axis in AXES},
}
_STENCIL = range(-GHOSTS, GHOSTS + 1)


def flux_passes(model: Model) -> list[Pass]:
    if model.has_linear_fluxes:
        return []
    passes: list[Pass] = []
    terms = model.nonlinear, model.varying_depth, model.spherical
    for axis in AXES:
        # WENO needs both sides of a face, and a flat plane keeps the paper's flux to the letter.
        if model.scheme.weno or not (model.varying_depth or model.spherical):
            passes += _edge_pass(model.scheme, axis), _flux_pass(model.scheme, *terms, axis)
        else:
            passes += _central_passes(model.scheme, *terms, axis)
    if model.nonlinear and model.varying_depth:
        passes.append(_slope_pass(model.scheme.order, model.spherical))
    return passes


def _with_edges(scheme: Scheme, axis: int) -> dict[str, Margin]:
    """Return the margins with those of "edges", which both axes use in turn to spare the cache."""
    reach = scheme.order // 2
    return MARGINS | {"edges": oriented(axis, (1, 1), (reach, reach))}


@cache
def _edge_pass(scheme: Scheme, axis: int) -> Pass:
    """Step 1: averages along the low and the high edge of each cell, field by field."""

    def edges(read: Read, constants: Constants) -> list[Value]:
        values = []
        for field in FIELDS:
            line = _line(read, field, axis, centred(scheme.order))
            values += reconstruct(scheme, line, EDGES, constants.epsilon(field))
        return values

    return Pass("edges", 6, _with_edges(scheme, axis), edges)


@cache
def _flux_pass(
    scheme: Scheme, nonlinear: bool, varying_depth: bool, spherical: bool, axis: int
) -> Pass:
    """Step 2: point values on both sides of each face, and the face's average flux."""
    positions, weights = GAUSS[scheme.order]

    def fluxes(read: Read, constants: Constants) -> list[Value]:
        def points(cell: int, edge: int, field: int) -> list[Value]:
            line = [
                read("edges", 2 * field + edge, *oriented(axis, cell, offset))
                for offset in centred(scheme.order)
            ]
            return reconstruct(scheme, line, positions, constants.epsilon(field))

        before = zip(*(points(-1, 1, field) for field in FIELDS), strict=True)
        after = zip(*(points(0, 0, field) for field in FIELDS), strict=True)
        at_points = []
        for point, (minus, plus) in enumerate(zip(before, after, strict=True)):
            depth = read(f"face_depth{axis}", point, 0, 0) if varying_depth else 1.0
            sides = both_sides(minus, plus, depth, axis, nonlinear)
            flux = lax_friedrichs(*sides, speed := face_speed(*sides))
            if nonlinear and spherical:  # the plane keeps the paper's flux
                flux[2 - axis] = flux[2 - axis] - spared_between(*sides, speed)
            at_points.append(flux)
        halves = [weight / 2 for weight in weights]
        return [weighted(halves, values) for values in zip(*at_points, strict=True)]

    return Pass(FLUXES[axis], 3, _with_edges(scheme, axis), fluxes)


@cache
def _central_passes(
    scheme: Scheme, nonlinear: bool, varying_depth: bool, spherical: bool, axis: int
) -> tuple[Pass, Pass]:
    """The flux of the mean of a face's two sides, less its speed times half of their jump.

    For an upwind scheme that is `_flux_pass` to within the jump times Δx², at half the cost.
    """
    (positions, weights), reach = GAUSS[scheme.order], scheme.order // 2
    margins = MARGINS | {"edges": oriented(axis, (0, 1), (reach, reach))}

    def across(read: Read) -> list[tuple[Value, Value]]:
        cells = range(-reach - 1, reach + 1)
        return [mean_and_half_jump(_line(read, field, axis, cells)) for field in FIELDS]

    def fluxes(read: Read, constants: Constants) -> list[Value]:
        def points(field: int) -> list[Value]:
            line = [read("edges", field, *oriented(axis, 0, k)) for k in centred(scheme.order)]
            return reconstruct(scheme, line, positions)

        waters = []
        for point, q in enumerate(zip(*map(points, FIELDS), strict=True)):
            depth = read(f"face_depth{axis}", point, 0, 0) if varying_depth else 1.0
            waters.append(Water(q, depth, axis, 1.0 / (depth + q[0]) if nonlinear else None))
        flux = [weighted(weights, part) for part in zip(*(w.flux() for w in waters), strict=True)]
        # The middle point stands for the face, or with two points their mean.
        middle = waters[(len(waters) - 1) // 2 : len(waters) // 2 + 1]
        speed = total(water.wave_speed() for water in middle) * (1 / len(middle))
        jumps = [jump for _, jump in across(read)]
        flux = [own - speed * jump for own, jump in zip(flux, jumps, strict=True)]
        if nonlinear and spherical:
            current, along = (
                total(water.velocity(field) for water in middle) * (1 / len(middle))
                for field in (1 + axis, 2 - axis)
            )
            shear = jumps[2 - axis] - along * jumps[0]
            flux[2 - axis] = flux[2 - axis] + spared_shear(speed, current, shear)
        return flux

    means = Pass("edges", 3, margins, lambda read, _: [mean for mean, _ in across(read)])
    return means, Pass(FLUXES[axis], 3, margins, fluxes)


@cache
def _slope_pass(order: int, spherical: bool) -> Pass:
    """The bed's slopes, from the fluxes' own depths, so that the two cancel on a lake at rest.

    On the sphere they are those of the depth times the length of a face.
    """
    weights = GAUSS[order][1]

    def slopes(read: Read, constants: Constants) -> list[Value]:
        def rise(axis: int) -> Value:
            def depth(point: int, di: int, dj: int) -> Value:
                length = read("metric", sphere.FACE, di, dj) if spherical and axis else 1.0
                return length * read(f"face_depth{axis}", point, di, dj)

            ahead, points = oriented(axis, 1, 0), range(len(weights))
            return weighted(weights, [depth(k, *ahead) - depth(k, 0, 0) for k in points])

        return [rise(axis) * constants.per_width(axis) for axis in AXES]

    return Pass("slope", 2, MARGINS, slopes)


def cell_rates(model: Model, read: Read, constants: Constants) -> list[Value]:
    """Return the rates from all but the fluxes: the terms, the bed's slope and viscosity."""
    if model.zonal_coriolis:
        read = _with_zonal("coriolis_field", read)
    cell = Cell(model, read, constants, product_average)
    parts = [_on_sphere(cell) if model.spherical else term_rates(cell)]
    if model.nonlinear and model.varying_depth:
        secant = read("metric", sphere.SECANT, 0, 0) if model.spherical else 1.0
        slopes, eta = (cell.field("slope", axis) for axis in AXES), cell.field("state")
        parts.append([0.0, *(product_average(slope, eta) * secant for slope in slopes)])
    if model.viscous:
        parts.append(viscosity.viscous_rates(cell, is_smooth=True))
    return summed(*parts)


def _with_zonal(name: str, read: Read) -> Read:
    """Return a reader that gives one and the same value of this array all along x."""
    along_y = cache(lambda field, dj: read(name, field, 0, dj))
    return lambda array, field, di, dj: (
        along_y(field, dj) if array == name else read(array, field, di, dj)
    )


def _on_sphere(cell: Cell) -> list[Value]:
    """Return the terms' means by area, and the force that keeps the flow from turning with east."""
    model, parts = cell.model, []
    depth = 0.0 if model.varying_depth else 1.0  # "slope" has a varying depth's share of pressure
    for line in sphere.gauss_lines(model.scheme.order, cell.read):
        at_points = []
        for read in line.points:
            here = Cell(model, read, cell.constants, secant=line.secant)
            per_thickness = 1.0 / here.thickness() if model.nonlinear else None
            flux = Water(list(map(here.state, FIELDS)), depth, 0, per_thickness).flux()
            at_points.append([*flux[1:], *term_rates(here)])
        along, across, *rates = (
            0.0 if is_zero(values[0]) else weighted(GAUSS[model.scheme.order][1], values)
            for values in zip(*at_points, strict=True)
        )
        parts.append([0.0, *sphere.turning(line.tangent, [along, across])])
        parts.append([0.0 if is_zero(rate) else line.share * rate for rate in rates])
    return summed(*parts)


def with_fluxes(
    model: Model, rates: Sequence[Value], read: Read, constants: Constants
) -> list[Value]:
    """Return `rates` plus what flows in through the cell's faces."""
    rates = list(rates)
    for axis in AXES:
        if model.has_linear_fluxes:
            rates = with_stencils(_flux_stencils(model, constants, axis), rates, read, axis)
            continue
        for field in FIELDS:
            low, high = (read(FLUXES[axis], field, *oriented(axis, face, 0)) for face in (0, 1))
            rates[field] = rates[field] - (high - low) * constants.per_width(axis)
    return rates


def linear_stencils(
    model: Model, constants: Constants, axis: int
) -> list[tuple[Stencil, np.ndarray]]:
    """Return linear fluxes and viscosity along `axis`, as pairs for `with_stencils`."""
    stencils = _flux_stencils(model, constants, axis)
    if model.viscous:
        diffusion = partial(viscosity.diffusion, constants=constants, axis=axis)
        stencils.append((diffusion, np.diag([0.0, 1.0, 1.0])))
    return stencils


def with_stencils(
    stencils: Sequence[tuple[Stencil, np.ndarray]], rates: Sequence[Value], read: Read, axis: int
) -> list[Value]:
    """Return rate[f] + coupling[f, g] · stencil(state[g]), for couplings of 0, 1 or -1."""
    rates = list(rates)
    for stencil, coupling in stencils:
        for field, source in np.argwhere(coupling).tolist():
            combine = add if coupling[field, source] > 0 else sub
            rates[field] = combine(rates[field], stencil(_line(read, source, axis)))
    return rates


def _flux_stencils(
    model: Model, constants: Constants, axis: int
) -> list[tuple[Stencil, np.ndarray]]:
    per_width, order, identity = constants.per_width(axis), model.scheme.order, np.eye(3)
    jacobian = np.array(np.broadcast_arrays(*Water(list(identity), 1.0, axis).flux()))
    return [
        (partial(central_difference, order=order, factor=per_width), -jacobian),
        (partial(dissipation, order=order, factor=per_width), -identity),
    ]


def _line(read: Read, field: int, axis: int, offsets: Sequence[int] = _STENCIL) -> list[Value]:
    return [read("state", field, *oriented(axis, offset, 0)) for offset in offsets]
