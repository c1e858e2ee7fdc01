"""A case on a grid, in the solver's units.

Lengths are in widths of the domain, heights in the greatest rest depth H, and speeds in √(gH).
The plain norm of a state is then its energy norm, so one tolerance serves all three fields.
"""

import copy
import hashlib
import inspect
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.numerics.finite_volume import Model
from ttswe.numerics.passes import Constants
from ttswe.numerics.reconstruction import SCHEMES
from ttswe.problem.case import FIELDS, WATER_DENSITY, Case
from ttswe.problem.data import (
    Averages,
    Data,
    FacePoints,
    Function,
    Separated,
    require_finite,
)
from ttswe.problem.expressions import Opaque, Term, X, Y, apply
from ttswe.problem.factored import Factored, factor
from ttswe.problem.ghosts import Ghosts
from ttswe.problem.grid import grid_axes
from ttswe.problem.schedule import Schedule, Varying
from ttswe.problem.symbols import Symbol, ignores_time, trace
from ttswe.problem.waves import Waves, as_waves
from ttswe.tt.cross import CHECKED_LINES

# Scales come from a lattice of its own, so that they are the same on every grid.
_SURVEY_POINTS = 257
_SPOT_TIMES = (0.0, 0.11, 0.37, 0.59, 0.83, 1.0)  # of the run, at which a trace is checked


class Problem:
    def __init__(self, case: Case, shape: tuple[int, int], scheme: str) -> None:
        self.case, self.shape, self.scheme = case, shape, scheme
        self.axes = grid_axes(case, shape)
        self.fields = FIELDS[case.equations]
        self.model = Model(
            SCHEMES[scheme],
            nonlinear=case.equations == "nonlinear",
            varying_depth=callable(case.depth),
            varying_coriolis=callable(case.coriolis),
            forced=case.source is not None or case.wind_stress is not None,
            viscous=case.viscosity > 0,
        )
        x, y = (np.linspace(axis.start, axis.stop, _SURVEY_POINTS) for axis in self.axes)
        self._lattice = x[:, None], y[None, :]
        self._spots = x[::32, None], y[None, ::32]
        self._traces: dict[Function, list[Term] | None] = {}

        self.length_unit = self.axes[0].stop - self.axes[0].start
        self.height_unit = self._greatest_depth()
        self.speed_unit = (case.gravity * self.height_unit) ** 0.5
        self.time_unit = self.length_unit / self.speed_unit
        flow_unit = self.speed_unit * (self.height_unit if self.model.nonlinear else 1.0)
        self.units = np.array([self.height_unit, flow_unit, flow_unit])
        self.widths = [axis.width / self.length_unit for axis in self.axes]
        self.end_time = case.end_time / self.time_unit
        self.greatest_coriolis = float(np.abs(self._survey("coriolis", self._coriolis)).max())
        self._check_initial_thickness()

    @property
    def cells(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def has_exact_boundary(self) -> bool:
        return "exact" in self.case.boundaries.values()

    @property
    def conserves_mass(self) -> bool:
        return all(axis.is_closed for axis in self.axes) and self.case.source is None

    def sparsely_checked(self) -> list[str]:
        """The data whose low-rank form is not checked on every cell."""
        if max(self.shape) <= CHECKED_LINES:
            return []
        data = [self.initial(), self.depth(), self.coriolis()]
        for name, function in self._forcings().items():
            if factored := self._factored(name, function):
                data += factored.shapes
            else:
                data.append(self._data(name, function, np))
        names = [d.name for d in data if isinstance(d, Averages) and not d.is_well_checked()]
        return list(dict.fromkeys(names))

    @cached_property
    def schedule(self) -> Schedule:
        """Of the source, a wind that varies, and `exact` where it feeds a boundary."""
        functions = self._forcings() | ({"exact": self._exact} if self.has_exact_boundary else {})
        data = [
            Varying(name, function, self._waves(function), self._terms(function))
            for name, function in functions.items()
            if not ignores_time(function, *self._spots)
        ]
        return Schedule(data, self.axes, self.case.end_time, self.time_unit)

    def ghosts(self, axis: int, xp: Any) -> Ghosts:
        # WENO is there for bores, which a mirror reflects safely and a parabola does not.
        pushed = self.greatest_coriolis > 0 or self.case.wind_stress is not None
        return Ghosts(self.axes[axis], 1 + axis, pushed and not self.model.scheme.weno, xp)

    @cached_property
    def amplitudes(self) -> np.ndarray:
        """A typical size of each field: the paper's reference scales, or else from the data."""
        if scales := self.case._scales:
            flow = scales.velocity * (scales.height if self.model.nonlinear else 1.0)
            return np.array([scales.height, flow, flow]) / self.units
        eta, *flow_parts = self._survey("initial", self._initial)
        sizes = [np.ptp(eta) / 2, np.abs(flow_parts).max()]
        for name, function in self._forcings().items():
            sizes.append(self._largest_over_time(name, function) * min(self.end_time, 1.0))
        if self.has_exact_boundary:
            sizes.append(self._largest_over_time("exact", self._exact))
        return np.full(3, max(sizes) or 1.0)

    @cached_property
    def constants(self) -> Constants:
        case, (dx, dy) = self.case, self.widths
        # WENO's ε is Δx² for fields of size one.
        epsilon_height, epsilon_flow, _ = (
            dx * dy * np.maximum(self.amplitudes, 1e-20) ** 2
        ).tolist()
        return Constants(
            per_dx=1 / dx,
            per_dy=1 / dy,
            coriolis=0.0 if callable(case.coriolis) else case.coriolis * self.time_unit,
            drag=case.drag * self.time_unit,
            viscosity=case.viscosity * self.time_unit / self.length_unit**2,
            epsilon_height=epsilon_height,
            epsilon_flow=epsilon_flow,
        )

    def fingerprint(self) -> str:
        """Changes when the case does: a hash of its numbers, and of its functions' values."""
        case = self.case
        numbers = case.equations, case.domain, sorted(case.boundaries.items()), case.end_time
        more = case.gravity, case.drag, case.viscosity, case.output_every, case._digest
        digest = hashlib.sha256(repr((numbers, more)).encode())
        functions: dict[str, Function] = {
            "depth": self._depth,
            "coriolis": self._coriolis,
            "initial": self._initial,
        }
        functions |= self._forcings() | ({"exact": self._exact} if case.exact else {})
        for name, function in functions.items():
            values = self._survey(name, function, case.end_time / 3)
            # Rounded, since processors differ in the last digits of sin and exp.
            steps = np.rint(values / (np.abs(values).max() or 1.0) * 99_991).astype(np.int64)
            digest.update(
                f"{name} {np.abs(values).max():.9e}".encode() + steps[:, ::4, ::4].tobytes()
            )
        return digest.hexdigest()

    # The data, on the padded grid.

    def initial(self) -> Averages | Separated:
        return self._data("initial" if self.case.initial else "exact", self._initial, np)

    def exact(self, xp: Any = np) -> Averages | Separated:
        return self._data("exact", self._exact, xp)

    def depth(self) -> Averages | Separated:
        return self._data("depth", self._depth, np)

    def coriolis(self) -> Averages | Separated:
        return self._data("coriolis", self._coriolis, np)

    def face_depth(self, axis: int) -> FacePoints:
        order, read = self.model.scheme.order, partial(self._terms, self._depth)
        return FacePoints("depth", self._depth, self.axes, axis, order, read)

    def forcings(self, xp: Any, stored: Callable[[Averages | Separated], Data]) -> list[Data]:
        """The source and the wind. Whatever in them is steady is evaluated once, by `stored`."""
        data = []
        for name, function in self._forcings().items():
            if self._is_steady_wind(name):
                data.append(stored(self._data(name, function, np)))
            elif factored := self._factored(name, function):
                data.append(factored.stored(stored))
            else:
                data.append(self._data(name, function, xp))
        return data

    def _data(self, name: str, function: Function, xp: Any) -> Averages | Separated:
        if waves := self._waves(function):
            return Separated.of_waves(waves, self.axes, self.time_unit, xp)
        read = partial(self._terms, function)
        return Averages(name, function, self.axes, self.time_unit, xp, read)

    # The forms in which a function can be read.

    def _waves(self, function: Function) -> list[Waves] | None:
        waves = as_waves(function, *self._spots, 0.37 * self.case.end_time)
        # The trace has the stricter check.
        return waves if waves and self._terms(function) else None

    def _terms(self, function: Function) -> list[Term] | None:
        if function not in self._traces:
            times = [share * self.case.end_time for share in _SPOT_TIMES]
            self._traces[function] = trace(function, *self._spots, times)
        return self._traces[function]

    def _factored(self, name: str, function: Function) -> Factored | None:
        if self._is_steady_wind(name) or self._waves(function):
            return None
        terms = self._terms(function)
        return factor(name, terms, self.axes, self.case.end_time, self.time_unit) if terms else None

    @cached_property
    def _depth_term(self) -> Term:
        """A bed that cannot be read must not keep the wind or `exact` from being read."""
        depth = partial(_value, self.case.depth)

        def alone(x: Any, y: Any, t: Any) -> list[Any]:
            return [depth(x, y)]

        if terms := trace(alone, *self._spots, [0.0]):
            return terms[0]
        return apply(Opaque(depth, self._survey("depth", alone)), X, Y)

    # The case's functions, with their values in the solver's units.

    def _depth(self, x: Any, y: Any, t: Any) -> list[Any]:
        return [self._rest_depth(x, y) / self.height_unit]

    def _coriolis(self, x: Any, y: Any, t: Any) -> list[Any]:
        return [_value(self.case.coriolis, x, y) * self.time_unit]

    def _initial(self, x: Any, y: Any, t: Any) -> list[Any]:
        if self.case.initial is None:
            return self._exact(x, y, 0.0)
        return self._state(x, y, _values("initial", 3, self.case.initial, x, y))

    def _exact(self, x: Any, y: Any, t: Any) -> list[Any]:
        return self._state(x, y, _values("exact", 3, self.case.exact, x, y, t))

    def _state(self, x: Any, y: Any, values: Sequence[Any]) -> list[Any]:
        eta, u, v = values
        thickness = self._rest_depth(x, y) + eta if self.model.nonlinear else 1.0
        return self._scaled([eta, thickness * u, thickness * v], 1.0)

    def _source(self, x: Any, y: Any, t: Any) -> list[Any]:
        return self._scaled(_values("source", 3, self.case.source, x, y, t), self.time_unit)

    def _wind(self, x: Any, y: Any, t: Any) -> list[Any]:
        arguments = (x, y, t) if self._wind_varies else (x, y)
        stress = _values("wind_stress", 2, self.case.wind_stress, *arguments)
        inertia = WATER_DENSITY * (1.0 if self.model.nonlinear else self._rest_depth(x, y))
        return self._scaled([0.0, stress[0] / inertia, stress[1] / inertia], self.time_unit)

    def _scaled(self, values: Sequence[Any], factor: float) -> list[Any]:
        return [v * (factor / unit) for v, unit in zip(values, self.units.tolist(), strict=True)]

    def _rest_depth(self, x: Any, y: Any) -> Any:
        return Symbol(self._depth_term) if isinstance(x, Symbol) else _value(self.case.depth, x, y)

    def _forcings(self) -> dict[str, Function]:
        functions = {"source": self._source, "wind_stress": self._wind}
        return {name: f for name, f in functions.items() if getattr(self.case, name) is not None}

    def _is_steady_wind(self, name: str) -> bool:
        return name == "wind_stress" and not self._wind_varies

    @cached_property
    def _wind_varies(self) -> bool:
        wind = self.case.wind_stress
        if not callable(wind):
            return False
        try:
            inspect.signature(wind).bind("x", "y")
        except TypeError:
            return True
        return "t" in inspect.signature(wind).parameters

    # Looking the functions over before the run.

    def _survey(self, name: str, function: Function, t: float = 0.0) -> np.ndarray:
        x, y = self._lattice
        try:
            with np.errstate(all="ignore"):
                values = np.array(np.broadcast_arrays(x, y, *function(x, y, t))[2:], dtype=float)
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"{name}: failed on arrays x {x.shape} and y {y.shape} with "
                f"{type(error).__name__}: {error}. Write it with NumPy's functions"
            ) from error
        require_finite(name, values, x.ravel(), y.ravel())
        return values

    def _largest_over_time(self, name: str, function: Function) -> float:
        times = np.array([0.0, 0.31, 0.67, 1.0]) * self.case.end_time
        return max(float(np.abs(self._survey(name, function, t)).max()) for t in times)

    def _greatest_depth(self) -> float:
        (depth,) = self._survey("depth", lambda x, y, t: [self._rest_depth(x, y)])
        self._require_positive("depth", depth, "Deepen it, or set min_depth in the case file")
        return float(depth.max())

    def _check_initial_thickness(self) -> None:
        eta = self._survey("initial" if self.case.initial else "exact", self._initial)[0]
        if self.model.nonlinear:
            thickness = (self._survey("depth", self._depth)[0] + eta) * self.height_unit
            self._require_positive("initial: depth + eta", thickness, "Raise eta or deepen the bed")

    def _require_positive(self, name: str, metres: np.ndarray, fix: str) -> None:
        i, j = np.unravel_index(metres.argmin(), metres.shape)
        if metres[i, j] <= 0:
            x, y = self._lattice[0][i, 0], self._lattice[1][0, j]
            raise InputError(
                f"{name}: must be positive, but is {metres[i, j]:g} m at x = {x:g} m, y = {y:g} m. "
                f"There is no wetting and drying. {fix}"
            )


def _value(given: Any, *arguments: Any) -> Any:
    # Copies, since a function may change its arguments in place.
    return given(*map(copy.copy, arguments)) if callable(given) else given


def _values(name: str, count: int, given: Any, *arguments: Any) -> Sequence[Any]:
    values = _value(given, *arguments)
    if not hasattr(values, "__len__") or len(values) != count:
        raise InputError(f"{name}: must return {count} values, as a tuple")
    return values
