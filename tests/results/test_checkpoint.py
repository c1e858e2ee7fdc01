import json
import signal

import numpy as np
import pytest
import xarray as xr

import ttswe

SMALL = {"grid": 12, "backend": "tt-numpy", "time_step": 20}


def assert_same_run(actual, expected):
    xr.testing.assert_identical(actual.to_xarray(), expected.to_xarray())
    for key in ("steps", "history", "errors", "max_rank", "mass_drift", "switched_to_full"):
        assert getattr(actual, key) == getattr(expected, key), key


def names(folder):
    return sorted(file.name for file in folder.iterdir())


@pytest.mark.parametrize(
    ("backend", "method", "grid"),
    [("tt-numba", "auto", 48), ("tt-numba", "paper", 8), ("full-numba", "auto", 48)],
)
@pytest.mark.parametrize(("equations", "scheme"), [("linear", "upwind5"), ("nonlinear", "weno5")])
def test_a_resumed_run_has_the_same_bits(
    pond, interrupt, tmp_path, caplog, equations, scheme, backend, method, grid
):
    caplog.set_level("INFO", "ttswe")
    case = pond(equations=equations, coriolis=1e-3, output_every=30, end_time=110)
    options = {"scheme": scheme, "grid": grid, "backend": backend, "method": method}
    interrupt(case, tmp_path, 1, **options)
    interrupt(case, tmp_path, 3, signal.SIGINT, **options)
    assert names(tmp_path) == ["checkpoint"]
    resumed = ttswe.solve(case, out=tmp_path, **options)
    assert resumed.resumed == 2 and "resumed from the checkpoint at step 3" in caplog.text
    assert_same_run(resumed, ttswe.solve(case, **options))
    assert names(tmp_path) == ["result.json", "solution.nc"]


@pytest.mark.parametrize("case", ["kelvin", "manufactured", "jet"])
@pytest.mark.parametrize("scheme", ["upwind5", "weno5"])
def test_boundaries_and_sources_resume_at_their_time(interrupt, tmp_path, case, scheme):
    options = {"scheme": scheme, "grid": 80, "max_steps": 70 if case == "jet" else 20}
    interrupt(case, tmp_path, 11 if case == "jet" else 3, **options)
    assert_same_run(ttswe.solve(case, out=tmp_path, **options), ttswe.solve(case, **options))


def test_auto_resumes_on_the_full_grid(pond, interrupt, race_lost_at, tmp_path):
    race_lost_at(2)
    case, options = pond(output_every=20), SMALL | {"backend": "auto"}
    interrupt(case, tmp_path, 4, **options)
    assert_same_run(ttswe.solve(case, out=tmp_path, **options), ttswe.solve(case, **options))


def test_another_engine_resumes_and_says_so(pond, interrupt, tmp_path):
    interrupt(pond(), tmp_path, 4, **SMALL)
    result = ttswe.solve(pond(), out=tmp_path, **SMALL | {"backend": "tt-numba", "threads": 2})
    assert result.resumed == 1
    assert any(
        "mixed timing: part of this run had backend tt-numpy" in warning
        for warning in result.warnings
    )


def test_the_timer_checkpoints_without_a_signal(pond, tmp_path):
    from ttswe.api import solve_watched

    def crash(run):
        if run.tally.steps == 5:
            raise SystemExit

    with pytest.raises(SystemExit):
        solve_watched(pond(), SMALL, tmp_path, 0, [crash])
    result = ttswe.solve(pond(), out=tmp_path, **SMALL)
    assert result.resumed == 1
    assert_same_run(result, ttswe.solve(pond(), **SMALL))


def flip_a_byte(file):
    content = bytearray(file.read_bytes())
    content[len(content) * 3 // 4] ^= 1
    file.write_bytes(content)


def from_the_future(file):
    arrays = dict(np.load(file))
    notes = json.loads(arrays.pop("notes").item()) | {"format_version": 99}
    np.savez(file, notes=json.dumps(notes), **arrays)


@pytest.mark.parametrize("name", ["state.npz", "frame-0.npz"])
@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda file: file.write_bytes(b""), "it is damaged"),
        (lambda file: file.write_bytes(file.read_bytes()[:-100]), "it is damaged"),
        (flip_a_byte, "it is damaged"),
        (from_the_future, "Upgrade ttswe"),
    ],
    ids=["empty", "truncated", "flipped", "newer"],
)
def test_a_damaged_checkpoint_is_not_resumed(
    pond, interrupt, tmp_path, caplog, name, damage, reason
):
    options = SMALL | {"backend": "full-numpy"}
    interrupt(pond(), tmp_path, 4, **options)
    damage(tmp_path / "checkpoint" / name)
    result = ttswe.solve(pond(), out=tmp_path, **options)
    assert result.resumed == 0 and "checkpoint not resumed" in caplog.text and reason in caplog.text
    assert_same_run(result, ttswe.solve(pond(), **options))


@pytest.mark.parametrize(
    ("changes", "options", "named"),
    [
        ({}, {"scheme": "upwind3"}, "scheme"),
        ({}, {"grid": 13}, "grid"),
        ({}, {"backend": "full-numpy"}, "backend"),
        ({}, {"tolerance": 1e-6}, "tolerance"),
        ({"end_time": 320}, {}, "case"),
        ({"depth": 10.001}, {}, "case"),
        ({"coriolis": -1e-4}, {}, "case"),
        ({"initial": lambda x, y: (np.cos(x / 1e3), 0, 0)}, {}, "case"),
    ],
)
def test_a_checkpoint_of_another_run_is_not_resumed(
    pond, interrupt, tmp_path, caplog, changes, options, named
):
    interrupt(pond(coriolis=1e-4), tmp_path, 4, **SMALL)
    result = ttswe.solve(pond(**{"coriolis": 1e-4} | changes), out=tmp_path, **SMALL | options)
    assert result.resumed == 0
    assert f"checkpoint not resumed: it is from other settings ({named})" in caplog.text


def test_a_checkpoint_outlives_two_mistyped_commands(pond, interrupt, tmp_path):
    for grid in (12, 13, 14):
        interrupt(pond(), tmp_path, 4, **SMALL | {"grid": grid})
    (tmp_path / "checkpoint").rename(tmp_path / "unwanted")
    (tmp_path / "checkpoint-not-resumed-1").rename(tmp_path / "checkpoint")
    assert ttswe.solve(pond(), out=tmp_path, **SMALL).resumed == 1


def test_a_users_own_checkpoint_folder_is_left_alone(pond, tmp_path):
    (tmp_path / "checkpoint").mkdir()
    (tmp_path / "checkpoint/weights.npz").write_text("mine")
    ttswe.solve(pond(), out=tmp_path, **SMALL)
    assert names(tmp_path / "checkpoint") == ["weights.npz"]
