"""What a map shows besides its field: the land, the shoreline and the gauges."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LightSource, LinearSegmentedColormap
from matplotlib.patheffects import withStroke

from ttswe.results.geometry import axis_names
from ttswe.study.drawing.canvases import HALO, Canvas
from ttswe.study.drawing.fields import by_rows

# Earth tones, which no field's colours come near.
LAND = LinearSegmentedColormap.from_list("land", ["#CDBF9A", "#A8966E", "#7D6C52"])
_RELIEF = 2.0  # the steepest slopes are shaded as if they were this steep
_MOST_NAMED = 20


class Land:
    """The ground of a map, which shows wherever the cells are dry."""

    def __init__(self, axes: Axes, depth: xr.DataArray, canvas: Canvas) -> None:
        self._colours, self._canvas = _shaded(-by_rows(depth)), canvas
        limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
        self._image = axes.imshow(
            np.zeros((1, 1, 4)),
            origin="lower",
            extent=canvas.extent,
            aspect=axes.get_aspect(),
            interpolation="nearest",
        )
        self._shore = LineCollection([], colors="0.15", linewidths=0.7, capstyle="round")
        self._shore.set_path_effects([withStroke(linewidth=1.4, foreground=(1, 1, 1, 0.5))])
        axes.add_collection(self._shore, autolim=False)
        axes.set(**limits)

    def show(self, wet: xr.DataArray, shore_of: xr.DataArray) -> None:
        """The shoreline is the edge of the mask `shore_of`."""
        self._colours[..., 3] = ~by_rows(wet)
        self._image.set_data(np.nan_to_num(self._canvas.raster(self._colours)))
        self._shore.set_segments(list(_shoreline(by_rows(shore_of).T, self._canvas)))


def _shaded(height: np.ndarray) -> np.ndarray:
    """Colours (y, x, RGBA), by the height and by a light from the north-west."""
    colours = LAND(np.clip(height / max(height.max(), 1e-30), 0, 1))
    if min(height.shape) > 1:
        above = np.maximum(height, 0)
        stretch = _RELIEF / (np.hypot(*np.gradient(above)).max() or 1)
        light = LightSource().hillshade(above, stretch, dy=-1)  # rows go north, not down
        colours[..., :3] *= 0.65 + 0.4 * light[..., None]
    return colours


def _shoreline(wet: np.ndarray, canvas: Canvas) -> np.ndarray:
    """(face, point, axis): the faces between wet and dry cells, from a mask on (x, y)."""
    faces = []
    for across in np.eye(2, dtype=int):
        first = np.argwhere(np.diff(wet, axis=across[1])) + across
        faces.append(np.linspace(first, first + 1 - across, canvas.points_per_face, axis=1))
    low, high = np.reshape(canvas.domain, (2, 2)).T
    points = np.minimum(low + np.concatenate(faces) * (high - low) / wet.shape, high)
    return np.stack(canvas.place(points[..., 0], points[..., 1]), axis=-1)


def mark_gauges(axes: Axes, run: xr.Dataset, canvas: Canvas) -> None:
    if "gauge" not in run.coords:
        return
    places = (run[f"gauge_{axis}"].to_numpy() for axis in axis_names(run))
    mark_places(axes, run["gauge"].values, *canvas.place(*places))


def mark_places(axes: Axes, names: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    """Draw a gauge's mark at each place, with its name unless there are too many to read."""
    style = {"marker": "^", "mfc": "white", "mec": "black", "ms": 5, "ls": "", "clip_on": False}
    axes.plot(x, y, scalex=False, scaley=False, **style)  # type: ignore[arg-type]
    if len(x) > _MOST_NAMED:
        return
    middle = np.mean([axes.get_xlim(), axes.get_ylim()], axis=1)
    for name, place in zip(names, zip(x, y, strict=True), strict=True):
        is_east, is_north = place > middle  # names point inward, to stay on the map
        axes.annotate(
            name,
            place,
            (-4 if is_east else 4, -3 if is_north else 3),
            textcoords="offset points",
            ha="right" if is_east else "left",
            va="top" if is_north else "baseline",
            size="small",
            parse_math=False,
            path_effects=HALO,
        )
