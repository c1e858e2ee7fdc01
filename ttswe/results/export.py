"""A run as plain gridded CF NetCDF, for tools that know nothing of cores."""

import math
import shutil
from collections.abc import Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ttswe.errors import InputError
from ttswe.files import writing
from ttswe.results.dataset import as_dataset, nearest_frame, open_solution, read_factors
from ttswe.results.gauge_files import read_series, write_series
from ttswe.results.geometry import AREA, MAPPING, SPHERE, axis_names, on_sphere, row_weights
from ttswe.results.record import GAUGES, RESULT, SOLUTION
from ttswe.results.solution import MAXIMA, open_netcdf

_BLOCK = 2**22  # cells held in memory at once
_NOT_CARRIED_OVER = ("comment", "format_version")  # they describe solution.nc


def export(
    folder: Path,
    out: Path,
    *,
    x: Sequence[float] | None = None,
    y: Sequence[float] | None = None,
    coarsen: int = 1,
    time: float | None = None,
) -> tuple[int, int]:
    """Write the cells whose centres lie within `x` and `y`, averaged in blocks of `coarsen` a side.

    Writes every frame, or the one nearest to `time`. Returns the cells written along x and y.
    On the sphere those are longitude and latitude, and the averages are by area.
    """
    if coarsen < 1:
        raise InputError(f"coarsen: must be 1 or more, not {coarsen}")
    if out.name in (SOLUTION, RESULT, GAUGES) or out.resolve() == folder.resolve():
        raise InputError(f"{out}: that name is for a run's own file. Choose another")
    with open_solution(folder) as source:
        run = as_dataset(source)
        blocks = {
            axis: _Blocks(run, axis, span, coarsen)
            for axis, span in zip(axis_names(run), (x, y), strict=True)
        }
        frames = range(run.sizes["time"]) if time is None else [nearest_frame(run, time)]
        fields = _fields(run, frames)
        with writing(out) as partial:
            _require_room(partial.parent, fields, len(frames), blocks)
            with open_netcdf(partial, "w", format="NETCDF4_CLASSIC") as target:
                _write_coordinates(source, target, frames, blocks)
                for name, field in fields.items():
                    _write_field(source, target, name, field, frames, blocks)
                if series := read_series(source):
                    write_series(target, series)
                    target["gauge_time"].units = target["time"].units
                    if x and on_sphere(run):  # the gauges take the cells' longitudes
                        lon, middle = target["gauge_lon"][:], blocks["lon"].bounds.mean()
                        target["gauge_lon"][:] = lon + 360 * np.round((middle - lon) / 360)
    nx, ny = map(len, blocks.values())
    return nx, ny


class _Blocks:
    """Runs of `size` cells along one axis. The last may be shorter."""

    def __init__(self, run: xr.Dataset, axis: str, span: Sequence[float] | None, size: int) -> None:
        faces = np.append(run[f"{axis}_bounds"][:, 0], run[f"{axis}_bounds"][-1, 1])
        low, high = span or (faces[0], faces[-1])
        unit = "°" if on_sphere(run) else " m"
        covered = f"The run covers {faces[0]:g} to {faces[-1]:g}{unit}"
        centres, turns = run[axis].values, np.zeros(run.sizes[axis])
        if axis == "lon":  # cells take the longitudes asked for, such as -30 to 30 on a globe
            turns = np.ceil((low - centres) / 360) * 360
            high += 360 * (high < low)
        places = centres + turns
        cells = np.flatnonzero((low <= places) & (places <= high))
        cells = cells[np.argsort(places[cells])]
        if not cells.size:
            raise InputError(
                f"{axis}: no cell has its centre from {low:g} to {high:g}{unit}. {covered}"
            )
        if np.ptp(turns[cells]) and not math.isclose(faces[-1] - faces[0], 360):
            raise InputError(f"{axis}: {low:g} to {high:g}° takes two separate parts. {covered}")
        self.cells, self.size = cells, size
        first, last = cells[::size], np.append(cells[size - 1 : -1 : size], cells[-1])
        self.bounds = np.stack([faces[first] + turns[first], faces[last + 1] + turns[last]], axis=1)

    def __len__(self) -> int:
        return len(self.bounds)


def _fields(run: xr.Dataset, frames: Sequence[int]) -> dict[str, xr.DataArray]:
    """What describes each field to write. The exact solution is that of the last frame."""
    has_last = run.sizes["time"] - 1 in frames
    maps = {str(name): field for name, field in run.items() if axis_names(run)[0] in field.dims}
    fields = {name: field for name, field in maps.items() if has_last or "_exact" not in name}
    if "h" in fields:  # whose picture is mostly the bed's
        fields["eta"] = run["h"].assign_attrs(long_name="surface elevation")
    return fields


def _require_room(
    folder: Path, fields: dict[str, xr.DataArray], frames: int, blocks: dict[str, _Blocks]
) -> None:
    planes = sum(frames if "time" in field.dims else 1 for field in fields.values())
    needed, free = 8 * planes * math.prod(map(len, blocks.values())), shutil.disk_usage(folder).free
    if needed > free:
        crop = " and ".join(f"--{axis}" for axis in blocks)
        raise InputError(
            f"the export needs {needed / 1e9:,.1f} GB, but {folder} has {free / 1e9:,.1f} GB free. "
            f"Use --coarsen, crop with {crop}, or pick one --time"
        )


def _write_coordinates(
    source: Any, target: Any, frames: Sequence[int], blocks: dict[str, _Blocks]
) -> None:
    target.setncatts({k: v for k, v in source.__dict__.items() if k not in _NOT_CARRIED_OVER})
    target.createDimension("bounds", 2)
    points = {axis: along.bounds.mean(axis=1) for axis, along in blocks.items()}
    for name, values in {"time": source["time"][:][list(frames)], **points}.items():
        target.createDimension(name, None if name == "time" else len(values))
        target.createVariable(name, "f8", (name,))[:] = values
        target[name].setncatts(source[name].__dict__)
    for axis, along in blocks.items():
        target.createVariable(f"{axis}_bounds", "f8", (axis, "bounds"))[:] = along.bounds
    if on_sphere(source):
        target.createVariable(MAPPING, "i4").setncatts(SPHERE)


def _write_field(
    source: Any,
    target: Any,
    name: str,
    field: xr.DataArray,
    frames: Sequence[int],
    blocks: dict[str, _Blocks],
) -> None:
    variable = target.createVariable(
        name, "f8", field.dims, fill_value=np.nan if name in MAXIMA else None
    )
    variable.setncatts(field.attrs)
    places = [((index,), (frame,)) for index, frame in enumerate(frames)]
    x, y = blocks.values()
    # Whole planes are read cell by cell. From cores, only the means are ever formed.
    cells_per_row = len(x.cells) * min(y.size, len(y.cells))
    rows = max(1, _BLOCK // (cells_per_row if field.name in source.variables else len(x)))
    for to_frame, from_frame in places if "time" in field.dims else [((), ())]:
        for first in range(0, len(y), rows):
            part = _Part(source, y.cells[first * y.size : (first + rows) * y.size], x.cells, y.size)
            if name in MAXIMA:
                values = part.extremes(name)
            elif name == AREA:
                values = part.sums(name, (), 1.0)
            else:
                values = part.means(str(field.name), from_frame)
            if name != field.name:  # eta, from h
                values -= part.means("depth", ())
            variable[(*to_frame, slice(first, first + len(values)))] = values


class _Part:
    """Some rows and columns of a run, gathered in blocks of `size` cells a side."""

    def __init__(self, source: Any, rows: np.ndarray, columns: np.ndarray, size: int) -> None:
        self._source, self._rows, self._columns = source, rows, columns
        self._in_y, self._in_x = (np.arange(0, len(cells), size) for cells in (rows, columns))

    def means(self, name: str, frame: tuple[int, ...]) -> np.ndarray:
        weights = row_weights(self._source)[self._rows, None]
        widths = np.diff(self._in_x, append=len(self._columns))
        return self.sums(name, frame, weights) / (np.add.reduceat(weights, self._in_y) * widths)

    def sums(self, name: str, frame: tuple[int, ...], weights: np.ndarray | float) -> np.ndarray:
        """Summing the cores sums their product, so a TT field is never expanded in full."""
        first, *others = read_factors(self._source, name, frame, self._rows, self._columns)
        factors = [np.add.reduceat(first * weights, self._in_y), *others]
        factors[-1] = np.add.reduceat(factors[-1], self._in_x, axis=1)
        return reduce(np.matmul, factors)

    def extremes(self, name: str) -> np.ndarray:
        """A block's maximum is its cells' greatest, and its arrival their earliest. NaN loses."""
        pick = np.fmin if name == "arrival_time" else np.fmax
        (values,) = read_factors(self._source, name, (), self._rows, self._columns)
        return pick.reduceat(pick.reduceat(values, self._in_y), self._in_x, axis=1)
