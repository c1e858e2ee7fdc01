"""Warnings for sides that do just what the manual says, though nobody would mean it."""

import math
from typing import NamedTuple

import numpy as np

from ttswe.numerics.axis import Edge, cosine, grid_edges
from ttswe.numerics.thin_water import FILM, velocity_factor
from ttswe.problem.boundaries.inflow import Inflow
from ttswe.problem.discrete.problem import Problem

_NOTICEABLE = 0.01  # of the initial disturbance: the least error that is worth a warning
_NEAR = 3  # lines of the survey. A crest on the side has no slope there, but has one on the next
_BALANCED = 0.9  # of a slope: what the other forces must hold, as the survey is coarse
_MATCHED = 0.25  # of the level: half of the mismatch of an `eta` that is meant as that level


class _Start(NamedTuple):
    """The initial state on the survey's lattice, in the solver's units."""

    is_wet: np.ndarray
    eta: np.ndarray
    rise: np.ndarray  # by axis, the η of a wave that would carry the flow along it
    disturbance: np.ndarray  # the height of the wave at each place
    unrest: np.ndarray  # how far from steady it is, as a height over the domain's length


def side_warnings(problem: Problem) -> list[str]:
    opened = [edge for edge in grid_edges(problem.axes) if edge.kind == "open"]
    waves = [inflow for inflow in problem.inflows if inflow.kind == "wave"]
    if not (opened or waves) or not (start := _start(problem)).is_wet.any():
        return []
    messages = [_held_wave(problem, edge, start) for edge in opened]
    messages += [_off_datum(problem, wave, start) for wave in waves]
    return [message for message in messages if message]


def _held_wave(problem: Problem, edge: Edge, start: _Start) -> str | None:
    """A jet or a river that crosses the side is steady, and a dam break is level near it."""
    unrest = _beside(edge, start.unrest)[:_NEAR].max(axis=0)
    held = np.minimum(_beside(edge, start.disturbance)[0], unrest).max()
    if held <= max(_NOTICEABLE * start.disturbance.max(), 1e-9 * problem.scaled.deep):
        return None
    # To a tenth of what is held, so that the tail of a wave does not count as a level.
    metres = held * problem.height_unit
    level = round(
        _usual(start.eta[start.is_wet]) * problem.height_unit, 1 - math.floor(math.log10(metres))
    )
    return (
        f"boundaries.{edge.name}: is open, so the water beyond it stays as it begins. That holds "
        f"{metres:.2g} m of the initial wave there for ever. For still water "
        f"beyond, write {edge.name}: {{eta: {level + 0:.8g}, {'uv'[edge.axis]}: 0}}, or move the "
        "side away from the wave"
    )


def _off_datum(problem: Problem, wave: Inflow, start: _Start) -> str | None:
    edge = wave.edge
    is_wet = _beside(edge, start.is_wet)[0]
    on_side, rise = (_beside(edge, part)[0][is_wet] for part in (start.eta, start.rise[edge.axis]))
    low, usual, high = np.quantile(start.eta[start.is_wet], (0.25, 0.5, 0.75))
    rests_off_datum = abs(usual) > max(high - low, FILM / problem.height_unit)
    if not (rests_off_datum and len(on_side) and np.median(on_side) / usual > 0.5):
        return None
    if _is_tide(wave, np.median(on_side), edge.inward * np.median(rise)):
        return None
    level = f"{np.median(on_side) * problem.height_unit:.6g}"
    return (
        f"boundaries.{edge.name}: `eta` alone is a wave that runs in over water at the datum, but "
        f"the water there starts at {level} m. To give the level of the water beyond, write "
        f"{{eta: {level}, {'uv'[edge.axis]}: 0}}, or {{level: {level}}} for that on the side itself"
    )


def _is_tide(wave: Inflow, level: float, rise: float) -> bool:
    """Return whether the given wave itself accounts for the level at which its side starts.

    So it does if it is the incoming part of that water, or starts near it and crosses the datum.
    """
    given = np.median(wave.survey()[:, 0], axis=1) / level
    incoming = 0.5 * (1.0 + rise / level)
    return bool(abs(given[0] - incoming) < _MATCHED or (given[0] > _MATCHED and given.min() < 0))


def _usual(values: np.ndarray) -> float:
    """Return the value at which they crowd most. A broad wave would move their median."""
    values, span = np.sort(values), len(values) // 8
    first = (values[span:] - values[: len(values) - span]).argmin()
    return float(values[first + span // 2])


def _beside(edge: Edge, values: np.ndarray) -> np.ndarray:
    """Return the lattice's lines, counted from the side inward."""
    return values.swapaxes(0, edge.axis)[:: edge.inward]


def _start(problem: Problem) -> _Start:
    scaled, model, constants = problem.scaled, problem.model, problem.constants
    eta, *flow = scaled.survey("initial", scaled.initial)
    (depth,), (coriolis,) = (scaled.survey(f.__name__, f) for f in (scaled.depth, scaled.coriolis))
    h = np.maximum(depth + eta * model.nonlinear, 0.0)
    is_wet, per_h = h > FILM / problem.height_unit, velocity_factor(h, constants.still)
    velocity = np.array(flow) * (per_h if model.nonlinear else 1.0)
    head = eta + sum(scaled.survey(*named)[0] for named in scaled.air().items())
    lengths = [axis.length / problem.length_unit for axis in problem.axes]
    narrowing = np.ones(eta.shape[1])
    if (lat := problem.axes[1]).by_area:
        narrowing = np.maximum(cosine(np.linspace(lat.start, lat.stop, len(narrowing))), 1e-3)

    def gradient(values: np.ndarray) -> np.ndarray:
        """It is zero beside land, whose η says nothing of the water."""
        along_x, along_y = np.gradient(np.where(is_wet, values, np.nan))
        parts = along_x / (lengths[0] * narrowing), along_y / lengths[1]
        return np.nan_to_num(np.array(parts) * (len(values) - 1))

    def size(vector: np.ndarray) -> np.ndarray:
        return np.hypot(*vector)

    def divergence(vector: np.ndarray) -> np.ndarray:
        return abs(gradient(vector[0])[0] + gradient(vector[1] * narrowing)[1] / narrowing)

    # A surface that only follows the bed is a river's, and rotation or a bend may hold up the rest.
    slope = size(gradient(head))
    if model.nonlinear:
        slope = np.minimum(slope, size(gradient(h + head - eta)))
    turning = abs(coriolis) + model.nonlinear * size(
        np.array([size(gradient(v)) for v in velocity])
    )
    holding = (turning + constants.drag) * size(velocity)
    if model.friction:
        factor = constants.friction * (np.cbrt(per_h) if model.friction.manning else 1.0)
        if model.friction.varying:
            factor = factor * scaled.survey(str(problem.case._friction), scaled.friction)[0]
        holding = holding + factor * per_h * size(velocity) ** 2
    if "wind_stress" in scaled.forcings():
        stress = size(scaled.survey("wind_stress", scaled.wind)[1:])
        holding = holding + stress * (per_h if model.nonlinear else 1.0)
    spreading = np.minimum(divergence(h * velocity), h * divergence(velocity)) * np.sqrt(per_h)
    unrest = (np.maximum(slope - holding / _BALANCED, 0.0) + spreading) * max(lengths)

    def off_usual(values: np.ndarray) -> np.ndarray:
        return (values - _usual(values[is_wet])) * is_wet if is_wet.any() else values

    waves = abs(off_usual(head)), size(np.array(list(map(off_usual, velocity)))) * np.sqrt(h)
    return _Start(is_wet, eta, velocity * np.sqrt(h), np.maximum(*waves), unrest)
