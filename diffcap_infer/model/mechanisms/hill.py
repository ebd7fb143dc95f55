"""The Hill curve and the hyperbola, which describe a curve and explain nothing."""

from dataclasses import replace
from typing import Any

from diffcap_infer.model.mechanisms.base import Combination, Mechanism, Values
from diffcap_infer.model.parameters import CONCENTRATION, K_HALF, Parameter

# A titration is laid out around its K_half, but may miss it by far.
_K_HALF = replace(K_HALF, default=(0.01, 100.0), relative_to=CONCENTRATION)


class Hyperbola(Mechanism):
    name = "hyperbola"
    title = "hyperbolic"
    words = "a hyperbola in the monomer's concentration, c / (K_half + c)"
    parameters = (_K_HALF,)
    combinations = (
        Combination(
            "the initial slope of the curve, k_cat / K_half",
            ("K_half",),
            lambda q: 1000 * q["k_cat"] / q["K_half"],
            "subunits/(uM s)",
        ),
    )

    def tip_density(self, values: Values, concentration: Any, sites: Any) -> Any:
        return concentration / (values["K_half"] + concentration)


class Hill(Mechanism):
    name = "hill"
    title = "Hill"
    words = "a Hill curve, cⁿ / (K_halfⁿ + cⁿ), whose coefficient n is reported as hill"
    parameters = (
        _K_HALF,
        # This is centred on the hyperbola, and reaches the steepness of a cooperative tetramer.
        Parameter("hill", "", "Hill coefficient", (0.25, 4.0)),
    )
    targets = ("hill",)

    def tip_density(self, values: Values, concentration: Any, sites: Any) -> Any:
        import jax
        import jax.numpy as jnp

        present = concentration > 0
        # The stand-in for a concentration of zero keeps the logarithm's gradient finite.
        log_ratio = jnp.log(jnp.where(present, concentration, 1.0) / values["K_half"])
        return present * jax.nn.sigmoid(values["hill"] * log_ratio)
