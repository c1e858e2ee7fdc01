"""A strict stand-in for CuPy, which runs the GPU code path on the CPU and counts its traffic.

It offers only what ttswe uses, and test_cupy_api.py checks all of that against the real CuPy.
Behaviour follows the source of CuPy 14, and is stricter where CuPy would hide a slip.
"""

import sys
from contextlib import contextmanager

from tests.gpu.stand_in import module
from tests.gpu.stand_in.device import device

__all__ = ["as_cupy", "device", "module"]


@contextmanager
def as_cupy():
    """Within this, `import cupy` gives the stand-in, with a fresh device."""
    real = sys.modules.get("cupy")
    device.reset()
    sys.modules["cupy"] = module
    try:
        yield module
    finally:
        del sys.modules["cupy"]
        if real:
            sys.modules["cupy"] = real
