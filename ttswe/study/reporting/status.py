"""The state of each run of a sweep, as text."""

from pathlib import Path

from ttswe.study.analysis.outcomes import Outcome, count_states, read_outcomes
from ttswe.study.planning.plan import DEFAULT_SWEEP_FILE, PLAN_FILE, Launch, Plan, read_plan

# What needs attention comes last, next to the prompt.
_LISTING_ORDER = ("done", "pending", "running", "failed")


def current_plan(results: Path) -> Plan:
    """The sweep last started in `results`. Before any has started, the default sweep."""
    if not (results / PLAN_FILE).exists() and Path(DEFAULT_SWEEP_FILE).exists():
        from ttswe.study.planning.sweep import read_sweep

        plan = read_sweep(Launch([DEFAULT_SWEEP_FILE])).plan
        if plan.results == results:
            return plan
    return read_plan(results)


def status_text(plan: Plan) -> str:
    outcomes = sorted(read_outcomes(plan), key=lambda each: _LISTING_ORDER.index(each.state))
    lines = [describe(outcome, plan) for outcome in outcomes]
    lines += ["", count_states(outcomes)]
    if outcomes[-1].state == "failed":
        lines.append(f"Rerun all that failed: {plan.rerun_command()}")
    return "\n".join(lines)


def describe(outcome: Outcome, plan: Plan) -> str:
    heading = f"{outcome.state:<8} {outcome.configuration.label}"
    if member := outcome.configuration.member:
        heading += f"  {member.description}"
    if outcome.state != "failed":
        detail = "; ".join(outcome.notes) if outcome.done else outcome.reason
        return f"{heading}  ({detail})" if detail else heading
    return (
        f"{heading}\n"
        f"  cause  {outcome.reason}\n"
        f"  log    {outcome.log}\n"
        f"  rerun  {plan.rerun_command(outcome.configuration)}"
    )
