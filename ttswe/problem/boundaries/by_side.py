"""A case's `boundaries`, checked and sorted out by side."""

from collections.abc import Callable, Mapping
from typing import Any

from ttswe.errors import InputError
from ttswe.numerics.axis import POLE, SIDES
from ttswe.problem.boundaries.forced import Forced, forced_side
from ttswe.problem.domain import Domain, geometry_of, is_full_circle
from ttswe.problem.language.parser import Names
from ttswe.problem.series import Series
from ttswe.reading.values import choose

_KINDS = ("periodic", "wall", "open", "exact", "no-slip")  # and forced ones, given by their values
_POLES = {"south": -90.0, "north": 90.0}


def boundaries_by_side(
    given: Any, domain: Domain, read_series: Callable[..., Series]
) -> dict[str, str | Forced]:
    if not isinstance(given, Mapping):
        raise InputError("boundaries: must be a mapping such as {x: periodic, y: wall}")
    axes = dict(zip(domain, SIDES.values(), strict=True))
    names = SIDES | axes  # x and y serve on the sphere too
    implied = _implied_sides(domain)
    kinds: dict[str, str | Forced] = {}
    for key, kind in given.items():
        name = choose(key, (*names, *SIDES["x"], *SIDES["y"]), "boundaries")
        sides = names.get(name, (name,))
        # Of a cap round a pole, `lat` means the one side that there is.
        for side in [side for side in sides if side not in implied] or sides:
            if side in kinds:
                raise InputError(f"boundaries: {side} is set twice. Set an axis or its two sides")
            if side in implied and kind != implied[side]:
                cause = "is a pole" if side in _POLES else "joins up, round a full circle"
                raise InputError(
                    f"boundaries.{name}: the domain has no {side} side, since it {cause}. "
                    "Leave that boundary out, or choose a region with `lon` and `lat`"
                )
            kinds[side] = implied.get(side) or _boundary(
                kind, f"boundaries.{name}", domain, read_series
            )
    kinds |= implied
    for axis, sides in axes.items():
        for side in sides:
            if side not in kinds:
                choices = [kind for kind in _KINDS if (axis, kind) != ("lat", "periodic")]
                raise InputError(
                    f"boundaries: {side} is missing. "
                    f"Set {axis} or {side} to one of {', '.join(choices)}"
                )
        periodic = sum(kinds[side] == "periodic" for side in sides)
        if periodic and axis == "lat":
            raise InputError("boundaries: latitude cannot be periodic. Use wall or open")
        if periodic == 1:
            raise InputError(f"boundaries: {' and '.join(sides)} must both be periodic, or neither")
    return kinds


def on_every_side(kind: str, domain: Domain) -> dict[str, str]:
    """Boundaries that are all of one kind. A full circle of longitude has none to set."""
    return {axis: kind for axis in domain if axis != "lon" or not is_full_circle(domain)}


def _implied_sides(domain: Domain) -> dict[str, str]:
    if not is_full_circle(domain):
        return {}
    poles = {side: POLE for side, latitude in _POLES.items() if latitude in domain["lat"]}
    return dict.fromkeys(SIDES["x"], "periodic") | poles


def _boundary(
    given: Any, key: str, domain: Domain, read_series: Callable[..., Series]
) -> str | Forced:
    if isinstance(given, Forced):
        return given
    if isinstance(given, Mapping):
        return forced_side(given, key, Names({}, geometry_of(domain)), read_series)
    try:
        return choose(given, _KINDS, key)
    except InputError as error:
        raise InputError(
            f"{error}, or give {{eta: ...}}, {{level: ...}} or {{discharge: ...}}"
        ) from None
