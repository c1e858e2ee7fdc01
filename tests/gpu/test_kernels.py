"""Every kernel's own source: compiled for real GPUs, and executed against NumPy."""

import sys

import numpy as np
import pytest

from tests.gpu.kernels import every_kernel, launched_kernels, nvrtc, require_compiles
from tests.gpu.stand_in.module import ndarray
from ttswe.backends import load_engine
from ttswe.backends.cuda_source import THREADS_PER_BLOCK
from ttswe.backends.plan import Call
from ttswe.backends.tracing import trace
from ttswe.numerics.passes import Constants, copy_pass
from ttswe.numerics.rough_bed import CROSSED

CONSTANTS = Constants(*np.linspace(0.3, 1.1, len(Constants._fields)))
UNTOUCHED, GROUP = -7.0, 5


@pytest.mark.skipif(sys.platform != "linux", reason="needs the real CuPy")
@pytest.mark.parametrize("architecture", [70, 80, 90])
def test_every_kernel_compiles_with_nvrtc(architecture):
    if architecture == 70 and nvrtc().getVersion() >= (13, 0):
        pytest.skip("CUDA 13 has dropped sm_70")
    for code in (*every_kernel(), *launched_kernels()):
        require_compiles(code, architecture)


def inputs(step, shape, spacing, random):
    """Arrays of just the size that the pass may read, with values that keep the water deep."""
    loads, arrays = trace(step).loads, {}
    for name in sorted({load.array for load in loads}):
        fields = 1 + max(load.field for load in loads if load.array == name)
        extra = np.sum(step.margins[name], axis=1) - np.sum(step.margins[step.output], axis=1)
        low, high = (1, 2) if "depth" in name or name in ("bed", "water", "metric") else (-0.2, 0.2)
        arrays[name] = random.uniform(low, high, (fields, *(shape + extra * spacing)))
        if name == "bed" and fields > CROSSED:  # or every face would be on a side
            arrays[name][CROSSED] = arrays[name][CROSSED] > 1.8
    return arrays


def run(engine, step, out, arrays, shape, spacing):
    numbers = np.array(CONSTANTS[: len(step.numbers._fields)], float)
    folded = (shape[0], GROUP) if step.folds else ()
    engine.prepare([[Call(step, out, arrays, numbers, spacing, *folded)]])()


def framed(cupy, values, fill, transposed):
    """A frame of `fill` on the device, and the view in the middle of it that holds `values`."""
    frame = np.pad(values, 1, constant_values=fill)
    frame = cupy.asarray(np.asfortranarray(frame) if transposed else frame)
    return frame, frame[1:-1, 1:-1, 1:-1]


@pytest.mark.parametrize(
    ("shape", "spacing", "transposed"),
    [
        ((23, 19), (1, 1), False),
        ((1, 1), (1, 1), False),
        ((3, THREADS_PER_BLOCK + 1), (1, 1), True),
        ((13, 11), (13, 11), False),
        ((THREADS_PER_BLOCK + 3, 5), (1, 5), False),
    ],
    ids=["odd block", "one cell", "transposed", "scattered cells", "scattered columns"],
)
def test_every_kernel_agrees_with_numpy(cupy, shape, spacing, transposed):
    engine, random = load_engine("cupy"), np.random.default_rng(0)
    for step in every_kernel().values():
        arrays, expected = inputs(step, shape, spacing, random), np.empty((step.fields, *shape))
        expected = expected[:, :: GROUP if step.folds else 1].copy()
        run(load_engine("numpy"), step, expected, arrays, shape, spacing)
        assert np.isfinite(expected).all()

        # A stray read brings in NaN, and a stray write spoils the frame.
        views = {name: framed(cupy, part, np.nan, transposed)[1] for name, part in arrays.items()}
        frame, out = framed(cupy, np.full_like(expected, np.nan), UNTOUCHED, transposed)
        run(engine, step, out, views, shape, spacing)
        expected = np.pad(expected, 1, constant_values=UNTOUCHED)
        np.testing.assert_allclose(frame.get(), expected, rtol=1e-12, atol=1e-13)


def test_kernels_reach_entries_beyond_32_bits(stand_in, tmp_path):
    step, values = copy_pass(3), np.random.default_rng(0).uniform(0, 1, (3, 5, 4))
    # A sparse file, of which only the few pages in use take room.
    memory = np.memmap(tmp_path / "sparse", float, "w+", shape=2**33)
    far = np.lib.stride_tricks.as_strided(memory, values.shape, (8 * 2**31, 8 * (2**29 + 64), 8))
    far[...] = values
    out = stand_in.empty((3, 5, 4))
    load_engine("cupy").run([step], {"source": ndarray(far)}, (), out)
    (tmp_path / "sparse").unlink()
    np.testing.assert_array_equal(out.get(), values)
