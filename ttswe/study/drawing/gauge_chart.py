"""The chart of a run's gauges."""

import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from ttswe.study.drawing.captions import run_title, time_unit

_PANELS = {"gauge_eta": "eta (m)", "gauge_u": "u (m/s)", "gauge_v": "v (m/s)"}
_COLOURS = 3 * colormaps["tab10"](range(10)).tolist()
_DASHES = [dashes for dashes in ("-", "--", ":") for _ in range(10)]
_LEGEND_ROWS = 15


def gauges_figure(run: xr.Dataset) -> Figure:
    """A line has a gap while its gauge is dry."""
    figure = Figure(figsize=(7.5, 5.5), layout="constrained")
    panels = figure.subplots(len(_PANELS), sharex=True, height_ratios=[2, 1, 1])
    (unit, size), is_wet = time_unit(run), run["gauge_wet"]
    for axes, (name, label) in zip(panels, _PANELS.items(), strict=True):
        axes.set_prop_cycle(color=_COLOURS, linestyle=_DASHES)
        lines = axes.plot(run["gauge_time"] / size, run[name].where(is_wet), linewidth=1.1)
        axes.set(ylabel=label, xlim=(0, float(run["time"][-1]) / size))
        axes.grid(alpha=0.3)
    panels[0].set_title(run_title(run), parse_math=False)
    panels[-1].set_xlabel(f"time ({unit})")

    names = [
        f"{gauge.gauge.item()}{'' if gauge else ' (dry)'}" for gauge in is_wet.any("gauge_time")
    ]
    shown = min(len(names), len(_COLOURS))
    legend = figure.legend(
        lines[:shown],
        names[:shown],
        title=f"first {shown} of {len(names)}" if shown < len(names) else None,
        loc="outside right center",
        ncols=-(-shown // _LEGEND_ROWS),
        frameon=False,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure
