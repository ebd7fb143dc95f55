"""A reparameterisation around the model, in which the posterior is round.

Every parameter is first standardised by its prior, so a fixed one is a harmless standard normal
and one compiled program serves every choice of free, fixed and measured. Three maps follow, each
given the values drawn before it. The `Pilot` places them: a poor one costs speed, never accuracy.

- Day effects are scaled by their conditional Gaussian, which removes the funnel of their SD.
- The mechanism's parameters are moved by its own guide.
- Each readout is linear in its baseline, its height and any slopes with the monomer, which are
  whitened by their conditional Gaussian.
"""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import distributions as dist
from numpyro.primitives import Messenger

from diffcap_infer.model.joint_model import JointModel
from diffcap_infer.model.terms.readout import Readout
from diffcap_infer.sampling.pilot import Pilot

Map = Callable[..., tuple[jax.Array, jax.Array]]
"""From one protein's coordinates and further arguments, its standardised parameters and the log
Jacobian."""


class Coordinates(Messenger):
    """A NumPyro handler that gives each latent site its value from the coordinates `y`."""

    def __init__(self, y: dict[str, jax.Array], model: JointModel, pilot: Pilot) -> None:
        super().__init__()
        self.y, self.model, self.pilot = y, model, pilot
        self.parameters = {parameter.name: parameter for parameter in model.parameters}
        self.readout_of = {p.name: each for each in model.readouts for p in each.declared}
        self.values: dict[str, Any] = {}
        self.standardised: dict[str, jax.Array] = {}
        self.log_jacobian: Any = 0.0

    def process_message(self, msg: dict[str, Any]) -> None:
        if msg["type"] != "sample" or msg["is_observed"]:
            return
        name, prior = msg["name"], msg["fn"]
        if name not in self.standardised:
            self._standardise(name, prior)
        normal = prior.loc + prior.scale * self.standardised[name]
        msg["value"] = jnp.exp(normal) if isinstance(prior, dist.LogNormal) else normal

    def postprocess_message(self, msg: dict[str, Any]) -> None:
        if msg["type"] in ("sample", "deterministic"):
            self.values[msg["name"]] = msg["value"]

    @property
    def log_prior(self) -> jax.Array:
        """The log prior of the coordinates, which stands in for the latent sites' own densities."""
        return self.log_jacobian - sum(jnp.sum(z**2) for z in self.standardised.values()) / 2

    def _standardise(self, name: str, prior: Any) -> None:
        """Set the standardised value of this parameter, and of those that are mapped with it."""
        readout = self.readout_of.get(name)
        if name in self.model.mechanism.names:
            self._guide_the_mechanism()
        elif readout and name in (p.name for p in readout.linear):
            self._whiten(readout)
        elif self.parameters[name].per_day:
            self._scale_effects(name, prior.scale.ravel()[0], readout)
        else:
            self.standardised[name] = self._placed(name, self.y[name])

    def _placed(self, name: str, y: jax.Array) -> jax.Array:
        centre, width = self.pilot.places[name]
        return centre + width * y

    def _sharper(self, before: dict[str, Any], readout: Readout | None = None) -> Any:
        """How many times as precise each protein's means now are as under the variances `before`.

        Without a `readout`, each one counts by its share in what the data say of K.
        """
        if readout is None:
            shares, readouts = self.pilot.shares, self.model.readouts
            return sum(shares[each.name] * self._sharper(before, each) for each in readouts)
        variance = readout.variance(self.values, readout.observed)
        return jnp.sum(before[readout.name] / variance, -1)

    def _effects(self) -> jax.Array:
        """The day effects drawn so far, as one vector."""
        names = [p.name for p in self.model.parameters if p.per_day]
        drawn = [self.values[name] for name in names if name in self.values]
        return jnp.concatenate([jnp.zeros(0), *map(jnp.ravel, drawn)])

    def _sds_after(self, name: str) -> jax.Array:
        """The SD of each day effect that is drawn after these, as one vector."""
        kinds = [p for p in self.model.parameters if p.per_day]
        later = kinds[kinds.index(self.parameters[name]) + 1 :]
        sds = [self.model.priors[p.name].given(p, self.values, jnp)[1] for p in later]
        return jnp.concatenate([jnp.zeros(0), *map(jnp.ravel, sds)])

    def _scale_effects(self, name: str, sd: jax.Array, readout: Readout | None) -> None:
        seen = self.pilot.effects[name]
        by_noise = seen.by_noise / jnp.mean(self._sharper(self.pilot.effect_variance, readout))
        sharper = 1 / (by_noise + (seen.by_later * self._sds_after(name) ** 2).sum(-1))
        pull = seen.pull - (seen.coupling * self._effects()).sum(-1)
        precision = 1 + sharper * seen.precision * sd**2
        z = sharper * sd * pull / precision + self.y[name].ravel() * jax.lax.rsqrt(precision)
        self.standardised[name] = (seen.axes * z).sum(-1).reshape(self.y[name].shape)
        self.log_jacobian -= jnp.log(precision).sum() / 2

    def _guide_the_mechanism(self) -> None:
        mechanism, pilot = self.model.mechanism, self.pilot
        k_shift = -pilot.k_offset
        if pilot.effects:
            k_shift += (pilot.k_by_effect * self._effects()).sum(-1)

        def move(y: jax.Array, guide: Any, sharper: Any, k_shift: Any) -> Any:
            return guide.move(y, mechanism, sharper, k_shift)

        names = mechanism.names
        arguments = pilot.guide, self._sharper(pilot.guide_variance), k_shift
        y = self._side_by_side([self.y[name] for name in names])
        if (shared := self._is_shared(names)).any():
            # The other proteins' guides leave a shared parameter where the first one's put it.
            first = self._first_protein(move, y, *arguments)
            y = jnp.where(shared, first, y)
            found = self._other_proteins(names, move, first, y, *arguments)
        else:
            found = self._each_protein(names, move, y, *arguments)
        self.standardised |= {name: self._placed(name, z) for name, z in found.items()}

    def _whiten(self, readout: Readout) -> None:
        values, names = self.values, [p.name for p in readout.linear]
        priors = [self.model.priors[n].given(self.parameters[n], values, jnp) for n in names]
        mean, sd = (self._side_by_side(each) for each in zip(*priors, strict=True))
        shift, factor = readout.day_effects(values, jnp)
        variance = readout.variance(values, readout.observed)
        precision = self.pilot.trusted[readout.name] * factor**2 / variance
        columns = jnp.broadcast_arrays(*readout.columns(values, values["tip_density"]))
        data = jnp.stack(columns, -2), readout.observed / factor - shift, precision
        y = self._side_by_side([self.y[name] for name in names])
        if (shared := self._is_shared(names)).any():
            # To the other proteins, a shared parameter is fixed at the first one's value.
            first = self._first_protein(whiten, y, mean, sd, *data)
            mean, sd = jnp.where(shared, mean + sd * first, mean), jnp.where(shared, 0.0, sd)
            self.standardised |= self._other_proteins(names, whiten, first, y, mean, sd, *data)
        else:
            self.standardised |= self._each_protein(names, whiten, y, mean, sd, *data)

    def _side_by_side(self, arrays: Sequence[Any]) -> jax.Array:
        """Several parameters on a last axis, after that of the proteins if there are several."""
        shape = (self.model.proteins,) if self.model.proteins > 1 else ()
        return jnp.stack([jnp.broadcast_to(each, shape) for each in arrays], -1)

    def _is_shared(self, names: Sequence[str]) -> np.ndarray:
        own = [self.model.has_own(self.parameters[name]) for name in names]
        return ~np.array(own) & (self.model.proteins > 1)

    def _each_protein(
        self, names: Sequence[str], move: Map, *arguments: Any
    ) -> dict[str, jax.Array]:
        """Every protein's standardised parameters by name, if none of them is shared."""
        z, log_jacobian = (jax.vmap(move) if self.model.proteins > 1 else move)(*arguments)
        self.log_jacobian += log_jacobian.sum()
        return {name: z[..., i] for i, name in enumerate(names)}

    def _first_protein(self, move: Map, *arguments: Any) -> jax.Array:
        z, log_jacobian = move(*jax.tree.map(itemgetter(0), arguments))
        self.log_jacobian += log_jacobian
        return z

    def _other_proteins(
        self, names: Sequence[str], move: Map, first: jax.Array, *arguments: Any
    ) -> dict[str, jax.Array]:
        """Every protein's standardised parameters by name, given the `first` one's."""
        z, log_jacobian = jax.vmap(move)(*jax.tree.map(lambda x: x[1:], arguments))
        self.log_jacobian += log_jacobian.sum()
        z = jnp.concatenate([first[None], z])
        own = [self.model.has_own(self.parameters[name]) for name in names]
        return {name: z[:, i] if own[i] else first[i] for i, name in enumerate(names)}


def whiten(
    y: jax.Array,
    mean: jax.Array,
    sd: jax.Array,
    columns: jax.Array,
    observed: jax.Array,
    precision: jax.Array,
) -> tuple[jax.Array, jax.Array]:
    """From their coordinates, the standardised coefficients of some columns, and the log Jacobian.

    Their priors have this `mean` and `sd`. The last is drawn with the others integrated out, and
    then each given the later ones. That is the Gram-Schmidt process on the columns, each extended
    by a row for every prior. A Cholesky factor would cancel where the curve is flat.
    """
    count = len(columns)
    weight = jnp.concatenate([precision, jnp.ones(count)])
    residual = observed - jnp.sum(mean[:, None] * columns, 0)
    residual = jnp.concatenate([residual, jnp.zeros(count)])
    axes = list(jnp.concatenate([sd[:, None] * columns, jnp.eye(count)], 1))

    precisions, overlap = [], {}
    for i in range(count):
        precisions.append(jnp.sum(weight * axes[i] ** 2))
        for later in range(i + 1, count):
            overlap[i, later] = jnp.sum(weight * axes[i] * axes[later]) / precisions[i]
            axes[later] -= overlap[i, later] * axes[i]
    z: dict[int, jax.Array] = {}
    for i in reversed(range(count)):
        centre = jnp.sum(weight * axes[i] * residual) / precisions[i]
        taken = sum(overlap[i, later] * value for later, value in z.items())
        z[i] = centre - taken + y[i] * jax.lax.rsqrt(precisions[i])
    return jnp.stack([z[i] for i in range(count)]), -jnp.log(jnp.stack(precisions)).sum() / 2
