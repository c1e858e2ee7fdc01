"""Where compiled kernels are kept."""

import hashlib
import logging
import os
import tempfile
from functools import cache
from pathlib import Path

from ttswe.backends.host import cpu_kind
from ttswe.errors import InputError
from ttswe.files import expanded

log = logging.getLogger("ttswe")


@cache
def kernel_cache(engine: str) -> Path:
    """A writable folder for one engine's kernels on this kind of processor.

    Numba keeps one index file per function, which nodes of different kinds would race to rewrite.
    """
    folder = _cache_root() / f"{engine}-{hashlib.sha256(cpu_kind().encode()).hexdigest()[:12]}"
    if not _is_writable(folder):
        raise InputError(f"cannot cache kernels in {folder}. Set TTSWE_CACHE_DIR")
    return folder


@cache
def announce_compiling() -> None:
    """Say once that kernels are being compiled, so that the wait is not taken for a hang."""
    log.info("compiling kernels for this kind of case; later runs reuse them")


def _cache_root() -> Path:
    if chosen := os.environ.get("TTSWE_CACHE_DIR"):
        if not _is_writable(folder := expanded(chosen).absolute()):
            raise InputError(f"TTSWE_CACHE_DIR: cannot write to {chosen}. Name a writable folder")
        return folder
    # In a container, the user may have no home at all.
    usual = Path(os.environ.get("XDG_CACHE_HOME") or expanded("~/.cache"), "ttswe")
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
