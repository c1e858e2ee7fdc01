"""The units that a line of prose mentions, such as a title, each with the words before it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ttswe.reading.units import measures

_WORD = re.compile(r"[^\s()\[\],;:=\"'#%|]+")
_JOINS_WORDS = re.compile(r"(?i)\b(per|cubic|cu|survey|us)\b|-[12]\b|/")
_NOUNS = ("foot", "yard", "yards", "mile", "meter", "inch", "knot")
_LONGEST = 4  # words, as in cubic feet per second
_DATE_FORMAT = re.compile(r"(?i)\b(?:yy|yyyy|dd|hh|mm|ss)(?:[-/:. T]+(?:yy|yyyy|dd|hh|mm|ss))+\b")
_FORT = re.compile(r"\b(Ft|FT)\.? (?=[A-Z][a-z]|[A-Z]{5})(?!Above|ABOVE|Below|BELOW)")
_DECLARING = re.compile(r"(?i)([(\[]|\bin\s|\bunits?\b(\s+(are|is|of))?)\W*$")
_FRACTION = re.compile(
    r"(?i)\b(tens|tenths|hundreds|hundredths|thousands|thousandths) of\s+(an?\s+)?$"
)
_POWER_OF_TEN = re.compile(r"(?<![\w.])[x×*]? ?(0[.,]0*1|10+|1/10+|1e-?[0-9]|10\^-?[0-9])\s*$")
# A year, or the 88 of NAVD 88, is no amount.
_AMOUNT = re.compile(r"(?<![\w.])(?<!VD )(?!(19|20)[0-9]{2}\b)[0-9](?:[0-9.,]*[0-9])?[\s-]*$")
_COUNTS = "one|two|three|four|five|six|seven|eight|nine|ten|twelve|few|several"
_IDIOM = re.compile(rf"(?i)\b(per|each|every|the|an?|{_COUNTS}|by|(?<!units )(?<!unit )of)\s+$")
_IN_A_PLACE_NAME = re.compile(r"(?i)\b(at|near)\s[^,;:(\[]*$")  # as in "at the dike foot"
_INCHES = re.compile(r"(?i)(?<=[(\[])in\.?(?=[)\]])|(?:(?<=units: )|(?<=unit: ))in\.?\s*$")
_ENDS_PHRASE = re.compile(r"\s*($|[^\w\s]|(above|below|relative|since|and|[A-Z]{2,})\b)")


class Mention(NamedTuple):
    unit: str
    before: str  # the text since the last unit, which says what is measured in this one
    is_declared: bool  # as by brackets, "in" or "units"
    is_plain: bool  # no factor scales it, and it does not run on into other words or a number


def is_angle_unit(word: str) -> bool:
    return re.fullmatch(r"deg(rees?)?\.?|°", word, re.IGNORECASE) is not None


def mentions(line: str) -> Iterator[Mention]:
    """Yield the units in a line, apart from those of amounts such as `5 km` or `every hour`."""
    line = _FORT.sub("Fort ", _DATE_FORMAT.sub(" ", line)).replace("_", " ")
    line = re.sub(r"(?<=UTC|GMT)[+-][0-9:]+", "", line)  # an offset is no amount
    line = _INCHES.sub("inches", line)
    done, subject = 0, ""
    for start, end in _unit_spans(line):
        unit, before, after = line[start:end].rstrip("."), line[done:start], line[end:]
        is_listed = done and re.fullmatch(r"\W*(and|or|to)\W*", before)  # in feet and metres
        before = subject = subject if is_listed else before
        done = end
        power = _POWER_OF_TEN.search(before)
        if _FRACTION.search(before) or (power and _DECLARING.search(before[: power.start()])):
            if not re.match(r"\s*(of water|interval|step)", after):
                factor = power[0].lstrip() if power else "a part of "
                yield Mention(f"{factor}{unit}", before, True, False)
        elif not (_AMOUNT.search(before) or _IDIOM.search(before)):
            is_declared = bool(_DECLARING.search(before)) or line.strip("#% \t") == unit
            has_number = re.match(r"[)\]]?\s*([:=x×*]\s*)[+-]?[0-9]|\s+[0-9]+\b(?!-)", after)
            ends = is_declared or _ENDS_PHRASE.match(after)
            # A symbol such as cm, unlike a word, is seldom part of a name unless a number follows.
            is_a_name = _IN_A_PLACE_NAME.search(before) and (has_number or unit.lower() in _NOUNS)
            if is_declared or not is_a_name:
                yield Mention(unit, before, is_declared, bool(ends and not has_number))


def _unit_spans(line: str) -> Iterator[tuple[int, int]]:
    """Yield where each unit starts and ends. The longest wins, so feet per second is no length."""
    words = [word.span() for word in _WORD.finditer(line)]
    index = 0
    while index < len(words):
        start, taken = words[index][0], 1
        for count in range(min(_LONGEST, len(words) - index), 0, -1):
            end = words[index + count - 1][1]
            phrase = line[start:end]
            if (count == 1 or _JOINS_WORDS.search(phrase)) and _is_unit(phrase):
                yield start, end
                taken = count
                break
        else:
            name, _, unit = phrase.partition("/")  # as in level/cm
            if _is_unit(unit) and not _is_unit(name):
                yield end - len(unit), end
        index += taken


def _is_unit(phrase: str) -> bool:
    phrase = phrase.rstrip(".")
    if phrase.lower() == "in" or re.search(r"(?i) (above|below) ", phrase):
        return False
    return measures(None, phrase) or measures("s", phrase) or is_angle_unit(phrase)
