"""The doctor's checks of the machine that it runs on. A worker runs this module as a script."""

import logging
import platform
import re
import sys
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module, metadata
from typing import TypeAlias

from ttswe import __version__
from ttswe.errors import InputError, RunError

# A check says what it found, or raises.
Checks: TypeAlias = Mapping[str, Callable[[], str]]

# Between them, they take both of TT's paths, boundary data, a source, and nonlinear fluxes.
_TRIALS = (("kelvin", "upwind5"), ("manufactured", "upwind3"))
_GRID = "23x21"
_AGREEMENT = 0.01  # round-off can change what TT keeps, and so move an error by more than itself


class AbsentError(Exception):
    """What was to be checked is not here, and need not be."""


def report(checks: Checks) -> int:
    """Print a line for each check, and return the exit status."""
    logging.getLogger("ttswe").setLevel(logging.ERROR)  # on so small a grid TT warns of its speed
    failed = False
    for subject, check in checks.items():
        try:
            verdict, detail = "ok", check()
        except AbsentError as error:
            verdict, detail = "absent", str(error)
        except (InputError, RunError) as error:
            verdict, detail = "FAILED", str(error)
        except Exception as error:  # a broken installation may raise anything
            verdict, detail = "FAILED", f"{type(error).__name__}: {error}"
        failed |= verdict == "FAILED"
        print(f"{verdict:<7}{subject}: {detail}", flush=True)
    return int(failed)


def installation() -> str:
    from ttswe.backends.kernel_cache import kernel_cache

    needed = [line for line in metadata.requires("ttswe") or [] if "extra ==" not in line]
    names = [re.split(r"[^\w.-]", line)[0] for line in needed]
    if missing := [name for name in names if not list(metadata.distributions(name=name))]:
        raise RunError(f"{', '.join(missing)} not installed. Install ttswe again with pip")
    import_module("snakemake_executor_plugin_dask")
    return (
        f"ttswe {__version__} and Python {platform.python_version()} on {platform.node()}, "
        f"with kernels cached in {kernel_cache('numba').parent}"
    )


def cpu() -> str:
    from ttswe.backends.host import cpu_model

    return f"{_against_numpy('numba')}, on {cpu_model()}"


def gpu(required: bool) -> str:
    from ttswe.backends.cuda_device import NoGpuError, describe, open_cupy

    try:
        device = describe(open_cupy())
    except NoGpuError as error:
        raise error if required else AbsentError(error) from None
    return "{}, on {model}, driver {driver}, CuPy {cupy}".format(_against_numpy("cupy"), **device)


def _against_numpy(engine: str) -> str:
    from ttswe.api import solve

    for case, scheme in _TRIALS:
        for form in ("tt", "full"):
            run = partial(solve, case, scheme=scheme, grid=_GRID)
            with tempfile.TemporaryDirectory() as folder:
                errors = run(backend=f"{form}-{engine}", out=folder).errors
            expected = run(backend=f"{form}-numpy").errors
            assert errors and expected
            for field, norms in expected.items():
                if not abs(errors[field].l2 - norms.l2) <= _AGREEMENT * norms.l2:
                    raise RunError(
                        f"on {case}, {form}-{engine} has an L2 error in {field} of "
                        f"{errors[field].l2:.3e}, but {form}-numpy has {norms.l2:.3e}. "
                        "Do not trust this backend here"
                    )
    return f"tt-{engine} and full-{engine} agree with NumPy"


# By what the worker should have.
WORKER_CHECKS: dict[str, Checks] = {
    "cpu": {"CPU": cpu},
    "gpu": {"GPU": partial(gpu, required=True)},
    "any": {"CPU": cpu, "GPU": partial(gpu, required=False)},
}

if __name__ == "__main__":
    sys.exit(report({"installation": installation, **WORKER_CHECKS[sys.argv[1]]}))
