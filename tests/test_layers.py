"""Imports run down the layers, and a run loads only what it needs."""

import ast
import graphlib
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

import ttswe

PACKAGE = Path(ttswe.__file__).parent
LAYERS = [
    *("__main__", "cli", "cluster", "study", "terminal", "api", "results", "run", "steppers"),
    *("problem", "backends", "numerics", "tt", "arrays", "reading", "files", "errors"),
]


def imports():
    """(importer, imported) within the package, each as the parts of its name below `ttswe`."""
    for file in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            assert not getattr(node, "level", 0), f"{file} has a relative import"
            for alias in node.names:
                name = f"{node.module}.{alias.name}" if hasattr(node, "module") else alias.name
                package, *parts = name.split(".")
                if package == "ttswe" and parts not in ([], ["__version__"]):
                    yield file.relative_to(PACKAGE).with_suffix("").parts, module_of(parts)


def module_of(parts):
    """Without the name that is taken from the module."""
    path = PACKAGE.joinpath(*parts)
    if path.is_dir() or path.with_suffix(".py").exists():
        return tuple(parts)
    return (*parts[:-1], "__init__") if path.parent.is_dir() else tuple(parts[:-1])


def circle_in(pairs):
    """A circle among the files and folders of any one folder, or None."""
    needs = defaultdict(set)
    for importer, imported in pairs:
        for depth, (own, other) in enumerate(zip(importer, imported, strict=False), 1):
            if own != other:
                needs["/".join(importer[:depth])].add("/".join(imported[:depth]))
                break
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError as error:
        return error.args[1]


def test_imports_run_down_the_layers():
    pairs = list(imports())
    assert pairs and not [(a, b) for a, b in pairs if LAYERS.index(b[0]) < LAYERS.index(a[0])]


def test_no_files_or_folders_import_each_other_in_a_circle():
    pairs = list(imports())
    assert circle_in(pairs) is None
    assert circle_in([*pairs, (("problem", "analysis", "pace"), ("problem", "discrete", "grid"))])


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
