"""What expressions call the coordinates, and how they measure angles and distances."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ttswe.errors import InputError
from ttswe.problem.language.expressions import CONSTANTS, T, Term, X, Y, apply


class Geometry(NamedTuple):
    axes: tuple[str, str]
    constants: Mapping[str, float]
    distance: Callable[[Term, Term], Term]  # in metres, from a place in the same coordinates
    advice: str  # for one who names the other geometry's coordinates

    @property
    def names(self) -> dict[str, Term]:
        return {self.axes[0]: X, self.axes[1]: Y, "t": T, **CONSTANTS, **self.constants}

    def spelled(self, variables: str | list[str]) -> str:
        names = dict(zip("xy", self.axes, strict=True))
        return " and ".join(names.get(variable, variable) for variable in variables)


def _radians(angle: Term) -> Term:
    return apply(np.multiply, angle, math.pi / 180)


def _of_degrees(function: np.ufunc) -> Callable[[Term], Term]:
    return lambda angle: apply(function, _radians(angle))


# Built from plain operations, so that they are bounded and differentiated like any formula.
DEGREE_FUNCTIONS: dict[str, Callable[[Term], Term]] = {
    "sind": _of_degrees(np.sin),
    "cosd": _of_degrees(np.cos),
    "tand": _of_degrees(np.tan),
    "radians": _radians,
    "degrees": lambda angle: apply(np.multiply, angle, 180 / math.pi),
}

PLANE = Geometry(
    ("x", "y"),
    {},
    lambda x, y: apply(np.hypot, apply(np.subtract, X, x), apply(np.subtract, Y, y)),
    "This case is on a plane: write x and y, in metres. "
    "For lon and lat, give `domain: {lon: [west, east], lat: [south, north]}`",
)


def sphere(radius: float) -> Geometry:
    def distance(lon: Term, lat: Term) -> Term:
        """The haversine and its complement, as sums of squares that keep their digits."""
        if isinstance(lat, float) and abs(lat) > 90:
            raise InputError(
                f"distance: the latitude {lat:g} is beyond a pole. Give the longitude and then "
                "the latitude, in degrees"
            )
        east, north, middle = (
            apply(np.multiply, angle, math.pi / 360)
            for angle in (
                apply(np.subtract, X, lon),
                apply(np.subtract, Y, lat),
                apply(np.add, Y, lat),
            )
        )
        sine, cosine = (
            apply(
                np.hypot,
                apply(np.multiply, apply(first, north), apply(np.cos, east)),
                apply(np.multiply, apply(second, middle), apply(np.sin, east)),
            )
            for first, second in ((np.sin, np.cos), (np.cos, np.sin))
        )
        return apply(np.multiply, apply(np.arctan2, sine, cosine), 2 * radius)

    return Geometry(
        ("lon", "lat"),
        {"earth_radius": radius},
        distance,
        "This case is on the sphere: write lon and lat, in degrees, "
        "or distance(lon0, lat0) for the metres from a place",
    )
