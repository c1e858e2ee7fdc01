"""Single values as people type them. Each reader names `key` in the InputError that it raises."""

import difflib
import math
import re
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

from ttswe.errors import InputError

MAX_VALUE_LENGTH = 100  # characters in one number or quantity

# Atomic, or the e of 1e1e1e1... could be an exponent or a unit, and matching would take forever.
_UNSIGNED = r"(?>(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?)"
_QUANTITY = rf"({_UNSIGNED}) ?([a-z]++)"
SECONDS_IN = {
    name: size
    for size, names in {
        1e-3: "ms",
        1: "s sec secs second seconds",
        60: "m min mins minute minutes",
        3600: "h hr hrs hour hours",
        86400: "d day days",
    }.items()
    for name in names.split()
}
# Powers of 1024 however they are spelled, as in Slurm, so that 16G and 16GB agree.
_BYTES_IN = {"b": 1} | {
    prefix + suffix: 1024**power
    for power, prefix in enumerate("kmgt", start=1)
    for suffix in ("", "b", "ib")
}
_FLAGS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)


def choose(value: Any, choices: Sequence[str], key: str) -> str:
    """The choice that `value` spells, whatever its case and word separators."""
    spelled = {_spelling(choice): choice for choice in choices}
    if value is not None and _spelling(value) in spelled:
        return spelled[_spelling(value)]
    problem = "has no value." if value is None else f"unknown {shown(value)}."
    raise InputError(f"{key}: {problem} {suggestion(value, choices)}")


def suggestion(value: Any, choices: Sequence[str]) -> str:
    """The end of a message about an unknown name: its nearest match, and the valid choices."""
    spelled = {_spelling(choice): choice for choice in choices}
    nearest = difflib.get_close_matches(_spelling(value)[:MAX_VALUE_LENGTH], spelled, n=1)
    hint = f"Did you mean {spelled[nearest[0]]}? " if nearest else ""
    return f"{hint}Choose from {', '.join(choices)}"


def shown(value: Any) -> str:
    """`value` as a message quotes it: on one line, and short."""
    text = "an empty value" if value is None else repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def number(value: Any, key: str) -> float:
    """A finite number, such as 40, 0.5 or "1e-4"."""
    text = _normalised(value, key)
    if not re.fullmatch(rf"[+-]?{_UNSIGNED}", text):
        raise InputError(f"{key}: must be a finite number, such as 0.5 or 1e-4, not {shown(value)}")
    return _finite(float(text), value, key)


def finite(value: Any, key: str) -> float:
    """A number that a program gives, as a plain float. Text is refused."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{key}: must be a finite number, not {value!r}")
    return float(value)


def whole_number(value: Any, key: str) -> int:
    """An integer, such as 40, "40.0" or "1e5"."""
    text = _normalised(value, key)
    if not re.fullmatch(rf"[+-]?{_UNSIGNED}", text) or not float(text).is_integer():
        raise InputError(f"{key}: must be a whole number, not {shown(value)}")
    if re.fullmatch(r"[1-9][0-9]{0,2}\.000", text):
        raise InputError(f"{key}: the point in {shown(value)} is ambiguous. Write digits only")
    return int(text) if text.isdecimal() else int(float(text))


def seconds(value: Any, key: str) -> float:
    """A duration, such as "3h", "90 min" or "1 h 30 min". A bare number is seconds."""
    text = _normalised(value, key)
    if re.fullmatch(rf"[+-]?{_UNSIGNED}", text):
        return number(value, key)
    if not re.fullmatch(rf"(?:{_QUANTITY} ?)+", text):
        raise InputError(
            f"{key}: must be a duration, such as 600 s, 90 min, 3 h or 5 days, not {shown(value)}"
        )
    parts = re.findall(_QUANTITY, text)
    total = sum(float(amount) * _unit(unit, SECONDS_IN, key) for amount, unit in parts)
    return _finite(total, value, key)


def positive(value: Any, key: str, read: Callable[[Any, str], Any]) -> Any:
    """What `read` makes of the value, which must be above zero."""
    if (result := read(value, key)) <= 0:
        raise InputError(f"{key}: must be positive, not {shown(value)}")
    return result


def walltime_seconds(value: Any, key: str) -> int:
    """A time limit as Slurm writes it ("12:00:00", "1-00:00:00") or with a unit ("2h")."""
    text = _normalised(value, key)
    # Slurm reads 30 as minutes and 12:00 as twelve minutes, which is seldom what was meant.
    if re.fullmatch(rf"{_UNSIGNED}|[0-9]+:[0-9]+", text):
        raise InputError(
            f"{key}: {shown(value)} is ambiguous. Write HH:MM:SS, or a unit, as in 30 min or 12 h"
        )
    if re.fullmatch(r"[0-9]+-[0-9]+(:[0-5]?[0-9]){0,2}|[0-9]+(:[0-5]?[0-9]){2}", text):
        parts = re.split("[-:]", text if "-" in text else f"0-{text}")
        sizes = (SECONDS_IN[unit] for unit in ("d", "h", "min", "s"))
        total = sum(int(part) * size for part, size in zip(parts, sizes, strict=False))
    elif ":" in text:
        raise InputError(f"{key}: must be HH:MM:SS or D-HH:MM:SS, not {shown(value)}")
    else:
        total = seconds(value, key)
    if total <= 0:
        raise InputError(f"{key}: must be positive, not {shown(value)}")
    return math.ceil(total)


def byte_count(value: Any, key: str) -> int:
    """A positive size with a unit. "16G", "16GB" and "16 GiB" are all 16 × 1024³ bytes."""
    match = re.fullmatch(_QUANTITY, _normalised(value, key))
    if not match or float(match[1]) == 0:
        raise InputError(
            f"{key}: must be a positive size with a unit, such as 500MB or 16GB, not {shown(value)}"
        )
    return math.ceil(_finite(float(match[1]) * _unit(match[2], _BYTES_IN, key), value, key))


def flag(value: Any, key: str) -> bool:
    """True or false, also spelled yes/no, on/off or 1/0."""
    try:
        return _FLAGS[_spelling(value)]
    except KeyError:
        raise InputError(f"{key}: must be true or false, not {shown(value)}") from None


def as_list(value: Any, key: str) -> list[Any]:
    """The items of a list, of comma-separated text, or one value alone. Never empty."""
    if isinstance(value, str):
        items: list[Any] = [item.strip() for item in value.split(",") if item.strip()]
    elif isinstance(value, list | tuple):
        items = list(value)
    else:
        items = [] if value is None else [value]
    if not items:
        raise InputError(f"{key}: the list is empty. Give at least one value")
    if any(item is None for item in items):
        raise InputError(f"{key}: the list has an empty item. Fill it in or remove it")
    return items


def refuse_decimal_comma(text: str, key: str) -> None:
    """1,500 is one and a half to some and fifteen hundred to others, so it is never guessed."""
    if re.search(r"[0-9],[0-9]", text):
        raise InputError(
            f"{key}: the comma in {shown(text)} is ambiguous. "
            "Write a decimal point and no thousands separator, as in 1.5 or 1500"
        )


def _spelling(value: Any) -> str:
    return re.sub(r"[\s_-]+", "-", str(value).strip().lower())


def _normalised(value: Any, key: str) -> str:
    """Lower-case text with single plain spaces and plain minus signs."""
    text = " ".join(str(value).lower().replace("−", "-").replace("–", "-").split())
    if len(text) > MAX_VALUE_LENGTH:
        raise InputError(f"{key}: is longer than the limit of {MAX_VALUE_LENGTH} characters")
    refuse_decimal_comma(text, key)
    return text


def _unit(name: str, sizes: Mapping[str, float], key: str) -> float:
    return sizes[choose(name, tuple(sizes), f"{key} (unit)")]


def _finite(result: float, value: Any, key: str) -> float:
    if not math.isfinite(result):
        raise InputError(f"{key}: {shown(value)} is too large")
    return result
