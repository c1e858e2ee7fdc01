"""Rotating shallow water equations with high-order finite volumes in tensor-train form.

The names in `__all__` are the whole public API. Every submodule is private.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ttswe.api import solve
    from ttswe.errors import InputError, RunError
    from ttswe.problem.case import Case
    from ttswe.results.dataset import open_run

# Before a case or a library can load HDF5. Its locks fail on many parallel file systems, and each
# of our files has one writer and is renamed into place.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

__version__ = "0.1.0"
__all__ = ["Case", "InputError", "RunError", "open_run", "solve"]

# Loaded on first use: a sweep starts hundreds of processes, and most need few of these.
_HOMES = {
    "Case": "ttswe.problem.case",
    "InputError": "ttswe.errors",
    "RunError": "ttswe.errors",
    "open_run": "ttswe.results.dataset",
    "solve": "ttswe.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ttswe' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
