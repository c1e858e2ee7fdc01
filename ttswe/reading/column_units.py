"""The unit of a table's column, wherever the file states it.

It may stand in the header, in a column of units, or in a title or a comment. A remark counts if it
is plainly about the column. One that may or may not be is refused, unless it would change nothing.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ttswe.errors import InputError
from ttswe.reading import text
from ttswe.reading.dates import is_clock, is_date
from ttswe.reading.headers import name_and_unit
from ttswe.reading.mentions import Mention, is_angle_unit, mentions
from ttswe.reading.tables import Table
from ttswe.reading.units import is_degrees, is_unit, measures, size_in, unit_size
from ttswe.reading.values import shown


def _stems(phrase: str) -> set[str]:
    """Return the words of a phrase in lower case, and without the s of a plural."""
    return {re.sub(r"(?<=\w\w)s$", "", word) for word in re.findall(r"[^\W_]+", phrase.lower())}


_FILLERS = _stems(
    "all and are as column data decimal expressed given hourly in is measured observed predicted "
    "reading recorded sea the unit value water"
)
_QUALIFIER = re.compile(r"(?i)\b(?:at|above|below|relative|near|from|since|for|of)\b")
_PLACES = "x y coordinate position easting northing horizontal distance"
_HEIGHTS = "height elevation vertical"
_WORDS_FOR = {
    "m": f"level stage tide eta surface {_HEIGHTS}",
    "m/s": "speed velocity current",
    "m3/s": "discharge flow streamflow",
    "Pa": "pressure",
    "s": "t time elapsed",
}


@dataclass(frozen=True)
class Quantity:
    """What a column holds.

    Attributes:
        si_unit: Its SI unit, or None if it may have any unit but one of time.
        key: The key beside `file` that gives the unit.
        words: What a title may call it.
        other_words: What a title may call other things of the same kind.
        is_alone: Whether a remark such as `Units: ft` can mean nothing else in the table.
        may_be_angle: Whether degrees are one of its units.
    """

    si_unit: str | None
    key: str
    words: str
    other_words: str = _PLACES
    is_alone: bool = True
    may_be_angle: bool = False

    @staticmethod
    def of_series(si_unit: str, key: str) -> "Quantity":
        return Quantity(si_unit, key, _WORDS_FOR.get(si_unit, ""))

    @staticmethod
    def of_coordinates(is_alone: bool) -> "Quantity":
        return Quantity("m", "coordinates", _PLACES, f"z depth {_HEIGHTS}", is_alone, True)

    @staticmethod
    def of_field(is_alone: bool) -> "Quantity":
        return Quantity(None, "units", f"z depth bathymetry sounding {_HEIGHTS}", is_alone=is_alone)

    def has_unit(self, unit: str) -> bool:
        return measures(self.si_unit, unit) or (self.may_be_angle and is_angle_unit(unit))

    def size(self, unit: str) -> float | str:
        """Return the unit's size in SI, or else its name, so that two spellings compare equal."""
        if self.may_be_angle and is_degrees(unit):
            return "degrees"
        return size_in(self.si_unit, unit) or unit


class _About(Enum):
    """How surely a remark is about a column."""

    ITS_HEADING = auto()
    ITS_KIND = auto()
    EVERYTHING = auto()
    PERHAPS = auto()
    ANOTHER = auto()


class _Statement(NamedTuple):
    line: int
    unit: str
    about: _About
    where: str = "a title or a remark"


def column_sizes(table: Table, column: int, quantity: Quantity) -> float | np.ndarray:
    """Return the factor to SI, which is one for each row if a column of units varies."""
    what = f"column {table.label(column)}"
    beside = _column_of_units(table, column, quantity)
    if beside is not None and len(set(filter(None, table.columns[beside]))) > 1:
        units = table.texts(beside)
        if all(units) and not table.unit(column):
            return np.array([unit_size(u, quantity.si_unit, what, quantity.key) for u in units])
    return unit_size(column_unit(table, column, quantity), quantity.si_unit, what, quantity.key)


def column_unit(table: Table, column: int, quantity: Quantity) -> str:
    """Return the one unit that the file states for the column, or nothing."""
    own = list(_in_own_cells(table, column, quantity))
    remarks = list(_in_remarks(table, column, quantity))
    titles = {quantity.size(each.unit) for each in remarks if each.where != "the header"}
    if own and quantity.size(own[0].unit) in titles:  # as in "feet and metres"
        remarks = [each for each in remarks if table.is_among_rows(each.line)]
    # A heading's unit gives way to no remark but one on that very heading, or on all values.
    binding = {_About.ITS_HEADING, _About.EVERYTHING} | (set() if own else {_About.ITS_KIND})
    sure = own + [each for each in remarks if each.about in binding]
    is_named = any(each.about is not _About.EVERYTHING for each in sure)
    titled = {each.line for each in sure[len(own) :]}  # as in "feet, converted to metres"
    doubts = [
        each
        for each in remarks
        if each.about is _About.PERHAPS
        and (not is_named or each.line in titled or table.is_among_rows(each.line))
    ]
    doubts += [] if sure else _unknown_units(table, quantity)
    doubts += _factors(table) if quantity.key == "units" else []
    unit = sure[0].unit if sure else ""
    for other in sure + doubts:
        if quantity.size(other.unit) != quantity.size(unit):
            raise _ambiguous(other, sure[0] if sure else None, table.label(column), quantity.key)
    return unit


def _unknown_units(table: Table, quantity: Quantity) -> Iterator[_Statement]:
    """Yield what follows a title such as `Units:`, if it is neither a known unit nor metric."""
    for line, remark in table.remarks if quantity.si_unit != "s" else ():
        match = re.fullmatch(r"(?i)\W*units?\s*[:=,;\t]\s*(\w+)\W*", remark)
        if match and not any(mentions(remark)) and match[1].lower() not in ("metric", "si", "mks"):
            yield _Statement(line, match[1], _About.PERHAPS)


def _factors(table: Table) -> Iterator[_Statement]:
    """Yield each title that says that the values must be multiplied."""
    for line, remark in table.remarks:
        match = re.search(r"(?i)(?:scale[ _]?factor|multiplier)\W*?([0-9]*\.?[0-9]+)", remark)
        if match and float(match[1]) != 1:
            yield _Statement(line, match[0], _About.PERHAPS)


def _ambiguous(found: _Statement, first: _Statement | None, label: str, key: str) -> InputError:
    but = f", but line {first.line} gives {shown(first.unit)}" if first else ""
    return InputError(
        f"line {found.line}: has ({found.unit}) in {found.where}, which may be the unit of column "
        f"{label}{but}. Set `{key}` beside `file` to the right one"
    )


def _in_own_cells(table: Table, column: int, quantity: Quantity) -> Iterator[_Statement]:
    """Yield the units in the column's header, and in any column that holds its units."""
    for line, cell in table.header_cells(column):
        name, unit = name_and_unit(cell)
        if unit := unit or name * (len(name) > 1 and is_unit(name)):
            yield _Statement(line, unit, _About.ITS_HEADING, "the header")
    if (beside := _column_of_units(table, column, quantity)) is not None:
        cells = table.columns[beside]
        for unit in filter(None, dict.fromkeys(cells)):
            line = table.lines[cells.index(unit)]
            yield _Statement(line, unit, _About.ITS_HEADING, f"column {table.label(beside)}")


def _column_of_units(table: Table, column: int, quantity: Quantity) -> int | None:
    """Return the column that gives this one's unit in each row."""
    found = [k for k in table.filled if k != column and _holds_units(table, k, quantity)]
    names = {k: _stems(table.name(k)) for k in table.numeric if table.name(k)} if found else {}
    owners = {k: {n for n in names if names[n] <= _stems(table.name(k))} - {k} for k in found}
    found = [k for k in found if column in owners[k] or not owners[k]]
    if own := [k for k in found if owners[k]] or [k for k in found if k == column + 1]:
        return own[0]
    # Where the columns after it hold their units, a unit further on is another column's.
    if len(found) > 1 or (found and found[0] > column + 1 and not quantity.may_be_angle):
        if table.unit(column) or _holds_units(table, column + 1, None):
            return None
        if len(found) > 1 or found[0] - 1 in table.numeric:
            unit = next(filter(None, table.columns[found[0]]))
            if any(quantity.size(table.first_cell(k)) != 1 for k in found):
                where = f"column {table.label(found[0])}"
                statement = _Statement(table.lines[0], unit, _About.PERHAPS, where)
                raise _ambiguous(statement, None, table.label(column), quantity.key)
            return None
    return found[0] if found else None


def _holds_units(table: Table, column: int, quantity: Quantity | None) -> bool:
    """Whether a column's cells are units: of this quantity, or else of any."""
    first = table.first_cell(column)
    if not first or text.is_number(first):
        return False
    if _stems(table.name(column)) & {"unit", "uom", "einheit"}:
        # An unknown unit is taken as that of the values, and so is refused.
        is_unknown = not (is_unit(first) or measures(None, first) or measures("s", first))
        return not quantity or quantity.has_unit(first) or (is_unknown and quantity.si_unit != "s")
    # Flags such as H, L and MM are capitals. A flag h or d would not be the same in every row.
    cells = set(filter(None, table.columns[column]))
    return all(
        (len(cell) > 2 or (cell.islower() and (cell not in "hd" or len(cells) == 1)))
        and (quantity.has_unit(cell) if quantity else is_unit(cell))
        for cell in cells
    )


def _in_remarks(table: Table, column: int, quantity: Quantity) -> Iterator[_Statement]:
    """Yield the units of the right kind in titles, comments and other stray text."""
    own = _stems(table.name(column)) - _FILLERS
    others = [_stems(table.name(k)) - _FILLERS for k in table.filled if k != column]
    for line, remark in table.remarks:
        for mention in mentions(remark):
            if _may_be_meant(mention, quantity):
                about = _about(mention, own, others, quantity)
                # A comment among the rows may hold for only some of them.
                is_partial = table.is_among_rows(line) and about is not _About.ANOTHER
                follows_heading = own & _stems(" ".join(mention.before.split()[-2:]))
                is_prose = not (follows_heading or all(map(is_unit, remark.strip("#% ").split())))
                if not (
                    about is _About.PERHAPS and is_prose and _is_common_word(mention, quantity)
                ):
                    yield _Statement(line, mention.unit, _About.PERHAPS if is_partial else about)
    for line, cell in table.header_cells(column):
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", cell)  # as in levelCm
        for mention in mentions(spaced):
            if quantity.has_unit(mention.unit) and (len(mention.unit) > 1 or mention.before):
                yield _Statement(line, mention.unit, _About.PERHAPS, "the header")
    for line, note in _notes(table):
        for mention in mentions(note):
            is_meant = mention.is_declared and quantity.has_unit(mention.unit)
            if is_meant and _subject(mention, own | _stems(quantity.words)) is not None:
                yield _Statement(line, mention.unit, _About.PERHAPS)


def _may_be_meant(mention: Mention, quantity: Quantity) -> bool:
    """Whether the unit is of the quantity's kind, perhaps after a factor, as in 0.1 mm."""
    without_factor = mention.unit if mention.is_plain else mention.unit.split()[-1]
    return quantity.has_unit(mention.unit) or quantity.has_unit(without_factor)


def _is_common_word(mention: Mention, quantity: Quantity) -> bool:
    """Whether prose often has the unit's name in another sense: an initial, a day or a degree."""
    is_one_period = quantity.si_unit == "s" and not mention.unit.endswith("s")
    is_common = len(mention.unit) == 1 or is_one_period or is_angle_unit(mention.unit)
    return is_common and not mention.is_declared


def _notes(table: Table) -> Iterator[tuple[int, str]]:
    """Yield each different cell that may declare a unit, in the columns of free text."""
    for column in table.filled:
        first, cells = table.first_cell(column), table.columns[column]
        if not (text.is_number(first) or is_date(first) or is_clock(first)):
            lines = dict(zip(cells, table.lines, strict=True))
            yield from ((n, cell) for cell, n in lines.items() if re.search(r"\bin |[(\[:]", cell))


def _about(mention: Mention, own: set[str], others: list[set[str]], quantity: Quantity) -> _About:
    """`own` has the words of the column's heading, and `others` those of each other heading."""
    kind = _stems(quantity.words)
    subject = _subject(mention, own.union(kind, _stems(quantity.other_words), *others))
    if subject is None:
        return _About.PERHAPS
    if own and own <= subject:
        about = _About.ITS_HEADING
    elif not subject:
        about = _About.EVERYTHING if mention.is_declared and quantity.is_alone else _About.PERHAPS
    elif not subject & (kind | own):
        return _About.ANOTHER
    elif subject & kind and not any(other and other <= subject for other in others):
        about = _About.ITS_KIND
    else:
        about = _About.PERHAPS
    return about if mention.is_plain else _About.PERHAPS


def _subject(mention: Mention, known: set[str]) -> set[str] | None:
    """Return the words for what is measured in the unit, or None if they are not all `known`."""
    sentence = re.split(r"[.;]\s", mention.before)[-1]
    subject: set[str] = set()
    for phrase in reversed(re.split(r"[,:;(\[\t]| - ", sentence)):
        found = _stems(_QUALIFIER.split(phrase)[0]) - _FILLERS
        if not found <= known:
            return subject or None
        subject |= found
    return subject
