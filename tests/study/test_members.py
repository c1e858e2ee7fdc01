"""Sweeps with members: their plans, sample files and tables. No solver runs here."""

import csv
import io
import json
import math
import re
from pathlib import Path

import pytest

from ttswe import InputError
from ttswe.study.analysis.two_folders import compare
from ttswe.study.planning import layout
from ttswe.study.planning.members import Member
from ttswe.study.planning.plan import Launch, read_plan
from ttswe.study.planning.samples import read_samples
from ttswe.study.planning.sweep import read_sweep
from ttswe.study.reporting.members_table import members_table
from ttswe.study.reporting.status import status_text
from ttswe.study.reporting.tables import all_tables
from ttswe.study.rerun import find_configurations, still_swept
from ttswe.study.table_text import as_csv, as_latex

SAMPLE = Path(__file__).parents[1] / "samples" / "v2-members"


def labels(plan):
    return [each.label for each in plan.configurations]


def members_csv(study, plan):
    return list(csv.DictReader(io.StringIO(as_csv(members_table(study.findings(plan))))))


def test_the_stored_plan_opens_and_its_members_keep_their_names(monkeypatch):
    monkeypatch.chdir(SAMPLE)
    stored = read_plan(Path())
    assert stored == read_sweep(Launch(["sweep.yaml"])).plan
    assert labels(stored)[0] == "hump/depth-500_end_time-3600_8d292f6a75/upwind3/8/tt-numpy"
    assert [each.samples for each in stored.configurations] == 3 * [(1, 3)] + 3 * [(2,)]


@pytest.mark.parametrize("value", [1e-300, -0.1, "../../x", "{a} <b> $(c) 'é'", "x" * 500])
@pytest.mark.parametrize("name", ["width", "µ", "W" * 80])
def test_a_name_is_short_and_safe(name, value):
    assert re.fullmatch(r"\w[a-z0-9._-]{9,38}", Member.of({name: value}, {}).name, re.ASCII)


def test_a_name_follows_the_values_and_not_their_spelling(study):
    first = study.plan(parameters={"depth": ["5e2"], "end_time": "1 h"})
    Path("design.csv").write_text("end_time,depth\n3600,500.0\n3600,500.00000000001\n")
    second = study.plan(samples="design.csv")
    assert labels(second)[:4] == labels(first)
    assert len(set(labels(second))) == 8


def test_a_sweep_without_members_keeps_its_format_and_columns(study):
    plan = study.invent(tolerance="1e-6")
    assert json.loads(Path("results/sweep.json").read_text())["format_version"] == 1
    assert "members" not in layout.table_names(plan)
    tables = all_tables(study.findings(plan)).values()
    assert {table.columns[1].key for table in tables} == {"scheme"}


def test_tolerances_share_a_baseline_and_the_default_keeps_its_folder(study):
    plain, listed = study.plan(), study.invent(tolerance="auto, 1e-6")
    added = set(labels(listed)) - set(labels(plain))
    assert len(labels(listed)) == 6
    assert all(re.search("/tolerance-1e-6_.*tt-numpy", label) for label in added)
    assert len(study.findings(listed).speedups) == 4
    assert [row["tolerance"] for row in members_csv(study, listed)][::2] == ["auto", "1e-06", ""]


def test_each_method_has_a_baseline_that_steps_like_it(study):
    speedups = study.findings(study.invent(method=["auto", "paper"], grids=[20])).speedups
    pairs = [(each.run.integrator, each.baseline.integrator) for each in speedups]
    assert pairs == [("rk5", "rk5"), ("ssp-rk3", "ssp-rk3")]


def test_orders_and_speedups_stay_within_a_member(study):
    plan = study.invent(parameters={"drag": [0, 1e-5]}, courant=["none", 0.2])
    scales = {}
    for each in plan.configurations:
        scale = scales.setdefault(each.member, 10.0 ** len(scales))

        def scaled(record, scale=scale):
            record["seconds"] *= scale
            record["errors"]["eta"]["l2"] *= scale

        study.edit(plan, each.label, scaled)
    tables = all_tables(study.findings(plan))
    assert [row["order"] for row in tables["orders"].rows] == pytest.approx(8 * [3])
    assert [row["speedup"] for row in tables["speedup"].rows] == pytest.approx(4 * [2, 4])
    assert len({row["member"] for row in tables["speedup"].rows}) == 4


def test_a_member_has_the_end_time_and_shape_of_its_own_case(study):
    text = study.hump.replace("y: [0, 1e5]", "y: [0, wide]") + "parameters: {wide: 1e5}"
    Path("hump.yaml").write_text(text)
    plan = study.invent(cases="hump.yaml", grids=20, parameters={"wide": [1e5, 2e5], "end_time": 7})
    assert {(each.shape, each.case.end_time) for each in plan.configurations} == {
        ((20, 20), 7),
        ((20, 40), 7),
    }
    assert read_plan(Path("results")) == plan


def test_rows_follow_the_samples_and_a_failure_keeps_its_own(study):
    Path("hump.yaml").write_text(study.hump + "parameters: {steps: 1}")
    Path("design.csv").write_text("depth,steps\n30,1\n10,-x\n30,1\n20,3\n")
    plan = study.invent(cases="hump.yaml", samples="design.csv", grids=20, backends="full-numpy")
    study.fail(plan, plan.configurations[1].label)
    rows = members_csv(study, plan)
    assert [
        (row["sample"], row["depth"], row["parameters.steps"], row["steps"]) for row in rows
    ] == [
        ("1", "30.0", "1.0", "20"),
        ("2", "10.0", "'-x", ""),
        ("3", "30.0", "1.0", "20"),
        ("4", "20.0", "3.0", "20"),
    ]
    assert (rows[1]["state"], rows[1]["note"]) == (
        "failed",
        "failed: the solution blew up at step 7",
    )
    assert "& -x &" in as_latex(members_table(study.findings(plan)))
    assert re.search(r"failed +\S+  depth=10, steps=-x\n", status_text(plan))


def test_a_result_with_other_parameters_does_not_count(study):
    plan = study.invent(parameters={"drag": [1e-5]})
    study.edit(plan, labels(plan)[0], lambda record: record["parameters"].update(drag=2e-5))
    (hole,) = study.findings(plan).holes
    assert hole.hole == "pending: it ran with other parameters"


def test_rerun_finds_a_member_or_one_of_its_runs(study):
    plan = study.plan(parameters={"drag": [0, 1e-5]})
    last, member = plan.configurations[-1], plan.configurations[-1].member.name
    for name in (member, f"inertia-gravity/{member}", f"results/runs/inertia-gravity/{member}/"):
        assert find_configurations(plan, name) == plan.configurations[4:]
    assert find_configurations(plan, last.label) == [last]


def test_compare_pairs_members_by_their_values(study):
    before = study.invent(parameters={"drag": [1e-5, 2e-5]}, results="a")
    after = study.invent(parameters={"drag": [2e-5, 3e-5]}, results="b")
    study.edit(after, labels(after)[0], lambda record: record["errors"]["eta"].update(l2=1))
    text = compare(before, after, 0.01).text
    assert "1 worse, 0 better, 3 same" in text
    assert re.search("drag=2e-5 .* worse", text)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters": {"dept": [1]}}, r"parameters \(dept=1\): unknown .* mean depth"),
        ({"parameters": {"depth": [1, -1]}}, r"\(depth=-1\): depth: must be positive"),
        ({"parameters": {"depth": ["5e4", 50000]}}, "parameters: depth: 50000 is listed twice"),
        ({"parameters": {"depth": []}}, "depth: the list is empty"),
        ({"parameters": {"depth": "1,5"}}, "ambiguous"),
        ({"parameters": ["depth"]}, "must be a mapping"),
        ({"parameters": dict.fromkeys(["depth", "drag", "gravity"], range(99))}, "above the limit"),
        ({"tolerance": ["auto", 2]}, "tolerance: is relative"),
        ({"courant": "0,5"}, "courant: the comma"),
        ({"samples": "none.csv"}, "samples: none.csv: cannot be read"),
        ({"samples": ["a.csv"]}, "samples: must be the path"),
    ],
)
def test_bad_members_are_refused(study, changes, message):
    with pytest.raises(InputError, match=message):
        study.plan(**json.loads(json.dumps(changes, default=list)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth,dreg\n1,2\n", "line 2: unknown parameter 'dreg'. Did you mean drag"),
        ("depth,drag,depth\n1,2,3\n", "depth heads columns 1 and 3"),
        ("depth,drag\n1,2\n3,\n4,5\n", "line 3, column drag: has no value"),
        ("depth,drag\n,2\n3,4\n", "line 2, column depth: has no value"),
        ("depth,drag\n1,\n3,\n", "line 2, column drag: has no value"),
        ("depth,drag,viscosity\n1,,2\n3,,4\n", "line 2, column drag: has no value"),
        ("depth,drag\n1,2\n3\n4,5\n", "line 3: is ragged"),
        ("depth,drag\n1,2\n#DIV/0!,3\n4,5\n", "line 3, column depth: has no value, but #DIV/0!"),
        ("depth,drag\n1,2\n3,4\nTotal,6\n", "line 4: depth: must be a number"),
        ("depth\n1\n\n2\n", "line 3, column depth: has no value"),
        ("depth\n1\nNaN\n", "line 3, column depth: has no value"),
        ("depth (km),drag\n1,2\n", "units are not converted"),
        ("depth,drag\n1,2\n3,(4)\n", "line 3, column drag: (4) is ambiguous"),
        ("depth,drag\n1,2\n3,4-\n", "line 3: drag: cannot read"),
        ("depth,drag\n1,2\n3,inf\n", "line 3: drag: inf is not a finite number"),
        ("depth,drag\n1,2\n3,１２\n", "line 3: drag: cannot read"),
        ("depth;drag\n1,500;2\n", "ambiguous"),
        (",drag\n5,2\n9,3\n", "column 1: has no heading"),
        ("1,2\n3,4\n", "needs a header"),
        ("depth,drag\n", "has no rows"),
        ("gravity\n1\n", "gravity is also a column of design.csv"),
    ],
)
def test_a_bad_sample_file_is_refused_with_its_place(study, text, message):
    Path("design.csv").write_text(text)
    with pytest.raises(InputError, match=re.escape(message)) as refusal:
        study.plan(samples="design.csv", parameters={"gravity": 10} if "gravity" in text else None)
    assert "design.csv" in str(refusal.value)


@pytest.mark.parametrize(
    "content",
    [
        b"wave_h,end_time\n0.5,7200\n0.25,60\n",
        "\ufeffRuns;\r\n;\r\nwave_h (m);end_time [s]\r\n0,5;7200\r\n2,5E-01;60\r\n;\r\n".encode(),
        "wave_h\tend_time\n0.5\t2 h\n0.25\t1 min\n".encode("utf-16"),
        b"wave_h,end_time\n1/2,2 h\n1/4,1 min\n",
        b'"","wave_h","end_time"\n"1",0.5,7200\n"2",0.25,60\n',
        b"# wave_h end_time\n5.0e-01 7.2e+03\n2.5e-01 6.0e+01\n",
    ],
    ids=["plain", "european", "utf-16", "expressions", "r", "numpy"],
)
def test_a_sample_file_is_read_as_it_was_saved(tmp_path, content):
    (path := tmp_path / "design.csv").write_bytes(content)
    assert [each.values for each in read_samples(path, (), 100)] == [
        {"wave_h": 0.5, "end_time": 7200},
        {"wave_h": 0.25, "end_time": 60},
    ]


def test_no_row_passes_for_a_title(tmp_path):
    (path := tmp_path / "design.csv").write_text(
        "alpha,bed\npi/4,flat\npi/2,flat\npi,ramp\n0,ramp\n"
    )
    values = [tuple(each.values.values()) for each in read_samples(path, (), 100)]
    assert values == [(math.pi / 4, "flat"), (math.pi / 2, "flat"), (math.pi, "ramp"), (0, "ramp")]


def test_a_rerun_tells_of_members_that_were_mended_away(study):
    plan = study.invent(parameters={"drag": [1e-5, 2e-5]})
    assert still_swept(plan, plan.configurations) == (plan.configurations, "")
    study.configure(parameters={"drag": [1e-5, 3e-5]})
    kept, notice = still_swept(plan, plan.configurations)
    assert kept == plan.configurations[:4]
    assert f"no longer has {labels(plan)[4]} and 3 more" in notice
    study.fail(plan, labels(plan)[4])
    output = study.ttswe("rerun", "--failed", status=2)
    assert output.count("\n") == 1
    assert "start the sweep again" in output


def test_the_verdict_and_the_status_show_warnings(study):
    plan = study.invent(parameters={"drag": [1e-5, 2e-5]})
    slower = ["TT became slower than the full grid at step 1"]
    study.edit(plan, labels(plan)[-1], lambda record: record.update(warnings=slower))
    assert not study.findings(plan).warnings_sentence
    for label, found in zip(labels(plan), (["rare", "dry " * 99], ["dry " * 99]), strict=False):
        study.edit(plan, label, lambda record, found=found: record.update(warnings=found))
    sentence = study.findings(plan).warnings_sentence
    assert re.match("Warnings in 2 of 8 runs.* commonest: dry dry", sentence)
    assert len(sentence) <= 200
    assert "(rare; dry" in status_text(plan)


def test_compare_names_the_peak_that_moved_most(study):
    plans = [study.invent(results=name) for name in "ab"]
    for plan, peaks in zip(plans, ((1, 2, 100, None), (1.5, 3, 100.9, 7)), strict=True):
        gauges = {name: {"peak": peak} for name, peak in zip("pqrs", peaks, strict=True)}
        study.edit(plan, labels(plan)[0], lambda record, of=gauges: record.update(gauges=of))
    assert "peak at q: 2 to 3 m" in compare(*plans, 0.01).text
    assert "peak at" not in compare(*plans, 0.6).text


def test_the_case_that_lacks_a_parameter_is_named(study):
    with pytest.raises(InputError, match="for williamson-5: unknown parameter 'alpha'"):
        study.plan(cases=["williamson-2", "williamson-5"], parameters={"alpha": [0, 1]})


def test_only_a_place_may_be_headed_in_degrees(tmp_path):
    path = tmp_path / "design.csv"
    for encoding in ("utf-8", "cp1252"):
        path.write_text("lon0 (deg),source_lat [°N]\n-153,23\n", encoding)
        assert read_samples(path, (), 100)[0].values == {"lon0": -153, "source_lat": 23}
    for heading in ("alpha (deg)", "lon0 (°W)", "lateral (deg)"):
        path.write_text(f"{heading},depth\n45,1\n", "utf-8")
        with pytest.raises(InputError, match="units are not converted"):
            read_samples(path, (), 100)
