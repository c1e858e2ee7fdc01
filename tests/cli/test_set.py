"""`--set` and `solve(parameters=...)`, on every kind of case."""

import json
import math
import subprocess
import sys

import pytest

import ttswe
from ttswe.api import solve_watched
from ttswe.problem import builtin
from ttswe.problem.case import notes_on
from ttswe.problem.loading.cases import load_case

YAML = """
equations: linear
domain: {x: [0, 1e5], y: [0, 1e5]}
boundaries: periodic
end_time: 10 min
depth: 100
parameters: {width: 2e4, height: 1, twice: 2 * height}
initial:
  eta: twice * exp(-((x - 5e4) / width)^2)
"""
SCRIPT = """
import ttswe

def case(height=1.0, count=2, shape="flat", walls=False, depth=50):
    return ttswe.Case(
        equations="linear",
        domain={"x": (0, 1e5), "y": (0, 1e5)},
        boundaries=dict.fromkeys("xy", "wall" if walls else "periodic"),
        end_time=60 * len(range(count)),
        depth=2 * depth,
        initial=lambda x, y: (height * (x / 1e5 if shape == "ramp" else 1), 0, 0),
    )
"""
SMALL = {"grid": 16, "backend": "full-numpy", "scheme": "upwind3"}


@pytest.fixture
def yaml_case(tmp_path):
    (path := tmp_path / "ridge.yaml").write_text(YAML)
    return path


@pytest.fixture
def script(tmp_path):
    (path := tmp_path / "level.py").write_text(SCRIPT)
    return path


def test_a_set_value_is_the_value_typed_into_the_file(yaml_case, tmp_path):
    edited = tmp_path / "edited.yaml"
    text = YAML.replace("height: 1", "height: pi/4").replace("10 min", "0.25 h")
    edited.write_text(text.replace("depth: 100", "depth: 100 + x / width") + "drag: 1e-4")
    given = {"height": "pi/4", "end_time": "0.25 h", "depth": "100 + x / width", "drag": 1e-4}
    result = ttswe.solve(yaml_case, parameters=given, **SMALL)
    assert result.parameters == given | {"height": math.pi / 4, "end_time": 900}
    assert (result.to_xarray().eta == ttswe.solve(edited, **SMALL).to_xarray().eta).all()


def test_a_function_gets_each_argument_as_the_kind_of_its_default(script):
    given = {"height": "5e-1", "count": "3", "shape": "ramp", "walls": "yes", "depth": 7.5}
    case = load_case(script, given | {"gravity": "10"})
    assert (case.name, case.end_time, case.depth, case.gravity) == ("level", 180, 15, 10)
    assert (case.initial(5e4, 0)[0], case.boundaries["west"]) == (0.25, "wall")
    assert load_case(script).depth == 100


def test_a_built_in_may_be_a_function(monkeypatch):
    def case(alpha=0):
        return load_case("hump", {"coriolis": alpha})

    monkeypatch.setitem(builtin.CASES, "turned", case)
    loaded = load_case("turned", {"alpha": "pi/4"})
    assert (loaded.name, loaded.coriolis) == ("turned", math.pi / 4)


def test_an_exact_solution_that_cannot_follow_is_warned_of():
    result = ttswe.solve("kelvin", parameters={"depth": 500}, max_steps=1, **SMALL)
    assert any("does not follow the new depth" in warning for warning in result.warnings)
    assert not notes_on(load_case(load_case("kelvin"), {"end_time": "2 h"})).warnings


@pytest.mark.parametrize(
    ("kind", "given", "message"),
    [
        ("yaml_case", {"widht": 1}, "Did you mean width. Choose from width, height, twice, depth"),
        ("yaml_case", {"width": "5 m"}, "SI units, without the unit"),
        ("yaml_case", {"width": "1,5"}, "comma"),
        ("yaml_case", {"width": ""}, "width: must be a number or an expression"),
        ("yaml_case", {"width": math.nan}, "finite"),
        ("yaml_case", {"end_time": -1}, "end_time: must be positive"),
        ("yaml_case", [("width", 1)], "must be a mapping"),
        ("script", {"width": 1}, "Choose from height, count, shape, walls, depth, gravity"),
        ("script", {"height": "tall"}, "height: must be a number"),
        ("script", {"height": "5 m"}, "SI units, without the unit"),
        ("script", {"shape": 1}, "shape: takes a word"),
        ("script", {"count": 2.5}, "line 9: TypeError"),
    ],
)
def test_bad_parameters_are_refused(request, kind, given, message):
    with pytest.raises(ttswe.InputError, match=message):
        load_case(request.getfixturevalue(kind), given)


@pytest.mark.parametrize(("again", "resumed"), [({"width": 3e4}, 1), ({"width": 4e4}, 0), ({}, 0)])
def test_a_checkpoint_resumes_only_with_its_parameters(yaml_case, tmp_path, again, resumed):
    def stop(run):
        if run.tally.steps == 2:
            raise KeyboardInterrupt

    yaml_case.write_text(YAML.replace("/ width", "/ 2e4"))  # so that only the record can tell
    with pytest.raises(KeyboardInterrupt):
        solve_watched(yaml_case, SMALL, tmp_path / "run", 0, [stop], {"width": "30000"})
    result = ttswe.solve(yaml_case, parameters=again, out=tmp_path / "run", **SMALL)
    assert result.resumed == resumed


def test_the_command_sets_and_records(yaml_case, tmp_path):
    def run(*flags):
        command = [sys.executable, "-m", "ttswe", "run", yaml_case, "--out", tmp_path, *flags]
        small = ["--grid", "16", "--backend", "full-numpy"]
        return subprocess.run(command + small, capture_output=True, text=True, check=False)

    assert run("--set", "width=5e4", "--set", "end_time = 2 min").returncode == 0
    record = json.loads((tmp_path / "result.json").read_text())
    assert (record["parameters"], record["time"]) == ({"width": 5e4, "end_time": 120}, 120)
    assert "NAME=VALUE" in run("--set", "width").stderr
    assert "set twice" in run("--set", "width=1", "--set", "width=2").stderr
