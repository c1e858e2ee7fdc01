"""A case on a grid: which schemes it gets, and its data and sides in the forms that they read."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ttswe.numerics.axis import INTERIOR, grid_edges
from ttswe.numerics.model import Friction, Model
from ttswe.numerics.passes import Constants
from ttswe.numerics.reconstruction import SCHEMES
from ttswe.numerics.terms import adds_mass
from ttswe.numerics.thin_water import STILL
from ttswe.problem.analysis.schedule import Schedule, Varying
from ttswe.problem.boundaries.inflow import Inflow
from ttswe.problem.boundaries.kinds import KINDS
from ttswe.problem.case import FIELDS, Case
from ttswe.problem.discrete.air import AirForce
from ttswe.problem.discrete.bed import Bed, Resolved, bed_kind, sloping_on
from ttswe.problem.discrete.data import Averages, Data, FacePoints, Function, Separated
from ttswe.problem.discrete.factored import Factored, factor
from ttswe.problem.discrete.fingerprint import fingerprint
from ttswe.problem.discrete.grid import grid_axes
from ttswe.problem.discrete.land import Flooded, Offshore, PerDepth
from ttswe.problem.discrete.scaled import Scaled
from ttswe.problem.discrete.sizes import Sizes
from ttswe.problem.domain import is_spherical
from ttswe.problem.formula import is_gridded
from ttswe.problem.language.expressions import variables_of
from ttswe.problem.language.symbols import ignores_time, trace
from ttswe.problem.series import Series
from ttswe.tt.cross import CHECKED_LINES

_FILTERED_ROW = 0.37  # of the widest: about the width that sets the step if there is a pole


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
        # A flat axis takes the other's measures, so that its own limit no step.
        measured = [b if a.is_flat else a for a, b in (self.axes, self.axes[::-1])]
        self.length_unit = measured[0].length
        self.widths = [axis.length / axis.cells / self.length_unit for axis in measured]
        self.scaled = scaled = Scaled(case, self.length_unit)
        self.height_unit, self.speed_unit = scaled.height_unit, scaled.speed_unit
        self.time_unit, self.units = scaled.time_unit, scaled.units
        self.end_time = case.end_time / self.time_unit
        self.greatest_coriolis = scaled.greatest_coriolis * self._rotates
        self.model = self._terms_of_the_model()
        if self.model.varying_depth or scaled.starts_with_land:
            self._choose_schemes(scaled.starts_with_land)
        if self.model.scheme.weno:
            self.scale_weno(self.sizes.initial)

    def _terms_of_the_model(self) -> Model:
        case = self.case
        nonlinear, has_air = case.equations == "nonlinear", case.air_pressure is not None
        law, spherical = case._friction, is_spherical(case.domain)
        air_is_read = has_air and (nonlinear or spherical)
        rotation = self.scaled.terms(self.scaled.coriolis) or []
        return Model(
            SCHEMES[self.scheme],
            nonlinear=nonlinear,
            varying_depth=callable(case.depth) or case.depth <= 0,
            varying_coriolis=callable(case.coriolis) and self._rotates,
            forced=bool(self.scaled.forcings()) or (has_air and not air_is_read),
            air=air_is_read,
            viscous=case.viscosity > 0,
            friction=Friction(law == "manning", callable(getattr(case, law))) if law else None,
            spherical=spherical,
            zonal_coriolis=bool(rotation) and variables_of(*rotation) == {"y"},
        )

    def let_dry(self) -> None:
        """Go over to the scheme that wets and dries, for water that has begun to run out."""
        self._choose_schemes(land=True)

    def _choose_schemes(self, land: bool) -> None:
        bed, land = bed_kind(self.scaled.usual_thickness, self.axes, land)
        # Between its points a file's bed is of second order, and the rough scheme costs half.
        if bed == "mixed" and is_gridded(self.case.depth):
            bed = "rough"
        self.model = self.model._replace(varying_depth=True, bed=bed, land=land)
        self.scaled.land = land
        if self.model.dries and self.case.wind_stress is not None:
            self.model = self.model._replace(wind=True, forced=self.case.source is not None)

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
    def has_crossed_side(self) -> bool:
        return not {"open", "forced"}.isdisjoint(self.case._kinds.values())

    @property
    def is_driven(self) -> bool:
        """Whether forcing or a side can build a flow of any size."""
        return bool(self.scaled.forcings() or self.scaled.air() or self.inflows)

    @property
    def conserves_mass(self) -> bool:
        return all(axis.is_closed for axis in self.axes) and not (
            self.case.source or adds_mass(self.model, self.constants)
        )

    def sparsely_checked(self) -> list[str]:
        """The data whose low-rank form is not checked on every cell."""
        if max(self.shape) <= CHECKED_LINES:
            return []
        data = [self.initial(), self.depth(), self.coriolis()]
        data += [self.friction()] if self.model.friction else []
        data += [self._air_force(np)] if self.scaled.air() else []
        for name, function in self.scaled.forcings().items():
            if factored := self._factored(name, function):
                data += factored.shapes
            else:
                data.append(self._data(name, function, np))
        names = [d.name for d in data if isinstance(d, Averages) and not d.is_well_checked()]
        return list(dict.fromkeys(names))

    @cached_property
    def schedule(self) -> Schedule:
        """When the forcing, the forced sides and `exact` at a side change, and how fast."""
        functions = self.scaled.forcings() | self.scaled.air()
        functions |= {"exact": self.scaled.exact} if self.has_exact_boundary else {}
        data = [
            Varying(name, function, self.scaled.waves(function), self.scaled.terms(function))
            for name, function in functions.items()
            if not ignores_time(function, *self.scaled.spots)
        ]
        for inflow in self.inflows:
            for name, given in inflow.functions.items():
                if isinstance(given, Series):
                    data.append(Varying(name, given, None, None))
                elif not ignores_time(given, *inflow.spots):
                    terms = trace(given, *inflow.spots, self.scaled.spot_times)
                    data.append(Varying(name, given, None, terms, inflow.edge))
        return Schedule(data, self.axes, self.case.end_time, self.time_unit)

    @cached_property
    def inflows(self) -> list[Inflow]:
        case, units = self.case, (self.height_unit, self.speed_unit, self.time_unit)
        return [
            Inflow(edge, case.boundaries[edge.name], units, case.end_time)
            for edge in grid_edges(self.axes)
            if edge.kind == "forced"
        ]

    @cached_property
    def sizes(self) -> Sizes:
        return Sizes(self.scaled, self.model, self.inflows, self.has_exact_boundary)

    @cached_property
    def amplitudes(self) -> np.ndarray:
        """A typical size of each field in the whole run."""
        return self.sizes.of_fields(self.sizes.greatest(self.schedule.telling_seconds()))

    def scale_weno(self, amplitude: float) -> None:
        """Scale WENO's ε, which is Δx² for fields of size one, to waves of this height."""
        dx, dy = self.widths
        height, flow, _ = (
            dx * dy * np.maximum(self.sizes.of_fields(amplitude), 1e-20) ** 2
        ).tolist()
        self.constants = self.constants._replace(epsilon_height=height, epsilon_flow=flow)

    @cached_property
    def constants(self) -> Constants:
        case, (dx, dy) = self.case, self.widths
        coriolis = 0.0 if callable(case.coriolis) or not self._rotates else case.coriolis
        areas = self.axes[1].areas()[INTERIOR]
        narrowest = float(max(areas.min(), _FILTERED_ROW * areas.max()))
        return Constants(
            per_dx=1 / dx,
            per_dy=1 / dy,
            coriolis=coriolis * self.time_unit,
            drag=case.drag * self.time_unit,
            friction=self._friction_factor(),
            viscosity=case.viscosity * self.time_unit / self.length_unit**2,
            still=STILL / self.height_unit,
            level=self.scaled.level / self.height_unit,
            # Friction is limited by the step. TT's may be far longer, so it takes the grid's.
            dt=min(dx * narrowest, dy) / self.scaled.deep**0.5,
        )

    def _friction_factor(self) -> float:
        if not (friction := self.model.friction):
            return 0.0
        factor = self.length_unit / self.height_unit
        factor *= self.case.gravity / self.height_unit ** (1 / 3) if friction.manning else 1.0
        return factor if friction.varying else factor * self.scaled.friction(0.0, 0.0, 0.0)[0]

    def fingerprint(self) -> str:
        return fingerprint(self.scaled, self.inflows)

    # The data, on the padded grid. On the sphere, stencils may read other means than a state holds.

    def initial(self, for_stencils: bool = False) -> Averages | Separated:
        name = "initial" if self.case.initial else "exact"
        return self._water(name, self.scaled.initial, np, for_stencils)

    def exact(self, xp: Any = np, for_stencils: bool = False) -> Averages | Separated:
        return self._water("exact", self.scaled.exact, xp, for_stencils)

    def depth(self, for_stencils: bool = False) -> Averages | Separated:
        if self.model.land:  # to the last digit what a dry cell's η is minus
            return Averages("depth", self.scaled.depth, self.axes, 1.0, np)
        if for_stencils and self.has_crossed_side:
            function, (x, y) = sloping_on(self.scaled.depth, self.axes)
            read = partial(self.scaled.terms, self.scaled.depth)
            return Averages("depth", function, (x, replace(y, by_area=False)), 1.0, np, read)
        return self._data("depth", self.scaled.depth, np, for_stencils)

    def coriolis(self) -> Averages | Separated:
        return self._data("coriolis", self.scaled.coriolis, np, for_stencils=True)

    def friction(self) -> Averages | Separated:
        return self._data(str(self.case._friction), self.scaled.friction, np, for_stencils=True)

    def face_depth(self, axis: int) -> FacePoints:
        order, read = self.model.scheme.order, partial(self.scaled.terms, self.scaled.depth)
        return FacePoints("depth", *sloping_on(self.scaled.depth, self.axes), axis, order, read)

    def bed(self) -> Bed:
        least = -np.inf if self.model.nonlinear else 0.0
        reflecting = [
            inflow.edge for inflow in self.inflows if KINDS[inflow.kind].holds is not None
        ]
        return Bed(
            self.scaled.depth,
            self.axes,
            partial(self.scaled.terms, self.scaled.depth),
            least,
            reflecting,
        )

    def resolved(self) -> Resolved:
        return Resolved(
            self.scaled.usual_thickness, self.axes, partial(self.scaled.terms, self.scaled.depth)
        )

    def forcings(self, xp: Any, stored: Callable[[Averages | Separated], Data]) -> dict[str, Data]:
        """The source and the wind. Whatever in them is steady is evaluated once, by `stored`."""
        data: dict[str, Any] = {}
        for name, function in self.scaled.forcings().items():
            if self.scaled.is_steady_wind(name):
                data[name] = stored(self._data(name, function, np))
            elif factored := self._factored(name, function):
                data[name] = factored.stored(stored)
            else:
                data[name] = self._data(name, function, xp)
            if name == "wind_stress" and self.model.land and not self.model.nonlinear:
                data[name] = PerDepth(data[name], stored(self.depth()))
        return data

    def air_force(self, xp: Any, stored: Callable[[Averages | Separated], Data]) -> Data | None:
        """Return the force of the air's pressure on a unit of mass, if the case has one."""
        if self.scaled.air() and ignores_time(self.scaled.pressure_head, *self.scaled.spots):
            return stored(self._air_force(np))
        return self._air_force(xp) if self.scaled.air() else None

    def _air_force(self, xp: Any) -> AirForce:
        head, units = self.scaled.pressure_head, (self.length_unit, self.time_unit)
        return AirForce(head, self.scaled.terms(head), self.axes, units, xp)

    def _data(
        self, name: str, function: Function, xp: Any, for_stencils: bool = False
    ) -> Averages | Separated:
        if waves := self.scaled.waves(function):
            return Separated.of_waves(waves, self.axes, self.time_unit, xp)
        read = partial(self.scaled.terms, function)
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
            return [*state(x, y, t), *self.scaled.depth(x, y, t)]

        kind = Flooded if self.model.nonlinear else Offshore
        return kind(name, with_depth, self.axes, self.time_unit, xp)

    def _factored(self, name: str, function: Function) -> Factored | None:
        if self.scaled.is_steady_wind(name) or self.scaled.waves(function):
            return None
        terms = self.scaled.terms(function)
        return factor(name, terms, self.axes, self.case.end_time, self.time_unit) if terms else None
