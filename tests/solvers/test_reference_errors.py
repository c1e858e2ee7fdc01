"""The paper's cases, against errors that others computed and against the formal order."""

import math
from itertools import product

import pytest

CASES = ["kelvin", "inertia-gravity", "tide", "manufactured"]
SCHEMES = ["upwind3", "upwind5", "weno5"]
every_pair = pytest.mark.parametrize(("case", "scheme"), list(product(CASES, SCHEMES)))


def l2(result):
    return {field: norms.l2 for field, norms in result.errors.items()}


def assert_as_accurate(tt, full):
    for field, error in l2(full).items():
        assert l2(tt)[field] <= 1.2 * error, field


@every_pair
@pytest.mark.parametrize("backend", ["full-numba", "full-numpy"])
def test_the_full_grid_matches_an_independent_solver(solved, independent, case, scheme, backend):
    for n in (20, 40, 80):
        rows = independent[case, scheme, n]
        result = solved(case, scheme, n, backend, integrator="ssp-rk3")
        assert result.steps == int(rows[0]["steps"])
        expected = {row["field"]: float(row["l2"]) for row in rows}
        assert l2(result) == pytest.approx(expected, rel=1e-3, abs=0)


@every_pair
@pytest.mark.parametrize(("backend", "finest"), [("full-numba", 160), ("full-numpy", 40)])
def test_the_full_grid_matches_the_paper(solved, published, case, scheme, backend, finest):
    if case == "manufactured" and scheme != "upwind3":
        finest = min(finest, 80)  # beyond, the published step's instability shows
    coarsest = 40 if case == "manufactured" else 20
    for n in (n for n in (20, 40, 80, 160) if coarsest <= n <= finest):
        result = solved(case, scheme, n, backend, time_step="paper")
        assert l2(result) == pytest.approx(published[case, scheme, "full", n], rel=5e-3, abs=0), n


@every_pair
@pytest.mark.parametrize("n", [40, 80])
def test_tt_is_as_accurate_as_the_full_grid(solved, case, scheme, n):
    assert_as_accurate(solved(case, scheme, n, "tt-numba"), solved(case, scheme, n, "full-numba"))


@every_pair
def test_tt_has_the_formal_order(solved, case, scheme):
    coarse, fine = (solved(case, scheme, n, "tt-numba") for n in (80, 160))
    field = fine.fields[0]
    order = math.log2(l2(coarse)[field] / l2(fine)[field])
    assert order >= (2.85 if scheme == "upwind3" else 4.75)


@every_pair
def test_the_tt_engines_agree(solved, case, scheme):
    # Round-off can change which directions are kept, and so the error by a share of itself.
    numpy, numba = (solved(case, scheme, 40, backend) for backend in ("tt-numpy", "tt-numba"))
    assert l2(numpy) == pytest.approx(l2(numba), rel=0.02, abs=0)


@every_pair
def test_the_papers_method_is_as_accurate_as_the_full_grid(solved, case, scheme):
    tt = solved(case, scheme, 20, "tt-numba", method="paper")
    assert_as_accurate(tt, solved(case, scheme, 20, "full-numba", integrator="ssp-rk3"))


@every_pair
@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_tight_tolerance_gives_the_full_grids_errors(solved, case, scheme, method):
    tt = solved(case, scheme, 16, "tt-numpy", method=method, tolerance=1e-11, max_steps=2)
    full = solved(case, scheme, 16, "full-numpy", max_steps=2, integrator=tt.integrator)
    assert l2(tt) == pytest.approx(l2(full), rel=1e-5, abs=0)


@every_pair
def test_the_papers_tolerance_serves_the_fast_method(solved, case, scheme):
    tt = solved(case, scheme, 40, "tt-numba", tolerance="paper", integrator="ssp-rk3")
    assert_as_accurate(tt, solved(case, scheme, 40, "full-numba", integrator="ssp-rk3"))


@every_pair
def test_the_papers_settings_give_its_tt_errors(solved, published, case, scheme):
    n = 20 if scheme == "weno5" and case != "manufactured" else 40  # WENO by cross is slow
    options = {"method": "paper", "tolerance": "paper", "time_step": "paper"}
    result = solved(case, scheme, n, "tt-numba", **options)
    # In that one published run, the loose tolerance happens to lower the error.
    form = "full" if (case, scheme) == ("kelvin", "weno5") else "tt"
    assert l2(result) == pytest.approx(published[case, scheme, form, n], rel=0.05, abs=0)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("backend", ["tt-numba", "full-numba"])
@pytest.mark.parametrize("n", [40, 80, 160])
def test_the_jet_matches_the_published_tt_errors(solved, published, scheme, backend, n):
    result = solved("jet", scheme, n, backend, time_step="paper")
    assert result.grid == [n, n // 2]
    for field in ("h", "hu"):
        assert l2(result)[field] == pytest.approx(
            published["jet", scheme, "tt", n][field], rel=0.15
        )


def test_the_jet_in_tt_is_as_accurate_as_on_the_full_grid(solved):
    tt, full = (
        l2(solved("jet", "upwind5", 80, backend, time_step="paper"))
        for backend in ("tt-numba", "full-numba")
    )
    assert all(tt[field] <= 1.2 * full[field] for field in ("h", "hu"))
