"""A case in Python, with its parameters set: a `Case`, or a function that returns one."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

from ttswe.errors import InputError
from ttswe.problem.case import Case, notes_on, with_notes
from ttswe.problem.language.parser import Names, parse
from ttswe.problem.loading.parameters import (
    DURATIONS,
    NUMERIC_KEYS,
    Parameters,
    Value,
    as_text,
    require_known,
)
from ttswe.reading.values import flag, shown

PythonCase: TypeAlias = Case | Callable[..., Case]
STALE_EXACT = "the exact solution does not follow the new"  # starts a warning


def names_to_set(source: PythonCase) -> list[str]:
    return [*_defaults(source), *NUMERIC_KEYS]


def with_parameters(source: PythonCase, parameters: Parameters) -> Case:
    """A function's keyword arguments come before the keys of the same name."""
    defaults = _defaults(source)
    require_known(parameters, names_to_set(source))
    arguments = {
        name: _argument(name, value, defaults[name])
        for name, value in parameters.items()
        if name in defaults
    }
    case = source if isinstance(source, Case) else source(**arguments)
    if not isinstance(case, Case):
        raise InputError(f"case: the function must return a ttswe.Case, not {shown(case)}")
    keys = {key: _number(key, value) for key, value in parameters.items() if key not in defaults}
    return _with_keys(case, keys) if keys else case


def _defaults(source: PythonCase) -> dict[str, Any]:
    if isinstance(source, Case):
        return {}
    defaults = {}
    for name, argument in inspect.signature(source).parameters.items():
        if argument.kind in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL):
            continue
        if argument.default is argument.empty:
            raise InputError(f"case: the argument {name} needs a default, as in {name}=1.0")
        defaults[name] = argument.default
    return defaults


def _argument(name: str, value: Value, default: Any) -> Any:
    """`value`, as the kind of thing that its default is."""
    if isinstance(default, bool):
        return flag(as_text(value), name)
    if isinstance(default, str):
        if not isinstance(value, str):
            raise InputError(f"{name}: takes a word, such as {default}, not the number {value:g}")
        return value
    number = _number(name, value)
    # A default of 0 may stand for a count or for an angle.
    return int(number) if isinstance(default, int) and number.is_integer() else number


def _number(name: str, value: Value) -> float:
    if isinstance(value, float):
        return value
    try:
        parse(value, Names({}), name)
    except InputError as error:
        if "unknown name" not in str(error):
            raise
    raise InputError(f"{name}: must be a number in a Python case, not {shown(value)}")


def _with_keys(case: Case, keys: dict[str, Any]) -> Case:
    physics = [key for key in keys if key not in DURATIONS and keys[key] != getattr(case, key)]
    warnings = list(notes_on(case).warnings)
    if case.exact and physics:
        warnings.append(
            f"{STALE_EXACT} {' and '.join(physics)}, so the errors "
            "may be distances from another problem's solution"
        )
    return with_notes(replace(case, **keys), warnings=tuple(warnings))
