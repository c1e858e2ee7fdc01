"""The gauges' series as gauges.csv, and as variables of a NetCDF file."""

import csv
from collections.abc import Iterator
from datetime import datetime
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.files import atomic_path
from ttswe.problem.case import Case
from ttswe.problem.domain import DEGREES
from ttswe.results.dates import date_after, date_text, time_attributes
from ttswe.results.descriptions import quantity
from ttswe.results.geometry import AXIS_ATTRIBUTES, axis_names
from ttswe.results.place import Georeference
from ttswe.results.record import GAUGES
from ttswe.results.spreadsheets import as_plain_text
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


def write_table(folder: Path, series: GaugeSeries | None, case: Case) -> None:
    """Write gauges.csv. If there is no series, remove the table that an earlier run wrote."""
    if series is None:
        if _is_ours(folder / GAUGES):
            (folder / GAUGES).unlink()
        return
    place, names = Georeference.of_case(case), list(map(as_plain_text, series.places))
    points = np.column_stack(list(positions(series, place).values())).tolist()
    with atomic_path(folder / GAUGES) as path, path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(_header(place.projected, bool(case.start)))
        for time, readings in zip(series.times.tolist(), series.values, strict=True):
            # One layout for every row, which pandas needs to read them as dates.
            date = [date_text(date_after(case.start, time), "microseconds")] if case.start else []
            table.writerows(
                (time, name, x, y, *values, *degrees, *date)
                for name, (x, y, *degrees), values in zip(
                    names, points, readings.tolist(), strict=True
                )
            )


def _header(projected: bool, dated: bool) -> tuple[str, ...]:
    """The optional columns come last, so that the others keep their numbers."""
    return _COLUMNS + DEGREES * projected + ("date",) * dated


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    headers = (",".join(_header(*kind)).encode() for kind in product((False, True), repeat=2))
    with path.open("rb") as file:
        return file.readline(100).strip() in headers


def positions(series: GaugeSeries, place: Georeference) -> dict[str, np.ndarray]:
    """Return the gauges' coordinates by axis, then `lon` and `lat` if the plane is projected."""
    x, y = np.array(list(series.places.values())).T
    own = dict(zip(place.axes, (x, y), strict=True))
    return own | dict(zip(DEGREES, place.degrees(x, y), strict=True)) if place.projected else own


def series_variables(
    series: GaugeSeries, place: Georeference
) -> Iterator[tuple[str, tuple[str, ...], np.ndarray, dict]]:
    """Yield each variable's name, dimensions, values and attributes, except the gauges' names."""
    both = "gauge_time", "gauge"
    yield "gauge_time", both[:1], series.times, {"long_name": "time", "units": "s"}
    for axis, values in positions(series, place).items():
        # With no standard name: a grid mapping finds the grid's own coordinates by those.
        name, units = (AXIS_ATTRIBUTES[axis][key] for key in ("long_name", "units"))
        yield (
            f"gauge_{axis}",
            both[1:],
            values,
            {"long_name": f"{name} of the gauge", "units": units},
        )
    fields = [{"long_name": "surface elevation, or the ground's where dry", "units": "m"}]
    fields += [quantity(name, place) for name in "uv"]
    for index, (name, attributes) in enumerate(zip(_FIELDS, fields, strict=True)):
        yield name, both, series.values[..., index], attributes
    yield "gauge_wet", both, series.wet, {"long_name": "whether the gauge stands in water"}


def write_series(
    file: Any, series: GaugeSeries, place: Georeference, start: datetime | None
) -> None:
    # As characters, since classic NetCDF has no strings.
    names = np.array([name.encode() for name in series.places])
    sizes = {"gauge_time": len(series.times), "gauge": len(names), "letter": names.itemsize}
    for dimension, size in sizes.items():
        file.createDimension(dimension, size)
    file.createVariable("gauge", "S1", ("gauge", "letter"))[:] = names[:, None].view("S1")
    file["gauge"].setncatts({"long_name": "name of the gauge", "_Encoding": "utf-8"})
    for name, dimensions, values, attributes in series_variables(series, place):
        file.createVariable(name, "i1" if values.dtype == bool else "f8", dimensions)[:] = values
        file[name].setncatts(attributes)
    if start:
        file["gauge_time"].setncatts(time_attributes(start))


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
