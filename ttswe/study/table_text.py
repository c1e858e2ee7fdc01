"""A table, and its forms as CSV, Markdown, LaTeX and plain text. Text stays text in each."""

import csv
import io
import math
import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from tabulate import tabulate

from ttswe.study.latex_layout import COLUMN_GAP, PAGE_WIDTH, TYPE, Cell, escaped

MISSING = "–"
# In LaTeX, text is wrapped at the first of these widths, in points, that lets the table fit.
_TEXT_WIDTHS = (PAGE_WIDTH, 100, 70)

Row = dict[str, Any]


class Column(NamedTuple):
    key: str  # the name in CSV
    heading: str
    number_format: str = ""  # empty for text
    usual: str = ""  # a value that goes without saying
    csv_only: bool = False
    names_row: bool = False  # so each part of a table that is split has it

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
    writer.writerow(_defused(column.key) for column in table.columns)
    writer.writerows([_csv_cell(column, row) for column in table.columns] for row in table.rows)
    return text.getvalue()


def _csv_cell(column: Column, row: Row) -> Any:
    if column.number_format and not isinstance(row.get(column.key), str):
        return row.get(column.key)
    return _defused(column.show(row))


def _defused(text: str) -> str:
    """Return text that no spreadsheet runs as a formula, even one that splits at ; or at tabs."""
    return re.sub(r"""(?:^|[;\t\r\n])[\s"]*(?=[=+\-@])""", r"\g<0>'", text)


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


class _LatexColumn(NamedTuple):
    column: Column
    cells: list[Cell]
    room: float  # in points

    @classmethod
    def of(cls, column: Column, cells: list[Cell], text_width: float) -> "_LatexColumn":
        widths = [cell.width if cell.is_number else min(cell.width, text_width) for cell in cells]
        heading = Cell(_printable(column.heading))
        least = heading.width if text_width == PAGE_WIDTH else heading.longest_word
        return cls(column, cells, max([min(least, text_width), *widths]))

    def heading(self) -> str:
        align = r"\raggedleft" if self.column.number_format else r"\raggedright"
        return Cell(_printable(self.column.heading)).latex(self.room, "b", align)


def as_latex(table: Table) -> str:
    """Return a table that fits a landscape page. One with too many columns is set in parts."""
    marks = _note_marks(table.rows)
    first, *others = _latex_parts(table, marks)
    title, caption = (escaped(_printable(text)) for text in (table.title, table.caption))
    lines = [
        r"% Needs \usepackage{booktabs,longtable} and \usepackage[T1]{fontenc}.",
        rf"\begingroup{TYPE}",
        *_longtable(first, rf"\caption{{{title}. {caption}}}"),
    ]
    for part in others:
        lines.append(r"\addtocounter{table}{-1}")
        lines += _longtable(part, rf"\caption[]{{{title}, continued.}}")
    lines += [
        rf"\noindent\textsuperscript{{{mark}}}{escaped(_printable(note))}\par"
        for note, mark in marks.items()
    ]
    return "\n".join([*lines, r"\endgroup"]) + "\n"


def _latex_parts(table: Table, marks: dict[str, int]) -> list[list[_LatexColumn]]:
    shown = [column for column in table.shown_columns if column.key != "note"]
    cells = [[_latex_cell(column, row) for row in table.rows] for column in shown]
    cells[0] = [
        cell._replace(mark=str(marks.get(row.get("note", ""), "")))
        for cell, row in zip(cells[0], table.rows, strict=True)
    ]
    for width in _TEXT_WIDTHS:
        columns = [_LatexColumn.of(*each, width) for each in zip(shown, cells, strict=True)]
        if _fits(columns):
            return [columns]
    naming = [each for each in columns if each.column.names_row]
    parts = [naming.copy()]
    for column in (each for each in columns if not each.column.names_row):
        if not _fits([*parts[-1], column]):
            parts.append(naming.copy())
        parts[-1].append(column)
    return parts


def _latex_cell(column: Column, row: Row) -> Cell:
    is_numeric = bool(column.number_format) and is_number(row.get(column.key))
    return Cell(_printable(column.show(row)), is_numeric)


def _fits(columns: list[_LatexColumn]) -> bool:
    return sum(each.room + COLUMN_GAP for each in columns) <= PAGE_WIDTH


def _longtable(columns: list[_LatexColumn], caption: str) -> list[str]:
    alignment = "".join("r" if each.column.number_format else "l" for each in columns)
    lines = [rf"\begin{{longtable}}{{{alignment}}}", rf"{caption} \\"]
    headings = " & ".join(each.heading() for each in columns)
    for end in (r"\endfirsthead", r"\endhead"):
        lines += [r"\toprule", headings + r" \\", r"\midrule", end]
    by_column = ([cell.latex(each.room) for cell in each.cells] for each in columns)
    lines += [" & ".join(row) + r" \\" for row in zip(*by_column, strict=True)]
    return [*lines, r"\bottomrule", r"\end{longtable}"]
