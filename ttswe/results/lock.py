"""A lock on a run's folder that holds across nodes, and needs no locks of the file system.

The folder `.lock` holds one file, whose name gives the owner and counts its heartbeats. Taking the
lock, a heartbeat and a takeover are each one rename, which is atomic on NFS and Lustre. A rename
fails once its source is gone, so a stale view cannot take a live lock, and no clocks are compared.
"""

import errno
import itertools
import logging
import os
import platform
import re
import shutil
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from ttswe.errors import InputError, RunError
from ttswe.files import writes_guarded_by

log = logging.getLogger("ttswe")

_HEARTBEAT = 3.0  # seconds
_PATIENCE = 10.0  # seconds, for an earlier run to checkpoint and go
_LEASE = 90.0  # seconds without a heartbeat; NFS may show a change 60 s late
_NAME = re.compile(r"(?P<host>.*)@(?P<namespace>\d+)@(?P<pid>\d+)@\w+@\d+")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold `folder`. Should another run take it over, each atomic write here raises RunError."""
    lock, done = _Lock(folder), threading.Event()

    def keep_beating() -> None:
        with suppress(RunError):
            while not done.wait(_HEARTBEAT):
                lock.beat()

    heart = threading.Thread(target=keep_beating, name="heartbeat", daemon=True)
    try:
        lock.acquire()
    except OSError as error:
        raise InputError(
            f"out: cannot lock {folder} ({error}). Make room, or name another folder"
        ) from None
    try:
        heart.start()
        with writes_guarded_by(lock.beat):
            yield
    finally:
        done.set()
        lock.release()


class _Lock:
    def __init__(self, folder: Path) -> None:
        self._folder, self._place = folder, folder / ".lock"
        self._token = uuid.uuid4().hex[:12]
        owner = "@".join([*_this_machine(), str(os.getpid()), self._token])
        self._files = (self._place / f"{owner}@{beat}" for beat in itertools.count())
        self._file = next(self._files)
        self._turn = threading.Lock()

    def acquire(self) -> None:
        start = changed_at = time.monotonic()
        seen: list[str] = []
        is_alive = has_told = False
        while not self._take_if_free():
            names, now = self._names(), time.monotonic()
            if names != seen:
                is_alive, seen, changed_at = bool(seen and names), names, now
            if names:
                is_stale = now - changed_at > _LEASE or _has_died_here(names[0])
                if is_stale and _renamed(self._place / names[0], self._file):
                    return
                holder = _holder(names[0])
                if is_alive and now - start > _PATIENCE:
                    raise InputError(
                        f"out: another run is writing to {self._folder} ({holder}). "
                        "Wait for it, or name another folder"
                    )
                if not has_told and now - start > _PATIENCE:
                    has_told = True
                    log.warning(
                        f"{self._folder} is held by {holder}, which shows no sign of life. "
                        f"Taking it over after {_LEASE:.0f} s"
                    )
            time.sleep(0.1)

    def _take_if_free(self) -> bool:
        if self._names():
            return False
        with suppress(OSError):  # an empty one, left by a run that was killed as it let go
            self._place.rmdir()
        ready = self._folder / f".partial-{self._token}-lock"
        try:
            ready.mkdir()
            (ready / self._file.name).touch()
            ready.rename(self._place)  # fails if that holds a file
        except OSError as error:
            if error.errno not in (errno.EEXIST, errno.ENOTEMPTY) and not self._names():
                raise
        finally:
            shutil.rmtree(ready, ignore_errors=True)
        return self._file.exists()

    def _names(self) -> list[str]:
        try:
            return sorted(file.name for file in self._place.iterdir())
        except OSError as error:
            if error.errno not in (errno.ENOENT, errno.ESTALE):
                raise
            return []

    def beat(self) -> None:
        with self._turn, suppress(OSError):  # a file system that falters is not worth the run
            following = next(self._files)
            if _renamed(self._file, following):
                self._file = following
            elif self._folder.exists():
                raise RunError(
                    f"another run took over {self._folder} while this one stood still, or its "
                    f"{self._place.name} was removed. Run again once no other run uses the folder",
                    "output",
                )

    def release(self) -> None:
        with self._turn, suppress(OSError):
            self._file.unlink()
            self._place.rmdir()


def _renamed(source: Path, target: Path) -> bool:
    try:
        source.rename(target)
    except FileNotFoundError:
        return target.exists()  # NFS repeats a request whose answer was lost
    return True


def _this_machine() -> tuple[str, str]:
    """Where a process number means the same process. Containers on a host number their own."""
    namespace = Path("/proc/self/ns/pid")
    return platform.node(), str(namespace.stat().st_ino if namespace.exists() else 0)


def _has_died_here(name: str) -> bool:
    owner = _NAME.fullmatch(name)
    if not owner or (owner["host"], owner["namespace"]) != _this_machine():
        return False
    try:
        return psutil.Process(int(owner["pid"])).status() == psutil.STATUS_ZOMBIE
    except psutil.Error:
        return not psutil.pid_exists(int(owner["pid"]))


def _holder(name: str) -> str:
    owner = _NAME.fullmatch(name)
    return f"process {owner['pid']} on {owner['host']}" if owner else "an unknown process"
