"""How a part of a model declares a quantity. Priors, sites, summaries and --set follow from it."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

CONCENTRATION, PER_CONCENTRATION = "concentration", "per concentration"
MONOMER, VELOCITY_PER_MONOMER = "monomer", "velocity per monomer"
"""Scales of the data that a default prior can be `relative_to`, beside each readout's range."""
PER_MONOMER_UNIT = " per uM"


@dataclass(frozen=True)
class Parameter:
    """One quantity. If it is sampled, its prior is log-normal, or normal if it is `signed`."""

    name: str
    unit: str | None
    """None stands for a unit that follows the data's velocity unit: see `unit_for`."""
    meaning: str
    default: tuple[float, float] | None = None
    """The central 95% of the default prior."""
    _: KW_ONLY
    relative_to: str = ""
    """The scale of the data in whose multiples `default` is given: see `priors.data_scales`."""
    signed: bool = False
    may_be_zero: bool = False
    """Whether a user may fix it at zero, although it is not signed."""
    scope: Literal["protein", "shared", "day", "protein and day"] = "protein"
    """What it has one value for. In a joint fit, --share turns `protein` into `shared`."""
    parent: str = ""
    """A parameter on which its prior depends: see `priors.Prior`."""
    assay: bool = False
    """It describes the assay: its prior is never loosened, and it makes no proteins differ."""
    reported: bool = True
    fills_tip: bool = False
    """Whether a larger value fills the tip. The refits behind verdicts shift such priors alike."""
    is_share: bool = False
    """Whether it lies between 0 and 1."""
    follows_from: tuple[str, ...] = ()
    """For a derived quantity that needs no velocity: the parameters behind it."""
    repeats: str = ""
    """Another quantity that tells much the same, so that a comparison need not name both."""
    measured_by: str = ""
    """The measurement that would show a change of it, as a noun."""

    @property
    def per_day(self) -> bool:
        return self.scope.endswith("day")

    def unit_for(self, velocity_unit: str) -> str:
        """Its unit in a fit whose velocities have this one."""
        if self.unit is not None:
            return self.unit
        return velocity_unit + PER_MONOMER_UNIT if self.per_monomer else velocity_unit

    @property
    def per_monomer(self) -> bool:
        return self.relative_to == VELOCITY_PER_MONOMER


@dataclass(frozen=True)
class Alias:
    """Another name under which a parameter is measured and stated."""

    name: str
    unit: str
    parameter: str
    kind: Literal["dwell", "diffusion"]
    """A dwell time is the inverse of its rate. A diffusion coefficient is its rate times the
    square of the lattice's spacing."""


K_HALF = Parameter("K_half", "nM", "concentration of half effect")
"""Every mechanism has it, as a parameter or else by a search along its curve."""
