"""The table of parameters. Priors, NumPyro sites, summaries and stored names derive from it."""

from dataclasses import dataclass
from typing import Literal

from diffcap_infer.experiment.knowledge import RATE_UNITS


@dataclass(frozen=True)
class Parameter:
    """One unknown, with a log-normal prior, or a normal one if it is `signed`."""

    name: str
    unit: str | None
    """None stands for the data's velocity unit."""
    meaning: str
    default: tuple[float, float] | None = None
    """The central 95% of the default prior. Velocities are in multiples of the data's range."""
    signed: bool = False
    scope: Literal["protein", "shared", "day", "protein and day"] = "protein"
    """What it has one value for. In a joint fit, --share turns `protein` into `shared`."""
    parent: str = ""
    """A parameter on which its prior depends: see `priors.Prior`."""
    assay: bool = False
    """It describes the assay: its prior is never loosened, and it makes no proteins differ."""
    reported: bool = True

    @property
    def per_day(self) -> bool:
        return self.scope.endswith("day")


def _rate(name: str, meaning: str, low: float, high: float) -> Parameter:
    return Parameter(name, RATE_UNITS[name], meaning, (low, high))


def _between_days(name: str, unit: str | None, meaning: str, low: float, high: float) -> Parameter:
    return Parameter(name, unit, meaning, (low, high), scope="shared", assay=True)


def _day_effect(name: str, unit: str | None, meaning: str) -> Parameter:
    return Parameter(name, unit, meaning, None, True, "day", f"day_{name}", True, False)


RATE_PARAMETERS = (
    _rate("epsilon", "hopping to a neighbouring site", 100.0, 1e5),
    _rate("omega_on", "landing on one lattice site", 1e-7, 0.1),
    _rate("omega_off", "leaving the lattice", 0.01, 100.0),
    _rate("k_on", "binding the tip from solution", 1e-6, 1.0),
    _rate("k_off", "leaving the tip", 0.01, 10.0),
)
NOISE = (
    Parameter("sigma", None, "scatter between filaments", (0.002, 5.0), assay=True),
    Parameter("tau", None, "scatter between conditions", (0.0003, 0.3), assay=True),
)
# `amplitude` is the size of v_max where k_cat is given, and the SD of v_max's default prior, which
# it turns into a scale mixture: nearly flat in log |v_max| from the data's range to far above it.
AMPLITUDE = Parameter("amplitude", None, "the scale of v_max", (0.1, 100.0), reported=False)
LINEAR = (
    Parameter("v0", None, "velocity without protein", signed=True),
    Parameter("v_max", None, "velocity that a saturated tip adds", signed=True, parent="amplitude"),
)
"""The velocity is linear in these."""

BETWEEN_DAYS = (
    _between_days("day_speed", "", "SD between days of log speed", 0.03, 0.45),
    _between_days("day_potency", "", "SD between days of log active concentration", 0.05, 0.7),
    _between_days("day_baseline", None, "SD between days of the baseline", 0.002, 0.12),
)
DAY_EFFECTS = (
    _day_effect("speed", "", "log factor on a day's speeds"),
    _day_effect("potency", "", "log factor on a day's active concentration"),
    _day_effect("baseline", None, "shift of a day's velocity without protein"),
)
DAYS = (
    Parameter(
        "scatter_growth", "", "how far scatter follows the speed", (0.05, 20.0), False, "protein",
        assay=True, reported=False,
    ),
    *BETWEEN_DAYS,
    *DAY_EFFECTS,
)  # fmt: skip
"""What an experiment of several days adds."""
ALIQUOTS = (
    _between_days("day_aliquot", "", "as day_potency, for one protein alone", 0.02, 0.5),
    Parameter(
        "aliquot", "", "log factor on one protein's active concentration on a day", None, True,
        "protein and day", "day_aliquot", assay=True, reported=False,
    ),
)  # fmt: skip
"""What proteins that share days add: each comes from its own tube, whose error does not cancel."""

BUILT_IN = {p.name: p for p in (*RATE_PARAMETERS, AMPLITUDE, *LINEAR, *NOISE, *DAYS, *ALIQUOTS)}

DERIVED = {
    p.name: p
    for p in (
        Parameter("K_half", "nM", "concentration of half effect"),
        Parameter("k_cat", "subunits/s", "size of v_max"),
        Parameter("D", "um^2/s", "diffusion coefficient on the lattice"),
        Parameter("K_eff", "nM", "effective dissociation constant"),
        Parameter("k_on_D", "1/(nM s)", "reaching the tip by diffusion"),
        Parameter("capture_fraction", "", "share by diffusion"),
        Parameter("depletion_length", "um", "reach of the tip"),
    )
}
"""Reported quantities that follow from the parameters."""

FOLLOWS_FROM = {name: {name} for name in RATE_UNITS} | {
    "D": {"epsilon"},
    "depletion_length": {"epsilon", "omega_off"},
    "k_on_D": {"epsilon", "omega_on", "omega_off"},
    "capture_fraction": {"epsilon", "omega_on", "omega_off", "k_on"},
    "K_eff": set(RATE_UNITS),
}
"""The rates behind each quantity that needs no velocity to be defined."""

QUANTITIES = {
    name: (BUILT_IN | DERIVED)[name]
    for name in ("K_half", "v_max", "k_cat", "v0", *RATE_UNITS, *DERIVED, "sigma", "tau")
}
"""What every fit reports, in the order shown. Further parameters follow."""
