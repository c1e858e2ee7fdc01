"""Writes solution.nc. Each plane of cells is stored either whole or as two cores."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ttswe import __version__
from ttswe.arrays import EPSILON
from ttswe.numerics.axis import INTERIOR
from ttswe.problem.discrete.data import Dense
from ttswe.problem.discrete.problem import Problem
from ttswe.reading.hdf5 import netcdf_dataset
from ttswe.results.descriptions import MAXIMA, quantity
from ttswe.results.gauge_files import write_series
from ttswe.results.geometry import AREA
from ttswe.results.grid_files import GridFile
from ttswe.results.place import Georeference
from ttswe.run.observers.recorder import Recording
from ttswe.steppers.stepper import State
from ttswe.tt.train import Train

# With a `crs` or a `start`. Otherwise it is 2 on the sphere and 1 on a plane, for older releases.
FORMAT_VERSION = 3
_CHUNK = 256


def open_netcdf(*arguments: Any, **options: Any) -> Any:
    file = netcdf_dataset(*arguments, **options)
    file.set_auto_mask(False)
    return file


def write_solution(
    file: Any,
    problem: Problem,
    backend: str,
    frames: Iterable[tuple[float, State]],
    depth: State,
    exact: State | None,
    recording: Recording,
) -> None:
    """Fill an open file from states on the host. `exact` is for the last frame."""
    case, place = problem.case, Georeference.of_case(problem.case)
    x, y = place.axes
    version = FORMAT_VERSION if case.crs or case.start else 2 if place.spherical else 1
    file.setncatts(
        {
            "Conventions": "CF-1.11",
            "format_version": np.int32(version),
            "title": f"{case.name}: cell averages",
            "source": f"ttswe {__version__}",
            # With no date of writing, so that the same run gives the same file.
            "history": f"ttswe {__version__} solved {case.name}",
            "comment": "Where NAME_rank is positive, NAME is the sum over that many ranks of "
            f"NAME_{y}_core times NAME_{x}_core.",
            "case": case.name,
            "scheme": problem.scheme,
            "backend": backend,
            "equations": case.equations,
            "fields": " ".join(problem.fields),
        }
    )
    grid = GridFile(file, place, case.start, [axis.faces() for axis in problem.axes])
    file.createDimension("rank", None)
    (rest_depth,) = _planes(depth, [problem.height_unit])

    def in_si(state: State) -> list[Train | np.ndarray]:
        first, *others = _planes(state, problem.units.tolist())
        return [_sum(first, rest_depth) if problem.model.nonlinear else first, *others]

    _write_plane(grid, "depth", (), rest_depth)
    if place.spherical:
        areas = _cell_areas(problem)
        # A plane that is stored whole names its areas, so CF wants those whole too.
        is_whole = isinstance(depth, Dense) or recording.maps
        _write_plane(grid, AREA, (), areas.left @ areas.right.T if is_whole else areas)
    for index, (seconds, state) in enumerate(frames):
        file["time"][index] = seconds
        for name, plane in zip(problem.fields, in_si(state), strict=True):
            _write_plane(grid, name, (index,), plane)
    if exact is not None:
        _write_plane(grid, f"{problem.fields[0]}_exact", (), in_si(exact)[0])
    if recording.series:
        write_series(file, recording.series, place, case.start)
    if recording.maps:
        for name, plane in recording.maps.planes.items():
            _write_plane(grid, name, (), plane)
        file["arrival_time"].threshold = recording.maps.threshold


def _cell_areas(problem: Problem) -> Train:
    lon, lat = problem.axes
    widths = np.full((lon.cells, 1), lon.length / lon.cells * lat.length / lat.cells)
    return Train(widths, lat.areas()[INTERIOR, None])


def _planes(state: State, units: list[float]) -> list[Train | np.ndarray]:
    planes = (
        state.values if isinstance(state, Dense) else [t.rounded(EPSILON) for t in state.trains()]
    )
    return [plane * unit for plane, unit in zip(planes, units, strict=True)]


def _sum(plane: Train | np.ndarray, other: Train | np.ndarray) -> Train | np.ndarray:
    if isinstance(plane, Train) and isinstance(other, Train):
        return plane + other
    # A run that has switched format has frames of both kinds.
    return sum(p.left @ p.right.T if isinstance(p, Train) else p for p in (plane, other))  # type: ignore[return-value]


def _write_plane(
    grid: GridFile, name: str, index: tuple[int, ...], plane: Train | np.ndarray
) -> None:
    file, timed = grid.file, ("time",) * len(index)
    sizes = {axis: len(file.dimensions[axis]) for axis in grid.place.axes}
    if f"{name}_rank" not in file.variables:
        ranks = file.createVariable(f"{name}_rank", "i4", timed, chunksizes=[1] if timed else None)
        ranks.long_name = f"rank of {name}, or 0 if stored whole"
    file[f"{name}_rank"][(*index, ...)] = plane.rank if isinstance(plane, Train) else 0
    if not isinstance(plane, Train):
        if name not in file.variables:
            chunks = [1] * len(timed) + [min(_CHUNK, size) for size in reversed(sizes.values())]
            missing = np.nan if name in MAXIMA else None
            grid.add_map(name, bool(timed), chunksizes=chunks, fill_value=missing)
        file[name][(*index, ...)] = plane.T
        return
    described = quantity(name, grid.place)
    cores = (plane.left, described["units"]), (plane.right, "1")
    for (axis, size), (core, units) in zip(sizes.items(), cores, strict=True):
        if (key := f"{name}_{axis}_core") not in file.variables:
            chunks = [1] * len(timed) + [1, min(_CHUNK**2, size)]
            file.createVariable(key, "f8", (*timed, "rank", axis), chunksizes=chunks)
            file[key].setncatts({"long_name": described["long_name"], "units": units})
        file[key][(*index, slice(plane.rank))] = core.T
