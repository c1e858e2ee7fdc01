"""The finite-volume scheme as passes. Every engine and both formats run these."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from operator import add, sub
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ttswe.numerics import friction, rough_bed, shore, sphere
from ttswe.numerics.equations import (
    Water,
    both_sides,
    face_speed,
    lax_friedrichs,
    rotation,
    spared_shear,
)
from ttswe.numerics.friction import Bottom, Friction
from ttswe.numerics.passes import (
    Constants,
    Margin,
    Pass,
    Read,
    at_face,
    blend,
    even_margin,
    oriented,
)
from ttswe.numerics.reconstruction import Scheme, reconstruct
from ttswe.numerics.stencils import (
    EDGES,
    GAUSS,
    GHOSTS,
    Value,
    central_difference,
    centred,
    dissipation,
    product_average,
    second_difference,
    total,
    weighted,
)

FIELDS = range(3)
AXES = range(2)
_STENCIL = range(-GHOSTS, GHOSTS + 1)

# Which scheme a bed gets: the high-order one here, that of `rough_bed`, or each where it suits.
BedKind: TypeAlias = Literal["resolved", "mixed", "rough"]
# The arrays that say where each scheme is needed: see `Pass.zone`.
_ZONES = "smooth_zone", "rough_zone", "shore_zone", "blend_zone"
SMOOTH_ZONE, ROUGH_ZONE, SHORE_ZONE, BLEND_ZONE = _ZONES

# Faces are numbered like the cell after them.
MARGINS: dict[str, Margin] = {
    **shore.MARGINS,
    **dict.fromkeys(_ZONES, even_margin(GHOSTS)),
    **friction.MARGINS,
    **sphere.MARGINS,
    "resolved": even_margin(1),
    "start": even_margin(0),  # a state with no margin
    "forcing": even_margin(0),
    "depth": even_margin(0),
    "coriolis_field": even_margin(2),
    "slope": even_margin(2),
    "air": even_margin(2),
    "rates": even_margin(0),
    "result": even_margin(0),
    **{f"face_depth{axis}": oriented(axis, (2, 3), (2, 2)) for axis in AXES},
    **{f"flux{axis}": oriented(axis, (0, 1), (0, 0)) for axis in AXES},
}
_BETWEEN_ROWS = ("flux1", rough_bed.FLUXES[1], shore.UNLIMITED[1])


class Model(NamedTuple):
    """What decides which terms a kernel has."""

    scheme: Scheme
    nonlinear: bool = False
    varying_depth: bool = False
    varying_coriolis: bool = False
    forced: bool = False
    viscous: bool = False
    air_times_thickness: bool = (
        False  # by the air, whose force the nonlinear equations multiply by h
    )
    bed: BedKind = "resolved"
    friction: Friction | None = None
    land: bool = False  # whether a cell may be dry. The bed is then never "resolved"
    spherical: bool = False

    @property
    def dries(self) -> bool:
        """Whether the shore moves."""
        return self.land and self.nonlinear

    @property
    def has_linear_fluxes(self) -> bool:
        """Whether the flux differences are fixed stencils on the cell averages."""
        return not (self.nonlinear or self.scheme.weno or self.varying_depth or self.spherical)

    @property
    def reads_plain_means(self) -> bool:
        """On the sphere. Over a rough bed, the means by area stand in for them, to second order."""
        return self.spherical and self.bed == "resolved"


@cache
def rate_passes(model: Model, zoned: bool = False) -> tuple[Pass, ...]:
    """Passes whose result is the rate of change of the state."""
    smooth = _flux_passes(model)
    if model.nonlinear and model.varying_depth:
        smooth.append(_slope_pass(model.scheme.order, model.spherical))
    rough = rough_bed.flux_passes(model.scheme, model.nonlinear, model.viscous, model.dries)
    at_shore = shore.flux_passes(model.viscous) if model.dries else ()
    unforced = model._replace(forced=False, friction=None, land=False)
    schemes: list[tuple[str | None, Sequence[Pass]]] = [(None, smooth)]
    formula = partial(_rates, model)
    if model.bed == "rough":
        schemes = [(ROUGH_ZONE if model.dries else None, rough), (SHORE_ZONE, at_shore)]
        formula = partial(_finished, model, partial(_rough_rates, unforced))
    elif model.bed == "mixed":
        schemes = [
            (SMOOTH_ZONE, [*smooth, _rates_pass(_rates, unforced)]),
            (ROUGH_ZONE, rough),
            (SHORE_ZONE, at_shore),
            (BLEND_ZONE, [_rates_pass(_blended_rates, unforced)]),
        ]
        formula = partial(_finished, model, _stored_rates)
    passes = [
        _within(zone, step) if zoned and zone else step for zone, steps in schemes for step in steps
    ]
    if model.friction:
        bottom = Bottom(
            model.friction, model.nonlinear, model.varying_depth, model.bed == "resolved"
        )
        passes += friction.friction_passes(bottom)
        formula = partial(_braked_rates, bottom, model.reads_plain_means, formula)
    passes.append(Pass("result", 3, MARGINS, formula))
    return tuple(map(_on_sphere, passes) if model.spherical else passes)


@cache
def survey_passes(varying_depth: bool, dries: bool = False) -> tuple[Pass, ...]:
    """Passes whose result is each cell's fastest wave speed, and minus its thickness.

    That is a share of the rest depth, unless the model `dries`.
    """
    return (Pass("result", 2, MARGINS, partial(_survey, varying_depth, dries)),)


@cache
def _within(zone: str, step: Pass) -> Pass:
    return replace(step, zone=zone, margins=step.margins | {zone: MARGINS[zone]})


@cache
def _on_sphere(step: Pass) -> Pass:
    if step.output in ("edges", "flux0", "flux1", "slope"):  # they have no use for a cell's width
        return step
    between_rows = () if step.output in _BETWEEN_ROWS else _BETWEEN_ROWS
    formula = partial(sphere.with_metric, between_rows, step.formula)
    return replace(step, formula=formula, margins=step.margins | sphere.MARGINS)


def _flux_passes(model: Model) -> list[Pass]:
    if model.has_linear_fluxes:
        return []
    return [
        step
        for axis in AXES
        for step in (
            _edge_pass(model.scheme, axis),
            _flux_pass(model.scheme, model.nonlinear, model.varying_depth, model.spherical, axis),
        )
    ]


def _with_edges(scheme: Scheme, axis: int) -> dict[str, Margin]:
    """The axes take turns with one array, which spares the cache."""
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
                flux[2 - axis] = flux[2 - axis] - spared_shear(*sides, speed)
            at_points.append(flux)
        halves = [weight / 2 for weight in weights]
        return [weighted(halves, values) for values in zip(*at_points, strict=True)]

    return Pass(f"flux{axis}", 3, _with_edges(scheme, axis), fluxes)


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


@cache
def _rates_pass(rates: Callable[..., list[Value]], model: Model) -> Pass:
    return Pass("rates", 3, MARGINS, partial(rates, model))


def _stored_rates(read: Read, constants: Constants) -> list[Value]:
    return [read("rates", field, 0, 0) for field in FIELDS]


def _finished(
    model: Model, unforced: Callable[..., list[Value]], read: Read, constants: Constants
) -> list[Value]:
    """The rates with their forcing. The linear equations have none on land."""
    rates = unforced(read, constants)
    if model.forced:
        rates = shore.with_forcing(rates, read, constants) if model.dries else _forced(rates, read)
    if model.land and not model.nonlinear:
        rates = [np.where(read("bed", rough_bed.DEPTH, 0, 0) > 0.0, rate, 0.0) for rate in rates]
    return rates


def _forced(rates: Sequence[Value], read: Read) -> list[Value]:
    return [rate + read("forcing", field, 0, 0) for field, rate in enumerate(rates)]


def _rates(model: Model, read: Read, constants: Constants) -> list[Value]:
    rates = cell_terms(model, read, constants)
    for axis in AXES:
        rates = stencil_rates(model, read, constants, axis, rates)
        if not model.has_linear_fluxes:
            name, ahead = f"flux{axis}", oriented(axis, 1, 0)
            for field in FIELDS:
                outflow = read(name, field, *ahead) - read(name, field, 0, 0)
                rates[field] = rates[field] - outflow * constants.per_width(axis)
    return rates


def _rough_rates(model: Model, read: Read, constants: Constants) -> list[Value]:
    secant = read("metric", sphere.SECANT, 0, 0) if model.spherical else 1.0
    # With one f for the cell, rotation does no work. Nor does the turning of east and north.
    forces = _local_forces(model, read, constants, _product, secant)
    if model.spherical and model.nonlinear:
        eta, *flow = (read("state", field, 0, 0) for field in FIELDS)
        u = flow[0] * shore.velocity_factor(read("bed", rough_bed.DEPTH, 0, 0) + eta)
        tangent = read("metric", sphere.TANGENT, 0, 0)
        forces = _sum(forces, sphere.turning(tangent * u, flow))
    if model.spherical and model.viscous:
        forces = _sum(forces, sphere.viscous_turning(read, constants, is_smooth=False))
    return _sum([0.0, *forces], rough_bed.flux_rates(model.nonlinear, read, constants))


def _blended_rates(model: Model, read: Read, constants: Constants) -> list[Value]:
    """Mass is blended at the faces, to conserve it. Flow is blended in the cell, to keep a lake."""
    resolved = partial(read, "resolved", 0)

    def with_blended_mass(array: str, field: int, di: int, dj: int) -> Value:
        value = read(array, field, di, dj)
        if field or array not in rough_bed.FLUXES:
            return value
        axis = rough_bed.FLUXES.index(array)
        return blend(at_face(resolved, axis, di, dj), read(f"flux{axis}", 0, di, dj), value)

    mass, *rough = _rough_rates(model, with_blended_mass, constants)
    _, *smooth = _stored_rates(read, constants)
    return [mass, *map(partial(blend, resolved(0, 0)), smooth, rough)]


def _braked_rates(
    bottom: Bottom,
    is_plain: bool,
    unbraked: Callable[..., list[Value]],
    read: Read,
    constants: Constants,
) -> list[Value]:
    rates = unbraked(read, constants)
    for field in (1, 2) if is_plain else ():
        rates[field] = rates[field] - sphere.area_excess(
            partial(read, "braking", field), read, constants
        )
    return friction.with_friction(bottom, rates, read, constants)


def stencil_rates(
    model: Model, read: Read, constants: Constants, axis: int, rates: Sequence[Value]
) -> list[Value]:
    """`rates` plus the `stencil_terms`."""
    rates = list(rates)
    for stencil, coupling in stencil_terms(model, constants, axis):
        for field, source in np.argwhere(coupling).tolist():
            combine = add if coupling[field, source] > 0 else sub
            rates[field] = combine(rates[field], stencil(_line(read, source, axis)))
    return rates


def stencil_terms(
    model: Model, constants: Constants, axis: int
) -> list[tuple[Callable[[Sequence[Value]], Value], np.ndarray]]:
    """The terms along `axis` that are fixed stencils: rate[f] += coupling[f, g] · stencil(q[g]).

    Couplings are 0, 1 or -1.
    """
    per_width, order, identity = constants.per_width(axis), model.scheme.order, np.eye(3)
    terms: list[tuple[Callable[[Sequence[Value]], Value], np.ndarray]] = []
    if model.has_linear_fluxes:
        jacobian = np.array(np.broadcast_arrays(*Water(list(identity), 1.0, axis).flux()))
        terms.append((partial(central_difference, order=order, factor=per_width), -jacobian))
        terms.append((partial(dissipation, order=order, factor=per_width), -identity))
    if model.viscous:
        factor = constants.viscosity * per_width * per_width
        terms.append((partial(second_difference, factor=factor), np.diag([0.0, 1.0, 1.0])))
    return terms


def cell_terms(model: Model, read: Read, constants: Constants) -> list[Value]:
    """The rates from rotation, drag, the air, the bed's slope and forcing."""
    if model.spherical:
        forces = _forces_on_sphere(model, read, constants)
    else:
        forces = _local_forces(model, read, constants, product_average)
    if model.nonlinear and model.varying_depth:
        secant = read("metric", sphere.SECANT, 0, 0) if model.spherical else 1.0
        eta = partial(read, "state", 0)
        pushes = [product_average(partial(read, "slope", axis), eta) * secant for axis in AXES]
        forces = _sum(forces, pushes)
    return _forced([0.0, *forces], read) if model.forced else [0.0, *forces]


def _local_forces(
    model: Model, read: Read, constants: Constants, times: Callable[..., Value], secant: Value = 1.0
) -> list[Value]:
    """Rotation, drag and the air. `times` multiplies two fields, given as functions of (di, dj)."""
    flow = [partial(read, "state", field) for field in (1, 2)]
    if model.varying_coriolis:
        forces = rotation(*(times(partial(read, "coriolis_field", 0), part) for part in flow))
    else:
        forces = rotation(*(constants.coriolis * part(0, 0) for part in flow))
    forces = [force - constants.drag * part(0, 0) for force, part in zip(forces, flow, strict=True)]
    if model.air_times_thickness:
        air, thickness = (partial(read, "air", 1 + axis) for axis in AXES), _thickness(model, read)
        east, north = (times(part, thickness) if model.nonlinear else part(0, 0) for part in air)
        forces = _sum(forces, [east * secant, north])
    return forces


def _forces_on_sphere(model: Model, read: Read, constants: Constants) -> list[Value]:
    """Their means by area, with the force that keeps momentum from turning with the axes."""
    # `slope` has the pressure's share from a varying depth.
    depth = 0.0 if model.varying_depth else 1.0
    parts = []
    for point in sphere.gauss_points(model.scheme.order, read):
        q = [point.read("state", field, 0, 0) for field in FIELDS]
        per_thickness = 1.0 / _thickness(model, point.read)(0, 0) if model.nonlinear else None
        parts.append(sphere.turning(point.tangent, Water(q, depth, 0, per_thickness).flux()[1:]))
        local = _local_forces(model, point.read, constants, _product, point.secant)
        parts.append([point.share * force for force in local])
    if model.viscous:
        parts.append(sphere.viscous_turning(read, constants, is_smooth=True))
    return _sum(*parts)


def _thickness(model: Model, read: Read) -> Callable[[int, int], Value]:
    def thickness(di: int, dj: int) -> Value:
        depth = read("cell_depth", 0, di, dj) if model.varying_depth else 1.0
        return depth + read("state", 0, di, dj)

    return thickness


def _product(first: Callable[[int, int], Value], second: Callable[[int, int], Value]) -> Value:
    return first(0, 0) * second(0, 0)


def _sum(*vectors: Sequence[Value]) -> list[Value]:
    return [total(parts) for parts in zip(*vectors, strict=True)]


def cell_coupling(model: Model, constants: Constants) -> np.ndarray:
    """Constant rotation and drag as a matrix: rate[f] += coupling[f, g] · q[g]."""
    identity = np.eye(3)
    rows = cell_terms(
        model._replace(nonlinear=False, forced=False),
        lambda _, field, *at: identity[field],
        constants,
    )
    return np.array(np.broadcast_arrays(*rows))


def _survey(varying_depth: bool, dries: bool, read: Read, constants: Constants) -> list[Value]:
    q = [read("start", field, 0, 0) for field in FIELDS]
    q[1:] = [constants.flow_factor * part for part in q[1:]]
    depth = read("depth", 0, 0, 0) if varying_depth else 1.0
    thickness = depth + q[0]
    per_thickness = shore.velocity_factor(thickness) if dries else 1.0 / thickness
    speeds = (Water(q, depth, axis, per_thickness).wave_speed() for axis in AXES)
    return [np.maximum(*speeds), -thickness if dries else -thickness / abs(depth)]


def _line(read: Read, field: int, axis: int, offsets: Sequence[int] = _STENCIL) -> list[Value]:
    return [read("state", field, *oriented(axis, offset, 0)) for offset in offsets]
