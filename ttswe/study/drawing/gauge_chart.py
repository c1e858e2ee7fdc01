"""The chart of a run's gauges."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from ttswe.study.drawing.captions import date_of_frame, field_label, run_title, time_unit

_PANELS = ("eta", "u", "v")
_COLOURS = 3 * colormaps["tab10"](range(10)).tolist()
_DASHES = [dashes for dashes in ("-", "--", ":") for _ in range(10)]
_LEGEND_ROWS = 15
_ROUND_OFF = 1e-9


def gauges_figure(run: xr.Dataset) -> Figure:
    """A line has a gap while its gauge is dry."""
    figure = Figure(figsize=(7.5, 5.5), layout="constrained")
    panels = figure.subplots(len(_PANELS), sharex=True, height_ratios=[2, 1, 1])
    (unit, size), is_wet = time_unit(run), run["gauge_wet"]
    for axes, name in zip(panels, _PANELS, strict=True):
        axes.set_prop_cycle(color=_COLOURS, linestyle=_DASHES)
        readings = run[f"gauge_{name}"].where(is_wet)
        lines = axes.plot(run["gauge_time"] / size, readings, linewidth=1.1)
        label = field_label(run, name)
        if name != "eta":  # whose panel is twice as high
            label = label.replace(" ", "\n", 1)
        axes.set(ylabel=label, xlim=(0, float(run["time"][-1]) / size))
        axes.grid(alpha=0.3)
    panels[0].set_title(run_title(run), parse_math=False)
    since = f" from {date_of_frame(run, run.isel(time=0))}" if "date" in run.coords else ""
    panels[-1].set_xlabel(f"time ({unit}){since}")
    # A component that is only round-off beside the other must not look like a current.
    narrow, wide = sorted(panels[1:], key=lambda axes: np.abs(axes.get_ylim()).max())
    if np.abs(narrow.get_ylim()).max() < _ROUND_OFF * np.abs(wide.get_ylim()).max():
        narrow.set_ylim(np.ptp(wide.get_ylim()) * np.array([-0.5, 0.5]))

    names = [
        f"{gauge.gauge.item()}{'' if gauge else ' (dry)'}" for gauge in is_wet.any("gauge_time")
    ]
    shown = min(len(names), len(_COLOURS))
    legend = figure.legend(
        lines[:shown],
        shown * [" "],  # Matplotlib would leave out a name that starts with _
        title=f"first {shown} of {len(names)}" if shown < len(names) else None,
        loc="outside right center",
        ncols=-(-shown // _LEGEND_ROWS),
        frameon=False,
    )
    for text, name in zip(legend.get_texts(), names, strict=False):
        text.set(text=name, parse_math=False)
    return figure
