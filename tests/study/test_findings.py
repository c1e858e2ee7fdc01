"""What an ensemble's report says first, and how its charts tell the parameters apart."""

import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import ttswe
from ttswe.study.analysis.ensemble import finest_ensemble
from ttswe.study.analysis.influence import shares
from ttswe.study.drawing import case_charts, member_charts
from ttswe.study.drawing.ensemble_pictures import envelopes_figure
from ttswe.study.drawing.parameters import parameter_label
from ttswe.study.planning import layout
from ttswe.study.reporting.members_table import members_table
from ttswe.study.reporting.page import write_report
from ttswe.study.reporting.publish import summarise
from ttswe.study.reporting.tables import all_tables

BASIN = """
equations: linear
domain: {x: [0, 1e5], y: [0, 1e5]}
boundaries: wall
end_time: 60
depth: 100
parameters: {height: 1, manning: 0, lift: 0}
initial: {eta: lift + height * cos(pi * x / 1e5)}
"""
PIER = "gauges: {pier: [1e4, 5e4]}"
SMALL = {"cases": "basin.yaml", "grids": 8, "backends": "full-numpy"}


def test_shares_of_every_combination_are_the_main_effects():
    levels = {"a": [1e-9, 1e-3, 1.0], "b": ["auto", 2.0], "c": [1.0, 2.0, 3.0, 4.0]}
    members = [dict(zip(levels, each, strict=True)) for each in product(*levels.values())]
    outcomes = np.random.default_rng(0).normal(size=(3, 2, 4))
    means = {"a": outcomes.mean((1, 2)), "b": outcomes.mean((0, 2)), "c": outcomes.mean((0, 1))}
    expected = {name: mean.var() / outcomes.var() for name, mean in means.items()}
    assert shares(members, outcomes.ravel()) == pytest.approx(expected)


def test_shares_of_scattered_samples_are_near_sobols_indices():
    """Ishigami's function has the first-order indices 0.314, 0.442 and 0."""
    a, b, c = samples = np.random.default_rng(0).uniform(-np.pi, np.pi, (3, 4000))
    members = [dict(zip("abc", each, strict=True)) for each in samples.T]
    found = shares(members, np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2)
    assert found == pytest.approx({"a": 0.314, "b": 0.442, "c": 0}, abs=0.03)


def test_no_shares_are_claimed_of_too_few_or_of_entangled_members():
    a, b = np.random.default_rng(0).random((2, 40))

    def of(first, second):
        return shares([{"a": x, "b": y} for x, y in zip(first, second, strict=True)], first)

    assert of(a, b)["a"] > 0.97
    assert of(a[:5], b[:5]) == of(a, 2 * a) == {}


@pytest.fixture
def invented(study):
    """Six members whose peak is height + lift. The wave of the lowest height never arrives."""
    Path("basin.yaml").write_text(BASIN + PIER)
    plan = study.invent(**SMALL, parameters={"height": [1, 2, 3], "lift": [0, 1]})
    for each in plan.configurations:
        height, lift = dict(each.member.parameters).values()
        pier = {"peak": height + lift, "arrival": None if height == 1 else 60 / height}
        study.edit(plan, each.label, lambda record, pier=pier: record.update(gauges={"pier": pier}))
    return plan


def test_the_report_opens_with_the_ensembles_findings(study, invented):
    findings = study.findings(invented)
    (headline,) = findings.headlines
    peak, arrival = headline.sentences[:2]
    assert peak == (  # the variances are 2/3 and 1/4
        "The peak at pier ranges from 1 to 4 m, with a median of 2.5 m. It is greatest with "
        "height=3, lift=1. The share of its variance that each parameter explains alone: "
        "height 73%, lift 27%."
    )
    assert "20 to 30 s" in arrival and "No wave arrives in 2 of 6 members" in arrival
    assert "earliest with height=3" in arrival and "height 100%, lift 0%" in arrival

    for figure in layout.planned_figures(invented):
        figure.stem.parent.mkdir(parents=True, exist_ok=True)
        figure.file(".png").touch()
    write_report(findings, all_tables(findings) | {"members": members_table(findings)})
    page = Path("results/report.html").read_text()
    assert re.search("<h2>(.*)</h2>", page)[1].endswith("full-numpy): 6 of 6 members done")
    assert re.search("<li>(.*)</li>", page)[1] == peak
    assert "No orders" not in page and "No speed-up" not in page
    assert set(re.findall(r'href="#(\w+)"', page)) <= set(re.findall(r'id="(\w+)"', page))


def test_findings_count_the_members_that_failed(study, invented):
    study.fail(invented, invented.configurations[-1].label)
    (headline,) = study.findings(invented).headlines
    assert headline.title.endswith("5 of 6 members done")
    assert "ranges from 1 to 3 m" in headline.sentences[0]


def test_each_colour_in_a_chart_of_outcomes_is_a_value_of_the_other_parameter(study, invented):
    planned = layout.planned_figures(invented)[0]
    figure = member_charts.outcomes(planned, invented, study.findings(invented).series)
    for axes, other in zip(figure.axes, ("lift", "height"), strict=False):
        legend = axes.get_legend()
        name, *values = (text.get_text() for text in legend.get_texts())
        colours = [handle.get_color() for handle in legend.legend_handles[1:]]
        value_of = dict(zip(colours, map(float, values), strict=True))
        assert name == other and len(value_of) == len(axes.lines) > 1
        for line in axes.lines:
            assert set(line.get_ydata() - line.get_xdata()) == {value_of[line.get_color()]}
        assert len(axes.collections[0].get_segments()) == len(values)


def test_lines_against_the_grid_name_their_members(study):
    plan = study.invent(backends="full-numpy", parameters={"end_time": [10, 20], "gravity": 9})
    (axes,) = case_charts.convergence(study.findings(plan).series).axes
    legend = axes.get_legend()
    assert [text.get_text() for text in legend.get_texts()[:2]] == ["end_time=10", "end_time=20"]
    colours = [tuple(line.get_color()) for line in (*axes.lines[:2], *legend.legend_handles[:2])]
    assert colours[:2] == colours[2:] and colours[0] != colours[1]


def test_a_parameter_has_a_unit_only_if_it_is_a_key(invented):
    labels = [parameter_label(invented.cases[0], name) for name in ("depth", "manning", "height")]
    assert labels == ["depth (m)", "manning", "height"]


def solved(study, text, **sweep):
    Path("basin.yaml").write_text(text)
    plan = study.plan(**SMALL | sweep)
    for each in plan.configurations:
        options = {"parameters": dict(each.member.parameters), **vars(each.settings)}
        ttswe.solve(each.case.spec, out=plan.folder(each), **options)
    return plan


def test_envelopes_are_split_by_the_parameter_that_matters_most(study):
    plan = solved(study, BASIN + PIER, parameters={"height": [0.1, 0.2], "lift": [0, 5]})
    figure = envelopes_figure(finest_ensemble(study.findings(plan).outcomes))
    mean, low, high = (line.get_ydata() for line in figure.axes[0].lines)
    assert figure.legends[0].get_title().get_text() == "lift"
    np.testing.assert_allclose([mean - low, high - low], [[2.5], [5]] + 0 * mean, atol=1e-6)


def test_an_ensemble_one_cell_wide_with_no_gauges_reports_its_highest_water(study):
    plan = solved(study, BASIN + "maxima: true", grids="64x1", parameters={"lift": [1, 2]})
    verdict = summarise(plan, brief=True)
    assert "basin: The highest water anywhere ranges from 2 to 3 m" in verdict
    assert "No orders" not in verdict


def test_chance_earns_a_parameter_next_to_no_share():
    random = np.random.default_rng(0)
    members = [dict(zip("abc", each, strict=True)) for each in random.random((30, 3))]
    found = [sum(shares(members, random.normal(size=30)).values()) for _ in range(200)]
    assert np.mean(found) < 0.15  # the fit has 9 terms, and so takes 9/29 of any noise
