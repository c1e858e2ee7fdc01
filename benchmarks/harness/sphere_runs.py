"""The sphere's cases by name, their runs on one thread, and the measures of a field."""

import math
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import ttswe
from harness.measuring import options, sized
from harness.runs import FULL, frame
from ttswe.api import solve_watched
from ttswe.problem.builtin.globe import DAY
from ttswe.problem.loading.cases import load_case

CASES = {
    "williamson-2-zonal": ("williamson-2", {"alpha": 0.0}),
    "williamson-2": ("williamson-2", {"alpha": math.pi / 4}),
    "williamson-2-polar": ("williamson-2", {"alpha": math.pi / 2}),
    "lauter": ("lauter", {}),
    "williamson-5": ("williamson-5", {}),
    "williamson-6": ("williamson-6", {}),
    "williamson-6-week": ("williamson-6", {"end_time": 7 * DAY}),
    "galewsky": ("galewsky", {}),
    "galewsky-steady": ("galewsky", {"bump": 0.0}),
}


class Run(NamedTuple):
    seconds: float  # of stepping
    steps: int
    days: float  # simulated
    rank: int | None
    errors: dict | None
    mass_drift: float
    h: np.ndarray  # at the end, on (lat, lon)
    last: np.ndarray  # (η, u, v)


class OutOfPatience(Exception):
    pass


@cache
def sphere_case(name: str) -> ttswe.Case:
    case = load_case(*CASES[name])
    return replace(case, end_time=sized(case.end_time, DAY / 8))


@cache
def run(name, grid, backend, /, scheme="upwind5", max_steps=None, patience=math.inf) -> Run:
    """It gives up after `patience` seconds of stepping."""

    def watch(so_far) -> None:
        if so_far.tally.seconds > patience and not so_far.finished:
            raise OutOfPatience

    settings = {"grid": grid, "backend": backend, "scheme": scheme, "max_steps": max_steps}
    result = solve_watched(sphere_case(name), settings, None, 0, [watch])
    h, *momenta = frame(result, -1)
    with result.to_xarray() as solution:
        eta = h - solution.depth.values
    return Run(
        seconds=result.seconds,
        steps=result.steps,
        days=result.time / DAY,
        rank=result.max_rank,
        errors=result.errors,
        mass_drift=result.mass_drift,
        h=h,
        last=np.array([eta, *momenta / h]),
    )


@cache
def exact_elevation(name: str, grid: int) -> np.ndarray:
    """Its cell means at the end time."""
    case = sphere_case(name)
    ended = replace(case, exact=lambda lon, lat, t: case.exact(lon, lat, case.end_time))
    with ttswe.solve(ended, grid=grid, backend=FULL, max_steps=1).to_xarray() as solution:
        return (solution.h_exact - solution.depth).values


def cases(*usual: str) -> list[str]:
    return options.cases or list(usual)


def schemes(*usual: str) -> list[str]:
    return options.schemes or list(usual)


def grids(usual: tuple[int, ...], tiny: tuple[int, ...]) -> list[int]:
    return sorted(options.grids or sized(usual, tiny))


def shape(grid: int) -> str:
    return f"{grid}×{grid // 2}"


def latitudes(rows: int) -> np.ndarray:
    """Of the cells' centres, in radians, as a column."""
    return ((np.arange(rows)[:, None] + 0.5) / rows - 0.5) * np.pi


def area_shares(field: np.ndarray) -> np.ndarray:
    """Each cell's share of the sphere, for a field on (lat, lon)."""
    areas = np.broadcast_to(np.cos(latitudes(len(field))), field.shape)
    return areas / areas.sum()


def rms(field: np.ndarray) -> float:
    """By area."""
    return math.sqrt(np.sum(field**2 * area_shares(field)))


def coarsened(field: np.ndarray, block: int) -> np.ndarray:
    """Means by area over squares of `block` cells a side."""
    by_block = len(field) // block, block, -1, block
    weights = area_shares(field).reshape(by_block)
    return np.average(field.reshape(by_block), axis=(1, 3), weights=weights)


def height_error(name: str, eta: np.ndarray, truth: np.ndarray) -> float:
    """Williamson's normalised l2, of the surface's height above the lowest bed."""
    depth = sphere_case(name).depth
    level = depth(0.0, 0.0) if callable(depth) else depth  # each bed is at its lowest there
    return rms(eta - truth) / rms(level + truth)


def save(figure, name: str) -> Path:
    path = Path("results") / name
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=110)
    return path
