"""The files that a case names: opened, placed on the Earth, and remembered."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from ttswe.errors import InputError
from ttswe.files import expanded
from ttswe.problem.datafiles.gridded import GriddedField
from ttswe.problem.datafiles.patches import Patch
from ttswe.problem.datafiles.place import Place
from ttswe.problem.domain import place_in_words, ranges_in_words
from ttswe.problem.series import Series
from ttswe.reading.formats import SURFACE_KEYS, open_surface
from ttswe.reading.keys import check_keys, in_file
from ttswe.reading.series import SERIES_KEYS, read_series
from ttswe.reading.surface import LoadedSurface, Surface
from ttswe.reading.tables import Table, read_table
from ttswe.reading.units import unit_size

Source = Mapping[str, Any]  # {file: ...}, with the keys beside it


def names_file(given: Any) -> TypeGuard[Source]:
    return isinstance(given, Mapping) and isinstance(given.get("file"), str | Path)


class DataFiles:
    """Opens the files of one case, and remembers what was read from them."""

    def __init__(self, folder: Path, place: Place, start: datetime | None) -> None:
        self._folder, self._start = folder, start
        self.place = place
        self.hash = hashlib.sha256()  # of the values in use, since a file may be far larger
        self.paths: list[Path] = []
        self.warnings: list[str] = []
        self._loaded: dict[str, Surface] = {}  # text is slow to read twice

    @contextmanager
    def path(self, source: Source, key: str, keys: Sequence[str]) -> Iterator[Path]:
        """Yield the file's path, which any message from the block starts with."""
        check_keys(source, keys, ["file"], key)
        for name in ("file", "variable", "units", "time_units", "coordinates"):
            if not isinstance(source.get(name), str | None) and not (
                name == "file" and names_file(source)
            ):
                raise InputError(f"{key}.{name}: must be one name")
        path = self._folder / expanded(str(source["file"]).replace("\\", "/"))
        with in_file(f"{key}: {path}"):
            if not path.is_file():
                raise InputError("no such file. Its path starts from the case file's folder")
            self.paths.append(path)
            yield path

    @contextmanager
    def surface(self, source: Source, key: str, more_keys: Sequence[str]) -> Iterator[Surface]:
        """Yield a gridded file. The first that has a place gives it to a case that has none."""
        with self.path(source, key, (*SURFACE_KEYS, *more_keys)) as path:
            if loaded := self._loaded.get(repr(source)):
                yield loaded
                return
            with open_surface(path, source, self.place.spherical, self.place.stated) as surface:
                if isinstance(surface, LoadedSurface):
                    self._loaded[repr(source)] = surface
                if not self.place.is_known:
                    self.place = self.place.taken_from(surface.coordinates)
                self.warn(key, surface.coordinates.doubt)
                yield surface

    @contextmanager
    def table(self, source: Source, key: str, keys: Sequence[str]) -> Iterator[Table]:
        """Yield a table, and note what its readers had to assume."""
        with self.path(source, key, keys) as path:
            yield (table := read_table(path))
        for doubt in table.warnings:
            self.warn(key, doubt)

    def warn(self, key: str, doubt: str | None) -> None:
        """Note a doubt about the file that was opened last."""
        if doubt:
            self.warnings.append(f"{key}: {self.paths[-1].name}: {doubt}")

    def in_si(
        self, patch: Patch, surface: Surface, source: Source, key: str, unit: str | None
    ) -> Patch:
        """Return the patch with its values in the SI `unit`."""
        self.warn(key, self.place.datum_doubt(surface.coordinates.crs))
        is_height = unit == "m" or (unit is None and surface.heights and not surface.unit)
        if is_height and not source.get("units"):
            size, doubt = surface.height_size()
            self.warn(key, doubt)
        else:
            size = unit_size(source.get("units") or surface.unit, unit, surface.name, "units")
        return patch._replace(values=patch.values * size)

    def kept(self, patch: Patch, values: np.ndarray, means: Any = None) -> GriddedField:
        """Return these values on the patch's points, as a field that a checkpoint depends on."""
        for array in (patch.x, patch.y, values):
            self.hash.update(array.tobytes())
        return GriddedField(patch.x, patch.y, values, self.place.spherical, means)

    def series(self, source: Source, key: str, unit: str) -> Series:
        with self.table(source, key, SERIES_KEYS) as table:
            times, values = read_series(table, source, key.rpartition(".")[2], unit, self._start)
        self.hash.update(times.tobytes() + values.tobytes())
        return Series(times, values, str(self.paths[-1]))

    def where(self, x: float, y: float) -> str:
        """Return a point of the case in words, and in degrees too if the plane has a place."""
        words = place_in_words(x, y, self.place.spherical)
        if self.place.spherical or not self.place.is_known:
            return words
        return "{} (lon {:.4f}, lat {:.4f})".format(words, *self.place.into(None, x, y))

    def marked_points(self, patch: Patch, marked: np.ndarray) -> str:
        """Return in words how many of the patch's points are marked, and where."""
        x, y = patch.x[marked.any(axis=1)], patch.y[marked.any(axis=0)]
        first = x[0], patch.y[marked[patch.x == x[0]][0]][0]
        box = dict(zip(patch.box, [(x[0], x[-1]), (y[0], y[-1])], strict=True))
        return (
            f"{marked.sum():,} of {marked.size:,} points, the first at {self.where(*first)}, "
            f"all within {ranges_in_words(box, 6)}"
        )
