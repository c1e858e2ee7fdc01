"""The look of line charts. Colour is the scheme or the member; line and marker, the backend."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from ttswe.run.settings import SCHEME_ORDERS
from ttswe.study.analysis.influence import varying
from ttswe.study.analysis.outcomes import Outcome
from ttswe.study.planning.members import Member, short
from ttswe.study.table_text import is_number

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = dict(zip(SCHEME_ORDERS, ("#0072B2", "#D55E00", "#009E73"), strict=True))
BLUE, GREY = "#0072B2", "0.35"
NO_DATA = "No finished run has data for this figure."

_WIDTH, _HEIGHT, _PANEL_WIDTH, _ROW_HEIGHT = 5.4, 3.6, 2.6, 1.5  # inches
_MOST_GRID_TICKS = 8
_MEMBER_COLOURS = colormaps["tab20"]([*range(0, 20, 2), *range(1, 20, 2)])  # the strong ones first
_NO_MEMBER = Member()
# Full grids are drawn wide and pale, so that a TT line that agrees shows on top of them.
_TT = {"linewidth": 1.1, "markersize": 4.5, "zorder": 3}
_FULL = {"linewidth": 1.6, "markersize": 7, "zorder": 2, "alpha": 0.5}
_STYLES: dict[str, dict[str, Any]] = {
    "tt-numba": _TT | {"marker": "o", "linestyle": "-"},
    "tt-numpy": _TT | {"marker": "^", "linestyle": (0, (7, 1))},
    "tt-cupy": _TT | {"marker": "D", "linestyle": (0, (1, 1))},
    "auto": _TT | {"marker": "X", "linestyle": "-."},
    "full-numba": _FULL | {"marker": "s", "linestyle": "--"},
    "full-numpy": _FULL | {"marker": "v", "linestyle": (0, (2, 3))},
    "full-cupy": _FULL | {"marker": "p", "linestyle": ":"},
}
_PROBE: dict[str, Any] = {"markerfacecolor": "white"}

Point = tuple[Any, Any]


def notice(text: str) -> Figure:
    """Stands in for a figure that has no data."""
    figure = Figure(figsize=(_WIDTH, _HEIGHT), layout="constrained")
    figure.text(0.5, 0.5, text, ha="center", va="center", color=GREY, wrap=True, parse_math=False)
    return figure


def tidy(axes: Axes) -> None:
    axes.grid(color="0.9", linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)


def literal(legend: Legend) -> Legend:
    """Have a legend show its words as they are, even between dollar signs."""
    for text in (legend.get_title(), *legend.get_texts()):
        text.set_parse_math(False)
    return legend


class Chart:
    """Draws on `axes`, and gathers a legend that stays short however many lines there are."""

    def __init__(self, panels: int = 1, rows: int = 1, shares_y: bool = True) -> None:
        size = (_WIDTH + _PANEL_WIDTH * (panels - 1), _HEIGHT + _ROW_HEIGHT * (rows - 1))
        self.figure = Figure(figsize=size, layout="constrained")
        grid = self.figure.subplots(
            rows, panels, sharex="col", sharey="row" if shares_y else False, squeeze=False
        )
        self.axes, self._corner = grid[0, 0], grid[0, -1]
        self._lines: dict[tuple[str, Member], list[Line2D]] = defaultdict(list)
        self._backends: dict[str, Line2D] = {}
        self._probe: dict[str, Line2D] = {}

    @property
    def decades(self) -> float:
        """The powers of ten that the y axis spans."""
        low, high = self.axes.get_ylim()
        return math.log10(high / low) if low > 0 else math.inf

    def line(
        self,
        points: list[Point],
        scheme: str,
        backend: str,
        member: Member = _NO_MEMBER,
        log: bool = True,
        **style: Any,
    ) -> list[Point]:
        """Draws the points that the axes can show, leaving gaps for the rest, and returns them."""

        def can_show(point: Point) -> bool:
            return all(is_number(value) and (value > 0 or not log) for value in point)

        drawn = list(filter(can_show, points))
        if drawn:
            x, y = zip(*(p if can_show(p) else (math.nan, math.nan) for p in points), strict=True)
            look = _STYLES[backend] | style
            self._lines[scheme, member] += self.axes.plot(x, y, color=COLOURS[scheme], **look)
            sample = _STYLES[backend] | {key: style[key] for key in style.keys() & {"linestyle"}}
            self._backends[backend] = Line2D([], [], color="0.2", **sample)
        return drawn

    def level(self, height: float, scheme: str, member: Member, **style: Any) -> None:
        """Draw a line across the whole panel."""
        self._lines[scheme, member].append(
            self.axes.axhline(height, color=COLOURS[scheme], **style)
        )

    def lines_against_grid(self, values: Iterable[tuple[Outcome, float | None]]) -> None:
        lines = defaultdict(list)
        for outcome, value in sorted(values, key=lambda pair: pair[0].configuration.shape):
            each = outcome.configuration
            line = (each.settings.scheme, each.settings.backend, each.is_probe, each.member)
            lines[line].append((each.shape[0], value))
        for (scheme, backend, is_probe, member), points in lines.items():
            drawn = self.line(points, scheme, backend, member, **_PROBE if is_probe else {})
            if drawn and is_probe:
                self._probe["probe"] = Line2D([], [], color="0.2", marker="o", ls="", **_PROBE)
        self.grid_axis()

    def grid_axis(self) -> None:
        """Ticks at the grids of the lines drawn so far."""
        grids = {int(x) for line in self.axes.lines for x in line.get_xydata()[:, 0] if x > 0}
        self.axes.set(xscale="log" if grids else "linear", xlabel="cells along x")
        if len(grids) <= _MOST_GRID_TICKS:
            self.axes.set_xticks(sorted(grids), map(str, sorted(grids)))
            self.axes.xaxis.set_minor_locator(NullLocator())

    def finish(self, y_label: str, log_y: bool = True) -> Figure:
        if not self._lines:
            return notice(NO_DATA)
        panels = self.figure.axes
        panels[0].set(ylabel=y_label, yscale="log" if log_y else "linear")
        if log_y and self.decades > 2:  # minor ticks would add only drawing time
            panels[0].yaxis.set_minor_locator(NullLocator())
        return self.with_legend()

    def with_legend(self, more: dict[str, Line2D] | None = None) -> Figure:
        if not (entries := self._colours() | self._backends | self._probe | (more or {})):
            return notice(NO_DATA)
        for axes in self.figure.axes:
            tidy(axes)
        legend = self._corner.legend(
            entries.values(),
            entries,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            frameon=False,
            fontsize="small",
            handlelength=3,
        )
        literal(legend)
        return self.figure

    def _colours(self) -> dict[str, Line2D]:
        """Give each member a colour if a legend can list them all, and return the entries."""
        values = {member: dict(member.parameters + member.options) for _, member in self._lines}
        # An option at its default is left out of a member's values, and so differs from the rest.
        names = dict.fromkeys(name for each in values.values() for name in each)
        filled = {member: dict.fromkeys(names, "default") | own for member, own in values.items()}
        differing = varying(list(filled.values()))
        if not differing or len(self._lines) > len(_MEMBER_COLOURS):
            colours: dict[str, Any] = {scheme: COLOURS[scheme] for scheme, _ in self._lines}
        else:
            colours, has_schemes = {}, len({scheme for scheme, _ in self._lines}) > 1
            for ((scheme, member), lines), colour in zip(
                self._lines.items(), _MEMBER_COLOURS, strict=False
            ):
                words = [f"{name}={short(filled[member][name])}" for name in differing]
                colours[", ".join([scheme] * has_schemes + words)] = colour
                for line in lines:
                    line.set_color(colour)
        return {label: Line2D([], [], color=own, linewidth=3) for label, own in colours.items()}
