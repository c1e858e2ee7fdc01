"""The columns and rows of each table."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import replace

from ttswe.study.analysis.convergence import PASS_MARKS, SPHERE_PASS_MARKS, GridSeries, Level
from ttswe.study.analysis.findings import Findings
from ttswe.study.analysis.measures import normalised_measures
from ttswe.study.analysis.norms import NORMALISED, NORMS
from ttswe.study.analysis.outcomes import Outcome
from ttswe.study.analysis.speedups import Speedup
from ttswe.study.planning.members import DEFAULT_NAME
from ttswe.study.table_text import Column, Row, Table

_ERROR, _ORDER, _TIME = ".3e", ".2f", ".3e"
CONFIGURATION = [
    Column("case", "case", names_row=True),
    Column("member", "member", usual=DEFAULT_NAME, names_row=True),
    Column("scheme", "scheme", names_row=True),
    Column("backend", "backend", names_row=True),
    Column("nx", "nx", "d", names_row=True),
    Column("ny", "ny", "d", names_row=True),
]
_ERRORS = [
    Column("field", "field", names_row=True),
    Column("l1", "L1", _ERROR),
    Column("l2", "L2", _ERROR),
    Column("linf", "L∞", _ERROR),
    Column("order", "L2 order", _ORDER),
]
NORMALISED_COLUMNS = [
    Column(f"normalised_{name}_{norm}", f"{name} {norm.replace('inf', '∞')}", _ERROR)
    for name in NORMALISED
    for norm in NORMS
]
_JUDGEMENT = [
    Column("formal_order", "formal", "d"),
    Column("verdict", "verdict"),
    Column("reference", "against", usual="exact"),
    Column("tt_minus_full_l2", "TT − full, L2", _ERROR),
]
# Programs may count columns, so new ones go after the note. People see the note last.
_NOTE = Column("note", "note")
_INTEGRATOR = Column("integrator", "integrator", csv_only=True)
_BED_SCHEME = Column("bed_scheme", "bed scheme", csv_only=True)
# Steps differ in length between runs, so this is not set before people to compare.
_PER_STEP = Column("seconds_per_step", "s/step", _TIME, csv_only=True)


def all_tables(findings: Findings) -> dict[str, Table]:
    tables = {
        "orders": orders_table(findings.series),
        "convergence": convergence_table(findings.series),
        "speedup": speedup_table(findings.speedups),
        "runs": runs_table(findings.outcomes),
    }
    if findings.plan.has_members:
        return tables
    return {name: table.without("member") for name, table in tables.items()}


def configuration_cells(outcome: Outcome) -> Row:
    each = outcome.configuration
    return {
        "case": each.case.name,
        "member": each.member.name,
        "scheme": each.settings.scheme,
        "backend": each.settings.backend,
        "nx": each.shape[0],
        "ny": each.shape[1],
        "integrator": outcome.integrator,
        "bed_scheme": outcome.bed_scheme,
    }


def orders_table(every_series: list[GridSeries]) -> Table:
    marks = ", and ".join(
        " and ".join(f"{mark} for order {order}" for order, mark in by_order.items()) + where
        for spherical, by_order, where in (
            (False, PASS_MARKS, ""),
            (True, SPHERE_PASS_MARKS, " on the sphere"),
        )
        if spherical in ({each.case.spherical for each in every_series} or {False})
    )
    table = Table(
        "Observed orders on the finest grids",
        "Errors of the first field, in SI units. To pass, the L2 order between the two finest "
        f"grids must reach {marks}.",
        [*CONFIGURATION, *_ERRORS, *_JUDGEMENT, _NOTE, _INTEGRATOR],
        [_error_row(each, each.judged_level, each.case.fields[0]) for each in every_series],
    )
    shown = [each.key for each in NORMALISED_COLUMNS[:3]]
    return _with_bed_schemes(_with_normalised(table, every_series, shown), every_series)


def _with_bed_schemes(table: Table, every_series: list[GridSeries]) -> Table:
    caption = (
        " A run chooses its bed scheme by how well its grid resolves the bed. An order across a "
        "change of that scheme compares two methods, and is not judged."
    ) * any(each.scheme_changes for each in every_series)
    return replace(table, caption=table.caption + caption, columns=[*table.columns, _BED_SCHEME])


def _with_normalised(table: Table, every_series: list[GridSeries], shown: Container[str]) -> Table:
    if not any(each.case.spherical for each in every_series):
        return table
    columns = [each._replace(csv_only=each.key not in shown) for each in NORMALISED_COLUMNS]
    caption = (
        " The columns l1, l2 and l∞ are the errors of Williamson et al. (1992): of the thickness "
        "or the velocity, by area, over the same norm of the true field."
    )
    return replace(table, caption=table.caption + caption, columns=table.columns + columns)


def convergence_table(every_series: list[GridSeries]) -> Table:
    other_orders = [
        Column("order_l1", "L1 order", _ORDER),
        Column("order_linf", "L∞ order", _ORDER),
    ]
    table = Table(
        "Convergence",
        "Errors of cell averages at the final time, in SI units, against the exact solution or "
        "else the next finer grid. Each order is taken from the grid before.",
        [*CONFIGURATION, *_ERRORS, *other_orders, *_JUDGEMENT, _NOTE, _INTEGRATOR],
        [
            _error_row(series, level, name)
            for series in every_series
            for name in series.case.fields
            for level in series.levels
        ],
    )
    shown = [each.key for each in NORMALISED_COLUMNS]
    return _with_bed_schemes(_with_normalised(table, every_series, shown), every_series)


def _error_row(series: GridSeries, level: Level, name: str) -> Row:
    notes = level.outcome.remarks + (level.notes if level.outcome.done else [])
    verdict, cautions = "", level.mixtures
    if level is series.judged_level and name == series.case.fields[0]:
        verdict, reason = series.verdict()
        notes = ([reason] if reason else []) + _remarks_by_grid(series.deciding_levels)
        cautions = cautions + series.scheme_changes
    for caution in cautions:
        if not any(caution in note for note in notes):  # the verdict's reason may hold it
            notes.append(caution)
    return {
        **configuration_cells(level.outcome),
        "field": name,
        **{norm: level.error(name, norm) for norm in NORMS},
        **(
            normalised_measures(level)
            if series.case.spherical and name == series.case.fields[0]
            else {}
        ),
        "order": level.order(name),
        "order_l1": level.order(name, "l1"),
        "order_linf": level.order(name, "linf"),
        "formal_order": series.formal_order,
        "verdict": verdict,
        "reference": series.reference,
        "tt_minus_full_l2": level.from_full.get(name, {}).get("l2"),
        "note": "; ".join(notes),
    }


def _remarks_by_grid(levels: list[Level]) -> list[str]:
    """An order rests on several grids, and so on whatever limited any of them."""
    grids = defaultdict(list)
    for outcome in (level.outcome for level in levels if level.outcome.done):
        for remark in outcome.remarks:
            grids[remark].append(outcome.configuration.settings.grid)
    return [f"{remark} on grid {', '.join(where)}" for remark, where in grids.items()]


def speedup_table(speedups: list[Speedup], title: str = "Speed-up") -> Table:
    columns = [
        Column("baseline", "baseline", names_row=True),
        Column("source", "from", names_row=True),
        Column("speedup", "speed-up", ".2f"),
        _PER_STEP,
        _PER_STEP._replace(key="baseline_seconds_per_step"),
        Column("steps", "steps", "d"),
        Column("baseline_steps", "baseline steps", "d"),
        _NOTE,
        Column("scaled_seconds", "seconds", _TIME),
        Column("baseline_scaled_seconds", "baseline seconds", _TIME),
        Column("scaling", "scaling"),
        _INTEGRATOR,
        _INTEGRATOR._replace(key="baseline_integrator"),
    ]
    rows = [
        {
            **configuration_cells(each.run),
            "baseline": each.baseline.configuration.settings.backend,
            "source": each.source,
            "speedup": each.ratio,
            **{key: each.run.record.get(key) for key in ("seconds_per_step", "steps")},
            "baseline_seconds_per_step": each.baseline.record.get("seconds_per_step"),
            "baseline_steps": each.baseline.record.get("steps"),
            "note": "; ".join(each.notes),
            "scaled_seconds": each.seconds(each.run),
            "baseline_scaled_seconds": each.seconds(each.baseline),
            "scaling": each.scaling,
            "baseline_integrator": each.baseline.integrator,
        }
        for each in speedups
    ]
    caption = (
        "The baseline's stepping time over the backend's, for the whole run. A probe that "
        "stopped early has its seconds scaled by model time, by the factor shown. Below 1, the "
        "baseline is faster."
    )
    return Table(title, caption, [*CONFIGURATION, *columns], rows)


def runs_table(outcomes: list[Outcome]) -> Table:
    recorded = [
        Column("steps", "steps", "d"),
        Column("seconds", "seconds", _TIME),
        _PER_STEP,
        Column("max_rank", "rank", "d"),
        Column("mass_drift", "mass drift", ".1e"),
        Column("peak_memory_bytes", "peak bytes", ".2e"),
        Column("peak_device_memory_bytes", "peak GPU bytes", ".2e"),
    ]
    work = [
        _INTEGRATOR._replace(csv_only=False),
        Column("rate_evaluations", "rate evaluations", "d", csv_only=True),
        Column("time", "model time", _TIME),
    ]
    rows = []
    for outcome in outcomes:
        row = configuration_cells(outcome) | {
            "kind": "probe" if outcome.configuration.is_probe else "whole",
            "state": outcome.state,
            **{column.key: outcome.record.get(column.key) for column in recorded + work},
            "note": "; ".join(outcome.notes),
        }
        if outcome.done:
            row |= {"threads": outcome.threads, "hardware": outcome.hardware}
        rows.append(row)
    columns = [
        *CONFIGURATION,
        Column("kind", "kind", names_row=True),
        Column("state", "state"),
        *recorded,
        Column("threads", "threads", "d"),
        Column("hardware", "hardware"),
        _NOTE,
        *work,
        _BED_SCHEME,
    ]
    return Table("Runs", "Every run of the sweep. Seconds are of stepping alone.", columns, rows)
