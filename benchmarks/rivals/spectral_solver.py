"""The nonlinear equations on the sphere, by the spectral model Dinosaur.

The equations, transforms and integrators are its own. It runs in double precision on one thread.
Dinosaur is optional: `pip install -e '.[bench]'`.
"""

import hashlib
import math
import os
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np
from harness.measuring import Skipped
from scipy.fft import next_fast_len

from ttswe.files import atomic_path
from ttswe.problem.domain import EARTH_RADIUS, EARTH_ROTATION, earths_coriolis

EXPLICIT, SEMI_IMPLICIT = "RK4", "SIL3"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ttswe" / "spectral"
_TURNS = {EXPLICIT: 3.0, SEMI_IMPLICIT: 1.4}  # radians a step. The limits are 3.34 and 1.73
_FLOW_ROOM = 2.0  # the mountain of williamson-5 doubles the first flow
_FILTER_TIME = 3600.0  # seconds, for the shortest wave
_GAUSS_POINTS = 4
# Dinosaur's FFT has float32 weights, so with it no error falls below 2e-8. Only an exact solution
# of a few harmonics gets that far, and a matrix is as quick for those.
_FFT_FROM = 10


class Setup(NamedTuple):
    truncation: int  # triangular, on a grid that keeps products free of aliases
    integrator: str = EXPLICIT
    step_share: float = 1.0  # of a step near the stable one
    is_filtered: bool = False  # by Dinosaur's exponential filter, for a flow that makes filaments

    def __str__(self) -> str:
        return f"T{self.truncation}"


@cache
def modules():
    os.environ["PJRT_NPROC"] = "1"
    os.environ["TF_CPP_MIN_LOG_LEVEL"] = "3"  # it remarks on slow compiling
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
    try:
        import jax

        jax.config.update("jax_enable_x64", True)
        jax.config.update("jax_platforms", "cpu")
        import dinosaur
    except ImportError:
        fix = ".venv/bin/python -m pip install -e '.[bench]'"
        raise Skipped(f"Dinosaur is not installed. Run {fix}") from None
    return jax, dinosaur


@cache  # JAX compiles afresh for each new one
def _grid(truncation: int, nodes: int = 0):
    harmonics = modules()[1].spherical_harmonic
    quarter = next_fast_len(math.ceil(max(3 * truncation + 1, nodes) / 4), real=True)
    method = "fft" if truncation >= _FFT_FROM else "matmul"
    fastest = partial(harmonics.FastSphericalHarmonics, fourier_method=method)
    return harmonics.Grid.construct(
        truncation, quarter, radius=EARTH_RADIUS, spherical_harmonics_impl=fastest
    )


def _sampled(case, grid) -> np.ndarray:
    """(η, u, v, depth) at the start, on (lon, lat)."""
    lon, lat = np.degrees(grid.longitudes)[:, None], np.degrees(grid.latitudes)
    if case.coriolis is not earths_coriolis:
        raise ValueError(f"{case.name}: Dinosaur has the Earth's Coriolis parameter alone")
    first = case.initial(lon, lat) if case.initial else case.exact(lon, lat, 0.0)
    depth = case.depth(lon, lat) if callable(case.depth) else case.depth
    return np.array([np.broadcast_to(each, grid.nodal_shape) for each in (*first, depth)])


def _start(case, truncation: int):
    """The equations, the first state, and the speeds of the flow and of the waves."""
    dinosaur, grid = modules()[1], _grid(truncation)
    water = dinosaur.shallow_water
    fine = _grid(truncation, 512)  # or the kinks of a mountain would alias
    eta, u, v, depth = _sampled(case, fine)
    potential = case.gravity * (eta + depth)
    mean = np.average(potential, weights=fine.quadrature_weights)
    modes = (
        *dinosaur.spherical_harmonic.uv_nodal_to_vor_div_modal(fine, u, v),
        *fine.clip_wavenumbers(fine.to_modal(np.array([potential - mean, -case.gravity * depth]))),
    )
    *state, bed = (each[None] for each in modes)
    layer = dinosaur.layer_coordinates.LayerCoordinates(1)
    planet = dinosaur.units.SimUnits(
        EARTH_RADIUS, EARTH_ROTATION, case.gravity, *[math.nan] * 4, scale=None
    )
    equations = water.ShallowWaterEquations(
        dinosaur.coordinate_systems.CoordinateSystem(grid, layer), planet, bed, np.array([mean])
    )
    return equations, water.State(*state), np.hypot(u, v), np.sqrt(potential)


def _step(equations, setup: Setup, dt: float):
    stepping = modules()[1].time_integration
    if setup.integrator == SEMI_IMPLICIT:
        step = stepping.imex_rk_sil3(equations, dt)
    else:  # an implicit part would be of second order
        whole = stepping.ImplicitExplicitODE.from_functions(
            lambda state: equations.explicit_terms(state) + equations.implicit_terms(state),
            lambda state: 0 * state,
            lambda state, _: state,
        )
        step = stepping.crank_nicolson_rk4(whole, dt)
    smooth = stepping.exponential_step_filter(equations.coords.horizontal, dt, _FILTER_TIME)
    return stepping.step_with_filters(step, [smooth] * setup.is_filtered)


def solve(case, setup: Setup) -> tuple[np.ndarray, float]:
    """The modes of η, h, u cos(lat) and v cos(lat) at the end time, and the seconds of stepping."""
    jax, dinosaur = modules()
    equations, state, flow, waves = _start(case, setup.truncation)
    speed = (flow + waves).max() if setup.integrator == EXPLICIT else _FLOW_ROOM * flow.max()
    turning = speed * (setup.truncation + 0.5) / EARTH_RADIUS + 2 * EARTH_ROTATION
    steps = math.ceil(case.end_time * turning / (_TURNS[setup.integrator] * setup.step_share))
    run = dinosaur.time_integration.repeated(_step(equations, setup, case.end_time / steps), steps)
    run = jax.jit(run).lower(state).compile()

    start = perf_counter()
    state = jax.block_until_ready(run(state))
    seconds = perf_counter() - start

    grid = equations.coords.horizontal
    mean = grid.to_modal(np.full(grid.nodal_shape, equations.reference_potential[0]))
    h = (state.potential + mean) / case.gravity
    flow = dinosaur.spherical_harmonic.get_cos_lat_vector(
        state.vorticity, state.divergence, grid, clip=False
    )
    modes = np.concatenate([h + equations.orography / case.gravity, h, *flow])
    if not np.isfinite(modes).all():
        raise FloatingPointError(f"Dinosaur blew up on {case.name} with {setup!r}")
    return modes, seconds


def reference(case, setup: Setup) -> np.ndarray:
    """The modes from `solve`, kept in CACHE under a hash of the data and the settings."""
    data = _sampled(case, _grid(42)).astype(np.float32).tobytes()
    settings = case.end_time, case.gravity, *setup, _TURNS, _FLOW_ROOM, _FILTER_TIME
    digest = hashlib.sha256(data + repr((settings, version("dinosaur"))).encode()).hexdigest()
    path = CACHE / f"{case.name}-{setup}-{digest[:16]}.npy"
    if not path.exists():
        modes = solve(case, setup)[0]
        CACHE.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as draft, draft.open("wb") as file:
            np.save(file, modes)
    return np.load(path)


def cell_means(modes: np.ndarray, cells: int) -> np.ndarray:
    """(η, u, v) on (lat, lon) as ttswe has them: means by area, and the velocities by mass."""
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    lon = (np.arange(cells)[:, None] + (nodes + 1) / 2).ravel() * 2 * np.pi / cells
    lat = lon[: len(lon) // 2] - np.pi / 2
    # Dinosaur's modes are (cos 0, sin 0, cos 1, sin 1, ...) by total wavenumber.
    waves, is_sine = np.divmod(np.arange(modes.shape[1]), 2)
    phases = np.outer(lon, waves) - np.pi / 2 * is_sine
    around = np.cos(phases) / np.sqrt(np.pi * (1 + (waves == 0)))
    legendre = modules()[1].associated_legendre.evaluate(waves[-1] + 1, modes.shape[2], np.sin(lat))
    along = np.stack([legendre[wave] @ modes[:, i].T for i, wave in enumerate(waves)], axis=-1)
    eta, h, east, north = along.swapaxes(0, 1) @ around.T
    cos = np.cos(lat)[:, None]
    integrands = np.array([cos * np.ones_like(h), cos * eta, cos * h, h * east, h * north])
    by_cell = integrands.reshape(-1, cells // 2, _GAUSS_POINTS, cells, _GAUSS_POINTS)
    area, eta, mass, east, north = weights @ (by_cell @ weights).swapaxes(2, 3)[..., None]
    return np.array([eta / area, east / mass, north / mass])[..., 0]
