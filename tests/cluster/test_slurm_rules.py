"""What is made of Slurm's options, messages and logs, and how often it is asked."""

import asyncio
import os
import socket
from types import SimpleNamespace

import pytest

from ttswe.cluster import allocations, network, slurm, slurm_queue
from ttswe.cluster.allocations import ran_out_of_memory
from ttswe.cluster.directives import OMISSIBLE, clusters_in, options_in
from ttswe.cluster.pools import StartError
from ttswe.cluster.scripts import Rendezvous, example_scripts
from ttswe.cluster.site import PoolSettings, Site, read_site
from ttswe.errors import InputError


@pytest.fixture
def options(tmp_path):
    """What sbatch makes of the script for timing runs on a GPU: the last of each option."""

    def read(text, gres="gpu:1"):
        file = tmp_path / "site.yaml"
        file.write_text(f"exclusive_timing: true\ngpu: {{partition: a, gres: '{gres}'}}\n{text}")
        script = example_scripts(read_site(file))["gpu pool, timing runs"]
        return dict(options_in([line[8:] for line in script.splitlines() if "#SBATCH" in line]))

    return read


@pytest.mark.parametrize(
    ("ours", "lines", "gres"),
    [
        ("gpu:1", "--gres=lscratch:10", "gpu:1,lscratch:10"),
        ("gpu:a100:1", "--nice --gres lscratch:10", "gpu:a100:1,lscratch:10"),
        ("gpu:1,tmp:1", "['--gres=tmp:2', '--gres=nvme:3']", "gpu:1,tmp:2,nvme:3"),
        ("gpu:1", "--gres=gpu:v100:1,tmp:2", "gpu:v100:1,tmp:2"),
        ("gpu:1", "--gres=shard:1", "shard:1"),
        ("gpu:1", "--gres=none", "gpu:1"),
        ("gpu:1", "--gres-flags=enforce-binding", "gpu:1"),
        ("gpu:1", "--comment='no --gpus here'", "gpu:1"),
        ("gpu:1,tmp:1", "--gpus-per-node=1", "tmp:1"),
        ("gpu:1", "-G1", None),
        ("gpu:1", "--tres-per-task=gres/gpu:1", None),
    ],
)
def test_the_gpu_is_asked_for_once_whatever_else_is(options, ours, lines, gres):
    assert options(f"sbatch: {lines}", ours).get("gres") == gres


@pytest.mark.parametrize(
    ("line", "replaced"),
    [
        ("--mem-per-cpu 1G", {"mem"}),
        ("--mem-per-g=1G", {"mem"}),
        ("--cpus-per-gpu=2", {"cpus-per-task"}),
        ("--tres-per-task=cpu=2", {"cpus-per-task"}),
        ("--requeue", {"no-requeue"}),
        ("-t 5 -c2", {"time", "cpus-per-task"}),
        ("--mem-bind=local --time-min=5 --exclude=n1", set()),
        ("--exclusive=user", set()),
    ],
)
def test_a_line_replaces_only_what_it_clashes_with(options, line, replaced):
    usual, changed = options(""), options(f"sbatch: {line}")
    assert {name for name in usual if changed.get(name) != usual[name]} == replaced


@pytest.mark.parametrize("name", OMISSIBLE)
def test_an_option_that_a_site_refuses_can_be_left_out(options, name):
    assert options("").keys() - options(f"omit: [{name}]").keys() == {name}


def test_options_to_omit_are_read_as_typed(options):
    assert options("omit: --mem, -n") == options("omit: [mem, ntasks]")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("omit: job-name", "omit: unknown 'job-name'. .*Choose from mem"),
        ("sbatch: -HJmine", "--job-name would hide"),
        ("sbatch: --out=x", "--output would hide"),
        ("sbatch: --wait", "--wait would hide"),
        ("sbatch: --comment='a", "has an open quote"),
        ("scheduler_ports: 80", "scheduler_ports: must be a port from 1024"),
        ("worker_ports: 6000-5000", "worker_ports: must be a port"),
        ("poll_interval: 0", "poll_interval: must be at least 1 s"),
    ],
)
def test_faults_are_named(options, text, message):
    with pytest.raises(InputError, match=message):
        options(text)


@pytest.mark.parametrize("line", ["-M a,b", "-Ma,b", "--clusters=a,b", "--nice --cluster a,b"])
def test_each_way_to_name_clusters(line):
    assert clusters_in(["--cluster-constraint=x", line]) == ["a", "b"]


def test_no_free_port_is_an_error():
    with socket.create_server((network.LOOPBACK, 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match=f"scheduler_ports: no port from {port}"):
            network.free_port(network.LOOPBACK, range(port, port + 1))


POLICY = "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"


@pytest.mark.parametrize(
    ("message", "may_pass"),
    [
        (f"QOSMaxSubmitJobPerUserLimit {POLICY}", True),
        (f"AssocGrpSubmitJobsLimit {POLICY}", True),
        (POLICY, True),
        ("Unable to contact slurm controller (connect failure)", True),
        ("Socket timed out on send/recv operation", True),
        ("Slurm backup controller in standby mode", True),
        ("Resource temporarily unavailable", True),
        ("Problem talking to database", True),
        ("Unable to connect to database", True),
        ("Rate limit exceeded, please retry momentarily", True),
        ("Unexpected message received", True),
        ("Message send failure", True),
        ("Message receive failure", True),
        ("Protocol authentication error", True),
        ("MaxJobCount limit reached", True),
        ("Required node not available (down, drained or reserved)", True),
        ("Job can not start due to maintenance reservation.", True),
        ("Temporary disk specification can not be satisfied", False),
        ("invalid partition specified: standby", False),
        ("Give an account with -A and try again", False),
        ("Incompatible versions of client and server code", False),
        (f"QOSMaxWallDurationPerJobLimit {POLICY}", False),
        (f"QOSMinGRES {POLICY}", False),
        ("Invalid account or account/partition combination specified", False),
        ("Requested node configuration is not available", False),
    ],
)
def test_which_refusals_may_pass(message, may_pass):
    assert slurm.SlurmError(f"sbatch: error: {message}").may_pass == may_pass


@pytest.mark.parametrize(
    ("state", "log", "known_kills", "expected"),
    [
        ("OUT_OF_MEMORY", "", 0, True),
        ("FAILED", "Detected 1 oom-kill event(s)", 0, True),
        ("OUT_OF_MEMORY", "Detected 2 oom_kill events", 1, True),
        ("CANCELLED", "Exceeded job memory limit", 1, True),
        ("OUT_OF_MEMORY", "Detected 1 oom_kill event", 1, False),
        ("PREEMPTED", "Detected 1 oom_kill event", 0, False),
        ("NODE_FAIL", "Detected 1 oom_kill event", 0, False),
        ("OUT_OF_MEMORY", "*** JOB 7 ON n1 CANCELLED AT 12:00 DUE TO PREEMPTION ***", 0, False),
    ],
)
def test_only_a_new_kill_is_a_lack_of_memory(state, log, known_kills, expected):
    assert ran_out_of_memory(state, log, known_kills) == expected


@pytest.fixture
def clock(monkeypatch):
    """A time that the test sets, with the times at which `squeue` was called."""
    clock = SimpleNamespace(now=1000.0, asked=[], job=lambda: {"state": "PENDING"})
    clock.monotonic = lambda: clock.now

    def job_states(name, cluster):
        clock.asked.append(clock.now)
        return {"7": slurm.JobState(seen_at=clock.now, **clock.job())}

    monkeypatch.setattr(slurm, "job_states", job_states)
    for module in (slurm_queue, allocations):
        monkeypatch.setattr(module, "time", clock)
    return clock


@pytest.mark.parametrize(("new_job_every", "most"), [(1000, (6, 26)), (2, (12, 66))])
def test_calls_of_squeue_in_the_first_minute_and_in_ten(clock, new_job_every, most):
    queue, start = slurm_queue.SlurmQueue("name", Site.poll_interval, print, print), clock.now

    async def watch():
        for tenth in range(6000):
            clock.now = start + tenth / 10
            await queue.state(slurm.JobId("7", ""), clock.now - tenth / 10 % new_job_every)

    asyncio.run(watch())
    for seconds, limit in zip((60, 600), most, strict=True):
        assert limit / 2 < sum(time < start + seconds for time in clock.asked) <= limit


def test_the_warning_of_the_walltime_follows_slurms_clock_and_is_repeated_until_heard(
    clock, monkeypatch, tmp_path
):
    """The site cut the hour to 1000 s, and the job stood still for 500 of them, unnoticed."""
    start, signalled = clock.now, []

    def job():
        used = clock.now - start
        return {"state": "RUNNING", "limit": 1000, "used": used - 500 * (used > 600)}

    def scancel(*arguments):
        signalled.append(clock.now - start)
        assert arguments == ("scancel", "far", "--batch", "--signal=TERM", "7")
        if len(signalled) < 3:
            raise slurm.SlurmError("Unable to contact slurm controller")

    async def watch():
        held = allocation(tmp_path)
        await held.request()
        held.address = "connected"
        for second in range(1500):
            clock.now = start + second
            await held.watch(silent=False)

    clock.job = job
    monkeypatch.setattr(slurm, "submit", lambda *_: slurm.JobId("7", "far"))
    monkeypatch.setattr(slurm, "call", scancel)
    asyncio.run(watch())
    assert signalled == pytest.approx([1402, 1403, 1405], abs=1)
    assert len(clock.asked) == 3


def allocation(tmp_path, **pool):
    site = Site(PoolSettings("cpu", **pool))
    queue = slurm_queue.SlurmQueue("name", site.poll_interval, print, print)
    rendezvous = Rendezvous("name", "tls://127.0.0.1:1", tmp_path, tmp_path)
    return allocations.SlurmAllocation(site, rendezvous, queue, site.cpu, "cpu-1", False)


@pytest.mark.parametrize(
    ("pool", "heeded"),
    [
        ({}, "near mine"),
        ({"sbatch": ("-M far",)}, "- mine"),
        ({"account": "ours"}, "near -"),
        ({"sbatch": ("--account=ours",)}, "near -"),
    ],
    ids=str,
)
def test_a_variable_fills_in_only_for_what_the_site_leaves_out(tmp_path, monkeypatch, pool, heeded):
    sbatch = tmp_path / "sbatch"
    sbatch.write_text(
        '#!/bin/sh\necho ${SLURM_CLUSTERS:--} ${SBATCH_ACCOUNT:--} > "$0.saw"; echo 7'
    )
    sbatch.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("SLURM_CLUSTERS", "near")
    monkeypatch.setenv("SBATCH_ACCOUNT", "mine")

    async def request():
        await allocation(tmp_path, **pool).request()

    asyncio.run(request())
    assert (tmp_path / "sbatch.saw").read_text().strip() == heeded
    assert PoolSettings("cpu", **pool).clusters == ["near" if "near" in heeded else "far"]


@pytest.mark.parametrize(
    ("reason", "partitions", "fix", "minutes"),
    [
        ("QOSMaxCpuPerJobLimit", "a", "Lower cores", 0),
        ("QOSMaxMemoryPerJob", "a", "Lower memory", 0),
        ("AssocMaxMemPerNode", "a", "Lower memory", 0),
        ("QOSMaxWallDurationPerJobLimit", "a", "Lower walltime", 0),
        ("QOSMaxGRESPerJob", "a", "Ask for less", 0),
        ("QOSMinGRES", "a", "Ask for more", 0),
        ("PartitionConfig", "a", "Change partition", 0),
        ("InvalidAccount", "a", "Change qos or account", 30),
        ("PartitionConfig", "a,b", None, None),
        ("QOSMaxCpuPerUserLimit", "a", None, None),
        ("QOSMaxNodePerUserLimit", "a", None, None),
        ("AssocMaxJobsLimit", "a", None, None),
        ("Priority", "a", None, None),
    ],
)
def test_a_job_is_given_up_only_for_a_reason_that_cannot_pass(
    clock, monkeypatch, tmp_path, reason, partitions, fix, minutes
):
    clock.job = lambda: {"state": "PENDING", "reason": reason, "partitions": partitions}
    monkeypatch.setattr(slurm, "submit", lambda *_: slurm.JobId("7", ""))
    start = clock.now

    async def watch():
        held = allocation(tmp_path)
        await held.request()
        while clock.now < start + 3600:
            clock.now += 10
            await held.watch(silent=False)
        return held.description

    if fix:
        with pytest.raises(StartError, match=rf"never start the job \({reason}\)\. {fix}"):
            asyncio.run(watch())
        assert (clock.now - start) // 60 == minutes
    else:
        assert asyncio.run(watch()).endswith(f"pending ({reason})")
