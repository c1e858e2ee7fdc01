"""What each step of a run asks of the device, counted on the stand-in."""

from tests.gpu.stand_in import as_cupy, device
from ttswe.backends import load_engine
from ttswe.problem.discrete.grid import grid_shape
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.loading.cases import load_case
from ttswe.run.loop import Run
from ttswe.run.settings import Settings


def traffic_by_step(case, **options):
    """It includes the checks and the recorded history, but no frames or checkpoints."""
    case, settings = load_case(case), Settings(**options)
    problem = Problem(case, grid_shape(case, settings.grid), settings.scheme)
    with as_cupy():
        run, steps = Run(problem, settings, load_engine(settings.engine)), []
        device.take_traffic()
        while not run.finished:
            run.advance()
            steps.append(device.take_traffic())
    return steps
