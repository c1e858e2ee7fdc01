"""The files that sum a sweep up, known from its plan alone so that Snakemake can ask for them."""

from pathlib import Path
from typing import NamedTuple

from ttswe.study.planning.plan import Plan, SweptCase

TABLES = ("orders", "convergence", "speedup", "runs")
TABLE_SUFFIXES = (".csv", ".md", ".tex")
FIGURE_TITLES = {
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


class PlannedFigure(NamedTuple):
    case: SweptCase
    kind: str
    stem: Path

    def file(self, suffix: str) -> Path:
        return self.stem.with_suffix(suffix)


def table_file(results: Path, name: str, suffix: str) -> Path:
    return results / "tables" / f"{name}{suffix}"


def table_files(results: Path) -> list[Path]:
    return [table_file(results, name, suffix) for name in TABLES for suffix in TABLE_SUFFIXES]


def figures_folder(results: Path) -> Path:
    return results / "figures"


def planned_figures(plan: Plan) -> list[PlannedFigure]:
    """The figures that the sweep has data for, if its runs finish."""
    whole = {each.settings.format for each in plan.configurations if not each.is_probe}
    formats = {each.settings.format for each in plan.configurations}
    for_all = {
        "convergence": bool(whole),
        "speedup": formats == {"tt", "full"},
        "work-precision": bool(whole),
        "memory": True,
        "rank": "tt" in whole,
        "maps": bool(whole),
    }

    def wanted(case: SweptCase) -> dict[str, bool]:
        recorded = {"maxima": case.has_maxima, "gauges": case.has_gauges}
        return for_all | (recorded if whole else {})

    return [
        PlannedFigure(case, kind, figures_folder(plan.results) / case.folder_name / kind)
        for case in plan.cases
        for kind in FIGURE_TITLES
        if wanted(case).get(kind)
    ]


def figure_files(plan: Plan) -> list[Path]:
    return [figure.file(suffix) for figure in planned_figures(plan) for suffix in FIGURE_SUFFIXES]


def report_file(results: Path) -> Path:
    return results / "report.html"


def dask_report_file(results: Path) -> Path:
    return results / "dask-report.html"
