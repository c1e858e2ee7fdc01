"""Runs each page's `sh` and `python` blocks in order, in a new study folder.

Blocks that need Slurm, a GPU or minutes are marked `console`, and are not run.
"""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!\w+:)([^)#]+)[^)]*\)")


def examples(page):
    """The commands to run. A Python block goes on from the Python blocks just before it."""
    steps = []
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        code = textwrap.dedent(code)
        if language == "sh":
            steps.append(["bash", "-euo", "pipefail", "-c", code])
        elif language == "python" and steps and steps[-1][0] == sys.executable:
            steps[-1][-1] += code
        elif language == "python":
            steps.append([sys.executable, "-c", code])
    return steps


@pytest.mark.parametrize("page", [p for p in PAGES if examples(p)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    (tmp_path / "slurm.conf").touch()  # with none, Slurm's tools would ask the network for one
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "SLURM_CONF": str(tmp_path / "slurm.conf"),
        "MPLBACKEND": "agg",
    }
    (study := tmp_path / "study").mkdir()
    for command in [["ttswe", "init", "."], *examples(page)]:
        done = subprocess.run(
            command, cwd=study, env=environment, capture_output=True, text=True, timeout=900
        )
        assert done.returncode == 0, f"{command[-1]}\n{done.stdout}\n{done.stderr}"


def test_links_and_pictures_lead_to_files():
    targets = [
        page.parent / link
        for page in PAGES
        for link in LINK.findall(BLOCK.sub("", page.read_text(encoding="utf-8")))
    ]
    assert targets and [target for target in targets if not target.exists()] == []
