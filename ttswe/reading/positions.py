"""The two columns of a table that give places, with their unit and their hemispheres."""

import re
from contextlib import suppress

import numpy as np

from ttswe.errors import InputError
from ttswe.reading import text
from ttswe.reading.angles import angle_of, is_hemisphere
from ttswe.reading.column_units import Quantity, column_unit
from ttswe.reading.hemispheres import HEMISPHERES, stated_hemisphere
from ttswe.reading.surface import AXIS_WORDS, GEOGRAPHIC_WORDS, words
from ttswe.reading.systems import System, read_system
from ttswe.reading.tables import Table
from ttswe.reading.units import is_degrees
from ttswe.reading.values import shown

_LETTERS = {"x": "EW", "y": "NS"}
_HEADS_HEMISPHERES = re.compile(r"(?i)^$|^(hem|lat|lon)|^[nsew]\W?[nsew]$|^(north|east)\W")


def coordinate_columns(table: Table) -> tuple[int, int] | None:
    """Return those headed x and y, or longitude and latitude, or else with E or W and N or S."""
    for names in ({"x": {"x"}, "y": {"y"}}, AXIS_WORDS):
        x, y = (
            [k for k in table.named(names[axis] - {"eta"}) if not holds_hemispheres(table, k)]
            for axis in "xy"
        )
        if len(x) == len(y) == 1 and x != y:
            return x[0], y[0]
    x, y = (
        [k for k in table.filled if _first_letter(table, k) in tuple(_LETTERS[a])] for a in "xy"
    )
    return (x[0], y[0]) if len(x) == len(y) == 1 else None


def system_of(table: Table) -> System | None:
    """Return the system that the table's titles give its places by an EPSG code, if any."""
    systems = {}
    for line, remark in table.remarks:
        for code in re.findall(r"(?i)\bEPSG\W{0,3}([0-9]+(?:\+[0-9]+)?)", remark):
            with suppress(InputError):  # it is a system of heights
                systems[read_system(f"EPSG:{code}", "crs")] = line
    if (columns := coordinate_columns(table)) and _is_geographic(table, columns[0]):
        systems = {system: line for system, line in systems.items() if system.size is None}
    if len(systems) > 1:
        raise InputError(
            f"line {max(systems.values())}: names a second coordinate system. "
            "Set `crs` beside `file` to that of the columns"
        )
    return next(iter(systems), None)


def holds_hemispheres(table: Table, column: int) -> bool:
    """Whether the column has nothing but the likes of N and S."""
    return is_hemisphere(table.first_cell(column)) and all(
        map(is_hemisphere, filter(None, set(table.columns[column])))
    )


def unit_of_columns(table: Table, x: int, y: int, are_only_lengths: bool = True) -> str:
    """Return the unit that the table gives two columns of coordinates, or nothing."""
    for line, cell in (*table.header_cells(x), *table.header_cells(y)):
        if words(cell) & {"rad", "radian", "radians", "gon"}:
            raise InputError(f"line {line}: {shown(cell)} is not in degrees. Convert the column")
    quantity = Quantity.of_coordinates(are_only_lengths)
    units = [
        "degrees" if _is_geographic(table, k) else column_unit(table, k, quantity) for k in (x, y)
    ]
    if quantity.size(units[0]) != quantity.size(units[1]) or bool(units[0]) != bool(units[1]):
        raise InputError(
            f"the columns {table.label(x)} and {table.label(y)} differ in unit. "
            "Set `coordinates: degrees` or `coordinates: m` beside `file`"
        )
    return "degrees" if is_degrees(units[0]) else units[0]


def positions(table: Table, column: int, axis: str, unit: str) -> np.ndarray:
    """Return the coordinates along `axis`, x or y, with west and south negative."""
    values, letters = _as_written(table, column)
    if unit and not is_degrees(unit) and not letters:
        return values
    if is_degrees(unit):
        _refuse_minutes_apart(table, column, values)
    if letters := letters or _letters_beside(table, column, axis, is_degrees(unit)):
        return _by_letters(table, column, axis, values, letters)
    line, is_reversed = stated_hemisphere(table, column, axis)
    if not line:
        return values
    if is_reversed or values.min() >= 0:
        return 0.0 - values
    side = HEMISPHERES[axis][1]
    if values.max() > 0:
        raise InputError(
            f"line {line}: says {side}, but column {table.label(column)} has both signs. Write "
            f"`positive {side}` or `negative {side}` there, or a hemisphere in each cell"
        )
    _warn_of_double_sign(table, line, column, axis)
    return values


def _is_geographic(table: Table, column: int) -> bool:
    if words(table.name(column)) & GEOGRAPHIC_WORDS or is_degrees(table.unit(column)):
        return True
    is_marked = angle_of(table.first_cell(column)) or _first_letter(table, column)
    return bool(is_marked) and np.abs(_as_written(table, column)[0]).max() <= 360


def _first_letter(table: Table, column: int) -> str:
    """Return the hemisphere of the column's first cell, in the cell or unheaded beside it."""
    cell = table.first_cell(column)
    if angle := angle_of(cell):
        return angle.hemisphere
    lettered = [k for k in table.filled if not table.headings[k] and holds_hemispheres(table, k)]
    # If a number follows the last of them as well, the letters may come first.
    is_before = lettered and (lettered[0] == 0 or lettered[0] - 1 not in table.numeric)
    beside = column - 1 if is_before else column + 1
    return (
        table.first_cell(beside)[0].upper() if beside in lettered and text.is_number(cell) else ""
    )


def _as_written(table: Table, column: int) -> tuple[np.ndarray, list[str]]:
    """Return the numbers, and the letter in each cell if any has one."""
    cells = table.columns[column]
    if text.plain_numbers(cells) is not None or not any(map(angle_of, cells)):
        return table.numbers(column), []
    values, letters = table.numbers_among_words(column), [""] * len(cells)
    for row, cell in enumerate(cells):
        if angle := angle_of(cell):
            values[row], letters[row] = angle
        elif np.isnan(values[row]):
            raise InputError(
                f"{table.place(row, column)}: {shown(cell)} is not a place "
                "such as 48.37 N or -124.6"
            )
    return values, letters if any(letters) else []


def _letters_beside(table: Table, column: int, axis: str, is_geographic: bool) -> list[str]:
    """Return each row's hemisphere from a column of them, if there is one."""
    for other in table.filled:
        if not holds_hemispheres(table, other):
            continue
        cells = [
            cell.upper()[:1] if len(cell) > 2 else cell.upper() for cell in table.columns[other]
        ]
        letters = [re.sub(f"[^{_LETTERS[axis]}]", "", cell) for cell in cells]
        heading = table.headings[other]
        if any(letters) and (is_geographic or not heading) and _HEADS_HEMISPHERES.search(heading):
            return letters
        if is_geographic and other == column + 1 and _LETTERS[axis][1] in letters:
            raise InputError(
                f"line {table.header.line}: column {heading} may hold the hemispheres of column "
                f"{table.label(column)}. Head it `hemisphere` if it does, and move it if not"
            )
    return []


def _by_letters(
    table: Table, column: int, axis: str, values: np.ndarray, letters: list[str]
) -> np.ndarray:
    positive, negative = tuple(_LETTERS[axis])
    marks = np.array(letters)
    is_negative = marks == negative
    # Where the header says west or south, a bare number among lettered ones may mean either.
    is_bare = (marks == "") & (values != 0) & bool(stated_hemisphere(table, column, axis)[0])
    is_sound = is_negative | ((marks == positive) & (values >= 0)) | ((marks == "") & ~is_bare)
    if not is_sound.all():
        raise InputError(
            f"{table.place(int(is_sound.argmin()), column)}: its sign or hemisphere is ambiguous. "
            f"Write a number with no sign, and {positive} or {negative}"
        )
    if (is_twice := is_negative & (values < 0)).any():
        _warn_of_double_sign(table, table.lines[int(is_twice.argmax())], column, axis)
    return np.where(is_negative, 0.0 - np.abs(values), values)


def _warn_of_double_sign(table: Table, line: int, column: int, axis: str) -> None:
    side = HEMISPHERES[axis][1]
    table.warnings.append(
        f"line {line}: says {side}, and column {table.label(column)} has minus signs too. "
        f"It was read as {side}. Keep only one of the two"
    )


def _refuse_minutes_apart(table: Table, column: int, values: np.ndarray) -> None:
    after = column + 1
    is_minutes = after in table.filled and re.search(
        r"(?i)(\b|_)min(ute)?s?\b|['′]", table.headings[after]
    )
    if is_minutes and np.all(values % 1 == 0):
        raise InputError(
            f"line {table.header.line}: column {table.label(after)} may hold the minutes of column "
            f"{table.label(column)}. Write each angle in one cell, as 48.37 N or 48°22.2'N"
        )
