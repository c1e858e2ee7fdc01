"""Imports run down the layers, and a run loads only what it needs."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import ttswe

PACKAGE = Path(ttswe.__file__).parent
LAYERS = [
    *("__main__", "cli", "cluster", "study", "terminal", "api", "results", "solvers"),
    *("problem", "backends", "numerics", "tt", "reading", "files", "errors"),
]


def imported_layers(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{file} has a relative import"
            for alias in node.names:
                name = f"{node.module}.{alias.name}" if hasattr(node, "module") else alias.name
                package, layer, *_ = [*name.split("."), "__version__"]
                if package == "ttswe" and layer != "__version__":
                    yield layer if layer in LAYERS else "api"


def test_imports_run_down_the_layers():
    files = set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}
    upward = [
        f"{file.relative_to(PACKAGE)} imports {layer}"
        for file in files
        for layer in imported_layers(file)
        if LAYERS.index(layer)
        < LAYERS.index(file.relative_to(PACKAGE).parts[0].removesuffix(".py"))
    ]
    assert files and not upward


def libraries_loaded_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "ttswe", *map(str, arguments)]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}


@pytest.mark.parametrize("backend", ["tt-numba", "full-numpy"])
def test_a_run_loads_only_what_it_needs(tmp_path, backend):
    loaded = libraries_loaded_by(
        "run", "kelvin", "--grid=8", "--backend", backend, "--out", tmp_path
    )
    assert "netCDF4" in loaded and ("numba" in loaded) == (backend == "tt-numba")
    assert not loaded & {"xarray", "pandas", "dask", "matplotlib", "sympy", "snakemake", "cupy"}
    assert "yaml" not in loaded or backend == "tt-numba"  # Numba reads its settings with it


def test_help_loads_no_numerical_library():
    assert not libraries_loaded_by("--help") & {"numpy", "numba", "dask", "yaml", "snakemake"}


def test_the_public_names():
    assert ttswe.__all__ == ["Case", "InputError", "RunError", "open_run", "solve"]
    assert all(getattr(ttswe, name).__doc__ for name in ttswe.__all__)
