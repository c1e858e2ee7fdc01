"""Puts the schemes, the forcing and friction together as the passes of a model's rates."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ttswe.numerics import (
    friction,
    rough_bed,
    shore,
    shore_limits,
    smooth_bed,
    sphere,
    terms,
    viscosity,
)
from ttswe.numerics.model import FIELDS, Model
from ttswe.numerics.passes import Constants, Margin, Pass, Read, at_face, blend, even_margin
from ttswe.numerics.stencils import Value, total
from ttswe.numerics.terms import Cell, summed, term_rates
from ttswe.numerics.thin_water import velocity_factor

Rates = Callable[[Model, Read, Constants], list[Value]]

# The masks that say where each scheme is needed: see `Pass.zone`.
ZONES = "smooth_zone", "rough_zone", "shore_zone", "blend_zone"
SMOOTH_ZONE, ROUGH_ZONE, SHORE_ZONE, BLEND_ZONE = ZONES

MARGINS: dict[str, Margin] = {
    **smooth_bed.MARGINS,
    **shore_limits.MARGINS,
    **terms.MARGINS,
    **friction.MARGINS,
    "resolved": even_margin(1),
    **dict.fromkeys(("start", "forcing", "wind", "depth", "rates", "result"), even_margin(0)),
}
_BETWEEN_ROWS = (smooth_bed.FLUXES[1], rough_bed.FLUXES[1], shore.UNLIMITED[1])


@cache
def rate_passes(model: Model, zoned: bool = False) -> tuple[Pass, ...]:
    """Return the passes whose result is the rate of change of the state."""
    smooth = smooth_bed.flux_passes(model)
    rough = rough_bed.flux_passes(model.scheme, model.nonlinear)
    at_shore = (*shore.flux_passes(), shore_limits.FASTEST) if model.dries else ()
    schemes: list[tuple[str | None, Sequence[Pass]]] = [(None, smooth)]
    if model.bed == "rough":
        schemes = [(ROUGH_ZONE if model.dries else None, rough), (SHORE_ZONE, at_shore)]
    elif model.bed == "mixed":
        # Models that differ only in what the last pass adds share these kernels.
        unforced = model._replace(forced=False, wind=False, friction=None)
        schemes = [
            (SMOOTH_ZONE, [*smooth, _rates_pass(_smooth_rates, unforced)]),
            (ROUGH_ZONE, rough),
            (SHORE_ZONE, at_shore),
            (BLEND_ZONE, [_rates_pass(_blended_rates, unforced)]),
        ]
    passes = [
        _within(zone, step) if zoned and zone else step for zone, steps in schemes for step in steps
    ]
    passes += [*friction.friction_passes(model), Pass("result", 3, MARGINS, partial(_rates, model))]
    return tuple(map(_on_sphere, passes) if model.spherical else passes)


@cache
def _within(zone: str, step: Pass) -> Pass:
    return replace(step, zone=zone)


@cache
def _on_sphere(step: Pass) -> Pass:
    if step.output in ("edges", *smooth_bed.FLUXES, "slope"):  # they have no use for a cell's width
        return step
    between_rows = () if step.output in _BETWEEN_ROWS else _BETWEEN_ROWS
    formula = partial(sphere.with_metric, between_rows, step.formula)
    return replace(step, formula=formula, margins={**step.margins, **sphere.MARGINS})


@cache
def _rates_pass(rates: Rates, model: Model) -> Pass:
    return Pass("rates", 3, MARGINS, partial(rates, model))


def _rates(model: Model, read: Read, constants: Constants) -> list[Value]:
    cell = _cell(model, read, constants)
    added = [read("forcing", field, 0, 0) if model.forced else 0.0 for field in FIELDS]
    if model.bed == "resolved":
        within = summed(smooth_bed.cell_rates(model, read, constants), added)
        rates = smooth_bed.with_fluxes(model, within, read, constants)
    else:
        rates = (_stored_rates if model.bed == "mixed" else _rough_rates)(model, read, constants)
        # The terms' share of the mass joins the source here, so that it too leaves h ≥ 0.
        added = summed(added, [term_rates(cell)[0], 0.0, 0.0])
        rates = (
            shore_limits.with_source(cell, rates, added) if model.dries else summed(rates, added)
        )
        if model.land and not model.nonlinear:
            is_sea = read("bed", rough_bed.DEPTH, 0, 0) > 0.0
            rates = [np.where(is_sea, rate, 0.0) for rate in rates]
    if model.wind:
        rates = shore_limits.with_wind(cell, rates)
    if model.dries and (given := _forcing_values(model, read)):
        # The bounds at a shore would hide a value that is not a number.
        rates = [rates[0] + 0.0 * total(given), *rates[1:]]
    return friction.with_friction(cell, rates) if model.friction else rates


def _forcing_values(model: Model, read: Read) -> list[Value]:
    arrays = {"forcing": model.forced, "wind": model.wind, "air": model.air}
    return [read(name, field, 0, 0) for name in arrays if arrays[name] for field in FIELDS]


def _cell(model: Model, read: Read, constants: Constants) -> Cell:
    secant = read("metric", sphere.SECANT, 0, 0) if model.spherical else 1.0
    return Cell(model, read, constants, secant=secant)


def _stored_rates(model: Model, read: Read, constants: Constants) -> list[Value]:
    return [read("rates", field, 0, 0) for field in FIELDS]


def _smooth_rates(model: Model, read: Read, constants: Constants) -> list[Value]:
    _, *forces = smooth_bed.cell_rates(model, read, constants)
    return smooth_bed.with_fluxes(model, [0.0, *forces], read, constants)


def _rough_rates(model: Model, read: Read, constants: Constants) -> list[Value]:
    # With one f for the cell, rotation does no work. Nor does the turning of east and north.
    cell = _cell(model, read, constants)
    parts = [[0.0, *term_rates(cell)[1:]]]
    if model.spherical and model.nonlinear:
        u = cell.state(1) * velocity_factor(cell.thickness(), constants.still)
        tangent = read("metric", sphere.TANGENT, 0, 0)
        parts.append([0.0, *sphere.turning(tangent * u, [cell.state(1), cell.state(2)])])
    if model.viscous:
        parts.append(viscosity.viscous_rates(cell, is_smooth=False))
    return summed(*parts, rough_bed.flux_rates(model.nonlinear, read, constants))


def smooth_share(model: Model, read: Read, di: int, dj: int) -> Value:
    """Return the share of the scheme for smooth beds, on a bed that is mixed."""
    share = read("resolved", 0, di, dj)
    return share * read("open", 0, di, dj) if model.dries else share


def _blended_rates(model: Model, read: Read, constants: Constants) -> list[Value]:
    """Blend mass at the faces, which conserves it, and flow in the cell, which keeps a lake."""
    resolved = partial(smooth_share, model, read)

    def with_blended_mass(array: str, field: int, di: int, dj: int) -> Value:
        value = read(array, field, di, dj)
        if field or array not in rough_bed.FLUXES:
            return value
        axis = rough_bed.FLUXES.index(array)
        smooth = read(smooth_bed.FLUXES[axis], 0, di, dj)
        return blend(at_face(resolved, axis, di, dj), smooth, value)

    mass, *rough = _rough_rates(model, with_blended_mass, constants)
    _, *smooth = _stored_rates(model, read, constants)
    return [mass, *map(partial(blend, resolved(0, 0)), smooth, rough)]
