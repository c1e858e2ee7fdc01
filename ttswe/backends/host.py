"""Facts about this machine: its processor, its memory, and where kernels can be cached."""

import hashlib
import logging
import os
import platform
import resource
import sys
import tempfile
from functools import cache
from pathlib import Path

from ttswe.errors import InputError

log = logging.getLogger("ttswe")


@cache
def _cpu_facts() -> dict[str, str]:
    try:
        first_cpu = Path("/proc/cpuinfo").read_text().split("\n\n")[0]
    except OSError:
        return {}
    pairs = (line.partition(":") for line in first_cpu.splitlines())
    return {key.strip(): value.strip() for key, _, value in pairs}


def cpu_model() -> str:
    return _cpu_facts().get("model name") or platform.processor() or platform.machine()


def peak_memory() -> int:
    """The most bytes that this process has held."""
    # Linux's getrusage also counts the parent that started us, so prefer the kernel's own mark.
    status = Path("/proc/self/status")
    if status.exists():
        for line in status.read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def free_memory() -> int:
    """Bytes that this process can still take: the machine's, or its control group's if fewer."""
    import psutil

    held = psutil.Process().memory_info().rss
    return min([psutil.virtual_memory().available, *(limit - held for limit in _group_limits())])


def _group_limits() -> list[int]:
    membership = Path("/proc/self/cgroup")
    limits = []
    for line in membership.read_text().splitlines() if membership.exists() else []:
        _, controllers, group = line.split(":", 2)
        root = Path("/sys/fs/cgroup", controllers)
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        for folder in (Path(group), *Path(group).parents):
            file = root / folder.relative_to("/") / name
            if file.exists() and (text := file.read_text().strip()).isdigit():
                limits.append(int(text))
    return limits


@cache
def kernel_cache(engine: str) -> Path:
    """A writable folder for one engine's kernels on this kind of processor.

    Numba keeps one index file per function, which nodes of different kinds would race to rewrite.
    """
    facts = _cpu_facts()
    kind = f"{cpu_model()} {facts.get('flags')} {facts.get('Features')}"
    folder = _cache_root() / f"{engine}-{hashlib.sha256(kind.encode()).hexdigest()[:12]}"
    if not _is_writable(folder):
        raise InputError(f"cannot cache kernels in {folder}. Set TTSWE_CACHE_DIR")
    return folder


def user_path(given: str | Path) -> Path:
    """The absolute path, with a `~` that no shell has expanded, as in --out=~/run."""
    return Path(os.path.expanduser(given)).absolute()  # noqa: PTH111 (pathlib's raises on ~name)


def _cache_root() -> Path:
    if chosen := os.environ.get("TTSWE_CACHE_DIR"):
        if not _is_writable(folder := user_path(chosen)):
            raise InputError(f"TTSWE_CACHE_DIR: cannot write to {chosen}. Name a writable folder")
        return folder
    # In a container, the user may have no home at all.
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "ttswe")  # noqa: PTH111
    if usual.is_absolute() and _is_writable(usual):
        return usual
    spare = Path(tempfile.gettempdir()) / f"ttswe-cache-{os.getuid()}"
    # Kernels are code, so a folder that someone else could write to will not do.
    if (
        not _is_writable(spare)
        or spare.lstat().st_uid != os.getuid()
        or spare.stat().st_mode & 0o22
    ):
        raise InputError(f"cannot cache kernels in {usual} or {spare}. Set TTSWE_CACHE_DIR")
    log.info("%s is not writable, so kernels are cached in %s", usual, spare)
    return spare


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
