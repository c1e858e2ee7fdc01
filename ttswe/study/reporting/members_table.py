"""The table of members: what each run was given, and what came of it."""

from ttswe.study.analysis.convergence import Level
from ttswe.study.analysis.findings import Findings
from ttswe.study.analysis.measures import run_measures
from ttswe.study.analysis.norms import NORMS
from ttswe.study.planning.layout import gauge_names
from ttswe.study.planning.plan import Plan
from ttswe.study.reporting.tables import CONFIGURATION, NORMALISED_COLUMNS, configuration_cells
from ttswe.study.table_text import Column, Row, Table

_CAPTION = (
    "Each run with its member's values, as the case takes them. Errors are at the final time, and "
    "seconds are of stepping alone. At each gauge: the highest reading (m), and when the wave "
    "arrived (s)."
)


def members_table(findings: Findings) -> Table:
    """A run that several samples ask for has a row for each, so that rows follow the samples."""
    plan = findings.plan
    which = [Column("sample", "sample", "d"), *CONFIGURATION]
    results = _result_columns(plan)
    taken = {column.key for column in which + results}
    keys = {name: f"parameters.{name}" if name in taken else name for name in plan.varied}
    rows: list[Row] = []
    for level in findings.levels:
        configuration = level.outcome.configuration
        row = _row(level) | {keys[name]: v for name, v in plan.values(configuration).items()}
        rows += [row | {"sample": sample} for sample in configuration.samples] or [row]
    cases = {case.name: number for number, case in enumerate(plan.cases)}
    rows.sort(key=lambda row: (cases[row["case"]], row.get("sample", 0)))
    varied = [Column(key, key, ".6g") for key in keys.values()]
    return Table("Members", _CAPTION, [*which, *varied, *results], rows)


def _result_columns(plan: Plan) -> list[Column]:
    fields = dict.fromkeys(name for case in plan.cases for name in case.fields)
    firsts = {case.fields[0] for case in plan.cases}
    return [
        Column("kind", "kind", usual="whole"),
        Column("state", "state"),
        *(
            Column(
                f"{name}_{norm}", f"{name} L2", ".3e", csv_only=name not in firsts or norm != "l2"
            )
            for name in fields
            for norm in NORMS
        ),
        *(column._replace(csv_only=True) for column in NORMALISED_COLUMNS if plan.has_sphere),
        Column("reference", "against", usual="exact"),
        Column("tt_minus_full_l2", "TT − full, L2", ".3e"),
        Column("seconds", "seconds", ".3g"),
        Column("steps", "steps", "d", csv_only=True),
        Column("max_rank", "rank", "d"),
        *(
            Column(f"{measure}_{gauge}", f"{measure} at {gauge}", ".5g")
            for gauge in gauge_names(plan.configurations)
            for measure in ("peak", "arrival")
        ),
        Column("note", "note"),
    ]


def _row(level: Level) -> Row:
    outcome = level.outcome
    reference = "next grid" if level.reference_shape else "exact"
    return {
        **configuration_cells(outcome),
        **run_measures(level),
        "kind": "probe" if outcome.configuration.is_probe else "whole",
        "state": outcome.state,
        "reference": reference if level.errors else None,
        "note": "; ".join(outcome.notes),
    }
