"""A problem as its author states it, in SI units."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

from ttswe.errors import InputError
from ttswe.reading.values import choose

FIELDS = {"linear": ("eta", "u", "v"), "nonlinear": ("h", "hu", "hv")}
BOUNDARY_KINDS = ("periodic", "wall", "open", "exact")
SIDES = {"x": ("west", "east"), "y": ("south", "north")}
WATER_DENSITY = 1025.0  # kg/m³
_MAX_FRAMES = 100_000


class Scales(NamedTuple):
    """The paper's reference velocity and height. Its reference length is the domain's width."""

    velocity: float
    height: float


class PaperSettings(NamedTuple):
    """Constants that the paper sets by hand, in its nondimensional variables."""

    step_ratios: tuple[float, float]  # Δt / Δx^(order/3), at third and at fifth order
    tolerance_factors: tuple[float, float, float] | None = None  # C_ε: upwind3, upwind5, weno5


@dataclass(frozen=True, kw_only=True, eq=False)
class Case:
    """A shallow water problem on a rectangle, in SI units.

    Functions get NumPy arrays `x` and `y` that broadcast against each other, and a number `t`.
    They may return numbers in place of arrays. On a GPU, those that take `t` get CuPy arrays.

    Attributes:
        equations: "linear" or "nonlinear".
        domain: {"x": (west, east), "y": (south, north)}.
        boundaries: periodic, wall, open or exact, by axis (x, y) or side (west, east, ...).
        end_time: Seconds.
        depth: Rest depth, positive: a number or `depth(x, y)`.
        coriolis: The Coriolis parameter: a number or `coriolis(x, y)`.
        initial: `initial(x, y)` returns (eta, u, v). The default is `exact` at t = 0.
        exact: `exact(x, y, t)` returns (eta, u, v). Gives errors and exact boundaries.
        source: `source(x, y, t)` returns the rates added to (eta, u, v), or to (h, hu, hv).
        wind_stress: A pair in N/m², or `wind_stress(x, y)` or `(x, y, t)` that returns one.
        drag: Linear bottom drag, in 1/s.
        viscosity: m²/s.
        output_every: Seconds between stored frames. The default stores the first and the last.
    """

    name: str = "case"
    equations: str
    domain: Mapping[str, Sequence[float]]
    boundaries: Mapping[str, str]
    end_time: float
    depth: float | Callable[..., Any]
    gravity: float = 9.81
    coriolis: float | Callable[..., Any] = 0.0
    initial: Callable[..., Any] | None = None
    exact: Callable[..., Any] | None = None
    source: Callable[..., Any] | None = None
    wind_stress: Sequence[float] | Callable[..., Any] | None = None
    drag: float = 0.0
    viscosity: float = 0.0
    output_every: float | None = None
    _scales: Scales | None = field(default=None, repr=False)  # None: derived from the data
    _paper: PaperSettings | None = field(default=None, repr=False)
    _digest: str = field(default="", repr=False)  # of the files that the case was read from

    def __post_init__(self) -> None:
        canonical = {
            "name": str(self.name),
            "equations": choose(self.equations, tuple(FIELDS), "equations"),
            "domain": _checked_domain(self.domain),
            "boundaries": _boundaries_by_side(self.boundaries),
            **self._checked_numbers(),
        }
        for key, value in canonical.items():
            object.__setattr__(self, key, value)
        self._check_functions()

    def _checked_numbers(self) -> dict[str, Any]:
        """As plain floats: a float32 from a data file would cost every result its precision."""
        keys = ["end_time", "gravity", "drag", "viscosity"]
        keys += [key for key in ("depth", "coriolis") if not callable(getattr(self, key))]
        keys += ["output_every"] * (self.output_every is not None)
        numbers: dict[str, Any] = {key: _finite(getattr(self, key), key) for key in keys}
        for key, value in numbers.items():
            if key in ("drag", "viscosity") and value < 0:
                raise InputError(f"{key}: must be zero or positive, not {value:g}")
            if key not in ("drag", "viscosity", "coriolis") and value <= 0:
                raise InputError(f"{key}: must be positive, not {value:g}")
        if self.output_every and self.end_time / self.output_every > _MAX_FRAMES:
            raise InputError(f"output_every: gives over {_MAX_FRAMES:,} frames. Make it longer")
        if self.wind_stress is not None and not callable(self.wind_stress):
            numbers["wind_stress"] = _pair(self.wind_stress, "wind_stress")
        return numbers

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


def _finite(value: Any, key: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{key}: must be a finite number, not {value!r}")
    return float(value)


def _pair(values: Any, key: str) -> tuple[float, float]:
    try:
        first, second = values
    except (TypeError, ValueError):
        raise InputError(f"{key}: must be two numbers, not {values!r}") from None
    return _finite(first, key), _finite(second, key)


def _checked_domain(domain: Any) -> dict[str, tuple[float, float]]:
    if not isinstance(domain, Mapping) or set(domain) != set(SIDES):
        raise InputError("domain: must be {x: [west, east], y: [south, north]}, in metres")
    checked = {axis: _pair(domain[axis], f"domain.{axis}") for axis in SIDES}
    for axis, (low, high) in checked.items():
        if low >= high:
            raise InputError(f"domain.{axis}: the lower end comes first, not [{low:g}, {high:g}]")
    return checked


def _boundaries_by_side(given: Any) -> dict[str, str]:
    if not isinstance(given, Mapping):
        raise InputError("boundaries: must be a mapping such as {x: periodic, y: wall}")
    names = (*SIDES, *SIDES["x"], *SIDES["y"])
    kinds: dict[str, str] = {}
    for key, kind in given.items():
        name = choose(key, names, "boundaries")
        for side in SIDES.get(name, (name,)):
            if side in kinds:
                raise InputError(f"boundaries: {side} is set twice. Set an axis or its two sides")
            kinds[side] = choose(kind, BOUNDARY_KINDS, f"boundaries.{name}")
    for axis, sides in SIDES.items():
        for side in sides:
            if side not in kinds:
                raise InputError(
                    f"boundaries: {side} is missing. "
                    f"Set {axis} or {side} to one of {', '.join(BOUNDARY_KINDS)}"
                )
        if sum(kinds[side] == "periodic" for side in sides) == 1:
            raise InputError(f"boundaries: {' and '.join(sides)} must both be periodic, or neither")
    return kinds
