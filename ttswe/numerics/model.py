"""The facts about a case that decide which formulas its kernels have."""

from typing import Literal, NamedTuple, TypeAlias

from ttswe.numerics.reconstruction import Scheme

FIELDS = range(3)
AXES = range(2)

# Which scheme a bed gets: that of `smooth_bed`, that of `rough_bed`, or each where it suits.
BedKind: TypeAlias = Literal["resolved", "mixed", "rough"]


class Friction(NamedTuple):
    manning: bool  # else the drag coefficient is given
    varying: bool


class Model(NamedTuple):
    scheme: Scheme
    nonlinear: bool = False
    varying_depth: bool = False
    varying_coriolis: bool = False
    forced: bool = False  # whether the array "forcing" is added to the rates
    viscous: bool = False
    air: bool = False  # whether kernels read the air's force. Else it is part of "forcing"
    wind: bool = False  # whether they read the wind's, which they do where the water may be thin
    bed: BedKind = "resolved"
    friction: Friction | None = None
    land: bool = False  # whether a cell may be dry. The bed is then never "resolved"
    spherical: bool = False
    zonal_coriolis: bool = False  # whether it varies along y alone

    @property
    def dries(self) -> bool:
        """Whether the shore moves."""
        return self.land and self.nonlinear

    @property
    def has_linear_fluxes(self) -> bool:
        """Whether the flux differences are fixed stencils on the cell averages."""
        return not (self.nonlinear or self.scheme.weno or self.varying_depth or self.spherical)

    @property
    def reads_plain_means(self) -> bool:
        """Whether stencils read plain means on the sphere, rather than the means by area."""
        return self.spherical and self.bed == "resolved"
