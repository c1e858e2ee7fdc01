"""Text stays text, and numbers stay numbers, in every form of a table."""

import csv
import io
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from ttswe.study.reporting.members_table import members_table
from ttswe.study.reporting.tables import all_tables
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


@pytest.mark.parametrize("gauge", ["a;=1+1", "a\t=1+1", 'a; "=1+1'])
def test_no_part_of_a_csv_heading_is_a_formula(gauge):
    (headings,) = csv.reader([as_csv(Table("", "", [Column(f"peak_{gauge}", "")], []))])
    assert headings == [f"peak_{gauge}".replace("=", "'=")]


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


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_fits_a_landscape_page_and_keeps_every_column(study):
    plan = study.invent(
        cases=["inertia-gravity", "williamson-2"], grids=[20, 40], probe_grids=[1280]
    )
    for each in plan.configurations:
        cpu = {"cpu": "Intel(R) Xeon(R) Platinum 8481C CPU @ 2.70GHz"}
        study.edit(plan, each.label, lambda record, cpu=cpu: record["provenance"].update(cpu))
    tables = list(all_tables(study.findings(plan)).values())

    names = ["東京湾の入口", "WESTERN_MOLE_" * 4, "Tromsø", *(f"pier {n}" for n in range(20))]
    gauges = ", ".join(f"{name}: [1, 1]" for name in names)
    Path(file := f"{'harbour' * 9}.yaml").write_text(f"{study.hump}gauges: {{{gauges}}}", "utf-8")
    plan = study.invent(cases=file, parameters={"depth": [100.125, 200], "gravity": [9.80665]})
    members = members_table(study.findings(plan))
    keys = [column.key for column in members.columns]
    readings = {key: -1.2345e-10 for key in keys if key.startswith(("peak_", "arrival_"))}
    tables.append(replace(members, rows=[row | readings for row in members.rows]))

    packages = r"\usepackage[T1]{fontenc}\usepackage{lmodern,booktabs,longtable,lscape}"
    body = "".join(map(as_latex, tables))
    Path("tables.tex").write_text(
        rf"\documentclass{{article}}{packages}\begin{{document}}\begin{{landscape}}"
        f"\n{body}" + r"\end{landscape}\end{document}"
    )
    for _ in range(2):  # longtable settles its widths in the second pass
        command = ["pdflatex", "-interaction=nonstopmode", "tables.tex"]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and not re.findall(r"Overfull \\hbox.*", done.stdout), done.stdout
    assert as_latex(tables[-1]).count(r"-1.2345 \times") >= 2 * len(names) * len(members.rows)
