"""A rough guess at a run's stepping time, which the progress bar corrects as runs finish."""

from ttswe.study.planning.plan import Configuration
from ttswe.terminal.tasks import Cost

_STEPS_A_CELL = 0.2  # along the longer side
_FULL_SECONDS = 1e-7  # a step, for each cell
_TT_SECONDS = 5e-7  # a step, for each cell along the two sides
_TT_FIXED_CELLS = 3000  # as many as would take the time of a TT step on the smallest grid
_WENO_SLOWDOWN = 6
_NUMPY_SLOWDOWN = 8  # on the full grid


def guess_cost(configuration: Configuration) -> Cost:
    settings, (nx, ny) = configuration.settings, configuration.shape
    steps = _STEPS_A_CELL * max(nx, ny)
    if settings.format == "full":
        step = _FULL_SECONDS * nx * ny * (_NUMPY_SLOWDOWN if settings.engine == "numpy" else 1)
    else:
        step = _TT_SECONDS * (nx + ny + _TT_FIXED_CELLS)
    step *= _WENO_SLOWDOWN if settings.scheme == "weno5" else 1
    case, backend, is_probe = configuration.case.name, settings.backend, configuration.is_probe
    traits = (
        backend,
        (backend, settings.scheme),
        (backend, settings.grid, is_probe),
        (backend, case),
        (backend, case, settings.scheme),
        (case, is_probe),  # the case sets the number of steps, but for a probe's
        (backend, configuration.member.options),
    )
    return Cost(step * min(steps, settings.max_steps or steps), traits)
