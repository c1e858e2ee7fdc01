"""Members side by side: each outcome against each parameter, and the effect of the tolerance."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ttswe.study.analysis.convergence import GridSeries
from ttswe.study.analysis.influence import by_influence, in_order
from ttswe.study.analysis.measures import Measures, finest_measures
from ttswe.study.drawing.parameters import Key, parameter_label, value_label
from ttswe.study.drawing.style import GREY, NO_DATA, Chart, notice, tidy
from ttswe.study.planning.layout import PlannedFigure
from ttswe.study.planning.members import Member, short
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

    @property
    def solver(self) -> str:
        return f"{self.series.scheme}, {self.series.backend}"


def _points(plan: Plan, every_series: list[GridSeries]) -> list[_Point]:
    return [
        _Point(each, plan.values(each.levels[-1].outcome.configuration), finest_measures(each))
        for each in every_series
    ]


def outcomes(planned: PlannedFigure, plan: Plan, every_series: list[GridSeries]) -> Figure:
    """Draw each measure against each parameter, with colours and markers for the others."""
    points = _points(plan, every_series)
    measured = [[each.measures.get(measure) for each in points] for measure in planned.measures]
    if not any(is_number(value) for row in measured for value in row):
        return _titled(notice(NO_DATA), every_series)
    leading = by_influence([each.values for each in points], measured)
    rows, columns = len(planned.measures), len(planned.varied)
    figure = Figure(figsize=(1.4 + 3 * max(columns, 1.4), 2 + 1.7 * rows), layout="constrained")
    grid = figure.subplots(rows, columns, sharex="col", sharey="row", squeeze=False)
    for name, column in zip(planned.varied, grid.T, strict=True):
        own = [each for each in points if name in each.values]
        others = [other for other in leading if other != name]
        key = Key(planned.case, [(each.values, each.solver) for each in own], others)
        for axes, measure in zip(column, planned.measures, strict=True):
            _draw_against(axes, own, name, measure, key)
            tidy(axes)
        column[-1].set_xlabel(parameter_label(planned.case, name), parse_math=False)
        key.draw_above(column[0])
    for axes, measure in zip(grid[:, 0], planned.measures, strict=True):
        _measure_axis(axes, measure, points)
    return _titled(figure, every_series)


def _draw_against(axes: Axes, points: list[_Point], name: str, measure: str, key: Key) -> None:
    """Draw a marker for each member, and join those that differ in `name` alone."""
    places = _parameter_axis(axes, in_order([each.values[name] for each in points]))
    marks, lines, colours = defaultdict(list), defaultdict(list), {}
    for each in sorted(points, key=lambda each: places[each.values[name]]):
        height = each.measures.get(measure)
        point = places[each.values[name]], height if is_number(height) else math.nan
        others = (value for other, value in each.values.items() if other != name)
        line, look = (each.solver, *others), key.look(each.values, each.solver)
        marks[look].append(point)
        lines[line].append(point)
        colours[line] = look[0]
    is_crowded = len(points) > _MANY_POINTS
    for (colour, marker), group in marks.items():
        style: dict[str, Any] = {"markersize": 2 if is_crowded else 4.5, "rasterized": is_crowded}
        axes.plot(*zip(*group, strict=True), color=colour, marker=marker, linestyle="", **style)
    if joined := [line for line in lines if len(lines[line]) > 1]:
        segments = [np.array(lines[line]) for line in joined]
        shades = [colours[line] for line in joined]
        width = 0.3 if is_crowded else 0.9
        axes.add_collection(
            LineCollection(segments, colors=shades, linewidths=width, alpha=0.7), autolim=False
        )


def _parameter_axis(axes: Axes, values: list[Any]) -> dict[Any, float]:
    """Set up the x axis, and return each value's place. Among words, numbers are evenly spaced."""
    if not all(map(is_number, values)):
        labels = [value_label(value, 3) for value in values]
        axes.set_xticks(range(len(values)), labels, parse_math=False, rotation=30)
        axes.set_xlim(-0.5, len(values) - 0.5)  # also shows a value whose runs all failed
        return {value: place for place, value in enumerate(values)}
    if _spans_decades(values):
        axes.set_xscale("log")
    else:
        axes.locator_params("x", nbins=4)
        axes.xaxis.set_major_formatter(lambda value, _: short(float(value)).replace("-", "−"))
    return {value: value for value in values}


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
        others = Member(tuple(item for item in values.items() if item[0] != "tolerance"))
        lines[series.scheme, series.backend, others][values.get("tolerance")] = measures
    chart = Chart(panels=2, shares_y=False)
    levels = {}
    for axes, measure in zip(chart.figure.axes, (error, "max_rank"), strict=True):
        chart.axes = axes
        axes.set(xscale="log", xlabel="tolerance")
        for (scheme, backend, others), line in lines.items():
            numbers = sorted(filter(is_number, line))
            chart.line([(x, line[x][measure]) for x in numbers], scheme, backend, others)
            for rule in line.keys() - numbers:
                if (height := line[rule][measure]) and math.isfinite(height):
                    style: dict[str, Any] = {"linestyle": _RULES.get(rule, ":"), "linewidth": 1}
                    chart.level(height, scheme, others, **style)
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
    solvers = {f"{each.scheme}, {each.backend}, " for each in every_series}
    figure.suptitle(
        f"{every_series[0].case.name} ({solvers.pop() if len(solvers) == 1 else ''}grid {grids})\n"
        f"{total - lost:,} of {total:,} members; {f'{lost:,}' if lost else 'none'} missing",
        parse_math=False,
    )
    return figure
