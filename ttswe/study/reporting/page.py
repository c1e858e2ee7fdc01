"""report.html: the whole sweep in one file that works offline."""

import base64
from collections import Counter, defaultdict
from datetime import datetime
from pathlib import Path
from typing import Any

import jinja2

from ttswe import __version__
from ttswe.files import write_text
from ttswe.study.analysis.findings import Findings
from ttswe.study.analysis.speedups import on_finest_grids
from ttswe.study.planning import layout
from ttswe.study.planning.members import short
from ttswe.study.table_text import Table, is_number

_MOST_VALUES = 12


def write_report(findings: Findings, tables: dict[str, Table]) -> None:
    """Embeds the figures, so they are written first."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ttswe.study.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["finite"] = is_number
    figures = defaultdict(list)
    for figure in layout.planned_figures(findings.plan):
        figures[figure.case.name].append((figure, _data_url(figure.file(".png"))))
    page = environment.get_template("report.html").render(
        findings=findings,
        plan=findings.plan,
        tables=tables,
        figures=figures,
        speedups=_speedup_headlines(findings),
        settings=_settings(findings),
        provenance=_provenance(findings),
        made=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z"),
        version=__version__,
    )
    write_text(layout.report_file(findings.plan.results), page)


def _data_url(png: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(png.read_bytes()).decode()


def _speedup_headlines(findings: Findings) -> list[str]:
    """The range over cases and schemes, on the finest grid of each backend and baseline."""
    groups = defaultdict(list)
    for each in on_finest_grids(findings.speedups):
        own, other = each.run.configuration.settings, each.baseline.configuration.settings
        groups[own.backend, other.backend, own.grid, each.source].append(each)
    headlines = []
    for (backend, baseline, grid, source), group in groups.items():
        ratios = sorted(each.ratio for each in group if each.ratio is not None)
        ends = dict.fromkeys(
            f"{ratio:,.{0 if ratio >= 10 else 2}f}×" for ratio in ratios[:1] + ratios[-1:]
        )
        cautions = sorted({caution for each in group for caution in each.cautions})
        if any(each.run.record.get("rank_limited") for each in group):
            cautions.append("a rank cap limits accuracy")
        if any(each.run.record.get("switched_to_full") for each in group):
            cautions.append("moved to the full grid")
        if len(ratios) < len(group):
            cautions.append(f"{len(group) - len(ratios)} of {len(group)} missing")
        headlines.append(
            f"{backend} over {baseline}: {' to '.join(ends) or 'no result'} on grid {grid}, "
            f"from {source}" + "".join(f"; {caution}" for caution in cautions)
        )
    return headlines


def _settings(findings: Findings) -> dict[str, str]:
    """Each setting, with the values that it takes in the sweep."""
    plan = findings.plan
    values: dict[str, dict[object, None]] = defaultdict(dict)
    values["sweep file"] = dict.fromkeys(plan.launch.files)
    values["case"] = dict.fromkeys(case.spec for case in plan.cases)
    for name in plan.parameters:
        given = (dict(each.member.parameters) for each in plan.configurations)
        taken = dict.fromkeys(each[name] for each in given if name in each)
        values[f"parameter {name}"] = dict.fromkeys(_few_of(list(taken)))
    for each in plan.configurations:
        for key, value in vars(each.settings).items():
            name = f"probe {key}" if each.is_probe and key in ("grid", "max_steps") else key
            if value is not None:
                values[name][value] = None
    ran = (outcome.integrator for outcome in findings.outcomes if outcome.done)
    values["integrator that ran"] = dict.fromkeys(ran)
    return {key: ", ".join(map(str, taken)) for key, taken in values.items() if taken}


def _few_of(values: list[Any]) -> list[str]:
    if len(values) > _MOST_VALUES and all(map(is_number, values)):
        return [f"{len(values):,} values from {short(min(values))} to {short(max(values))}"]
    return list(map(short, values))


def _provenance(findings: Findings) -> dict[str, Counter[str]]:
    """Each version and piece of hardware, with the number of runs that used it."""
    used: dict[str, Counter[str]] = defaultdict(Counter)
    for outcome in findings.outcomes:
        if outcome.done:
            provenance = outcome.record["provenance"]
            gpu = {f"GPU {key}": value for key, value in (provenance["gpu"] or {}).items()}
            facts = {
                "host": provenance["host"],
                "CPU": provenance["cpu"],
                **gpu,
                **provenance["versions"],
            }
            for key, value in facts.items():
                used[key][str(value)] += 1
    return used
