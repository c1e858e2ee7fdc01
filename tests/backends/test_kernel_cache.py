import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from ttswe.backends.kernel_cache import kernel_cache
from ttswe.errors import InputError
from ttswe.results.record import read_result

RUN = ("kelvin", "--grid", 8, "--scheme", "upwind3", "--backend", "full-numba")
find_cache = kernel_cache.__wrapped__


@pytest.fixture
def no_home(tmp_path, monkeypatch):
    """A home that not even root can write to, and a temporary folder of our own."""
    (tmp_path / "home").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    for name in ("XDG_CACHE_HOME", "TTSWE_CACHE_DIR", "NUMBA_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path / f"ttswe-cache-{os.getuid()}"


def test_runs_that_start_together_without_a_home_share_one_cache(no_home, ttswe_run, tmp_path):
    def run(name):
        done = ttswe_run(*RUN, "--out", tmp_path / name)
        assert done.returncode == 0, done.stderr
        assert f"cached in {no_home}" in done.stderr
        assert ("compiling kernels" in done.stderr) == (name == "damaged") or name in "abc"
        return read_result(tmp_path / name)["errors"]

    def compiled():
        return {file: file.stat().st_mtime_ns for file in no_home.rglob("*.[no]*")}

    with ThreadPoolExecutor() as pool:
        first, *others = pool.map(run, "abc")
    assert others == [first, first]
    before = compiled()
    assert run("warm") == first
    assert before and compiled() == before

    for file in before:  # as after a crash of the file server
        file.write_bytes(file.read_bytes()[:50])
    assert run("damaged") == first


def test_a_spare_folder_that_others_can_write_to_is_refused(no_home):
    no_home.mkdir()
    no_home.chmod(0o777)
    with pytest.raises(InputError, match="Set TTSWE_CACHE_DIR"):
        find_cache("numba")


def test_the_chosen_folder_is_used_or_refused(no_home, tmp_path, monkeypatch):
    monkeypatch.setenv("TTSWE_CACHE_DIR", str(tmp_path / "chosen"))
    assert find_cache("numba").parent == tmp_path / "chosen"
    monkeypatch.setenv("TTSWE_CACHE_DIR", str(tmp_path / "home/kernels"))
    with pytest.raises(InputError, match="TTSWE_CACHE_DIR: cannot write"):
        find_cache("numba")
