"""What is given at a forced side, in the solver's units."""

import math
from collections.abc import Iterable
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from ttswe.numerics.axis import Edge
from ttswe.numerics.stencils import GAUSS
from ttswe.problem.boundaries.forced import Forced
from ttswe.problem.failures import failures_of, not_finite
from ttswe.problem.language.expressions import Function, Program, T, Term, apply, variables_of
from ttswe.problem.language.symbols import trace
from ttswe.problem.series import Series

_SURVEYED_TIMES, _SURVEYED_CELLS = 129, 1024  # part of a checkpoint's fingerprint, so fixed
_SPOTS = 9  # at which a trace is checked


class Inflow:
    """The values of a forced side: η, the inward flow and the velocity along the side."""

    def __init__(
        self,
        edge: Edge,
        forced: Forced,
        units: tuple[float, float, float],
        end_time: float,
    ) -> None:
        self.edge, self._end_time = edge, end_time
        height, speed, self._time_unit = units
        inward, along = "uv"[edge.axis], "vu"[edge.axis]
        self.kind = _kind(forced, inward)
        self.is_river = self.kind == "discharge"
        # A discharge is held as its mean transport, until it is spread.
        length = edge.along.stop - edge.along.start
        transport = {"discharge": 1 / (height * speed * edge.length)}
        flow = transport if self.kind == "stream" else {inward: edge.inward / speed}
        level = "level" if self.kind == "level" else "eta"
        self._factors = (
            transport if self.is_river else {level: 1 / height, **flow, along: 1 / speed}
        )
        self._given, self._spot_times = forced.given, np.linspace(0, end_time, _SPOTS).tolist()
        self._places = edge.places(edge.along.points(GAUSS[5][0]))
        self.spots = edge.places(np.linspace(edge.along.start, edge.along.stop, _SPOTS)[:, None])
        self._middle = edge.places(np.full((1, 3), edge.along.start + length / 2))

    @cached_property
    def functions(self) -> dict[str, Function | Series]:
        """The given functions in the solver's units, by their keys in a case."""
        return {
            self._key(name): given if isinstance(given, Series) else partial(self._scaled, name)
            for name, given in self._given.items()
        }

    @cached_property
    def is_uniform(self) -> bool:
        """Whether the given values are certainly the same all along the side."""

        def is_uniform(function: Function | Series) -> bool:
            if isinstance(function, Series):
                return True
            terms = trace(function, *self.spots, [0.37 * self._end_time])
            return terms is not None and "yx"[self.edge.axis] not in variables_of(*terms)

        return self.is_river or all(map(is_uniform, self.functions.values()))

    @cached_property
    def terms(self) -> list[Term] | None:
        """The three values as terms, if they can be read."""
        found: dict[str, Term] = {}
        for name, given in self._given.items():
            if isinstance(given, Series):
                found[name] = apply(
                    np.multiply, apply(partial(given, None, None), T), self._factors[name]
                )
            elif terms := trace(partial(self._scaled, name), *self.spots, self._spot_times):
                found[name] = terms[0]
            else:
                return None
        values = [found.get(name, 0.0) for name in self._factors]
        return [0.0, *values, 0.0] if self.is_river else values

    def at(self, t: float) -> np.ndarray:
        """Return (value, padded place along the side), with one place if they are all the same.

        A discharge is still its mean transport.
        """
        if self._at_middle:  # the quick way, which leaves it to the other to explain a fault
            found = self._at_middle(np.float64(t * self._time_unit))
            if math.isfinite(sum(found)):
                return np.array(found)[:, None]
        values = self._values(t * self._time_unit)
        return np.array([[0.0], values[0], [0.0]]) if self.is_river else values

    @cached_property
    def _at_middle(self) -> Function | None:
        """A function of the seconds that gives the three values, if they are uniform and terms."""
        if not (self.is_uniform and self.terms):
            return None
        at = partial(Program(self.terms), *(part[0, 0] for part in self._middle))
        return lru_cache(maxsize=4)(at)  # a step starts at the time of one of the last one's stages

    def survey(self, also: Iterable[float] = ()) -> np.ndarray:
        """Return (time, value, place) through the run and at these seconds. A river has one."""
        seconds = [*np.linspace(0, self._end_time, _SURVEYED_TIMES).tolist(), *also]
        for series in self._given.values():
            if isinstance(series, Series):
                in_run = series.times.clip(0, self._end_time)
                sizes = np.abs(np.interp(in_run, series.times, series.values))
                seconds.append(float(in_run[sizes.argmax()]))
        every = 1 + self.edge.along.cells // _SURVEYED_CELLS
        return np.array([self._values(t, every) for t in seconds])

    def _values(self, seconds: float, every: int = 1) -> np.ndarray:
        x, y = self._middle if self.is_uniform else (part[::every] for part in self._places)
        values = np.zeros((len(self._factors), len(x)))
        for row, name in zip(values, self._factors, strict=True):
            if name in self._given:
                with failures_of(self._key(name), x, y):
                    row[:] = self._averaged(self._scaled(name, x, y, seconds)[0], x.shape)
                if not np.isfinite(row).all():
                    raise not_finite(self._key(name), f"t = {seconds:g} s")
        return values

    def _key(self, name: str) -> str:
        return f"boundaries.{self.edge.name}.{name}"

    def _scaled(self, name: str, x: Any, y: Any, t: Any) -> list[Any]:
        return [self._given[name](x + 0, y + 0, t) * self._factors[name]]  # of copies

    def _averaged(self, values: Any, shape: tuple[int, ...] | None = None) -> np.ndarray:
        return np.broadcast_to(values, shape or self._places[0].shape) @ np.array(GAUSS[5][1])


def _kind(forced: Forced, inward: str) -> str:
    """Return its name in `KINDS`."""
    if forced.discharge is not None:
        return "discharge" if forced.eta is None else "stream"
    if forced.level is not None:
        return "level"
    return "water" if inward in forced.given else "wave"
