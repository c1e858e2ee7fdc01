"""Facts about this machine: its processor, its memory and its disks."""

import math
import platform
import resource
import shutil
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

# The shell's caps on memory: the command that sets each, and what it counts by psutil's name.
_CAPS = {resource.RLIMIT_AS: ("ulimit -v", "vms"), resource.RLIMIT_DATA: ("ulimit -d", "data")}


class MemoryCap(NamedTuple):
    size: int  # bytes
    command: str
    counted: str


@cache
def _cpu_facts() -> dict[str, str]:
    try:
        first_cpu = Path("/proc/cpuinfo").read_text().split("\n\n")[0]
    except OSError:
        return {}
    pairs = (line.partition(":") for line in first_cpu.splitlines())
    return {key.strip(): value.strip() for key, _, value in pairs}


def cpu_model() -> str:
    return _cpu_facts().get("model name") or platform.processor() or platform.machine()


def cpu_kind() -> str:
    """The model with its instruction sets, which decide whether a compiled kernel runs."""
    return f"{cpu_model()} {_cpu_facts().get('flags')} {_cpu_facts().get('Features')}"


def peak_memory() -> int:
    """The most bytes that this process has held."""
    # Linux's getrusage also counts the parent that started us, so prefer the kernel's own mark.
    status = Path("/proc/self/status")
    if status.exists():
        for line in status.read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def free_memory() -> int:
    """Return the bytes left to this process by the machine, its control group and `ulimit`."""
    import psutil

    used = psutil.Process().memory_info()
    in_groups = (limit - used.rss for limit in _group_limits())
    under_caps = (cap.size - getattr(used, cap.counted, 0) for cap in memory_caps())
    return min([psutil.virtual_memory().available, *in_groups, *under_caps])


def memory_caps() -> list[MemoryCap]:
    """Return the caps that `ulimit` has put on the memory of this process."""
    caps = (MemoryCap(resource.getrlimit(kind)[0], *names) for kind, names in _CAPS.items())
    return [cap for cap in caps if cap.size != resource.RLIM_INFINITY]


def free_disk(folder: Path) -> float:
    """Return the bytes that are free on a folder's disk, or infinity if the disk does not say."""
    for path in (folder, *folder.absolute().parents):  # the folder may be yet to be made
        with suppress(OSError):
            usage = shutil.disk_usage(path)
            return usage.free if usage.total else math.inf
    return math.inf


def _group_limits() -> list[int]:
    membership = Path("/proc/self/cgroup")
    limits = []
    for line in membership.read_text().splitlines() if membership.exists() else []:
        _, controllers, group = line.split(":", 2)
        root = Path("/sys/fs/cgroup", controllers)
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        for folder in (Path(group), *Path(group).parents):
            file = root / folder.relative_to("/") / name
            if file.exists() and (text := file.read_text().strip()).isdigit():
                limits.append(int(text))
    return limits
