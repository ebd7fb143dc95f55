"""One protein's model as a function of no arguments, for users' own NumPyro code."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpyro

from diffcap_infer.model.joint_model import JointModel
from diffcap_infer.model.mechanisms.base import Values
from diffcap_infer.model.protein import Protein
from diffcap_infer.model.terms.velocity import of_the_velocity
from diffcap_infer.theory.roots import bracketed_root


def standalone(protein: Protein, observed: bool) -> Callable[[], dict[str, Any]]:
    """The NumPyro model, with a site for each derived quantity as well."""
    joint, mechanism = JointModel.of([protein], padded=False), protein.model.mechanism
    filament, longest = protein.config.filament, protein.conditions.sites.max()

    def excess(log_c: jax.Array, values: Values) -> jax.Array:
        return mechanism.tip_density(values, jnp.exp(log_c), longest) - 0.5

    def model() -> dict[str, Any]:
        """Returns every parameter and derived quantity by name."""
        values = joint(observed)
        derived = mechanism.derive(values, filament)
        derived |= of_the_velocity(values, filament, protein.curve.velocity_unit, protein.law)
        if "K_half" not in values:
            own = {name: values[name] for name in mechanism.names}
            start, low, high = map(jnp.log, mechanism.k_half_search(values))
            derived["K_half"] = jnp.exp(bracketed_root(excess, own, start, low, high))
        return values | {name: numpyro.deterministic(name, x) for name, x in derived.items()}

    return model
