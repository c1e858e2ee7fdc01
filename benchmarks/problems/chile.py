"""The tsunami off Chile of 27 February 2010, from the files of GeoClaw's example.

Its folder `chile2010` is looked for in the one that TTSWE_EVENTS names.
"""

import os
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

import ttswe

BUOY = -86.392, -17.975  # DART 32412
BED, UPLIFT = "etopo10min120W60W60S0S.asc", "dtopo_usgs100227.tt3"


def data_folder() -> Path | None:
    events = os.environ.get("TTSWE_EVENTS")
    return Path(events, "chile2010") if events and Path(events, "chile2010").is_dir() else None


def _lattice(path: Path, header: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the longitudes, the latitudes and the values (lat, lon) of one of GeoClaw's files."""
    lines = path.read_text(encoding="utf-8").splitlines()
    head = {key: float(line.split()[0]) for key, line in zip(header, lines, strict=False)}
    values = np.array(" ".join(lines[len(header) :]).split(), float).reshape(int(head["ny"]), -1)
    lon = head["x"] + head["dx"] * np.arange(head["nx"])
    return lon, head["y"] + head.get("dy", head["dx"]) * np.arange(head["ny"]), values[::-1]


def chile(folder: Path) -> ttswe.Case:
    """Return the case, whose bed is written to `folder`."""
    data = data_folder()
    assert data
    lon, lat, bed = _lattice(data / BED, ("nx", "ny", "x", "y", "dx", "missing"))
    axes = {"lon": lon.round(9), "lat": lat.round(9)}
    xr.Dataset({"elevation": (("lat", "lon"), bed)}, axes).to_netcdf(folder / "chile.nc")
    lon, lat, uplift = _lattice(data / UPLIFT, ("nx", "ny", "nt", "x", "y", "t", "dx", "dy", "dt"))
    lifted = RegularGridInterpolator((lon, lat), uplift.T, bounds_error=False, fill_value=0.0)
    return ttswe.Case(
        equations="nonlinear",
        domain={"lon": (-120, -60), "lat": (-60, 0)},
        boundaries={"lon": "open", "lat": "open"},
        depth={"file": folder / "chile.nc", "positive": "up"},
        initial=lambda x, y: (lifted(tuple(np.broadcast_arrays(x, y))), 0, 0),
        manning=0.025,
        end_time=4.5 * 3600,
        gauges={"buoy": BUOY},
    )
