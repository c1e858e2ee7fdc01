"""Units as files spell them."""

import re
from functools import lru_cache

from ttswe.errors import InputError
from ttswe.reading.values import SECONDS_IN, shown

_METRES_IN = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
_CUBIC_FOOT = _METRES_IN["ft"] ** 3
# By SI unit, the size in it of each unit that we convert.
_UNITS = {
    "m": _METRES_IN | {"ftUS": 1200 / 3937, "dm": 0.1, "inch": 0.0254},
    "m/s": {f"{name}/s": size for name, size in _METRES_IN.items()}
    | {"km/h": 1000 / 3600, "knots": 1852 / 3600, "mph": 0.44704},
    "1/s": {"1/s": 1.0, "rad/s": 1.0},
    "N/m2": {"N/m2": 1.0, "Pa": 1.0, "dyn/cm2": 0.1},
    "Pa": {"Pa": 1.0, "N/m2": 1.0, "hPa": 100.0, "mbar": 100.0, "mb": 100.0, "kPa": 1000.0},
    "m3/s": {"m3/s": 1.0, "cumecs": 1.0, "l/s": 0.001, "ft3/s": _CUBIC_FOOT, "cfs": _CUBIC_FOOT},
}
_ANY_UNIT = {name: size for sizes in _UNITS.values() for name, size in sizes.items()}
# Friction's coefficients. Manning's n has the same value in every system of units.
_UNITS["1"] = dict.fromkeys(
    ("1", "-", "none", "dimensionless", "sm-1/3", "sm(-1/3)", "s/m1/3", "s/m(1/3)"), 1.0
)
_UNITS["s"] = {name: size for name, size in SECONDS_IN.items() if name != "m"}
# Units that we do not convert, but must not overlook in a title.
_UNCONVERTED = {
    "m": r"fathoms?|yards?|yd|miles|nmi",
    "m/s": r"(k?m|cm|mm|ft|miles?)/(h|hr|hour|min|d|day)|fps|cm(ps|s)|kph|beaufort",
    "m3/s": r"(k?m3|hm3|ft3|m?l|gal(lons?)?|ac(re)?-?ft)/\w+|kcfs|mgd|gpm|sverdrups?",
    "Pa": r"dbar|decibars?|psi|inhg|mmhg|atm",
    "s": r"weeks|months|years",
}
_DATUMS = r"msl|mllw|mlw|mhw|mhhw|navd ?(88)?|ngvd ?(29)?|cd|odn|aod|nap|ahd|asl|amsl"
# Applied in turn, these bring "Kilometres" to km, and "m s**-1" or "meter second-1" to m/s.
_UNIT_SPELLINGS = (
    (r"(?<=\w)_", " "),
    (rf"[\^*]| (above|below) .*|,? ({_DATUMS})$", ""),
    ("²", "2"),
    ("³", "3"),
    ("kilo", "k"),
    ("[cz]enti", "c"),
    ("deci(?=met)", "d"),
    ("milli", "m"),
    (r"m[eèé]t(ern?|re|ro)s?", "m"),
    (r"lit(er|re)s?", "l"),
    (r"(international )?(feet|foot)", "ft"),
    (r"^(u\.?s\.?[ -]?)(survey )?ft$|^survey ft$|^ft \(?us( survey)?\)?$", "ftus"),
    (r"^(in|inches)$", "inch"),
    (r"^(kts?|kn|knot)$", "knots"),
    (r"^(?:cubic|cu\.?)[ -](m|ft)", r"\g<1>3"),
    (r"sec(ond)?s?", "s"),
    ("hecto", "h"),
    (r"mbars", "mbar"),
    (r"newtons?", "n"),
    (r"pascals?", "pa"),
    (r"dynes?", "dyn"),
    (r"^s-1$", "1/s"),
    (r"[ .]?s-1", "/s"),
    (r"[ .]?(c?m)-2", r"/\1 2"),
    (r" per[ -]", "/"),
    (" ", ""),
)


def size_in(si_unit: str | None, unit: str) -> float | None:
    """The factor from `unit` to `si_unit`, or to any SI unit. No unit means SI."""
    return _by_spelling(si_unit).get(_spelling(unit)) if _spelling(unit) else 1.0


def unit_size(unit: str, si_unit: str | None, what: str, key: str) -> float:
    """As `size_in`, for the unit of `what`, which the user can overrule with `key`."""
    if (size := size_in(si_unit, unit)) is None:
        raise InputError(
            f"{what} is in {shown(unit)}, which is none of {', '.join(_sizes(si_unit))}. "
            f"Check that it is the right one, or set `{key}` beside `file`"
        )
    return size


def is_degrees(unit: str) -> bool:
    return unit.lower().startswith(("deg", "°"))


def is_unit(text: str) -> bool:
    """Whether a word in a table's header is a unit, or a time zone that stands in place of one."""
    unit = text.strip("()[]")
    is_known = any(size_in(si_unit, unit) for si_unit in (None, "s"))
    return is_known or is_degrees(unit) or unit.lower() in ("utc", "gmt", "-")


def measures(si_unit: str | None, unit: str) -> bool:
    """Whether `unit` is of the same kind as `si_unit`, even if we do not convert it.

    None stands for every kind but time.
    """
    kinds = [si_unit] if si_unit else [kind for kind in _UNCONVERTED if kind != "s"]
    spelled = _spelling(unit)
    return spelled in _by_spelling(si_unit) or any(
        re.fullmatch(_UNCONVERTED[kind], spelled) for kind in kinds if kind in _UNCONVERTED
    )


@lru_cache(maxsize=4096)
def _spelling(unit: str) -> str:
    unit = unit.lower()
    for pattern, replacement in _UNIT_SPELLINGS:
        unit = re.sub(pattern, replacement, unit)
    return unit


@lru_cache
def _by_spelling(si_unit: str | None) -> dict[str, float]:
    return {name.lower(): size for name, size in _sizes(si_unit).items()}


def _sizes(si_unit: str | None) -> dict[str, float]:
    return _UNITS[si_unit] if si_unit else _ANY_UNIT
