"""The engines that turn a formula into a kernel: NumPy, Numba and CuPy."""

from ttswe.backends.engine import Engine


def load_engine(name: str) -> Engine:
    if name == "numba":
        from ttswe.backends.numba_engine import NumbaEngine

        return NumbaEngine()
    if name == "cupy":
        from ttswe.backends.cupy_engine import CupyEngine

        return CupyEngine()
    return Engine()
