"""What the package knows of a case beyond its author's keywords."""

from typing import NamedTuple

from ttswe.problem.datafiles.place import Place


class Scales(NamedTuple):
    """The paper's reference velocity and height. Its reference length is the domain's width."""

    velocity: float
    height: float


class PaperSettings(NamedTuple):
    """Constants that the paper sets by hand, in its nondimensional variables."""

    step_ratios: tuple[float, float]  # Δt / Δx^(order/3), at third and at fifth order
    tolerance_factors: tuple[float, float, float] | None = None  # C_ε: upwind3, upwind5, weno5


class Notes(NamedTuple):
    """What comes with a case from the paper, or from the files that it was read from."""

    scales: Scales | None = None  # None: derived from the data
    paper: PaperSettings | None = None
    digest: str = ""  # of the files
    place: Place | None = None  # on the Earth, as `crs`, `origin` or the files gave it
    warnings: tuple[str, ...] = ()  # for the result
