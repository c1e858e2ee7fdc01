"""The cluster of one sweep: a scheduler with its dashboard and pools, in a background thread."""

import asyncio
import getpass
import logging
import secrets
import socket
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self, TypeVar

import dask
from distributed import Client, Scheduler

from ttswe.cluster import dashboard, network, slurm
from ttswe.cluster.allocations import LocalAllocation, SlurmAllocation
from ttswe.cluster.attempts import run_job
from ttswe.cluster.janitor import Janitor
from ttswe.cluster.jobs import Job, Outcome
from ttswe.cluster.pools import Allocation, Pool
from ttswe.cluster.scripts import Rendezvous
from ttswe.cluster.site import Site
from ttswe.cluster.slurm_queue import SlurmQueue
from ttswe.cluster.worker import DASK_CONFIG
from ttswe.errors import InputError
from ttswe.files import write_text
from ttswe.reading.documents import in_file

_DASHBOARD_PORT = 8787  # another one is taken if this is in use
_KEY_FOLDER = Path(".snakemake")  # on the file system that the nodes share
_T = TypeVar("_T")


class Cluster:
    """A context manager. On leaving it, commands are stopped and allocations given back.

    Logs go to `logs`, and Dask's performance report to `report`. `say` is given each message for
    the user, and `warn`, if there is one, those that must not be missed. `locks` are files to
    remove if this process is killed.
    """

    def __init__(
        self,
        site: Site,
        logs: Path,
        say: Callable[[str], None],
        report: Path | None = None,
        locks: Sequence[Path] = (),
        warn: Callable[[str], None] | None = None,
    ) -> None:
        self._site, self._logs, self._say = site, logs, say
        self._report, self._locks, self._warn = report, locks, warn or say
        self._name = f"ttswe-{secrets.token_hex(4)}"
        self._key_file = _KEY_FOLDER / f"{self._name}.pem"
        self._jobs: list[Job] = []
        self._running: set[asyncio.Task] = set()
        self._pools: dict[str, Pool] = {}
        self._queue = SlurmQueue(
            self._name, site.poll_interval, say, lambda name: self._janitor.add_cluster(name)
        )

    def check(self) -> None:
        """Raise an InputError if the cluster could not start, and start nothing."""
        self._port = self._find_port()
        for folder in (self._logs, _KEY_FOLDER):
            try:
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError as error:
                raise InputError(
                    f"{folder} cannot be written: {error.strerror}. "
                    "Change its permissions, or choose another folder"
                ) from None

    def __enter__(self) -> Self:
        self.check()
        with ExitStack() as cleanup:
            self._prepare_files(cleanup)
            cleanup.enter_context(dask.config.set(DASK_CONFIG))
            self._loop = asyncio.new_event_loop()
            threading.Thread(target=self._loop.run_forever, name="dask", daemon=True).start()
            cleanup.callback(self._loop.call_soon_threadsafe, self._loop.stop)
            self._in_loop(self._start()).result()
            cleanup.callback(lambda: self._in_loop(self._close()).result())
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def submit(self, job: Job) -> Future[Outcome]:
        """Run `job` when a worker has room. An InputError says if it fits no pool."""
        return self._in_loop(self._run(job, self._pools[self._site.pool_for(job).name]))

    def _in_loop(self, coroutine: Coroutine[Any, Any, _T]) -> Future[_T]:
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop)

    def _find_port(self) -> int:
        host = self._host
        if self._site.file is None:
            return 0
        with in_file(self._site.file):
            return network.free_port(host, self._site.scheduler_ports)

    @cached_property
    def _host(self) -> str:
        if self._site.file is None:
            return network.LOOPBACK
        nodes = self._node_addresses()  # also shows that Slurm answers
        with in_file(self._site.file):
            if interface := self._site.scheduler_interface:
                return network.interface_address(interface, "scheduler_interface")
            return network.address_facing(nodes[:4] + nodes[-4:])

    def _node_addresses(self) -> list[str]:
        deadline, pauses = time.monotonic() + self._site.slurm_timeout, slurm.pauses()
        while True:
            try:
                return slurm.node_addresses(self._site.clusters)
            except slurm.SlurmError as error:
                left = deadline - time.monotonic()
                if not error.may_pass or left <= 0:
                    advice = f". {self._site.patience_advice}" * error.may_pass
                    raise InputError(f"Slurm does not answer: {error}{advice}") from None
                self._queue.remind(f"Waiting for Slurm, which does not answer: {error}")
                time.sleep(min(next(pauses), left))

    def _prepare_files(self, cleanup: ExitStack) -> None:
        network.write_key(self._key_file)
        cleanup.callback(self._key_file.unlink, missing_ok=True)
        _divert_library_logs(self._logs / f"{self._name}-scheduler.log", cleanup)
        files = [self._key_file, *self._locks]
        self._janitor: Janitor = Janitor(self._name, files, self._site.slurm_timeout)
        cleanup.callback(self._janitor.dismiss)

    def _empty_queue(self) -> None:
        if left := slurm.cancel_all(self._name, self._queue.clusters, patience=120):
            self._janitor.leave_behind()
            commands = "; ".join(slurm.cancel_command(self._name, cluster) for cluster in left)
            self._warn(
                "Slurm has not ended all jobs, and a process stays behind to ask again. "
                f"To end them yourself: {commands}"
            )

    async def _start(self) -> None:
        self._started_at = time.time()
        warnings.filterwarnings("ignore", message=r"Port \d+ is already in use")
        security = network.security(self._key_file)
        self._scheduler = await Scheduler(
            host=self._host,
            port=self._port,
            protocol="tls",
            security=security,
            dashboard=True,
            dashboard_address=f"{network.LOOPBACK}:{_DASHBOARD_PORT}",
            allowed_failures=0,  # `run_job` decides what is tried again
        )
        self._client = await Client(
            self._scheduler.address, security=security, asynchronous=True, set_as_default=False
        )
        await self._client.get_task_stream(start=0, stop=0)  # starts the recording

        rendezvous = Rendezvous(self._name, self._scheduler.address, self._key_file, self._logs)
        source: Callable[..., Allocation] = partial(LocalAllocation, self._site, rendezvous)
        if self._site.file:
            source = partial(SlurmAllocation, self._site, rendezvous, self._queue)
        for pool in self._site.pools:
            self._pools[pool.name] = Pool(
                self._site, pool, self._scheduler, source, self._say, self._has_allocations
            )
        dashboard.add_runs_page(self._scheduler, self._jobs, list(self._pools.values()))
        self._announce()

    def _has_allocations(self) -> bool:
        return any(held.accepted for pool in self._pools.values() for held in pool.allocations)

    def _announce(self) -> None:
        port = self._scheduler.http_server.port
        self._say(f"Dashboard: http://{network.LOOPBACK}:{port}/{dashboard.PAGE}")
        if self._site.file:
            login = f"{getpass.getuser()}@{socket.gethostname()}"
            self._say(
                "From your own machine, first run: "
                f"ssh -N -L {port}:{network.LOOPBACK}:{port} {login}"
            )
            self._say(
                f"Scheduler: {self._scheduler.address}, for the Slurm jobs named {self._name}, "
                f"with the site file {self._site.file}"
            )

    async def _run(self, job: Job, pool: Pool) -> Outcome:
        task = asyncio.current_task()
        assert task
        self._running.add(task)
        task.add_done_callback(self._running.discard)
        self._jobs.append(job)
        outcome = await run_job(job, pool, self._client, self._site, self._say)
        job.activity.enter("done" if outcome.status == 0 else "failed")
        job.note = outcome.message
        return outcome

    async def _close(self) -> None:
        for pool in self._pools.values():
            pool.stop_growing()
        for task in self._running:
            task.cancel()
        self._queue.closing = True
        try:
            if self._report:
                await self._save_report(self._report)
            await asyncio.gather(*(pool.close() for pool in self._pools.values()))
        finally:
            await asyncio.to_thread(self._empty_queue)
        await self._client.close()
        await self._scheduler.close()

    async def _save_report(self, path: Path) -> None:
        page = self._scheduler.performance_report(self._started_at, last_count=0, mode="inline")
        try:
            write_text(path, await asyncio.wait_for(page, timeout=20))
        except Exception as error:  # the allocations must be given back all the same
            self._warn(f"The Dask performance report {path} could not be saved: {error!r}")


def _divert_library_logs(file: Path, cleanup: ExitStack) -> None:
    """Keep the chatter of Dask and its web server in a file, off the terminal."""
    handler = logging.FileHandler(file, encoding="utf-8")
    handler.setFormatter(logging.Formatter("%(asctime)s %(name)s %(levelname)s %(message)s"))
    cleanup.callback(handler.close)
    for logger in map(logging.getLogger, ("distributed", "bokeh", "tornado")):
        cleanup.callback(setattr, logger, "handlers", logger.handlers)
        cleanup.callback(setattr, logger, "propagate", logger.propagate)
        logger.handlers, logger.propagate = [handler], False
