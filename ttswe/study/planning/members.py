"""A member: one choice among the values that a sweep varies."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from ttswe.run.settings import Settings

DEFAULT_NAME = "default"
TT_OPTIONS = ("method", "tolerance", "max_rank")  # the run options that a full grid does without
_READABLE_LETTERS = 28
_HASH_LETTERS = 10

Values = tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class Member:
    parameters: Values = ()
    options: Values = ()  # of the run options that are lists, those not at their defaults

    @classmethod
    def of(cls, parameters: Mapping[str, Any], options: Mapping[str, Any]) -> Self:
        """A default is left out, so that making an option a list repeats no run that had none."""
        chosen = {key: value for key, value in options.items() if value != getattr(Settings, key)}
        return cls(tuple(sorted(parameters.items())), tuple(sorted(chosen.items())))

    def __bool__(self) -> bool:
        return bool(self.parameters or self.options)

    @cached_property
    def name(self) -> str:
        """Follows from the values alone. Folders bear it, so the rule must never change."""
        if not self:
            return DEFAULT_NAME
        values = json.dumps([self.parameters, self.options])
        code = hashlib.sha256(values.encode()).hexdigest()[:_HASH_LETTERS]
        words: list[str] = []
        for name, value in self.options + self.parameters:
            word = re.sub(r"[^a-z0-9._-]", "", f"{name}-{short(value, 4)}".lower()).lstrip("-.")
            if len("_".join([*words, word])) <= _READABLE_LETTERS:
                words.append(word)
        return "_".join([*words, code])

    @property
    def description(self) -> str:
        return ", ".join(f"{name}={short(value)}" for name, value in self.parameters + self.options)


def short(value: Any, digits: int = 6) -> str:
    """For people: 50000, 2e6 and 1e-6."""
    if not isinstance(value, float):
        return str(value)
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{float(f'{value:.{digits}g}'):g}")
