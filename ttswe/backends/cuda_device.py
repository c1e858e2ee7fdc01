"""Opens the GPU through CuPy, or says in one message why there is none to use."""

import os
import platform
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any

from ttswe.backends.kernel_cache import announce_compiling, kernel_cache
from ttswe.errors import RunError

_INSTALL = "`make install CUDA=12` (or 13), or reinstall ttswe with the extra cuda12 or cuda13"
_DRIVER_RELEASE = Path("/sys/module/nvidia/version")
# Values of cudaError_t.
_INSUFFICIENT_DRIVER, _NO_DEVICE = 35, 100


class NoGpuError(RunError):
    """CuPy, the driver or the device is simply absent, as on a login node, and not broken."""


def open_cupy() -> Any:
    """The module `cupy`, once it has computed something on a device."""
    # CuPy reads this as it is imported. Its own default fails in a read-only home.
    if not os.environ.get("CUPY_CACHE_DIR"):
        os.environ["CUPY_CACHE_DIR"] = str(kernel_cache("cupy"))
    try:
        import cupy
    except Exception as error:  # a broken installation raises more than ImportError
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise _unusable("CuPy is not installed", f"Run {_INSTALL}", NoGpuError) from None
        raise _unusable(f"CuPy does not load ({_told(error)})", f"Run {_INSTALL}") from error
    _require_device(cupy.cuda.runtime)
    try:
        # CuPy loads NVRTC, cuBLAS, cuSOLVER and cuFFT on first use, which must not be mid-run.
        cupy.fft.rfft(cupy.eye(2))
        cupy.linalg.qr(cupy.eye(2) @ cupy.eye(2), mode="r").get()
    except Exception as error:
        raise _unusable(
            f"CuPy cannot compute on it ({_told(error)})",
            f"See with nvidia-smi whether it is free and which CUDA it has, then {_INSTALL}",
        ) from error
    return cupy


def _require_device(runtime: Any) -> None:
    try:
        if runtime.getDeviceCount():
            return
    except runtime.CUDARuntimeError as error:
        if error.status == _INSUFFICIENT_DRIVER and (driver := runtime.driverGetVersion()):
            raise _unusable(
                f"the NVIDIA driver, for CUDA {_dotted(driver)}, is too old for this CuPy",
                "Update the driver, or install the CuPy for its CUDA in place of this one",
            ) from None
        if error.status == _INSUFFICIENT_DRIVER:
            raise _unusable("there is no NVIDIA driver", "Run on a GPU node", NoGpuError) from None
        if error.status != _NO_DEVICE:
            raise _unusable(f"CUDA does not start ({error})", "Check nvidia-smi") from error
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    setting = "" if visible is None else f" (CUDA_VISIBLE_DEVICES is {visible!r})"
    raise _unusable(
        f"no device is visible{setting}", "Ask for one, as Slurm's --gres=gpu:1 does", NoGpuError
    ) from None


def _unusable(cause: str, fix: str, kind: type[RunError] = RunError) -> RunError:
    return kind(
        f"no usable GPU on {platform.node()}: {cause}. {fix}, or use a numba backend", "device"
    )


def _told(error: BaseException) -> str:
    """The first cause on one line, without the banners that CuPy wraps it in."""
    while error.__cause__:
        error = error.__cause__
    return " ".join(f"{type(error).__name__}: {error}".split())[:300]


def _dotted(version: int) -> str:
    return f"{version // 1000}.{version % 1000 // 10}"


def describe(cupy: Any) -> dict[str, str]:
    runtime = cupy.cuda.runtime
    driver = f"CUDA {_dotted(runtime.driverGetVersion())}"
    if _DRIVER_RELEASE.exists():
        driver = f"{_DRIVER_RELEASE.read_text().strip()} ({driver})"
    model = runtime.getDeviceProperties(runtime.getDevice())["name"].decode()
    return {"model": model, "driver": driver, "cupy": cupy.__version__}


_NOTICEABLE = 1.0  # seconds


class TimedCompiler:
    """Stands in front of CuPy's compiler, and adds up the time spent in it.

    CuPy compiles an array operation when it first meets each layout. That can be long after the
    warm-up step, as when the bases first grow.
    """

    def __init__(self, compiler: Callable[..., Any], synchronise: Callable[[], None]) -> None:
        self._compiler, self._synchronise = compiler, synchronise
        self.seconds = 0.0

    @classmethod
    def of(cls, cupy: Any) -> "TimedCompiler":
        # CuPy has no public hook, so the extras pin its major version and a test pins this name.
        module = cupy.cuda.compiler
        if not isinstance(module._compile_module_with_cache, cls):
            module._compile_module_with_cache = cls(
                module._compile_module_with_cache, cupy.cuda.runtime.deviceSynchronize
            )
        return module._compile_module_with_cache

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        self._synchronise()  # or queued work would finish off the clock
        start = perf_counter()
        try:
            return self._compiler(*arguments, **options)
        finally:
            self.seconds += perf_counter() - start
            if self.seconds > _NOTICEABLE:  # CuPy does not say whether its own cache has a kernel
                announce_compiling()
