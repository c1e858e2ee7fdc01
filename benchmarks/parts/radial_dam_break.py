"""References for the radial dam break: in the radius until the bore meets a wall, and PyClaw's."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
from harness.measuring import judged, show, sized
from harness.runs import FULL, TT, frame
from problems.named import case_named
from rivals import pyclaw_solver

import ttswe

CASE = replace(case_named("radial-dam-break"), end_time=1.4)
_WALL = CASE.domain["x"][1]
_SAMPLES = 8  # along each side of a cell
_LEAST_ORDER = 0.8  # a bore allows first order at best
_MASS_BOUND = 1e-12


def _rates(q, faces):
    """Of h and hu in rings, by limited slopes and the fluxes of Harten, Lax and van Leer."""
    padded = np.concatenate([q[:, 1::-1] * [[1], [-1]], q, q[:, :-3:-1]], axis=1)
    before, after = np.diff(padded)[:, :-1], np.diff(padded)[:, 1:]
    steepest = 2 * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
    slopes = np.clip((before + after) / 2, -steepest, steepest)
    sides = np.array(
        [(padded[:, 1:-1] + slopes / 2)[:, :-1], (padded[:, 1:-1] - slopes / 2)[:, 1:]]
    )
    h, hu = sides.swapaxes(0, 1)
    u, c = hu / h, np.sqrt(CASE.gravity * h)
    inner, outer = np.stack([hu, hu * u + CASE.gravity * h**2 / 2], axis=1)
    slow, fast = np.minimum((u - c).min(axis=0), 0), np.maximum((u + c).max(axis=0), 0)
    flux = (fast * inner - slow * outer + slow * fast * (sides[1] - sides[0])) / (fast - slow)
    rates = -np.diff(faces * flux)
    rates[1] += CASE.gravity * q[0] ** 2 / 2 * faces[1]  # the pressure on a sector's sides
    return rates / (np.diff(faces**2) / 2)


@cache
def _profile(rings: int) -> tuple[np.ndarray, np.ndarray]:
    """Radii, and h there at the end time."""
    faces = np.linspace(0, _WALL, rings + 1)
    radii, time = (faces[1:] + faces[:-1]) / 2, 0.0
    q = np.array([CASE.depth + CASE.initial(radii, 0 * radii)[0], 0 * radii])
    while time < CASE.end_time:
        speed = np.max(np.abs(q[1] / q[0]) + np.sqrt(CASE.gravity * q[0]))
        dt = min(0.45 * faces[1] / speed, CASE.end_time - time)
        euler = q + dt * _rates(q, faces)
        q, time = (q + euler + dt * _rates(euler, faces)) / 2, time + dt
    assert abs(q[0, -1] - CASE.depth) < 1e-9, "the bore has met the walls"
    return radii, q[0]


def _rings() -> int:
    return sized(5000, 500)


@cache
def _averages(grid: int, rings: int) -> np.ndarray:
    points = (np.arange(grid * _SAMPLES) + 0.5) * 2 * _WALL / (grid * _SAMPLES) - _WALL
    lattices = product(points.reshape(grid, _SAMPLES).T, repeat=2)
    samples = (np.interp(np.hypot(x, y[:, None]), *_profile(rings)) for x, y in lattices)
    return sum(samples) / _SAMPLES**2


def error(h: np.ndarray) -> float:
    """L1, of cell averages."""
    return float(np.abs(h - _averages(len(h), _rings())).mean())


def reference_note(grid: int) -> str:
    doubt = error(_averages(grid, _rings() // 2))
    return (
        f"The run ends at t = {CASE.end_time}, before the bore meets the walls. The reference is a "
        f"radial solution on {_rings():,} rings, which half as many change by {doubt:.1e} m."
    )


def dam_break_order() -> None:
    """Over the example's whole end time, so that the bore reflects from the walls."""
    case, rows = case_named("radial-dam-break"), []
    grids, fine = sized((40, 80, 160), (20, 40)), sized(320, 80)
    initial = frame(ttswe.solve(case, grid=fine, backend=FULL, max_steps=1), 0)
    reference, _ = pyclaw_solver.solve(pyclaw_solver.SHARPCLAW_SSP33, case, initial)
    for backend in (FULL, TT):
        previous = None
        for grid in grids:
            result = ttswe.solve(case, scheme="weno5", grid=grid, backend=backend)
            averaged = reference.reshape(grid, fine // grid, grid, -1).mean(axis=(1, 3))
            gap = np.abs(frame(result, -1)[0] - averaged).mean()
            order = judged(np.log2(previous / gap), ".2f", least=_LEAST_ORDER) if previous else ""
            drift = judged(result.mass_drift, ".0e", most=_MASS_BOUND)
            rows.append([backend, f"{grid}²", f"{gap:.2e}", order, drift, result.max_rank])
            previous = gap
    headers = ["backend", "grid", "L1 difference in h, m", "order", "mass drift", "rank"]
    show(f"The radial dam break with WENO5, against SharpClaw at {fine}²", headers, rows)
