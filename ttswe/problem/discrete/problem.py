"""A case on a grid: which schemes it gets, and its data and sides in the forms that they read."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ttswe.arrays import ALL
from ttswe.backends.engine import Engine
from ttswe.numerics.axis import INTERIOR, WALLS, Edge, grid_edges
from ttswe.numerics.characteristics import FILM
from ttswe.numerics.finite_volume import Model
from ttswe.numerics.friction import Friction
from ttswe.numerics.passes import Constants, oriented
from ttswe.numerics.reconstruction import SCHEMES
from ttswe.numerics.stencils import GHOSTS
from ttswe.problem.analysis.schedule import Schedule, Varying
from ttswe.problem.boundaries.ghosts import Ghosts
from ttswe.problem.boundaries.inflow import Inflow
from ttswe.problem.boundaries.sides import (
    GuardedWall,
    RoughForcedSide,
    RoughOpenSide,
    Side,
    smooth_side,
)
from ttswe.problem.case import FIELDS, Case, notes_on
from ttswe.problem.discrete.air import AirForce
from ttswe.problem.discrete.bed import Bed, Resolved, bed_kind
from ttswe.problem.discrete.data import Averages, Data, FacePoints, Function, Separated
from ttswe.problem.discrete.factored import Factored, factor
from ttswe.problem.discrete.fingerprint import fingerprint
from ttswe.problem.discrete.grid import grid_axes
from ttswe.problem.discrete.land import Flooded, Offshore, PerDepth
from ttswe.problem.discrete.scaled import Scaled
from ttswe.problem.domain import is_spherical
from ttswe.problem.formula import is_gridded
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
        if scaled.river_level is not None:
            # A river above the datum has no shore. It is judged as if the datum lay above it.
            level, scaled.level = scaled.level, scaled.river_level
            if bed_kind(scaled.usual_thickness, self.axes, False)[0] == "resolved":
                self.model, scaled.land = self.model._replace(bed="resolved", land=False), False
            else:
                scaled.level = level

    def _terms_of_the_model(self) -> Model:
        case = self.case
        nonlinear, has_air = case.equations == "nonlinear", case.air_pressure is not None
        law, spherical = case._friction, is_spherical(case.domain)
        air_times_thickness = has_air and (nonlinear or spherical)
        return Model(
            SCHEMES[self.scheme],
            nonlinear=nonlinear,
            varying_depth=callable(case.depth),
            varying_coriolis=callable(case.coriolis) and self._rotates,
            forced=bool(self.scaled.forcings()) or (has_air and not air_times_thickness),
            air_times_thickness=air_times_thickness,
            viscous=case.viscosity > 0,
            friction=Friction(law == "manning", callable(getattr(case, law))) if law else None,
            spherical=spherical,
        )

    def let_dry(self) -> None:
        """From now on, for water that was not expected to run out."""
        self._choose_schemes(land=True)
        vars(self).pop("inflows", None)  # they see the bed as the scheme does

    def _choose_schemes(self, land: bool) -> None:
        bed, land = bed_kind(self.scaled.usual_thickness, self.axes, land)
        # Between its points a file's bed is of second order, and the rough scheme costs half.
        if bed == "mixed" and is_gridded(self.case.depth):
            bed = "rough"
        self.model = self.model._replace(varying_depth=True, bed=bed, land=land)
        self.scaled.land = land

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
        return self.model.forced or self.model.air_times_thickness or bool(self.inflows)

    @property
    def conserves_mass(self) -> bool:
        return all(axis.is_closed for axis in self.axes) and self.case.source is None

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
        """Of the forcing, the forced sides, and `exact` where it feeds a boundary."""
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
        pushed = (
            self.greatest_coriolis > 0 or self.case.wind_stress is not None or self.scaled.air()
        )
        # The scheme for rough beds has walls of its own. Only its viscosity reads their ghosts.
        return bool(pushed) and self.model.bed == "resolved"

    @cached_property
    def inflows(self) -> list[Inflow]:
        def bed(edge: Edge, x: Any, y: Any) -> list[Any]:
            water = (
                self.scaled.depth(x, y, 0.0)
                + self.scaled.initial(x, y, 0.0)[: self.model.nonlinear]
            )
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
        eta, *flow_parts = self.scaled.survey("initial", self.scaled.initial)
        if self.model.land:
            wet = (
                self.scaled.survey("depth", self.scaled.depth)[0] + eta * self.model.nonlinear
                > FILM
            )
            eta = eta[wet] if wet.any() else np.zeros(1)
        sizes = [np.ptp(eta) / 2, np.abs(flow_parts).max()]
        for name, function in self.scaled.forcings().items():
            sizes.append(self.scaled.largest_over_time(name, function) * min(self.end_time, 1.0))
        if self.has_exact_boundary:
            sizes.append(self.scaled.largest_over_time("exact", self.scaled.exact))
        for name, function in self.scaled.air().items():
            sizes.append(self.scaled.largest_over_time(name, function, np.ptp))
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
        areas = self.axes[1].areas()[INTERIOR]
        narrowest = float(max(areas.min(), _FILTERED_ROW * areas.max()))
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
            dt=min(dx * narrowest, dy),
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
        return self._data("depth", self.scaled.depth, np, for_stencils)

    def coriolis(self) -> Averages | Separated:
        return self._data("coriolis", self.scaled.coriolis, np, for_stencils=True)

    def friction(self) -> Averages | Separated:
        return self._data(str(self.case._friction), self.scaled.friction, np, for_stencils=True)

    def face_depth(self, axis: int) -> FacePoints:
        order, read = self.model.scheme.order, partial(self.scaled.terms, self.scaled.depth)
        return FacePoints("depth", self.scaled.depth, self.axes, axis, order, read)

    def bed(self) -> Bed:
        least = -np.inf if self.model.nonlinear else 0.0
        reflecting = [inflow.edge for inflow in self.inflows if inflow.reflects]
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

    def forcings(self, xp: Any, stored: Callable[[Averages | Separated], Data]) -> list[Data]:
        """The source and the wind. Whatever in them is steady is evaluated once, by `stored`."""
        data: list[Any] = []
        for name, function in self.scaled.forcings().items():
            if self.scaled.is_steady_wind(name):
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
