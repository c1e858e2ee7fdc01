"""The files that sum a sweep up, known from its plan alone so that Snakemake can ask for them."""

from itertools import product
from pathlib import Path
from typing import NamedTuple

from ttswe.study.planning.plan import Configuration, Plan, SweptCase

_TABLES = ("orders", "convergence", "speedup", "runs")
MEMBERS_TABLE = "members"
TABLE_SUFFIXES = (".csv", ".md", ".tex")
FIGURE_TITLES = {
    "outcomes": "Outcomes against parameters",
    "tolerance": "Error and rank against tolerance",
    "envelopes": "Envelopes of the gauges",
    "spread": "Maps of the ensemble's mean and spread",
    "convergence": "Error against grid",
    "speedup": "Speed-up against grid",
    "work-precision": "Time against error",
    "memory": "Peak memory against grid",
    "rank": "Rank against time",
    "maps": "Maps of the final state",
    "maxima": "Maps of maxima",
    "gauges": "Gauges against time",
}
FIGURE_SUFFIXES = (".png", ".pdf")
MOST_GAUGES_DRAWN = 30
_PANELS = 4  # along each side of a figure of outcomes


class PlannedFigure(NamedTuple):
    case: SweptCase
    kind: str
    stem: Path
    # For the kind outcomes: the columns of the table of members that it sets against each other.
    measures: tuple[str, ...] = ()
    varied: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        page = self.stem.name.removeprefix(self.kind).removeprefix("-")
        return FIGURE_TITLES[self.kind] + f" ({page})" * bool(page)

    def file(self, suffix: str) -> Path:
        return self.stem.with_suffix(suffix)


def table_names(plan: Plan) -> tuple[str, ...]:
    return (*_TABLES, MEMBERS_TABLE) if plan.has_members else _TABLES


def table_file(results: Path, name: str, suffix: str) -> Path:
    return results / "tables" / f"{name}{suffix}"


def table_files(plan: Plan) -> list[Path]:
    return [table_file(plan.results, *file) for file in product(table_names(plan), TABLE_SUFFIXES)]


def figures_folder(results: Path) -> Path:
    return results / "figures"


def planned_figures(plan: Plan) -> list[PlannedFigure]:
    """The figures that the sweep has data for, if its runs finish."""
    figures = []
    for case in plan.cases:
        runs = [each for each in plan.configurations if each.case.name == case.name]
        folder = figures_folder(plan.results) / case.folder_name
        for number, page in enumerate(_outcome_pages(plan, runs), start=1):
            name = f"outcomes-{number}".removesuffix("-1")
            figures.append(PlannedFigure(case, "outcomes", folder / name, *page))
        wanted = _wanted(plan, runs)
        figures += [PlannedFigure(case, k, folder / k) for k in FIGURE_TITLES if wanted.get(k)]
    return figures


def _wanted(plan: Plan, runs: list[Configuration]) -> dict[str, bool]:
    whole = {each.settings.format for each in runs if not each.is_probe}
    has_gauges = bool(whole) and any(each.case.has_gauges for each in runs)
    has_maxima = bool(whole) and any(each.case.has_maxima for each in runs)
    is_ensemble = len({each.member.parameters for each in runs}) > 1
    by_grid = not plan.has_members or len({each.settings.grid for each in runs}) > 1
    return {
        "tolerance": "tolerance" in plan.options and "tt" in whole,
        "envelopes": is_ensemble and has_gauges,
        "spread": is_ensemble and bool(whole),
        "convergence": by_grid and bool(whole),
        "speedup": by_grid and {each.settings.format for each in runs} == {"tt", "full"},
        "work-precision": by_grid and bool(whole),
        "memory": by_grid,
        "rank": "tt" in whole,
        "maps": (not is_ensemble or runs[0].case.spherical) and bool(whole),
        "maxima": not is_ensemble and has_maxima,
        "gauges": not is_ensemble and has_gauges,
    }


def _outcome_pages(plan: Plan, runs: list[Configuration]) -> list[tuple[tuple[str, ...], ...]]:
    whole = [each for each in runs if not each.is_probe]
    values = list(map(plan.values, whole))
    varied = [name for name in plan.varied if len({v[name] for v in values if name in v}) > 1]
    if not varied:
        return []
    case, formats = whole[0].case, {each.settings.format for each in whole}
    known = {
        f"{case.fields[0]}_l2": case.has_exact or len({each.settings.grid for each in whole}) > 1,
        "tt_minus_full_l2": not case.has_exact and len(formats) > 1,
        "seconds": True,
        "max_rank": "tt" in formats,
    }
    gauges = gauge_names(whole)[:MOST_GAUGES_DRAWN]
    at_gauges = [f"{measure}_{gauge}" for gauge in gauges for measure in ("peak", "arrival")]
    measures = _in_pages(at_gauges) + _in_pages([key for key in known if known[key]])
    return list(product(measures, _in_pages(varied)))


def gauge_names(runs: list[Configuration]) -> list[str]:
    return list(dict.fromkeys(gauge for each in runs for gauge in each.case.gauges))


def _in_pages(names: list[str]) -> list[tuple[str, ...]]:
    return [tuple(names[first : first + _PANELS]) for first in range(0, len(names), _PANELS)]


def figure_files(plan: Plan) -> list[Path]:
    return [figure.file(suffix) for figure in planned_figures(plan) for suffix in FIGURE_SUFFIXES]


def report_file(results: Path) -> Path:
    return results / "report.html"


def dask_report_file(results: Path) -> Path:
    return results / "dask-report.html"
