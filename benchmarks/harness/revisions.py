"""Older revisions of ttswe, from git, for `runs.in_subprocess` to run."""

import io
import subprocess
import tarfile
import tempfile
from functools import cache

from problems.named import ROOT

from harness.measuring import Skipped


@cache
def unpacked(commit: str) -> tempfile.TemporaryDirectory:
    """A folder with the ttswe of that commit."""
    try:
        command = ["git", "archive", commit, "ttswe"]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise Skipped(f"git does not have the commit {commit} here") from None
    folder = tempfile.TemporaryDirectory()
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder.name, filter="data")
    return folder
