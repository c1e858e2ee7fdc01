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

from ttswe.cluster import site
from ttswe.problem.loading import case_file
from ttswe.reading.formats import SURFACE_KEYS
from ttswe.reading.series import SERIES_KEYS
from ttswe.study.planning import sweep

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)")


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


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_and_pictures_lead_to_files_and_their_headings():
    links = [
        (page.name, page.parent / (file or page.name), anchor)
        for page in PAGES
        for file, anchor in LINK.findall(prose(page))
    ]
    broken = [
        (source, target.name, anchor)
        for source, target, anchor in links
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert links and broken == []


def test_the_readme_lists_every_page():
    listed = {Path(file).name for file, _ in LINK.findall(prose(PAGES[0]))}
    assert [page.name for page in PAGES[1:] if page.name not in listed] == []


def test_every_key_is_in_the_table_of_keys():
    listed = set(re.findall(r"`(?:\w+\.)?(\w+)`", prose(ROOT / "docs/keys.md")))
    keys = {*case_file._KEYS, *SURFACE_KEYS, *SERIES_KEYS, *sweep._KEYS, *site._POOL_KEYS}
    keys |= set(site._SITE_KEYS)
    assert keys - listed == set()
