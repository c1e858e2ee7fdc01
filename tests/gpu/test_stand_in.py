"""What the stand-in copies from CuPy. Under `make test-gpu`, CuPy itself must show the same."""

import operator

import numpy as np
import pytest

from tests.gpu.stand_in import device
from tests.gpu.stand_in.device import Traffic
from tests.gpu.stand_in.raw_kernel import RawKernel

HOST = np.arange(12.0).reshape(4, 3)


@pytest.mark.parametrize(
    "slip",
    [
        np.asarray,
        lambda array: array + HOST,
        lambda array: HOST * array,
        lambda array: array * np.where(True, 1.0, 0.0),
        lambda array: HOST.T @ array,
        lambda array: array.T @ HOST,
        lambda array: np.concatenate([array, HOST]),
        lambda array: operator.setitem(array, slice(None), HOST),
        lambda array: operator.setitem(HOST.copy(), slice(None), array),
    ],
)
def test_host_and_device_arrays_do_not_mix(cupy, slip):
    with pytest.raises((TypeError, ValueError)):
        slip(cupy.asarray(HOST))


def test_results_stay_on_the_device_in_float64(cupy):
    array = cupy.asarray(HOST)
    results = array.sum(), array[1, 1], np.sin(array), np.where(array > 2, 1.0, 0.0)
    for result in (*results, np.less(array, 2) * 1.0, np.asarray(HOST, like=array)):
        assert isinstance(result, cupy.ndarray) and result.get().dtype == np.float64


def test_results_are_laid_out_in_c_order_except_by_qr(cupy):
    array = cupy.asarray(HOST)
    assert (array.T * 2.0).strides == array.T[:, cupy.arange(4)].strides == (32, 8)
    assert (array @ array.T).strides == (32, 8)
    assert cupy.asarray(HOST.T).strides == (8, 24)
    assert [factor.strides[0] for factor in cupy.linalg.qr(array)] == [8, 8]


def test_qr_passes_nan_on(cupy):
    assert np.isnan(cupy.linalg.qr(cupy.full((4, 3), np.nan), mode="r").get()).any()


def test_the_stand_in_refuses_what_cupy_would_let_pass(stand_in):
    array = stand_in.asarray(HOST)
    with pytest.raises(TypeError):
        array[np.arange(2)]
    with pytest.raises(IndexError):
        array[stand_in.arange(5)]
    with pytest.raises(TypeError, match="float64"):
        stand_in.asarray(HOST.astype(np.float32))
    with pytest.raises(TypeError, match="takes a double"):
        RawKernel('extern "C" __global__ void run(double dt) {}', "run")((1,), (1,), (2,))


def test_the_stand_in_counts_traffic(stand_in):
    array = stand_in.asarray(HOST)
    array[1:] += array[:-1].T.T * 2.0  # views are free
    float(array.sum())
    assert device.take_traffic() == Traffic(
        launches=3, synchronisations=1, uploads=1, bytes_up=96, bytes_down=8, largest_transfer=96
    )
