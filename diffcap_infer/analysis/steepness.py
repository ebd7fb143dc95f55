"""The Hill coefficient that a fitted model predicts.

Capture is itself steeper than a hyperbola, so a coefficient above 1 is no sign of cooperativity
until it is set beside this one.
"""

import numpy as np

from diffcap_infer.analysis.draws import Draws
from diffcap_infer.experiment.options import median_and_ends

_DRAWS = 200
_STEPS = 10
"""Gauss-Newton steps. The curves have no noise and start near their Hill curve, so few suffice."""
_DAMPING = 1e-4
"""This keeps a curve that has not levelled off from moving along its open directions."""
_LARGEST_STEP = 0.5


def predicted_hill(posterior: Draws, interval: float) -> tuple[float, ...]:
    """The median and the interval of what least squares would find without any noise.

    It is fitted at the steady conditions that were measured, since the coefficient depends on them.
    """
    draws, at = posterior.thinned(_DRAWS), posterior.conditions
    steady = ~at.timed & at.titrated
    density, present = draws.typical_density[:, steady], at.concentration[steady] > 0
    density = density / np.maximum(np.ptp(density, axis=1, keepdims=True), 1e-300)
    log_c = np.log(np.where(present, at.concentration[steady], 1.0))
    # The columns are the baseline, the log height, the log K and the log coefficient.
    x = np.zeros((len(draws), 4))
    x[:, 1] = -np.log(np.maximum(np.ptp(draws.typical_density[:, steady], axis=1), 1e-100))
    x[:, 2] = np.log(draws.quantities["K_half"])
    for _ in range(_STEPS):
        baseline, log_height, log_k, log_n = x.T[..., None]
        height, n = np.exp(log_height), np.exp(log_n)
        log_odds = n * (log_c - log_k)
        rising = present * (1 + np.tanh(log_odds / 2)) / 2
        bend = height * rising * (1 - rising)
        jacobian = np.stack([np.ones_like(bend), height * rising, -n * bend, log_odds * bend], 1)
        information = jacobian @ jacobian.transpose(0, 2, 1) + _DAMPING * np.eye(4)
        pull = jacobian @ (density - baseline - height * rising)[..., None]
        x += np.clip(np.linalg.solve(information, pull)[..., 0], -_LARGEST_STEP, _LARGEST_STEP)
    levels = median_and_ends(interval)
    return tuple(np.quantile(np.exp(x[:, 3]), levels).tolist())
