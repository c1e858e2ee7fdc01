"""What a finished run reports."""

import platform
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields
from datetime import datetime
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from ttswe import __version__
from ttswe.backends.host import cpu_model, peak_memory
from ttswe.numerics.model import Model
from ttswe.problem.case import notes_on
from ttswe.problem.loading.parameters import Parameters, Value
from ttswe.results.dates import date_after, date_text
from ttswe.results.gauge_summary import GaugeSummary, placed_and_dated, summarise_gauges
from ttswe.results.place import Georeference
from ttswe.results.record import FORMAT_VERSION, VERTICAL_UNIT
from ttswe.run.loop import Run
from ttswe.run.observers.diagnostics import Norms, mean_elevation
from ttswe.run.observers.gauges import GaugeSeries
from ttswe.run.observers.maxima import arrival_threshold

if TYPE_CHECKING:
    import pyproj
    import xarray as xr

# These words are stored, and tables compare them between runs of different releases.
_BED_SCHEMES = {"resolved": "smooth", "mixed": "blended", "rough": "rough"}


class Accuracy(NamedTuple):
    """Against the exact solution, if there is one."""

    errors: dict[str, Norms] | None = None
    normalised_errors: dict[str, Norms] | None = None  # on the sphere


@dataclass(frozen=True)
class Result:
    """The entries of result.json as attributes, and the solution through `to_xarray`."""

    case: str
    parameters: dict[str, Value]
    scheme: str
    backend: str
    grid: list[int]
    status: str
    equations: str
    fields: list[str]
    formal_order: int
    bed_scheme: str
    integrator: str
    steps: int
    rate_evaluations: int
    rate_cells: int | None
    time: float
    start: datetime | None
    end: datetime | None
    vertical_unit: str
    seconds: float
    seconds_per_step: float
    errors: dict[str, Norms] | None
    normalised_errors: dict[str, Norms] | None
    gauges: GaugeSummary
    max_rank: int | None
    rank_limited: bool
    slower_than_full: bool | None
    switched_to_full: dict[str, float] | None
    mass_drift: float
    peak_memory_bytes: int
    peak_device_memory_bytes: int | None
    resumed: int
    warnings: list[str]
    case_digest: str = field(repr=False)
    settings: dict[str, Any] = field(repr=False)
    provenance: dict[str, Any] = field(repr=False)
    history: dict[str, list[float | None]] = field(repr=False)
    _place: Georeference = field(repr=False)
    _open: Callable[[], "xr.Dataset"] = field(repr=False, compare=False)

    @property
    def crs(self) -> "pyproj.CRS | None":
        """The coordinate system of the grid, or None for a plane with no place on the Earth."""
        return self._place.crs if self._place.wkt else None

    def to_xarray(self) -> "xr.Dataset":
        """The cell averages on (time, y, x) or (time, lat, lon), as `ttswe.open_run` gives them."""
        return self._open()


def as_record(result: Result) -> dict[str, Any]:
    record = {f.name: getattr(result, f.name) for f in fields(result) if f.name[0] != "_"}
    record["crs"] = result._place.wkt
    for key in filter(record.get, ("start", "end")):
        record[key] = date_text(record[key])
    if result.start or result._place.projected:  # gauges.csv has more columns
        record["format_version"] = FORMAT_VERSION
    for key in filter(record.get, Accuracy._fields):
        record[key] = {name: norms._asdict() for name, norms in record[key].items()}
    if result.normalised_errors is None:
        del record["normalised_errors"]
    return record


def _bed_scheme(model: Model) -> str:
    return _BED_SCHEMES[model.bed] + " with a moving shore" * model.dries


def summarise(
    run: Run,
    parameters: Parameters,
    accuracy: Accuracy,
    series: GaugeSeries | None,
    open_solution: Callable[[], "xr.Dataset"],
) -> Result:
    problem, settings, tally = run.problem, run.settings, run.tally
    mass_change = mean_elevation(problem, run.stepper.state) - tally.first_elevation
    libraries = ("numpy", *{settings.engine} - {"numpy"})
    place, start = Georeference.of_case(problem.case), problem.case.start
    gauges = summarise_gauges(series, arrival_threshold(problem)) if series else {}
    return Result(
        case=problem.case.name,
        parameters=dict(parameters),
        scheme=settings.scheme,
        backend=settings.backend,
        grid=list(problem.shape),
        status="ok" if run.reached_end and settings.max_steps is None else "probe",
        equations=problem.case.equations,
        fields=list(problem.fields),
        formal_order=problem.model.scheme.order,
        bed_scheme=_bed_scheme(problem.model),
        integrator=tally.integrator,
        steps=tally.steps,
        rate_evaluations=tally.rate_evaluations,
        rate_cells=tally.rate_cells if run.stepper.rank is None else None,
        time=run.seconds_simulated,
        start=start and date_after(start),
        end=start and date_after(start, run.seconds_simulated),
        vertical_unit=VERTICAL_UNIT,
        seconds=tally.seconds,
        seconds_per_step=tally.seconds / tally.steps,
        **accuracy._asdict(),
        gauges=placed_and_dated(gauges, series, place, start) if series else {},
        max_rank=tally.max_rank,
        rank_limited=tally.rank_limited,
        slower_than_full=tally.slower_than_full,
        switched_to_full=tally.switched_to_full,
        mass_drift=abs(
            mass_change
            # A bed that starts dry has no mass to compare with.
            / (run.integrals.mean_depth + tally.first_elevation * problem.model.nonlinear or 1.0)
        ),
        peak_memory_bytes=peak_memory(),
        peak_device_memory_bytes=run.engine.peak_device_memory(),
        resumed=tally.resumed,
        warnings=tally.warnings,
        case_digest=notes_on(problem.case).digest,
        settings=asdict(settings),
        provenance={
            "versions": {
                "ttswe": __version__,
                "python": platform.python_version(),
                **{name: import_module(name).__version__ for name in libraries},
            },
            "host": platform.node(),
            "cpu": cpu_model(),
            "gpu": run.engine.device(),
            "threads": settings.threads,
        },
        history=tally.history,
        _place=place,
        _open=open_solution,
    )
