"""A model as a value: a mechanism, terms, a noise and any law of the monomer. It needs no JAX."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from diffcap_infer.messages import InputError, Setting, remedy, unknown_name
from diffcap_infer.model.days import ALIQUOT, DAY_ALIQUOT, DAY_POTENCY, POTENCY
from diffcap_infer.model.mechanisms import MECHANISMS, OF_THE_MONOMER, Mechanism
from diffcap_infer.model.monomer import LAWS, OF_THE_FILAMENT, Law
from diffcap_infer.model.noises import NOISES, Noise
from diffcap_infer.model.parameters import K_HALF, Alias, Parameter
from diffcap_infer.model.terms import TERMS, Term
from diffcap_infer.model.terms.readout import Readout, is_readout
from diffcap_infer.model.terms.velocity import EFFECT, K_CAT, PLATEAU, Velocity

T = TypeVar("T")


@dataclass(frozen=True)
class Model:
    """What one protein is fitted with. A result stores it by the names of its parts."""

    mechanism: Mechanism
    noise: Noise
    terms: tuple[type[Term], ...] = (Velocity,)
    law: type[Law] | None = None
    """How the velocity depends on the monomer, if the data have several levels of it."""
    at_monomer: float | None = None
    """With a law: the level in µM at which v0, v_max and the plateau are quoted."""

    @classmethod
    def named(cls, mechanism: str, noise: str = "normal", others: Sequence[str] = ()) -> Self:
        """The model that the options name, with the velocity as its only term.

        `others` are further names that the caller takes, for the message about a misspelt one.
        """
        if mechanism not in MECHANISMS:
            raise unknown_name("model", str(mechanism), [*MECHANISMS, *others], Setting("model"))
        if noise not in NOISES:
            raise unknown_name("noise", str(noise), NOISES, Setting("noise"))
        return cls(MECHANISMS[mechanism], NOISES[noise])

    @property
    def name(self) -> str:
        return self.mechanism.name

    def __str__(self) -> str:
        return self.name

    @property
    def readouts(self) -> tuple[type[Readout], ...]:
        return tuple(term for term in self.terms if is_readout(term))

    @property
    def of_the_tip(self) -> tuple[Parameter, ...]:
        """The quantities that describe the tip density, and no readout."""
        every = K_HALF, *self.mechanism.parameters, *self.mechanism.derived
        return tuple({p.name: p for p in every}.values())

    @property
    def of_the_curve(self) -> tuple[str, ...]:
        """The names of the quantities that describe the velocity's curve, and no mechanism."""
        of_the_law = self.law.reported() if self.law else ()
        return tuple(p.name for p in (K_HALF, *Velocity.roles.linear, K_CAT, PLATEAU, *of_the_law))

    def law_at(self, levels: Any) -> Law | None:
        if self.law is None or self.at_monomer is None:
            return None
        return self.law.at(levels, self.at_monomer)

    def to_stored(self) -> dict[str, Any]:
        terms = [term.name for term in self.terms]
        stored: dict[str, Any] = {"mechanism": self.name, "noise": self.noise.name, "terms": terms}
        return stored | ({"law": self.law.name, "at_monomer": self.at_monomer} if self.law else {})

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        terms = tuple(_installed(TERMS, name) for name in stored["terms"])
        mechanism = _installed(
            MECHANISMS | {OF_THE_MONOMER.name: OF_THE_MONOMER}, stored["mechanism"]
        )
        law = _installed(LAWS, stored["law"]) if "law" in stored else None
        noise = _installed(NOISES, stored["noise"])
        return cls(mechanism, noise, terms, law, stored.get("at_monomer"))


def _installed(parts: Mapping[str, T], name: str) -> T:
    if name not in parts:
        raise InputError(
            f"This result was fitted with a model that has the part {name!r}, which is not here.",
            remedy("Upgrade diffcap-infer, or first import the code that adds that part."),
            code="unknown_part",
        )
    return parts[name]


def all_readouts() -> list[type[Readout]]:
    return [term for term in TERMS.values() if is_readout(term)]


def sampled_parameters() -> dict[str, Parameter]:
    """Every parameter that some model samples, by name."""
    of_mechanisms = [p for each in MECHANISMS.values() for p in each.parameters]
    of_terms = [p for each in TERMS.values() for p in each.declared]
    of_days = [DAY_POTENCY, POTENCY, DAY_ALIQUOT, ALIQUOT]
    return {p.name: p for p in (*of_mechanisms, *of_terms, *of_days)}


def all_quantities() -> dict[str, Parameter]:
    """Every quantity that some model samples or derives, by name."""
    derived = [p for each in MECHANISMS.values() for p in each.derived]
    derived += [K_HALF, K_CAT, PLATEAU, EFFECT, *OF_THE_FILAMENT]
    return {p.name: p for p in derived} | sampled_parameters()


def all_aliases() -> dict[str, Alias]:
    return {alias.name: alias for each in MECHANISMS.values() for alias in each.aliases}


def of_the_assay() -> set[str]:
    """The quantities of noise and of days."""
    return {name for name, each in all_quantities().items() if each.assay}


def of_the_experiment() -> set[str]:
    """The quantities that do not make two proteins differ: the assay's, and the baselines."""
    baselines = *(readout.roles.baseline for readout in all_readouts()), *OF_THE_FILAMENT
    return of_the_assay() | {each.name for each in baselines}


def repeats() -> dict[str, str]:
    """Each quantity that tells much the same as another, with that other."""
    return {name: each.repeats for name, each in all_quantities().items() if each.repeats}
