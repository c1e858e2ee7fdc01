"""A run that is one cell wide: a field along it, above a section through its water and its bed."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ttswe.results.geometry import axis_names
from ttswe.study.drawing.captions import field_label, unit_for_length
from ttswe.study.drawing.fields import ELEVATIONS, still_level
from ttswe.study.drawing.scales import Wishes, scale_for
from ttswe.study.drawing.scenery import LAND, mark_places
from ttswe.study.drawing.style import BLUE, tidy

_WATER = "#CFE6F5"
_DEGREES = {"lon": "longitude (°E)", "lat": "latitude (°N)"}
_MARGIN = 0.08  # of a panel's height, beyond its values


class Profile:
    """The field has a panel of its own, since a wave is too low to see beside the sea's depth."""

    def __init__(
        self, axes: Axes, run: xr.Dataset, name: str, fields: list[xr.DataArray], wishes: Wishes
    ) -> None:
        self._axes, self._name, self._fills = axes, name, list[Artist]()
        place = axes.get_subplotspec()
        assert place is not None
        panels = place.subgridspec(2, 1, height_ratios=[3, 2])
        axes.set_subplotspec(panels[0])
        self._section = axes.figure.add_subplot(panels[1], sharex=axes, ylabel="elevation (m)")
        axes.tick_params(labelbottom=False)

        along = max(axis_names(run), key=lambda axis: fields[0].sizes[axis])
        ends = run[f"{along}_bounds"].to_numpy()[[0, -1], [0, 1]]
        unit, size = ("", 1) if along in _DEGREES else unit_for_length(ends[1] - ends[0])
        self._x = fields[0][along].to_numpy() / size
        self._section.set(xlabel=_DEGREES.get(along, f"{along} ({unit})"), xlim=ends / size)
        self._gauges = run.coords.get(f"gauge_{along}", xr.DataArray([])) / size

        # A line shows a low wave beside a high one, so it is logarithmic only on request.
        wishes = Wishes(wishes.span, bool(wishes.log))
        self._scale = scale = scale_for(name, fields, still_level(run, name), wishes)
        (self._line,) = axes.plot(self._x, self._heights(fields[0]), color=BLUE, linewidth=1.3)
        if scale.is_log:
            axes.set_yscale("function", functions=(scale.forward, scale.inverse))
        scale.set_ticks(axes)
        axes.set_ylim(scale.span if wishes.span or wishes.log else _with_margin(*scale.extremes))
        axes.set_ylabel(field_label(run, name, scale.unit).replace(" a change", "\na change"))
        for panel in (axes, self._section):
            tidy(panel)
            panel.set_axisbelow(True)

    def _heights(self, values: xr.DataArray) -> np.ndarray:
        return values.to_numpy().ravel() / self._scale.unit_size

    def show_values(self, values: xr.DataArray) -> None:
        self._line.set_ydata(self._heights(values))

    def show_ground(self, depth: xr.DataArray, surface: xr.DataArray, shore: xr.DataArray) -> None:
        """Draw the bed, under water up to `surface`. A section needs no line at the `shore`."""
        bed, water = -depth.to_numpy().ravel(), surface.to_numpy().ravel()
        is_elevation = self._name in ELEVATIONS
        if not self._fills:  # the first frame fixes the section, so that an animation holds still
            highest = np.nanmax([*bed, *water, *(self._scale.extremes if is_elevation else ())])
            self._section.set_ylim(_with_margin(bed.min(), highest))
            self._mark_gauges(bed)
        for fill in self._fills:
            fill.remove()
        # Water runs on level into the first dry cell, so that it meets the bank with no gap.
        beside = np.fmax(np.r_[np.nan, water[:-1]], np.r_[water[1:], np.nan])
        water = np.where(np.isnan(water), np.minimum(beside, bed), water)
        self._fills = []
        for panel in (self._section, self._axes)[: 1 + is_elevation]:
            floor = min(panel.get_ylim()[0], bed.min())
            self._fills += [
                panel.fill_between(self._x, floor, water, color=_WATER, linewidth=0),
                panel.fill_between(self._x, floor, bed, color=LAND(0.0), linewidth=0),
                *panel.plot(self._x, bed, color=LAND(1.0), linewidth=1),
            ]
        self._fills += self._section.plot(self._x, surface.values.ravel(), color=BLUE, linewidth=1)

    def _mark_gauges(self, bed: np.ndarray) -> None:
        if self._gauges.size:
            x = self._gauges.to_numpy()
            mark_places(self._section, self._gauges["gauge"].values, x, np.interp(x, self._x, bed))


def _with_margin(low: float, high: float) -> tuple[float, float]:
    margin = _MARGIN * (high - low or abs(high) or 1)
    return low - margin, high + margin
