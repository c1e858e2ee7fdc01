"""Maps of a run's fields, and the rows of them that a sweep's report shows."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from matplotlib.ticker import MaxNLocator

from ttswe.problem.case import FIELDS
from ttswe.results.descriptions import MAXIMA
from ttswe.results.geometry import axis_names, on_sphere
from ttswe.study.drawing.canvases import HALO, canvas_for
from ttswe.study.drawing.captions import DIFFERENCE, field_label, run_title
from ttswe.study.drawing.fields import (
    DRAWN_CELLS,
    by_rows,
    field_values,
    frame_with_maxima,
    is_one_cell_wide,
    still_level,
    surface_under,
    thinned,
    water_values,
    wet_cells,
)
from ttswe.study.drawing.profiles import Profile
from ttswe.study.drawing.scales import NO_WISHES, Scale, Wishes, scale_for
from ttswe.study.drawing.scenery import Land, mark_gauges

_CONTOURS = 10  # at most, on a map of arrivals
_CLEAR = 0.08  # of the map: a contour's label nearer to a gauge than this would cover its name


class Map:
    """The field `name` with its colour bar, and with contours if it is the arrival time."""

    def __init__(
        self, axes: Axes, run: xr.Dataset, values: xr.DataArray, name: str, scale: Scale, cells: int
    ) -> None:
        self._axes, self._scale = axes, scale
        self._land: Land | None = None
        self._canvas = canvas = canvas_for(run, cells)
        self._image = axes.imshow(
            self._pixels(values),
            origin="lower",
            extent=canvas.extent,
            aspect="equal" if canvas.is_to_scale else "auto",
            interpolation="nearest",
            cmap=scale.shades(),
            norm=scale.norm(),
        )
        canvas.frame(axes)
        mark_gauges(axes, run, canvas)
        if name == "arrival_time":
            self._draw_contours(values / scale.unit_size)
        self._draw_bar(field_label(run, name, scale.unit))

    def _pixels(self, values: xr.DataArray) -> np.ndarray:
        return self._canvas.raster(by_rows(values) / self._scale.unit_size)

    def _draw_bar(self, label: str) -> None:
        axes, scale, (west, east, south, north) = self._axes, self._scale, self._canvas.extent
        # Placed in widths of the map, so a narrow map needs a larger share for the same bar.
        shape = (north - south) / (east - west) if self._canvas.is_to_scale else 1
        share = 0.04 * max(1, shape)
        place = axes.inset_axes((1 + share, 0, share, 1))
        bar = axes.figure.colorbar(self._image, cax=place, extend=scale.cut_ends)
        bar.set_label(label + ", log scale" * scale.is_log)
        scale.set_ticks(place)

    def _draw_contours(self, times: xr.DataArray) -> None:
        scale = self._scale
        first, last = max(scale.span[0], scale.extremes[0]), min(scale.span[1], scale.extremes[1])
        round_times = MaxNLocator(_CONTOURS, steps=[1, 2, 5, 10]).tick_values(first, last)
        if not (levels := [level for level in round_times if first < level < last]):
            return
        centres = np.meshgrid(*(times[axis].to_numpy() for axis in axis_names(times.coords)))
        limits: dict[str, Any] = {"xlim": self._axes.get_xlim(), "ylim": self._axes.get_ylim()}
        lines = self._axes.contour(
            *self._canvas.place(*centres), by_rows(times), levels, colors="0.1", linewidths=0.6
        )
        self._axes.set(**limits)
        gauges = [text.xy for text in self._axes.texts if isinstance(text, Annotation)]
        sizes = np.ptp(list(limits.values()), axis=1)
        words = {level: f"{level:g} {scale.unit}" for level in levels}
        for label in self._axes.clabel(lines, fmt=words, fontsize="small", inline=False):
            apart = [np.abs(np.subtract(label.get_position(), at)) / sizes for at in gauges]
            label.set(path_effects=HALO, visible=all(each.max() > _CLEAR for each in apart))

    def show_values(self, values: xr.DataArray) -> None:
        self._image.set_data(self._pixels(values))

    def show_ground(self, depth: xr.DataArray, surface: xr.DataArray, shore: xr.DataArray) -> None:
        """Draw land where `surface` is NaN, and a shoreline round the mask `shore`."""
        if self._land is None and not shore.all():
            self._land = Land(self._axes, depth, self._canvas)
        if self._land:
            self._land.show(surface.notnull(), shore)


class View:
    """A field of a run on `axes`: a map, or a profile if the run is one cell wide.

    It starts with the first of `fields`, on a scale that suits them all.
    """

    def __init__(
        self,
        axes: Axes,
        run: xr.Dataset,
        name: str,
        fields: list[xr.DataArray],
        wishes: Wishes = NO_WISHES,
        cells: int = DRAWN_CELLS,
    ) -> None:
        self._run, self._name, self._cells = run, name, cells
        self.drawn: Map | Profile
        if is_one_cell_wide(run):
            self.drawn = Profile(axes, run, name, fields, wishes)
        else:
            scale = scale_for(name, fields, still_level(run, name), wishes)
            self.drawn = Map(axes, run, fields[0], name, scale, cells)

    def show_land(self, frame: xr.Dataset) -> None:
        """Draw a thinned frame's land. Maxima get the first shoreline, so that floods show."""
        first = thinned(self._run, self._cells).isel(time=0) if self._name in MAXIMA else frame
        self.drawn.show_ground(frame["depth"], surface_under(frame, self._name), wet_cells(first))


def comparison_figure(run: xr.Dataset) -> Figure:
    """The last elevation, beside the exact one and their difference if the case has one.

    Without one, a flow on the sphere gets its vorticity, in which such flows are published.
    """
    frame = thinned(run).isel(time=-1).load()
    first, solution = FIELDS[run.attrs["equations"]][0], water_values(frame, "eta")
    panels = {"solution": (frame, "eta", [solution])}
    if f"{first}_exact" in frame:
        exact = frame.assign({first: frame[f"{first}_exact"]})
        both = [solution, water_values(exact, "eta")]
        panels = {
            "solution": (frame, "eta", both),
            "exact": (exact, "eta", both[::-1]),
            "solution − exact": (frame, DIFFERENCE, [solution - field_values(exact, "eta")]),
        }
    elif on_sphere(run):
        panels["relative vorticity"] = frame, "vorticity", [water_values(frame, "vorticity")]
    figure = _row(run, len(panels), run_title(run, frame))
    for index, (title, (shown, name, fields)) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(1, len(panels), index, title=title)
        View(axes, run, name, fields).show_land(shown)
    return figure


def maxima_figure(run: xr.Dataset) -> Figure:
    frame, figure = frame_with_maxima(run), _row(run, len(MAXIMA), run_title(run))
    for axes, name in zip(figure.subplots(1, len(MAXIMA)), MAXIMA, strict=True):
        View(axes, run, name, [water_values(frame, name)]).show_land(frame)
    return figure


def _row(run: xr.Dataset, panels: int, title: str) -> Figure:
    width = 4.8 if on_sphere(run) else 3.6  # the globe is twice as wide as high
    figure = Figure(figsize=(1 + width * panels, 3.2), layout="constrained")
    figure.suptitle(title, parse_math=False)
    return figure
