"""Writes topobathy.nc: Matplotlib's sample of the relief around Vancouver Island, as NetCDF."""

from pathlib import Path

import xarray as xr
from matplotlib.cbook import get_sample_data

sample = get_sample_data("topobathy.npz")
relief = xr.Dataset(
    {"elevation": (("lat", "lon"), sample["topo"], {"units": "m", "positive": "up"})},
    coords={
        "lon": ("lon", sample["longitude"], {"units": "degrees_east"}),
        "lat": ("lat", sample["latitude"], {"units": "degrees_north"}),
    },
    attrs={"source": "Matplotlib's sample data, topobathy.npz"},
)
relief.to_netcdf(
    Path(__file__).with_name("topobathy.nc"),
    format="NETCDF3_CLASSIC",
    encoding={"elevation": {"dtype": "int16", "_FillValue": -32767}},
)
