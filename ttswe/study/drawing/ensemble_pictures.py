"""An ensemble as a whole: the envelopes of its gauges, and maps of its mean and spread."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ttswe.results.geometry import axis_names
from ttswe.study.analysis.ensemble import Ensemble, LeftOut, Moments
from ttswe.study.analysis.influence import by_influence
from ttswe.study.drawing.captions import SPREAD, unit_for_duration
from ttswe.study.drawing.fields import frame_with_maxima, water_values
from ttswe.study.drawing.maps import View
from ttswe.study.drawing.parameters import class_colours, classes, parameter_label
from ttswe.study.drawing.style import literal, notice, tidy
from ttswe.study.planning.layout import MOST_GAUGES_DRAWN, gauge_names
from ttswe.study.planning.plan import Configuration

_TIMES = 2000
_COLUMNS = 3
_MAPPED = {"eta": "final elevation", "eta_max": "highest water"}


def envelopes_figure(ensemble: Ensemble) -> Figure:
    """Draw each gauge's mean and range, and its mean for each class of the leading parameter.

    A member counts while its gauge is wet, and until its own end.
    """
    runs = [member.configuration for member in ensemble.members]
    names = gauge_names(runs)
    gauges = names[:MOST_GAUGES_DRAWN]
    times = np.linspace(0, max(each.case.end_time or 0 for each in runs), _TIMES)
    leader, labels = _leading_parameter(ensemble, gauges)
    colours, moments = class_colours(labels), Moments((len(gauges), _TIMES))
    by_class = {label: Moments((len(gauges), _TIMES)) for label in colours}

    def add(run: xr.Dataset, member: Configuration) -> None:
        if "gauge" not in run.coords:
            raise LeftOut("without gauges")
        readings = run["gauge_eta"].where(run["gauge_wet"]).reindex(gauge=gauges).to_numpy().T
        read_at = run["gauge_time"].to_numpy()
        series = np.array([np.interp(times, read_at, r, right=np.nan) for r in readings])
        for each in (moments, by_class[labels[dict(member.member.parameters).get(leader)]]):
            each.add(series, member.weight)

    tally = ensemble.gather(add)
    if np.isnan(moments.mean).all():
        return notice(f"No gauge has a reading in water: {tally}.")
    columns = min(len(gauges), _COLUMNS)
    rows = math.ceil(len(gauges) / columns)
    figure = Figure(figsize=(2.6 + 2.8 * columns, 1.2 + 2.1 * rows), layout="constrained")
    unit, size = unit_for_duration(times[-1])
    bands = zip(gauges, moments.least, moments.mean, moments.greatest, strict=True)
    for place, (gauge, least, mean, greatest) in enumerate(bands, start=1):
        axes = figure.add_subplot(rows, columns, place, xlim=(0, times[-1] / size))
        band = axes.fill_between(times / size, least, greatest, color="0.87", lw=0)
        (line,) = axes.plot(
            times / size, mean, color="black", linewidth=1, linestyle="--", zorder=3
        )
        lines = [
            axes.plot(times / size, each.mean[place - 1], color=colours[label], linewidth=1.3)[0]
            for label, each in by_class.items()
        ]
        axes.set_title(gauge + " (dry)" * bool(np.isnan(mean).all()), parse_math=False)
        axes.set(xlabel=f"time ({unit})", ylabel="surface elevation (m)")
        tidy(axes)
    words = ["range of all", "mean of all", *(f"mean with {label}" for label in by_class)]
    title = parameter_label(runs[0].case, leader)
    literal(
        figure.legend(
            [band, line, *lines], words, title=title, loc="outside right center", frameon=False
        )
    )
    shown = f"; the first {len(gauges)} of {len(names)} gauges" * (len(gauges) < len(names))
    figure.suptitle(f"{ensemble.title}\n{tally}{shown}", parse_math=False)
    return figure


def _leading_parameter(ensemble: Ensemble, gauges: list[str]) -> tuple[str, dict[Any, str]]:
    """Return the parameter that moves the gauges' peaks most, and the class of each value."""
    members = [dict(each.configuration.member.parameters) for each in ensemble.members]
    readings = [each.record.get("gauges", {}) for each in ensemble.members]
    peaks = [[each.get(gauge, {}).get("peak") for each in readings] for gauge in gauges]
    leader = next(iter(by_influence(members, peaks)), "")
    return leader, classes([member.get(leader) for member in members])


class _Maps:
    """A cell's statistics are over the members in which it is wet."""

    def __init__(self) -> None:
        self.moments: dict[str, Moments] = {}
        self.outline, self.depth = xr.Dataset(), xr.DataArray()  # of the first member

    def add(self, run: xr.Dataset, member: Configuration) -> None:
        frame = frame_with_maxima(run)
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
            self.moments[name].add(plane, member.weight)


def spread_figure(ensemble: Ensemble) -> Figure:
    maps = _Maps()
    tally = ensemble.gather(maps.add)
    if not maps.moments:
        return notice(f"No member has a solution to map: {tally}.")
    figure = Figure(figsize=(8.6, 0.5 + 3 * len(maps.moments)), layout="constrained")
    rows = figure.subplots(len(maps.moments), 2, squeeze=False)
    for panels, (name, moments) in zip(rows, maps.moments.items(), strict=True):
        surface = maps.depth.copy(data=moments.mean)
        shown = {"mean": (name, moments.mean), "spread": (SPREAD, moments.spread)}
        for axes, (statistic, (field, values)) in zip(panels, shown.items(), strict=True):
            axes.set_title(f"{statistic} of the {_MAPPED[name]}")
            view = View(axes, maps.outline, field, [maps.depth.copy(data=values)])
            view.drawn.show_ground(maps.depth, surface, surface.notnull())
    figure.suptitle(f"{ensemble.title}\n{tally}", parse_math=False)
    return figure
