"""The guide of any mechanism that brings none of its own.

The data are seen as a Gaussian in the parameters, linearised at a least-squares fit. Its width
follows the noise, which removes the funnel that an unknown noise makes.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from diffcap_infer.model.evaluate import k_half
from diffcap_infer.model.mechanisms.base import Mechanism
from diffcap_infer.model.mechanisms.best_fit import BestFit, residuals
from diffcap_infer.model.mechanisms.guide import Frame, RoughFit

_PRIOR_DRAWS = 64
"""So many give a spread to a tenth, and a start near the data's K_half."""
_STEP = 1e-6


class GaussianGuide(NamedTuple):
    """The data's Gaussian in z, along its own `axes`."""

    axes: Any
    precision: Any
    pull: Any
    """The precision times the data's estimate."""
    pull_by_k: Any
    """How `pull` changes with a shift of log K."""
    pull_by_shared: Any
    """How `pull` changes with each entry of z that another protein's guide has set."""

    @staticmethod
    def log_k_spread(mechanism: Mechanism, frame: Frame) -> float:
        return float(_from_the_prior(mechanism, frame)[1].std())

    @classmethod
    def fitted(cls, mechanism: Mechanism, frame: Frame, fits: Sequence[RoughFit]) -> Self:
        z, log_k = _from_the_prior(mechanism, frame)
        wanted = max(fits, key=lambda fit: fit.precision).log_k
        nearest = np.argmin((log_k - wanted) ** 2 + np.mean(z**2, axis=1))

        best = BestFit.of(mechanism, frame, fits, z[[nearest]])
        information, shifted = best.information, residuals(mechanism, frame, fits, best.z, _STEP)
        pull = information @ best.z - best.jacobian.T @ best.residual
        pull_by_k = -best.jacobian.T @ (shifted - best.residual) / _STEP

        own = frame.movable
        precision, axes = np.linalg.eigh(information * np.outer(own, own))
        onto_axes = axes.T * own
        return cls(
            axes=axes,
            precision=np.maximum(precision, 0.0),
            pull=onto_axes @ pull,
            pull_by_k=onto_axes @ pull_by_k,
            pull_by_shared=-onto_axes @ (information * ~own),
        )

    def move(self, y: Any, mechanism: Mechanism, sharper: Any, k_shift: Any) -> tuple[Any, Any]:
        pull = self.pull + self.pull_by_k * k_shift + jnp.sum(self.pull_by_shared * y, -1)
        precision = 1 + sharper * self.precision
        along_axes = jnp.sum(self.axes * y[:, None], 0)
        moved = sharper * pull / precision + along_axes * jax.lax.rsqrt(precision)
        return jnp.sum(self.axes * moved, -1), -jnp.log(precision).sum() / 2

    def starts(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.uniform(-1.0, 1.0, (count, len(self.pull)))


def _from_the_prior(mechanism: Mechanism, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    """Always the same draws of z, and the log K_half of each."""
    z = np.random.default_rng(0).standard_normal((_PRIOR_DRAWS, len(frame.centre)))
    return z, np.log(k_half(mechanism, frame.values(mechanism, z)))
