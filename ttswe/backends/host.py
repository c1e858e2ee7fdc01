"""Facts about this machine: its processor and its memory."""

import platform
import resource
import sys
from functools import cache
from pathlib import Path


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
    """Bytes that this process can still take: the machine's, or its control group's if fewer."""
    import psutil

    held = psutil.Process().memory_info().rss
    return min([psutil.virtual_memory().available, *(limit - held for limit in _group_limits())])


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
