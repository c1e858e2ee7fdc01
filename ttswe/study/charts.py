"""The line charts of one case. Colour is the scheme, and line and marker are the backend."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from ttswe.solvers.settings import BACKENDS, SCHEME_ORDERS
from ttswe.study.convergence import Series
from ttswe.study.formats import is_number
from ttswe.study.outcomes import Outcome
from ttswe.study.speedups import Speedup

SIZE = (5.4, 3.6)  # inches
# Okabe and Ito's colours, which readers with colour blindness can tell apart.
_COLOURS = dict(zip(SCHEME_ORDERS, ("#0072B2", "#D55E00", "#009E73"), strict=True))
_MARKERS = dict(zip(BACKENDS, "o^Dsv*P", strict=True))
_UNITS = {"eta": "m", "h": "m"}
_MOST_GRID_TICKS = 8

Point = tuple[Any, Any]


def convergence_chart(every_series: list[Series]) -> Figure:
    chart = _Chart()
    finest: dict[int, list[Point]] = {}
    for series in every_series:
        name = series.case.fields[0]
        points = [(level.shape[0], level.error(name)) for level in series.levels]
        drawn = chart.line(points, series.scheme, series.backend)
        if len(drawn) > len(finest.get(series.formal_order, [None])):
            finest[series.formal_order] = drawn
    for order, points in finest.items():
        _reference_slope(chart.axes, points, order)
    chart.grid_axis()
    return chart.finish(y_label=_error_label(every_series[0]))


def _reference_slope(axes: Axes, points: list[Point], order: int) -> None:
    """Beside the finest points of a line: third order above it and fifth below, clear of both."""
    (coarse, _), (fine, error) = points[max(0, len(points) - 3)], points[-1]
    above = order == min(SCHEME_ORDERS.values())
    last = error * 3 if above else error / 3
    first = last * (fine / coarse) ** order
    axes.plot([coarse, fine], [first, last], color="0.35", linestyle=":", linewidth=1)
    axes.text(
        math.sqrt(coarse * fine),
        math.sqrt(first * last),
        f" order {order} ",
        ha="left" if above else "right",
        va="bottom" if above else "top",
        color="0.35",
        size="small",
    )


def work_precision_chart(every_series: list[Series]) -> Figure:
    chart = _Chart()
    for series in every_series:
        name = series.case.fields[0]
        points = [(each.error(name), each.outcome.record.get("seconds")) for each in series.levels]
        chart.line(points, series.scheme, series.backend)
    chart.axes.set(xscale="log", xlabel=_error_label(every_series[0]))
    return chart.finish(y_label="stepping time (s)")


def _error_label(series: Series) -> str:
    name = series.case.fields[0]
    against = "error" if series.case.has_exact else "difference from the next grid"
    return f"L2 {against}, {name} ({_UNITS[name]})"


def speedup_chart(speedups: list[Speedup]) -> Figure:
    """One panel for each baseline."""
    by_baseline = _grouped(
        (each.baseline.configuration.settings.backend, each) for each in speedups
    )
    chart = _Chart(panels=len(by_baseline))
    for axes, (baseline, group) in zip(chart.figure.axes, by_baseline.items(), strict=True):
        chart.axes = axes
        chart.lines_against_grid((each.run, each.ratio) for each in group)
        axes.axhline(1, color="0.35", linewidth=0.8)
        flags = sorted({flag.partition(":")[0] for each in group for flag in each.flags})
        axes.set_title(", ".join([f"over {baseline}", *flags]), size="medium")
    figure = chart.finish(y_label="speed-up")
    _plain_log_ticks(chart.axes)
    return figure


def _plain_log_ticks(axes: Axes) -> None:
    """Labels such as 2, 5 and 10 on the y axis, which read better than powers for modest ranges."""
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if _decades(axes) < 4 else LogLocator())
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_locator(NullLocator())


def _decades(axes: Axes) -> float:
    low, high = axes.get_ylim()
    return math.log10(high / low) if low > 0 else math.inf


def memory_chart(outcomes: list[Outcome]) -> Figure:
    chart = _Chart()
    chart.lines_against_grid(
        (each, each.record["peak_memory_bytes"] / 1e6 if each.done else None) for each in outcomes
    )
    return chart.finish(y_label="peak host memory (MB)", log_y=_decades(chart.axes) > 1)


def rank_chart(every_series: list[Series]) -> Figure:
    """The finest finished run of each TT series."""
    chart = _Chart()
    grids: dict[str, None] = {}
    for series in every_series:
        finished = [level.outcome for level in series.levels if level.outcome.done]
        if not finished or finished[-1].configuration.settings.format != "tt":
            continue
        history = finished[-1].record["history"]
        points = [
            (time / 3600, rank) for time, rank in zip(history["time"], history["rank"], strict=True)
        ]
        drawn = chart.line(
            points,
            series.scheme,
            series.backend,
            positive=False,
            markevery=0.15,
            drawstyle="steps-post",
        )
        if drawn and finished[-1].record["switched_to_full"]:
            chart.axes.annotate(
                "to full grid", drawn[-1], size="small", color=_COLOURS[series.scheme]
            )
        grids["{}×{}".format(*finished[-1].configuration.shape)] = None
    chart.axes.set(xlabel="time (h)")
    chart.axes.set_ylim(0, chart.axes.get_ylim()[1] + 1)
    chart.axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    return chart.finish(y_label=f"rank on {', '.join(grids)}", log_y=False)


def notice(text: str) -> Figure:
    """Stands in for a figure that has no data."""
    figure = Figure(figsize=SIZE, layout="constrained")
    figure.text(0.5, 0.5, text, ha="center", va="center", color="0.35", wrap=True, parse_math=False)
    return figure


def _grouped(pairs: Iterable[tuple[Hashable, Any]]) -> dict[Any, list[Any]]:
    groups = defaultdict(list)
    for key, value in pairs:
        groups[key].append(value)
    return groups


def _style(backend: str) -> dict[str, Any]:
    """Full grids are drawn wide and pale, so that a TT line that agrees shows on top of them."""
    if backend.startswith("full"):
        style = {"linestyle": "--", "linewidth": 1.6, "markersize": 7, "alpha": 0.5, "zorder": 2}
    else:
        style = {"linestyle": "-", "linewidth": 1.1, "markersize": 4, "zorder": 3}
    return style | {"marker": _MARKERS[backend]}


class _Chart:
    """Gathers a legend of schemes and backends, which stays short however many lines there are."""

    def __init__(self, panels: int = 1) -> None:
        width, height = SIZE
        self.figure = Figure(figsize=(width + 2.6 * (panels - 1), height), layout="constrained")
        self.axes = self.figure.subplots(1, panels, sharey=True, squeeze=False)[0, 0]
        self._schemes: dict[str, Line2D] = {}
        self._backends: dict[str, Line2D] = {}
        self._has_probes = False

    def line(
        self, points: list[Point], scheme: str, backend: str, positive: bool = True, **style: Any
    ) -> list[Point]:
        """Draws the points that exist, leaving gaps for the rest, and returns them."""
        valid = [all(is_number(v) and (v > 0 or not positive) for v in point) for point in points]
        if not any(valid):
            return []
        gap = (float("nan"), float("nan"))
        x, y = zip(*(p if ok else gap for p, ok in zip(points, valid, strict=True)), strict=True)
        self.axes.plot(x, y, color=_COLOURS[scheme], **_style(backend), **style)
        self._schemes[scheme] = Line2D([], [], color=_COLOURS[scheme], linewidth=3)
        self._backends[backend] = Line2D([], [], color="0.2", **_style(backend))
        return [point for point, ok in zip(points, valid, strict=True) if ok]

    def lines_against_grid(self, values: Iterable[tuple[Outcome, float | None]]) -> None:
        lines = _grouped(
            ((each.settings.scheme, each.settings.backend, each.is_probe), (each.shape[0], value))
            for outcome, value in values
            for each in [outcome.configuration]
        )
        for (scheme, backend, is_probe), points in lines.items():
            points.sort(key=lambda point: point[0])
            drawn = self.line(
                points, scheme, backend, markerfacecolor="white" if is_probe else None
            )
            self._has_probes |= is_probe and bool(drawn)
        self.grid_axis()

    def grid_axis(self) -> None:
        grids = sorted(
            {int(x) for line in self.axes.lines for x in line.get_xydata()[:, 0] if x > 0}
        )
        self.axes.set(xscale="log", xlabel="cells along x")
        if len(grids) <= _MOST_GRID_TICKS:
            self.axes.set_xticks(grids, map(str, grids))
            self.axes.xaxis.set_minor_locator(NullLocator())

    def finish(self, y_label: str, log_y: bool = True) -> Figure:
        if not self._schemes:
            return notice("No finished run has data for this figure.")
        self.figure.axes[0].set(ylabel=y_label, yscale="log" if log_y else "linear")
        for axes in self.figure.axes:
            # Minor ticks are most of the time that drawing takes, and add little over decades.
            if log_y and _decades(axes) > 2:
                axes.yaxis.set_minor_locator(NullLocator())
            axes.grid(color="0.9", linewidth=0.6)
            axes.spines[["top", "right"]].set_visible(False)
        entries = self._schemes | self._backends
        if self._has_probes:
            entries["probe"] = Line2D(
                [],
                [],
                color="0.2",
                marker="o",
                markersize=4.5,
                markerfacecolor="white",
                linestyle="",
            )
        self.figure.axes[-1].legend(
            entries.values(),
            entries,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            frameon=False,
            fontsize="small",
        )
        return self.figure
