"""The site file, and the job scripts that come of it."""

import shlex
from dataclasses import replace
from pathlib import Path

import dask
import pytest

from tests.cluster.harness import ROOT
from ttswe.cluster import network
from ttswe.cluster.jobs import Job
from ttswe.cluster.scripts import Rendezvous, example_scripts, worker_job
from ttswe.cluster.site import PoolSettings, Site, choose_site_file, profile_site_file, read_site
from ttswe.errors import InputError

SAMPLE = ROOT / "tests/samples/site-v1.yaml"
SHIPPED = ROOT / "profiles/slurm/site.yaml"
GB = 1024**3


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "site.yaml").write_bytes(text.encode(encoding))
        return read_site(tmp_path / "site.yaml")

    return read


def directives(script):
    return [line.removeprefix("#SBATCH ") for line in script.splitlines() if "#SBATCH" in line]


def test_the_shipped_file_states_the_defaults(read):
    assert read_site(SHIPPED) == Site(PoolSettings("cpu"), file=SHIPPED)
    with_gpus = SHIPPED.read_text().replace("partition:   ", "partition: a")
    assert read(with_gpus).gpu == PoolSettings("gpu", gpus=1, partition="a")


def test_every_key_of_the_sample_reaches_the_scripts_or_the_site():
    site = read_site(SAMPLE)
    assert (site.scheduler_interface, site.retries, site.idle_timeout) == ("eth1", 2, 60)
    assert (site.cpu.max_jobs, site.gpu.max_jobs) == (10, 2)
    scripts = example_scripts(site)
    assert set(directives(scripts["cpu pool"])) >= {
        *("--partition=compute", "--account=ocean", "--qos=normal", "--time=12:00:00"),
        "--constraint=icelake",
        *("--cpus-per-task=8", "--mem=16384M"),
    }
    assert set(directives(scripts["gpu pool"])) >= {
        *("--partition=accel", "--account=ocean-gpu", "--qos=short", "--time=02:00:00"),
        "--constraint=icelake",
        *("--gres=gpu:a100:1", "--mem-per-gpu=40G"),
    }
    assert "--gres" not in scripts["cpu pool"]
    assert "--mem=" not in scripts["gpu pool"]  # sbatch refuses it beside --mem-per-gpu
    assert "load python/3.11 || exit 1\nmodule load cuda/12.4 || exit 1" in scripts["gpu pool"]
    assert "--death-timeout 300.0" in scripts["gpu pool"]
    assert "--interface ib0" in scripts["gpu pool"]
    assert [title for title, text in scripts.items() if "--exclusive" in text] == [
        "cpu pool, timing runs",
        "gpu pool, timing runs",
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(read, encoding):
    text = ("# café\n" + SAMPLE.read_text()).replace("\n", "\r\n")
    assert replace(read(text, encoding), file=SAMPLE) == read_site(SAMPLE)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("walltime: 12 h", "walltime: 12:00:00"),
        ("walltime: 90 min", "walltime: 0-01:30:00"),
        ("cpu: {memory: 16GB}", "cpu: {memory: 16g}"),
        ("cpu: {partition: 'a,b'}", "cpu: {partition: [a, b]}"),
        ("modules: [gcc, cuda/12]", "modules: gcc, cuda/12"),
        ("modules: [gcc, cuda/12]", "modules: module load gcc cuda/12"),
        ("sbatch: ['--exclude=n1,n2']", "sbatch: --exclude=n1,n2"),
        ("sbatch: [-C a, --nice]", "sbatch: |\n  #SBATCH -C a\n  #SBATCH --nice"),
        ("account: '0123'", "account: 0123"),
        ("exclusive_timing: true", "exclusive_timing: Yes"),
        ("", "cpu:\ngpu:\nqos: ''"),
    ],
)
def test_forms_that_people_type(read, clean, typed):
    assert read(typed) == read(clean)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("acount: a", "acount: unknown key. Did you mean account"),
        ("cpu: {gres: 'gpu:1'}", "cpu.gres: unknown key"),
        ("cpu: compute", "cpu: must be a mapping"),
        ("qos: a\nqos: b", "qos: repeated"),
        ("format_version: 2", "format_version: this ttswe reads version 1"),
        ("walltime: 30", "walltime: '30' is ambiguous"),
        ("cpu: {cores: 0}", "cpu.cores: must be at least 1"),
        ("cpu: {memory: 16}", "cpu.memory: must be a positive size with a unit"),
        ("cpu: {memory: 16M}", "cpu.memory: must be at least 300 MB"),
        ("gpu: {gres: 'gpu:4'}", "gpu.gres: must ask for one GPU"),
        ("gpu: {gres: 'gpu:a100:2'}", "gpu.gres: must ask for one GPU"),
        ("account: a --exclusive", "account: must be one name"),
        ('account: "a\\ntouch x"', "account: must be one name"),
        ("modules: a;b", "modules: must be one name"),
        ("worker_interface: $(id)", "worker_interface: must be one name"),
        ('sbatch: "--nice\\ntouch x"', "sbatch: each line must be an sbatch option"),
        ("sbatch: [{a: b}]", "sbatch: must be a list of lines"),
        ("sbatch: --nice --job-name=mine", "sbatch: --job-name would hide the job"),
    ],
)
def test_a_fault_is_named_with_its_file_and_key(read, text, message):
    with pytest.raises(InputError, match=f"site.yaml: {message}"):
        read(text)


def test_paths_stay_text_in_a_script():
    odd = Path('my "résultats" 100%; $(id)')
    site = Site(PoolSettings("cpu"))
    rendezvous = Rendezvous("name", "tls://127.0.0.1:1", odd / "key", odd)
    script = worker_job(site, site.cpu, rendezvous, "cpu-1").job_script()
    assert r'--output="my \"résultats\" 100%%; $(id)/name-cpu-1.log"' in directives(script)
    assert shlex.split(script.splitlines()[-1])[-2:] == ["--key-file", f"{odd}/key"]


def test_personal_dask_settings_do_not_reach_the_scripts():
    site = read_site(SHIPPED)
    plain = example_scripts(site)
    with dask.config.set({"jobqueue.slurm.queue": "old", "jobqueue.slurm.interface": "ib9"}):
        assert example_scripts(site) == plain


def test_runs_that_fit_no_pool_are_listed_with_the_key_to_change():
    jobs = [Job("fine", ""), Job("a", "", gpu=True), Job("b", "", threads=5)]
    with pytest.raises(InputError) as refusal:
        read_site(SHIPPED).refuse_misfits([*jobs, Job("c", "", memory=7 * GB)])
    heading, a, b, c = str(refusal.value).splitlines()
    assert "3 of the runs" in heading
    assert f"a needs a GPU, but there is no GPU pool. Set gpu.partition in {SHIPPED}" in a
    assert "b needs 5 threads" in b and "cpu.cores" in b
    assert "c needs about 7.1 GB" in c and "cpu.memory" in c


def test_the_flag_wins_over_the_variable_and_that_over_the_profile(monkeypatch):
    monkeypatch.chdir(ROOT)
    monkeypatch.delenv("TTSWE_SITE", raising=False)
    assert profile_site_file("slurm").resolve() == SHIPPED.resolve()
    monkeypatch.setenv("TTSWE_SITE", "/variable")
    assert profile_site_file("slurm") == Path("/variable")
    assert choose_site_file(Path("/flag"), SHIPPED) == Path("/flag")
    assert profile_site_file("local") is None
    with pytest.raises(InputError, match=r"there is no nowhere/config\.yaml"):
        profile_site_file("nowhere")


def test_the_scheduler_faces_the_nodes_rather_than_itself(monkeypatch):
    routes = {"127.0.0.1": "127.0.0.1", "192.0.2.7": "192.0.2.1"}
    monkeypatch.setattr(network, "get_ip", routes.get)
    assert network.address_facing(list(routes)) == "192.0.2.1"
    with pytest.raises(InputError, match="scheduler_interface: is needed here"):
        network.address_facing([])
    with pytest.raises(InputError, match=r"no IPv4 interface 'ib9'\. Choose from .*lo"):
        network.interface_address("ib9", "scheduler_interface")
