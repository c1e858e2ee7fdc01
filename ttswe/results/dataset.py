"""Opens solution.nc as an xarray Dataset whose values are expanded only when asked for."""

import threading
from datetime import datetime
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from ttswe.errors import InputError
from ttswe.files import expanded
from ttswe.results.dates import START, numpy_dates, seconds_until, start_of
from ttswe.results.descriptions import map_attributes
from ttswe.results.gauge_files import read_series, series_variables
from ttswe.results.geometry import MAPPING, axis_names
from ttswe.results.place import Georeference
from ttswe.results.record import SOLUTION, check_version
from ttswe.results.solution import FORMAT_VERSION, open_netcdf
from ttswe.run.observers.gauges import GaugeSeries

_LOCK = threading.Lock()  # the NetCDF library is not safe across threads


def open_run(folder: str | Path) -> xr.Dataset:
    """The cell averages that a run stored, on (time, y, x) or (time, lat, lon), in SI units.

    Values are read and expanded lazily, so a slice of a huge TT grid costs only the slice.
    """
    return as_dataset(open_solution(folder))


def open_solution(folder: str | Path) -> Any:
    """The NetCDF file of a run, open for reading."""
    given = expanded(folder)
    path = given if given.is_file() else given / SOLUTION
    if not path.is_file():
        raise InputError(f"{folder}: has no {SOLUTION}. Name the folder of a finished run")
    try:
        file = open_netcdf(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Run it again") from None
    version = getattr(file, "format_version", None)
    check_version(version.item() if isinstance(version, np.integer) else None, FORMAT_VERSION, path)
    return file


def read_factors(
    file: Any, name: str, frame: tuple[int, ...], rows: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Part of a plane, as matrices whose product is on (y, x): two cores, or the cells alone."""
    x, y = axis_names(file)
    # NetCDF reads a run of cells much faster than scattered ones.
    in_y, in_x = (slice(cells.min(), cells.max() + 1) for cells in (rows, columns))
    rows, columns = rows - in_y.start, columns - in_x.start
    if rank := int(file[f"{name}_rank"][(*frame, ...)]):
        y_core = file[f"{name}_{y}_core"][(*frame, slice(rank), in_y)]
        return y_core.T[rows], file[f"{name}_{x}_core"][(*frame, slice(rank), in_x)][:, columns]
    return (file[name][(*frame, in_y, in_x)][np.ix_(rows, columns)],)


def stored_fields(file: Any) -> list[str]:
    return [key.removesuffix("_rank") for key in file.variables if key.endswith("_rank")]


def as_dataset(file: Any) -> xr.Dataset:
    """Fields are described afresh, so that a file of any version reads like a new one."""
    place = Georeference.of_file(file)
    x, y = place.axes
    variables = {
        name: xr.Variable(
            (*file[f"{name}_rank"].dimensions, y, x),
            indexing.LazilyIndexedArray(_Planes(file, name)),
            map_attributes(name, place),
        )
        for name in stored_fields(file)
    }
    if "arrival_time" in variables:
        variables["arrival_time"].attrs["threshold"] = file["arrival_time"].threshold
    coordinates = {
        name: (file[name].dimensions, file[name][:], file[name].__dict__)
        for name in ("time", y, x, f"{y}_bounds", f"{x}_bounds")
    }
    if place.wkt:
        coordinates[MAPPING] = (), np.int32(0), place.grid_mapping()
    attributes = {key: value for key, value in file.__dict__.items() if key != "comment"}
    dataset = xr.Dataset(variables, coordinates, attributes)
    dataset["time"].attrs = {"long_name": "time", "units": "s"}
    if series := read_series(file):
        dataset = _with_gauges(dataset, series, place)
    if start := start_of(file):
        for time, date in (("time", "date"), ("gauge_time", "gauge_date")):
            if time in dataset.dims:
                dataset.coords[date] = time, numpy_dates(start, dataset[time].values)
    dataset.set_close(file.close)
    return dataset


def _with_gauges(dataset: xr.Dataset, series: GaugeSeries, place: Georeference) -> xr.Dataset:
    variables = {
        name: (dimensions, values, attributes)
        for name, dimensions, values, attributes in series_variables(series, place)
    }
    dataset = dataset.assign_coords(gauge=list(series.places)).assign(variables)
    return dataset.set_coords([name for name in variables if dataset[name].dims == ("gauge",)])


class _Planes(xr.backends.BackendArray):
    def __init__(self, file: Any, name: str) -> None:
        self._file, self._name = file, name
        frames = file[f"{name}_rank"].shape
        self.shape = (*frames, *(len(file.dimensions[axis]) for axis in axis_names(file)[::-1]))
        self.dtype = np.dtype(float)

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Planes":
        return self  # read-only, and the open file cannot be copied

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.OUTER, self._read
        )

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        picked = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        *times, rows, columns = map(np.atleast_1d, picked)
        frames = [(time,) for time in times[0]] if times else [()]
        values = np.empty((len(frames), len(rows), len(columns)))
        with _LOCK:
            for plane, frame in zip(values, frames if values.size else [], strict=False):
                plane[...] = reduce(
                    np.matmul, read_factors(self._file, self._name, frame, rows, columns)
                )
        return values.reshape([size for indices in picked for size in np.shape(indices)])


def nearest_frame(run: xr.Dataset, time: float | datetime) -> int:
    if isinstance(time, datetime):
        time = seconds_until(time, run.attrs.get(START))
    times = run["time"].values
    if not 0 <= time <= times[-1] * (1 + 1e-5):  # the end may be typed as it was printed
        raise InputError(f"time: the run has frames from 0 to {times[-1]:g} s, not {time:g} s")
    return int(np.abs(times - time).argmin())
