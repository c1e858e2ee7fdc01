import pytest

from tests.cluster.harness import Folder
from tests.slurm.loopback_slurm import loopback_slurm


@pytest.fixture(scope="session")
def running_slurm():
    with loopback_slurm() as slurm:
        yield slurm


@pytest.fixture
def slurm(running_slurm):
    """However a test's sweeps ended, they must have left nothing in the queue."""
    running_slurm.reset()
    yield running_slurm
    assert running_slurm.queue() == []


@pytest.fixture
def folder(slurm, tmp_path):
    """An empty folder, with a name that must be quoted everywhere."""
    with Folder(tmp_path / "océan's 100% study", slurm.environment) as folder:
        yield folder
    assert not list(folder.path.rglob("*.pem"))


@pytest.fixture
def study(folder):
    """A study folder as users make it."""
    folder.start("ttswe", "init", ".").succeeds()
    return folder
