"""How a run starts: the stepper that it takes, what it refuses, and what it warns of."""

import logging
import math
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ttswe.backends.engine import Engine
from ttswe.problem.case import notes_on
from ttswe.problem.discrete.data import NoLowRankError
from ttswe.problem.discrete.metric import near_pole_warnings
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.discrete.side_warnings import side_warnings
from ttswe.run.clock import Clock, output_times
from ttswe.run.guards import Fault, take
from ttswe.run.planning import STEP_ADVICE, array_memory, require_few_steps
from ttswe.run.room import (
    full_frame_bytes,
    require_memory,
    require_room_for_frames,
    require_room_for_readings,
)
from ttswe.run.settings import Settings
from ttswe.run.tally import Tally
from ttswe.steppers.full import FullStepper
from ttswe.steppers.low_rank.choice import tt_stepper
from ttswe.steppers.step import Step
from ttswe.steppers.stepper import State, Stepper
from ttswe.tt.cross import CHECKED_LINES
from ttswe.tt.stack import Stack

log = logging.getLogger("ttswe")

_MANY_STEPS = 10**7  # a year in steps of 3 s. More is likelier a slip in a unit than meant


class Setup(NamedTuple):
    """The parts of a run that stay the same when it changes its stepper."""

    problem: Problem
    settings: Settings
    engine: Engine
    tally: Tally
    folder: Path | None  # for the output, which is otherwise kept in memory


def first_stepper(setup: Setup, resumed: State | None) -> Stepper:
    """Return the run's first stepper, loaded with the `resumed` state or else the initial one."""
    low_rank = isinstance(resumed, Stack) if resumed else setup.settings.format == "tt"
    stepper = (_low_rank_stepper(setup) if low_rank else None) or full_stepper(setup)
    stepper.load(resumed or stepper.initial_state())
    return stepper


def full_stepper(setup: Setup) -> Stepper:
    problem, settings, engine, *_ = setup
    in_tt = "" if problem.model.land else f"the backend tt-{settings.engine}, or "
    _require_memory(setup, "full", f"Use {in_tt}a coarser grid")
    size = full_frame_bytes(problem.shape)
    arrays = _array_memory(setup, "full", on_device=False) - 2 * size  # it counts two frames
    check_frames(setup, size, arrays)
    return FullStepper(problem, engine, settings.threads)


def _low_rank_stepper(setup: Setup) -> Stepper | None:
    problem, settings, engine, tally, _ = setup
    reason = "the case has land"
    if not problem.model.land:
        _require_memory(setup, "tt", "Use a coarser grid")
        try:
            return tt_stepper(
                problem, engine, settings.method, settings.tolerance, settings.max_rank
            )
        except NoLowRankError:
            if settings.backend != "auto":
                raise
        reason = "the data has no low rank"
    log.info("switched to the full grid at the start, since %s", reason)
    tally.switched_to_full = {"step": 0, "time": 0.0}
    return None


def _array_memory(setup: Setup, form: str, on_device: bool) -> int:
    problem = setup.problem
    return array_memory(problem.case, problem.shape, form, on_device, setup.tally.integrator)


def _require_memory(setup: Setup, form: str, fix: str) -> None:
    nx, ny = setup.problem.shape
    needed = partial(_array_memory, setup, form)
    require_memory(setup.engine, needed, f"a {form} grid of {nx} × {ny}", fix)


def check_frames(setup: Setup, size: int, arrays: int = 0) -> None:
    """Refuse a run whose frames to come, of `size` bytes each, cannot fit beside its `arrays`."""
    problem, settings, _, tally, folder = setup
    stops = len(output_times(problem.case))
    if settings.max_steps:  # a probe passes only its share of them, and each takes a step
        steps = max(Clock(problem, settings, tally).grid_steps, stops)
        stops = min(stops, math.ceil(stops * settings.max_steps / steps))
    count = max(stops - tally.stops, 1) + (tally.steps == 0)
    require_room_for_frames(count, size, folder, arrays)


def check_length(setup: Setup, steps: int) -> None:
    """Refuse a run that cannot get through this many steps, and warn of one that hardly can."""
    require_few_steps(steps)
    require_room_for_readings(setup.problem.case, steps, setup.folder)
    if steps > _MANY_STEPS:
        setup.tally.warn(f"the run takes over {_MANY_STEPS:,} steps. {STEP_ADVICE}")


def warn_at_start(setup: Setup, clock: Clock, step: Step, low_rank: bool) -> None:
    problem, fixed_step = setup.problem, setup.settings.time_step != "auto"
    messages = [*notes_on(problem.case).warnings, *clock.warnings(step)]
    messages += problem.schedule.warnings_for(fixed_step=fixed_step, low_rank=low_rank)
    messages += near_pole_warnings(problem.axes[1]) + side_warnings(problem)
    if low_rank and (names := problem.sparsely_checked()):
        messages.append(
            f"the low-rank form of {', '.join(names)} was checked on {CHECKED_LINES:,} lines "
            "each way, so a feature that fits between them may be missing"
        )
    for message in messages:
        setup.tally.warn(message)


def warm_up(stepper: Stepper, step: Step, engine: Engine) -> float:
    """Compile and touch everything in a step that is thrown away, so that timing is fair.

    Returns the seconds that the step took.
    """
    start = engine.clock()
    with suppress(Fault):  # it shows again when the step counts
        take(stepper, step)
        stepper.undo()
    engine.synchronise()
    return engine.clock() - start
