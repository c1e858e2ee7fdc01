"""Which tiles of a full grid are computed in a step, and by which schemes: see `numerics.marks`."""

from functools import cached_property

import numpy as np

from ttswe.arrays import ALL, EPSILON, Array, to_host
from ttswe.backends.plan import (
    AWAKE,
    NO_NUMBERS,
    Call,
    Phase,
    Sweep,
    copying,
    folding,
    tile_counts,
    turned,
)
from ttswe.numerics import shore
from ttswe.numerics.axis import INTERIOR, WALLS, grid_edges
from ttswe.numerics.finite_volume import ZONES
from ttswe.numerics.marks import MARKS, MASKS, marks_pass, masks_pass
from ttswe.numerics.passes import TILE, copy_pass, fold_pass, oriented
from ttswe.numerics.runge_kutta import METHODS, SSP_RK3, Method
from ttswe.numerics.stencils import GHOSTS
from ttswe.numerics.terms import acts_at_rest
from ttswe.problem.discrete.data import Dense
from ttswe.steppers.inputs import KernelInputs


def _reach(method: Method) -> tuple[int, int]:
    """Return how many tiles away a cell can have any effect in one step."""
    cells = GHOSTS * len(method.rows)
    return tile_counts((cells, cells))


_PADDING = [1 + max(each) for each in zip(*map(_reach, METHODS.values()), strict=True)]


class Tiles:
    """The masks follow from the state at the start of a step, so a resumed run has the same."""

    def __init__(self, inputs: KernelInputs, may_skip: bool) -> None:
        problem, xp = inputs.problem, inputs.engine.xp
        self._inputs, self._problem, self._xp = inputs, problem, xp
        self._counts, model = tile_counts(problem.shape), problem.model
        self._forces_water = "wind_stress" in inputs.forcings or "air_pressure" in inputs.forcings
        self._forces_water |= acts_at_rest(model, problem.constants, 1.0)
        all_awake = self._forced.all() or (self._forces_water and not model.land)
        self.skips = may_skip and (model.dries or model.bed == "mixed" or not all_awake)
        self._masks = xp.ones((len(MASKS) + 1, *self._counts))
        self._named = dict(zip(MASKS, self._masks, strict=False))
        self._least = np.zeros(1)
        self._open = None
        if model.dries:  # it is padded by one cell
            self._open = xp.zeros((1, *(cells + 2 for cells in problem.shape)))

    @property
    def cells_done(self) -> Array:
        """(1, tile, tile): how many cells of each were computed in the last step."""
        return self._masks[-1:]

    def zones(self, awake: str = AWAKE) -> dict[str, Array]:
        """Return the zones for a sweep that is needed only in the tiles of this mask."""
        zones = {name: self._named[name] for name in ZONES} | {AWAKE: self._named[awake]}
        return zones if self.skips else {}

    def arrays(self, margin: int = 1) -> dict[str, Array]:
        """Return the share that the shore's scheme leaves to the others, if there is a shore."""
        inner = ALL if margin else slice(1, -1)
        return {} if self._open is None else {"open": self._open[:, inner, inner]}

    def forget(self) -> None:
        """Take it that any cell may have changed."""
        self._masks[...] = 1.0

    def set_greatest_flow(self, flow: float) -> None:
        self._least[0] = EPSILON * flow

    def phases(self, seen: Array, numbers: np.ndarray, method: Method) -> list[Phase]:
        """Return the phases that renew the masks, for a state that has its ghosts."""
        problem, phases = self._problem, list[Phase]()
        arrays = {"state": seen, **self._inputs.whole_arrays}
        zones = self.zones("stirred")
        if self._open is not None:
            steps, out = [(step, numbers) for step in shore.CALM_PASSES], self.arrays(0)["open"]
            phases += [Sweep(steps, arrays, out, problem.shape, zones=zones), *self._open_ghosts()]
        if not self.skips:
            return phases
        by_strip, marks, forced, cells = self._buffers
        step, reach = marks_pass(problem.model, self._forces_water), _reach(method)
        phases.append(
            Sweep([(step, numbers)], arrays | self.arrays(), by_strip, problem.shape, zones=zones)
        )
        own = turned(self._around(marks, (-1, -1)))
        phases.append([folding(fold_pass(*step.folds), own, turned(by_strip), TILE[1])])
        read = {"marks": self._around(marks, reach), "forced": self._around(forced, reach)}
        read |= {"masks": self._masks, "cells": cells}
        return [*phases, [Call(masks_pass(reach), self._masks, read, self._least)]]

    def keeping(self, state: Array, stages: list[Array]) -> list[Phase]:
        """Return the phases that copy the tiles which have just come to rest into every stage."""
        steps, zones = [(copy_pass(3), NO_NUMBERS)], self.zones("dozing")
        sweeps = [
            Sweep(steps, {"source": state}, out, state.shape[1:], zones=zones) for out in stages
        ]
        return [*sweeps] if self.skips else []

    @cached_property
    def _buffers(self) -> tuple[Array, ...]:
        """The marks by row of tiles and by tile, the forced tiles, and the tiles' sizes."""
        xp, shape = self._xp, self._problem.shape
        forced = np.pad(self._forced * 1.0, [(each, each) for each in _PADDING])
        sizes = [
            np.bincount(np.arange(n) // size) * 1.0 for n, size in zip(shape, TILE, strict=True)
        ]
        by_strip, marks = (
            xp.zeros((MARKS, self._counts[0], shape[1])),
            xp.zeros((MARKS, *forced.shape)),
        )
        return by_strip, marks, xp.asarray(forced[None]), xp.asarray(np.outer(*sizes)[None])

    def _around(self, padded: Array, reach: tuple[int, int]) -> Array:
        """Return the tiles with a margin of one more than `reach`."""
        x, y = (
            slice(pad - far - 1, pad + count + far + 1)
            for pad, far, count in zip(_PADDING, reach, self._counts, strict=True)
        )
        return padded[:, x, y]

    def _open_ghosts(self) -> list[Phase]:
        phases: list[Phase] = []
        for index, axis in enumerate(self._problem.axes):
            lines, ghosts = turned(self._open, index), np.array([0, axis.cells + 1])
            cells = axis.nearest_inside(ghosts + GHOSTS - 1) - GHOSTS + 1
            along = ALL if index else slice(1, -1)
            pairs = zip(ghosts.tolist(), cells.tolist(), strict=True)
            phases.append([copying(*(lines[:, k : k + 1, along] for k in pair)) for pair in pairs])
        return phases

    @cached_property
    def _forced(self) -> np.ndarray:
        """A mask of the tiles that something may stir however still they are, wet or dry."""
        problem, inputs, forced = self._problem, self._inputs, np.zeros(self._counts, bool)
        forced |= acts_at_rest(problem.model, problem.constants, 0.0)
        if isinstance(source := inputs.forcings.get("source"), Dense):  # it has fixed shapes
            for shape in source.values:
                size = np.abs(to_host(shape[INTERIOR, INTERIOR]))
                tiles = np.argwhere(size > EPSILON * size.max()) // TILE
                forced[*tiles.T] = True
        elif source:
            forced[:] = True
        # News comes in over these sides, be it from the far end of a periodic axis.
        for edge in grid_edges(problem.axes):
            is_neighbour = edge.kind == "periodic" and self._counts[edge.axis] <= 2
            if edge.kind not in ("open", *WALLS) and not is_neighbour:
                forced[oriented(edge.axis, 0 if edge.inward > 0 else -1, ALL)] = True
        if inputs.polar_filter:  # which joins all the cells of a row
            forced[:, np.flatnonzero(inputs.polar_filter.rows(SSP_RK3)) // TILE[1]] = True
        return forced
