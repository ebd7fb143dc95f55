"""The guide of the capture mechanisms: a shear that flattens the ridge of the apparent K.

The data pin where the curve bends, which is a thin bent ridge in the log rates. A shear along one
direction moves the ridge onto a plane, and a scaling by the ridge's width removes the funnel that
the unknown noise makes. Tight priors shrink both toward the identity.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from diffcap_infer.model.mechanisms.base import Mechanism
from diffcap_infer.model.mechanisms.guide import Frame, RoughFit
from diffcap_infer.theory import Rates
from diffcap_infer.theory.michaelis_menten import k_effective
from diffcap_infer.theory.roots import bracketed_root

# How the log-odds of the tip density grows with each log rate, on each route to the tip.
_DIRECT = np.array([0.0, 0.0, 0.0, 1.0, -1.0])
_DIFFUSIVE = np.array([0.5, 1.0, -0.5, 0.0, -1.0])
_NEVER_SD = 3.0
"""A route that the priors put this many SDs behind the other never counts."""
_FARTHEST = 30.0
"""The crest is sought within this many prior SDs."""
_CREST_TOLERANCE = 1e-3
"""A crest that is found roughly has jumps, at which chains get stuck."""
_TOP_OF_CURVE = 12.0
"""At this multiple of K a hyperbola has all but levelled off."""
_APART = 1.5
"""Two concentrations must differ by this factor to tell a curve's shape."""
_CANDIDATES = 2000
_START_PRECISION = 4.0
"""Starts need K_eff only to a factor of 1.6, and a sharper choice would leave few candidates."""


class Ridge(NamedTuple):
    """The apparent K that the data pin, and how the sampler crosses that ridge."""

    concentration: Any
    """Two concentrations: one near the bend of the curve, and one at its top."""
    sites: Any
    log_k: Any
    by_shape: Any
    precision: Any
    """These four are as in a `RoughFit`."""
    centre: Any
    matrix: Any
    """These two are as in the `Frame`."""
    direction: Any
    """A unit vector in z, or zero for no shear."""
    slope: Any
    """How fast log K falls along `direction`."""

    @staticmethod
    def log_k_spread(mechanism: Mechanism, frame: Frame) -> float:
        return _crossing(frame)[1]

    @classmethod
    def fitted(cls, mechanism: Mechanism, frame: Frame, fits: Sequence[RoughFit]) -> Self:
        best = max(fits, key=lambda fit: fit.precision)
        precision = sum(fit.precision for fit in fits)
        log_k = best.log_k
        if precision > 0:
            log_k = sum(fit.precision * fit.log_k for fit in fits) / precision
        return cls(
            _landmarks(best.conditions.concentration, log_k),
            best.sites,
            log_k,
            best.by_shape,
            precision,
            frame.centre,
            frame.matrix,
            *_crossing(frame),
        )

    def move(self, y: Any, mechanism: Mechanism, sharper: Any, k_shift: Any) -> tuple[Any, Any]:
        along = jnp.sum(y * self.direction)
        across = y - along * self.direction
        heading = jnp.sum(self.matrix * self.direction, -1)

        def off_crest(t: jax.Array, parameters: Any) -> jax.Array:
            """The slope of the negative log posterior along the direction, which is 0 on top."""
            start, precision, log_k = parameters
            rates = dict(zip(mechanism.names, jnp.exp(start + t * heading), strict=True))
            density = mechanism.tip_density(rates, self.concentration, self.sites)
            return t + precision * self.slope * (log_k - self._apparent_log_k(density))

        start, precision = self.centre + jnp.sum(self.matrix * across, -1), self.precision * sharper
        log_k, width = self.log_k + k_shift, jax.lax.rsqrt(1 + precision * self.slope**2)
        # The search starts from the crest of the closed form.
        too_high = jnp.log(k_effective(Rates(*jnp.exp(start)))) - log_k
        guess = jnp.clip(too_high * precision * self.slope * width**2, -_FARTHEST, _FARTHEST)
        parameters, far = (start, precision, log_k), jnp.array(_FARTHEST)
        crest = bracketed_root(off_crest, parameters, guess, -far, far, _CREST_TOLERANCE)
        return across + (crest + width * along) * self.direction, jnp.log(width)

    def starts(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Prior draws whose K_eff is about the data's, at a fresh distance from the crest."""
        z = rng.standard_normal((_CANDIDATES + 10 * count, len(self.centre)))
        rates = Rates(*np.exp(self.centre + z @ self.matrix.T).T)
        miss = (np.log(k_effective(rates)) - self.log_k) ** 2
        log_weight = -miss * min(self.precision, _START_PRECISION) / 2
        # The largest log weights plus Gumbel noise are a weighted sample without replacement.
        z = z[np.argsort(-log_weight - rng.gumbel(size=len(z)))[:count]]
        return z + np.outer(rng.standard_normal(count) - z @ self.direction, self.direction)

    def _apparent_log_k(self, density: jax.Array) -> jax.Array:
        """The K of a hyperbola through two tip densities, with a free plateau or a plateau of 1.

        They differ where the lattice saturates before the tip does, and a free v_max hides that.
        The small constants keep an empty tip, a full one and a straight line finite.
        """
        (low, high), (c_low, c_high) = density + 1e-100, self.concentration
        ratio, least = low / high, c_low / c_high
        free = c_low * (jnp.abs(1 - ratio) + 1e-9) / (jnp.abs(ratio - least) + 1e-9)
        known = c_low * (1 - low + 1e-12) / low
        return self.by_shape * jnp.log(free) + (1 - self.by_shape) * jnp.log(known)


def _crossing(frame: Frame) -> tuple[np.ndarray, float]:
    """The direction, cheapest under the priors, that changes both routes alike, and its slope."""
    matrix = frame.matrix * frame.movable
    routes = np.array([_DIRECT, _DIFFUSIVE]) @ matrix
    direct_leads_by = (_DIRECT - _DIFFUSIVE) @ frame.centre
    doubt = 1 + np.linalg.norm(routes[0] - routes[1])
    if abs(direct_leads_by) > _NEVER_SD * doubt:
        routes = routes[:1] if direct_leads_by > 0 else routes[1:]
    if not routes.any(axis=1).all():  # a route is fixed, so nothing changes both
        return np.zeros(len(frame.centre)), 0.0
    move = np.linalg.pinv(routes) @ np.ones(len(routes)) * matrix.any(axis=0)
    length = float(np.linalg.norm(move))
    return move / length, 1 / length


def _landmarks(concentration: np.ndarray, log_k: float) -> np.ndarray:
    """The measured concentrations at the bend and at the top of the curve, well apart."""
    levels = np.log(np.unique(concentration[concentration > 0]))
    higher = levels[1:] if len(levels) > 1 else levels
    top = higher[np.abs(higher - log_k - np.log(_TOP_OF_CURVE)).argmin()]
    lower = levels[levels < top - np.log(_APART)]
    bend = lower[np.abs(lower - log_k).argmin()] if len(lower) else top - 1
    return np.exp([bend, top])
