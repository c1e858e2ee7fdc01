"""Single values as people type them."""

import difflib
from collections.abc import Sequence
from typing import Any

from ttswe.errors import InputError


def choose(value: Any, choices: Sequence[str], key: str) -> str:
    """The choice that `value` spells, whatever its case and word separators."""
    spelled = {choice.lower().replace("_", "-"): choice for choice in choices}
    typed = str(value).strip().lower().replace("_", "-").replace(" ", "-")
    if typed in spelled:
        return spelled[typed]
    nearest = difflib.get_close_matches(typed, spelled, n=1)
    hint = f" Did you mean {spelled[nearest[0]]}?" if nearest else ""
    raise InputError(f"{key}: unknown {value!r}.{hint} Choose from {', '.join(choices)}")


def number(value: Any, key: str) -> float:
    return float(value)


def whole_number(value: Any, key: str) -> int:
    return int(value)


def seconds(value: Any, key: str) -> float:
    return float(value)
