"""The posterior as the samplers see it: a log density of a vector, whose bulk is about round."""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from diffcap_infer.model.joint_model import JointModel
from diffcap_infer.model.protein import Protein
from diffcap_infer.runtime import compiled, one_packed_kernel, thread_map
from diffcap_infer.sampling.pilot import Pilot, run_pilot

BATCH = 1024
"""So many points go through the compiled program at once. Fewer would not repay the call."""
_SIDE_BY_SIDE = 8
"""So many points fill a processor's vectors. More would wait too long for the slowest root."""


class Records(NamedTuple):
    """What the model holds at a point, by site. `Density.records` puts points on a first axis."""

    values: dict[str, Any]
    log_prior: dict[str, Any]
    """It is zero for a parameter that is not sampled."""
    log_likelihood: dict[str, Any]
    """It has an entry for each observation, even one that is masked."""
    observed: dict[str, Any]

    @classmethod
    def of_values(cls, values: dict[str, Any]) -> Self:
        """Records of the parameters alone, which take far less memory."""
        return cls(values, {}, {}, {})

    @property
    def is_whole(self) -> bool:
        return bool(self.log_likelihood)


class Density(NamedTuple):
    """A model in the coordinates that its pilot has placed."""

    model: JointModel
    pilot: Pilot

    @classmethod
    def of(cls, proteins: Sequence[Protein]) -> Self:
        model = JointModel.of(proteins)
        return cls(model, run_pilot(proteins, model))

    @property
    def dimensions(self) -> int:
        return sum(prior.centre.size for prior in self.model.priors.values())

    @property
    def awkward(self) -> np.ndarray:
        """Marks the coordinates that may have arms and walls. The others are about Gaussian.

        They are the mechanism's, a law's curved one, and each scatter between conditions, which the
        data may or may not need.
        """
        model, places = self.model, self._places()
        names = [*model.mechanism.names, *(readout.roles.tau.name for readout in model.readouts)]
        names += [r.law.curved.name for r in model.readouts if r.law and r.law.curved]
        marked = np.zeros(self.dimensions, bool)
        for name in names:
            marked[places[name]] = True
        return marked

    def at(self, point: jax.Array) -> tuple[jax.Array, Records]:
        """The log density at one point, and the records there, in JAX."""
        # These are imported late, because a program found in the cache needs no NumPyro.
        from numpyro import distributions as dist
        from numpyro import handlers

        from diffcap_infer.sampling.coordinates import Coordinates

        places = self._places()
        by_name = {
            name: point[p.flat[0] : p.flat[-1] + 1].reshape(p.shape) for name, p in places.items()
        }
        coordinates = Coordinates(by_name, self.model, self.pilot)
        with handlers.trace() as sites, coordinates:
            self.model()
        total, records = coordinates.log_prior, Records.of_values({})
        for name, site in sites.items():
            distribution, value = site.get("fn"), site["value"]
            if name in places:
                records.values[name] = value
                sampled = distribution.scale > 0
                records.log_prior[name] = jnp.where(sampled, distribution.log_prob(value), 0.0)
            elif site["type"] == "sample":
                total += distribution.log_prob(value).sum()
                if isinstance(distribution, dist.MaskedDistribution):
                    distribution = distribution.base_dist
                records.log_likelihood[name] = distribution.log_prob(value)
                if not isinstance(distribution, dist.Unit):
                    records.observed[name] = value
        return total, records

    def log_densities(self, points: np.ndarray) -> np.ndarray:
        """The log density at points of the shape (count, dimensions)."""
        return self._evaluated(points, itemgetter(0))

    def with_records(self, points: np.ndarray) -> tuple[np.ndarray, Records]:
        """The `log_densities` of one `BATCH` of points, and the records, which cost no more."""
        return _evaluate(self, points)

    def records(self, points: np.ndarray) -> Records:
        # Resampling repeats points, and NUTS stays on some.
        _, first, repeats = np.unique(points.sum(axis=1), return_index=True, return_inverse=True)
        return jax.tree.map(itemgetter(repeats), self._evaluated(points[first], itemgetter(1)))

    def starts(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Points of the shape (count, dimensions) in or near the bulk."""
        model, places = self.model, self._places()
        points = rng.uniform(-1.0, 1.0, (count, self.dimensions))
        # This runs backward, so that the first protein has the last word on what is shared.
        for index in reversed(range(model.proteins)):
            own, guide = model.of_protein(places, index), self.pilot.guide
            if model.proteins > 1:
                guide = jax.tree.map(itemgetter(index), guide)
            points[:, [own[name] for name in model.mechanism.names]] = guide.starts(count, rng)
        return points

    def _places(self) -> dict[str, np.ndarray]:
        """Where each parameter lies in a point."""
        places, size = {}, 0
        for parameter in self.model.parameters:
            shape = self.model.priors[parameter.name].centre.shape
            places[parameter.name] = size + np.arange(int(np.prod(shape))).reshape(shape)
            size += places[parameter.name].size
        return places

    def _evaluated(self, points: np.ndarray, part: Callable[[Any], Any]) -> Any:
        """That `part` of the result of `at`, for each point."""

        def batch(start: int) -> Any:
            rows = np.resize(points[start : start + BATCH], (BATCH, points.shape[1]))
            return part(_evaluate(self, rows))

        parts = thread_map(batch, range(0, len(points), BATCH))
        return jax.tree.map(lambda *each: np.concatenate(each)[: len(points)], *parts)


@compiled
def _evaluate(density: Density, points: jax.Array) -> Any:
    def in_turn(density: Density, points: jax.Array) -> Any:
        # Several proteins lie side by side already.
        together = _SIDE_BY_SIDE if density.model.proteins == 1 else None
        return jax.lax.map(density.at, points, batch_size=together)

    return one_packed_kernel(in_turn, density, points)
