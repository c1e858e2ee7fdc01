"""Gauges and maxima in a sweep."""

from pathlib import Path

import ttswe
from ttswe.study.drawing import sweep_figures
from ttswe.study.reporting.publish import summarise


def test_only_a_case_that_records_gets_the_figures_and_the_memory(study, monkeypatch):
    Path("plain.yaml").write_text(study.hump)
    Path("kept.yaml").write_text(study.hump + "gauges: {pier: [2e4, 1e4]}\nmaxima: true\n")
    plan = study.invent(cases=["plain.yaml", "kept.yaml"], grids=[10], backends=["full-numpy"])
    plain, kept = plan.configurations
    assert kept.memory_bytes > plain.memory_bytes
    for each in (plain, kept):
        ttswe.solve(each.case.spec, out=plan.folder(each), **vars(each.settings))
    monkeypatch.delattr(sweep_figures, "notice")  # which stands in for a figure that failed
    summarise(plan)
    drawn = [{file.stem for file in Path("results/figures", c.name).iterdir()} for c in plan.cases]
    assert drawn[1] - drawn[0] == {"gauges", "maxima"}
    assert Path("results/report.html").read_text().count("Gauges against time</") == 1
