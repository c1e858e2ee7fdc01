"""Where jobs run: the pools of a Slurm cluster, from its site file, or this machine."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ttswe.cluster import directives
from ttswe.cluster.jobs import Job
from ttswe.errors import InputError
from ttswe.files import expanded
from ttswe.reading import values
from ttswe.reading.documents import check_format_version, check_keys, in_file, read_yaml

SITE_VARIABLE = "TTSWE_SITE"
FORMAT_VERSION = 1
MIB = 1024**2
WORKER_MEMORY = 150 * MIB  # what the Dask worker itself takes of an allocation


@dataclass(frozen=True)
class PoolSettings:
    """The shape of a pool's workers. Each Slurm job holds one worker."""

    name: str
    gpus: int = 0
    cores: int = 4
    memory: int = 7 * 1024 * MIB
    max_jobs: int = 4
    partition: str | None = None
    gres: str = "gpu:1"
    account: str | None = None
    qos: str | None = None
    walltime: int = 3600
    modules: tuple[str, ...] = ()
    sbatch: tuple[str, ...] = ()
    omit: tuple[str, ...] = ()

    @property
    def clusters(self) -> list[str]:
        return directives.clusters_in(self.sbatch)

    def holds(self, jobs: Sequence[Job]) -> bool:
        """Whether one worker can run these jobs side by side."""
        return (
            sum(job.threads for job in jobs) <= self.cores
            and sum(job.memory for job in jobs) <= self.memory - WORKER_MEMORY
            and sum(job.gpu for job in jobs) <= self.gpus
            and not (len(jobs) > 1 and any(job.needs_own_worker for job in jobs))
        )


@dataclass(frozen=True)
class Site:
    cpu: PoolSettings
    gpu: PoolSettings | None = None
    file: Path | None = None  # None for this machine
    scheduler_interface: str | None = None
    worker_interface: str | None = None
    scheduler_ports: range | None = None
    worker_ports: range | None = None
    exclusive_timing: bool = False
    retries: int = 3
    idle_timeout: float = 30.0
    connect_timeout: float = 120.0
    slurm_timeout: float = 1800.0
    poll_interval: float = 10.0

    @property
    def clusters(self) -> list[str]:
        return list(dict.fromkeys(name for pool in self.pools for name in pool.clusters))

    @property
    def patience_advice(self) -> str:
        return f"To wait longer than {self.slurm_timeout:.0f} s, raise slurm_timeout in {self.file}"

    @property
    def pools(self) -> list[PoolSettings]:
        return [self.cpu] if self.gpu in (None, self.cpu) else [self.cpu, self.gpu]

    def pool_for(self, job: Job) -> PoolSettings:
        """The pool that runs `job`. An InputError says why there is none."""
        pool = self.gpu if job.gpu else self.cpu
        if pool is None:
            raise InputError(
                f"needs a GPU, but there is no GPU pool. Set gpu.partition in {self.file} "
                "(`sinfo -o '%P %G'` lists partitions and their GPUs), or use CPU backends"
            )
        if job.threads > pool.cores:
            need, has = f"{job.threads} threads", f"{pool.cores} cores"
            key, or_else = "cores", "ask for fewer threads"
        elif not pool.holds([job]):
            need = f"about {size_text(job.memory + WORKER_MEMORY)} of memory with its worker"
            has, key, or_else = size_text(pool.memory), "memory", job.memory_advice
        else:
            return pool
        if self.file is None:
            raise InputError(f"needs {need}, but there are {has} here. Use Slurm, or {or_else}")
        raise InputError(
            f"needs {need}, but a job of the {pool.name} pool has {has}. "
            f"Raise {pool.name}.{key} in {self.file}, or {or_else}"
        )

    def refuse_misfits(self, jobs: Sequence[Job], shown: int = 5) -> None:
        """Raise an InputError that lists the jobs that fit no pool, if there are any."""
        misfits = []
        for job in jobs:
            try:
                self.pool_for(job)
            except InputError as error:
                misfits.append(f"  {job.label} {error}")
        if misfits:
            lines = [f"Nothing was started, because no pool fits {len(misfits)} of the runs:"]
            lines += sorted(misfits)[:shown]
            if len(misfits) > shown:
                lines.append(f"  and {len(misfits) - shown} more")
            raise InputError("\n".join(lines))


def size_text(size: int) -> str:
    return f"{size / 1024**3:.1f} GB" if size >= 1024**3 else f"{size / MIB:.0f} MB"


def this_machine(cores: int | None = None) -> Site:
    """One worker with the cores and memory that we may use. GPU jobs take turns on it."""
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    pool = PoolSettings("local", gpus=1, cores=cores or CPU_COUNT, memory=MEMORY_LIMIT, max_jobs=1)
    return Site(cpu=pool, gpu=pool)


def choose_site_file(flag: Path | None, default: Path | None) -> Path | None:
    """The flag wins over the variable, and that over the profile's own file.

    A profile with no site file stays on this machine whatever the variable says.
    """
    variable = os.environ.get(SITE_VARIABLE) if default else None
    chosen = flag or variable or default
    return expanded(chosen).absolute() if chosen else None


def profile_site_file(profile: str | Path) -> Path | None:
    """The site file that `snakemake --profile PROFILE` uses, or None for a local profile."""
    for folder in (Path(profile), "profiles" / Path(profile)):
        if (folder / "config.yaml").is_file():
            default = read_yaml(folder / "config.yaml").get("dask-default-site")
            return choose_site_file(None, folder / default if default else None)
    raise InputError(
        f"--profile: there is no {Path(profile, 'config.yaml')}. "
        "Run this in a study folder, or give the path of a profile"
    )


def read_site(path: Path) -> Site:
    with in_file(path):
        content = read_yaml(path)
        check_format_version(content, FORMAT_VERSION)
        check_keys(content, ["format_version", *_SHARED_KEYS, *_SITE_KEYS, "cpu", "gpu"])
        shared = _read_keys(content, _SHARED_KEYS)
        cpu = _read_pool(content, "cpu", _POOL_KEYS, shared)
        gpu = _read_pool(content, "gpu", _POOL_KEYS | {"gres": _gres}, shared | {"gpus": 1})
        return Site(cpu, gpu if gpu.partition else None, path, **_read_keys(content, _SITE_KEYS))


_Readers = Mapping[str, Callable[[Any, str], Any]]


def _read_keys(content: Mapping[str, Any], readers: _Readers, prefix: str = "") -> dict[str, Any]:
    """The values of the keys that are filled in. Blank keys keep their defaults."""
    return {
        key: read(content[key], prefix + key)
        for key, read in readers.items()
        if content.get(key) not in (None, "")
    }


def _read_pool(
    content: Mapping[str, Any], name: str, readers: _Readers, shared: dict[str, Any]
) -> PoolSettings:
    section = {} if content.get(name) is None else content[name]
    check_keys(section, list(readers), where=name)
    own = _read_keys(section, readers, f"{name}.")
    for key in ("modules", "sbatch", "omit"):
        own[key] = shared.get(key, ()) + own.get(key, ())
    return PoolSettings(name, **shared | own)


def _name(value: Any, key: str) -> str:
    """One word, so that it cannot add an option or a line to a job script."""
    if not isinstance(value, str) or not re.fullmatch(r"\w[\w.,:+@/-]*", value.strip()):
        raise InputError(
            f"{key}: must be one name, of letters, digits and . , : + @ / - _, "
            f"not {values.shown(value)}"
        )
    return value.strip()


def _partitions(value: Any, key: str) -> str:
    return ",".join(_name(item, key) for item in values.as_list(value, key))


def _gres(value: Any, key: str) -> str:
    gres = _name(value, key)
    if not re.fullmatch(r"[^:]+(:(?!\d+(:|$))[^:]+)?(:1)?", gres.partition(",")[0]):
        raise InputError(
            f"{key}: must ask for one GPU, as gpu:1 or gpu:a100:1 do, not {values.shown(value)}. "
            "Each GPU gets its own job, so raise gpu.max_jobs for more"
        )
    return gres


def _lines(value: Any, key: str) -> list[str]:
    """A list of lines, or a block of text. Commas stay, since sbatch options have them."""
    items = value if isinstance(value, list) else [value]
    if not all(isinstance(item, str) for item in items):
        raise InputError(f"{key}: must be a list of lines, not {values.shown(value)}. Quote each")
    lines = [line.strip() for item in items for line in item.splitlines() if line.strip()]
    if not all(line.isprintable() for line in lines):
        raise InputError(f"{key}: has a control character. Remove it")
    return lines


def _modules(value: Any, key: str) -> tuple[str, ...]:
    text = " ".join(line.removeprefix("module load ") for line in _lines(value, key))
    return tuple(_name(word, key) for word in text.replace(",", " ").split())


def _sbatch_options(value: Any, key: str) -> tuple[str, ...]:
    options = tuple(line.removeprefix("#SBATCH").strip() for line in _lines(value, key))
    for option in options:
        if not option.startswith("-"):
            raise InputError(
                f"{key}: each line must be an sbatch option, such as --constraint=icelake, "
                f"not {values.shown(option)}"
            )
        try:
            names = dict(directives.options_in([option]))
        except ValueError:
            raise InputError(f"{key}: {values.shown(option)} has an open quote. Close it") from None
        for name in directives.RESERVED:
            if name in names:
                raise InputError(f"{key}: --{name} would hide the job from ttswe. Remove it")
    return options


def _omitted(value: Any, key: str) -> tuple[str, ...]:
    words = " ".join(_lines(value, key)).replace(",", " ").split()
    typed = [word if word.startswith("-") else f"--{word}" for word in words]
    try:
        names = [name for name, _ in directives.options_in(typed)]
    except ValueError:
        names = words
    return tuple(values.choose(name, directives.OMISSIBLE, key) for name in names)


def _ports(value: Any, key: str) -> range:
    found = re.fullmatch(r"([0-9]{4,5})(?: *[-–:] *([0-9]{4,5}))?", str(value).strip())
    first, last = map(int, found.groups(found[1])) if found else (0, 0)
    if not 1024 <= first <= last <= 65535:
        raise InputError(
            f"{key}: must be a port from 1024 to 65535, or a range such as 50000-50100, "
            f"not {values.shown(value)}"
        )
    return range(first, last + 1)


def _at_least(least: float, read: Callable[[Any, str], Any], text: str = "") -> Callable:
    def read_bounded(value: Any, key: str) -> Any:
        result = read(value, key)
        if result < least:
            raise InputError(f"{key}: must be at least {text or least}, not {values.shown(value)}")
        return result

    return read_bounded


_SHARED_KEYS: _Readers = {
    "account": _name,
    "qos": _name,
    "walltime": values.walltime_seconds,
    "modules": _modules,
    "sbatch": _sbatch_options,
    "omit": _omitted,
}
_POOL_KEYS: dict[str, Callable[[Any, str], Any]] = {
    "partition": _partitions,
    "cores": _at_least(1, values.whole_number),
    "memory": _at_least(2 * WORKER_MEMORY, values.byte_count, size_text(2 * WORKER_MEMORY)),
    "max_jobs": _at_least(1, values.whole_number),
    **_SHARED_KEYS,
}
_SITE_KEYS: _Readers = {
    "scheduler_interface": _name,
    "worker_interface": _name,
    "scheduler_ports": _ports,
    "worker_ports": _ports,
    "exclusive_timing": values.flag,
    "retries": _at_least(0, values.whole_number),
    "idle_timeout": _at_least(0, values.seconds, "0 s"),
    "connect_timeout": _at_least(1, values.seconds, "1 s"),
    "slurm_timeout": _at_least(0, values.seconds, "0 s"),
    "poll_interval": _at_least(1, values.seconds, "1 s"),
}
