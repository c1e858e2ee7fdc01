import pytest

from tests.gpu.kernels import every_kernel
from tests.gpu.stand_in import as_cupy
from ttswe.backends.cuda_device import open_cupy
from ttswe.errors import RunError


@pytest.fixture
def stand_in(monkeypatch):
    """`import cupy` gives the stand-in, which takes no kernel that test_kernels.py would miss."""
    with as_cupy() as module:
        raw_kernel = module.RawKernel

        def listed_kernel(code, name):
            assert code in every_kernel(), "add this pass to tests/gpu/kernels.py"
            return raw_kernel(code, name)

        monkeypatch.setattr(module, "RawKernel", listed_kernel)
        yield module
        monkeypatch.undo()  # or a test's patch of sys.modules would put the stand-in back


@pytest.fixture(params=["stand-in", pytest.param("device", marks=pytest.mark.gpu)])
def cupy(request):
    """Runs a test on the stand-in, and under `make test-gpu` on the real device."""
    if request.param == "stand-in":
        return request.getfixturevalue("stand_in")
    try:
        return open_cupy()
    except RunError as error:
        pytest.exit(str(error), returncode=1)


@pytest.fixture(autouse=True)
def no_race(race_lost_at):
    """The CPU runs here are references, which need no trial of the full grid's speed."""
    race_lost_at(None)
