"""Tsunamis on the sphere, for the benchmarks and the tests."""

import math
from pathlib import Path
from typing import Any

import numpy as np

import ttswe
from ttswe.problem.domain import EARTH_RADIUS, SPHERE
from ttswe.problem.formula import SteadyFormula

PACIFIC = {"lon": (120, -70), "lat": (-60, 62)}
OFF_JAPAN = (150, 36)
FLAT_DEPTH = 4000.0
SPEED = math.sqrt(9.81 * FLAT_DEPTH)
BED = "beds/etopo60.cdf"  # among the coasts' data


def distance_from(place: tuple[float, float]) -> SteadyFormula:
    return SteadyFormula(SPHERE.distance(*map(float, place)))


def hump(place: tuple[float, float], width: float) -> Any:
    distance = distance_from(place)
    return lambda lon, lat: (np.exp(-((distance(lon, lat) / width) ** 2)), 0, 0)


def pacific(bed: Path, equations: str, whole: bool, width: float) -> ttswe.Case:
    """A hump 1 m high off Japan, and a day for it to cross."""
    return ttswe.Case(
        equations=equations,
        domain="sphere" if whole else PACIFIC,
        boundaries={} if whole else {"lon": "open", "lat": "open"},
        depth={"file": bed, "positive": "up"},
        initial=hump(OFF_JAPAN, width),
        end_time=86400,
        output_every=7200,
        gauges={"off Chile": (-80, -30)},
        maxima=True,
    )


def energies(run: Any) -> np.ndarray:
    """Of the wave in each frame, over the first's."""
    if "h" in run:
        eta = run.h - run.depth
        kinetic = (run.hu**2 + run.hv**2) / run.h.where(run.h > 0)
    else:
        eta, kinetic = run.eta, run.depth * (run.u**2 + run.v**2)
    density = (9.81 * eta**2 + kinetic).where(run.depth > 0)
    latitude = run[density.dims[1]]
    energy = (density * np.cos(np.radians(latitude))).sum(density.dims[1:]).values
    return energy / energy[0]


def flat_ocean(source: tuple[float, float], width: float, reach: float) -> ttswe.Case:
    """It ends when the wave has passed `reach` degrees."""
    return ttswe.Case(
        equations="linear",
        domain="sphere",
        depth=FLAT_DEPTH,
        coriolis=0,
        initial=hump(source, width),
        end_time=(math.radians(reach) * EARTH_RADIUS + width) / SPEED,
        maxima=True,
    )


def exact_wave(width: float, angles: np.ndarray, times: np.ndarray) -> np.ndarray:
    """η (time, angle from the source) on the flat ocean, as a sum of Legendre polynomials."""
    degree = round(12 * EARTH_RADIUS / width)
    nodes, weights = np.polynomial.legendre.leggauss(2 * degree)
    start = np.exp(-((np.arccos(nodes) * EARTH_RADIUS / width) ** 2))
    n, legendre = np.arange(degree + 1), np.polynomial.legendre.legvander
    modes = (n + 0.5) * ((weights * start) @ legendre(nodes, degree))
    frequencies = SPEED / EARTH_RADIUS * np.sqrt(n * (n + 1))
    return modes * np.cos(np.outer(times, frequencies)) @ legendre(np.cos(angles), degree).T


def arrival_errors(
    source: tuple[float, float], width: float, ring: tuple[float, float], **options: Any
) -> dict[str, float]:
    """The worst over all cells whose degrees from the source are within `ring`, as shares.

    A hump has no edge, so its front starts some way out. "distance" fits that one head start and
    compares with distance / √(gH). The front also falls back as it weakens, and "inherent" is that
    same figure for the exact solution. "exact" fits nothing, and compares the two solutions.
    """
    case = flat_ocean(source, width, ring[1])
    run = ttswe.solve(case, **options).to_xarray()
    lat, lon = (run[name].values for name in run.arrival_time.dims)
    distance = distance_from(source)(lon, lat[:, None])
    angle = distance / EARTH_RADIUS
    within = (math.radians(ring[0]) < angle) & (angle < math.radians(ring[1]))
    arrival, travel = run.arrival_time.values[within], distance[within] / SPEED

    angles, times = np.radians(np.linspace(*ring, 100)), np.linspace(0, case.end_time, 2000)
    wave, threshold = exact_wave(width, angles, times), run.arrival_time.threshold
    after = (wave > threshold).argmax(axis=0)
    exact = [
        np.interp(threshold, wave[k - 1 : k + 1, i], times[k - 1 : k + 1])
        for i, k in enumerate(after)
    ]
    highest = np.interp(angle[within], angles, wave.max(axis=0))
    expected = np.interp(angle[within], angles, exact)

    def against_distance(times: np.ndarray) -> float:
        return np.abs((times + np.median(travel - times)) / travel - 1).max()

    return {
        "distance": against_distance(arrival),
        "inherent": against_distance(expected),
        "exact": np.abs(arrival / expected - 1).max(),
        "height": np.abs(run.eta_max.values[within] / highest - 1).max(),
    }
