"""Values on a rectangular grid, whatever the file that holds them."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ttswe.errors import InputError
from ttswe.reading.systems import CRS, Heights
from ttswe.reading.units import unit_size

MAX_POINTS = 100_000_000  # read from one surface

AXIS_WORDS = {
    "x": {"x", "xc", "xt", "xh", "xi", "nx", "east", "easting", "lon", "long", "longitude"},
    "y": {"y", "yc", "yt", "yh", "eta", "ny", "north", "northing", "lat", "latitude"},
}
GEOGRAPHIC_WORDS = {"lon", "long", "longitude", "lat", "latitude"}
DIRECTION_WORDS = {
    "down": {"depth", "deptho", "below"},
    "up": {"elevation", "elev", "altitude", "height", "topo", "topography", "relief", "above"},
}
# Fill values that files often use without declaring them.
_UNDECLARED_FILLS = (-9999, -99999, -32767, -32768, 9999, 99999, 32767)
_ALONG_THE_GRID = r"(?i)grid[ _-](east|north|relative)|(along|relative to).*grid"
HUGE = 1e19  # no measurement is larger, so a greater size marks a missing value
_FOOT = 0.3048  # m. The surveyors' foot differs by two parts in a million


@dataclass(frozen=True)
class Coordinates:
    """The points along x and y, in the file's order: metres, or degrees if geographic."""

    x: np.ndarray
    y: np.ndarray
    is_geographic: bool
    doubt: str = ""  # a warning about where they are
    crs: CRS | None = None  # of these very numbers
    size: float | None = 1.0  # of the file's own unit, in metres or degrees. None if it has none


class Surface(ABC):
    name: str
    coordinates: Coordinates
    unit: str = ""  # of the values, if the file says
    direction: str | None = None  # "up" for an elevation, "down" for a depth, if the file says
    usual_direction: str | None = None  # in files of its format
    heights: Heights | None = None  # if its coordinate system has them
    is_by_compass = False  # whether it is an eastward or a northward component, on any grid
    is_exported = False  # whether it holds the cell means of a run

    def thickness(self) -> "Surface | None":
        """Return the water's thickness, if this is a level that was exported with it."""
        return None

    def height_size(self) -> tuple[float, str]:
        """Return the size in metres of the values' unit, which are heights, and any doubt."""
        size = unit_size(self.unit, "m", self.name, "units")
        if not self.heights:
            if self.unit or not math.isclose(self.coordinates.size or 1, _FOOT, rel_tol=1e-5):
                return size, ""
            return size, (
                "has its x and y in feet, and no unit for its heights, which were read as metres. "
                "Set `units: ft` or `units: m` beside `file`"
            )
        if self.unit and not math.isclose(size, self.heights.size, rel_tol=1e-5):
            raise InputError(
                f"{self.name} is in {self.unit}, but its coordinate system has heights in units "
                f"of {self.heights.size:.7g} m. Set `units` beside `file`"
            )
        return self.heights.size, ""

    def read(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Values at these indices along x and y, as [x, y], with NaN where missing."""
        if columns.size * rows.size > MAX_POINTS:
            raise InputError(
                f"the domain holds {columns.size:,} × {rows.size:,} points of {self.name}, above "
                f"the limit of {MAX_POINTS:,}. Coarsen the file, or give a smaller `domain`"
            )
        return np.ascontiguousarray(_without_fills(self._values(columns, rows)))

    @abstractmethod
    def _values(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """A new array of floats, [x, y]."""


@dataclass
class LoadedSurface(Surface):
    """One that was read whole, as text must be."""

    name: str
    coordinates: Coordinates
    values: np.ndarray  # [x, y]
    unit: str = ""
    direction: str | None = None

    def _values(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return self.values[np.ix_(columns, rows)]


def _without_fills(values: np.ndarray) -> np.ndarray:
    """Puts NaN, in place, for the values that stand for none."""
    values[np.abs(values) > HUGE] = np.nan
    for extreme in (np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)):
        if extreme in _UNDECLARED_FILLS:
            values[values == extreme] = np.nan
    return values


def floats(values: np.ndarray) -> np.ndarray:
    """With NaN where masked."""
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)


def words(text: str) -> set[str]:
    return set(re.findall("[a-z]+", text.lower()))


def first_match(texts: Sequence[str], meanings: Mapping[str, set[str]]) -> str | None:
    """The meaning of the first text that has the words of just one."""
    for text in texts:
        matches = [meaning for meaning, signs in meanings.items() if words(text) & signs]
        if len(matches) == 1:
            return matches[0]
    return None


def is_by_compass(texts: Sequence[str]) -> bool:
    """Return whether a component is described as true east or north, and not along its grid."""
    for text in texts:
        if words(text) & {"x", "y"} or re.search(_ALONG_THE_GRID, text):
            return False
        if re.search(r"(?i)(?<![a-z])((east|north)(ern|wards?)?|zonal|meridional)(?![a-z])", text):
            return True
    return False


def names_this_program(text: str) -> bool:
    return re.match(r"ttswe [0-9]", text) is not None
