"""`ttswe doctor` on the workers of both pools."""

from pathlib import Path

import pytest

from tests.gpu.test_doctor import verdicts

pytestmark = pytest.mark.slurm


@pytest.mark.skipif(Path("/dev/nvidia0").exists(), reason="a real GPU would answer")
def test_the_cpu_worker_passes_and_a_gpu_worker_with_no_gpu_fails(study, slurm):
    study.write_yaml("profiles/slurm/site.yaml", gpu={"partition": "gpu"})
    command = study.start("ttswe", "doctor", "--profile", "slurm")
    output = command.fails()
    assert verdicts(command.printed)[1:] == [
        "Slurm ok",
        *("CPU worker ok", "installation ok", "CPU ok"),
        *("GPU worker FAILED", "installation ok", "GPU FAILED"),
    ]
    assert "no usable GPU" in output
    assert sorted(slurm.history("%P").values()) == ["cpu", "gpu"]
