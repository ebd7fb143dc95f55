"""One or several proteins as one NumPyro model.

Its arrays are padded to a few sizes and are arguments of the compiled program, so one program
serves all data and priors that have the same parts and sizes.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from diffcap_infer.model.controls import repeated_controls
from diffcap_infer.model.correction import Correction
from diffcap_infer.model.mechanisms.base import Mechanism, Values
from diffcap_infer.model.monomer import Law
from diffcap_infer.model.monomer_fit import sign_of_effect
from diffcap_infer.model.noises.base import Noise
from diffcap_infer.model.parameters import Parameter
from diffcap_infer.model.priors import Prior, prior_of
from diffcap_infer.model.protein import Protein
from diffcap_infer.model.sharing import joint_parameters
from diffcap_infer.model.terms.base import Term, TipDensity
from diffcap_infer.model.terms.readout import Readout
from diffcap_infer.model.titration import Titration

_CAPACITIES = (8, 16, 24, *range(32, 256, 32), 256, 512, 1024)
"""Conditions are padded to the first of these that holds them."""
_FEW_DAYS = 3
"""Up to this many days share one program. Each larger number has its own."""
_STATIC = {"static": True}


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class JointModel:
    """With several proteins, whatever is a protein's own has a leading axis."""

    mechanism: Mechanism = field(metadata=_STATIC)
    noise: Noise = field(metadata=_STATIC)
    parameters: tuple[Parameter, ...] = field(metadata=_STATIC)
    """They stand in the order in which they are drawn."""
    priors: dict[str, Prior]
    titration: Titration
    readouts: tuple[Readout, ...]
    """The readouts of all proteins are evaluated side by side, which keeps the program small."""
    other_terms: tuple[tuple[Term, ...], ...]
    """Each protein's other terms."""

    @classmethod
    def of(cls, proteins: Sequence[Protein], padded: bool = True) -> Self:
        """The proteins have one mechanism, noise and unit. Only one can do without padding."""
        model, days = proteins[0].model, common_day_axis(proteins, padded)
        kinds = list(dict.fromkeys(kind for each in proteins for kind in each.model.readouts))
        linear = {p.name for each in proteins for r in each.readouts.values() for p in r.linear}
        parameters = _in_drawing_order(joint_parameters(proteins), model.mechanism, linear)
        law = next((each.model.law for each in proteins if each.model.law), None)
        largest = max(len(each.conditions) for each in proteins)
        capacity = next(size for size in _CAPACITIES if size >= largest) if padded else largest
        timed = any(each.conditions.timed.any() for each in proteins)
        titration, readouts = stacked(
            [
                _arrays(each, kinds, law, day, repeated, capacity, timed)
                for each, day, repeated in zip(
                    proteins, days, repeated_controls(proteins), strict=True
                )
            ]
        )
        if not padded:  # a mask would only be in the way of a user's own code
            readouts = [r._replace(used=None) if r.used.all() else r for r in readouts]
        return cls(
            mechanism=model.mechanism,
            noise=model.noise,
            parameters=parameters,
            priors=_priors(parameters, proteins, 0 if days[0] is None else len(days[0])),
            titration=titration,
            readouts=tuple(readouts),
            other_terms=tuple(
                tuple(term for term in each.terms if not isinstance(term, Readout))
                for each in proteins
            ),
        )

    @property
    def proteins(self) -> int:
        return len(self.other_terms)

    def has_own(self, parameter: Parameter) -> bool:
        """Whether the parameter has an axis of proteins."""
        return self.proteins > 1 and parameter.scope.startswith("protein")

    def of_protein(self, values: Values, index: int, axis: int = 0) -> dict[str, Any]:
        """One protein's values. `axis` counts the axes before that of the proteins."""
        place = (slice(None),) * axis + (index,)
        return {
            p.name: values[p.name][place] if self.has_own(p) else values[p.name]
            for p in self.parameters
            if p.name in values
        }

    def site_prefix(self, index: int) -> str:
        """What stands before the names of the sites of one protein's `other_terms`."""
        return "" if self.proteins == 1 else f"{index}/"

    def __call__(self, observed: bool = True) -> dict[str, Any]:
        """Draw each parameter, and observe each term. Returns the parameters by name."""
        import numpyro  # late, because a program found in the cache needs none

        # The sampler's coordinates for the linear parameters need the tip density first.
        linear = {p.name for readout in self.readouts for p in readout.linear}
        values: dict[str, Any] = {}
        self._draw([p for p in self.parameters if p.name not in linear], values)
        density = self.titration.tip_density(self.mechanism, values)
        density = numpyro.deterministic("tip_density", density)
        self._draw([p for p in self.parameters if p.name in linear], values)

        self._observe(self.readouts, values, density, "", observed)
        for index, terms in enumerate(self.other_terms):
            own_density = density if self.proteins == 1 else density[index]
            own = self.of_protein(values, index)
            self._observe(terms, own, own_density, self.site_prefix(index), observed)
        return values

    def _draw(self, parameters: Iterable[Parameter], values: dict[str, Any]) -> None:
        import numpyro
        from numpyro import distributions as dist

        for parameter in parameters:
            name, prior = parameter.name, self.priors[parameter.name]
            centre, spread = prior.given(parameter, values, jnp)
            # A compiled fit gets its priors as arguments, and so cannot know which are fixed.
            is_traced = isinstance(prior.spread, jax.Array)
            if is_traced or prior.spread.any() or prior.spread_by_parent.any():
                family = dist.Normal if parameter.signed else dist.LogNormal
                values[name] = numpyro.sample(name, family(centre, spread, validate_args=False))
            else:
                value = jnp.asarray(centre) if parameter.signed else jnp.exp(centre)
                values[name] = numpyro.deterministic(name, value)

    def _observe(
        self, terms: Iterable[Term], values: Values, density: Any, prefix: str, observed: bool
    ) -> None:
        import numpyro
        from numpyro import distributions as dist

        tip = TipDensity(partial(self.mechanism.tip_density, values), density, self.noise)
        for term in terms:
            for name, distribution, value in term.observations(values, tip):
                if observed:
                    numpyro.sample(prefix + name, distribution, obs=value)
                elif not isinstance(distribution, dist.Unit):  # a bare factor cannot be drawn
                    numpyro.sample(prefix + name, distribution)


def stacked(parts: Sequence[Any]) -> Any:
    """One protein's arrays as they are, or those of several on a leading axis."""
    return parts[0] if len(parts) == 1 else jax.tree.map(lambda *leaves: np.stack(leaves), *parts)


def day_places(proteins: Sequence[Protein]) -> list[np.ndarray]:
    """Each protein's days, as places on one axis. Paired proteins share a label's place."""
    places: dict[tuple[int | None, str], int] = {}
    found = []
    for index, protein in enumerate(proteins):
        owner = None if protein.curve.paired and protein.curve.days else index
        own = [places.setdefault((owner, day), len(places)) for day in protein.days]
        found.append(np.array(own, int))
    return found


def common_day_axis(proteins: Sequence[Protein], padded: bool = True) -> list[np.ndarray | None]:
    """Each protein's `titration.day_table`, on the axis of `day_places`."""
    places = day_places(proteins)
    days = int(np.concatenate(places).max(initial=-1)) + 1
    if not days:
        return [None] * len(proteins)
    axis = np.arange(max(days, _FEW_DAYS) if padded else days)[:, None]
    pairs = zip(proteins, places, strict=True)
    return [1.0 * (own[protein.conditions.day] == axis) for protein, own in pairs]


def _in_drawing_order(
    parameters: Sequence[Parameter], mechanism: Mechanism, linear: Collection[str]
) -> tuple[Parameter, ...]:
    """The sampler maps each stage given the earlier ones: see `sampling.coordinates`."""

    def stage(parameter: Parameter) -> int:
        if parameter.name in linear:
            return 3
        if parameter.name in mechanism.names:
            return 2
        return 1 if parameter.per_day else 0

    return tuple(sorted(parameters, key=stage))


def _arrays(
    protein: Protein,
    kinds: Sequence[type[Readout]],
    law: type[Law] | None,
    day: np.ndarray | None,
    repeated: np.ndarray,
    capacity: int,
    timed: bool,
) -> tuple[Titration, list[Readout]]:
    """One protein's titration and readouts, filled up with unused copies of its first condition.

    The `repeated` conditions are unused too, since they count for an earlier protein.
    """
    count, mechanism = len(protein.conditions), protein.model.mechanism
    real = np.arange(capacity) < count
    rows = np.where(real, np.arange(capacity), 0)
    correction = protein.correction
    if correction is None and mechanism.corrected_by_lattice:
        # The fits before and after a correction then share one program.
        correction = Correction.none(count, len(mechanism.parameters))
    titration = Titration.of(protein.conditions, correction, timed)._replace(day=day)
    readouts = []
    for kind in kinds:
        if own := protein.readouts.get(kind.name):
            readouts.append(own._replace(day=day).padded(rows, real & ~repeated[rows]))
        else:  # only other proteins have this readout, so a stand-in without weight fills its place
            stand_in = kind.from_means(replace(protein.conditions, mean=np.ones(count)))
            readouts.append(stand_in._replace(day=day).padded(rows, np.zeros_like(real)))
    if law and not protein.model.law:  # only others have one, and at the quoted level it is idle
        readouts[0] = readouts[0]._replace(law=law.idle(capacity))
    return titration.padded(rows, real), readouts


def _priors(
    parameters: Sequence[Parameter], proteins: Sequence[Protein], days: int
) -> dict[str, Prior]:
    signs = [sign_of_effect(each.conditions, each.law, each.specs) for each in proteins]
    priors = {}
    for parameter in parameters:
        shape = (days,) if parameter.per_day else ()
        own = [
            Prior(*(np.full(shape, x, float) for x in prior_of(parameter, each.specs, sign)))
            for each, sign in zip(proteins, signs, strict=True)
        ]
        priors[parameter.name] = stacked(own) if parameter.scope.startswith("protein") else own[0]
    return priors
