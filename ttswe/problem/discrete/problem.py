"""A case on a grid, in the solver's units.

Lengths are in widths of the domain, heights in the greatest rest depth H, and speeds in √(gH).
The plain norm of a state is then its energy norm, so one tolerance serves all three fields.
"""

import copy
import hashlib
import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ttswe.backends.engine import Engine
from ttswe.errors import InputError
from ttswe.numerics.characteristics import FILM
from ttswe.numerics.finite_volume import Model
from ttswe.numerics.friction import Friction
from ttswe.numerics.passes import Constants, oriented
from ttswe.numerics.reconstruction import SCHEMES
from ttswe.numerics.stencils import GHOSTS
from ttswe.problem.analysis.schedule import Schedule, Varying
from ttswe.problem.analysis.waves import Waves, as_waves
from ttswe.problem.case import FIELDS, WATER_DENSITY, Case, notes_on
from ttswe.problem.discrete.air import AirForce
from ttswe.problem.discrete.bed import Bed, Resolved, bed_kind
from ttswe.problem.discrete.data import (
    Averages,
    Data,
    FacePoints,
    Function,
    Separated,
    failures_of,
    require_finite,
)
from ttswe.problem.discrete.factored import Factored, factor
from ttswe.problem.discrete.ghosts import Ghosts
from ttswe.problem.discrete.grid import INTERIOR, WALLS, Edge, grid_axes, grid_edges
from ttswe.problem.discrete.inflow import Inflow
from ttswe.problem.discrete.land import Flooded, Offshore, PerDepth
from ttswe.problem.discrete.sides import (
    GuardedWall,
    RoughForcedSide,
    RoughOpenSide,
    Side,
    smooth_side,
)
from ttswe.problem.domain import is_spherical
from ttswe.problem.forced import Series
from ttswe.problem.language.expressions import Opaque, Term, X, Y, apply
from ttswe.problem.language.formula import is_gridded
from ttswe.problem.language.symbols import Symbol, ignores_time, trace
from ttswe.tt.arrays import ALL
from ttswe.tt.cross import CHECKED_LINES

# Scales come from a lattice of its own, so that they are the same on every grid.
_SURVEY_POINTS = 257
_SPOT_TIMES = (0.0, 0.11, 0.37, 0.59, 0.83, 1.0)  # of the run, at which a trace is checked


class Problem:
    def __init__(
        self, case: Case, shape: tuple[int, int], scheme: str, averaged: bool = True
    ) -> None:
        if averaged:
            case = case._on_cells(*(axis.width for axis in grid_axes(case, shape)))
        self.case, self.shape, self.scheme = case, shape, scheme
        self.axes = grid_axes(case, shape)
        self.fields = FIELDS[case.equations]
        # In one cell between walls there is no flow across, which is all that rotation would drive.
        self._rotates = not any(axis.is_flat and axis.low == "wall" for axis in self.axes)
        nonlinear, has_air = case.equations == "nonlinear", case.air_pressure is not None
        law, spherical = case._friction, is_spherical(case.domain)
        pressed = has_air and (nonlinear or spherical)
        self.model = Model(
            SCHEMES[scheme],
            nonlinear=nonlinear,
            varying_depth=callable(case.depth),
            varying_coriolis=callable(case.coriolis) and self._rotates,
            forced=bool(self._forcings()) or (has_air and not pressed),
            pressed=pressed,
            viscous=case.viscosity > 0,
            friction=Friction(law == "manning", callable(getattr(case, law))) if law else None,
            spherical=spherical,
        )
        x, y = self._lattice = _lattice(case)
        self._spots = x[::32], y[:, ::32]
        self._spot_times = [share * case.end_time for share in _SPOT_TIMES]
        self._traces: dict[Function, list[Term] | None] = {}

        # A flat axis takes the other's measures, so that its own limit no step.
        measured = [b if a.is_flat else a for a, b in (self.axes, self.axes[::-1])]
        self.length_unit = measured[0].length
        depth, thickness = _water_at_start(case)
        land = bool(thickness.min() <= 0 or depth.min() <= 0)
        self.height_unit = float(max(depth.max(), thickness.max() * land))
        # Beside land, the water may stand above the datum.
        self._level = max(0.0, float((thickness - depth).flat[thickness.argmax()])) * land
        self.speed_unit = (case.gravity * self.height_unit) ** 0.5
        self.time_unit = self.length_unit / self.speed_unit
        flow_unit = self.speed_unit * (self.height_unit if self.model.nonlinear else 1.0)
        self.units = np.array([self.height_unit, flow_unit, flow_unit])
        self.widths = [axis.length / axis.cells / self.length_unit for axis in measured]
        self.end_time = case.end_time / self.time_unit
        coriolis = self._survey("coriolis", self._coriolis)
        self.greatest_coriolis = float(np.abs(coriolis).max()) * self._rotates
        self._survey("initial" if case.initial else "exact", self._initial)
        self._check_friction()
        if self.model.varying_depth or land:
            self._choose_schemes(land)
        if land and thickness.min() > 0:
            # A river above the datum has no shore. It is judged as if the datum lay above it.
            level, self._level = self._level, float((thickness - depth).max())
            if bed_kind(self._usual_thickness, self.axes, False)[0] == "resolved":
                self.model = self.model._replace(bed="resolved", land=False)
            else:
                self._level = level

    def let_dry(self) -> None:
        """From now on, for water that was not expected to run out."""
        self._choose_schemes(land=True)
        vars(self).pop("inflows", None)  # they see the bed as the scheme does

    def _choose_schemes(self, land: bool) -> None:
        bed, land = bed_kind(self._usual_thickness, self.axes, land)
        # Between its points a file's bed is of second order, and the rough scheme costs half.
        if bed == "mixed" and is_gridded(self.case.depth):
            bed = "rough"
        self.model = self.model._replace(varying_depth=True, bed=bed, land=land)

    @property
    def cells(self) -> int:
        return self.shape[0] * self.shape[1]

    @cached_property
    def row_weights(self) -> np.ndarray:
        """The area of a cell at each y, over the mean."""
        areas = self.axes[1].areas()[INTERIOR]
        return areas / areas.mean()

    @property
    def has_exact_boundary(self) -> bool:
        return "exact" in self.case.boundaries.values()

    @property
    def is_driven(self) -> bool:
        """Whether forcing or a side can build a flow of any size."""
        return self.model.forced or self.model.pressed or bool(self.inflows)

    @property
    def conserves_mass(self) -> bool:
        return all(axis.is_closed for axis in self.axes) and self.case.source is None

    def sparsely_checked(self) -> list[str]:
        """The data whose low-rank form is not checked on every cell."""
        if max(self.shape) <= CHECKED_LINES:
            return []
        data = [self.initial(), self.depth(), self.coriolis()]
        data += [self.friction()] if self.model.friction else []
        data += [self._air_force(np)] if self._air() else []
        for name, function in self._forcings().items():
            if factored := self._factored(name, function):
                data += factored.shapes
            else:
                data.append(self._data(name, function, np))
        names = [d.name for d in data if isinstance(d, Averages) and not d.is_well_checked()]
        return list(dict.fromkeys(names))

    @cached_property
    def schedule(self) -> Schedule:
        """Of the forcing, the forced sides, and `exact` where it feeds a boundary."""
        functions = self._forcings() | self._air()
        functions |= {"exact": self._exact} if self.has_exact_boundary else {}
        data = [
            Varying(name, function, self._waves(function), self._terms(function))
            for name, function in functions.items()
            if not ignores_time(function, *self._spots)
        ]
        for inflow in self.inflows:
            for name, given in inflow.functions.items():
                if isinstance(given, Series):
                    data.append(Varying(name, given, None, None))
                elif not ignores_time(given, *inflow.spots):
                    terms = trace(given, *inflow.spots, self._spot_times)
                    data.append(Varying(name, given, None, terms, inflow.edge))
        return Schedule(data, self.axes, self.case.end_time, self.time_unit)

    def ghosts(self, axis: int, xp: Any) -> Ghosts:
        sloping = self._has_sloping_walls and not self.model.scheme.weno
        return Ghosts(self.axes[axis], 1 + axis, sloping, xp)

    def sides(self, engine: Engine) -> list[Side]:
        """Those that `ghosts` leaves unfinished. The later ones take the corners."""
        if self.model.bed != "resolved":
            rough = self.bed(), self.model, engine
            opened = [edge for edge in grid_edges(self.axes) if edge.kind == "open"]
            return [
                *(RoughOpenSide(edge, self.initial(), *rough) for edge in opened),
                *(RoughForcedSide(inflow, *rough) for inflow in self.inflows),
            ]
        xp = engine.xp
        sides: list[Side] = [smooth_side(inflow, self.model, xp) for inflow in self.inflows]
        if self._has_sloping_walls and self.model.scheme.weno:
            walls = [edge for edge in grid_edges(self.axes) if edge.kind in WALLS]
            sides += [GuardedWall(edge, xp) for edge in walls if edge.across.cells > GHOSTS]
        return sides

    @property
    def has_sloping_corner(self) -> bool:
        """Whether η or the flow goes on as a parabola beyond two sides that meet."""
        rivers = [inflow.edge for inflow in self.inflows if inflow.reflects]
        walls = [edge for edge in grid_edges(self.axes) if edge.kind in WALLS]
        edges = rivers + walls * self._has_sloping_walls
        return len({edge.axis for edge in edges if edge.across.cells >= GHOSTS}) == 2

    @property
    def _has_sloping_walls(self) -> bool:
        pushed = self.greatest_coriolis > 0 or self.case.wind_stress is not None or self._air()
        # The scheme for rough beds has walls of its own. Only its viscosity reads their ghosts.
        return bool(pushed) and self.model.bed == "resolved"

    @cached_property
    def inflows(self) -> list[Inflow]:
        def bed(edge: Edge, x: Any, y: Any) -> list[Any]:
            water = self._depth(x, y, 0.0) + self._initial(x, y, 0.0)[: self.model.nonlinear]
            if self.model.bed == "resolved":
                return water
            # The scheme for rough beds knows the cells' averages alone.
            cells = oriented(edge.axis, edge.inner_cells(1), ALL)
            averages = (self.depth(), self.initial())[: len(water)]
            return [data.at(*cells)[0].reshape(-1, 1) for data in averages]

        case, units = self.case, (self.height_unit, self.speed_unit, self.time_unit)
        return [
            Inflow(edge, case.boundaries[edge.name], partial(bed, edge), units, case.end_time)
            for edge in grid_edges(self.axes)
            if edge.kind == "forced"
        ]

    @cached_property
    def amplitudes(self) -> np.ndarray:
        """A typical size of each field: the paper's reference scales, or else from the data."""
        if scales := notes_on(self.case).scales:
            flow = scales.velocity * (scales.height if self.model.nonlinear else 1.0)
            return np.array([scales.height, flow, flow]) / self.units
        eta, *flow_parts = self._survey("initial", self._initial)
        if self.model.land:
            wet = self._survey("depth", self._depth)[0] + eta * self.model.nonlinear > FILM
            eta = eta[wet] if wet.any() else np.zeros(1)
        sizes = [np.ptp(eta) / 2, np.abs(flow_parts).max()]
        for name, function in self._forcings().items():
            sizes.append(self._largest_over_time(name, function) * min(self.end_time, 1.0))
        if self.has_exact_boundary:
            sizes.append(self._largest_over_time("exact", self._exact))
        for name, function in self._air().items():
            sizes.append(self._largest_over_time(name, function, np.ptp))
        for inflow in self.inflows:
            sizes.append(np.abs(inflow.survey(self.schedule.telling_seconds())).max())
        return np.full(3, max(sizes) or 1.0)

    @cached_property
    def constants(self) -> Constants:
        case, (dx, dy) = self.case, self.widths
        # WENO's ε is Δx² for fields of size one.
        epsilon_height, epsilon_flow, _ = (
            dx * dy * np.maximum(self.amplitudes, 1e-20) ** 2
        ).tolist()
        coriolis = 0.0 if callable(case.coriolis) or not self._rotates else case.coriolis
        return Constants(
            per_dx=1 / dx,
            per_dy=1 / dy,
            coriolis=coriolis * self.time_unit,
            drag=case.drag * self.time_unit,
            friction=self._friction_factor(),
            viscosity=case.viscosity * self.time_unit / self.length_unit**2,
            epsilon_height=epsilon_height,
            epsilon_flow=epsilon_flow,
            # Friction is limited by the step. TT's may be far longer, so it takes the grid's.
            dt=min(dx, dy),
        )

    def _friction_factor(self) -> float:
        if not (friction := self.model.friction):
            return 0.0
        factor = self.length_unit / self.height_unit
        factor *= self.case.gravity / self.height_unit ** (1 / 3) if friction.manning else 1.0
        return factor if friction.varying else factor * self._friction(0.0, 0.0, 0.0)[0]

    def fingerprint(self) -> str:
        """Changes when the case does: a hash of its numbers, and of its functions' values."""
        case = self.case
        numbers = case.equations, case.domain, sorted(case._kinds.items()), case.end_time
        more = case.gravity, case.drag, case.viscosity, case.output_every, notes_on(case).digest
        digest = hashlib.sha256(repr((numbers, more)).encode())
        functions: dict[str, Function] = {
            "depth": self._depth,
            "coriolis": self._coriolis,
            "initial": self._initial,
        }
        functions |= self._forcings() | ({"exact": self._exact} if case.exact else {})
        functions |= {case._friction: self._friction} if case._friction else {}
        for name, function in (functions | self._air()).items():
            values = self._survey(name, function, case.end_time / 3)
            digest.update(_rounded(name, values, np.s_[:, ::4, ::4]))
        for inflow in self.inflows:
            digest.update(_rounded(" ".join(sorted(inflow.functions)), inflow.survey(), np.s_[:]))
            for given in inflow.functions.values():
                if isinstance(given, Series):
                    digest.update(given.times.tobytes() + given.values.tobytes())
        return digest.hexdigest()

    # The data, on the padded grid.

    # On the sphere, a stencil may read other means than a state holds: see `Model`.

    def initial(self, for_stencils: bool = False) -> Averages | Separated:
        name = "initial" if self.case.initial else "exact"
        return self._water(name, self._initial, np, for_stencils)

    def exact(self, xp: Any = np, for_stencils: bool = False) -> Averages | Separated:
        return self._water("exact", self._exact, xp, for_stencils)

    def depth(self, for_stencils: bool = False) -> Averages | Separated:
        if self.model.land:  # to the last digit what a dry cell's η is minus
            return Averages("depth", self._depth, self.axes, 1.0, np)
        return self._data("depth", self._depth, np, for_stencils)

    def coriolis(self) -> Averages | Separated:
        return self._data("coriolis", self._coriolis, np, for_stencils=True)

    def friction(self) -> Averages | Separated:
        return self._data(str(self.case._friction), self._friction, np, for_stencils=True)

    def face_depth(self, axis: int) -> FacePoints:
        order, read = self.model.scheme.order, partial(self._terms, self._depth)
        return FacePoints("depth", self._depth, self.axes, axis, order, read)

    def bed(self) -> Bed:
        least = -np.inf if self.model.nonlinear else 0.0
        reflecting = [inflow.edge for inflow in self.inflows if inflow.reflects]
        return Bed(self._depth, self.axes, partial(self._terms, self._depth), least, reflecting)

    def resolved(self) -> Resolved:
        return Resolved(self._usual_thickness, self.axes, partial(self._terms, self._depth))

    def forcings(self, xp: Any, stored: Callable[[Averages | Separated], Data]) -> list[Data]:
        """The source and the wind. Whatever in them is steady is evaluated once, by `stored`."""
        data: list[Any] = []
        for name, function in self._forcings().items():
            if self._is_steady_wind(name):
                data.append(stored(self._data(name, function, np)))
            elif factored := self._factored(name, function):
                data.append(factored.stored(stored))
            else:
                data.append(self._data(name, function, xp))
            if name == "wind_stress" and self.model.land and not self.model.nonlinear:
                data[-1] = PerDepth(data[-1], stored(self.depth()))
        return data

    def air_force(self, xp: Any, stored: Callable[[Averages | Separated], Data]) -> Data | None:
        """Per unit mass."""
        if self._air() and ignores_time(self._pressure_head, *self._spots):
            return stored(self._air_force(np))
        return self._air_force(xp) if self._air() else None

    def _air_force(self, xp: Any) -> AirForce:
        head, units = self._pressure_head, (self.length_unit, self.time_unit)
        return AirForce(head, self._terms(head), self.axes, units, xp)

    def _data(
        self, name: str, function: Function, xp: Any, for_stencils: bool = False
    ) -> Averages | Separated:
        if waves := self._waves(function):
            return Separated.of_waves(waves, self.axes, self.time_unit, xp)
        read = partial(self._terms, function)
        x, y = self.axes
        if for_stencils and self.model.reads_plain_means:
            y = replace(y, by_area=False)
        return Averages(name, function, (x, y), self.time_unit, xp, read)

    def _water(
        self, name: str, state: Function, xp: Any, for_stencils: bool
    ) -> Averages | Separated:
        if not self.model.land:
            return self._data(name, state, xp, for_stencils)

        def with_depth(x: Any, y: Any, t: Any) -> list[Any]:
            return [*state(x, y, t), *self._depth(x, y, t)]

        kind = Flooded if self.model.nonlinear else Offshore
        return kind(name, with_depth, self.axes, self.time_unit, xp)

    # The forms in which a function can be read.

    def _waves(self, function: Function) -> list[Waves] | None:
        if self.model.spherical:  # their means are known only on a plane
            return None
        waves = as_waves(function, *self._spots, 0.37 * self.case.end_time)
        # The trace has the stricter check.
        return waves if waves and self._terms(function) else None

    def _terms(self, function: Function) -> list[Term] | None:
        if function not in self._traces:
            self._traces[function] = trace(function, *self._spots, self._spot_times)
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

    def _usual_thickness(self, x: Any, y: Any, t: Any) -> list[Any]:
        return [(self._rest_depth(x, y) + self._level) / self.height_unit]

    def _coriolis(self, x: Any, y: Any, t: Any) -> list[Any]:
        return [_value(self.case.coriolis, x, y) * self.time_unit]

    def _friction(self, x: Any, y: Any, t: Any) -> list[Any]:
        """n² or C, as given. `_friction_factor` has the units."""
        manning = _value(self.case.manning, x, y)
        return [manning * manning + _value(self.case.quadratic_drag, x, y)]

    def _initial(self, x: Any, y: Any, t: Any) -> list[Any]:
        if self.case.initial is None:
            return self._exact(x, y, 0.0)
        return self._state(x, y, _values("initial", 3, self.case.initial, x, y))

    def _exact(self, x: Any, y: Any, t: Any) -> list[Any]:
        return self._state(x, y, _values("exact", 3, self.case.exact, x, y, t))

    def _state(self, x: Any, y: Any, values: Sequence[Any]) -> list[Any]:
        eta, u, v = values
        if self.model.dries:
            eta = np.maximum(eta, -self._rest_depth(x, y))
        thickness = self._rest_depth(x, y) + eta if self.model.nonlinear else 1.0
        return self._scaled([eta, thickness * u, thickness * v], 1.0)

    def _source(self, x: Any, y: Any, t: Any) -> list[Any]:
        return self._scaled(_values("source", 3, self.case.source, x, y, t), self.time_unit)

    def _wind(self, x: Any, y: Any, t: Any) -> list[Any]:
        arguments = (x, y, t) if "wind_stress" in self._take_time else (x, y)
        stress = _values("wind_stress", 2, self.case.wind_stress, *arguments)
        inertia = WATER_DENSITY
        if not self.model.nonlinear:  # with land, `PerDepth` does the rest
            inertia = inertia * (self.height_unit if self.model.land else self._rest_depth(x, y))
        return self._scaled([0.0, stress[0] / inertia, stress[1] / inertia], self.time_unit)

    def _pressure_head(self, x: Any, y: Any, t: Any) -> list[Any]:
        arguments = (x, y, t) if "air_pressure" in self._take_time else (x, y)
        return [_value(self.case.air_pressure, *arguments) / (WATER_DENSITY * self.speed_unit**2)]

    def _scaled(self, values: Sequence[Any], factor: float) -> list[Any]:
        return [v * (factor / unit) for v, unit in zip(values, self.units.tolist(), strict=True)]

    def _rest_depth(self, x: Any, y: Any) -> Any:
        return Symbol(self._depth_term) if isinstance(x, Symbol) else _value(self.case.depth, x, y)

    def _forcings(self) -> dict[str, Function]:
        functions = {"source": self._source, "wind_stress": self._wind}
        return {name: f for name, f in functions.items() if getattr(self.case, name) is not None}

    def _air(self) -> dict[str, Function]:
        return {} if self.case.air_pressure is None else {"air_pressure": self._pressure_head}

    def _is_steady_wind(self, name: str) -> bool:
        return name == "wind_stress" and name not in self._take_time

    @cached_property
    def _take_time(self) -> list[str]:
        """Of the functions that may leave it out."""
        return [key for key in ("wind_stress", "air_pressure") if _takes_t(getattr(self.case, key))]

    # Looking the functions over before the run.

    def _survey(self, name: str, function: Function, t: float = 0.0) -> np.ndarray:
        return _surveyed(name, function, *self._lattice, self.model.spherical, t)

    def _largest_over_time(
        self, name: str, function: Function, size: Callable[..., Any] = np.abs
    ) -> float:
        times = np.array([0.0, 0.31, 0.67, 1.0]) * self.case.end_time
        return max(float(size(self._survey(name, function, t)).max()) for t in times)

    def _check_friction(self) -> None:
        if law := self.case._friction:
            given = getattr(self.case, law)
            if (least := self._survey(law, lambda x, y, t: [_value(given, x, y)]).min()) < 0:
                raise InputError(f"{law}: must be zero or positive, but falls to {least:g}")


def has_land(case: Case) -> bool:
    """As far as can be seen without a grid."""
    return any(values.min() <= 0 for values in _water_at_start(case))


def _water_at_start(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """The rest depth and the thickness, in metres."""
    lattice = *_lattice(case), is_spherical(case.domain)
    (depth,) = _surveyed("depth", lambda x, y, t: [_value(case.depth, x, y)], *lattice)
    thickness = depth
    if case.equations == "nonlinear":
        name, at = ("initial", ()) if case.initial else ("exact", (0.0,))
        state = partial(_values, name, 3, getattr(case, name))
        thickness = depth + _surveyed(name, lambda x, y, t: state(x, y, *at), *lattice)[0]
    can_fill = case.source is not None or {"forced", "exact"} & set(case._kinds.values())
    if thickness.max() <= 0 and not (can_fill and depth.max() > 0):
        if depth.max() > 0:
            raise InputError("initial: eta is below the bed everywhere, so there is no water")
        raise InputError(
            f"depth: is {depth.max():g} m at most, so the domain has no water. Depth is positive "
            "down: change the sign of an elevation, or for a file set `positive: up`"
        )
    return depth, thickness


def _lattice(case: Case) -> tuple[np.ndarray, np.ndarray]:
    x, y = (np.linspace(low, high, _SURVEY_POINTS) for low, high in case.domain.values())
    return x[:, None], y[None, :]


def _surveyed(
    name: str, function: Function, x: np.ndarray, y: np.ndarray, spherical: bool, t: float = 0.0
) -> np.ndarray:
    with failures_of(name, x, y):
        values = np.array(np.broadcast_arrays(x, y, *function(x, y, t))[2:], dtype=float)
    require_finite(name, values, x.ravel(), y.ravel(), spherical)
    return values


def _takes_t(given: Any) -> bool:
    if not callable(given):
        return False
    try:
        inspect.signature(given).bind("x", "y")
    except TypeError:
        return True
    return "t" in inspect.signature(given).parameters


def _rounded(name: str, values: np.ndarray, kept: Any) -> bytes:
    """For a hash, since processors differ in the last digits of sin and exp."""
    steps = np.rint(values / (np.abs(values).max() or 1.0) * 99_991).astype(np.int64)
    return f"{name} {np.abs(values).max():.9e}".encode() + steps[kept].tobytes()


def _value(given: Any, *arguments: Any) -> Any:
    # Copies, since a function may change its arguments in place.
    return given(*map(copy.copy, arguments)) if callable(given) else given


def _values(name: str, count: int, given: Any, *arguments: Any) -> Sequence[Any]:
    values = _value(given, *arguments)
    if not hasattr(values, "__len__") or len(values) != count:
        raise InputError(f"{name}: must return {count} values, as a tuple")
    return values
