"""Looks a case's functions over before there is a grid."""

import copy
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.problem.case import Case
from ttswe.problem.discrete.data import Function
from ttswe.problem.domain import is_spherical
from ttswe.problem.failures import failures_of, require_finite

# Scales come from a lattice of its own, so that they are the same on every grid.
_SURVEY_POINTS = 257


def has_land(case: Case) -> bool:
    """Return whether any ground starts dry, as far as can be seen without a grid."""
    return bool(water_at_start(case)[1].min() <= 0)


def water_at_start(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """The rest depth and the thickness, in metres."""
    lattice = *survey_lattice(case), is_spherical(case.domain)
    (depth,) = surveyed("depth", lambda x, y, t: [value_of(case.depth, x, y)], *lattice)
    thickness = depth
    if case.equations == "nonlinear":
        name, at = ("initial", ()) if case.initial else ("exact", (0.0,))
        state = partial(values_of, name, 3, getattr(case, name))
        thickness = depth + surveyed(name, lambda x, y, t: state(x, y, *at), *lattice)[0]
    can_fill = case.source is not None or {"forced", "exact"} & set(case._kinds.values())
    if thickness.max() <= 0 and not (can_fill and case.equations == "nonlinear"):
        if depth.max() > 0:
            raise InputError("initial: eta is below the bed everywhere, so there is no water")
        raise InputError(
            f"depth: is {depth.max():g} m at most, so the domain has no water. Depth is positive "
            "down: change the sign of an elevation, or for a file set `positive: up`"
        )
    return depth, thickness


def usual_level(depth: np.ndarray, thickness: np.ndarray) -> float:
    """Return the η at which the water usually stands. It moves with the datum, as the bed does."""
    is_wet = thickness > 0
    if not is_wet.any():
        return float(-depth.max())
    level = float(np.median((thickness - depth)[is_wet]))
    # A river covers its whole bed, so it is judged as if it stood level with its upper end.
    return max(level, float(thickness.min() - depth.min())) if is_wet.all() else level


def survey_lattice(case: Case) -> tuple[np.ndarray, np.ndarray]:
    x, y = (np.linspace(low, high, _SURVEY_POINTS) for low, high in case.domain.values())
    return x[:, None], y[None, :]


def surveyed(
    name: str, function: Function, x: np.ndarray, y: np.ndarray, spherical: bool, t: float = 0.0
) -> np.ndarray:
    with failures_of(name, x, y):
        values = np.array(np.broadcast_arrays(x, y, *function(x, y, t))[2:], dtype=float)
    require_finite(name, values, x.ravel(), y.ravel(), spherical)
    return values


def value_of(given: Any, *arguments: Any) -> Any:
    # Copies, since a function may change its arguments in place.
    return given(*map(copy.copy, arguments)) if callable(given) else given


def values_of(name: str, count: int, given: Any, *arguments: Any) -> Sequence[Any]:
    values = value_of(given, *arguments)
    if not hasattr(values, "__len__") or len(values) != count:
        raise InputError(f"{name}: must return {count} values, as a tuple")
    return values
