"""What a run that has to stop tells its user: when, why, and what would help."""

from ttswe.errors import RunError
from ttswe.numerics.runge_kutta import RK5
from ttswe.run.clock import Clock
from ttswe.run.guards import Fault
from ttswe.run.settings import Settings
from ttswe.run.tally import Tally
from ttswe.steppers.step import Step


def now(tally: Tally, seconds: float) -> str:
    return f"step {tally.steps}, t = {seconds:g} s"


def explained(
    fault: Fault, step: Step | None, settings: Settings, tally: Tally, clock: Clock
) -> RunError:
    """Return the error that says when and why the run stopped, and what would help.

    `step` is the step that failed, or None if the fault was not in a step.
    """
    fix = fault.fix or _fix(fault, step, settings, clock)
    return RunError(f"stopped at {now(tally, clock.seconds)}: {fault}. {fix}")


def _fix(fault: Fault, step: Step | None, settings: Settings, clock: Clock) -> str:
    shorter = "Use a shorter time step"
    if step and clock.is_to_blame(step):
        return shorter
    if fault.is_dry and settings.backend.startswith("tt"):
        return "TT does not wet and dry. Use the backend auto"
    if fault.is_dry and settings.integrator == RK5.name:
        return "The integrator rk5 does not wet and dry. Use the integrator auto"
    if step and clock.could_be_shorter(step):
        return shorter
    return (
        "The time step is not the cause. Check the size and the units of the initial state, "
        "the forcing and the boundary data"
    )
