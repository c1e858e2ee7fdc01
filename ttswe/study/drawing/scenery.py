"""What a map shows besides its field: the land, the shoreline and the gauges."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LightSource, LinearSegmentedColormap
from matplotlib.patheffects import withStroke

from ttswe.solvers.wetness import dry_thickness

Extent = tuple[float, float, float, float]  # west, east, south, north

# Earth tones, which no field's colours come near.
_LAND = LinearSegmentedColormap.from_list("land", ["#CDBF9A", "#A8966E", "#7D6C52"])
_NO_VALUE = "0.93"
_RELIEF = 2.0  # the steepest slopes are shaded as if they were this steep
_MOST_NAMED = 20


def wet_cells(frame: xr.Dataset) -> xr.DataArray:
    if "h" not in frame:
        return frame["depth"] > 0
    return frame["h"] > dry_thickness(float(frame["depth"].max()))


class Land:
    """The ground of a map, which shows wherever the cells are dry."""

    def __init__(self, axes: Axes, depth: xr.DataArray, extent: Extent) -> None:
        self._colours, self._extent = _shaded(-depth.transpose("y", "x").to_numpy()), extent
        self._image = axes.imshow(
            self._colours,
            origin="lower",
            extent=extent,
            aspect=axes.get_aspect(),
            interpolation="nearest",
        )
        self._shore = LineCollection([], colors="0.15", linewidths=0.7, capstyle="round")
        axes.add_collection(self._shore, autolim=False)
        axes.set_facecolor(_NO_VALUE)

    def show(self, wet: xr.DataArray, shore_of: xr.DataArray) -> None:
        """The shoreline is the edge of the mask `shore_of`."""
        self._colours[..., 3] = ~wet.transpose("y", "x").to_numpy()
        self._image.set_data(self._colours)
        water = shore_of.transpose("x", "y").to_numpy()
        self._shore.set_segments(list(_shoreline(water, self._extent)))


def _shaded(height: np.ndarray) -> np.ndarray:
    """Colours (y, x, RGBA), by the height and by a light from the north-west."""
    colours = _LAND(np.clip(height / max(height.max(), 1e-30), 0, 1))
    if min(height.shape) > 1:
        above = np.maximum(height, 0)
        stretch = _RELIEF / (np.hypot(*np.gradient(above)).max() or 1)
        light = LightSource().hillshade(above, stretch, dy=-1)  # rows go north, not down
        colours[..., :3] *= 0.65 + 0.4 * light[..., None]
    return colours


def _shoreline(wet: np.ndarray, extent: Extent) -> np.ndarray:
    """(face, end, axis): the faces between wet and dry cells, from a mask on (x, y)."""
    faces = []
    for across in np.eye(2, dtype=int):
        first = np.argwhere(np.diff(wet, axis=across[1])) + across
        faces.append(np.stack([first, first + 1 - across], axis=1))
    low, high = np.reshape(extent, (2, 2)).T
    return low + np.concatenate(faces) * (high - low) / wet.shape


def mark_gauges(axes: Axes, run: xr.Dataset, metres: float) -> None:
    """`metres` is the unit of the map's axes."""
    if "gauge" not in run.coords:
        return
    x, y = (run[f"gauge_{axis}"].to_numpy() / metres for axis in "xy")
    style = {"marker": "^", "mfc": "white", "mec": "black", "ms": 5, "ls": "", "clip_on": False}
    axes.plot(x, y, scalex=False, scaley=False, **style)  # type: ignore[arg-type]
    if len(x) > _MOST_NAMED:
        return
    middle = np.mean([axes.get_xlim(), axes.get_ylim()], axis=1)
    for name, place in zip(run["gauge"].values, zip(x, y, strict=True), strict=True):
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
            path_effects=[withStroke(linewidth=2, foreground="white")],
        )
