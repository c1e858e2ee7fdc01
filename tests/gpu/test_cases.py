"""Whole runs on the GPU path, against the same runs on the CPU."""

import json
from pathlib import Path

import numpy as np
import pytest

import ttswe
from ttswe.backends.cupy_engine import CupyEngine
from ttswe.errors import InputError, RunError
from ttswe.numerics.reconstruction import SCHEMES
from ttswe.problem.builtin import CASES
from ttswe.problem.discrete.survey import has_land
from ttswe.problem.domain import is_spherical
from ttswe.problem.language.expressions import FUNCTIONS
from ttswe.problem.loading.cases import load_case
from ttswe.tt.train import Train

EXAMPLES = Path(__file__).parents[2] / "config/cases"
PAPER_CASES = ["kelvin", "inertia-gravity", "tide", "manufactured"]
ON_A_PLANE = [
    case
    for case in (*CASES, *sorted(EXAMPLES.glob("*.yaml")))
    if not is_spherical(load_case(case).domain)
]
FORMS = ["tt", "full"]
GRID = "23x19"

# A GPU rounds otherwise, which can change what TT keeps. So the errors of TT may differ by a
# small share, and its fields are compared at a tight tolerance.
ERRORS_WITHIN = {"tt": 1e-2, "full": 1e-6}
FIELDS_WITHIN = {"tt": 1e-8, "full": 1e-11}


def both(case, form, **options):
    options = {"grid": GRID} | options
    return [ttswe.solve(case, backend=f"{form}-{side}", **options) for side in ("cupy", "numpy")]


def assert_same_errors(gpu, cpu, form):
    assert (gpu.steps, gpu.status) == (cpu.steps, cpu.status)
    for field, norms in cpu.errors.items():
        assert gpu.errors[field] == pytest.approx(norms, rel=ERRORS_WITHIN[form], abs=0)


@pytest.fixture
def assert_same_fields(last_frame):
    def check(gpu, cpu, form):
        found, expected = last_frame(gpu), last_frame(cpu)
        assert np.abs(found - expected).max() <= FIELDS_WITHIN[form] * np.abs(expected).max()
        for name in ("time", "mass", "energy"):
            assert gpu.history[name] == pytest.approx(cpu.history[name], rel=1e-6)
        assert gpu.history["enstrophy"] == pytest.approx(cpu.history["enstrophy"], rel=1e-4)

    return check


@pytest.fixture
def assert_agree(cupy, assert_same_fields):
    def check(case, form, **options):
        options = {"max_steps": 3, "tolerance": 1e-12} | options
        assert_same_fields(*both(case, form, **options), form)

    return check


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("case", PAPER_CASES)
def test_errors_at_the_final_time_match_the_cpu(cupy, case, scheme, form):
    gpu, cpu = both(case, form, scheme=scheme)
    assert gpu.status == "ok"
    assert_same_errors(gpu, cpu, form)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("case", PAPER_CASES)
def test_errors_of_the_papers_method_match_the_cpu(cupy, case, scheme):
    settings = dict.fromkeys(("method", "tolerance", "time_step"), "paper")
    assert_same_errors(*both(case, "tt", scheme=scheme, max_steps=2, **settings), "tt")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("case", ON_A_PLANE, ids=lambda case: Path(case).stem)
def test_fields_match_the_cpu(assert_agree, case, scheme, form):
    if form == "tt" and has_land(load_case(case)):
        pytest.skip("TT refuses land")
    assert_agree(case, form, scheme=scheme)


def drifting(x, y, t):
    """No sum of waves, so the device evaluates it at each stage."""
    bump = 0.2 / (1 + ((x - 3 * t) / 4e3) ** 2 + (y / 6e3) ** 2)
    return bump, 0.5 * bump, 0.1


EVERY_TERM = {
    "boundaries": {"west": "exact", "east": "open", "south": "wall", "north": "exact"},
    "exact": drifting,
    "depth": lambda x, y: 10 + np.tanh((x + y - 1e4) / 4e3),
    "coriolis": lambda x, y: 1e-3 + 1e-7 * y,
    "wind_stress": lambda x, y, t: (np.tanh(t / 20 + y / 1e4), 0.5),
    "source": lambda x, y, t: (1e-3 * drifting(x, y, t)[0], 0.0, 0.0),
    "drag": 1e-3,
    "viscosity": 200,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("equations", ["linear", "nonlinear"])
def test_every_term_and_boundary_at_once(assert_agree, pond, equations, scheme, form):
    assert_agree(pond(equations=equations, **EVERY_TERM), form, scheme=scheme)


@pytest.mark.parametrize("form", FORMS)
def test_walls_wind_drag_and_viscosity_with_linear_fluxes(assert_agree, pond, form):
    boundaries = {"x": "wall", "south": "open", "north": "wall"}
    case = pond(boundaries=boundaries, wind_stress=(1, 0.5), drag=1e-3, viscosity=200)
    assert_agree(case, form)


@pytest.mark.parametrize("scheme", ["upwind3", "upwind5"])
@pytest.mark.parametrize(("along", "across"), ["xy", "yx"])
def test_a_forced_channel_along_either_axis(assert_agree, pond, along, across, scheme):
    def initial(x, y):
        s, n = (x, y) if along == "x" else (y, x)
        return np.sin(2 * np.pi * s / 1e4) * np.tanh(n / 3e3), 0, 0

    boundaries = {along: "periodic", across: "wall"}
    case = pond(boundaries=boundaries, initial=initial, wind_stress=(1, 0.5), viscosity=200)
    assert_agree(case, "tt", scheme=scheme)


def test_the_papers_method_with_data_that_is_no_sum_of_waves(assert_agree, pond):
    boundaries = {"x": "exact", "y": "exact"}
    case = pond(boundaries=boundaries, exact=drifting, source=EVERY_TERM["source"])
    assert_agree(case, "tt", method="paper", max_steps=1)


@pytest.mark.parametrize("form", FORMS)
def test_grids_of_several_blocks(assert_agree, pond, monkeypatch, form):
    monkeypatch.setattr(CupyEngine, "block_cells", 150)
    monkeypatch.setattr("ttswe.problem.discrete.data._DEVICE_CELLS", 100)
    assert_agree(pond(equations="nonlinear", **EVERY_TERM), form, grid="41x19", max_steps=1)


def test_a_rank_cap(cupy):
    gpu, cpu = both("hump", "tt", max_rank=6, max_steps=6)
    assert (gpu.max_rank, gpu.rank_limited) == (cpu.max_rank, cpu.rank_limited) == (6, True)


@pytest.mark.parametrize("form", FORMS)
def test_every_function_of_a_case_file_on_the_device(assert_agree, tmp_path, form):
    arguments = dict.fromkeys(("atan2", "hypot", "min", "max", "mod"), "a, 0.41")
    arguments |= {"acosh": "1 + a", "where": "a > 0.43, a, 2"}
    terms = [f"{name}({arguments.get(name, 'a')})" for name in FUNCTIONS]
    terms += [f"(a {sign} 0.41)" for sign in ("<", "<=", ">", ">=", "==", "!=")]
    terms += ["(a > 0.3 and not a > 0.5 or t > 9)", "a^1.5", "2^a", "-a / 3"]
    terms += ["where(t < 5, 1, 0) * a", "where(t < 5, a, 0)"]
    case = {
        "equations": "nonlinear",
        "depth": {"file": str(EXAMPLES / "data/topobathy.nc"), "variable": "elevation"},
        "min_depth": 30,
        "boundaries": {"x": "exact", "y": "wall"},
        "end_time": 600,
        "parameters": {"a": "0.4 + x / 1e6 + y / 2e6 + t / 1e4"},
        "exact": {"eta": f"({' + '.join(terms)}) / 100", "u": 0.01, "v": 0},
    }
    (tmp_path / "case.yaml").write_text(json.dumps(case))
    assert_agree(tmp_path / "case.yaml", form, scheme="upwind3", max_steps=2)


def test_a_function_that_holds_host_arrays_is_refused_with_a_fix_that_works(cupy, pond):
    def case(moved):
        def source(x, y, t):
            knots, rates = moved(np.array([0, 1e4]), x), moved(np.array([0, 1e-3, 0]), x)
            return rates[np.searchsorted(knots, x)], 0, 0

        return pond(source=source)

    options = {"backend": "full-cupy", "grid": GRID, "max_steps": 1}
    with pytest.raises(InputError, match=r"source: failed on GPU arrays.*like=x"):
        ttswe.solve(case(lambda values, x: values), **options)
    assert ttswe.solve(case(lambda values, x: np.asarray(values, like=x)), **options).steps == 1


@pytest.mark.parametrize(
    ("backend", "method"), [("full-cupy", "auto"), ("tt-cupy", "auto"), ("tt-cupy", "paper")]
)
def test_nan_on_the_device_stops_the_run(cupy, pond, tmp_path, backend, method):
    """The survey before the run misses this source's bad moment."""

    def source(x, y, t):
        return 1e-4 * np.tanh(x / 1e4) * (np.nan if 30 < t < 60 else 1.0), 0, 0

    with pytest.raises((InputError, RunError), match=r"no longer finite|source: is not finite"):
        ttswe.solve(pond(source=source), backend=backend, method=method, grid=GRID, out=tmp_path)
    assert not (tmp_path / "result.json").exists()


@pytest.mark.parametrize("operation", [Train.norm, lambda train: train.rounded(1e-10)])
def test_nan_that_a_factorisation_passes_on_in_silence_is_caught(cupy, operation):
    left = np.ones((9, 2))
    left[4, 1] = np.nan
    with pytest.raises(FloatingPointError):
        operation(Train(cupy.asarray(left), cupy.ones((7, 2))))


@pytest.mark.parametrize(("first", "second"), [("cupy", "numpy"), ("numpy", "cupy")])
@pytest.mark.parametrize(("form", "method"), [("full", "auto"), ("tt", "auto"), ("tt", "paper")])
def test_a_checkpoint_resumes_on_the_other_side(
    cupy, interrupt, assert_same_fields, tmp_path, form, method, first, second
):
    options = {"grid": GRID, "method": method, "tolerance": 1e-12, "max_steps": 4}
    interrupt("kelvin", tmp_path, 2, backend=f"{form}-{first}", **options)
    resumed = ttswe.solve("kelvin", backend=f"{form}-{second}", out=tmp_path, **options)
    assert resumed.resumed == 1
    assert any(f"{form}-{first}" in warning for warning in resumed.warnings)
    assert_same_fields(resumed, ttswe.solve("kelvin", backend=f"{form}-numpy", **options), form)


def test_the_result_records_the_gpu_and_its_own_peak_memory(cupy, tmp_path):
    large = ttswe.solve("kelvin", backend="full-cupy", grid=800, max_steps=1)
    three_states = 3 * 3 * 8 * 800**2
    assert three_states < large.peak_device_memory_bytes < 4 * three_states

    ttswe.solve("kelvin", backend="tt-cupy", grid=GRID, max_steps=1, out=tmp_path)
    record = json.loads((tmp_path / "result.json").read_text())
    assert 0 < record["peak_device_memory_bytes"] < three_states
    gpu = record["provenance"]["gpu"]
    assert gpu["model"] and "CUDA 1" in gpu["driver"] and gpu["cupy"] == cupy.__version__
