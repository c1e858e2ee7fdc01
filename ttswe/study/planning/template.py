"""Writes a new study folder from the workflow that ships with the package."""

import os
from pathlib import Path
from typing import NamedTuple

import ttswe
from ttswe.errors import InputError

# The wheel's build puts the same paths under ttswe_template: see pyproject.toml.
_PARTS = ("Snakefile", "config", "profiles", "workflow/rules", "workflow/report")
# `--profile slurm` does not look in profiles/, and a wheel cannot hold a link.
_LINK, _LINK_TARGET = Path("slurm"), Path("profiles/slurm")


class Initialised(NamedTuple):
    written: list[Path]
    kept: list[Path]  # were there already, with other contents


def write_study(folder: Path) -> Initialised:
    """Adds what is missing from `folder`, and never changes what is there."""
    source = _template_folder()
    files = [
        path.relative_to(source)
        for part in _PARTS
        for path in sorted([source / part, *(source / part).rglob("*")])
        if path.is_file() and "__pycache__" not in path.parts
    ]
    written, kept = [], []
    try:
        for file in files:
            target, content = folder / file, (source / file).read_bytes()
            if not os.path.lexists(target):
                target.parent.mkdir(parents=True, exist_ok=True)
                with target.open("xb") as new:
                    new.write(content)
                written.append(file)
            elif not target.is_file() or target.read_bytes() != content:
                kept.append(file)
        link = folder / _LINK
        if not os.path.lexists(link):
            link.symlink_to(_LINK_TARGET, target_is_directory=True)
            written.append(_LINK)
        elif not link.is_symlink() or link.readlink() != _LINK_TARGET:
            kept.append(_LINK)
    except OSError as error:
        raise InputError(
            f"{error.filename}: cannot be written: {error.strerror}. Choose another folder"
        ) from None
    return Initialised(written, kept)


def _template_folder() -> Path:
    """Beside the installed package, or else the root of the checkout."""
    root = Path(ttswe.__file__).parent.parent
    installed = root / "ttswe_template"
    return installed if installed.is_dir() else root
