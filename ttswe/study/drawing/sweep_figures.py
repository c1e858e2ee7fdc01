"""Draws each planned figure, marks its holes, and saves it as PNG and PDF."""

import re
import textwrap
from contextlib import suppress
from itertools import groupby

import matplotlib.style
from matplotlib.figure import Figure

from ttswe.errors import InputError
from ttswe.files import atomic_path
from ttswe.results.dataset import open_run
from ttswe.study.analysis.ensemble import finest_ensemble
from ttswe.study.analysis.findings import Findings
from ttswe.study.analysis.outcomes import Outcome
from ttswe.study.drawing import case_charts, member_charts
from ttswe.study.drawing.ensemble_pictures import envelopes_figure, spread_figure
from ttswe.study.drawing.fonts import lettering
from ttswe.study.drawing.gauge_chart import gauges_figure
from ttswe.study.drawing.maps import comparison_figure, maxima_figure
from ttswe.study.drawing.style import notice
from ttswe.study.planning import layout

_STYLE = {"font.size": 9, "savefig.dpi": 150}
_MOST_HOLES_NAMED = 3
_OF_ONE_RUN = {"maps": comparison_figure, "maxima": maxima_figure, "gauges": gauges_figure}


def write_figures(findings: Findings) -> str:
    """Write every planned figure, and return a warning, which is empty if there is none."""
    planned = layout.planned_figures(findings.plan)
    # The figures' sizes suit the default style, which a user's matplotlibrc may have changed.
    with matplotlib.style.context(["default", _STYLE]), lettering() as letters:
        for case, of_case in groupby(planned, key=lambda each: each.case):
            outcomes = [
                each for each in findings.outcomes if each.configuration.case.name == case.name
            ]
            for each in of_case:
                figure, shown = _draw(each, findings, outcomes)
                _mark_holes(figure, shown)
                letters.fit(figure)
                for suffix in layout.FIGURE_SUFFIXES:
                    with atomic_path(each.file(suffix)) as partial:
                        figure.savefig(partial)
                    figure.set_layout_engine("none")  # the next format keeps this layout
    _remove_unplanned(findings)
    return letters.warning(
        f"delete {layout.report_file(findings.plan.results)} to have `ttswe report` draw them again"
    )


def _draw(
    planned: layout.PlannedFigure, findings: Findings, outcomes: list[Outcome]
) -> tuple[Figure, list[Outcome]]:
    """The figure, and the runs that belong in it."""
    case = planned.case
    series = [each for each in findings.series if each.case.name == case.name]
    shown = [each for each in outcomes if not each.configuration.is_probe]
    match planned.kind:
        case "outcomes":
            return member_charts.outcomes(planned, findings.plan, series), shown
        case "tolerance":
            return member_charts.tolerance(findings.plan, series), shown
        case "envelopes":
            return envelopes_figure(finest_ensemble(shown)), []
        case "spread":
            return spread_figure(finest_ensemble(shown)), []
        case "convergence":
            figure = case_charts.convergence(series)
        case "work-precision":
            figure = case_charts.work_precision(series)
        case "rank":
            figure = case_charts.rank(series)
            shown = [each for each in shown if each.configuration.settings.format == "tt"]
        case "memory":
            figure, shown = case_charts.memory(outcomes), outcomes
        case "speedup":
            speedups = [
                each for each in findings.speedups if each.run.configuration.case.name == case.name
            ]
            figure, shown = case_charts.speedup(speedups), outcomes
        case _:
            return _of_one_run(planned.kind, shown), []
    lines = ", a line for each member" * any(each.configuration.member for each in outcomes)
    figure.suptitle(case.name + lines, parse_math=False)
    return figure, shown


def _of_one_run(kind: str, whole_runs: list[Outcome]) -> Figure:
    """Of the finest finished run, in TT if no rank cap spoilt it, and of the highest order."""

    def preference(outcome: Outcome) -> tuple:
        each, is_capped = outcome.configuration, outcome.record.get("rank_limited")
        is_tt = each.settings.format == "tt"
        return outcome.done, not is_capped, each.shape, is_tt, each.settings.scheme

    best = max(whole_runs, key=preference)
    if not best.done:
        return notice("No run of this case has finished.")
    try:
        with open_run(best.folder) as run:
            if member := best.configuration.member:
                run.attrs["case"] += f" with {member.description}"
            return _OF_ONE_RUN[kind](run)
    except (InputError, OSError):
        return notice(f"The solution of {best.configuration.label} cannot be read.")


def _mark_holes(figure: Figure, outcomes: list[Outcome]) -> None:
    holes = [each for each in outcomes if not each.done]
    lines = [
        textwrap.shorten(f"Missing {each.configuration.label}, {each.hole}", 100, placeholder=" …")
        for each in holes[:_MOST_HOLES_NAMED]
    ]
    if len(holes) > len(lines):
        lines.append(f"and {len(holes) - len(lines):,} more: see the table of runs")
    if lines:
        figure.supxlabel(
            "\n".join(lines), x=0.01, ha="left", size=6.5, color="#B3261E", parse_math=False
        )


def _remove_unplanned(findings: Findings) -> None:
    """Figures of an earlier sweep would pass for this one's. Files of other names are left."""
    planned = set(layout.figure_files(findings.plan))
    for folder in layout.figures_folder(findings.plan.results).glob("*/"):
        for file in set(folder.iterdir()) - planned:
            kind = re.sub(r"(?<=^outcomes)-\d+$", "", file.stem)
            if kind in layout.FIGURE_TITLES and file.suffix in layout.FIGURE_SUFFIXES:
                file.unlink(missing_ok=True)
        with suppress(OSError):  # not empty
            folder.rmdir()
