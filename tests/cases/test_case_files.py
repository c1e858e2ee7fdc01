import inspect
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ttswe.errors import InputError
from ttswe.problem.case import notes_on
from ttswe.problem.loading.cases import load_case

SCRIPT = """\
import numpy as np
import ttswe

case = ttswe.Case(
    equations="linear",
    domain={"x": (0, 1), "y": (0, 1)},
    boundaries={"x": "wall", "y": "wall"},
    end_time=1,
    depth=10,
    initial=lambda x, y: (np.cos(x), 0, 0),
)
"""


def test_version_1_is_read_as_ever():
    case = load_case(Path(__file__).parents[1] / "samples" / "case-v1.yaml")
    assert (case.name, case.equations) == ("case-v1", "nonlinear")
    assert case.domain == {"x": (0, 2e6), "y": (0, 1e6)}
    assert list(case.boundaries.values()) == ["periodic", "periodic", "wall", "open"]
    assert (case.end_time, case.output_every, case.gravity) == (5400, 1800, 9.8)
    assert (case.drag, case.viscosity, case.wind_stress) == (1e-6, 100, (0.1, 0))
    assert case.depth(np.array([0, 1e6]), 5e5) == pytest.approx([1000, 750])
    assert case.coriolis(0, 1e6) == pytest.approx(1.2e-4)
    assert case.initial(5e5, 0) == pytest.approx((0.5 / np.e, 0.25, 0))


def test_built_in_cases_need_no_reader():
    code = (
        "import sys; from ttswe.problem.loading.cases import *\n"
        "print(load_case('Inertia_Gravity').name,"
        " {'yaml', 'sympy', 'xarray', 'netCDF4', 'pydantic'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert output == "inertia-gravity set()\n"


def test_an_unknown_name_lists_the_choices():
    with pytest.raises(InputError, match=r"Did you mean kelvin\?.*or give a .yaml or .py"):
        load_case("kelvn")


def test_parameters_come_in_any_order_and_know_the_coefficients(load):
    case = load(
        parameters="{period: L / c, c: sqrt(gravity * depth), L: 4000, phase: (x - c * t) / L}",
        gravity="4",
        end_time="2 * period",
        initial=None,
        exact="{eta: phase, u: c, v: 0}",
    )
    assert case.end_time == 400
    assert case.exact(4000, 0, 100) == (0.5, 20, 0)


def test_coefficients_take_their_simplest_form(load):
    case = load(depth="50 * 2", coriolis="1e-4 + 0 * y", wind_stress="{x: cos(y)}")
    assert (case.depth, case.coriolis) == (100, 1e-4)
    assert list(inspect.signature(case.wind_stress).parameters) == ["x", "y"]
    assert load(wind_stress="[t, y]").wind_stress(1.0, 2.0, 3.0) == (3, 2)


def test_a_source_is_given_by_field(load):
    assert load(source="{hv: x * t}").source(2.0, 0.0, 3.0) == (0, 0, 6)


def test_the_digest_follows_the_content_alone(load):
    assert (
        notes_on(load()).digest
        == notes_on(load(depth="100  # metres")).digest
        != notes_on(load(depth="101")).digest
    )


def chain(link, length):
    return "{p0: x, " + ", ".join(f"p{n + 1}: {link.format(f'p{n}')}" for n in range(length)) + "}"


def test_a_parameter_used_twice_is_evaluated_once(load):
    case = load(parameters=chain("({0} + {0}) / 2", 45), initial="{u: p45}")
    assert case.initial(3.0, 0.0) == (0, 3, 0)


BACKWARD_CHAIN = "{" + "".join(f"p{n}: p{n + 1}, " for n in range(300)) + "p300: 1}"
REFUSED = {
    r"corriolis: unknown key. Did you mean coriolis\?": {"corriolis": "0"},
    "end_time: missing": {"end_time": None},
    "domain: missing": {"domain": None},
    "initial: missing": {"initial": None},
    "initial.h: unknown key.*eta, u, v": {"initial": "{h: 1}"},
    "exact.u: missing": {"exact": "{eta: 0}"},
    "initial.eta: must be a number": {"initial": "{eta: }"},
    "equations: unknown.*linear, nonlinear": {"equations": "full"},
    "format_version: this ttswe reads version 1, not 2": {"format_version": "2", "new": "1"},
    "depth: must be positive": {"depth": "-100", "min_depth": "1"},
    "depth: must be positive beside": {"depth": "0", "min_depth": "1", "source": "{h: 1e-3}"},
    "min_depth: must be positive": {"min_depth": "0"},
    "initial.*below the bed everywhere": {"initial": "{eta: -101}"},
    "initial: is not finite at x = 0 m": {"initial": "{u: sqrt(x - 1)}"},
    "gravity: .*not a finite number": {"gravity": ".nan"},
    "gravity: the comma in '9,81' is ambiguous": {"gravity": "9,81"},
    "end_time: the comma in '1,5 h' is ambiguous": {"end_time": "1,5 h"},
    "wind_stress: the comma in '0,1' is ambiguous": {"wind_stress": "0,1"},
    "domain.x: must be two values.*decimal point": {"domain": "{x: [0, 1,5], y: [0, 1]}"},
    "domain.y: the lower end comes first": {"domain": "{x: [0, 1], y: [1, 0]}"},
    "depth: may depend only on x and y, but it depends on t": {"depth": "100 + t"},
    "drag: must be constant, but it depends on x": {"drag": "x"},
    "a: is defined through itself: a → b → a": {"parameters": "{a: b, b: a}"},
    "parameters.x: this name already has a meaning": {"parameters": "{x: 1}"},
    "parameters.gravity: would not reach the solver": {"parameters": "{gravity: 1}"},
    "parameters.unused: unknown name": {"parameters": "{unused: z}"},
    "parameters.p101: operations are nested deeper": {"parameters": chain("sin({})", 150)},
    "parameters.p100: operations are nested deeper": {"parameters": BACKWARD_CHAIN},
    "source: a manufactured source is derived from `exact`": {"source": "manufactured"},
    "origin: places the plane, and so does `crs`": {"origin": "{lon: 0, lat: 0}", "crs": "32610"},
}


@pytest.mark.parametrize("message", REFUSED)
def test_refuses_with_the_file_the_key_and_the_cause(load, message):
    with pytest.raises(InputError, match=rf"basin\.yaml: {message}"):
        load(**REFUSED[message])


def test_a_script_lists_its_data_and_its_neighbours(tmp_path):
    script, data, module = (tmp_path / name for name in ("my bay.py", "bed.txt", "shapes.py"))
    script.write_text(f"import shapes\ninputs = ['bed.txt']\n{SCRIPT}")
    data.write_text("1")
    module.write_text("")
    case = load_case(script)
    assert (case.name, case.initial(0, 0)) == ("my bay", (1, 0, 0))
    data.write_text("2")
    assert notes_on(load_case(script)).digest != notes_on(case).digest


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("x = 1", r"must define `case = ttswe.Case\(...\)`"),
        ("x = 1\ny = x / 0", "line 2: ZeroDivisionError"),
        ("case = (", "SyntaxError.*line 1"),
        (SCRIPT.replace("depth=10", "depth=0"), "depth: must be positive"),
        (SCRIPT.replace("np.cos(x)", "1 if x > 0 else 0"), "initial: .*NumPy"),
        (SCRIPT + "inputs = ['absent.nc']", "inputs: no file"),
    ],
    ids=["no case", "raises", "syntax", "bad value", "not for arrays", "no data"],
)
def test_a_faulty_script_is_bad_input(tmp_path, script, message):
    (tmp_path / "bay.py").write_text(script)
    with pytest.raises(InputError, match=rf"bay\.py: {message}"):
        load_case(tmp_path / "bay.py")


def test_a_package_beside_a_script_is_in_the_digest(tmp_path):
    (script := tmp_path / "bay.py").write_text(f"from coast import bed\n{SCRIPT}")
    (tmp_path / "coast").mkdir()
    (module := tmp_path / "coast" / "bed.py").write_text("DEPTH = 1")
    before = notes_on(load_case(script)).digest
    module.write_text("DEPTH = 20")
    assert notes_on(load_case(script)).digest != before
