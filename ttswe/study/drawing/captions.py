"""The words and units on the pictures of one run."""

import xarray as xr

from ttswe.results.geometry import axis_names, on_sphere

# What each field that can be drawn is called, and its unit.
QUANTITIES = {
    "eta": ("surface elevation", "m"),
    "h": ("water depth", "m"),
    "depth": ("depth at rest", "m"),
    "u": ("velocity", "m/s"),
    "v": ("velocity", "m/s"),
    "speed": ("speed", "m/s"),
    "hu": ("transport", "m²/s"),
    "hv": ("transport", "m²/s"),
    "vorticity": ("relative vorticity", "1/s"),
    "eta_max": ("highest water", "m"),
    "speed_max": ("greatest speed", "m/s"),
    "arrival_time": ("arrival time", "s"),
}
# Of elevations, in metres. A report draws these as it draws fields.
SPREAD, DIFFERENCE = "standard deviation", "difference"
_COMPONENTS = {"u": 0, "v": 1, "hu": 0, "hv": 1}
# Each unit of time with its seconds, and the shortest duration that is given in it.
_TIME_UNITS = (("days", 86400, 2 * 86400), ("h", 3600, 2 * 3600), ("min", 60, 600))


def field_label(run: xr.Dataset, name: str, unit: str | None = None) -> str:
    words, si_unit = (name, "m") if name in (SPREAD, DIFFERENCE) else QUANTITIES[name]
    if name in _COMPONENTS:
        forms = ("eastward {}", "northward {}") if on_sphere(run) else ("{} along x", "{} along y")
        words = forms[_COMPONENTS[name]].format(words)
    after = f" of a change of {run[name].threshold:.2g} m" if name == "arrival_time" else ""
    return f"{words} ({unit or si_unit}){after}"


def run_title(run: xr.Dataset, frame: xr.Dataset | None = None) -> str:
    nx, ny = (run.sizes[axis] for axis in axis_names(run))
    settings = f"{run.attrs['scheme']}, {nx}×{ny}, {run.attrs['backend']}"
    gap = "\n" if "date" in run.coords else " "  # with a date, one line is wider than a map
    when = "" if frame is None else f"{gap}at {frame_time(run, frame)}"
    return f"{run.attrs['case']} ({settings}){when}"


def frame_time(run: xr.Dataset, frame: xr.Dataset) -> str:
    unit, size = time_unit(run)
    elapsed = f"t = {float(frame['time']) / size:.4g} {unit}"
    if "date" not in frame.coords:
        return elapsed
    return f"{elapsed} ({date_of_frame(run, frame)})"


def date_of_frame(run: xr.Dataset, frame: xr.Dataset) -> str:
    date = str(frame["date"].values.astype("datetime64[m]")).replace("T", " ")
    return date + " UTC" * run.attrs["start"].endswith("Z")


def time_unit(run: xr.Dataset) -> tuple[str, int]:
    """Return a unit that suits the run's length, and its seconds."""
    return unit_for_duration(float(run["time"].max()))


def unit_for_duration(end: float) -> tuple[str, int]:
    return next(((unit, size) for unit, size, least in _TIME_UNITS if end >= least), ("s", 1))


def unit_for_length(metres: float) -> tuple[str, int]:
    return ("km", 1000) if metres >= 1e4 else ("m", 1)
