"""A YAML case file. docs/keys.md lists its keys."""

import copy
import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.problem.boundaries.by_side import on_every_side
from ttswe.problem.boundaries.forced import forced_side
from ttswe.problem.case import FIELDS, FRICTION_LAWS, Case
from ttswe.problem.datafiles.depths import depth_extent, depth_sources, read_depth, take_place
from ttswe.problem.datafiles.fields import Fields
from ttswe.problem.datafiles.files import DataFiles, names_file
from ttswe.problem.datafiles.gauge_places import placed_gauges
from ttswe.problem.datafiles.place import stated_place
from ttswe.problem.datafiles.plane import plane_at, refuse_origin
from ttswe.problem.domain import SPHERE, checked_domain, earths_coriolis, geometry_of
from ttswe.problem.formula import Formula, SteadyFormula
from ttswe.problem.language.expressions import Term, X, Y, apply, variables_of
from ttswe.problem.language.parser import Names, free_name, parse
from ttswe.problem.language.symbols import Symbol
from ttswe.problem.loading.parameters import (
    NUMERIC_KEYS,
    Parameters,
    as_text,
    is_formula,
    require_known,
)
from ttswe.problem.notes import Notes
from ttswe.reading.dates import date_of
from ttswe.reading.documents import check_format_version, read_yaml
from ttswe.reading.keys import check_keys
from ttswe.reading.values import (
    as_list,
    choose,
    flag,
    refuse_decimal_comma,
    seconds,
    shown,
)

FORMAT_VERSION = 1
MAX_PARAMETERS = 500

_REQUIRED = ("equations", "boundaries", "end_time", "depth")
_KEYS = (
    *_REQUIRED,
    *("domain", "initial", "exact", "source", "parameters", "gravity", "coriolis", "drag"),
    *("viscosity", "wind_stress", "output_every", "min_depth", "origin", "format_version"),
    *("air_pressure", "gauges", "gauge_every", "maxima", "start", "crs", *FRICTION_LAWS),
)
# Keys that are also names in expressions.
_COEFFICIENTS = ("depth", "gravity", "coriolis", "drag", "viscosity")
_STATE = ("eta", "u", "v")


def read_case_file(path: Path, parameters: Parameters | None = None) -> Case:
    document = read_yaml(path)
    check_format_version(document, FORMAT_VERSION)
    # Which sides a part of the sphere has is for `Case` to say.
    optional = ["boundaries"] if geometry_of(document.get("domain")) is SPHERE else []
    check_keys(document, _KEYS, [key for key in _REQUIRED if key not in optional])
    try:
        return _CaseFile(path, document, parameters or {}).read()
    except RecursionError:  # derivatives nest far deeper than the expressions that they come from
        raise InputError("the expressions are nested too deeply. Simplify them") from None


def names_in_case_file(path: Path) -> list[str]:
    return list(_holders(read_yaml(path)))


def _holders(document: dict[str, Any]) -> dict[str, Any]:
    """Return each name that can be set, with the mapping in `document` that holds its value."""
    own = document.get("parameters")
    holders: dict[str, Any] = dict.fromkeys(own, own) if isinstance(own, dict) else {}
    for key in (*NUMERIC_KEYS, "min_depth", "air_pressure"):
        holders.setdefault(key, document)
    for source in depth_sources(document.get("depth")):
        if "min_depth" in source:
            holders["min_depth"] = source
    return holders


def _with_parameters(written: dict[str, Any], parameters: Parameters) -> dict[str, Any]:
    """The document, as if each value had been typed into it."""
    document = copy.deepcopy(written)
    holders = _holders(document)
    require_known(parameters, list(holders))
    for name, value in parameters.items():
        holders[name][name] = as_text(value)
    return document


class _CaseFile:
    def __init__(self, path: Path, document: Mapping[str, Any], parameters: Parameters) -> None:
        self._path = path
        self._written = {key: value for key, value in document.items() if value is not None}
        self._document = _with_parameters(self._written, parameters)
        self._geometry = geometry_of(document.get("domain"))
        self._equations = choose(self._document["equations"], tuple(FIELDS), "equations")
        self._depth_sources = depth_sources(self._document["depth"])
        self._start = date_of(document["start"], "start") if self._has("start") else None
        self._files = self._placed_files()
        self._coefficient = cache(self._read_coefficient)
        self._names = self._define_names()

    def read(self) -> Case:
        equations = self._equations
        for name in self._names:
            self._names.term(name)  # so that a fault in an unused parameter shows too
        initial = self._state("initial", "xy", required=())
        exact = self._state("exact", "xyt", required=_STATE)
        wind_stress = self._wind_stress()
        air_pressure = self._term(
            self._document.get("air_pressure", "0"), "air_pressure", "xyt", "Pa"
        )
        source = self._source(equations, exact, wind_stress, air_pressure)
        return Case(
            name=self._path.stem,
            equations=equations,
            domain=self._domain,
            boundaries=self._boundaries(),
            end_time=self._duration("end_time"),
            output_every=self._duration("output_every") if self._has("output_every") else None,
            initial=SteadyFormula(initial) if initial else None,
            exact=Formula(exact) if exact else None,
            source=Formula(source) if source else None,
            wind_stress=_stress(wind_stress) if wind_stress else None,
            air_pressure=_number_or_function(air_pressure),
            **{law: _number_or_function(term) for law, term in self._friction.items()},
            gauges=(gauges := self._gauges()),
            gauge_every=self._duration("gauge_every") if self._has("gauge_every") else None,
            maxima=flag(self._document.get("maxima", False), "maxima"),
            **{key: _number_or_function(self._coefficient(key)) for key in _COEFFICIENTS},
            start=self._start,
            crs=self._files.place.crs,
            _notes=Notes(
                digest=self._digest(gauges),
                place=self._files.place,
                warnings=tuple(self._files.warnings),
            ),
        )

    def _placed_files(self) -> DataFiles:
        """Return the reader of files, with the place that `crs`, `origin` or the depth gives."""
        document, sources, spherical = self._document, self._depth_sources, self._geometry is SPHERE
        if self._has("origin") and sources and sources[0].get("origin"):
            raise InputError("origin: is also set inside `depth`. Keep one")
        if spherical:
            refuse_origin(document)
        plane = plane_at(document.get("origin"), "origin")
        place, warnings = stated_place(document.get("crs"), plane, spherical)
        files = DataFiles(self._path.parent, place, self._start)
        files.warnings += warnings
        if sources:
            take_place(files, sources)
        return files

    @cached_property
    def _from_files(self) -> Fields:
        return Fields(self._files, self._domain, fills=self._min_depth is not None)

    def _has(self, key: str) -> bool:
        return key in self._document

    def _digest(self, gauges: Any) -> str:
        """Of what the file says, so that a checkpoint outlives an edit to a comment."""
        digest = hashlib.sha256(json.dumps(self._written, sort_keys=True).encode())
        if self._files.paths:
            digest.update(self._files.hash.digest())
        # A .prj file moves the case under its gauges in degrees, and changes no value that is read.
        if isinstance(gauges, Mapping) and any(isinstance(at, Mapping) for at in gauges.values()):
            placed = placed_gauges(gauges, self._domain, self._files)
            digest.update(np.round(list(placed.values()), 3).tobytes())
        return digest.hexdigest()

    def _define_names(self) -> Names:
        parameters = self._document.get("parameters", {})
        if not isinstance(parameters, Mapping):
            raise InputError("parameters: must be a mapping, such as {width: 1e5}")
        if len(parameters) > MAX_PARAMETERS:
            raise InputError(f"parameters: more than the limit of {MAX_PARAMETERS}")
        definitions = {key: partial(self._coefficient, key) for key in _COEFFICIENTS}
        for typed, value in parameters.items():
            key = f"parameters.{typed}"
            name = free_name(typed, key, self._geometry)
            if name in _COEFFICIENTS and not self._has(name):
                raise InputError(
                    f"{key}: would not reach the solver. Make `{name}` a key of its own"
                )
            definitions[name] = partial(self._term, value, key, "xyt")
        return Names(definitions, self._geometry)

    def _read_coefficient(self, key: str) -> Term:
        if key == "depth":
            return self._depth()
        if key == "coriolis" and self._geometry is SPHERE and not self._has(key):
            return earths_coriolis(Symbol(X), Symbol(Y)).term
        if not self._has(key):
            return getattr(Case, key) or 0.0
        return self._term(self._document[key], key, "xy" if key == "coriolis" else "", "1/s")

    @cached_property
    def _friction(self) -> dict[str, Term]:
        """These are not names in expressions, where a parameter may be called `manning`."""
        return {
            law: self._term(self._document.get(law, "0"), law, "xy", "1") for law in FRICTION_LAWS
        }

    def _term(self, value: Any, key: str, variables: str, unit: str | None = None) -> Term:
        """An expression in `variables`, or a gridded field that is converted to `unit`."""
        if isinstance(value, Mapping) and variables:
            return self._from_files.number(value, key, unit)
        if not isinstance(value, str):
            kinds = "an expression or {file: ..., variable: ...}" if variables else "an expression"
            raise InputError(f"{key}: must be a number, or {kinds}, not {shown(value)}")
        term = parse(value, self._names, key)
        if extra := variables_of(term) - set(variables):
            spelled = self._geometry.spelled
            allowed = (
                f"may depend only on {spelled(variables)}" if variables else "must be constant"
            )
            raise InputError(f"{key}: {allowed}, but it depends on {spelled(sorted(extra))}")
        return term

    def _constant(self, value: Any, key: str) -> float:
        term = self._term(value, key, "")
        assert isinstance(term, float)
        return term

    def _duration(self, key: str) -> float:
        value = self._document[key]
        return self._constant(value, key) if is_formula(value) else seconds(value, key)

    def _boundaries(self) -> Any:
        given = self._document.get("boundaries", {})
        if not isinstance(given, Mapping):
            return on_every_side(given, self._domain) if isinstance(given, str) else given
        return {
            side: forced_side(kind, f"boundaries.{side}", self._names, self._files.series)
            if isinstance(kind, Mapping)
            else kind
            for side, kind in given.items()
        }

    def _gauges(self) -> Any:
        given = self._document.get("gauges", {})
        if names_file(given):
            return placed_gauges(given, self._domain, self._files)
        if not isinstance(given, Mapping):
            return given
        return {name: self._place(given[name], f"gauges.{name}") for name in given}

    def _place(self, given: Any, key: str) -> Any:
        """Return a gauge's pair, or its mapping by axis, with the expressions worked out."""
        if isinstance(given, Mapping):
            return {axis: self._constant(value, f"{key}.{axis}") for axis, value in given.items()}
        return self._two_constants(given, key)

    @cached_property
    def _domain(self) -> Mapping[str, tuple[float, float]]:
        if self._geometry is SPHERE:
            is_word = isinstance(self._document["domain"], str)
            return checked_domain(self._document["domain"] if is_word else self._ranges())
        if self._depth_sources and not self._has("domain"):
            return depth_extent(self._files, self._depth_sources)
        check_keys(self._document, _KEYS, ["domain"])
        return self._ranges()

    def _ranges(self) -> dict[str, tuple[float, float]]:
        given, axes = self._document["domain"], self._geometry.axes
        check_keys(given, axes, axes, "domain")
        return {axis: self._two_constants(given[axis], f"domain.{axis}") for axis in axes}

    def _two_constants(self, value: Any, key: str) -> tuple[float, float]:
        first, second = _pair(value, key)
        return self._constant(first, key), self._constant(second, key)

    @cached_property
    def _min_depth(self) -> float | None:
        holders = [self._document, *self._depth_sources]
        given = [holder["min_depth"] for holder in holders if holder.get("min_depth") is not None]
        if len(given) > 1:
            raise InputError("min_depth: is also set inside `depth`. Keep one")
        min_depth = self._constant(given[0], "min_depth") if given else None
        if min_depth is not None and min_depth <= 0:
            raise InputError(f"min_depth: must be positive, not {min_depth:g}")
        return min_depth

    def _depth(self) -> Term:
        if sources := self._depth_sources:
            return apply(read_depth(self._files, sources, self._domain, self._min_depth), X, Y)
        depth = self._term(self._document["depth"], "depth", "xy")
        if self._min_depth is None:
            return depth
        if isinstance(depth, float) and depth <= 0:  # a slip of sign, which `min_depth` would hide
            raise InputError(
                f"depth: must be positive beside `min_depth`, not {depth:g}. Depth is positive "
                "down. For dry ground, leave `min_depth` out"
            )
        return apply(np.maximum, depth, self._min_depth)

    def _components(self, key: str, names: Sequence[str], required: Any) -> dict[str, Any]:
        """Return what stands under `key`, by its full name. One that is left out is zero."""
        check_keys(self._document[key], names, required, key)
        return {f"{key}.{name}": self._document[key].get(name, "0") for name in names}

    def _vector(self, given: Iterable[tuple[str, Any]], variables: str, unit: str) -> list[Term]:
        """Return a vector along x and y. A component from a file is along that file's axis."""
        total: list[Term] = [0.0, 0.0]
        for axis, (key, value) in enumerate(given):
            if isinstance(value, Mapping):
                parts = self._from_files.component(
                    value, key, unit, axis, self._coefficient("depth")
                )
            else:
                term = self._term(value, key, variables)
                parts = (0.0, term) if axis else (term, 0.0)
            total = [_sum(before, part) for before, part in zip(total, parts, strict=True)]
        return total

    def _state(self, key: str, variables: str, required: Any) -> list[Term] | None:
        if not self._has(key):
            return None
        (name, given), *flow = self._components(key, _STATE, required).items()
        if isinstance(given, Mapping):
            can_dry = self._equations == "nonlinear"
            eta = self._from_files.level(given, name, self._coefficient("depth"), can_dry)
        else:
            eta = self._term(given, name, variables)
        return [eta, *self._vector(flow, variables, "m/s")]

    def _wind_stress(self) -> list[Term] | None:
        key = "wind_stress"
        if not self._has(key):
            return None
        if isinstance(self._document[key], Mapping):
            return self._vector(self._components(key, ("x", "y"), ()).items(), "xyt", "N/m2")
        return self._vector(
            [(key, part) for part in _pair(self._document[key], key)], "xyt", "N/m2"
        )

    def _source(
        self,
        equations: str,
        exact: list[Term] | None,
        wind_stress: list[Term] | None,
        air_pressure: Term,
    ) -> list[Term] | None:
        if not self._has("source"):
            return None
        if isinstance(self._document["source"], Mapping):
            given = self._components("source", FIELDS[equations], required=())
            return [self._term(value, key, "xyt") for key, value in given.items()]
        choose(self._document["source"], ["manufactured"], "source (or give rates by field)")
        if exact is None:
            raise InputError("source: a manufactured source is derived from `exact`. Give it")
        from ttswe.problem.loading.manufacture import (
            manufactured_source,  # SymPy is slow to import
        )

        coefficients = {key: self._coefficient(key) for key in _COEFFICIENTS} | self._friction
        stress, spherical = wind_stress or (0.0, 0.0), self._geometry is SPHERE
        return manufactured_source(
            equations, exact, stress, air_pressure, spherical, **coefficients
        )


def _sum(first: Term, second: Term) -> Term:
    """Return the sum, with no trace of a zero that only stood in for a missing part."""
    if type(first) is float and first == 0:
        return second
    return first if type(second) is float and second == 0 else apply(np.add, first, second)


def _pair(value: Any, key: str) -> list[Any]:
    if isinstance(value, str):
        refuse_decimal_comma(value, key)  # 0,1 may be one number
    items = as_list(value, key)
    if len(items) != 2:
        raise InputError(
            f"{key}: must be two values, not {shown(items)}. A comma separates values, so write "
            "a decimal point, and quote an expression that has commas"
        )
    return items


def _number_or_function(term: Term) -> Any:
    """The solver has faster paths for a coefficient that is a number."""
    if not variables_of(term):
        return term
    return Formula(term) if "t" in variables_of(term) else SteadyFormula(term)


def _stress(terms: list[Term]) -> Any:
    """A pair of numbers, or a function that takes t only if it needs it."""
    variables = variables_of(*terms)
    if "t" in variables:
        return Formula(terms)
    return SteadyFormula(terms) if variables else tuple(terms)
