"""`ttswe doctor`. Slurm is hidden here, and tests/slurm has the check on a real one."""

import re
import sys

import pytest
from typer.testing import CliRunner

from tests.cluster.harness import ROOT, Folder
from ttswe.backends import cuda_source, cupy_engine
from ttswe.cli import app, checkup


def verdicts(output):
    found = re.findall(r"^ *(ok|absent|FAILED) +([\w ]+):", output, re.MULTILINE)
    return [f"{subject} {verdict}" for verdict, subject in found]


@pytest.fixture
def doctor(monkeypatch):
    """The command in this process, with the CPU's runs left to the test on a worker."""
    monkeypatch.setattr("shutil.which", lambda command: None)
    monkeypatch.setitem(checkup.WORKER_CHECKS["any"], "CPU", lambda: "left out")

    def run(*arguments):
        done = CliRunner().invoke(app, ["doctor", *arguments])
        return done.exit_code, done.output

    return run


def test_a_gpu_that_agrees_with_the_cpu_passes(cupy, doctor):
    status, output = doctor()
    assert verdicts(output) == ["installation ok", "Slurm absent", "CPU ok", "GPU ok"]
    assert status == 0 and "tt-cupy and full-cupy agree with NumPy" in output


def test_a_gpu_that_computes_wrongly_fails(stand_in, doctor, monkeypatch):
    monkeypatch.setattr(cupy_engine, "source", cuda_source.source)
    monkeypatch.setitem(cuda_source._SPELLINGS, "multiply", "1.0001 * {} * {}")
    status, output = doctor()
    assert status == 1 and re.search(r"FAILED GPU: on kelvin, \w+-cupy has an L2 error", output)


def test_a_gpu_that_is_absent_is_no_failure_but_a_broken_one_is(stand_in, doctor, monkeypatch):
    monkeypatch.setattr(stand_in.linalg, "qr", None)
    status, output = doctor()
    assert (status, verdicts(output)[-1]) == (1, "GPU FAILED")
    monkeypatch.setitem(sys.modules, "cupy", None)
    status, output = doctor()
    assert (status, verdicts(output)[-1]) == (0, "GPU absent")


def test_a_missing_package_is_named(doctor, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    needed = ["numpy>=2", "no_such-package>=1", "other; extra == 'dev'"]
    monkeypatch.setattr(checkup.metadata, "requires", lambda name: needed)
    status, output = doctor()
    assert status == 1 and "FAILED installation: no_such-package not installed" in output


def test_a_slurm_profile_needs_slurm(doctor, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TTSWE_SITE", raising=False)
    status, output = doctor("--profile", str(ROOT / "profiles/slurm"))
    assert status == 1
    assert verdicts(output)[1:] == ["Slurm FAILED", "CPU worker FAILED", "GPU worker absent"]


def test_the_local_profile_checks_on_a_worker(tmp_path):
    with Folder(tmp_path, {"CUDA_VISIBLE_DEVICES": ""}) as folder:
        command = folder.start("ttswe", "doctor", "--profile", ROOT / "profiles/local")
        command.succeeds()
    assert verdicts(command.printed)[1:] == ["worker ok", "installation ok", "CPU ok", "GPU absent"]
