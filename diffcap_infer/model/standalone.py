"""One protein's model as a function of no arguments, for users' own NumPyro code."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpyro

from diffcap_infer.experiment.knowledge import RATES
from diffcap_infer.experiment.options import Options
from diffcap_infer.model.generative import model
from diffcap_infer.model.problem import Task
from diffcap_infer.model.quantities import derived, half_saturation_limits
from diffcap_infer.model.subject import Subject
from diffcap_infer.theory import MODELS, Rates
from diffcap_infer.theory.roots import bracketed_root


def standalone(subject: Subject, options: Options, observed: bool) -> Callable[[], dict[str, Any]]:
    task = Task([subject], options.model, options.noise)
    problem, longest = task.problem(padded=False), subject.conditions.sites.max()

    def excess(log_c: jax.Array, rates: Rates) -> jax.Array:
        return MODELS[options.model](rates, jnp.exp(log_c), longest) - 0.5

    def diffusion_and_capture() -> dict[str, Any]:
        """Returns every parameter and derived quantity by name."""
        values = model(problem, task.form, observed)
        more = derived(values, subject.config.filament, subject.curve.velocity_unit)
        rates = Rates(*(values[name] for name in RATES))
        start, low, high = map(jnp.log, (more["K_eff"], *half_saturation_limits(rates)))
        more["K_half"] = jnp.exp(bracketed_root(excess, rates, start, low, high))
        return values | {name: numpyro.deterministic(name, value) for name, value in more.items()}

    return diffusion_and_capture
