"""Whether a table's header or remarks say that a column of angles counts west or south."""

import re
from collections.abc import Iterator

from ttswe.errors import InputError
from ttswe.reading.tables import Table
from ttswe.reading.values import shown

# By axis, the positive hemisphere and the negative one.
HEMISPHERES = {"x": ("east", "west"), "y": ("north", "south")}

_ANGLE_NAMES = {"x": "lon(?:g|gitude)?s?", "y": "lat(?:itude)?s?"}
_FILLER = r"\W|are|is|all|in|decimal|deg(?:rees?)?|dd|to|for|the|given"


def stated_hemisphere(table: Table, column: int, axis: str) -> tuple[int, bool]:
    """Return the line that says west or south, or 0, and whether it says that this is positive."""
    plus, minus = map(_spellings, HEMISPHERES[axis])
    for line, said, is_heading in _statements(table, column, axis):
        if _is_called_positive(plus, said, axis):
            break
        if _is_called_positive(minus, said, axis):
            return line, True
        names_both = re.search(rf"\b{plus}\b", said)  # as in west-east, which is no hemisphere
        if names_both or re.search(rf"negative|minus|<|[(\[/, ]-{minus}\b", said):
            break
        known = rf"(?:{_FILLER}|{_ANGLE_NAMES[axis]}|{axis}|{minus}|º|wgs ?84|nad ?[0-9]+)*"
        if is_heading and not re.fullmatch(known, said):
            side = HEMISPHERES[axis][1]
            raise InputError(
                f"line {line}: {shown(said)} may mean that {side} is positive. "
                f"Write `positive {side}` or `negative {side}` there"
            )
        return line, False
    return 0, False


def _spellings(hemisphere: str) -> str:
    return rf"(?:{hemisphere}(?:ern|wards?)?|{hemisphere[0]})"


def _is_called_positive(direction: str, said: str, axis: str) -> bool:
    link = rf"(?:{_FILLER}|{_ANGLE_NAMES[axis]})*"
    is_after = rf"(?<!negative )\b{direction}\b(?:[ =:]|is|are|{_ANGLE_NAMES[axis]})*(positive|\+)"
    return re.search(rf"(positive|\+){link}\b{direction}\b|{is_after}", said) is not None


def _statements(table: Table, column: int, axis: str) -> Iterator[tuple[int, str, bool]]:
    """Yield each heading or clause that names west or south, and whether it is a heading."""
    minus, name = _spellings(HEMISPHERES[axis][1]), _ANGLE_NAMES[axis]
    for line, cell in table.header_cells(column):
        if axis == "x" and re.search(r"\bO\b", _spaced(cell)):
            raise InputError(
                f"line {line}: O is east in some languages and west in others. Write E or W"
            )
        if re.search(rf"\b{minus}\b", said := _spaced(cell).lower()):
            yield line, said, True
    other = "|".join(map(_spellings, HEMISPHERES["y" if axis == "x" else "x"]))
    link = rf"(?:{_FILLER}|positive|negative|and|\b(?:{other})\b)*"
    # A remark must tie the word to the coordinate, or `West coast` would count.
    tied = (
        rf"\b{name}{link}\b{minus}\b|(?<![0-9°] )(?<![0-9°'])\b{minus}\s+(?:{name}|hemisphere)\b"
        rf"|(?<![0-9] )(?<![0-9])(?:°|\bdeg(?:rees?)?|\bpositive){link}\b{minus}\b"
        rf"|\b{minus}\W+(?:is )?positive"
    )
    for line, remark in table.remarks:
        clauses = re.split(r"[.;]\s|,\s(?=lat|lon)", _spaced(remark).lower())
        yield from ((line, clause, False) for clause in clauses if re.search(tied, clause))


def _spaced(text: str) -> str:
    """Return lonW and lon_W as two words."""
    return re.sub(r"(?<=[a-zº])(?=[A-Z])|_", " ", text)
