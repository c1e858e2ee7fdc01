"""Small versions of the tsunamis of benchmarks/oceans.py."""

import numpy as np
import pytest

import ttswe
from benchmarks.problems import oceans as problems
from benchmarks.problems.coasts import coast_data, why_absent


@pytest.mark.parametrize("equations", ["linear", "nonlinear"])
@pytest.mark.parametrize(("whole", "cells"), [(False, 34), (True, 60)], ids=["region", "sphere"])
def test_a_tsunami_crosses_the_pacific(equations, whole, cells):
    if reason := why_absent(problems.BED):
        pytest.skip(reason)
    case = problems.pacific(coast_data(problems.BED), equations, whole, width=1e6)
    result = ttswe.solve(case, grid=cells, backend="full-numpy")
    run = result.to_xarray()
    assert (run.depth < 0).mean() > 0.1
    assert np.all(np.diff(problems.energies(run)) < 0)
    assert not whole or abs(result.mass_drift) < 1e-12
    assert 0.02 < run.gauge_eta.max() < 0.3
    assert 18 < run.gauge_eta.idxmax("gauge_time").item() / 3600 < 24


def test_arrival_times_match_the_exact_wave_over_a_pole():
    errors = problems.arrival_errors((10, 60), 1e6, (60, 140), grid=96, backend="full-numpy")
    assert errors["exact"] < 0.01
    assert errors["distance"] < 0.01
    assert errors["height"] < 0.2  # the hump is under three cells wide


def test_the_example_reaches_its_gauge_in_time(examples):
    run = ttswe.solve(examples / "ocean-tsunami.yaml", grid=48, backend="full-numpy").to_xarray()
    travel = problems.distance_from((165, 35))(175, 35) / np.sqrt(9.81 * 5000)
    crest = run.gauge_eta.sel(gauge="west").idxmax().item()
    assert 0.75 * travel < crest < travel  # a hump's crest runs a little ahead of its centre
    assert np.isnan(run.eta_max).any()  # the island stays dry
