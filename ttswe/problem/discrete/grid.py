"""The uniform grid."""

import math
from dataclasses import replace

from ttswe.errors import InputError
from ttswe.numerics.axis import POLE, SIDES, Axis
from ttswe.numerics.stencils import GHOSTS
from ttswe.problem.case import Case
from ttswe.problem.domain import EARTH_RADIUS, is_spherical
from ttswe.reading.grids import MAX_CELLS, MIN_CELLS, cell_counts


def grid_shape(case: Case, grid: str) -> tuple[int, int]:
    """(nx, ny). A single count goes along x, with as many along y as keep the cells square.

    On the sphere they are square in degrees.
    """
    nx, *given = cell_counts(grid)
    width, height = (high - low for low, high in case.domain.values())
    ny = given[0] if given else max(MIN_CELLS, round(nx * height / width))
    if ny > MAX_CELLS:
        raise InputError(
            f"grid: {grid} gives {ny} square cells along y, above the limit of {MAX_CELLS:,}. "
            f"Give both counts, such as {nx}x{nx}"
        )
    if is_spherical(case.domain):
        _check_on_sphere(nx, ny, POLE in case.boundaries.values())
    for name, axis in zip(SIDES, grid_axes(case, (nx, ny)), strict=True):
        if axis.cells < GHOSTS and not axis.is_closed:
            raise InputError(
                f"grid: {nx}x{ny} is too narrow along {name} for waves to enter or leave that way. "
                f"Use {GHOSTS} cells or more, or make the boundaries of {name} wall or periodic"
            )
    return nx, ny


def _check_on_sphere(nx: int, ny: int, has_pole: bool) -> None:
    if has_pole and nx % 2:
        raise InputError(
            f"grid: {nx} cells round a pole is an odd number, but each needs one opposite it. "
            f"Use an even number, such as {nx + 1}"
        )
    if min(nx, ny) < GHOSTS:
        raise InputError(
            f"grid: {nx}x{ny} is too narrow for the sphere. Use {GHOSTS} cells or more each way"
        )


def grid_axes(case: Case, shape: tuple[int, int]) -> tuple[Axis, Axis]:
    x, y = (
        Axis(start, stop, cells, case._kinds[low], case._kinds[high])
        for (start, stop), (low, high), cells in zip(
            case.domain.values(), SIDES.values(), shape, strict=True
        )
    )
    if is_spherical(case.domain):
        metres = math.radians(EARTH_RADIUS)
        return replace(x, metres=metres), replace(y, metres=metres, by_area=True)
    return x, y
