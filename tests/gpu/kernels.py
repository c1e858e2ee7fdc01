"""Every CUDA kernel of one pass that the schemes have, and those that some whole runs launch."""

import sys
from functools import cache
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import get_args
from unittest.mock import patch

import pytest

import ttswe
from tests.backends.formulas import EVERY_FUNCTION
from tests.gpu.globes import GLOBES, SHAPE
from tests.gpu.stand_in import as_cupy
from ttswe.backends.cuda_source import KERNEL_NAME, Part, source
from ttswe.numerics.axis import WALLS
from ttswe.numerics.finite_volume import rate_passes
from ttswe.numerics.marks import marks_pass
from ttswe.numerics.model import AXES, BedKind, Friction, Model
from ttswe.numerics.peaks import OUTER_PEAKS, PEAKS, sample_pass
from ttswe.numerics.reconstruction import SCHEMES
from ttswe.numerics.runge_kutta import METHODS
from ttswe.numerics.shore import CALM_PASSES
from ttswe.numerics.sphere import PLAIN_MEANS, damping_pass
from ttswe.numerics.stages import stage_passes, stage_with
from ttswe.numerics.stencils import EDGES, GAUSS
from ttswe.numerics.survey import survey_pass
from ttswe.problem.boundaries.kinds import KINDS
from ttswe.problem.boundaries.side import closure_of, side_pass
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.loading.cases import load_case
from ttswe.steppers.low_rank.channel import _stage_pass
from ttswe.steppers.low_rank.paper_fluxes import _weno_pass

EXAMPLES = Path(__file__).parents[2] / "config" / "cases"
COASTS = ("tsunami", "tidal-bay", "storm-surge")


@cache
def every_kernel():
    """For each distinct source, a pass that gives it."""
    switches = [(False, True)] * (Model._fields.index("wind") - 1)
    models = [Model(*choices) for choices in product(SCHEMES.values(), *switches)]
    models = [
        model._replace(bed=bed)
        for model, bed in product(models, get_args(BedKind))
        if model.varying_depth or bed == "resolved"
    ]
    # Friction wraps whatever other terms there are, so one choice of them will do.
    plain = [Model(SCHEMES["upwind5"], *model[1:3], bed=model.bed) for model in models]
    models += [
        model._replace(friction=Friction(*law))
        for model, *law in product(dict.fromkeys(plain), *switches[:2])
    ]
    fullest = [Model(scheme, True, *[True] * 5) for scheme in SCHEMES.values()]
    models += [
        model._replace(nonlinear=nonlinear, air=nonlinear, wind=nonlinear, bed=bed, land=True)
        for model, nonlinear, bed in product(fullest, (False, True), ("mixed", "rough"))
    ]
    models += [model._replace(zonal_coriolis=True) for model in fullest]
    windy = Model(SCHEMES["upwind5"], varying_depth=True, forced=True, land=True)
    models += [
        windy._replace(nonlinear=nonlinear, bed=bed)
        for nonlinear, bed in product((False, True), ("mixed", "rough"))
    ]
    models += [
        Problem(load_case(EXAMPLES / f"{name}.yaml"), (16, 16), scheme).model._replace(bed=bed)
        for name, scheme, bed in product(COASTS, SCHEMES, ("mixed", "rough"))
    ]
    models += [Problem(case, SHAPE, scheme).model for case, scheme in GLOBES.values()]
    # The stages of a method differ only in how many states they mix.
    mixed = [max(len(stage.mix) for stage in method.stages) for method in METHODS.values()]
    passes = [step for model in models for step in rate_passes(model)]
    passes += [stage_passes(*choice)[-1] for choice in product(models, mixed)]
    linear = [model for model in models if model.has_linear_fluxes and not model.friction]
    passes += [_stage_pass(*choice) for choice in product(linear, AXES, mixed)]
    passes += map(survey_pass, models)
    passes += [marks_pass(*choice) for choice in product(models, (False, True))]
    passes += CALM_PASSES
    passes += [*(_weno_pass(0, (edge,)) for edge in EDGES), _weno_pass(1, GAUSS[5][0])]
    dampings = [damping_pass(order) for order in (None, 3, 5)]
    passes += [
        PLAIN_MEANS,
        *dampings,
        *(stage_with(*choice) for choice in product(dampings, mixed)),
    ]
    passes += [PEAKS, OUTER_PEAKS, sample_pass(False), sample_pass(True)]
    passes += [
        side_pass(closure_of(kind, model), model.bed == "resolved", axis)
        for kind, model, axis in product(KINDS, models, AXES)
        if model.bed == "resolved" or kind not in WALLS
    ]
    return {source([Part(step)]): step for step in dict.fromkeys(passes)}


@cache
def launched_kernels():
    """The sources of runs that have zones, several passes in a launch, formulas and filters."""
    sources = set()

    def noting(parts):
        sources.add(code := source(parts))
        return code

    cases = [(EXAMPLES / f"{name}.yaml", "upwind5") for name in (*COASTS, "manufactured-bed")]
    with as_cupy(), patch("ttswe.backends.cupy_engine.source", noting):
        for case, scheme in [*cases, *GLOBES.values(), (EVERY_FUNCTION, "upwind3")]:
            ttswe.solve(case, grid=SHAPE, scheme=scheme, backend="full-cupy", max_steps=3)
    return sources


@cache
def nvrtc():
    """The real compiler, which needs no GPU. Only Linux has it."""
    if sys.platform != "linux":
        return None
    compiler = import_module("cupy.cuda").nvrtc
    compiler.getVersion()  # loads its library, which the stand-in could not
    return compiler


@cache
def require_compiles(code, architecture):
    if not (compiler := nvrtc()):
        return
    program = compiler.createProgram(code, "kernel.cu", [], [])
    try:
        # The other two options are those that CuPy adds.
        compiler.compileProgram(program, [f"-arch=sm_{architecture}", "--std=c++17", "-ftz=true"])
        assert f".text.{KERNEL_NAME}\0".encode() in compiler.getCUBIN(program)
    except compiler.NVRTCError:
        pytest.fail(compiler.getProgramLog(program))
    finally:
        compiler.destroyProgram(program)
