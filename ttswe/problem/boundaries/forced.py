"""A side through which a given wave, tide or river enters."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ttswe.errors import InputError
from ttswe.problem.datafiles.gridded import Faces
from ttswe.problem.formula import Formula, on_cells
from ttswe.problem.language.expressions import Function, variables_of
from ttswe.problem.language.parser import Names, parse
from ttswe.problem.series import Series
from ttswe.reading.keys import check_keys
from ttswe.reading.values import finite

FORCED_UNITS = {"eta": "m", "level": "m", "u": "m/s", "v": "m/s", "discharge": "m3/s"}
_COMBINATIONS = (
    *({"eta", *velocities} for velocities in ("", "u", "v", "uv")),
    *({"level"}, {"discharge"}, {"discharge", "eta"}),
)

SeriesReader = Callable[[Mapping[str, Any], str, str], Series]  # (source, key, SI unit)


@dataclass(frozen=True, eq=False)
class Forced:
    """One of `_COMBINATIONS`, as functions of (x, y, t) in SI units.

    `discharge` is the whole side's, counts inward, and depends on t alone.
    """

    eta: Function | None = None
    u: Function | None = None
    v: Function | None = None
    discharge: Function | None = None
    level: Function | None = None

    @property
    def given(self) -> dict[str, Function]:
        return {name: function for name, function in vars(self).items() if function is not None}

    def on_cells(self, faces: Faces) -> "Forced":
        functions = {name: on_cells(function, faces) for name, function in self.given.items()}
        return self if functions == self.given else Forced(**functions)


def forced_side(given: Any, key: str, names: Names, read_series: SeriesReader) -> Forced:
    """From a mapping of numbers, functions, files, or expressions that may use `names`."""
    check_keys(given, tuple(FORCED_UNITS), where=key)
    values = {name: value for name, value in given.items() if value is not None}
    if set(values) not in _COMBINATIONS:
        raise InputError(
            f"{key}: give `eta`, with `u` and `v` or `discharge` if you know them, "
            "or `level` alone, or `discharge` alone"
        )

    def function(name: str, value: Any, key: str) -> Function:
        if isinstance(value, Mapping):
            return read_series(value, key, FORCED_UNITS[name])
        if callable(value):
            return _taking_xyt(value, key)
        term = parse(value, names, key) if isinstance(value, str) else finite(value, key)
        if name == "discharge" and variables_of(term) - {"t"}:
            raise InputError(f"{key}: is the total through the side, so it may depend only on t")
        return Formula(term)

    return Forced(**{name: function(name, values[name], f"{key}.{name}") for name in values})


def _taking_xyt(function: Function, key: str) -> Function:
    try:
        inspect.signature(function).bind("x", "y", "t")
    except (TypeError, ValueError):
        raise InputError(f"{key}: the function must take (x, y, t)") from None
    return function
