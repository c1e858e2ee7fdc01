"""Files of format version 1 must be readable for ever. Add new samples; never remake these."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import ttswe
from ttswe.results.record import read_failure, read_result

SAMPLES = Path(__file__).parents[1] / "samples" / "v1"
# Runs with default steps, from when SSP-RK3 was the only integrator and no file named it.
UNNAMED = SAMPLES.with_name("v1-no-integrator")
OPTIONS = {"scheme": "upwind5", "grid": "10x8", "time_step": 1200, "tolerance": 1e-10}


def keys(record, prefix=""):
    for key, value in record.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from keys(value, f"{prefix}{key}.")


@pytest.mark.parametrize("name", ["tt", "full", "mixed"])
def test_a_stored_run_reads_as_it_is_computed_today(solved, name):
    today = solved("manufactured", backend="full-numpy", **OPTIONS)
    dataset, expected = ttswe.open_run(SAMPLES / name), today.to_xarray()
    assert dataset.variables.keys() == expected.variables.keys()
    for variable in expected.variables:
        np.testing.assert_allclose(dataset[variable], expected[variable], rtol=0, atol=1e-7)
    assert read_result(SAMPLES / name)["errors"]["h"]["l2"] == pytest.approx(today.errors["h"].l2)


def test_results_keep_every_key(tmp_path):
    ttswe.solve("manufactured", backend="tt-numpy", out=tmp_path, **OPTIONS)
    assert set(keys(read_result(SAMPLES / "tt"))) <= set(keys(read_result(tmp_path)))


def test_every_key_is_in_the_manual(tmp_path):
    ttswe.solve("hump", grid=8, backend="tt-numpy", out=tmp_path)
    manual = (SAMPLES.parents[2] / "docs/formats.md").read_text(encoding="utf-8")
    assert [key for key in read_result(tmp_path) if f"`{key}`" not in manual] == []


def test_a_stored_failure():
    failure = read_failure(SAMPLES / "failed")
    assert failure["kind"] == "numerical" and failure["message"].startswith("stopped at step")


@pytest.mark.parametrize(
    ("name", "backend", "method"),
    [("tt", "tt-numpy", "auto"), ("paper", "tt-numpy", "paper"), ("full", "full-numpy", "auto")],
)
def test_a_stored_checkpoint_resumes(tmp_path, name, backend, method):
    folder = shutil.copytree(SAMPLES / f"interrupted-{name}", tmp_path / "run")
    result = ttswe.solve("manufactured", backend=backend, method=method, out=folder, **OPTIONS)
    assert (result.resumed, result.steps) == (1, 9)
    assert result.errors["h"].l2 == pytest.approx(
        read_result(SAMPLES / "full")["errors"]["h"]["l2"]
    )


def test_a_result_that_names_no_integrator_is_of_ssp_rk3():
    result = read_result(SAMPLES / "full")
    assert (result["integrator"], result["rate_evaluations"]) == ("ssp-rk3", 27)
    assert result["settings"]["integrator"] == "auto"


def resume_unnamed(folder, form, integrator):
    if not folder.exists():
        shutil.copytree(UNNAMED / f"interrupted-{form}", folder)
    options = {"grid": "48x8", "backend": f"{form}-numpy", "integrator": integrator}
    return ttswe.solve("manufactured", out=folder, **options)


@pytest.mark.parametrize("integrator", ["auto", "ssp-rk3"])
@pytest.mark.parametrize(("form", "tolerance"), [("full", 1e-9), ("tt", 1e-6)])
def test_a_checkpoint_that_names_no_integrator_ends_as_it_would_have(
    tmp_path, form, tolerance, integrator
):
    result = resume_unnamed(tmp_path / "run", form, integrator)
    unbroken = read_result(UNNAMED / form)
    assert (result.resumed, result.integrator, result.steps) == (1, "ssp-rk3", unbroken["steps"])
    assert result.rate_evaluations == 3 * result.steps
    for name, norms in unbroken["errors"].items():
        assert result.errors[name]._asdict() == pytest.approx(norms, rel=tolerance)


def test_such_a_checkpoint_outlasts_a_second_interruption(tmp_path, interrupt):
    folder = shutil.copytree(UNNAMED / "interrupted-full", tmp_path / "run")
    interrupt("manufactured", folder, 6, grid="48x8", backend="full-numpy")
    result = resume_unnamed(folder, "full", "auto")
    assert (result.resumed, result.integrator) == (2, "ssp-rk3")
    assert result.rate_evaluations == 3 * read_result(UNNAMED / "full")["steps"]


def test_such_a_checkpoint_is_not_resumed_by_rk5(tmp_path, caplog):
    result = resume_unnamed(tmp_path / "run", "full", "rk5")
    assert (result.resumed, result.integrator) == (0, "rk5")
    assert "checkpoint not resumed: it is from other settings (integrator)" in caplog.text
