"""Coordinates in which the posterior is round.

Every parameter is first standardised by its prior, so a fixed one is a harmless standard normal
and one compiled program serves every choice of free, fixed and measured. Two maps follow.

The data pin where the curve bends, its apparent K, which is a thin bent ridge in the log rates.
A shear along one direction moves the ridge onto a plane, and a scaling by the ridge's width
removes the funnel that the unknown noise makes. Tight priors shrink both toward the identity.

v0 and v_max are linear in the velocity, so they are whitened by their conditional Gaussian.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from diffcap_infer.model.priors import RATE_SLICE, Priors
from diffcap_infer.theory import ForwardModel, Rates
from diffcap_infer.theory.michaelis_menten import k_effective
from diffcap_infer.theory.roots import bracketed_root

# How the log-odds of the tip density grows with each log rate, on each route to the tip.
_DIRECT = np.array([0.0, 0.0, 0.0, 1.0, -1.0])
_DIFFUSIVE = np.array([0.5, 1.0, -0.5, 0.0, -1.0])
FILLS_TIP = np.sign(_DIRECT + _DIFFUSIVE)
_FARTHEST = 30.0


class Ridge(NamedTuple):
    """The apparent K that the data pin, and how the sampler crosses that ridge."""

    concentration: Any
    """(2,): one near the bend of the curve, and one at its top."""
    sites: Any
    log_k: Any
    by_shape: Any
    """The share of `precision` that comes from the curve's shape, and not from a known v_max."""
    precision: Any
    """Of `log_k`, when the means have the variances below."""
    variance: Any
    direction: Any
    """A unit vector in the standardised rates, or zero for no shear."""
    slope: Any
    """Of -log K along `direction`."""


def crossing(priors: Priors) -> tuple[np.ndarray, float]:
    """The move, cheapest under the priors, that changes both routes to the tip alike."""
    routes = np.array([_DIRECT, _DIFFUSIVE]) * priors.spread[RATE_SLICE]
    lead = (_DIRECT - _DIFFUSIVE) @ priors.centre[RATE_SLICE]
    if abs(lead) > 3 * (1 + np.linalg.norm(routes[0] - routes[1])):  # the other route never counts
        routes = routes[[int(lead < 0)]]
    if not routes.any(axis=1).all():
        return np.zeros(5), 0.0
    move = np.linalg.pinv(routes) @ np.ones(len(routes))
    length = float(np.linalg.norm(move))
    return move / length, 1 / length


def near_the_ridge(
    priors: Priors, ridge: Ridge, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Rate coordinates (count, 5) to start from: prior draws whose K_eff is about the data's."""
    z = rng.standard_normal((2000, 5))
    rates = Rates(*np.exp(priors.centre[RATE_SLICE] + priors.spread[RATE_SLICE] * z).T)
    miss = (np.log(k_effective(rates)) - ridge.log_k) ** 2 * min(ridge.precision, 4.0)
    z = z[np.argsort(miss / 2 - rng.gumbel(size=len(z)))[:count]]
    width = 1 / np.sqrt(1 + ridge.precision * ridge.slope**2)
    return z - (1 - width) * np.outer(z @ ridge.direction, ridge.direction)


def _apparent_log_k(rho: jax.Array, ridge: Ridge) -> jax.Array:
    """The K of a hyperbola through two tip densities, with a free plateau or a plateau of 1.

    They differ where the lattice saturates before the tip does, and a free v_max hides that.
    """
    (low, high), (c_low, c_high) = rho + 1e-100, ridge.concentration
    ratio, least = low / high, c_low / c_high
    free = c_low * (jnp.abs(1 - ratio) + 1e-9) / (jnp.abs(ratio - least) + 1e-9)
    known = c_low * (1 - low + 1e-12) / low
    return ridge.by_shape * jnp.log(free) + (1 - ridge.by_shape) * jnp.log(known)


def straighten(
    y: jax.Array, variance: jax.Array, priors: Priors, ridge: Ridge, forward: ForwardModel
) -> tuple[jax.Array, jax.Array]:
    """Five coordinates -> the standardised log rates, and the log Jacobian."""
    precision = ridge.precision * jnp.sum(ridge.variance / variance)
    along = jnp.sum(y * ridge.direction)
    across = y - along * ridge.direction

    def off_crest(t: jax.Array, parameters: Any) -> jax.Array:
        across, precision, centre = parameters
        log_rates = centre + priors.spread[RATE_SLICE] * (across + t * ridge.direction)
        rho = forward(Rates(*jnp.exp(log_rates)), ridge.concentration, ridge.sites)
        return t + precision * ridge.slope * (ridge.log_k - _apparent_log_k(rho, ridge))

    parameters = (across, precision, priors.centre[RATE_SLICE])
    zero = jnp.zeros(())
    crest = bracketed_root(off_crest, parameters, zero, zero - _FARTHEST, zero + _FARTHEST, 1e-5)
    width = jax.lax.rsqrt(1 + precision * ridge.slope**2)
    return across + (crest + width * along) * ridge.direction, jnp.log(width)


def whiten(
    y: jax.Array, sd: jax.Array, density: jax.Array, residual: jax.Array, precision: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """Two coordinates -> standardised v0 and v_max, and the log Jacobian.

    `sd` is their prior SD, and `residual` the data minus the curve at their prior means.
    """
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
