"""Fields other than the depth, as terms in x and y: numbers, vectors and the water's level."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ttswe.errors import InputError
from ttswe.numerics.thin_water import FILM
from ttswe.problem.datafiles.files import DataFiles, Source
from ttswe.problem.datafiles.patches import Patch, whole_patch
from ttswe.problem.domain import Domain
from ttswe.problem.language.expressions import Program, Term, X, Y, apply, where
from ttswe.reading.surface import Surface
from ttswe.reading.units import size_in
from ttswe.reading.values import choose

_NOTICEABLE_TURN = 0.01  # radians, which puts 1% of a vector into its other component


@dataclass(frozen=True)
class Fields:
    """`fills` is whether a missing value takes the nearest valid one unless its source says."""

    files: DataFiles
    domain: Domain
    fills: bool

    def number(self, source: Source, key: str, unit: str | None) -> Term:
        with self._patch(source, key, unit) as (surface, patch):
            if unit is None:
                self._doubt_a_component(surface, patch, key, source.get("units") or surface.unit)
            values = self._without_gaps(surface, patch, source, None)
            return self._term(surface, patch, values)

    def component(
        self, source: Source, key: str, unit: str, axis: int, depth: Term
    ) -> tuple[Term, Term]:
        """Return a vector's component along an axis of its file, as parts along x and y."""
        with self._patch(source, key, unit) as (surface, patch):
            values = self._without_gaps(surface, patch, source, depth)
            if (direction := self._direction(surface, patch, axis)) is None:
                term = self._term(surface, patch, values)
                return (0.0, term) if axis else (term, 0.0)
            x, y = (self._term(surface, patch, values * part) for part in direction)
            return x, y

    def level(self, source: Source, key: str, depth: Term, can_dry: bool) -> Term:
        """Return the water's level, which is the bed's where it is missing on land."""
        with self._patch(source, key, "m") as (surface, patch):
            values = self._without_gaps(surface, patch, source, depth)
            is_dry = np.isnan(patch.values)
            if not can_dry or self._missing(surface, source) == "nearest":
                return self._term(surface, patch, values)
            has_water = ~is_dry * 1.0
            if thickness := surface.thickness():  # a film stays in its own cell, and floods none
                is_dry |= whole_patch(thickness, self.files.place, self.domain).values <= FILM
            if not is_dry.any() or is_dry.all():
                return self._term(surface, patch, values)
            level = _filled(np.where(is_dry, np.nan, values))
            wet = self._term(surface, patch, ~is_dry * 1.0, has_water)
            bed = apply(np.negative, depth)
            return apply(where, wet, self._term(surface, patch, level, values), bed)

    @contextmanager
    def _patch(self, source: Source, key: str, unit: str | None) -> Iterator[tuple[Surface, Patch]]:
        with self.files.surface(source, key, ["missing"]) as surface:
            patch = whole_patch(surface, self.files.place, self.domain)
            yield surface, self.files.in_si(patch, surface, source, key, unit)

    def _term(
        self, surface: Surface, patch: Patch, values: np.ndarray, means: np.ndarray | None = None
    ) -> Term:
        """Return a term that interpolates `values`.

        On the grid of an exported run it gives each cell its own value, from `means` if given.
        """
        if not surface.is_exported or patch.beyond is not None:
            return apply(self.files.kept(patch, values), X, Y)
        return apply(self.files.kept(patch, values, values if means is None else means), X, Y)

    def _missing(self, surface: Surface, source: Source) -> str | None:
        """Return what a missing value means: the nearest valid one, dry ground, or nothing."""
        if source.get("missing") is not None:
            return choose(source["missing"], ("nearest", "dry"), "missing")
        return "nearest" if self.fills else "dry" if surface.is_exported else None

    def _without_gaps(
        self, surface: Surface, patch: Patch, source: Source, depth: Term | None
    ) -> np.ndarray:
        """Return the values with their gaps filled. With a `depth`, land may always have gaps."""
        missing, meaning = np.isnan(patch.values), self._missing(surface, source)
        if missing.all():
            raise InputError(f"{surface.name} has no values in the domain. Check `domain`")
        if not missing.any():
            return patch.values
        fix = "Set `missing: nearest` beside `file`, and each takes the nearest valid value"
        if depth is not None:
            with np.errstate(all="ignore"):
                missing &= Program([depth])(patch.x[:, None], patch.y[None], 0.0)[0] > 0
            fix = f"The bed there is below the datum. {fix}; or `missing: dry`, if they are dry"
        if missing.any() and (meaning is None or (meaning == "dry" and depth is None)):
            raise InputError(
                f"{surface.name} is missing at {self.files.marked_points(patch, missing)}. {fix}"
            )
        return _filled(patch.values)

    def _direction(self, surface: Surface, patch: Patch, axis: int) -> np.ndarray | None:
        """Return a file's axis as unit vectors at the patch's points, unless it is the case's."""
        place, crs = self.files.place, surface.coordinates.crs
        if surface.is_by_compass and place.is_known:
            if place.follows_meridians:
                return None
            crs = None
        elif patch.beyond is None:
            return None
        return place.direction(crs, axis, *np.meshgrid(patch.x, patch.y, indexing="ij"))

    def _doubt_a_component(self, surface: Surface, patch: Patch, key: str, unit: str) -> None:
        """Warn of a parameter that looks like part of a vector along other axes than the case's."""
        if not (unit and any(size_in(si_unit, unit) for si_unit in ("m/s", "N/m2"))):
            return
        x, y = (np.linspace(*ends, 3) for ends in self.domain.values())
        direction = self._direction(surface, patch._replace(x=x, y=y), 0)
        turn = 0.0 if direction is None else np.abs(np.arctan2(direction[1], direction[0])).max()
        if turn > _NOTICEABLE_TURN:
            self.files.warn(
                key,
                f"its axes are up to {np.degrees(turn):.2g}° from the case's, and a parameter is "
                "not turned. If it is part of a vector, name it under `initial` or `wind_stress`",
            )


def _filled(values: np.ndarray) -> np.ndarray:
    from scipy.ndimage import distance_transform_edt  # slow to import, and seldom needed

    nearest = distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    return values[tuple(nearest)]
