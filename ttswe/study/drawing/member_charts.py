"""Members side by side: each outcome against each parameter, and the effect of the tolerance."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ttswe.study.analysis.convergence import GridSeries
from ttswe.study.analysis.measures import Measures, finest_measures
from ttswe.study.drawing.style import COLOURS, GREY, Chart
from ttswe.study.planning.layout import PlannedFigure
from ttswe.study.planning.members import short
from ttswe.study.planning.plan import Plan
from ttswe.study.table_text import is_number

_LABELS = {
    "seconds": "stepping time (s)",
    "max_rank": "highest rank",
    "tt_minus_full_l2": "L2 of TT − full (m)",
}
_RULES = {"auto": "--", "paper": "-."}  # tolerances that are no numbers, and their lines
_LOG_SPAN = 100  # values that differ by this factor get a logarithmic axis
_MANY_POINTS = 200


class _Point(NamedTuple):
    """A member, on the finest grid of one scheme and backend."""

    series: GridSeries
    values: dict[str, Any]
    measures: Measures


def _points(plan: Plan, every_series: list[GridSeries]) -> list[_Point]:
    return [
        _Point(each, plan.values(each.levels[-1].outcome.configuration), finest_measures(each))
        for each in every_series
    ]


def outcomes(planned: PlannedFigure, plan: Plan, every_series: list[GridSeries]) -> Figure:
    points = _points(plan, every_series)
    chart = Chart(panels=len(planned.varied), rows=len(planned.measures))
    panels = iter(chart.figure.axes)
    for measure in planned.measures:
        for name in planned.varied:
            chart.axes = next(panels)
            _scatter(chart, [each for each in points if name in each.values], name, measure)
            if measure == planned.measures[-1]:
                chart.axes.set_xlabel(name, parse_math=False)
            if name == planned.varied[0]:
                _measure_axis(chart.axes, measure, points)
    return _titled(chart.with_legend(), every_series)


def _scatter(chart: Chart, points: list[_Point], name: str, measure: str) -> None:
    """Among words, such as auto, numbers are set at even steps too."""
    values = sorted({each.values[name] for each in points}, key=_words_first)
    places = {value: value for value in values}
    if not all(map(is_number, values)):
        places = {value: place for place, value in enumerate(values)}
        labels = [short(value, 3).replace("None", "none") for value in values]
        chart.axes.set_xticks(range(len(values)), labels, parse_math=False, rotation=30)
        chart.axes.set_xlim(-0.5, len(values) - 0.5)  # also shows a value whose runs all failed
    elif _spans_decades(values):
        chart.axes.set_xscale("log")
    else:
        chart.axes.locator_params("x", nbins=4)
        chart.axes.ticklabel_format(axis="x", scilimits=(-3, 4))
    groups = defaultdict(list)
    for each in points:
        point = places[each.values[name]], each.measures.get(measure)
        groups[each.series.scheme, each.series.backend].append(point)
    crowded = {"markersize": 2, "rasterized": True} if len(points) > _MANY_POINTS else {}
    for (scheme, backend), group in groups.items():
        chart.line(group, scheme, backend, log=False, linestyle="", **crowded)


def _words_first(value: Any) -> tuple[bool, Any]:
    return (True, value) if is_number(value) else (False, str(value))


def _spans_decades(values: list[Any]) -> bool:
    return bool(values) and 0 < _LOG_SPAN * min(values) <= max(values)


def _measure_axis(axes: Axes, measure: str, points: list[_Point]) -> None:
    kind, _, subject = measure.partition("_")
    against = "error" if points[0].series.case.has_exact else "from the\nnext grid"
    at_gauge = {"peak": f"{subject}\npeak (m)", "arrival": f"{subject}\narrival (s)"}
    label = _LABELS.get(measure) or at_gauge.get(kind) or f"L2 {against}, {kind} (m)"
    axes.set_ylabel(label, parse_math=False)
    axes.ticklabel_format(axis="y", useOffset=False)
    known = [value for each in points if is_number(value := each.measures.get(measure))]
    if not known:
        axes.text(0.5, 0.5, "no values", color=GREY, ha="center", transform=axes.transAxes)
    elif measure == "max_rank":
        axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    elif _spans_decades(known):
        axes.set_yscale("log")


def tolerance(plan: Plan, every_series: list[GridSeries]) -> Figure:
    """A line joins the members that differ in tolerance alone."""
    points = _points(plan, every_series)
    case = every_series[0].case
    has_full = any(each.measures["tt_minus_full_l2"] is not None for each in points)
    error = "tt_minus_full_l2" if has_full else f"{case.fields[0]}_l2"
    lines: dict[tuple, dict[Any, Measures]] = defaultdict(dict)
    for series, values, measures in points:
        others = (value for name, value in values.items() if name != "tolerance")
        lines[series.scheme, series.backend, *others][values.get("tolerance")] = measures
    chart = Chart(panels=2, shares_y=False)
    levels = {}
    for axes, measure in zip(chart.figure.axes, (error, "max_rank"), strict=True):
        chart.axes = axes
        axes.set(xscale="log", xlabel="tolerance")
        for (scheme, backend, *_), line in lines.items():
            numbers = sorted(filter(is_number, line))
            chart.line([(x, line[x][measure]) for x in numbers], scheme, backend)
            for rule in line.keys() - numbers:
                if (height := line[rule][measure]) and math.isfinite(height):
                    style: dict[str, Any] = {"linestyle": _RULES.get(rule, ":"), "linewidth": 1}
                    axes.axhline(height, color=COLOURS[scheme], **style)
                    name = f"tolerance {rule}" if rule else "full grid"
                    levels[name] = Line2D([], [], color="0.2", **style)
        _measure_axis(axes, measure, points)
    return _titled(chart.with_legend(levels), every_series)


def _titled(figure: Figure, every_series: list[GridSeries]) -> Figure:
    """A member is missing if any of its runs is. A baseline that members share is not one."""
    runs = [each.levels[-1].outcome for each in every_series]
    in_tt = [each for each in runs if each.configuration.settings.format == "tt"]
    rows = {each.configuration.member: each.configuration.weight for each in in_tt or runs}
    missing = {each.configuration.member for each in runs if not each.done}
    total, lost = sum(rows.values()), sum(rows.get(member, 0) for member in missing)
    grids = ", ".join(dict.fromkeys(each.configuration.settings.grid for each in runs))
    figure.suptitle(
        f"{every_series[0].case.name} (grid {grids})\n"
        f"{total - lost:,} of {total:,} members; {f'{lost:,}' if lost else 'none'} missing",
        parse_math=False,
    )
    return figure
