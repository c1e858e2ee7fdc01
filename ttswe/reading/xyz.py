"""A table with a row of x, y and a value for each point of a grid, in any order."""

from dataclasses import replace

import numpy as np

from ttswe.errors import InputError
from ttswe.reading.column_units import Quantity, column_unit
from ttswe.reading.coordinates import located
from ttswe.reading.positions import coordinate_columns, positions, unit_of_columns
from ttswe.reading.surface import DIRECTION_WORDS, LoadedSurface, first_match
from ttswe.reading.tables import Table
from ttswe.reading.units import is_degrees

_JITTER = 1e-3  # of the widest step: one coordinate may be printed with different last digits


def read_xyz(
    table: Table, variable: str | None, coordinates: str | None, units: str | None = None
) -> LoadedSurface:
    """`coordinates` and `units` are the user's, and settle what the table leaves in doubt."""
    if len(table.filled) < 3:
        raise InputError(f"has {len(table.filled)} columns, and needs three: x, y and a value")
    along_x, along_y = coordinate_columns(table) or table.filled[:2]
    column = _value_column(table, variable, (along_x, along_y))
    unit = coordinates or unit_of_columns(table, along_x, along_y, are_only_lengths=False)
    x, i = _distinct(positions(table, along_x, "x", unit))
    y, j = _distinct(positions(table, along_y, "y", unit))
    _check_complete(table, x, y, i * y.size + j)
    values = np.empty((x.size, y.size))
    values[i, j] = table.numbers(column, allow_missing=True)
    place = located(x, y, unit)
    if table.warnings:
        place = replace(place, doubt=". ".join(filter(None, [place.doubt, *table.warnings])))
    return LoadedSurface(
        f"column {table.label(column)}",
        place,
        values,
        units or column_unit(table, column, Quantity.of_field(is_alone=is_degrees(unit))),
        first_match([table.headings[column]], DIRECTION_WORDS),
    )


def _value_column(table: Table, variable: str | None, coordinates: tuple[int, int]) -> int:
    if variable is not None:
        return table.column(variable, "variable")
    return table.only([column for column in table.numeric if column not in coordinates], "variable")


def _distinct(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The grid's points along one axis, and the index of each position among them."""
    points, index = np.unique(positions, return_inverse=True)
    steps = np.diff(points)
    is_new = np.concatenate([[True], steps > _JITTER * steps.max(initial=0)])
    return points[is_new], (np.cumsum(is_new) - 1)[index]


def _check_complete(table: Table, x: np.ndarray, y: np.ndarray, points: np.ndarray) -> None:
    """`points` numbers each row's place in the grid."""
    if x.size * y.size > 4 * points.size:
        raise InputError(
            f"is not a grid: its {points.size:,} rows have {x.size:,} different x and {y.size:,} "
            "different y. Interpolate scattered or rotated points to a regular grid first"
        )
    counts = np.bincount(points, minlength=x.size * y.size)
    if counts.max() > 1:
        first, second = np.flatnonzero(points == counts.argmax())[:2]
        raise InputError(
            f"lines {table.lines[first]} and {table.lines[second]} give the same point. Keep one"
        )
    if counts.min() == 0:
        i, j = divmod(int(counts.argmin()), y.size)
        raise InputError(
            f"is ragged: it lacks {np.sum(counts == 0):,} of the {x.size:,} × {y.size:,} points of "
            f"its grid, the first at x = {x[i]:.10g}, y = {y[j]:.10g}. Copy the file again if it "
            "was cut short, or add those rows, with NaN for the value"
        )
