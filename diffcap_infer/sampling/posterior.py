"""A task as a target for the samplers, and their points as named draws."""

from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from diffcap_infer.experiment.knowledge import RATES
from diffcap_infer.model.problem import Form, Problem, Task
from diffcap_infer.sampling.pilot import Pilot, run_pilot
from diffcap_infer.sampling.ridge import near_the_ridge
from diffcap_infer.sampling.target import Target


class Records(NamedTuple):
    """By site. From `Target.records`, each array has the points on its first axis."""

    values: dict[str, Any]
    log_prior: dict[str, Any]
    """Zero for a parameter that is not sampled."""
    log_likelihood: dict[str, Any]
    """Of each observation, even if it is masked."""
    observed: dict[str, Any]


@dataclass(frozen=True)
class ModelDensity:
    """The log density of the model, in the coordinates of `Coordinates`."""

    form: Form

    def __call__(self, arrays: tuple[Problem, Pilot], y: jax.Array) -> tuple[jax.Array, Records]:
        # Imported late, because a program found in the cache needs no NumPyro.
        from numpyro import distributions as dist
        from numpyro import handlers

        from diffcap_infer.model.generative import model
        from diffcap_infer.sampling.coordinates import Coordinates

        problem, pilot = arrays
        places = _places(problem, self.form)
        by_name = {
            name: y[p.flat[0] : p.flat[-1] + 1].reshape(p.shape) for name, p in places.items()
        }
        at = Coordinates(by_name, problem, pilot, self.form)
        with handlers.trace() as sites, at:
            model(problem, self.form)
        total, records = at.log_prior, Records({}, {}, {}, {})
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
                if not isinstance(distribution, dist.Unit):
                    records.log_likelihood[name] = distribution.log_prob(value)
                    records.observed[name] = value
        return total, records


def target_of(task: Task) -> Target:
    problem = task.problem()
    pilot = run_pilot(task, problem)
    starts = partial(_starts, task.form, problem, pilot)
    size = sum(prior.centre.size for prior in problem.priors.values())
    return Target(ModelDensity(task.form), (problem, pilot), size, starts)


def _places(problem: Problem, form: Form) -> dict[str, np.ndarray]:
    """Where each parameter lies in a point."""
    places, size = {}, 0
    for parameter in form.table:
        shape = problem.priors[parameter.name].centre.shape
        places[parameter.name] = size + np.arange(int(np.prod(shape))).reshape(shape)
        size += places[parameter.name].size
    return places


def _starts(
    form: Form,
    problem: Problem,
    pilot: Pilot,
    count: int,
    rng: np.random.Generator,
) -> np.ndarray:
    places = _places(problem, form)
    y = rng.uniform(-1.0, 1.0, (count, sum(each.size for each in places.values())))
    # Backward, so that the first protein has the last word on what is shared.
    for protein in reversed(range(form.proteins)):
        own = form.of_protein(places, protein)
        ridge = jax.tree.map(itemgetter(protein), pilot.ridge) if form.proteins > 1 else pilot.ridge
        y[:, [own[name] for name in RATES]] = near_the_ridge(ridge, count, rng)
    return y
