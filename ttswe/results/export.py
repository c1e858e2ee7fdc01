"""A run as plain gridded CF NetCDF, for tools that know nothing of cores."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ttswe.errors import InputError
from ttswe.files import writing
from ttswe.results.dataset import as_dataset, nearest_frame, open_solution, read_factors
from ttswe.results.gauge_files import read_series, write_series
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
    """
    if coarsen < 1:
        raise InputError(f"coarsen: must be 1 or more, not {coarsen}")
    if out.name in (SOLUTION, RESULT, GAUGES) or out.resolve() == folder.resolve():
        raise InputError(f"{out}: that name is for a run's own file. Choose another")
    with open_solution(folder) as source:
        run = as_dataset(source)
        blocks = {"x": _Blocks(run, "x", x, coarsen), "y": _Blocks(run, "y", y, coarsen)}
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
    return len(blocks["x"]), len(blocks["y"])


class _Blocks:
    """Runs of `size` cells along one axis. The last may be shorter."""

    def __init__(self, run: xr.Dataset, axis: str, span: Sequence[float] | None, size: int) -> None:
        faces = np.append(run[f"{axis}_bounds"][:, 0], run[f"{axis}_bounds"][-1, 1])
        low, high = span or (faces[0], faces[-1])
        cells = np.flatnonzero((low <= run[axis].values) & (run[axis].values <= high))
        if not cells.size:
            raise InputError(
                f"{axis}: no cell has its centre from {low:g} to {high:g} m. "
                f"The run covers {faces[0]:g} to {faces[-1]:g} m"
            )
        self.edges = np.append(cells[::size], cells[-1] + 1)  # in cells
        self.bounds = np.stack([faces[self.edges[:-1]], faces[self.edges[1:]]], axis=1)

    def __len__(self) -> int:
        return len(self.bounds)


def _fields(run: xr.Dataset, frames: Sequence[int]) -> dict[str, xr.DataArray]:
    """What describes each field to write. The exact solution is that of the last frame."""
    has_last = run.sizes["time"] - 1 in frames
    maps = {str(name): field for name, field in run.items() if "x" in field.dims}
    fields = {name: field for name, field in maps.items() if has_last or "_exact" not in name}
    if "h" in fields:  # whose picture is mostly the bed's
        fields["eta"] = run["h"].assign_attrs(long_name="surface elevation")
    return fields


def _require_room(
    folder: Path, fields: dict[str, xr.DataArray], frames: int, blocks: dict[str, _Blocks]
) -> None:
    planes = sum(frames if "time" in field.dims else 1 for field in fields.values())
    needed, free = 8 * planes * len(blocks["x"]) * len(blocks["y"]), shutil.disk_usage(folder).free
    if needed > free:
        raise InputError(
            f"the export needs {needed / 1e9:,.1f} GB, but {folder} has {free / 1e9:,.1f} GB free. "
            "Use --coarsen, crop with --x and --y, or pick one --time"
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
    x_edges, y_edges = blocks["x"].edges, blocks["y"].edges
    # Whole planes are read cell by cell. From cores, only the means are ever formed.
    cells_per_row = int((x_edges[-1] - x_edges[0]) * (y_edges[1] - y_edges[0]))
    rows = max(1, _BLOCK // (cells_per_row if field.name in source.variables else len(x_edges)))
    for to_frame, from_frame in places if "time" in field.dims else [((), ())]:
        for first in range(0, len(y_edges) - 1, rows):
            edges = y_edges[first : first + rows + 1], x_edges
            if name in MAXIMA:
                values = _block_extremes(source, name, *edges)
            else:
                values = _block_means(source, str(field.name), from_frame, *edges)
            if name != field.name:  # eta, from h
                values -= _block_means(source, "depth", (), *edges)
            variable[(*to_frame, slice(first, first + len(values)))] = values


def _block_means(
    source: Any, name: str, frame: tuple[int, ...], y_edges: np.ndarray, x_edges: np.ndarray
) -> np.ndarray:
    """Averaging the cores averages their product, so a TT field is never expanded in full."""
    in_y, in_x = (slice(edges[0], edges[-1]) for edges in (y_edges, x_edges))
    first, *others = read_factors(source, name, frame, in_y, in_x)
    first = _row_means(first.T, y_edges).T
    return first @ _row_means(others[0], x_edges) if others else _row_means(first, x_edges)


def _block_extremes(source: Any, name: str, y_edges: np.ndarray, x_edges: np.ndarray) -> np.ndarray:
    """A block's maximum is its cells' greatest, and its arrival their earliest. NaN loses."""
    pick = np.fmin if name == "arrival_time" else np.fmax
    values = source[name][y_edges[0] : y_edges[-1], x_edges[0] : x_edges[-1]]
    for axis, edges in enumerate((y_edges, x_edges)):
        values = pick.reduceat(values, edges[:-1] - edges[0], axis=axis)
    return values


def _row_means(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.add.reduceat(values, edges[:-1] - edges[0], axis=1) / np.diff(edges)
