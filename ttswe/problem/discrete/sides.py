"""Gives each side of a problem the form that its scheme needs."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ttswe.arrays import ALL, Array
from ttswe.backends.engine import Engine
from ttswe.numerics.axis import WALLS, Edge, grid_edges
from ttswe.numerics.passes import oriented
from ttswe.numerics.stencils import GAUSS, GHOSTS
from ttswe.problem.boundaries.images import Images
from ttswe.problem.boundaries.inflow import Inflow
from ttswe.problem.boundaries.kinds import KINDS
from ttswe.problem.boundaries.side import NO_DATA, Side, SideData, Start, closure_of, fields_at
from ttswe.problem.boundaries.smooth_closure import CELLS, slope_share
from ttswe.problem.discrete.data import Function, Separated
from ttswe.problem.discrete.feeds import reader
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.discrete.quadrature import Rule
from ttswe.problem.language.expressions import T, Term, apply, variables_of
from ttswe.problem.language.symbols import ignores_time
from ttswe.tt.stack import Stack


def images_of(problem: Problem, axis: int, xp: Any) -> Images:
    ends = grid_edges(problem.axes)[2 * axis : 2 * axis + 2]
    shares = [None if _kind(problem, edge) else _wall_share(problem, edge) for edge in ends]
    return Images(problem.axes[axis], 1 + axis, closure_of("wall", problem.model), shares, xp)


def sides_of(problem: Problem, engine: Engine) -> list[Side]:
    """Return the sides that need more than `Images`: all that are not linear or have data."""
    sides = []
    for edge in grid_edges(problem.axes):
        if kind := _kind(problem, edge):
            is_open = KINDS[kind].holds is None
            numbers = 1.0 if is_open else _share(problem, edge), problem.constants.still
            data, start = _data(problem, edge, engine), _start(problem, edge)
            sides.append(Side(edge, kind, data, start, problem.model, numbers, engine.xp))
    return sides


def has_sloping_corner(problem: Problem) -> bool:
    """Return whether two sides meet that reflect waves and let slopes go on, which is stiff."""
    sloping = [
        edge.axis
        for edge in grid_edges(problem.axes)
        if _wall_share(problem, edge)
        or ((kind := _kind(problem, edge)) and KINDS[kind].holds is not None)
    ]
    return len(set(sloping)) == 2


def follows_air(problem: Problem) -> bool:
    """Return whether the air's pressure moves the water beyond an open side."""
    scaled = problem.scaled
    return bool(scaled.air()) and not ignores_time(scaled.pressure_head, *scaled.spots)


def is_uniform(problem: Problem, side: Side) -> bool:
    """Return whether the side's data are certainly the same all along it, at all times."""
    if side.kind == "open":
        return not (follows_air(problem) or np.ptp(side.given(0.0), axis=1).any())
    return side.kind in WALLS or _inflow(problem, side.edge).is_uniform


def separated_given(problem: Problem, side: Side, xp: Any) -> Separated | None:
    """Return `side.given` over a flat bed as data with fixed factors, if it is such."""
    constant, along = (np.ones((line.padded, 1)) for line in (side.edge.across, side.edge.along))
    if is_uniform(problem, side):
        modes = np.eye(3)[:, :, None, None]
        data = Separated(
            xp.asarray(constant), xp.asarray(along), modes, lambda t: side.given(t)[:, GHOSTS]
        )
    elif side.kind == "open" and not follows_air(problem):
        values = xp.asarray(side.given(0.0).T.copy())
        data = Separated.steady(Stack(xp.asarray(constant), np.eye(3)[:, None], values))
    else:
        return None
    return data.transposed() if side.edge.axis else data


def _kind(problem: Problem, edge: Edge) -> str | None:
    """Return the side's name in `KINDS`, unless `Images` or `exact` give all its ghosts."""
    if edge.kind == "forced":
        return _inflow(problem, edge).kind
    # A sloping wall is tight by itself only while its ghosts are linear in the cells. WENO's must
    # look out for bores, and those in a corner with a nonlinear side are not linear either.
    model = problem.model
    is_linear = not (
        model.scheme.weno or (problem.has_crossed_side and not model.has_linear_fluxes)
    )
    is_guarded = not is_linear and _wall_share(problem, edge)
    return edge.kind if edge.kind == "open" or is_guarded else None


def _inflow(problem: Problem, edge: Edge) -> Inflow:
    return next(inflow for inflow in problem.inflows if inflow.edge.name == edge.name)


def _wall_share(problem: Problem, edge: Edge) -> float:
    """Water leans on a wall only if something pushes it. The rough scheme has walls of its own."""
    case = problem.case
    is_pushed = problem.greatest_coriolis or case.wind_stress is not None or problem.scaled.air()
    is_sloping = edge.kind in WALLS and is_pushed and problem.model.bed == "resolved"
    return _share(problem, edge) if is_sloping else 0.0


def _share(problem: Problem, edge: Edge) -> float:
    thickness = _on_side(edge, problem.scaled.usual_thickness)
    # The rough scheme's sides may cross land, and are of first order wherever it is near.
    typical = thickness.min() if problem.model.bed == "resolved" else thickness.max()
    celerity = max(float(typical), problem.constants.still) ** 0.5
    turn = problem.greatest_coriolis * problem.widths[edge.axis] / celerity
    return slope_share(problem.model, turn, edge.across.cells)


def _on_side(edge: Edge, function: Function, seconds: float = 0.0) -> np.ndarray:
    """Return a function's mean over the side's face of each padded cell."""
    positions, weights = GAUSS[5]
    x, y = edge.places(edge.along.points(positions))
    return np.broadcast_to(function(x, y, seconds)[0], x.shape) @ np.array(weights)


def _start(problem: Problem, edge: Edge) -> Start:
    cells = oriented(edge.axis, edge.inner_cells(CELLS), ALL)
    is_smooth = problem.model.bed == "resolved"
    depths, state = (
        data.at(*cells).swapaxes(1, 1 + edge.axis)
        for data in (problem.depth(True) if is_smooth else problem.bed(), problem.initial(True))
    )
    state = state[fields_at(edge)]
    state[2][:, edge.along.ghosts_of(*WALLS)] *= -1  # that flow's image beyond a wall
    # The scheme for rough beds knows the cells' averages alone.
    on_side = _on_side(edge, problem.scaled.depth) if is_smooth else depths[0, 0]
    return Start(on_side, depths[0], state)


def _data(problem: Problem, edge: Edge, engine: Engine) -> SideData:
    if edge.kind == "forced":
        return _forced_data(problem, _inflow(problem, edge), engine)
    if edge.kind != "open" or not follows_air(problem):
        return NO_DATA
    head, first = problem.scaled.pressure_head, np.array([[1.0], [0.0], [0.0]])

    def at(t: float) -> np.ndarray:
        return first * _on_side(edge, head, t * problem.time_unit)

    terms = problem.scaled.terms(head)
    on_engine = _compiled(problem, edge, terms and [*terms, 0.0, 0.0], at, engine)
    return SideData(at, on_engine, offset=at(0.0), factor=-first)


def _forced_data(problem: Problem, inflow: Inflow, engine: Engine) -> SideData:
    data, terms = SideData(inflow.at), inflow.terms
    if inflow.kind == "level" and problem.model.nonlinear:
        data = _with_rest_level(problem, inflow)
        terms = terms and [terms[0], apply(partial(_memory, problem, inflow.edge), T), terms[2]]
    if terms and "t" not in variables_of(*terms):
        return data._replace(is_steady=True)
    if inflow.is_uniform:
        return data
    return data._replace(on_engine=_compiled(problem, inflow.edge, terms, data.at, engine))


def _with_rest_level(problem: Problem, inflow: Inflow) -> SideData:
    """Return a level's data, whose second value is the η from which its waves are measured.

    That goes over from the usual level of the initial water to the side's own first level, so that
    no steady state depends on the start.
    """

    def at(t: float) -> np.ndarray:
        values = inflow.at(t)
        values[1] = _memory(problem, inflow.edge, t * problem.time_unit)
        return values

    first = inflow.at(0.0)[0]
    offset, factor = np.zeros((3, len(first))), np.ones((3, len(first)))
    offset[1], factor[1] = first, problem.constants.level - first
    return SideData(at, offset=offset, factor=factor)


def _memory(problem: Problem, edge: Edge, seconds: float) -> float:
    """Return 1 until a wave has been across the domain and back, and 0 from twice that time on."""
    there_and_back = 2 * edge.across.length / (problem.speed_unit * problem.scaled.deep**0.5)
    return min(max(2 - seconds / there_and_back, 0.0), 1.0)


def _compiled(
    problem: Problem,
    edge: Edge,
    terms: Sequence[Term] | None,
    on_host: Callable[[float], np.ndarray],
    engine: Engine,
) -> Callable[[float], Array] | None:
    """Return a function of time that gives the terms' means over the side's faces."""
    if not terms:
        return None
    (positions, weights), xp = GAUSS[5], engine.xp
    across, along = np.array([[edge.coordinate]]), edge.along.points(positions)
    points = oriented(edge.axis, xp.asarray(across), xp.asarray(along))
    rule = Rule(tuple(terms), points, oriented(edge.axis, (1.0,), weights))
    read = reader([rule], problem.time_unit, lambda t: xp.asarray(on_host(t)), engine)
    return lambda t: read(t).reshape(3, -1)
