"""Fixtures for tests of the analysis of a case's data."""

import json

import pytest

from ttswe.problem.discrete.problem import Problem
from ttswe.problem.loading.cases import load_case

BASIN = {
    "equations": "linear",
    "domain": {"x": [0, 1e5], "y": [0, 1e5]},
    "depth": 100,
    "boundaries": "wall",
    "end_time": 1500,
    "initial": {"eta": 0},
    "parameters": {"bump": "exp(-((x - 3.3e4)^2 + (y - 7.1e4)^2) / 1e4^2)"},
}


@pytest.fixture
def basin(tmp_path):
    """Makes the problem of a case file: a 100 km basin with this source of eta, and these keys."""

    def make(source=None, cells=64, **keys):
        keys |= {"source": {"eta": source}} if source else {}
        (tmp_path / "basin.yaml").write_text(json.dumps(BASIN | keys))
        return Problem(load_case(tmp_path / "basin.yaml"), (cells, cells), "upwind5")

    return make
