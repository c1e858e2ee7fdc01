"""An ensemble as a whole: the envelopes of its gauges, and maps of its mean and spread."""

import math

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ttswe.results.geometry import axis_names
from ttswe.study.analysis.ensemble import Ensemble, LeftOut, Moments
from ttswe.study.drawing.captions import unit_for_duration
from ttswe.study.drawing.maps import Map, thinned, water_values
from ttswe.study.drawing.style import notice, tidy
from ttswe.study.planning.layout import MOST_GAUGES_DRAWN, gauge_names

_TIMES = 2000
_COLUMNS = 3
_BLUE = "#0072B2"
_MAPPED = {"eta": "final elevation", "eta_max": "highest water"}


def envelopes_figure(ensemble: Ensemble) -> Figure:
    """A member counts while its gauge is wet, and until its own end."""
    runs = [member.configuration for member in ensemble.members]
    names = gauge_names(runs)
    gauges = names[:MOST_GAUGES_DRAWN]
    times = np.linspace(0, max(each.case.end_time or 0 for each in runs), _TIMES)
    moments = Moments((len(gauges), _TIMES))

    def add(run: xr.Dataset, weight: int) -> None:
        if "gauge" not in run.coords:
            raise LeftOut("without gauges")
        readings = run["gauge_eta"].where(run["gauge_wet"]).reindex(gauge=gauges).to_numpy().T
        read_at = run["gauge_time"].to_numpy()
        moments.add(
            np.array([np.interp(times, read_at, r, right=np.nan) for r in readings]), weight
        )

    tally = ensemble.gather(add)
    if np.isnan(moments.mean).all():
        return notice(f"No gauge has a reading in water: {tally}.")
    columns = min(len(gauges), _COLUMNS)
    rows = math.ceil(len(gauges) / columns)
    figure = Figure(figsize=(2.6 + 2.8 * columns, 1.2 + 1.9 * rows), layout="constrained")
    unit, size = unit_for_duration(times[-1])
    bands = zip(gauges, moments.least, moments.mean, moments.greatest, strict=True)
    for place, (gauge, least, mean, greatest) in enumerate(bands, start=1):
        axes = figure.add_subplot(rows, columns, place, xlim=(0, times[-1] / size))
        band = axes.fill_between(times / size, least, greatest, color=_BLUE, alpha=0.25, lw=0)
        (line,) = axes.plot(times / size, mean, color=_BLUE, linewidth=1.2)
        axes.set_title(gauge + " (dry)" * bool(np.isnan(mean).all()), parse_math=False)
        axes.set(xlabel=f"time ({unit})", ylabel="eta (m)")
        tidy(axes)
    figure.legend([line, band], ["mean", "range"], loc="outside right center", frameon=False)
    shown = f"; the first {len(gauges)} of {len(names)} gauges" * (len(gauges) < len(names))
    figure.suptitle(f"{ensemble.title}\n{tally}{shown}", parse_math=False)
    return figure


class _Maps:
    """A cell's statistics are over the members in which it is wet."""

    def __init__(self) -> None:
        self.moments: dict[str, Moments] = {}
        self.outline, self.depth = xr.Dataset(), xr.DataArray()  # of the first member

    def add(self, run: xr.Dataset, weight: int) -> None:
        frame = thinned(run).isel(time=-1)
        faces = [f"{axis}_bounds" for axis in axis_names(run)]
        if not self.moments:
            kept = [*faces, *(k for k in run.coords if str(k).startswith("gauge"))]
            self.outline = run[kept].load()
            self.depth = frame["depth"].load()
            names = ["eta", *(["eta_max"] if "eta_max" in run else [])]
            self.moments = {name: Moments(self.depth.shape) for name in names}
        if not all(np.array_equal(run[key], self.outline.get(key, [])) for key in faces):
            raise LeftOut("on another domain")
        if "eta_max" in self.moments and "eta_max" not in run:
            raise LeftOut("without maxima")
        planes = {name: water_values(frame, name).to_numpy() for name in self.moments}
        for name, plane in planes.items():
            self.moments[name].add(plane, weight)


def spread_figure(ensemble: Ensemble) -> Figure:
    maps = _Maps()
    tally = ensemble.gather(maps.add)
    if not maps.moments:
        return notice(f"No member has a solution to map: {tally}.")
    figure = Figure(figsize=(8.6, 0.5 + 3 * len(maps.moments)), layout="constrained")
    rows = figure.subplots(len(maps.moments), 2, squeeze=False)
    for panels, (name, moments) in zip(rows, maps.moments.items(), strict=True):
        wet = maps.depth.copy(data=~np.isnan(moments.mean))
        shown = {"mean": (name, moments.mean), "spread": ("standard deviation", moments.spread)}
        for axes, (statistic, (field, values)) in zip(panels, shown.items(), strict=True):
            axes.set_title(f"{statistic} of the {_MAPPED[name]}")
            Map(axes, maps.outline, maps.depth.copy(data=values), field).show_ground(
                maps.depth, wet, wet
            )
    figure.suptitle(f"{ensemble.title}\n{tally}", parse_math=False)
    return figure
