"""A reparameterisation around the model, in which the posterior is round.

Every parameter is first standardised by its prior, so a fixed one is a harmless standard normal
and one compiled program serves every choice of free, fixed and measured. Three maps follow, each
given the values drawn before it. The `Pilot` places them: a poor one costs speed, never accuracy.

- Day effects are scaled by their conditional Gaussian, which removes the funnel of their SD.
- The rates are sheared, which flattens the ridge of the apparent K: see `ridge`.
- v0 and v_max are linear in the velocity, so they are whitened by their conditional Gaussian.
"""

from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any

import jax
import jax.numpy as jnp
from numpyro import distributions as dist
from numpyro.primitives import Messenger

from diffcap_infer.experiment.knowledge import RATES
from diffcap_infer.model.parameters import LINEAR
from diffcap_infer.model.problem import Form, Problem
from diffcap_infer.sampling.pilot import Pilot
from diffcap_infer.sampling.ridge import straighten
from diffcap_infer.theory import MODELS

_LINEAR = tuple(parameter.name for parameter in LINEAR)

Map = Callable[..., tuple[jax.Array, jax.Array]]
"""(coordinates, ...) -> standardised parameters, and the log Jacobian."""


class Coordinates(Messenger):
    """A NumPyro handler that gives each latent site its value from the coordinates `y`."""

    def __init__(self, y: dict[str, jax.Array], problem: Problem, pilot: Pilot, form: Form) -> None:
        super().__init__()
        self.y, self.problem, self.pilot, self.form = y, problem, pilot, form
        self.table = {parameter.name: parameter for parameter in form.table}
        self.values: dict[str, Any] = {}
        self.standardised: dict[str, jax.Array] = {}
        self.log_jacobian: Any = 0.0

    def process_message(self, msg: dict[str, Any]) -> None:
        if msg["type"] != "sample" or msg["is_observed"]:
            return
        name, prior = msg["name"], msg["fn"]
        if name not in self.standardised:
            self._map(name, prior)
        normal = prior.loc + prior.scale * self.standardised[name]
        msg["value"] = jnp.exp(normal) if isinstance(prior, dist.LogNormal) else normal

    def postprocess_message(self, msg: dict[str, Any]) -> None:
        if msg["type"] in ("sample", "deterministic"):
            self.values[msg["name"]] = msg["value"]

    @property
    def log_prior(self) -> jax.Array:
        """Of the coordinates. It stands in for the latent sites' own densities."""
        return self.log_jacobian - sum(jnp.sum(z**2) for z in self.standardised.values()) / 2

    def _map(self, name: str, prior: Any) -> None:
        if name in RATES:
            self._shear()
        elif name in _LINEAR:
            self._whiten()
        elif self.table[name].per_day:
            self._scale_effects(name, prior.scale.ravel()[0])
        else:
            self.standardised[name] = self._placed(name, self.y[name])

    def _placed(self, name: str, y: jax.Array) -> jax.Array:
        centre, width = self.pilot.places[name]
        return centre + width * y

    def _variance(self) -> jax.Array:
        curve = self.problem.velocities
        return curve.variance(self.values, curve.observed)

    def _effects(self) -> jax.Array:
        """The day effects drawn so far, as one vector."""
        drawn = [
            self.values[p.name] for p in self.form.table if p.per_day and p.name in self.values
        ]
        return jnp.concatenate([jnp.zeros(0), *map(jnp.ravel, drawn)])

    def _scale_effects(self, name: str, sd: jax.Array) -> None:
        guide = self.pilot.effects[name]
        sharper = jnp.sum(self.pilot.variance / self._variance()) / self.form.proteins
        pull = guide.pull - (guide.coupling * self._effects()).sum(-1)
        precision = 1 + sharper * guide.precision * sd**2
        z = sharper * sd * pull / precision + self.y[name].ravel() * jax.lax.rsqrt(precision)
        self.standardised[name] = (guide.axes * z).sum(-1).reshape(self.y[name].shape)
        self.log_jacobian -= jnp.log(precision).sum() / 2

    def _shear(self) -> None:
        ridge = self.pilot.ridge
        precision = ridge.precision * jnp.sum(self.pilot.variance / self._variance(), -1)
        ridge = ridge._replace(precision=precision)
        if self.pilot.effects:
            ridge = ridge._replace(
                log_k=ridge.log_k + (self.pilot.k_shift * self._effects()).sum(-1)
            )
        shear = partial(straighten, forward=MODELS[self.form.model])
        first = self._first_protein(RATES, shear, ridge)
        found = self._other_proteins(RATES, shear, first, self._shared_at(RATES, first), ridge)
        self.standardised |= {name: self._placed(name, z) for name, z in found.items()}

    def _whiten(self) -> None:
        curve, values = self.problem.velocities, self.values
        priors = [
            self.problem.priors[name].given(self.table[name], values, jnp) for name in _LINEAR
        ]
        mean, sd = (self._stacked(each) for each in zip(*priors, strict=True))
        shift, factor = curve.day_effects(values, jnp)
        precision = self.pilot.trusted * factor**2 / self._variance()
        data = values["tip_density"], curve.observed / factor - shift, precision
        first = self._first_protein(_LINEAR, whiten, mean, sd, *data)
        # To the other proteins, a shared parameter is fixed at the first one's value.
        shared = self._is_shared(_LINEAR)
        mean, sd = jnp.where(shared, mean + sd * first, mean), jnp.where(shared, 0.0, sd)
        y = self._stacked([self.y[name] for name in _LINEAR])
        self.standardised |= self._other_proteins(_LINEAR, whiten, first, y, mean, sd, *data)

    def _stacked(self, arrays: Any) -> jax.Array:
        shape = (self.form.proteins,) if self.form.proteins > 1 else ()
        return jnp.stack([jnp.broadcast_to(each, shape) for each in arrays], -1)

    def _is_shared(self, names: tuple[str, ...]) -> jax.Array:
        return jnp.array([not self.form.has_own(self.table[name]) for name in names])

    def _shared_at(self, names: tuple[str, ...], first: jax.Array) -> jax.Array:
        """The coordinates, with the shared ones replaced by the first protein's result."""
        y = self._stacked([self.y[name] for name in names])
        return jnp.where(self._is_shared(names), first, y)

    def _first_protein(self, names: tuple[str, ...], move: Map, *more: Any) -> jax.Array:
        arguments = self._stacked([self.y[name] for name in names]), *more
        if self.form.proteins > 1:
            arguments = jax.tree.map(itemgetter(0), arguments)
        z, log_jacobian = move(*arguments)
        self.log_jacobian += log_jacobian
        return z

    def _other_proteins(
        self, names: tuple[str, ...], move: Map, first: jax.Array, *arguments: Any
    ) -> dict[str, jax.Array]:
        """Every protein's standardised parameters, by name."""
        if self.form.proteins == 1:
            return dict(zip(names, first, strict=True))
        z, log_jacobian = jax.vmap(move)(*jax.tree.map(lambda x: x[1:], arguments))
        self.log_jacobian += log_jacobian.sum()
        z = jnp.concatenate([first[None], z])
        own = [self.form.has_own(self.table[name]) for name in names]
        return {name: z[:, i] if own[i] else first[i] for i, name in enumerate(names)}


def whiten(
    y: jax.Array,
    mean: jax.Array,
    sd: jax.Array,
    density: jax.Array,
    velocity: jax.Array,
    precision: jax.Array,
) -> tuple[jax.Array, jax.Array]:
    """Two coordinates -> standardised v0 and v_max, whose priors have this `mean` and `sd`."""
    residual = velocity - mean[0] - mean[1] * density
    total = jnp.sum(precision) + 1e-100  # the gradient divides by its square
    level = jnp.sum(precision * density) / total
    first = 1 + sd[0] ** 2 * total
    # The Schur complement, as a sum of positive terms: the plain form cancels for flat curves.
    centred = density - level * (1 - 1 / first)
    second = 1 + sd[1] ** 2 * (
        jnp.sum(precision * (density - level) ** 2) + total * level**2 / first
    )
    w_max = sd[1] * jnp.sum(precision * centred * residual) / second + y[1] / jnp.sqrt(second)
    pull = sd[0] * jnp.sum(precision * (residual - sd[1] * w_max * density))
    w_0 = pull / first + y[0] / jnp.sqrt(first)
    return jnp.stack([w_0, w_max]), -jnp.log(first * second) / 2
