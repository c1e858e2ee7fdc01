"""What each line chart of a case shows."""

import math
from collections import defaultdict

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from ttswe.study.analysis.convergence import GridSeries
from ttswe.study.analysis.outcomes import Outcome
from ttswe.study.analysis.speedups import Speedup
from ttswe.study.drawing.captions import unit_for_duration
from ttswe.study.drawing.style import GREY, Chart, Point
from ttswe.study.planning.members import Member


def convergence(every_series: list[GridSeries]) -> Figure:
    chart = Chart()
    by_order = defaultdict(list)
    for series in every_series:
        name = series.case.fields[0]
        points = [(level.shape[0], level.error(name)) for level in series.levels]
        if len(drawn := chart.line(points, series.scheme, series.backend, _member(series))) > 1:
            by_order[series.formal_order].append(drawn)
    chart.grid_axis()
    for order, lines in by_order.items():
        _reference_slope(chart.axes, lines, order)
    return chart.finish(_error_label(every_series[0]))


def _member(series: GridSeries) -> Member:
    return series.levels[0].outcome.configuration.member


def _reference_slope(axes: Axes, lines: list[list[Point]], order: int) -> None:
    """Beside the finest grids: third order above its lines and fifth below, clear of both."""
    above = order == 3
    fine = max(line[-1][0] for line in lines)
    coarse = max(min(line[0][0] for line in lines), fine / 4)
    errors = [line[-1][1] for line in lines if line[-1][0] == fine]
    last = max(errors) * 3 if above else min(errors) / 3
    first = last * (fine / coarse) ** order
    axes.plot([coarse, fine], [first, last], color=GREY, linestyle=":", linewidth=1)
    axes.text(
        math.sqrt(coarse * fine),
        math.sqrt(first * last),
        f" order {order} ",
        ha="left" if above else "right",
        va="bottom" if above else "top",
        color=GREY,
        size="small",
    )


def work_precision(every_series: list[GridSeries]) -> Figure:
    chart = Chart()
    for series in every_series:
        name = series.case.fields[0]
        points = [(each.error(name), each.outcome.record.get("seconds")) for each in series.levels]
        chart.line(points, series.scheme, series.backend, _member(series))
    chart.axes.set(xscale="log", xlabel=_error_label(every_series[0]))
    return chart.finish("stepping time (s)")


def _error_label(series: GridSeries) -> str:
    against = "error" if series.case.has_exact else "difference from the next grid"
    return f"L2 {against}, {series.case.fields[0]} (m)"


def speedup(speedups: list[Speedup]) -> Figure:
    """One panel for each baseline."""
    by_baseline = defaultdict(list)
    for each in speedups:
        by_baseline[each.baseline.configuration.settings.backend].append(each)
    chart = Chart(panels=len(by_baseline))
    for axes, (baseline, group) in zip(chart.figure.axes, by_baseline.items(), strict=True):
        chart.axes = axes
        chart.lines_against_grid((each.run, each.ratio) for each in group)
        axes.axhline(1, color=GREY, linewidth=0.8)
        cautions = sorted({caution for each in group for caution in each.cautions})
        axes.set_title("\n".join([f"over {baseline}", *cautions]), size="medium")
    figure = chart.finish("speed-up")
    # Ratios read better as 2, 5 and 10 than as powers.
    chart.axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if chart.decades < 4 else (1,)))
    chart.axes.yaxis.set_major_formatter("{x:g}")
    chart.axes.yaxis.set_minor_locator(NullLocator())
    return figure


def memory(outcomes: list[Outcome]) -> Figure:
    chart = Chart()
    chart.lines_against_grid(
        (each, each.record["peak_memory_bytes"] / 1e6 if each.done else None) for each in outcomes
    )
    return chart.finish("peak host memory (MB)", log_y=chart.decades > 1)


def rank(every_series: list[GridSeries]) -> Figure:
    """Of the finest finished run of each TT series."""
    finest = {
        (series.scheme, series.backend, level.outcome.configuration.member): level.outcome
        for series in every_series
        for level in series.levels
        if level.outcome.done and level.outcome.configuration.settings.format == "tt"
    }
    end_time = max((run.record["history"]["time"][-1] for run in finest.values()), default=0)
    unit, seconds = unit_for_duration(end_time)
    chart = Chart()
    for (scheme, backend, member), run in finest.items():
        history = run.record["history"]
        points = [(t / seconds, r) for t, r in zip(history["time"], history["rank"], strict=True)]
        drawn = chart.line(
            points, scheme, backend, member, log=False, markevery=0.15, ds="steps-post"
        )
        if drawn and run.record["switched_to_full"]:
            chart.axes.text(*drawn[-1], "  to full grid", size="small", color=GREY)
    chart.axes.set(xlabel=f"time ({unit})", ylim=(0, chart.axes.get_ylim()[1] + 1))
    chart.axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    shapes = sorted({run.configuration.shape for run in finest.values()})
    return chart.finish(f"rank on {', '.join(f'{nx}×{ny}' for nx, ny in shapes)}", log_y=False)
