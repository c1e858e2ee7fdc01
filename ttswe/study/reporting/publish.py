"""Brings a sweep's tables, figures and report up to date, and gives the text that closes it."""

import hashlib
import sys
from dataclasses import replace
from pathlib import Path

from ttswe import __version__
from ttswe.errors import RunError
from ttswe.files import write_text
from ttswe.results.record import RESULT, SOLUTION
from ttswe.study.analysis.findings import Findings
from ttswe.study.analysis.speedups import on_finest_grids
from ttswe.study.planning import layout
from ttswe.study.planning.plan import Plan
from ttswe.study.reporting.members_table import members_table
from ttswe.study.reporting.status import describe
from ttswe.study.reporting.tables import all_tables, speedup_table
from ttswe.study.table_text import Table, as_csv, as_latex, as_markdown, as_text

_WRITERS = {".csv": as_csv, ".md": as_markdown, ".tex": as_latex}
_MOST_ROWS = 60
_MOST_MEMBER_ROWS = 12
_MOST_COLUMNS = 12
_MOST_HOLES = 5
_MOST_HEADLINES = 3
# The fingerprint of what the files were last made from, then the tables and the verdict.
_MEMO_FILE = ".summary"


def summarise(plan: Plan, brief: bool = False) -> str:
    """Rewrites nothing if no run has changed since the last time. `brief` gives no tables."""
    findings = Findings(plan)
    memo = plan.results / _MEMO_FILE
    files = [
        *layout.table_files(plan),
        *layout.figure_files(plan),
        layout.report_file(plan.results),
        memo,
    ]
    try:
        fingerprint = _fingerprint(findings)
        remembered = memo.read_text("utf-8", "replace") if all(map(Path.exists, files)) else ""
        if not remembered.startswith(fingerprint):
            memo.unlink(missing_ok=True)
            if not brief:
                print(
                    "Bringing the tables, the figures and the report up to date.", file=sys.stderr
                )
            remembered = fingerprint + _write_files(findings)
            write_text(memo, remembered)
    except OSError as error:
        raise RunError(f"the tables and the report cannot be written: {error}", "output") from error
    text = remembered.removeprefix(fingerprint)
    if brief:
        report = f"Report: {layout.report_file(plan.results)}"
        return "\n".join([text.rpartition("\n\n")[2], *_first_failure(findings), report])
    return "\n\n".join([text, *_holes(findings), _places(plan)])


def _fingerprint(findings: Findings) -> str:
    plan = findings.plan
    digest = hashlib.sha256(repr((__version__, plan.launch.files, plan.varied)).encode())
    for outcome in findings.outcomes:
        if outcome.done:
            files = [outcome.folder / name for name in (RESULT, SOLUTION)]
            state: object = [file.stat().st_mtime_ns for file in files if file.exists()]
        else:
            state = outcome.hole, plan.rerun_command(outcome.configuration)
        digest.update(repr((outcome.configuration, state)).encode())
    return digest.hexdigest() + "\n"


def _write_files(findings: Findings) -> str:
    # Matplotlib is slow to import, and a sweep that is up to date does without it.
    from ttswe.study.drawing.sweep_figures import write_figures
    from ttswe.study.reporting.page import write_report

    tables = all_tables(findings)
    if findings.plan.has_members:
        tables[layout.MEMBERS_TABLE] = members_table(findings)
    for suffix in _WRITERS:  # an earlier sweep's would pass for this one's
        layout.table_file(findings.plan.results, layout.MEMBERS_TABLE, suffix).unlink(True)
    for name, table in tables.items():
        for suffix, write in _WRITERS.items():
            write_text(layout.table_file(findings.plan.results, name, suffix), write(table))
    warning = write_figures(findings)
    write_report(findings, tables)
    return _printed_tables(findings, tables, warning)


def _printed_tables(findings: Findings, written: dict[str, Table], warning: str) -> str:
    speedups = speedup_table(on_finest_grids(findings.speedups), "Speed-up on the finest grids")
    tables = [written["orders"], speedups.without("steps", "baseline_steps")]
    if findings.lacks_orders:
        members = written[layout.MEMBERS_TABLE].without("member", "nx", "ny", "note")
        tables[0] = replace(members, columns=members.shown_columns[:_MOST_COLUMNS])
    most = _MOST_MEMBER_ROWS if findings.plan.has_members else _MOST_ROWS
    texts = [as_text(table, most) for table in tables if table.rows]
    verdict = [warning, findings.warnings_sentence, *_speedup_sentence(speedups)]
    verdict += [findings.schemes_sentence, *_headline_lines(findings)]
    if not (findings.lacks_orders and findings.headlines):
        verdict.append(findings.orders_sentence)
    return "\n\n".join([*texts, "\n".join(filter(None, [*verdict, findings.runs_sentence]))])


def _headline_lines(findings: Findings) -> list[str]:
    """Return the first finding on each of the first few cases. The report has them all."""
    return [
        f"{each.case}: {each.sentences[0]}"
        for each in findings.headlines[:_MOST_HEADLINES]
        if each.sentences
    ]


def _speedup_sentence(table: Table) -> list[str]:
    rows = [row for row in table.rows if row["speedup"] is not None]
    if not rows:
        return []
    ends = (f"{pick(row['speedup'] for row in rows):,.2f}" for pick in (min, max))
    caveat = ", partly from probes" * any(row["source"] == "probes" for row in rows)
    caveat += "; see the table's notes" * any(row["note"] for row in rows)
    return [f"{table.title}: {' to '.join(dict.fromkeys(ends))}{caveat}."]


def _first_failure(findings: Findings) -> list[str]:
    """Its cause in full, since the advice at the end seldom fits in a failure's one line."""
    plan = findings.plan
    if not findings.holes or (first := findings.holes[0]).state != "failed":
        return []
    return [
        f"{first.configuration.label} failed: {first.reason}",
        f"To see each cause and log: {plan.status_command()}. To rerun all: {plan.rerun_command()}",
    ]


def _holes(findings: Findings) -> list[str]:
    failed = [hole for hole in findings.holes if hole.state == "failed"]
    lines = [describe(hole, findings.plan) for hole in failed[:_MOST_HOLES]]
    if len(findings.holes) > len(lines):
        lines.append(f"To list every run that is not done: {findings.plan.status_command()}")
    return ["\n".join(lines)] if lines else []


def _places(plan: Plan) -> str:
    names = ",".join(layout.table_names(plan))
    tables = layout.table_file(plan.results, f"{{{names}}}", ".{csv,md,tex}")
    places = (
        f"Report   {layout.report_file(plan.results)}\n"
        f"Tables   {tables}\n"
        f"Figures  {layout.figures_folder(plan.results)}/CASE/*.{{png,pdf}}"
    )
    performance = layout.dask_report_file(plan.results)
    return f"{places}\nDask     {performance}" if performance.exists() else places
