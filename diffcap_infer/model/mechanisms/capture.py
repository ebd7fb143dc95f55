"""Diffusion and capture (Reithmann, Reese and Frey), in its three approximations.

The physics is in `theory/` and `lattice/`, which load JAX and so are imported late.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from diffcap_infer.experiment.filament import Filament
from diffcap_infer.experiment.knowledge import RATE_UNITS, RATES, Config
from diffcap_infer.experiment.options import CLOSED_FORM, CORRELATED, MEAN_FIELD
from diffcap_infer.messages import InputError, Notice, Setting, remedy
from diffcap_infer.model.mechanisms.base import Combination, Mechanism, Typical, Values
from diffcap_infer.model.parameters import PER_CONCENTRATION, Alias, Parameter

if TYPE_CHECKING:
    from diffcap_infer.model.mechanisms.guide import Guide
    from diffcap_infer.theory import Rates

_HOPS_PER_DWELL = 30.0
"""A protein that hops fewer times than this in one stay at the tip cannot fill it by diffusion."""
_SEARCH_MARGIN = 20.0
"""By this factor the search for K_half reaches beyond its limits on a long, dilute lattice."""
_TINY = 1e-100


def _rate(name: str, meaning: str, default: tuple[float, float], **more: Any) -> Parameter:
    return Parameter(name, RATE_UNITS[name], meaning, default, **more)


def _on_rate(name: str, meaning: str, default: tuple[float, float], **more: Any) -> Parameter:
    return _rate(name, meaning, default, relative_to=PER_CONCENTRATION, fills_tip=True, **more)


_ON_THE_LATTICE = ("epsilon", "omega_on", "omega_off")
_PARAMETERS = (
    _rate(
        "epsilon",
        "hopping to a neighbouring site",
        (100.0, 1e5),
        fills_tip=True,
        may_be_zero=True,
        measured_by="D",
    ),
    _on_rate("omega_on", "landing on one lattice site", (1e-7, 0.1), measured_by="landings"),
    _rate("omega_off", "leaving the lattice", (0.01, 100.0), measured_by="the lattice dwell"),
    _on_rate("k_on", "binding the tip from solution", (1e-6, 1.0), measured_by="tip arrivals"),
    _rate("k_off", "leaving the tip", (0.01, 10.0), measured_by="the tip dwell"),
)
_DERIVED = (
    Parameter(
        "D",
        "um^2/s",
        "diffusion coefficient on the lattice",
        follows_from=("epsilon",),
        repeats="epsilon",
    ),
    Parameter(
        "K_eff", "nM", "effective dissociation constant", follows_from=RATES, repeats="K_half"
    ),
    Parameter("k_on_D", "1/(nM s)", "reaching the tip by diffusion", follows_from=_ON_THE_LATTICE),
    Parameter(
        "capture_fraction",
        "",
        "share by diffusion",
        is_share=True,
        follows_from=(*_ON_THE_LATTICE, "k_on"),
    ),
    Parameter("depletion_length", "um", "reach of the tip", follows_from=("epsilon", "omega_off")),
)


def _ratio(words: str, top: str, bottom: str, unit: str = "") -> Combination:
    return Combination(
        f"{words}, {top} / {bottom}", (top, bottom), lambda q: q[top] / q[bottom], unit
    )


_COMBINATIONS = (
    Combination(
        "the total on-rate at the tip, k_on + k_on_D",
        ("k_on", "k_on_D"),
        lambda q: q["k_on"] + q["k_on_D"],
        "/(nM s)",
    ),
    # The slope is told whenever K_half is open, even if k_cat is known.
    _ratio("the initial slope of the curve", "k_cat", "K_half", "subunits/(nM s)")._replace(
        parts=("K_half",)
    ),
    _ratio("the hops made in one visit to the lattice", "epsilon", "omega_off"),
    _ratio("the lattice's dissociation constant", "omega_off", "omega_on", "nM"),
    _ratio("the tip's own dissociation constant", "k_off", "k_on", "nM"),
    _ratio("the ratio of the dwell times at the tip and on the lattice", "omega_off", "k_off"),
)


def rates_of(values: Values) -> "Rates":
    from diffcap_infer.theory import Rates

    return Rates(*(values[name] for name in RATES))


class Capture(Mechanism):
    """What the approximations have in common: the five rates, the ridge and the lattice."""

    parameters = _PARAMETERS
    derived = _DERIVED
    aliases = (
        Alias("D", "um^2/s", "epsilon", "diffusion"),
        Alias("lattice_dwell", "s", "omega_off", "dwell"),
        Alias("tip_dwell", "s", "k_off", "dwell"),
    )
    combinations = _COMBINATIONS
    meaning_of_k_half = (
        "The data fix the balance between leaving the tip and reaching it by either route: "
        "K_half. Unless the lattice is short or crowded, it is near k_off / (k_on + k_on_D)."
    )
    filmed = ("D", "omega_on", "lattice_dwell", "tip_dwell")
    targets = ("capture_fraction", "epsilon", "omega_off", "k_on")
    uses_length = True
    has_lattice = True

    def tip_density(self, values: Values, concentration: Any, sites: Any) -> Any:
        from diffcap_infer.theory import MODELS

        return MODELS[self.name](rates_of(values), concentration, sites)

    def simulate(
        self, values: Values, concentration: Any, sites: Any, time_s: Any = None, **settings: Any
    ) -> Any:
        from diffcap_infer.lattice import lattice_tip_density
        from diffcap_infer.lattice.course import lattice_tip_course

        if time_s is not None:
            return lattice_tip_course(rates_of(values), concentration, sites, time_s, **settings)
        return lattice_tip_density(rates_of(values), concentration, sites, **settings)

    def direct_share(self, values: Values, concentration: Any, density: Any) -> Any:
        """Binding from solution is exact in the model, and a shift there would make up a mode."""
        from_solution = values["k_on"] * concentration * (1 - density)
        return from_solution / (values["k_off"] * (density + _TINY))

    def derive(self, values: Values, filament: Filament) -> dict[str, Any]:
        from diffcap_infer.theory.michaelis_menten import k_on_diffusive

        rates = rates_of(values)
        diffusive, diffusion = k_on_diffusive(rates), rates.epsilon * filament.spacing_um**2
        return {
            "D": diffusion,
            "K_eff": rates.k_off / (rates.k_on + diffusive),
            "k_on_D": diffusive,
            "capture_fraction": diffusive / (rates.k_on + diffusive),
            "depletion_length": (diffusion / rates.omega_off) ** 0.5,
        }

    def k_half_search(self, values: Values) -> tuple[Any, Any, Any]:
        from diffcap_infer.theory.michaelis_menten import k_effective

        rates = rates_of(values)
        # The tip fills no slower than from solution alone, nor faster than from a full supply.
        fastest = rates.k_on + rates.epsilon * rates.omega_on / rates.omega_off
        lowest, highest = rates.k_off / fastest, rates.k_off / rates.k_on
        return k_effective(rates), lowest / _SEARCH_MARGIN, highest * _SEARCH_MARGIN

    def within_its_picture(self, values: Values) -> Any:
        """A protein that leaves the tip about as fast as it hops cannot fill it from the lattice.

        Any plateau might then be that of a full lattice, with v_max far above. That lies outside
        the paper's picture, and would veto every K_half.
        """
        return values["epsilon"] > _HOPS_PER_DWELL * values["k_off"]

    def guide(self, timed: bool) -> "type[Guide]":
        if timed:
            from diffcap_infer.model.mechanisms.course_guide import CourseGuide

            return CourseGuide
        from diffcap_infer.model.mechanisms.ridge import Ridge

        return Ridge

    def refuse(self, config: Config) -> None:
        if "epsilon" in config.specs and config.specs["epsilon"].centre == 0:
            raise InputError(
                "A fit needs epsilon (or D) above zero.",
                remedy(
                    "To switch diffusion off, fix it at a tiny value, as with {}.",
                    Setting("set", "1e-9", "epsilon"),
                ),
                code="no_diffusion",
            )

    def cautions(self, fit: Typical) -> Sequence[Notice]:
        from diffcap_infer.model.mechanisms.capture_limits import moving_tip

        return moving_tip(fit)


class Correlated(Capture):
    name = CORRELATED
    title = "correlated mean field"
    words = (
        "the steady state of a correlated mean-field approximation, which takes lattice sites as "
        "independent given the state of the tip"
    )
    corrected_by_lattice = True


class MeanField(Capture):
    name = MEAN_FIELD
    title = "mean field"
    words = "the steady state of that paper's mean-field equations"
    has_time_course = True

    def time_course(self, values: Values, concentration: Any, sites: Any, time_s: Any) -> Any:
        from diffcap_infer.theory.transient import transient_tip_density

        return transient_tip_density(rates_of(values), concentration, sites, time_s)


class ClosedForm(Capture):
    name = CLOSED_FORM
    title = "effective Michaelis-Menten"
    words = "that paper's closed-form effective Michaelis-Menten model (its Eqs. 1-4)"
    uses_length = False

    def cautions(self, fit: Typical) -> Sequence[Notice]:
        from diffcap_infer.model.mechanisms.capture_limits import short_filament

        return (*short_filament(fit), *super().cautions(fit))
