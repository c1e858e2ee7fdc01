"""Which integrator a run takes, if the user leaves that to us."""

import math
from typing import Any

import numpy as np

from ttswe.arrays import ALL, norm, row_blocks
from ttswe.numerics.axis import INTERIOR
from ttswe.numerics.runge_kutta import RK5, SSP_RK3
from ttswe.numerics.stencils import GHOSTS, dissipation, shifts
from ttswe.problem.discrete.problem import Problem
from ttswe.run.bores import starts_with_a_bore
from ttswe.run.settings import Settings
from ttswe.run.tally import Tally
from ttswe.run.time_step import TimeStep
from ttswe.steppers.polar.rows import narrowest_row, row_cosines

# What SSP-RK3 may lose of a wave: this share of what upwinding does, or else of the wave in a run.
_BESIDE_UPWINDING, _UNNOTICED = 0.1, 1e-6
# What it may lose of the initial state in a run. Upwinding soon takes a sharp edge, and that must
# not excuse the loss of a broad current, which upwinding would have kept.
_MOST_LOST = 1e-3


def first_tally(problem: Problem, settings: Settings) -> Tally:
    """Return the tally of a new run, with the integrator that it then keeps."""
    tally = Tally(integrator=settings.chosen_integrator)
    if problem.model.dries or starts_with_a_bore(problem):
        prepare_for_fronts(tally, settings)
    # TT keeps RK5, whose estimate of the error it needs.
    elif _is_ours(settings) and settings.format == "full" and _three_stages_do(problem, settings):
        tally.integrator, tally.is_capped = SSP_RK3.name, True
    return tally


def prepare_for_fronts(tally: Tally, settings: Settings) -> None:
    """SSP-RK3 damps the overshoot of a bore, and keeps h ≥ 0 at a shore."""
    if _is_ours(settings):
        tally.integrator, tally.for_bores = SSP_RK3.name, True


def _is_ours(settings: Settings) -> bool:
    return settings.integrator == "auto" and settings.chosen_integrator == RK5.name


def _three_stages_do(problem: Problem, settings: Settings) -> bool:
    """Return whether a stiff term caps RK5's step at SSP-RK3's, and that is accurate enough.

    Frames cap steps too, but then writing them costs more than the stages. SSP-RK3 damps a motion
    of the frequency ω at the rate ω⁴ Δt³ / 24.
    """
    if narrowest_row(problem, SSP_RK3) > row_cosines(problem).min():  # it would filter more rows
        return False
    step, longer = (
        TimeStep(problem, settings, method, for_bores=False, is_capped=True).on_grid(1.0)
        for method in (SSP_RK3, RK5)
    )
    if step < longer:
        return False
    is_unknown = problem.is_driven or problem.has_exact_boundary
    fourth_powers, allowed = (_of_any_wave if is_unknown else _of_initial_state)(problem)
    return bool(np.all(fourth_powers * step**3 / 24 <= allowed))


def _of_any_wave(problem: Problem) -> tuple[Any, Any]:
    """Return ω⁴, and the rate of damping that is allowed, for each wave that the grid holds."""
    width, turns = min(problem.widths), np.linspace(0, np.pi, max(problem.shape) + 1)
    rate = problem.greatest_coriolis + problem.constants.drag + 1 / problem.schedule.shortest_step
    line = [np.cos(cell * turns) for cell in range(-GHOSTS, GHOSTS + 1)]
    upwinding = dissipation(line, problem.model.scheme.order) / width
    allowed = np.maximum(_BESIDE_UPWINDING * upwinding, _UNNOTICED / problem.end_time)
    return np.hypot(rate, turns / width) ** 4, allowed


def _of_initial_state(problem: Problem) -> tuple[Any, Any]:
    """Return the norm of the initial state times ω⁴, and the rate of loss that is allowed."""
    fourth_powers = np.zeros(3)  # of turning, and of the waves along each axis
    upwinding = size = 0.0
    initial, coriolis, order = problem.initial(), problem.coriolis(), problem.model.scheme.order
    for rows in row_blocks(*problem.shape):
        state = initial.at(slice(rows.start, rows.stop + 2 * GHOSTS), ALL)
        own = slice(rows.start + GHOSTS, rows.stop + GHOSTS), INTERIOR
        rate = abs(coriolis.at(*own)) + problem.constants.drag
        # The whole state counts, since a hump of water soon becomes a flow.
        norms = [norm(rate**4 * state[:, INTERIOR, INTERIOR])]
        for axis, width in enumerate(problem.widths):
            # Not the ghosts, which are not yet the scheme's.
            lines = np.moveaxis(state[:, INTERIOR, INTERIOR], 1 + axis, 0)
            norms.append(norm(np.diff(lines, 4, axis=0)) / width**4)
            upwinding = math.hypot(upwinding, norm(dissipation(shifts(lines), order, 1 / width)))
        fourth_powers = np.hypot(fourth_powers, norms)
        size = math.hypot(size, norm(state[:, INTERIOR, INTERIOR]))
    allowed = min(_BESIDE_UPWINDING * upwinding, _MOST_LOST * size / problem.end_time)
    return fourth_powers.sum(), allowed
