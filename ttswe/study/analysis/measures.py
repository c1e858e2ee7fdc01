"""The numbers by which members are compared, under their names in the table of members."""

from ttswe.study.analysis.convergence import GridSeries, Level
from ttswe.study.analysis.norms import NORMALISED, NORMS

Measures = dict[str, float | None]

RECORDED = ("seconds", "steps", "max_rank")


def normalised_measures(level: Level) -> Measures:
    return {
        f"normalised_{name}_{norm}": level.normalised.get(name, {}).get(norm)
        for name in NORMALISED
        for norm in NORMS
    }


def run_measures(level: Level) -> Measures:
    """Those of one run. A probe has not seen the whole of its gauges' series."""
    record, configuration = level.outcome.record, level.outcome.configuration
    gauges = {} if configuration.is_probe else record.get("gauges", {})
    return {
        **{key: record.get(key) for key in RECORDED},
        **{f"{key}_{name}": gauges[name][key] for name in gauges for key in ("peak", "arrival")},
        **_errors(level),
        **normalised_measures(level),
        "tt_minus_full_l2": level.from_full.get(configuration.case.fields[0], {}).get("l2"),
    }


def finest_measures(series: GridSeries) -> Measures:
    """Those of the finest grid, with the errors of the finest that has any."""
    return run_measures(series.levels[-1]) | _errors(series.judged_level)


def _errors(level: Level) -> Measures:
    fields = level.outcome.configuration.case.fields
    return {f"{name}_{norm}": level.error(name, norm) for name in fields for norm in NORMS}
