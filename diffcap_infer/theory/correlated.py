"""The correlated mean field: lattice sites are independent given the state of the tip."""

from typing import Any

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from diffcap_infer.theory.rates import Rates, broadcast
from diffcap_infer.theory.response import sink_response
from diffcap_infer.theory.roots import bracketed_root


def _balance(log_share: jax.Array, parameters: Any) -> jax.Array:
    """log(x [1 + eps q G(gamma) + eps (1 - x - q) G(gamma + h + k_off)] / rho_La).

    The unknown is log(x / rho_La), which stays finite at c = 0 and makes this nearly linear.
    """
    rates, c, sites, decay, langmuir, response = parameters
    x = langmuir * jnp.exp(log_share)
    turnover = rates.epsilon * x + rates.k_on * c + rates.k_off
    empty = rates.k_off / turnover
    fast = sink_response(rates.epsilon, decay + turnover, sites)
    return log_share + jnp.log(1 + empty * response + (1 - x - empty) * fast)


def correlated(rates: Rates, concentration: ArrayLike, sites: ArrayLike = 1000) -> jax.Array:
    """Steady tip density at `concentration` (nM) on `sites` sites, tip included.

    It solves for x, the density at site 1 given an empty tip. The tip then fills at the rate
    h = epsilon x + k_on c, and its density is h / (h + k_off).
    """
    rates, c, sites = broadcast(rates, concentration, sites)
    decay = rates.omega_on * c + rates.omega_off
    langmuir = rates.omega_on * c / decay
    response = sink_response(rates.epsilon, decay, sites)
    lowest = -jnp.log1p(response)
    parameters = (rates, c, sites, decay, langmuir, response)
    log_share = bracketed_root(_balance, parameters, lowest, lowest - 1, jnp.ones_like(c))
    arrival = rates.epsilon * langmuir * jnp.exp(log_share) + rates.k_on * c
    return arrival / (arrival + rates.k_off)
