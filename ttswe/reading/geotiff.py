"""GeoTIFF files, through rasterio."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.reading.coordinates import located
from ttswe.reading.surface import (
    DIRECTION_WORDS,
    Surface,
    first_match,
    floats,
    is_by_compass,
    names_this_program,
)
from ttswe.reading.systems import System, read_system
from ttswe.reading.units import measures


@contextmanager
def open_geotiff(path: Path, select: Mapping[str, int], unit: str | None) -> Iterator["Band"]:
    """`unit` overrules that of the file's coordinates."""
    rasterio = import_rasterio()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)  # see `Band`
            # Other drivers follow references to other files and to the network.
            dataset = rasterio.open(path.resolve(), driver="GTiff")
        with dataset:
            yield Band(dataset, select, unit)
    except rasterio.errors.RasterioError as error:
        raise InputError(
            f"cannot be read as GeoTIFF: {error.__cause__ or error}. Copy or download it again"
        ) from None


class Band(Surface):
    """A band of an open file. Only the window asked for is read."""

    def __init__(self, dataset: Any, select: Mapping[str, int], unit: str | None) -> None:
        self._dataset, self._band = dataset, _band(dataset, select)
        index, transform = self._band - 1, dataset.transform
        if transform.is_identity:
            raise InputError("is a plain TIFF, with no coordinates. Export it as a GeoTIFF")
        if transform.b or transform.d:
            raise InputError("is rotated. Warp it north up first, as gdalwarp does")
        # GDAL's transform is of the pixels' corners, also where the file's is of their centres.
        x = transform.c + (np.arange(dataset.width) + 0.5) * transform.a
        y = transform.f + (np.arange(dataset.height) + 0.5) * transform.e
        self.coordinates = located(x, y, unit)
        self.name = f"band {self._band}"
        tagged = (dataset.tags() | dataset.tags(self._band)).get("units", "")
        self.unit = dataset.units[index] or tagged * measures(None, tagged)
        self.direction = first_match([dataset.descriptions[index] or ""], DIRECTION_WORDS)
        self.is_by_compass = is_by_compass([dataset.descriptions[index] or ""])
        self.is_exported = any(map(names_this_program, dataset.tags().values()))

    def system(self) -> System | None:
        crs = self._dataset.crs
        return read_system(crs.to_wkt(version="WKT2_2019"), "its system") if crs else None

    def _values(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        dataset, index = self._dataset, self._band - 1
        # A domain across the seam of a global file has columns at both of its ends.
        runs = np.split(columns, np.flatnonzero(np.abs(np.diff(columns)) > 1) + 1)
        parts = []
        for run in runs:
            window = tuple((int(part.min()), int(part.max()) + 1) for part in (rows, run))
            values = floats(dataset.read(self._band, window=window, masked=True))
            parts.append(values.T[np.ix_(run - run.min(), rows - rows.min())])
        return np.concatenate(parts) * dataset.scales[index] + dataset.offsets[index]


def _band(dataset: Any, select: Mapping[str, int]) -> int:
    band = select.get("band", 1 if dataset.count == 1 else 0)
    if set(select) - {"band"} or not 1 <= band <= dataset.count:
        raise InputError(
            f"has bands 1 to {dataset.count}. Pick one, as in `select: {{band: 1}}`. "
            "A picture in red, green and blue holds no depths"
        )
    return band


def import_rasterio() -> Any:
    try:
        import rasterio
    except ImportError:
        raise InputError(
            "a GeoTIFF needs rasterio. Install it with `pip install rasterio`, "
            "or install ttswe with its extra `geotiff`"
        ) from None
    return rasterio
