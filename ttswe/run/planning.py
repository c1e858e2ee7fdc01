"""What can be said of a run before it starts. Cheap enough to ask for thousands of runs."""

import math
from functools import partial

from ttswe.errors import InputError
from ttswe.numerics.runge_kutta import METHODS, RK5
from ttswe.problem.case import Case, notes_on
from ttswe.problem.discrete.grid import grid_shape
from ttswe.problem.discrete.survey import has_land
from ttswe.problem.domain import is_spherical
from ttswe.run.settings import Settings

_PROCESS_BYTES = 400 * 2**20  # Python, the libraries and the compiler
# An allowance for the same with CuPy and CUDA's libraries loaded.
_GPU_PROCESS_BYTES = 2 * 2**30
# A GPU holds about 450 MB between the passes of one block: see `block_cells` in the CuPy engine.
_DEVICE_SCRATCH_BYTES = 600 * 2**20
# A guess, since a TT run's rank is not known before it starts.
_USUAL_RANK = 64
_MOST_STEPS = 10**10  # on the smallest grid, so many take a week
_MOST_READINGS = 10**7  # with `gauge_every`: finding them takes about 300 bytes each
STEP_ADVICE = (
    "Check the units of the time step, the Courant number, end_time, the domain, coriolis, drag "
    "and viscosity"
)


def check_run(case: Case, settings: Settings) -> None:
    """Refuse settings that cannot solve this case."""
    grid_shape(case, settings.grid)
    _require_few_readings(case)
    if isinstance(settings.time_step, float):
        require_few_steps(min(case.end_time / settings.time_step, settings.max_steps or math.inf))
    paper = notes_on(case).paper
    if settings.time_step == "paper" and not paper:
        raise InputError(
            f"time_step: the paper gives none for {case.name}. Use auto, or give seconds"
        )
    if _rules_out_land(case, settings):
        try:
            land = has_land(case)
        except InputError:  # each run reports it
            land = False
        if land:
            check_land(case, settings)
    if settings.format != "tt":
        return
    if settings.tolerance == "paper" and not (paper and paper.tolerance_factors):
        raise InputError(
            f"tolerance: the paper gives none for {case.name}. Use auto, or give a number"
        )
    if settings.method == "paper" and (beyond := _beyond_the_paper(case)):
        raise InputError(f"method: paper does not cover {', '.join(beyond)}. Use method auto")


def require_few_steps(steps: float) -> None:
    if steps > _MOST_STEPS:
        raise InputError(
            f"the run would take over the limit of {_MOST_STEPS:.0e} steps: about {steps:.1e}. "
            + STEP_ADVICE
        )


def _require_few_readings(case: Case) -> None:
    shortest = len(case.gauges) * case.end_time / _MOST_READINGS
    if case.gauge_every and case.gauge_every < shortest:
        raise InputError(
            f"gauge_every: gives over {_MOST_READINGS:,} readings. "
            f"Make it longer than {shortest:.3g} s, or use fewer gauges"
        )


def check_land(case: Case, settings: Settings) -> None:
    """Refuse settings that cannot solve a case with land. Call it only for such a case."""
    if refusal := _rules_out_land(case, settings):
        raise InputError(refusal)


def _rules_out_land(case: Case, settings: Settings) -> str | None:
    if settings.backend.startswith("tt"):
        return (
            f"backend: {settings.backend} cannot solve a case with land or a dry bed, since a "
            f"shore has no low rank. Use the backend auto, or full-{settings.engine}. "
            "Or set min_depth, to make the land shallow water"
        )
    if settings.integrator == RK5.name and case.equations == "nonlinear":
        return (
            "integrator: rk5 cannot keep the thickness h from going negative beside land. "
            "Use the integrator auto, or ssp-rk3"
        )
    return None


def _beyond_the_paper(case: Case) -> list[str]:
    features = {
        "the sphere": is_spherical(case.domain),
        "walls": "wall" in case.boundaries.values(),
        "no-slip walls": "no-slip" in case.boundaries.values(),
        "forced sides": "forced" in case._kinds.values(),
        "air pressure": case.air_pressure is not None,
        "open boundaries": "open" in case.boundaries.values(),
        "variable depth": callable(case.depth),
        "ground above the datum": not callable(case.depth) and case.depth <= 0,
        "a varying Coriolis parameter": callable(case.coriolis),
        "wind stress": case.wind_stress is not None,
        "drag": case.drag > 0,
        "Manning friction": case._friction == "manning",
        "quadratic drag": case._friction == "quadratic_drag",
        "viscosity": case.viscosity > 0,
    }
    return [name for name, used in features.items() if used]


def array_memory(
    case: Case,
    shape: tuple[int, int],
    form: str,
    on_device: bool = False,
    integrator: str = RK5.name,
) -> int:
    """About how many bytes the arrays of a run take, in the format tt or full."""
    nx, ny = shape
    if form == "tt":
        # Room for 16 factors of that rank, each as long as the mean side, at 8 bytes a number.
        return 8 * 16 * _USUAL_RANK * (nx + ny) // 2
    # A plane is one number for each cell. There is a state of three for each stage, and on the
    # host also two frames and the exact solution at the end.
    planes = 3 * len(METHODS[integrator].stages) + (3 if on_device else 11)
    planes += 9 * callable(case.depth) + callable(case.coriolis)
    planes += callable(case.manning) + callable(case.quadratic_drag)
    planes += 3 * (case.wind_stress is not None) + 3 * (case.air_pressure is not None)
    # The plain means, and the polar filter's share, which is larger over a rough bed.
    planes += is_spherical(case.domain) * (7 + 8 * callable(case.depth))
    if not on_device:
        return 8 * planes * nx * ny
    # On the host, the planes below fit in the room that the output takes at the end.
    if callable(case.depth):  # the shares of the schemes, and what the rough one reads
        planes += 5
    return 8 * planes * nx * ny + _DEVICE_SCRATCH_BYTES


def estimate_memory(case: Case, settings: Settings) -> int:
    """Bytes of host memory to ask for."""
    process = _GPU_PROCESS_BYTES if settings.engine == "cupy" else _PROCESS_BYTES
    shape = grid_shape(case, settings.grid)
    in_format = partial(array_memory, case, shape, integrator=settings.chosen_integrator)
    arrays = in_format(settings.format)
    # auto needs room to switch to the full grid. The cap keeps a run on a grid that only TT can
    # hold from asking for more memory than any node has.
    if settings.backend == "auto":
        arrays += min(in_format("full"), 4 * 2**30)
    return process + arrays
