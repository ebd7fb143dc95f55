"""What a mechanism is: how a concentration of protein becomes a tip density."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from diffcap_infer.experiment.filament import Filament
from diffcap_infer.experiment.knowledge import Config
from diffcap_infer.messages import Notice
from diffcap_infer.model.parameters import Alias, Parameter

if TYPE_CHECKING:
    from diffcap_infer.model.mechanisms.guide import Guide

Values = Mapping[str, Any]
"""Arrays by the name of a quantity, in its declared unit. They broadcast together."""

_ANY_K_HALF = (10.0, 1e-12, 1e15)
"""Where to start looking for K_half, and between what limits, in nM, if nothing is known."""


class Combination(NamedTuple):
    """A function of the quantities that data may fix, although they fix none of its parts."""

    words: str
    parts: tuple[str, ...]
    """It is not worth telling once all of these are known."""
    value: Callable[[Values], Any]
    unit: str = ""


class Typical(NamedTuple):
    """A fit in a few numbers, by which a mechanism judges whether it applies."""

    values: Values
    """The draws of each parameter."""
    known: Collection[str]
    """The quantities that rest on more than a prior."""
    fastest_sites_per_s: float
    shortest_sites: int


@dataclass(frozen=True)
class Mechanism:
    """A subclass gives the first four attributes and `tip_density`. All the rest is optional.

    Its module must not import JAX at the top, because bad input is refused before JAX loads.
    """

    name: ClassVar[str]
    """What --model calls it."""
    title: ClassVar[str]
    """What the report calls it, in "the ... model"."""
    words: ClassVar[str]
    """What the methods say of it, in "ρ was computed from ..."."""
    parameters: ClassVar[tuple[Parameter, ...]]

    derived: ClassVar[tuple[Parameter, ...]] = ()
    """The reported quantities that `derive` gives."""
    aliases: ClassVar[tuple[Alias, ...]] = ()
    combinations: ClassVar[tuple[Combination, ...]] = ()
    meaning_of_k_half: ClassVar[str] = ""
    """What it says of the parameters when the data fix K_half."""
    filmed: ClassVar[tuple[str, ...]] = ()
    """The parameters or aliases that single molecules can measure."""
    targets: ClassVar[tuple[str, ...]] = ()
    """What `design` tries to narrow once K_half is known, in order."""
    uses_length: ClassVar[bool] = False
    has_time_course: ClassVar[bool] = False
    has_lattice: ClassVar[bool] = False
    """Whether it has `simulate`, and so a lattice check."""
    corrected_by_lattice: ClassVar[bool] = False

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def shown(self) -> tuple[str, ...]:
        """The quantities that figures of priors and of rival models show."""
        shares = (each.name for each in self.derived if each.is_share)
        return (*self.names, *shares)

    def tip_density(self, values: Values, concentration: Any, sites: Any) -> Any:
        """The steady share of occupied tips, in JAX. It rises from 0 toward 1 with concentration.

        It runs inside `runtime.one_kernel`, and needs a finite gradient at a concentration of 0.
        """
        raise NotImplementedError

    def time_course(self, values: Values, concentration: Any, sites: Any, time_s: Any) -> Any:
        """The tip density at a time after the protein met a bare filament, in JAX."""
        raise NotImplementedError

    def simulate(
        self, values: Values, concentration: Any, sites: Any, time_s: Any = None, **settings: Any
    ) -> Any:
        """The stochastic lattice, steady or at these times: see `lattice.lattice_tip_density`."""
        raise NotImplementedError

    def direct_share(self, values: Values, concentration: Any, density: Any) -> Any:
        """The share of the arrivals at the tip that the lattice correction must leave alone."""
        return 0 * density

    def derive(self, values: Values, filament: Filament) -> dict[str, Any]:
        """The values of `derived`, for NumPy and for JAX."""
        return {}

    def k_half_search(self, values: Values) -> tuple[Any, Any, Any]:
        """A guess at K_half, and concentrations that surely lie below and above it."""
        return _ANY_K_HALF

    def within_its_picture(self, values: Values) -> Any:
        """Which draws tell the story that the mechanism is meant for."""
        return True

    def guide(self, timed: bool) -> "type[Guide]":
        """The coordinates in which its parameters are sampled, with a time course or without."""
        from diffcap_infer.model.mechanisms.gaussian_guide import GaussianGuide

        return GaussianGuide

    def refuse(self, config: Config) -> None:
        """Raise an `InputError` if it cannot be fitted with what this config states."""

    def cautions(self, fit: Typical) -> Sequence[Notice]:
        """The warnings that this fit lies outside what the mechanism assumes."""
        return ()
