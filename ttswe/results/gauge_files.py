"""The gauges' series as gauges.csv, and as variables of a NetCDF file."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.files import atomic_path
from ttswe.problem.domain import DEGREES
from ttswe.results.geometry import AXIS_ATTRIBUTES, axis_names, directed
from ttswe.results.record import GAUGES
from ttswe.run.observers.gauges import GaugeSeries

_FIELDS = ("gauge_eta", "gauge_u", "gauge_v")
_COLUMNS = ("time", "gauge", "x", "y", "eta", "u", "v")


def require_table_free(folder: Path) -> None:
    """Refuse a folder whose gauges.csv is not ours: a user's list of stations may be so named."""
    if (folder / GAUGES).exists() and not _is_ours(folder / GAUGES):
        raise InputError(
            f"out: the run would overwrite {folder / GAUGES}, which ttswe did not write. "
            "Rename that file, or name another folder"
        )


def write_table(folder: Path, series: GaugeSeries | None) -> None:
    """Write gauges.csv. If there is no series, remove the table that an earlier run wrote."""
    if series is None:
        if _is_ours(folder / GAUGES):
            (folder / GAUGES).unlink()
        return
    with atomic_path(folder / GAUGES) as path, path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(_COLUMNS)
        for time, readings in zip(series.times.tolist(), series.values, strict=True):
            gauges = zip(series.places.items(), readings.tolist(), strict=True)
            table.writerows((time, name, *place, *values) for (name, place), values in gauges)


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.readline(100).strip() == ",".join(_COLUMNS).encode()


def series_variables(
    series: GaugeSeries, axes: tuple[str, ...]
) -> Iterator[tuple[str, tuple[str, ...], np.ndarray, dict]]:
    """Yield each variable's name, dimensions, values and attributes, except the gauges' names."""
    both = "gauge_time", "gauge"
    yield "gauge_time", both[:1], series.times, {"long_name": "time", "units": "s"}
    for axis, places in zip(axes, np.array(list(series.places.values())).T, strict=True):
        described = AXIS_ATTRIBUTES[axis]
        place = {"long_name": f"{described['long_name']} of the gauge", "units": described["units"]}
        yield f"gauge_{axis}", both[1:], places, (described if axes == DEGREES else {}) | place
    fields = [{"long_name": "surface elevation, or the ground's where dry", "units": "m"}]
    fields += [{"long_name": directed("velocity", k, axes), "units": "m s-1"} for k in range(2)]
    for index, (name, attributes) in enumerate(zip(_FIELDS, fields, strict=True)):
        yield name, both, series.values[..., index], attributes
    yield "gauge_wet", both, series.wet, {"long_name": "whether the gauge stands in water"}


def write_series(file: Any, series: GaugeSeries) -> None:
    # As characters, since classic NetCDF has no strings.
    names = np.array([name.encode() for name in series.places])
    sizes = {"gauge_time": len(series.times), "gauge": len(names), "letter": names.itemsize}
    for dimension, size in sizes.items():
        file.createDimension(dimension, size)
    file.createVariable("gauge", "S1", ("gauge", "letter"))[:] = names[:, None].view("S1")
    file["gauge"].setncatts({"long_name": "name of the gauge", "_Encoding": "utf-8"})
    for name, dimensions, values, attributes in series_variables(series, axis_names(file)):
        file.createVariable(name, "i1" if values.dtype == bool else "f8", dimensions)[:] = values
        file[name].setncatts(attributes)


def read_series(file: Any) -> GaugeSeries | None:
    if "gauge" not in file.variables:
        return None
    file["gauge"].set_auto_chartostring(False)
    names = [letters.tobytes().rstrip(b"\0").decode() for letters in file["gauge"][:]]
    places = zip(*(file[f"gauge_{axis}"][:].tolist() for axis in axis_names(file)), strict=True)
    return GaugeSeries(
        dict(zip(names, places, strict=True)),
        file["gauge_time"][:],
        np.stack([file[name][:] for name in _FIELDS], axis=-1),
        file["gauge_wet"][:] > 0,
    )
