"""The sphere's cases that have no exact solution, against a spectral model's stored output."""

import json
from pathlib import Path

import numpy as np
import pytest

import ttswe
from ttswe.problem.loading.cases import load_case

SAMPLE = json.loads(Path(__file__).with_name("spectral-heights.json").read_text("utf-8"))["cases"]


def _areas(rows):
    return np.diff(np.sin(np.linspace(-np.pi / 2, np.pi / 2, rows + 1)))[:, None]


def _coarsened(field, rows):
    volumes = (field * _areas(len(field))).reshape(rows, len(field) // rows, 2 * rows, -1)
    return volumes.sum(axis=1).mean(axis=2) / _areas(rows)


def _norm(field):
    return np.sqrt(np.sum(field**2 * _areas(len(field))))


@pytest.mark.parametrize(
    ("name", "backend", "grid", "bound"),
    [
        ("williamson-5", "full-numba", 96, 0.06),
        ("williamson-6", "full-numba", 64, 0.01),
        ("williamson-6", "tt-numba", 64, 0.01),
        ("galewsky", "full-numba", "64x128", 0.1),
    ],
)
def test_the_surface_moves_as_in_the_spectral_model(name, backend, grid, bound):
    hours, expected = SAMPLE[name]["hours"], np.array(SAMPLE[name]["eta"])
    result = ttswe.solve(name, parameters={"end_time": f"{hours} h"}, grid=grid, backend=backend)
    with result.to_xarray() as run:
        first, last = (_coarsened((run.h[i] - run.depth).values, len(expected)) for i in (0, -1))
    # Against the change, since a surface that stood still would pass against the whole height.
    assert _norm(last - expected) < bound * _norm(expected - first)


def test_galewskys_jet_has_the_published_depth_to_its_south():
    """As other models of it state, such as Tempest's BarotropicInstabilityTest."""
    case = load_case("galewsky", {"bump": 0})
    assert case.depth + case.initial(0.0, 0.0)[0] == pytest.approx(10158.18617045, abs=1e-7)
