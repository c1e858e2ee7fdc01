"""Problems with land that have known answers, and the measure of each."""

import os
from pathlib import Path

import numpy as np

import ttswe
from ttswe.results.result import Result

GRAVITY = 9.81


def why_absent(name: str) -> str:
    """Return why this file or folder of other people's data cannot be read, or "" if it can."""
    if not os.environ.get("TTSWE_COASTS"):
        return f"TTSWE_COASTS is not set. Set it to the folder that holds {name}"
    return "" if coast_data(name).exists() else f"{coast_data(name)} is absent"


def coast_data(name: str) -> Path:
    """Return the path of other people's data, in the folder that TTSWE_COASTS names."""
    return (Path(os.environ["TTSWE_COASTS"]) / name).resolve()


def thacker(periods: float = 1.0) -> ttswe.Case:
    """A planar surface that circles in a bowl (Thacker, 1981)."""
    sigma, omega = 0.5, (0.2 * GRAVITY) ** 0.5

    def exact(x, y, t):
        cos, sin = np.cos(omega * t), np.sin(omega * t)
        eta = 0.1 * sigma * (2 * x * cos + 2 * y * sin - sigma)
        return eta, -sigma * omega * sin, sigma * omega * cos

    return ttswe.Case(
        equations="nonlinear",
        domain={"x": (-2, 2), "y": (-2, 2)},
        boundaries={"x": "wall", "y": "wall"},
        depth=lambda x, y: 0.1 * (1 - x**2 - y**2),
        exact=exact,
        end_time=periods * 2 * np.pi / omega,
    )


def ritter() -> ttswe.Case:
    """A dam that breaks onto a dry, flat bed (Ritter, 1892). Solve it on one row of cells."""
    celerity = GRAVITY**0.5

    def exact(x, y, t):
        ray = np.clip(x / (t + 1e-300), -celerity, 2 * celerity)
        return (2 * celerity - ray) ** 2 / (9 * GRAVITY) - 1, 2 / 3 * (celerity + ray), 0

    return ttswe.Case(
        equations="nonlinear",
        domain={"x": (-10, 10), "y": (0, 1)},
        boundaries={"x": "wall", "y": "wall"},
        depth=1,
        exact=exact,
        end_time=1.2,
    )


def thickness_error(case: ttswe.Case, grid: object, **options: object) -> float:
    """In L1, in metres."""
    return ttswe.solve(case, grid=grid, **options).errors["h"].l1


BEACH_RUN_UP = 0.091  # in depths


def beach() -> ttswe.Case:
    """A solitary wave on a plane beach (Synolakis, 1987), in 1 m of water."""
    height, run = 0.019, 19.85
    gamma, tau = (3 * height / 4) ** 0.5, GRAVITY**-0.5

    def initial(x, y):
        eta = height / np.cosh(gamma * (x - run) - np.arccosh(20**0.5)) ** 2
        return eta, -eta * GRAVITY**0.5, 0

    return ttswe.Case(
        equations="nonlinear",
        domain={"x": (-4, 76), "y": (0, 1)},
        boundaries={"west": "wall", "east": "open", "y": "wall"},
        depth=lambda x, y: np.minimum(x / run, 1),
        initial=initial,
        end_time=70 * tau,
        output_every=5 * tau,
        maxima=True,
    )


def beach_run_up(result: Result) -> float:
    with result.to_xarray() as run:
        return float(run.eta_max.max())


def beach_misfit(result: Result) -> float:
    """The worst in the eight exact profiles, over the largest elevation in them."""
    table = np.loadtxt(coast_data("beach/canonical_profiles.txt"), skiprows=5)
    x, profiles = table[:, 0], table[:, 1:].T
    with result.to_xarray() as run:
        found = [np.interp(x, run.x, eta) for eta in (run.h - run.depth).values[-8:, 0]]
    return float(np.nanmax(np.abs(found - profiles)) / np.nanmax(profiles))


def monai(folder: Path, record_as: str = "level") -> Path:
    """Writes the case of the Monai valley tank (Matsuyama and Tanaka, 2001) there.

    The tank's record is the whole level at x = 0. As `eta` it is taken for the incident wave.
    """
    data, path = coast_data("monai"), folder / "monai.yaml"
    path.write_text(
        f"""\
equations: nonlinear
depth: {{file: {data / "Benchmark_2_Bathymetry.txt"}, positive: down}}
boundaries:
  west: {{{record_as}: {{file: {data / "Benchmark_2_input.txt"}}}}}
  east: wall
  y: wall
gauges: {{ch5: [4.521, 1.196], ch7: [4.521, 1.696], ch9: [4.521, 2.196]}}
gauge_every: 0.05 s
maxima: true
initial: {{eta: 0}}
end_time: 22.5
""",
        encoding="utf-8",
    )
    return path


def monai_measures(result: Result) -> tuple[np.ndarray, np.ndarray, float]:
    """Each gauge's misfit from 10 s on in cm, its peak over the tank's, and the run-up in m."""
    table = np.loadtxt(coast_data("monai/gauges.csv"), delimiter=",", skiprows=1)
    times, *measured = table[(table[:, 0] >= 10) & (table[:, 0] <= 22.5)].T
    with result.to_xarray() as run:
        series = run.gauge_eta.transpose("gauge", ...).values
        found = 100 * np.array([np.interp(times, run.gauge_time, eta) for eta in series])
        valley = run.sel(x=slice(4.9, 5.4), y=slice(1.6, 2.2))
        run_up = float(valley.eta_max.where(valley.eta_max + valley.depth > 1e-3).max())
    misfits = np.sqrt(np.mean((found - measured) ** 2, axis=1))
    return misfits, found.max(axis=1) / np.max(measured, axis=1), run_up
