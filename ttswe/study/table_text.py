"""A table, and its forms as CSV, Markdown, LaTeX and plain text. Text stays text in each."""

import csv
import io
import math
import re
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

from pylatexenc.latexencode import unicode_to_latex
from tabulate import tabulate

MISSING = "–"

Row = dict[str, Any]


class Column(NamedTuple):
    key: str  # the name in CSV
    heading: str
    number_format: str = ""  # empty for text
    usual: str = ""  # a value that goes without saying
    csv_only: bool = False

    def show(self, row: Row) -> str:
        value = row.get(self.key)
        if not self.number_format or isinstance(value, str):  # as auto among tolerances
            return "" if value is None else " ".join(str(value).split())
        return format(value, self.number_format) if is_number(value) else MISSING


@dataclass(frozen=True)
class Table:
    title: str
    caption: str
    columns: list[Column]
    rows: list[Row]

    @property
    def shown_columns(self) -> list[Column]:
        """People are spared the columns that say nothing. CSV keeps them, for programs."""
        columns = [column for column in self.columns if not column.csv_only]
        columns.sort(key=lambda column: column.key == "note")
        filled = [
            column
            for column in columns
            if any(row.get(column.key) not in (None, "", column.usual) for row in self.rows)
        ]
        return filled or columns

    def without(self, *keys: str) -> "Table":
        return replace(self, columns=[each for each in self.columns if each.key not in keys])


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def as_csv(table: Table) -> str:
    """Numbers keep all their digits, and a missing one is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(column.key for column in table.columns)
    writer.writerows([_csv_cell(column, row) for column in table.columns] for row in table.rows)
    return text.getvalue()


def _csv_cell(column: Column, row: Row) -> Any:
    if column.number_format and not isinstance(row.get(column.key), str):
        return row.get(column.key)
    # A spreadsheet runs a cell that starts like a formula. Some split cells at semicolons too.
    return re.sub(r"(^|; ?)(?=[=+\-@])", r"\1'", column.show(row))


def as_markdown(table: Table) -> str:
    def escape(text: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|&$~]", r"\\\g<0>", text)

    columns = table.shown_columns
    cells = [[escape(column.show(row)) for column in columns] for row in table.rows]
    return f"# {table.title}\n\n{table.caption}\n\n{_tabulate(columns, cells, 'pipe')}\n"


def as_text(table: Table, most_rows: int | None = None) -> str:
    columns, rows = table.shown_columns, table.rows[:most_rows]
    marks = _note_marks(rows) if any(column.key == "note" for column in columns) else {}
    marked = [
        row | {"note": f"[{marks[row['note']]}]"} if row.get("note") in marks else row
        for row in rows
    ]
    cells = [[_printable(column.show(row)) for column in columns] for row in marked]
    lines = [table.title, _tabulate(columns, cells, "simple")]
    if len(rows) < len(table.rows):
        lines.append(f"... and {len(table.rows) - len(rows):,} more rows")
    return "\n".join(lines + [f"[{mark}] {_printable(note)}" for note, mark in marks.items()])


def _note_marks(rows: list[Row]) -> dict[str, int]:
    """Notes are numbered and set below the rows where width is short. Many rows share one."""
    notes = dict.fromkeys(row["note"] for row in rows if row.get("note"))
    return {note: mark for mark, note in enumerate(notes, start=1)}


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in " ".join(text.split()))


def _tabulate(columns: list[Column], cells: list[list[str]], style: str) -> str:
    headings = [column.heading for column in columns]
    alignment = ["right" if column.number_format else "left" for column in columns]
    return tabulate(
        cells, headings, style, disable_numparse=True, colalign=alignment if cells else None
    )


def as_latex(table: Table) -> str:
    columns = [column for column in table.shown_columns if column.key != "note"]
    marks = _note_marks(table.rows)
    rows = []
    for row in table.rows:
        cells = [_latex_cell(column, row) for column in columns]
        if row.get("note"):
            cells[0] += rf"\textsuperscript{{{marks[row['note']]}}}"
        rows.append(" & ".join(cells) + r" \\")
    alignment = "".join("r" if column.number_format else "l" for column in columns)
    lines = [
        r"% Needs \usepackage{booktabs,longtable} and \usepackage[T1]{fontenc}.",
        rf"\begin{{longtable}}{{{alignment}}}",
        rf"\caption{{{_latex(table.title)}. {_latex(table.caption)}}} \\",
    ]
    headings = " & ".join(_latex(column.heading) for column in columns)
    for end in (r"\endfirsthead", r"\endhead"):
        lines += [r"\toprule", headings + r" \\", r"\midrule", end]
    lines += [*rows, r"\bottomrule", r"\end{longtable}"]
    lines += [
        rf"{{\footnotesize\noindent\textsuperscript{{{mark}}}{_latex(note)}\par}}"
        for note, mark in marks.items()
    ]
    return "\n".join(lines) + "\n"


def _latex_cell(column: Column, row: Row) -> str:
    text = column.show(row)
    if column.number_format and is_number(row.get(column.key)):
        mantissa, _, exponent = text.partition("e")
        return rf"${mantissa} \times 10^{{{int(exponent)}}}$" if exponent else f"${text}$"
    # After a row's \\, LaTeX would take [ or * for an argument.
    return "{}" * text.startswith(("[", "*")) + _latex(text)


@cache
def _latex(text: str) -> str:
    return unicode_to_latex(
        _printable(text), unknown_char_policy="unihex", unknown_char_warning=False
    )
