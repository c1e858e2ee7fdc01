"""Opens NetCDF files on file systems with no locks, however early HDF5 was loaded.

Importing ttswe switches HDF5's locks off, but HDF5 reads that setting once, as it starts.
"""

import ctypes
import fcntl
import os
from pathlib import Path
from typing import Any

_VARIABLE = "HDF5_USE_FILE_LOCKING"


def netcdf_dataset(path: str | Path, *arguments: Any, **options: Any) -> Any:
    """`netCDF4.Dataset`."""
    import netCDF4  # slow to import

    try:
        return netCDF4.Dataset(path, *arguments, **options)
    except OSError as error:
        # Only now, since HDF5 will not open a file with no lock that the user has open with one.
        if not _cannot_be_locked(Path(path)):
            raise
        if os.environ.get(_VARIABLE) not in ("FALSE", "0") or not _reread_setting(netCDF4):
            advice = f"the file system has no locks. Set {_VARIABLE}=FALSE before Python starts"
            raise OSError(error.errno, advice) from error
    return netCDF4.Dataset(path, *arguments, **options)


def _cannot_be_locked(path: Path) -> bool:
    if not (path.is_file() and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return False


def _reread_setting(netcdf: Any) -> bool:
    """netCDF4 does not expose HDF5's setting for one file. A test pins this private function."""
    try:
        # The extension's handle finds the very HDF5 that it uses.
        return ctypes.CDLL(netcdf._netCDF4.__file__).H5F__reparse_file_lock_variable_test() >= 0
    except (AttributeError, OSError):
        return False
