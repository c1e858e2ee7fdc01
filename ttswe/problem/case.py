"""A problem as its author states it, in SI units."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from ttswe.errors import InputError
from ttswe.problem.boundaries.by_side import boundaries_by_side
from ttswe.problem.boundaries.forced import Forced
from ttswe.problem.datafiles.depths import depth_extent, depth_sources, read_depth, take_place
from ttswe.problem.datafiles.distortion import distortion_warning, refuse_mirror_image
from ttswe.problem.datafiles.files import DataFiles
from ttswe.problem.datafiles.gauge_places import placed_gauges
from ttswe.problem.datafiles.place import Place, stated_place
from ttswe.problem.domain import (
    SPHERE,
    Domain,
    checked_domain,
    earths_coriolis,
    geometry_of,
    is_spherical,
    pair,
)
from ttswe.problem.formula import on_cells
from ttswe.problem.notes import Notes
from ttswe.problem.series import Series
from ttswe.reading.dates import date_of
from ttswe.reading.values import choose, finite, shown

FIELDS = {"linear": ("eta", "u", "v"), "nonlinear": ("h", "hu", "hv")}
FRICTION_LAWS = ("manning", "quadratic_drag")
WATER_DENSITY = 1025.0  # kg/m³
_MAX_FRAMES = 100_000

# While a case script runs: its folder, where paths start, and the files that its cases have read.
RUNNING_SCRIPT: ContextVar[tuple[Path, list[Path]]] = ContextVar("RUNNING_SCRIPT")


@dataclass(frozen=True, kw_only=True, eq=False)
class Case:
    """A shallow water problem on a rectangle or on the sphere, in SI units.

    Functions get NumPy arrays `x` and `y` that broadcast against each other, and a number `t`.
    On the sphere, `x` and `y` are longitude and latitude in degrees, `u` is east and `v` north.
    They may return numbers in place of arrays. On a GPU, those that take `t` get CuPy arrays.

    Attributes:
        equations: "linear" or "nonlinear".
        domain: {"x": (west, east), "y": (south, north)}, or with "lon" and "lat" in degrees, or
            "sphere". The default is the depth file's extent.
        boundaries: By axis (x, y) or side (west, east, ...): periodic, wall, no-slip, open, exact,
            or what enters there, as {"eta": ..., "u": ..., "v": ...}, {"level": ...} or
            {"discharge": ...}, perhaps with "eta". Each of these is a number, an expression, a
            function of (x, y, t) or {"file": ...}. Poles need none, nor does a full circle.
        end_time: Seconds.
        depth: Rest depth below the datum: a number, `depth(x, y)`, or {"file": ...} as in YAML,
            or a list of files. Where it is negative, the ground is above the datum. With the
            linear equations, a number must be positive.
        coriolis: The Coriolis parameter: a number or `coriolis(x, y)`. The default is 0 on a
            plane, and the Earth's on the sphere.
        initial: `initial(x, y)` returns (eta, u, v). The default is `exact` at t = 0.
        exact: `exact(x, y, t)` returns (eta, u, v). Gives errors and exact boundaries.
        source: `source(x, y, t)` returns the rates added to (eta, u, v), or to (h, hu, hv).
        wind_stress: A pair in N/m², or `wind_stress(x, y)` or `(x, y, t)` that returns one.
        air_pressure: In Pa: `air_pressure(x, y)` or `(x, y, t)`. A number has no effect.
        drag: Linear bottom drag, in 1/s.
        manning: Manning's n, in s/m^(1/3): a number or `manning(x, y)`.
        quadratic_drag: In its place, C in the bottom stress ρC|u|u: a number or a function.
        viscosity: m²/s.
        output_every: Seconds between stored frames. The default stores the first and the last.
        gauges: By name, (x, y) or {"lon": ..., "lat": ...}; or {"file": ...} for a table of them.
        gauge_every: Seconds between the gauges' readings. The default is every step.
        maxima: Whether to keep maps of the highest water, the greatest speed and the arrival time.
        start: The date of t = 0: a `datetime`, or text such as "2010-02-27 06:34:14Z".
        crs: The coordinate system of x and y, in any form that pyproj reads. The default is that
            of the depth's file, or the plane about its `origin`.
    """

    name: str = "case"
    equations: str
    domain: Any = field(default_factory=dict)  # once checked, a mapping
    boundaries: Mapping[str, Any] = field(default_factory=dict)
    end_time: float
    depth: Any  # once checked, a float or a function
    gravity: float = 9.81
    coriolis: Any = None  # once checked, a float or a function
    initial: Callable[..., Any] | None = None
    exact: Callable[..., Any] | None = None
    source: Callable[..., Any] | None = None
    wind_stress: Sequence[float] | Callable[..., Any] | None = None
    air_pressure: float | Callable[..., Any] | None = None
    drag: float = 0.0
    manning: float | Callable[..., Any] = 0.0
    quadratic_drag: float | Callable[..., Any] = 0.0
    viscosity: float = 0.0
    output_every: float | None = None
    gauges: Mapping[str, Any] = field(default_factory=dict)
    gauge_every: float | None = None
    maxima: bool = False
    start: Any = None  # once checked, a datetime or None
    crs: Any = None  # once checked, a pyproj.CRS or None
    _notes: Notes = field(default=Notes(), repr=False)  # see `notes_on`

    def __post_init__(self) -> None:
        folder, paths = RUNNING_SCRIPT.get((Path(), []))
        start = None if self.start is None else date_of(self.start, "start")
        place, warnings = self._place()
        files = DataFiles(folder, place, start)
        files.warnings += warnings
        domain = self._read_bed(files) if depth_sources(self.depth) else checked_domain(self.domain)
        refuse_mirror_image(files.place, domain)
        if distortion := distortion_warning(files.place, domain):
            files.warnings.append(distortion)
        if self.coriolis is None:
            object.__setattr__(self, "coriolis", earths_coriolis if is_spherical(domain) else 0.0)
        canonical = {
            "name": str(self.name),
            "equations": choose(self.equations, tuple(FIELDS), "equations"),
            "domain": domain,
            "boundaries": boundaries_by_side(self.boundaries, domain, files.series),
            "gauges": placed_gauges(self.gauges, domain, files),
            "start": start,
            "crs": files.place.crs,
            **self._checked_numbers(),
            "_notes": _after_reading(self._notes, files),
        }
        paths += files.paths
        for key, value in canonical.items():
            object.__setattr__(self, key, value)
        self._check_functions()
        self._check_series()

    @property
    def _kinds(self) -> dict[str, str]:
        """Each side's kind, which is "forced" for one that is given by its values."""
        return {
            side: "forced" if isinstance(given, Forced) else given
            for side, given in self.boundaries.items()
        }

    @property
    def _friction(self) -> str | None:
        """The entry in FRICTION_LAWS that is in use."""
        return next((law for law in FRICTION_LAWS if getattr(self, law)), None)

    def _on_cells(self, dx: float, dy: float) -> "Case":
        """With each gridded field that is finer than cells of this size averaged over them."""
        faces = tuple(
            (low, high, max(1, round((high - low) / width)))
            for (low, high), width in zip(self.domain.values(), (dx, dy), strict=True)
        )
        given = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        changes = {
            key: new for key, old in given.items() if (new := on_cells(old, faces)) is not old
        }
        sides = {
            side: kind.on_cells(faces) if isinstance(kind, Forced) else kind
            for side, kind in self.boundaries.items()
        }
        if sides != self.boundaries:
            changes["boundaries"] = sides
        return replace(self, **changes) if changes else self

    def _place(self) -> tuple[Place, list[str]]:
        """Return the place that `crs` gives. A copy of a case keeps the one that its files gave."""
        known, spherical = self._notes.place, geometry_of(self.domain) is SPHERE
        if not known or self.crs != known.crs:
            return stated_place(self.crs, None, spherical)
        return known if known.spherical == spherical else Place(spherical), []

    def _read_bed(self, files: DataFiles) -> Domain:
        """Puts the field in place of the mapping that names its file, and returns the domain."""
        sources = depth_sources(self.depth)
        take_place(files, sources)
        domain = checked_domain(self.domain or depth_extent(files, sources))
        min_depth = sources[0].get("min_depth")
        if min_depth is not None and finite(min_depth, "depth.min_depth") <= 0:
            raise InputError(f"depth.min_depth: must be positive, not {min_depth:g}")
        object.__setattr__(self, "depth", read_depth(files, sources, domain, min_depth))
        # The digests of stored runs count a plane's bed twice, however often it is opened.
        files.paths = list(dict.fromkeys(files.paths)) * (1 if is_spherical(domain) else 2)
        return domain

    def _checked_numbers(self) -> dict[str, Any]:
        """As plain floats: a float32 from a data file would cost every result its precision."""
        keys = ["end_time", "gravity", "drag", "viscosity"]
        keys += [
            key for key in ("depth", "coriolis", *FRICTION_LAWS) if not callable(getattr(self, key))
        ]
        keys += [key for key in ("output_every", "gauge_every") if getattr(self, key) is not None]
        numbers: dict[str, Any] = {key: finite(getattr(self, key), key) for key in keys}
        losses = ("drag", "viscosity", *FRICTION_LAWS)
        for key, value in numbers.items():
            if key in losses and value < 0:
                raise InputError(f"{key}: must be zero or positive, not {value:g}")
            is_ground = key == "depth" and self.equations == "nonlinear"  # at any height
            if key not in (*losses, "coriolis") and value <= 0 and not is_ground:
                raise InputError(f"{key}: must be positive, not {value:g}")
        if self.manning and self.quadratic_drag:
            raise InputError("manning: is a law of friction, and so is quadratic_drag. Keep one")
        if self.output_every and self.end_time / self.output_every > _MAX_FRAMES:
            raise InputError(f"output_every: gives over {_MAX_FRAMES:,} frames. Make it longer")
        if self.wind_stress is not None and not callable(self.wind_stress):
            numbers["wind_stress"] = pair(self.wind_stress, "wind_stress")
        if self.air_pressure is not None and not callable(self.air_pressure):
            finite(self.air_pressure, "air_pressure")
            numbers["air_pressure"] = None  # only its gradient acts
        if self.maxima not in (True, False):
            raise InputError(f"maxima: must be True or False, not {shown(self.maxima)}")
        return numbers | {"maxima": bool(self.maxima)}

    def _check_series(self) -> None:
        for side, given in self.boundaries.items():
            for name, function in given.given.items() if isinstance(given, Forced) else ():
                if isinstance(function, Series):
                    function.check_covers(self.end_time, f"boundaries.{side}.{name}")

    def _check_functions(self) -> None:
        for key in ("initial", "exact", "source"):
            if getattr(self, key) is not None and not callable(getattr(self, key)):
                raise InputError(f"{key}: must be a function that returns three values")
        if self.exact is None and self.initial is None:
            raise InputError("initial: missing. Give `initial`, or `exact` to start from")
        if self.exact is None and "exact" in self.boundaries.values():
            raise InputError(
                "boundaries: an exact boundary needs `exact`. Give it, or use wall or open"
            )


def notes_on(case: Case) -> Notes:
    """A function, since every plain attribute of a `Case` is public."""
    return case._notes


def with_notes(case: Case, **changes: Any) -> Case:
    return replace(case, _notes=case._notes._replace(**changes))


def _after_reading(before: Notes, files: DataFiles) -> Notes:
    digest = hashlib.sha256(before.digest.encode() + files.hash.digest()).hexdigest()
    return before._replace(
        digest=digest if files.paths else before.digest,
        place=files.place,
        warnings=tuple(dict.fromkeys([*before.warnings, *files.warnings])),
    )
