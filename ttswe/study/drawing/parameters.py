"""A parameter on a chart: its name with its unit, and colours and markers for its values."""

from functools import cache
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ttswe.errors import InputError
from ttswe.problem.loading.parameters import DURATIONS
from ttswe.reading.documents import read_yaml
from ttswe.study.analysis.influence import Values, in_order, varying
from ttswe.study.drawing.style import BLUE, GREY
from ttswe.study.planning.members import short
from ttswe.study.planning.plan import SweptCase
from ttswe.study.table_text import is_number

_UNITS_OF_KEYS = {
    **dict.fromkeys(("depth", "min_depth"), "m"),
    **dict.fromkeys(("coriolis", "drag"), "1/s"),
    "gravity": "m/s²",
    "viscosity": "m²/s",
    "manning": "s/m^(1/3)",
    "air_pressure": "Pa",
}
_MOST_CLASSES = 5  # shades that the eye tells apart
_MARKERS = "os^DvPX*<>ph"
_SOLVER = "scheme, backend"  # which no parameter can be named
_PALEST = 0.85  # viridis ends in a yellow that is lost on white


def parameter_label(case: SweptCase, name: str) -> str:
    """Return the name, with its unit if it is a key of ttswe's. A case's own has no known unit."""
    if name in (*DURATIONS, "time_step"):
        return f"{name} (s)"
    if name in _UNITS_OF_KEYS and _is_key(case, name):
        return f"{name} ({_UNITS_OF_KEYS[name]})"
    return name


@cache
def _is_key(case: SweptCase, name: str) -> bool:
    """A case's own parameter comes before a key of the same name."""
    if not Path(case.spec).suffix:
        return True
    try:
        is_yaml = Path(case.spec).suffix != ".py"
        return is_yaml and name not in (read_yaml(case.spec).get("parameters") or {})
    except InputError:  # the file has gone since the sweep ran
        return False


def value_label(value: Any, digits: int = 6) -> str:
    return "none" if value is None else short(value, digits)


def classes(values: list[Any]) -> dict[Any, str]:
    """Return the label of each value's class, in order. Many values share a few ranges."""
    ordered = in_order(values)
    if len(ordered) <= _MOST_CLASSES or not all(map(is_number, ordered)):
        return {value: value_label(value) for value in ordered}
    labels: dict[Any, str] = {}
    for part in np.array_split(np.array(ordered, dtype=object), _MOST_CLASSES - 1):
        digits = next((n for n in (3, 4, 5) if short(part[0], n) != short(part[-1], n)), 6)
        ends = dict.fromkeys(value_label(end, digits) for end in part[[0, -1]])
        labels |= dict.fromkeys(part, " to ".join(ends))
    return labels


def class_colours(labels: dict[Any, str]) -> dict[str, Any]:
    """Return a colour for each class, from dark for the lowest values to light for the highest."""
    distinct = list(dict.fromkeys(labels.values()))
    shades = colormaps["viridis"](np.linspace(0, _PALEST, len(distinct)))
    return dict(zip(distinct, map(tuple, shades), strict=True))


class Key:
    """The colour and the marker of each member in a panel, and the legend that explains them.

    They show the first two of `names` in which the members differ. If the members come from
    several solvers, which are schemes with their backends, the solver takes the second place.
    """

    def __init__(
        self, case: SweptCase, members: list[tuple[Values, str]], names: list[str]
    ) -> None:
        traits = [{**values, _SOLVER: solver} for values, solver in members]
        differing = varying(traits)
        shown = [name for name in [*names[:1], _SOLVER, *names[1:]] if name in differing][:2]
        self._case = case
        self._classes = {name: classes([each.get(name) for each in traits]) for name in shown}
        coloured, marked = [*self._classes.values(), {}, {}][:2]
        self._colours = class_colours(coloured)
        self._markers = dict(zip(dict.fromkeys(marked.values()), cycle(_MARKERS)))

    def look(self, values: Values, solver: str) -> tuple[Any, str]:
        """Return a member's colour and marker."""
        traits = {**values, _SOLVER: solver}
        labels = [of_values[traits.get(name)] for name, of_values in self._classes.items()]
        coloured, marked = [*labels, "", ""][:2]
        return self._colours.get(coloured, BLUE), self._markers.get(marked, "o")

    def draw_above(self, axes: Axes) -> None:
        """Draw a legend with a column for the colours and one for the markers."""
        colours = {k: Line2D([], [], color=own, linewidth=4) for k, own in self._colours.items()}
        markers = {k: Line2D([], [], color=GREY, marker=m, ls="") for k, m in self._markers.items()}
        blank, height = Line2D([], [], linestyle=""), max(len(colours), len(markers))
        entries = []
        for name, samples in zip(self._classes, (colours, markers), strict=False):
            padding = (height - len(samples)) * [("", blank)]
            entries += [(parameter_label(self._case, name), blank), *samples.items(), *padding]
        if entries:
            legend = axes.legend(
                [sample for _, sample in entries],
                len(entries) * [" "],  # Matplotlib would leave out a name that starts with _
                loc="lower center",
                bbox_to_anchor=(0.5, 1),
                ncols=len(entries) // (height + 1),
                frameon=False,
                fontsize="small",
                handlelength=1,
                columnspacing=1,
                labelspacing=0.2,
            )
            for text, (words, _) in zip(legend.get_texts(), entries, strict=True):
                text.set(text=words, parse_math=False)
