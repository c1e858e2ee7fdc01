"""What a sweep file varies beyond its four axes: parameters, samples, and lists of run options."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from ttswe.errors import InputError
from ttswe.problem.loading.parameters import Value, read_value
from ttswe.reading.keys import in_file
from ttswe.reading.values import as_list, shown
from ttswe.run.settings import Settings
from ttswe.study.planning.members import Member, short
from ttswe.study.planning.samples import read_samples

MAX_RUNS = 100_000


@dataclass
class Choice:
    """A value for each parameter."""

    values: dict[str, Value]
    place: str  # for a message
    samples: list[int] = field(default_factory=list)  # the rows that ask for it, from 1


@dataclass(frozen=True)
class Choices:
    shared: list[Choice]
    by_case: dict[str, list[Choice]]  # for the cases that have parameters of their own, by name

    @property
    def names(self) -> tuple[str, ...]:
        firsts = (each[0] for each in (self.shared, *self.by_case.values()))
        return tuple(dict.fromkeys(name for choice in firsts for name in choice.values))

    def count(self, cases: int) -> int:
        """Summed over this many cases."""
        return (cases - len(self.by_case)) * len(self.shared) + sum(map(len, self.by_case.values()))


def split_by_case(entries: Mapping[Any, Any]) -> tuple[dict[Any, Any], dict[str, Any]]:
    """Those for all cases, and the mappings under a case's name, which go before them."""
    own = {str(name): typed for name, typed in entries.items() if isinstance(typed, Mapping)}
    return {name: typed for name, typed in entries.items() if str(name) not in own}, own


def parameter_choices(listed: Any, sample_file: Path | None, known: Collection[str]) -> Choices:
    """`known` has the names that the cases take, for reading the headings of `sample_file`."""
    if not isinstance(listed, Mapping):
        raise InputError("parameters: must be a mapping, such as {width: [5e4, 1e5]}")
    for_all, own = split_by_case(listed)
    shared = _value_lists(for_all, "parameters")
    rows = _sample_choices(sample_file, known) if sample_file else [Choice({}, "")]
    return Choices(
        _combined(rows, shared, sample_file),
        {
            name: _combined(rows, shared | _value_lists(typed, f"parameters.{name}"), sample_file)
            for name, typed in own.items()
        },
    )


def _value_lists(listed: Mapping[Any, Any], key: str) -> dict[str, list[Value]]:
    with in_file(key):
        return {
            str(name): _distinct(typed, str(name), partial(read_value, str(name)))
            for name, typed in listed.items()
        }


def _combined(
    rows: list[Choice], lists: Mapping[str, list[Value]], sample_file: Path | None
) -> list[Choice]:
    """Each sample with every combination of the listed values."""
    if both := [name for name in lists if name in rows[0].values]:
        raise InputError(f"parameters: {both[0]} is also a column of {sample_file}. Keep one")
    require_few(len(rows) * math.prod(map(len, lists.values())), "parameters × samples")
    choices = []
    for row, values in product(rows, combinations(lists)):
        own = f"parameters ({Member.of(values, {}).description})" if values else ""
        place = " with ".join(filter(None, [row.place, own]))
        choices.append(Choice(row.values | values, place, row.samples))
    return choices


def _sample_choices(path: Path, known: Collection[str]) -> list[Choice]:
    """Equal samples are one choice."""
    with in_file("samples"), in_file(path):
        samples = read_samples(path, known, MAX_RUNS)
    choices: dict[tuple, Choice] = {}
    for number, (line, values) in enumerate(samples, start=1):
        choice = Choice(values, f"samples: {path}, line {line}")
        choices.setdefault(tuple(values.values()), choice).samples.append(number)
    return list(choices.values())


def option_lists(options: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Of the run options, those that are given as lists."""
    return {
        key: _distinct(typed, key, partial(_option, key))
        for key, typed in options.items()
        if isinstance(typed, list | tuple) or "," in str(typed)
    }


def _option(key: str, typed: Any) -> Any:
    """`none` in a list stands for leaving the option out."""
    if getattr(Settings, key) is None and str(typed).lower() in ("none", "auto"):
        return None
    return getattr(Settings(**{key: typed}), key)


def _distinct(typed: Any, key: str, read: Callable[[Any], Any]) -> list[Any]:
    if isinstance(typed, str) and "(" in typed:
        typed = [typed]  # one expression, whose commas are its own
    if isinstance(typed, str) and re.search("[0-9],[0-9]", typed):
        raise InputError(
            f"{key}: the comma in {shown(typed)} is ambiguous. "
            "Write a decimal point, as in 1.5, or a list, as in [1, 5]"
        )
    values: dict[Any, None] = {}
    for value in map(read, as_list(typed, key)):
        if value in values:
            raise InputError(f"{key}: {short(value)} is listed twice. Keep one")
        values[value] = None
    return list(values)


def combinations(lists: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]


def require_few(runs: int, factors: str) -> None:
    if runs > MAX_RUNS:
        raise InputError(
            f"{factors} makes {runs:,} runs, above the limit of {MAX_RUNS:,}. Split the sweep"
        )
