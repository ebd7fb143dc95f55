"""The shear that flattens the ridge of the apparent K.

The data pin where the curve bends, which is a thin bent ridge in the log rates. A shear along one
direction moves the ridge onto a plane, and a scaling by the ridge's width removes the funnel that
the unknown noise makes. Tight priors shrink both toward the identity.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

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
    """Of `log_k`."""
    centre: Any
    matrix: Any
    """The log rates are `centre` + `matrix` @ z, where z is about standard normal a priori."""
    direction: Any
    """A unit vector in z, or zero for no shear."""
    slope: Any
    """Of -log K along `direction`."""


def crossing(centre: np.ndarray, matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """The move, cheapest under the priors, that changes both routes to the tip alike."""
    routes = np.array([_DIRECT, _DIFFUSIVE]) @ matrix
    lead = (_DIRECT - _DIFFUSIVE) @ centre
    if abs(lead) > 3 * (1 + np.linalg.norm(routes[0] - routes[1])):  # the other route never counts
        routes = routes[[int(lead < 0)]]
    if not routes.any(axis=1).all():
        return np.zeros(5), 0.0
    move = np.linalg.pinv(routes) @ np.ones(len(routes)) * matrix.any(axis=0)
    length = float(np.linalg.norm(move))
    return move / length, 1 / length


def near_the_ridge(ridge: Ridge, count: int, rng: np.random.Generator) -> np.ndarray:
    """Rate coordinates (count, 5) to start from: prior draws whose K_eff is about the data's."""
    z = rng.standard_normal((2000 + 10 * count, 5))
    rates = Rates(*np.exp(ridge.centre + z @ ridge.matrix.T).T)
    miss = (np.log(k_effective(rates)) - ridge.log_k) ** 2 * min(ridge.precision, 4.0)
    z = z[np.argsort(miss / 2 - rng.gumbel(size=len(z)))[:count]]
    return z + np.outer(rng.standard_normal(count) - z @ ridge.direction, ridge.direction)


def _apparent_log_k(rho: jax.Array, ridge: Ridge) -> jax.Array:
    """The K of a hyperbola through two tip densities, with a free plateau or a plateau of 1.

    They differ where the lattice saturates before the tip does, and a free v_max hides that.
    """
    (low, high), (c_low, c_high) = rho + 1e-100, ridge.concentration
    ratio, least = low / high, c_low / c_high
    free = c_low * (jnp.abs(1 - ratio) + 1e-9) / (jnp.abs(ratio - least) + 1e-9)
    known = c_low * (1 - low + 1e-12) / low
    return ridge.by_shape * jnp.log(free) + (1 - ridge.by_shape) * jnp.log(known)


def straighten(y: jax.Array, ridge: Ridge, forward: ForwardModel) -> tuple[jax.Array, jax.Array]:
    """Five coordinates -> z, and the log Jacobian."""
    along = jnp.sum(y * ridge.direction)
    across = y - along * ridge.direction
    heading = jnp.sum(ridge.matrix * ridge.direction, -1)

    def off_crest(t: jax.Array, parameters: Any) -> jax.Array:
        start, precision, log_k = parameters
        rho = forward(Rates(*jnp.exp(start + t * heading)), ridge.concentration, ridge.sites)
        return t + precision * ridge.slope * (log_k - _apparent_log_k(rho, ridge))

    parameters = ridge.centre + jnp.sum(ridge.matrix * across, -1), ridge.precision, ridge.log_k
    zero = jnp.zeros(())
    crest = bracketed_root(off_crest, parameters, zero, zero - _FARTHEST, zero + _FARTHEST, 1e-5)
    width = jax.lax.rsqrt(1 + ridge.precision * ridge.slope**2)
    return across + (crest + width * along) * ridge.direction, jnp.log(width)
