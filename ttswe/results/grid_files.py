"""The coordinates and the maps of a CF NetCDF file, alike in solution.nc and in an export."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from ttswe.arrays import row_blocks
from ttswe.results.dates import START, date_after, date_text, time_attributes
from ttswe.results.descriptions import map_attributes
from ttswe.results.geometry import AXIS_ATTRIBUTES, MAPPING
from ttswe.results.place import Georeference

_TRUE_POSITION = {"longitude": "lon", "latitude": "lat"}  # of a projected plane's cells


def geotransform(x_faces: np.ndarray, y_faces: np.ndarray) -> tuple[float, ...]:
    """Return GDAL's six numbers for even cells, whose rows it counts from the north."""
    width, height = (float(np.ptp(faces)) / (len(faces) - 1) for faces in (x_faces, y_faces))
    return float(x_faces[0]), width, 0.0, float(y_faces[-1]), 0.0, -height


class GridFile:
    """Writes the coordinates into an open file, and then adds maps that refer to them."""

    def __init__(
        self, file: Any, place: Georeference, start: datetime | None, faces: Sequence[np.ndarray]
    ) -> None:
        self.file, self.place, self.start = file, place, start
        if start:
            file.setncattr(START, date_text(date_after(start)))
        file.createDimension("time", None)
        file.createDimension("bounds", 2)
        self._add("time", ("time",), time_attributes(start) | {"axis": "T"})
        for name, letter, along in zip(place.axes, "XY", faces, strict=True):
            file.createDimension(name, len(along) - 1)
            described = AXIS_ATTRIBUTES[name] | {"axis": letter, "bounds": f"{name}_bounds"}
            bounds = np.stack([along[:-1], along[1:]], axis=1)
            self._add(name, (name,), described)[:] = bounds.mean(axis=1)
            self._add(f"{name}_bounds", (name, "bounds"), {})[:] = bounds
        if place.wkt:
            file.createVariable(MAPPING, "i4").setncatts(place.grid_mapping())
            if min(map(len, faces)) == 2:  # GDAL finds no spacing in a single centre
                file[MAPPING].GeoTransform = " ".join(map(repr, geotransform(*faces)))

    def add_map(
        self, name: str, timed: bool, attributes: Mapping[str, Any] | None = None, **storage: Any
    ) -> Any:
        """Create a variable of cells. `storage` is for netCDF4's `createVariable`."""
        dimensions = ("time",) * timed + self.place.axes[::-1]
        described = map_attributes(name, self.place) | dict(attributes or {})
        if self.place.needs_degrees:
            self._write_true_positions()
            described["coordinates"] = " ".join(_TRUE_POSITION)
        return self._add(name, dimensions, described, **storage)

    def _write_true_positions(self) -> None:
        """They wait for the first map, since a grid in TT form may be too large for them."""
        if _TRUE_POSITION.keys() <= self.file.variables.keys():
            return
        lon, lat = (
            self._add(name, ("y", "x"), AXIS_ATTRIBUTES[axis])
            for name, axis in _TRUE_POSITION.items()
        )
        x, y = self.file["x"][:], self.file["y"][:]
        for rows in row_blocks(len(y), len(x)):
            lon[rows], lat[rows] = self.place.degrees(x, y[rows, None])

    def _add(
        self, name: str, dimensions: tuple[str, ...], attributes: Mapping[str, Any], **storage: Any
    ) -> Any:
        variable = self.file.createVariable(name, "f8", dimensions, **storage)
        variable.setncatts(attributes)
        return variable
