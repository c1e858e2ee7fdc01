"""The small JSON files in a run's folder. Cheap to import."""

import json
from pathlib import Path
from typing import Any

from ttswe.errors import InputError
from ttswe.files import write_json

FORMAT_VERSION = 2  # of a result with a date or a projection. Every other record is still of 1
RESULT, FAILURE, PROGRESS, SOLUTION = "result.json", "failure.json", "progress.json", "solution.nc"
GAUGES = "gauges.csv"
VERTICAL_UNIT = "m"  # of every level and depth in a result
MIXED_TIMING = "mixed timing"  # starts the warning of a run that resumed on other hardware


def check_version(version: Any, newest: int, path: Path | str) -> None:
    if not isinstance(version, int):
        raise InputError(f"{path}: has no format version, so ttswe did not write it")
    if version > newest:
        raise InputError(f"{path}: has format version {version}. Upgrade ttswe to read it")


def read_result(folder: Path | str) -> dict[str, Any]:
    if (result := _read(Path(folder) / RESULT)) is None:
        raise InputError(f"{folder}: has no {RESULT}. Name the folder of a finished run")
    if "integrator" not in result and isinstance(result.get("settings"), dict):
        result |= unnamed_integrator(result.get("steps", 0))
        result["settings"].setdefault("integrator", "auto")
    unknown = dict.fromkeys(("normalised_errors", "bed_scheme", "crs", "start", "end"))
    return {"parameters": {}, "gauges": {}, "vertical_unit": VERTICAL_UNIT} | unknown | result


def unnamed_integrator(steps: int) -> dict[str, Any]:
    """The entries that a file lacks if it is from when SSP-RK3 was the only integrator."""
    return {"integrator": "ssp-rk3", "rate_evaluations": 3 * steps}


def read_failure(folder: Path | str) -> dict[str, Any] | None:
    return _read(Path(folder) / FAILURE)


def read_progress(folder: Path | str) -> dict[str, Any] | None:
    return _read(Path(folder) / PROGRESS)


def write_failure(folder: Path | str, kind: str, message: str) -> None:
    write_record(Path(folder) / FAILURE, {"kind": kind, "message": message})


def write_record(path: Path, content: dict[str, Any]) -> None:
    """The version is 1, unless `content` has its own."""
    write_json(path, {"format_version": 1, **content})


def _read(path: Path) -> dict[str, Any] | None:
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Run it again") from None
    version = content.get("format_version") if isinstance(content, dict) else None
    check_version(version, FORMAT_VERSION, path)
    return content
