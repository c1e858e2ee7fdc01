import pytest

from tests.gpu.kernels import every_kernel, nvrtc, require_compiles
from tests.gpu.stand_in import as_cupy
from ttswe.backends import cupy_engine
from ttswe.backends.cuda_device import open_cupy
from ttswe.backends.cuda_source import Part, source
from ttswe.errors import RunError


@pytest.fixture
def stand_in(monkeypatch):
    """`import cupy` gives the stand-in, which takes no pass that NVRTC has not compiled."""

    def checked_source(parts):
        for part in parts:
            if (code := source([Part(part.step)])) not in every_kernel():
                require_compiles(code, 80)
        return source(parts)

    nvrtc()  # while the real CuPy can still be imported
    with as_cupy() as module:
        monkeypatch.setattr(cupy_engine, "source", checked_source)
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
