"""Writes an export as plain gridded CF NetCDF, for tools that know nothing of cores."""

from pathlib import Path

import numpy as np

from ttswe import __version__
from ttswe.results.dates import start_of, time_attributes
from ttswe.results.descriptions import MAXIMA
from ttswe.results.excerpt import OF_THE_WATER, Excerpt
from ttswe.results.gauge_files import write_series
from ttswe.results.grid_files import GridFile
from ttswe.results.solution import open_netcdf
from ttswe.run.observers.gauges import GaugeSeries

_NOT_CARRIED_OVER = ("comment", "format_version")  # they describe solution.nc


def write_netcdf(path: Path, excerpt: Excerpt, series: GaugeSeries | None) -> None:
    source, start = excerpt.source, start_of(excerpt.source)
    with open_netcdf(path, "w", format="NETCDF4_CLASSIC") as file:
        file.setncatts({k: v for k, v in source.__dict__.items() if k not in _NOT_CARRIED_OVER})
        file.history = f"{getattr(source, 'history', '')}\nttswe {__version__} exported it".strip()
        grid = GridFile(file, excerpt.place, start, [excerpt.x.faces, excerpt.y.faces])
        file["time"][:] = source["time"][:][list(excerpt.frames)]
        for name in excerpt.fields:
            _write_field(grid, excerpt, name)
        if series:
            write_series(file, series, excerpt.place, start)
            file["gauge_time"].setncatts(time_attributes(start))


def _write_field(grid: GridFile, excerpt: Excerpt, name: str) -> None:
    timed = excerpt.is_timed(name)
    missing = np.nan if name in (*MAXIMA, *OF_THE_WATER) else None
    variable = grid.add_map(name, timed, excerpt.own_attributes(name), fill_value=missing)
    for index, frame in enumerate(excerpt.frames if timed else excerpt.frames[:1]):
        for rows, values in excerpt.strips(name, frame):
            variable[(index, rows) if timed else rows] = values
