"""Sweep files, as people type them."""

import shutil
from pathlib import Path

import pytest

from ttswe.errors import InputError
from ttswe.study.planning.plan import Launch, read_plan, write_plan
from ttswe.study.planning.sweep import read_sweep

SAMPLES = Path(__file__).parent.parent / "samples"
CLEAN = (SAMPLES / "sweep-v1.yaml").read_text()


def read(content):
    Path("sweep.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_sweep(Launch(["sweep.yaml"]))


def typed(clean, other):
    assert clean in CLEAN
    return CLEAN.replace(clean, other)


def test_sample_lays_out_runs_probes_and_limits(study):
    sweep = read(CLEAN)
    by_label = {each.label: each.settings for each in sweep.plan.configurations}
    assert len(by_label) == 2 * 2 * (3 + 2 + 2)
    assert "kelvin/weno5/320x160/tt-numba" in by_label
    assert "kelvin/weno5/320x160/full-numba" not in by_label
    assert by_label["kelvin/weno5/640/tt-numba/probe"].max_steps == 200
    assert by_label["kelvin/weno5/640/full-numba/probe"].max_steps == 2
    tt, full = (by_label[f"kelvin/upwind3/40/{form}-numba"] for form in ("tt", "full"))
    assert (tt.tolerance, tt.max_rank, tt.courant) == (1e-4, 30, 0.25)
    assert (full.tolerance, full.max_rank, full.courant) == ("auto", None, 0.25)
    assert sweep.checkpoint_every == 5400


@pytest.mark.parametrize(
    ("options", "integrator"),
    [
        ({}, "rk5"),
        ({"integrator": "SSP_RK3"}, "ssp-rk3"),
        ({"courant": 0.3}, "ssp-rk3"),
        ({"method": "paper"}, "ssp-rk3"),
        ({"time_step": 10, "integrator": "rk5"}, "rk5"),
    ],
    ids=str,
)
def test_both_formats_take_one_integrator(study, options, integrator):
    runs = study.plan(**options).configurations
    assert {each.settings.chosen_integrator for each in runs} == {integrator}


@pytest.mark.parametrize(("name", "runs"), [("config", 120), ("paper", 300), ("gpu", 408)])
def test_shipped_sweeps_are_valid(study, name, runs):
    assert len(read_sweep(Launch([f"config/{name}.yaml"])).plan.configurations) == runs


SAME_AS_CLEAN = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "code page in a comment": f"# 1280² façade\n{CLEAN}".encode("cp1252"),
    "exponent": typed("0.0001", "1e-4"),
    "capitals": typed("weno5", "WENO5").replace("inertia-gravity", "Inertia_Gravity"),
    "backend spelling": typed("full-numba", "Full_Numba"),
    "one value": typed("[640]", "640"),
    "no brackets": typed("[40, 80, 320x160]", "40, 80, 320X160"),
    "block list": typed(" [upwind3, weno5]", "\n  - upwind3\n  - weno5"),
    "minutes": typed("5400", "90 min"),
    "hours": typed("5400", "1.5h"),
    "blank optional key": typed("time_step: auto", "time_step:"),
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_typed_forms_give_the_same_sweep(study, form):
    assert read(SAME_AS_CLEAN[form]) == read(CLEAN)


@pytest.mark.parametrize(
    ("clean", "other", "message"),
    [
        ("schemes:", "shemes:", "shemes: unknown key. Did you mean schemes?"),
        ("threads: 1", "threads: 1\nthreads: 2", "threads: repeated"),
        ("[upwind3, weno5]", "[]", "schemes: the list is empty"),
        ("[upwind3, weno5]", "", "schemes: missing"),
        ("weno5", "weno6", "schemes: unknown 'weno6'. Did you mean weno5?"),
        ("upwind3", "WENO5", "schemes: weno5 is listed twice"),
        ("kelvin", "kelvn", "cases: .*Did you mean kelvin?"),
        ("kelvin", "absent.yaml", "cases: absent.yaml: cannot be read"),
        ("kelvin", "{a: b}", "cases: must be names"),
        ("kelvin", "Inertia_Gravity", "cases: .* both named inertia-gravity"),
        ("[40,", "[0,", "grids: 0 has no cells"),
        ("[40,", "[80x80,", "grids: 80x80 and 80 are the same grid"),
        ("[640]", "[64.5]", "probe_grids: must be a whole number"),
        ("0.0001", ".nan", "tolerance"),
        ("0.25", "NaN", "courant: must be a finite number"),
        ("0.25", "0,25", "courant: the comma .* is ambiguous"),
        ("steps: 200", "steps: 0", "tt_probe_steps: must be positive"),
        ("5400", "soon", "checkpoint_every: must be a duration"),
        ("\n  full-numba: 80", " 80", "largest_grid: must be a grid for each backend"),
        ("full-numba: 80", "fast: 80", "largest_grid: unknown 'fast'"),
        ("time_step: auto", "time_step: 5", "courant and time_step"),
        ("results: results", "results: 'a{b}'", "results: Snakemake cannot use"),
        ("format_version: 1", "format_version: 2\nnew_key: 1", "format_version: .*Upgrade"),
        ("[640]", str(list(range(100, 13_000))), "103,224 runs, above the limit of 100,000"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_name_the_file_and_the_key(study, clean, other, message):
    with pytest.raises(InputError, match=f"^sweep.yaml: .*{message}"):
        read(typed(clean, other))


def test_a_run_that_cannot_start_is_refused_with_the_sweep(study):
    with pytest.raises(InputError, match=r"seamount/upwind3/20/tt-numpy: .*paper"):
        study.plan(cases=["cases/seamount.yaml"], method="paper")


def test_case_files_are_found_from_the_study_or_beside_the_sweep_file(study):
    Path("config/cases/mine.yaml").write_text(study.hump)
    plans = [study.plan(cases=[spec]) for spec in ("config/cases/mine.yaml", "cases/mine.yaml")]
    assert plans[0] == plans[1]
    shutil.copytree("config/cases", "cases")
    with pytest.raises(InputError, match="could be"):
        study.plan(cases=["cases/mine.yaml"])


def test_the_stored_plan_reads_back(study):
    plan = read(CLEAN).plan
    write_plan(plan)
    assert read_plan(plan.results) == plan


def test_a_stored_plan_of_version_1_is_read(tmp_path):
    shutil.copy(SAMPLES / "sweep-plan-v1.json", tmp_path / "sweep.json")
    labels = [each.label for each in read_plan(tmp_path).configurations]
    assert labels == ["kelvin/upwind3/20/tt-numba", "kelvin/upwind3/40/tt-numba/probe"]


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "not the results folder"), ('{"format', "damaged"), ('{"format_version": 4}', "newer")],
)
def test_a_bad_stored_plan_is_explained(tmp_path, content, message):
    if content:
        (tmp_path / "sweep.json").write_text(content)
    with pytest.raises(InputError, match=message):
        read_plan(tmp_path)
