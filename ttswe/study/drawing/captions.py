"""The words and units on the pictures of one run."""

import xarray as xr

from ttswe.results.geometry import axis_names


def run_title(run: xr.Dataset, frame: xr.Dataset | None = None) -> str:
    nx, ny = (run.sizes[axis] for axis in axis_names(run))
    settings = f"{run.attrs['scheme']}, {nx}×{ny}, {run.attrs['backend']}"
    unit, size = time_unit(run)
    when = "" if frame is None else f" at t = {float(frame['time']) / size:.4g} {unit}"
    return f"{run.attrs['case']} ({settings}){when}"


def time_unit(run: xr.Dataset) -> tuple[str, int]:
    """One that suits the run's length, and its seconds."""
    return unit_for_duration(float(run["time"].max()))


def unit_for_duration(end: float) -> tuple[str, int]:
    units = (("days", 86400), ("h", 3600))
    return next(((unit, size) for unit, size in units if end >= 2 * size), ("s", 1))
