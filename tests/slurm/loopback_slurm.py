"""A real two-node Slurm on loopback, in a temporary folder, with two placeholder GPUs."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.cluster.harness import wait_for

_PATH = os.pathsep.join([*os.get_exec_path(), "/usr/sbin"])

_CONFIGURATION = """
ClusterName=ttswe
SlurmctldHost=localhost({host})
SlurmctldPort={ports[0]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
MailProg=/bin/true
MpiDefault=none
TaskPlugin=task/none
# Like the cgroups of a real cluster, these signal all of a job's processes and limit its memory.
ProctrackType=proctrack/linuxproc
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherParams=OverMemoryKill
JobAcctGatherFrequency=task=2
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
ReturnToService=2
MinJobAge=3600
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
GresTypes=gpu,lscratch
NodeName=n1 NodeAddr={host} Port={ports[1]} CPUs=8 RealMemory=16000 Gres=gpu:2,lscratch:100
NodeName=n2 NodeAddr={host} Port={ports[2]} CPUs=8 RealMemory=16000
PartitionName=gpu Nodes=n1 State=UP
PartitionName=cpu Nodes=n2 Default=YES State=UP MaxTime=02:00:00
"""


class Slurm:
    def __init__(self, folder):
        self.environment = {"SLURM_CONF": str(folder / "slurm.conf")}
        self._earlier = set()

    def __call__(self, *command, check=True):
        return subprocess.run(
            command, env=os.environ | self.environment, capture_output=True, text=True, check=check
        ).stdout

    def queue(self):
        """The ids of the jobs that are pending, running or completing."""
        return self("squeue", "--noheader", "--format=%i").split()

    def history(self, field="%i"):
        """An squeue field of each job that was submitted since `reset`, by id."""
        lines = self("squeue", "--noheader", "--states=all", f"--format=%i {field}").splitlines()
        jobs = dict(line.split(" ", 1) for line in lines)
        return {job: value for job, value in jobs.items() if job not in self._earlier}

    @contextmanager
    def partition(self, name, *settings):
        """One more partition on the CPU node."""
        self("scontrol", "create", f"partition={name}", "nodes=n2", *settings)
        try:
            yield
        finally:
            self("scancel", f"--partition={name}")
            wait_for(lambda: not self("squeue", "--noheader", f"--partition={name}"), "its end")
            self("scontrol", "delete", f"partition={name}")

    def fill_cpu_node(self, partition):
        options = ("--parsable", "--exclusive", f"--output={os.devnull}", "--wrap=sleep 600")
        return self("sbatch", f"--partition={partition}", *options).strip()

    def reset(self):
        self("scancel", f"--user={getpass.getuser()}")
        wait_for(lambda: not self.queue(), "an empty queue")
        self._earlier |= set(self.history())


@contextmanager
def loopback_slurm():
    missing = [
        name
        for name in ("munged", "slurmctld", "slurmd", "sbatch")
        if not shutil.which(name, path=_PATH)
    ]
    assert not missing, f"{missing} not found: apt-get install slurmctld slurmd slurm-client munge"
    with ExitStack() as stack:
        # Not pytest's folder, whose path can be too long for a socket.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        _configure(folder)
        slurm = Slurm(folder)
        daemons = []

        def start(name, *options):
            daemon = subprocess.Popen(
                [shutil.which(name, path=_PATH), *options],
                env=os.environ | slurm.environment,
                stdin=subprocess.DEVNULL,
                stdout=stack.enter_context((folder / "daemons.log").open("a")),
                stderr=subprocess.STDOUT,
            )
            daemons.append(daemon)
            stack.callback(_stop, daemon)

        def wait_until(condition, what):
            def ready():
                assert all(daemon.poll() is None for daemon in daemons), log()
                return condition()

            wait_for(ready, what, log)

        def log():
            return (folder / "daemons.log").read_text()

        start(
            "munged",
            "--foreground",
            "--force",
            f"--socket={folder}/munge.sock",
            *(f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")),
        )
        wait_until((folder / "munge.sock").exists, "munged")
        start("slurmctld", "-D")
        wait_until(lambda: "UP" in slurm("scontrol", "ping", check=False), "slurmctld")
        for node in ("n1", "n2"):
            start("slurmd", "-D", "-N", node)
        wait_until(lambda: slurm("sinfo", "-hN", "-o%t").split() == ["idle"] * 2, "idle nodes")
        stack.callback(slurm.reset)
        yield slurm


def _configure(folder):
    # The daemons listen on the address of the machine's name, whatever NodeAddr says.
    host = socket.gethostbyname(socket.gethostname())
    assert host.startswith("127."), "/etc/hosts must give this machine's name a loopback address"
    for name in ("state", "spool-n1", "spool-n2", "dev"):
        (folder / name).mkdir()
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)
    # Slurm sets CUDA_VISIBLE_DEVICES only for device files.
    for gpu in ("gpu0", "gpu1"):
        (folder / "dev" / gpu).symlink_to(os.devnull)
    (folder / "gres.conf").write_text(
        f"NodeName=n1 Name=gpu File={folder}/dev/gpu[0-1]\nNodeName=n1 Name=lscratch Count=100\n"
    )
    with ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server((host, 0))) for _ in range(3)]
        ports = [server.getsockname()[1] for server in servers]
    text = _CONFIGURATION.format(folder=folder, host=host, ports=ports, user=getpass.getuser())
    (folder / "slurm.conf").write_text(text)


def _stop(daemon):
    daemon.terminate()
    try:
        daemon.wait(timeout=30)
    except subprocess.TimeoutExpired:
        daemon.kill()
        daemon.wait()
