"""How a case is solved: the options of `ttswe run`, checked. Cheap to import."""

from dataclasses import dataclass
from typing import Any

from ttswe.errors import InputError
from ttswe.numerics.reconstruction import SCHEMES
from ttswe.reading.grids import cell_counts
from ttswe.reading.values import choose, number, positive, seconds, whole_number

SCHEME_ORDERS = {name: scheme.order for name, scheme in SCHEMES.items()}
ENGINES = ("numba", "numpy", "cupy")
BACKENDS = (*(f"{form}-{engine}" for form in ("tt", "full") for engine in ENGINES), "auto")
METHODS = ("auto", "paper")
INTEGRATORS = ("auto", "ssp-rk3", "rk5")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Takes each option as typed, and holds it in its canonical form."""

    scheme: str = "upwind5"
    grid: str = "80"
    backend: str = "tt-numba"
    method: str = "auto"
    integrator: str = "auto"
    time_step: str | float = "auto"
    courant: float | None = None
    tolerance: str | float = "auto"
    max_rank: int | None = None
    max_steps: int | None = None
    threads: int = 1

    def __post_init__(self) -> None:
        canonical = {
            "scheme": choose(self.scheme, tuple(SCHEME_ORDERS), "scheme"),
            "grid": "x".join(map(str, cell_counts(self.grid))),
            "backend": choose(self.backend, BACKENDS, "backend"),
            "method": choose(self.method, METHODS, "method"),
            "integrator": choose(self.integrator, INTEGRATORS, "integrator"),
            "time_step": _rule_or_positive(self.time_step, "time_step", seconds),
            "tolerance": _rule_or_positive(self.tolerance, "tolerance", number),
            "threads": positive(self.threads, "threads", whole_number),
        }
        optional = {"courant": number, "max_rank": whole_number, "max_steps": whole_number}
        for key, read in optional.items():
            if getattr(self, key) is not None:
                canonical[key] = positive(getattr(self, key), key, read)
        for key, value in canonical.items():
            object.__setattr__(self, key, value)
        if self.courant is not None and self.time_step != "auto":
            raise InputError("courant and time_step both set the time step. Give only one")
        if isinstance(self.tolerance, float) and self.tolerance >= 1:
            raise InputError("tolerance: is relative, so it must be below 1, such as 1e-10")
        if self.max_rank == 1:
            raise InputError("max_rank: must be 2 or more, since the mean takes one")

    @property
    def format(self) -> str:
        """The format that the run starts in: tt or full."""
        return "full" if self.backend.startswith("full") else "tt"

    @property
    def chosen_integrator(self) -> str:
        """The one that a new run takes. A given step, like the paper's method, suits SSP-RK3."""
        if self.integrator != "auto":
            return self.integrator
        is_prescribed = self.time_step != "auto" or self.courant or self.method == "paper"
        return "ssp-rk3" if is_prescribed else "rk5"

    @property
    def engine(self) -> str:
        return self.backend.partition("-")[2] or "numba"


def _rule_or_positive(value: Any, key: str, read: Any) -> str | float:
    if isinstance(value, str) and value.strip()[:1].isalpha():
        return choose(value, ("auto", "paper"), f"{key} (or give a number)")
    return positive(value, key, read)
