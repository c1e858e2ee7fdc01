"""Values given from outside a case: by `--set`, by `solve(parameters=...)` or by a sweep."""

import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from ttswe.errors import InputError
from ttswe.problem.case import FRICTION_LAWS
from ttswe.problem.language.parser import Names, parse
from ttswe.reading.values import finite, refuse_decimal_comma, seconds, shown, suggestion

Value: TypeAlias = float | str  # text is a word, or an expression that only the case can work out
Parameters: TypeAlias = Mapping[str, Value]

DURATIONS = ("end_time", "output_every", "gauge_every")
# The keys that can be set in every kind of case.
NUMERIC_KEYS = ("depth", "gravity", "coriolis", "drag", "viscosity", *FRICTION_LAWS, *DURATIONS)


def read_parameters(given: Any) -> dict[str, Value]:
    """In canonical form, so that 5e4 and 50000 are the same run."""
    if not isinstance(given, Mapping | None):
        raise InputError(
            f'parameters: must be a mapping, such as {{"width": 2e5}}, not {shown(given)}'
        )
    return {str(name): read_value(str(name), value) for name, value in (given or {}).items()}


def read_assignments(assignments: Iterable[str]) -> dict[str, str]:
    """From NAME=VALUE, as typed after `--set`."""
    given: dict[str, str] = {}
    for assignment in assignments:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not (name and equals):
            raise InputError(f"--set: must be NAME=VALUE, as in width=2e5, not {shown(assignment)}")
        if name in given:
            raise InputError(f"--set: {name} is set twice. Keep one")
        given[name] = value
    return given


def read_value(name: str, value: Any) -> Value:
    """A number if `value` is one without the case's help, such as pi/4. Otherwise its text."""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, Real):
        return finite(value, name) + 0.0  # minus zero is zero
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{name}: must be a number or an expression, not {shown(value)}")
    if name in DURATIONS and not is_formula(value):
        return seconds(value, name)
    try:
        term = parse(value, Names({}), name)
    except InputError:
        if "(" not in value:
            refuse_decimal_comma(value, name)
        term = None
    return term + 0.0 if isinstance(term, float) else " ".join(value.split())


def is_formula(duration: Any) -> bool:
    """Whether it is an expression, such as 2 * period, and not a quantity, such as 2 h."""
    return bool(re.search(r"^\s*[^\W\d]|[*/(^]|\s[+-]\s", str(duration)))


def as_text(value: Value) -> str:
    """The shortest text that `read_value` reads back as exactly `value`."""
    return value if isinstance(value, str) else repr(value).removesuffix(".0")


def require_known(parameters: Iterable[str], valid: Sequence[str]) -> None:
    for name in parameters:
        if name not in valid:
            choices = list(dict.fromkeys(valid))
            raise InputError(f"unknown parameter {shown(name)}. {suggestion(name, choices)}")
