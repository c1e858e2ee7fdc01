"""ESRI's ASCII grid, and GeoClaw's topotypes 2 and 3, which may put each value before its key.

GDAL reads only ESRI's header, and names no line when a row is short.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain, dropwhile, takewhile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ttswe.errors import InputError
from ttswe.reading import text
from ttswe.reading.coordinates import located
from ttswe.reading.surface import LoadedSurface

_ALIASES = {"mx": "ncols", "my": "nrows", "nodata": "nodata_value", "nodataval": "nodata_value"}
# How far each spelling of the lower left is from the first point, in cells.
_LOWER_LEFT = {"llcorner": 0.5, "llcenter": 0.0, "llcentre": 0.0, "lower": 0.0, "ll": 0.0}
_KEYS = {"ncols", "nrows", "cellsize", "dx", "dy", "nodata_value", *_ALIASES}
_KEYS |= {axis + spelling for axis in "xy" for spelling in _LOWER_LEFT}
_GEOCLAWS_KEYS = ("ncols", "nrows", "xll", "yll", "cellsize", "nodata_value")
_HEADER_LINES = 50  # within which the header starts
# A comma that is not between digits, or that shares a word with a point or another comma.
_SEPARATING = re.compile(r"(?<![0-9]),|,(?![0-9])|[.,][0-9]*,|,[0-9]*\.")

Row = tuple[int, list[str]]  # a line's number, and its words


def is_ascii_raster(lines: Sequence[str]) -> bool:
    keys = {_key(_words(line)) for line in lines[:_HEADER_LINES]}
    return bool(keys & {"ncols", "nrows"}) or _by_position(_rows(lines[:_HEADER_LINES])) is not None


def read_ascii_raster(lines: Sequence[str], unit: str | None) -> LoadedSurface:
    """`unit` is that of the coordinates, if it is known."""
    rows = _rows(lines)
    header_rows = _by_position(rows)
    is_geoclaws = header_rows is not None and text.is_number(rows[0][1][0])
    start = next((k for k, (_, words) in enumerate(rows[:_HEADER_LINES]) if _key(words)), 0)
    stop = next((k for k in range(start, len(rows)) if not _key(rows[k][1])), len(rows))
    # ESRI's header may have a title and lack the missing value, so its keys count if all are there.
    after = [word for _, words in rows[stop : stop + 1] for word in words]
    has_keys = stop - start >= len(_GEOCLAWS_KEYS) - all(map(text.is_number, after))
    if header_rows and not has_keys:
        stop = len(header_rows)
    else:
        header_rows = rows[start:stop]
    header, body = _header(header_rows), rows[stop:]
    columns, count = (_count(header, key) for key in ("ncols", "nrows"))
    _check_shape(body, columns, count)
    values = _numbers(body).reshape(count, columns)
    if "nodata_value" in header:
        values[values == header["nodata_value"][0]] = np.nan
    x, y = _points(header, "x", columns), _points(header, "y", count)
    raster = LoadedSurface("the raster", located(x, y, unit), values[::-1].T)  # north comes first
    raster.usual_direction = "up" if is_geoclaws else None
    return raster


def with_band_metadata(raster: LoadedSurface, path: Path) -> LoadedSurface:
    """Apply the unit, the scale and the offset that GDAL keeps in a file beside the raster."""
    if not (beside := path.with_name(f"{path.name}.aux.xml")).is_file():
        return raster
    try:
        band = ElementTree.parse(beside).find("PAMRasterBand")
        said = {entry.tag: (entry.text or "").strip() for entry in ([] if band is None else band)}
        scale, offset = float(said.get("Scale", 1)), float(said.get("Offset", 0))
    except (ElementTree.ParseError, OSError, ValueError) as error:
        raise InputError(f"{beside.name} cannot be read: {error}. Mend or remove it") from None
    raster.unit, raster.values = said.get("UnitType", ""), raster.values * scale + offset
    return raster


def _rows(lines: Sequence[str]) -> list[Row]:
    return [(n, words) for n, line in enumerate(lines, start=1) if (words := _words(line))]


def _by_position(rows: list[Row]) -> list[Row] | None:
    """Return the first rows with keys for labels, if they have the shape of GeoClaw's header.

    GeoClaw goes by position, so its files may have any labels or none.
    """
    header = []
    for (line, words), key in zip(rows, _GEOCLAWS_KEYS, strict=False):
        numbers = list(takewhile(text.is_number, dropwhile(lambda w: not text.is_number(w), words)))
        if not 1 <= len(numbers) <= 1 + (key == "cellsize"):
            return None
        if f"{key}corner" in " ".join(words).lower():
            key += "corner"
        header.append((line, [_key(words) or key, *numbers]))
    is_whole = len(header) == len(_GEOCLAWS_KEYS) and all(row[1].isdigit() for _, row in header[:2])
    return header if is_whole else None


def _words(line: str) -> list[str]:
    """Between spaces or semicolons, or between commas where they cannot be decimal ones."""
    line = line.partition("#")[0].replace(";", " ").replace('"', " ")
    return (line.replace(",", " ") if "," in line and _SEPARATING.search(line) else line).split()


def _key(words: list[str]) -> str | None:
    """The header's key in a line that has one, before or after a number."""
    names = [word.lower().strip("=:") for word in words[:3]]
    keys = [_ALIASES.get(name, name) for name in names if name in _KEYS]
    return keys[0] if keys and any(text.is_number(w) or text.is_missing(w) for w in words) else None


def _header(rows: list[Row]) -> dict[str, np.ndarray]:
    header = {}
    for line, words in rows:
        key = str(_key(words))
        if key in header:
            raise InputError(f"line {line}: repeats {key}. Keep one")
        cells = [word for word in words if text.is_number(word) or word.lower() == "nan"]
        header[key] = _numbers([(line, cells or ["nan"])])
        if key != "nodata_value" and np.isnan(header[key]).any():
            raise InputError(f"line {line}: {key} must be a number")
    return header


def _count(header: dict[str, np.ndarray], key: str) -> int:
    if key not in header or header[key][0] < 1 or not header[key][0].is_integer():
        raise InputError(f"its header needs {key}, a positive whole number")
    return int(header[key][0])


def _points(header: dict[str, np.ndarray], axis: str, count: int) -> np.ndarray:
    sizes = header.get(f"d{axis}", header.get("cellsize", header.get("dx")))
    if sizes is None or sizes.min() <= 0:
        raise InputError("its header needs a positive cellsize, or dx and dy")
    size = sizes[0] if axis == "x" else sizes[-1]  # GeoClaw's cellsize may be a pair
    for spelling, offset in _LOWER_LEFT.items():
        if axis + spelling in header:
            return header[axis + spelling][0] + (offset + np.arange(count)) * size
    raise InputError(f"its header needs {axis}llcorner, {axis}llcenter or {axis}lower")


def _check_shape(body: list[Row], columns: int, rows: int) -> None:
    """A row may be one line or wrap over several."""
    lengths = Counter(len(words) for _, words in body)
    usual = lengths.most_common(1)[0][0] if body else 0
    if usual == columns or len(body) == rows:
        for line, words in body:
            if len(words) != columns:
                raise InputError(
                    f"line {line}: is ragged: it has {len(words):,} values, and ncols is "
                    f"{columns:,}. Mend the row or the header, or copy the file again"
                )
    total = sum(length * count for length, count in lengths.items())
    if total != columns * rows:
        end = f", up to line {body[-1][0]}" if body else ""
        raise InputError(
            f"has {total:,} values{end}, and its header asks for {columns:,} × {rows:,} = "
            f"{columns * rows:,}. Mend the header, or copy the file again if it was cut short"
        )


def _numbers(rows: list[Row]) -> np.ndarray:
    cells = list(chain.from_iterable(words for _, words in rows))
    if (values := text.plain_numbers(cells)) is not None:
        return values
    ends = np.cumsum([len(words) for _, words in rows])

    def place(index: int) -> str:
        return f"line {rows[ends.searchsorted(index, side='right')][0]}"

    return text.numbers(cells, place, text.decimal_mark(cells, place))
