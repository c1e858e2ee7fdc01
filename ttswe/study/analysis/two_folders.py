"""What changed in error and speed between two results folders."""

import math
from dataclasses import dataclass

from ttswe.errors import InputError
from ttswe.study.analysis.convergence import Level
from ttswe.study.analysis.findings import Findings
from ttswe.study.analysis.norms import NORMS
from ttswe.study.analysis.outcomes import Outcome
from ttswe.study.planning.plan import Plan
from ttswe.study.table_text import Column, Row, Table, as_text, is_number

# A field that should stay zero holds round-off, far below the errors of the other fields.
_NOISE = 1e-6
_COLUMNS = [
    Column("run", "run"),
    Column("values", "member"),
    Column("measure", "error"),
    Column("before", "A", ".3e"),
    Column("after", "B", ".3e"),
    Column("error_ratio", "error B/A", ".3f"),
    Column("time_ratio", "time B/A", ".2f"),
    Column("accuracy", "accuracy"),
    Column("note", "note"),
]


@dataclass(frozen=True)
class Comparison:
    text: str
    got_worse: bool


def compare(before: Plan, after: Plan, threshold: float) -> Comparison:
    """Accuracy got worse if an error grew by more than `threshold`, or a result was lost."""
    old, new = _by_label(before), _by_label(after)
    shared = [label for label in old if label in new]
    if not any(old[label].outcome.done for label in shared):
        raise InputError(
            f"nothing to compare: no run that is done in {before.results} is part of the sweep "
            f"in {after.results}"
        )
    rows = [_row(label, old, new, threshold) for label in shared]
    rows.sort(key=lambda row: row["accuracy"] == "worse")
    table = Table(f"A: {before.results}\nB: {after.results}\n", "", _COLUMNS, rows)

    accuracies = [row["accuracy"] for row in rows]
    counts = [f"{accuracies.count(word)} {word}" for word in ("worse", "better", "same", "unknown")]
    lines = [as_text(table), "", f"Accuracy, to within {100 * threshold:g}%: {', '.join(counts)}."]
    if ratios := [row["time_ratio"] for row in rows if row.get("time_ratio")]:
        mean = math.exp(sum(map(math.log, ratios)) / len(ratios))
        lines.append(
            f"Stepping time for equal model time, B/A: {mean:.2f} in the geometric mean, "
            f"from {min(ratios):.2f} to {max(ratios):.2f}."
        )
    for name, runs in (("A", old), ("B", new)):
        if len(runs) > len(shared):
            lines.append(
                f"Runs only in the sweep of {name}, not compared: {len(runs) - len(shared)}."
            )
    return Comparison("\n".join(lines), "worse" in accuracies)


def _by_label(plan: Plan) -> dict[str, Level]:
    levels = sorted(Findings(plan).levels, key=lambda each: each.outcome.configuration.is_probe)
    return {level.outcome.configuration.label: level for level in levels}


def _row(label: str, old: dict[str, Level], new: dict[str, Level], threshold: float) -> Row:
    before, after = old[label], new[label]
    row: Row = {
        "run": label,
        "values": before.outcome.configuration.member.description,
        "accuracy": "" if before.outcome.configuration.is_probe else "unknown",
    }
    if not before.outcome.done:
        return row | {"note": f"in A, {before.outcome.hole}"}
    if not after.outcome.done:
        return row | {"accuracy": "worse", "note": f"in B, {after.outcome.hole}"}

    reached = [level.outcome.record["time"] for level in (before, after)]
    times = [level.outcome.seconds_to(reached[0]) for level in (before, after)]
    row["time_ratio"] = times[1] / times[0] if all(times) else None
    notes = _changes(before.outcome, after.outcome)
    if not math.isclose(*reached):
        notes.append(f"B's time is scaled ×{reached[0] / reached[1]:.3g} to A's model time")
    if before.errors and after.errors and before.reference_shape == after.reference_shape:
        row |= _largest_change(before, after, threshold)
    elif before.errors and after.errors:
        notes.append("the errors have different references")
    else:
        notes += dict.fromkeys(before.notes + after.notes)
    notes += _moved_peak(before.outcome, after.outcome, threshold)
    return row | {"note": "; ".join(notes)}


def _changes(before: Outcome, after: Outcome) -> list[str]:
    old, new = (
        vars(each.configuration.settings)
        | {"integrator": each.integrator, "hardware": each.hardware}
        for each in (before, after)
    )
    notes = [f"{key}: {old[key]} to {new[key]}" for key in old if old[key] != new[key]]
    if before.configuration.case.digest != after.configuration.case.digest:
        notes.append("the case file differs")
    return notes


def _moved_peak(before: Outcome, after: Outcome, threshold: float) -> list[str]:
    """The gauge's peak that moved most. For a real coast there is seldom an error to compare."""
    old, new = (
        {name: gauge["peak"] for name, gauge in each.record.get("gauges", {}).items()}
        for each in (before, after)
    )
    wet = [name for name in old if is_number(old[name]) and is_number(new.get(name))]
    moves = {name: abs(new[name] - old[name]) for name in wet}
    moved = [name for name in wet if moves[name] > threshold * abs(old[name])]
    if before.configuration.is_probe or not moved:
        return []
    name = max(moved, key=moves.__getitem__)
    return [f"peak at {name}: {old[name]:.4g} to {new[name]:.4g} m"]


def _largest_change(before: Level, after: Level, threshold: float) -> Row:
    """The error that grew most if any grew, and else the first field's L2 error."""
    measured = {
        f"{name} {norm}": (old, after.error(name, norm))
        for name in before.errors
        for norm in ("l2", *NORMS)
        if (old := before.error(name, norm)) is not None
        and is_number(old)
        # The maximum norm is skipped on very large grids.
        and (norm != "linf" or after.error(name, norm) is not None)
    }
    if not measured:
        return {}
    floor = max(_NOISE * max(old for old, _ in measured.values()), math.ulp(0))
    ratios = {
        key: max(new, floor) / max(old, floor) if new is not None and is_number(new) else math.inf
        for key, (old, new) in measured.items()
    }
    measure, accuracy = max(ratios, key=ratios.__getitem__), "worse"
    if ratios[measure] <= 1 + threshold:
        measure = next(iter(ratios))
        accuracy = "better" if ratios[measure] < 1 / (1 + threshold) else "same"
    old, new = measured[measure]
    return {
        "measure": measure,
        "before": old,
        "after": new,
        "error_ratio": ratios[measure],
        "accuracy": accuracy,
    }
