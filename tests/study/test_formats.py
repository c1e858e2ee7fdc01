"""Text stays text, and numbers stay numbers, in every form of a table."""

import csv
import io

import pytest

from ttswe.study.table_text import Column, Table, as_csv, as_latex, as_markdown, as_text

COLUMNS = [Column("case", "case"), Column("l2", "L2", ".2e"), Column("note", "note")]


def table(case="kelvin", l2=-1.2345678901234e-5, note=""):
    return Table("Title", "Caption.", COLUMNS, [{"case": case, "l2": l2, "note": note}])


def csv_row(table):
    (row,) = csv.DictReader(io.StringIO(as_csv(table)))
    return row


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1+1"])
def test_csv_text_is_never_a_formula(text):
    assert csv_row(table(case=text))["case"] == "'" + text.strip()


def test_csv_keeps_every_digit_and_every_column():
    assert csv_row(table(case='a, "b"')) == {
        "case": 'a, "b"',
        "l2": "-1.2345678901234e-05",
        "note": "",
    }
    assert csv_row(table(l2=None))["l2"] == ""


def test_markdown_escapes_markup_and_keeps_one_line_a_row():
    last_line = as_markdown(table(case="a|<b>*c*", note="one\ntwo")).splitlines()[-1]
    assert r"a\|\<b\>\*c\*" in last_line
    assert "one two" in last_line


def test_latex_escapes_commands_and_sets_notes_below():
    latex = as_latex(table(case=r"[a_b] 5% & \input{x} $", note="h ≤ 0 #1"))
    assert r"{}[a\_b] 5\% \& {\textbackslash}input\{x\} \$\textsuperscript{1}" in latex
    assert r"$-1.23 \times 10^{-5}$" in latex
    assert r"\textsuperscript{1}h \ensuremath{\leq} 0 \#1" in latex
    assert latex.isascii()


def test_a_hole_is_marked_and_terminal_codes_are_not_passed_on():
    assert as_text(table(case="a\x1b[2J", l2=float("nan"))).splitlines()[-1].split() == [
        "a?[2J",
        "–",
    ]


@pytest.mark.parametrize("write", [as_csv, as_markdown, as_latex, as_text])
def test_an_empty_table_keeps_its_headings(write):
    assert "case" in write(Table("Title", "Caption.", COLUMNS, []))
