"""What tells a checkpoint that its case has changed."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ttswe.problem.boundaries.inflow import Inflow
from ttswe.problem.case import notes_on
from ttswe.problem.discrete.data import Function
from ttswe.problem.discrete.scaled import Scaled
from ttswe.problem.series import Series


def fingerprint(scaled: Scaled, inflows: Sequence[Inflow]) -> str:
    """Changes when the case does: a hash of its numbers, and of its functions' values."""
    case = scaled.case
    numbers = case.equations, case.domain, sorted(case._kinds.items()), case.end_time
    more = case.gravity, case.drag, case.viscosity, case.output_every, notes_on(case).digest
    digest = hashlib.sha256(repr((numbers, more)).encode())
    functions: dict[str, Function] = {
        "depth": scaled.depth,
        "coriolis": scaled.coriolis,
        "initial": scaled.initial,
    }
    functions |= scaled.forcings() | ({"exact": scaled.exact} if case.exact else {})
    functions |= {case._friction: scaled.friction} if case._friction else {}
    for name, function in (functions | scaled.air()).items():
        values = scaled.survey(name, function, case.end_time / 3)
        digest.update(_rounded(name, values, np.s_[:, ::4, ::4]))
    for inflow in inflows:
        digest.update(_rounded(" ".join(sorted(inflow.functions)), inflow.survey(), np.s_[:]))
        for given in inflow.functions.values():
            if isinstance(given, Series):
                digest.update(given.times.tobytes() + given.values.tobytes())
    return digest.hexdigest()


def _rounded(name: str, values: np.ndarray, kept: Any) -> bytes:
    """For a hash, since processors differ in the last digits of sin and exp."""
    steps = np.rint(values / (np.abs(values).max() or 1.0) * 99_991).astype(np.int64)
    return f"{name} {np.abs(values).max():.9e}".encode() + steps[kept].tobytes()
