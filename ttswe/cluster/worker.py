"""A Dask worker for shell commands. Slurm jobs run this module."""

import argparse
import asyncio
import signal
import sys
import time
from pathlib import Path

import dask
from distributed import Worker
from distributed.comm import get_address_host
from distributed.utils import get_ip

from ttswe.cluster.commands import Commands
from ttswe.cluster.network import LOOPBACK, interface_address, security

# The work is done in child processes. Sampling the worker would only disturb their timings.
DASK_CONFIG = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.active-memory-manager.start": False,
}


async def start_worker(
    scheduler: str,
    name: str,
    threads: int,
    key_file: Path,
    host: str,
    timeout: float,
    ports: str | None = None,
) -> Worker:
    worker = Worker(
        scheduler,
        name=name,
        nthreads=threads,
        memory_limit=0,  # pools account for memory, and Slurm enforces it
        security=security(key_file),
        protocol="tls",
        host=host,
        port=ports,
        dashboard_address=f"{LOOPBACK}:0",
        death_timeout=timeout,
        plugins=(Commands(),),
    )
    return await worker


async def _serve(options: argparse.Namespace) -> None:
    print(f"Worker {options.name} is connecting to {options.scheduler}", flush=True)
    if options.interface:
        host = interface_address(options.interface, "worker_interface")
    else:
        host = get_ip(get_address_host(options.scheduler))
    worker = await start_worker(
        options.scheduler,
        options.name,
        options.nthreads,
        options.key_file,
        host,
        options.death_timeout,
        options.ports,
    )
    commands = worker.plugins[Commands.name]
    assert isinstance(commands, Commands)
    terminated = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, terminated.set)
    endings = [asyncio.create_task(terminated.wait()), asyncio.create_task(worker.finished())]
    await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
    if terminated.is_set():
        await commands.stop()
        # A command may have finished just now. Let the driver collect its result.
        deadline = time.monotonic() + 5
        while worker.state.tasks and time.monotonic() < deadline:
            await asyncio.sleep(0.05)
        await worker.close(reason="SIGTERM")


def _main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    # dask-jobqueue writes all of these but --ports and --key-file.
    parser.add_argument("scheduler")
    parser.add_argument("--name", required=True)
    parser.add_argument("--nthreads", type=int, required=True)
    parser.add_argument("--memory-limit", help="ignored")
    parser.add_argument("--death-timeout", type=float, required=True)
    parser.add_argument("--interface")
    parser.add_argument("--ports", help="FIRST:LAST")
    parser.add_argument("--key-file", type=Path, required=True)
    dask.config.set(DASK_CONFIG)
    try:
        asyncio.run(_serve(parser.parse_args()))
    except (OSError, RuntimeError, ValueError) as error:
        sys.exit(f"error: {error}" + (f" ({error.__cause__})" if error.__cause__ else ""))


if __name__ == "__main__":
    _main()
