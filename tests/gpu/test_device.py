"""A GPU that is missing, broken or too small, and the clock."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import ttswe
from tests.gpu.stand_in import device
from ttswe.backends import cuda_device, cupy_engine
from ttswe.errors import RunError, TooLargeError
from ttswe.results.record import read_failure
from ttswe.steppers.full import FullStepper

needs_real_cupy = pytest.mark.skipif(sys.platform != "linux", reason="needs the real CuPy")
SMALL = {"grid": 20, "max_steps": 2}


def failure(folder, backend="tt-cupy"):
    with pytest.raises(RunError) as caught:
        ttswe.solve("kelvin", backend=backend, out=folder, **SMALL)
    message = str(caught.value)
    assert read_failure(folder)["kind"] == "device" and "\n" not in message
    assert [path.name for path in folder.iterdir()] == ["failure.json"]
    return message


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@needs_real_cupy
@pytest.mark.parametrize("backend", ["tt-cupy", "full-cupy"])
def test_the_real_cupy_with_no_gpu_ends_the_run_with_one_line(ttswe_run, tmp_path, backend):
    hidden = os.environ | {"CUDA_VISIBLE_DEVICES": ""}
    done = ttswe_run("kelvin", "--backend", backend, "--out", tmp_path, env=hidden)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and line.startswith("error: no usable GPU on ")
    assert "no NVIDIA driver" in line or "no device is visible" in line
    assert read_failure(tmp_path)["kind"] == "device"
    assert not (tmp_path / "result.json").exists()


def test_no_cupy(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert "CuPy is not installed. Run `make install CUDA=12`" in failure(tmp_path)


def test_a_cupy_that_does_not_load(monkeypatch, tmp_path):
    (tmp_path / "cupy.py").write_text("raise ImportError('==\\n==') from OSError('no libcuda.so')")
    monkeypatch.delitem(sys.modules, "cupy", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    assert "CuPy does not load (OSError: no libcuda.so)" in failure(tmp_path / "run")


@pytest.mark.parametrize(
    ("status", "driver", "cause"),
    [
        (35, 0, "there is no NVIDIA driver"),
        (35, 12040, "driver, for CUDA 12.4, is too old"),
        (100, 13000, "no device is visible (CUDA_VISIBLE_DEVICES is '')"),
        (803, 13000, "CUDA does not start (CUDA error 803)"),
    ],
)
def test_no_driver_or_device(stand_in, monkeypatch, tmp_path, status, driver, cause):
    runtime = stand_in.cuda.runtime
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    monkeypatch.setattr(runtime, "getDeviceCount", raising(runtime.CUDARuntimeError(status)))
    monkeypatch.setattr(runtime, "driverGetVersion", lambda: driver)
    assert cause in failure(tmp_path)


def test_a_missing_library_shows_at_once(stand_in, monkeypatch, tmp_path):
    monkeypatch.setattr(stand_in.linalg, "qr", raising(ImportError("libcusolver.so.12")))
    assert "cannot compute on it (ImportError: libcusolver" in failure(tmp_path, "full-cupy")


@pytest.mark.parametrize("bound", ["capacity", "limit"])
@pytest.mark.parametrize(("backend", "grid"), [("full-cupy", 2000), ("tt-cupy", 100_000)])
def test_too_little_device_memory_fails_before_any_is_taken(stand_in, backend, grid, bound):
    setattr(device, bound, device.used + 200 * 10**6)
    with pytest.raises(TooLargeError, match=r"of device memory, and 0\.2 GB is free"):
        ttswe.solve("kelvin", backend=backend, grid=grid, max_steps=1)
    assert device.held - device.used < 10**6


def test_a_device_that_fills_during_the_run_gives_one_message(stand_in, monkeypatch, tmp_path):
    monkeypatch.setattr(cupy_engine.CupyEngine, "free_memory", lambda self: 10**10)
    device.capacity = device.used + 10**6
    with pytest.raises(RunError, match="out of memory"):
        ttswe.solve("kelvin", backend="full-cupy", grid=200, max_steps=1, out=tmp_path)
    assert read_failure(tmp_path)["kind"] == "memory"


def test_timings_hold_queued_work_and_no_compilation(stand_in, monkeypatch):
    """On a clock that only these move: each step queues 1 s of work, then compiles for 100 s."""
    clock, step = {"now": 0.0, "queued": 0.0}, FullStepper.step

    def synchronise():
        clock["now"] += clock.pop("queued", 0.0)

    def compile_slowly(*arguments):
        clock["now"] += 100
        return compile_for_host(*arguments) if arguments else None

    def step_and_compile(*arguments):
        step(*arguments)
        clock["queued"] = 0.25
        stand_in.cuda.compiler._compile_module_with_cache()
        clock["queued"] = 0.75

    compile_for_host = stand_in.cuda.compiler._compile_module_with_cache
    monkeypatch.setattr(stand_in.cuda.compiler, "_compile_module_with_cache", compile_slowly)
    monkeypatch.setattr(stand_in.cuda.runtime, "deviceSynchronize", synchronise)
    monkeypatch.setattr(device, "synchronise", synchronise)  # as a download does
    monkeypatch.setattr(FullStepper, "step", step_and_compile)
    for module in (cuda_device, cupy_engine):
        monkeypatch.setattr(module, "perf_counter", lambda: clock["now"])
    assert ttswe.solve("kelvin", backend="full-cupy", **SMALL).seconds == 2


@needs_real_cupy
@pytest.mark.parametrize("chosen", [None, "own"])
def test_the_real_cupy_caches_kernels_with_ours_unless_told_otherwise(tmp_path, chosen):
    script = """if True:
        import contextlib, sys
        from ttswe.backends.cuda_device import open_cupy
        with contextlib.suppress(RuntimeError):
            open_cupy()
        print(sys.modules["cupy"].cuda.compiler._kernel_cache_backend._cache_dir)
    """
    (tmp_path / "home").touch()  # a file, so that even root can make no folder in it
    environment = os.environ | {
        "HOME": str(tmp_path / "home"),
        "TTSWE_CACHE_DIR": str(tmp_path / "ours"),
        "CUPY_CACHE_DIR": str(tmp_path / chosen) if chosen else "",
    }
    folder = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert folder.startswith(str(tmp_path / (chosen or "ours")))


def test_the_result_names_the_drivers_release(stand_in, monkeypatch, tmp_path):
    (tmp_path / "version").write_text("580.65.06\n")
    monkeypatch.setattr(cuda_device, "_DRIVER_RELEASE", tmp_path / "version")
    ttswe.solve("kelvin", backend="tt-cupy", out=tmp_path, **SMALL)
    provenance = json.loads((tmp_path / "result.json").read_text())["provenance"]
    assert provenance["gpu"]["driver"] == "580.65.06 (CUDA 13.0)"


def test_the_tests_for_a_real_gpu_fail_without_one():
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-m", "gpu", "-p", "no:cacheprovider", "test_stand_in.py"],
        cwd=Path(__file__).parent,
        env=os.environ | {"CUDA_VISIBLE_DEVICES": ""},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and "no usable GPU" in done.stdout + done.stderr
