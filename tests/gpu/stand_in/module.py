"""What `import cupy` gives. Each signature holds only the keywords that ttswe uses."""

from types import SimpleNamespace

import numpy as np

from tests.gpu.stand_in.array import elementwise, held, ndarray, new, operand
from tests.gpu.stand_in.device import device
from tests.gpu.stand_in.raw_kernel import RawKernel, compile_for_host

__all__ = [
    "RawKernel",
    "abs",
    "arange",
    "argsort",
    "asarray",
    "ascontiguousarray",
    "clip",
    "concatenate",
    "cuda",
    "cumsum",
    "empty",
    "eye",
    "fft",
    "full",
    "get_default_memory_pool",
    "lib",
    "linalg",
    "matmul",
    "minimum",
    "ndarray",
    "ones",
    "searchsorted",
    "sqrt",
    "stack",
    "where",
    "zeros",
]
__version__ = "0+stand.in"


def empty(shape):
    return new(np.full(shape, np.nan), launches=0)  # so that reading it shows


def zeros(shape):
    return new(np.zeros(shape))


def ones(shape):
    return new(np.ones(shape))


def full(shape, fill_value):
    return new(np.full(shape, operand(fill_value)))


def eye(N):
    return new(np.eye(N), launches=2)


def arange(start, stop=None):
    return new(np.arange(start, stop))


def asarray(a):
    if isinstance(a, ndarray):
        return a
    if not isinstance(a, np.ndarray):
        raise TypeError(f"only a NumPy array is uploaded here, not {type(a)}")
    device.upload(a.nbytes)
    return new(a, launches=0, order="F" if a.flags.fnc else "C")


def ascontiguousarray(a):
    return a if held(a).flags.c_contiguous else new(held(a))


def concatenate(tup, axis=0):
    return new(np.concatenate([held(part) for part in tup], axis), launches=len(tup))


def stack(tup, axis=0):
    return new(np.stack([held(part) for part in tup], axis), launches=len(tup))


def abs(x, /):
    return elementwise(np.absolute, x)


def sqrt(x, /):
    return elementwise(np.sqrt, x)


def minimum(x1, x2, /):
    return elementwise(np.minimum, x1, x2)


def clip(a, a_min, a_max):
    return elementwise(np.clip, a, a_min, a_max)


def where(condition, x, y):
    if not isinstance(condition, ndarray | np.generic):  # CuPy calls its `astype`
        raise AttributeError(f"{type(condition)} has no attribute 'astype'")
    return elementwise(np.where, condition, x, y)


def matmul(x1, x2, /, out=None):
    out[...] = x1 @ x2
    return out


def _rfft(a, n=None, axis=-1):
    return new(np.fft.rfft(held(a), n, axis), launches=2)  # the axis is first made contiguous


def _irfft(a, n=None, axis=-1):
    return new(np.fft.irfft(held(a), n, axis), launches=3)


def cumsum(a):
    return new(np.cumsum(held(a)), launches=2)


def argsort(a):
    device.synchronise()  # Thrust waits for its sort
    return new(np.argsort(held(a), kind="stable"), launches=3)


def searchsorted(a, v, side="left"):
    return new(np.searchsorted(held(a), operand(v), side), launches=2)


def _qr(a, mode="reduced"):
    """Like cuSOLVER, this never raises. The factors are in Fortran's order."""
    values = held(a)
    assert values.ndim == 2 and mode in ("reduced", "r")
    q, r = np.linalg.qr(np.nan_to_num(values, nan=0, posinf=0, neginf=0))
    if not np.isfinite(values).all():
        q, r = q * np.nan, r * np.nan
    r = new(r, launches=3, order="F")  # a copy, the factorisation, and clearing below the diagonal
    return r if mode == "r" else (new(q, launches=2, order="F"), r)


def _as_strided(x, shape=None, strides=None):
    return ndarray(np.lib.stride_tricks.as_strided(held(x), shape, strides))


def get_default_memory_pool():
    return device


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__(f"CUDA error {status}")
        self.status = status


fft = SimpleNamespace(rfft=_rfft, irfft=_irfft)
lib = SimpleNamespace(stride_tricks=SimpleNamespace(as_strided=_as_strided))
linalg = SimpleNamespace(qr=_qr)
cuda = SimpleNamespace(
    compiler=SimpleNamespace(_compile_module_with_cache=compile_for_host),
    runtime=SimpleNamespace(
        CUDARuntimeError=CUDARuntimeError,
        deviceSynchronize=device.synchronise,
        driverGetVersion=lambda: 13000,
        getDevice=lambda: 0,
        getDeviceCount=lambda: 1,
        getDeviceProperties=lambda device: {"name": b"stand-in, not a GPU"},
        memGetInfo=lambda: (device.capacity - device.held, device.capacity),
    ),
)
