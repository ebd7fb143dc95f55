"""A quick posterior on a grid, for a curve of fixed shape that may slide along log concentration.

It knows nothing of the rates' priors. That makes it the pilot that places the sampler's
coordinates, and the data's own voice in the tests for outliers and for conflict with the priors.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from diffcap_infer.experiment.conditions import VELOCITY, Conditions
from diffcap_infer.experiment.knowledge import Spec
from diffcap_infer.model.errors import Errors
from diffcap_infer.model.priors import DEFAULT_SOURCE

Shape = Callable[[np.ndarray], np.ndarray]
"""log K_half of shape (grid,) -> tip density of shape (grid, conditions)."""

_GRID = 81
_MARGIN = 6.0
"""This far beyond the log concentrations, a hyperbola is a line or a step to within 0.3%."""
_SEEN_MARGIN = 0.5
"""A bend this far beyond the log concentrations still shows in the data."""
_ZOOMS = 4
"""The grid is narrowed until the posterior fills a third of it, at most this many times."""
_NEGLIGIBLE = 1e-6
_LOG_SCATTER = np.linspace(np.log(1e-4), np.log(3.0), 24)
"""The scatter that is tried runs from the noise floor to three times the data's range."""
_USUAL_LOG_SCATTER, _LOG_SCATTER_VARIANCE = np.log(0.05), 6.0
"""This weak prior only keeps a curve of three or four points from having no scatter at all."""
_LOW_SCATTER_SHARE = 0.1
_LINEAR_SD = 30.0
"""In units of the data's range, this is flat for any baseline or plateau that data can show."""
_OUTLIER_P = 0.002
"""The chance that a sound curve is said to have an outlier."""
_MOST_OUTLIERS, _LEAST_KEPT = 3, 4
"""Three points fit any hyperbola, so fewer than four cannot judge another."""


@dataclass(frozen=True)
class Scan:
    """Arrays have the shape (grid, scatter levels). Means are in units of the data's range."""

    weight: np.ndarray
    log_k: np.ndarray
    scatter: np.ndarray
    """This is tau, or sigma where the data have no error bars."""
    v0: np.ndarray
    v_max: np.ndarray
    covariance: tuple[np.ndarray, np.ndarray, np.ndarray]
    """The variance of v0, its covariance with v_max, and the variance of v_max."""
    density: np.ndarray
    """The shape at each point of the grid, as (grid, conditions)."""
    variance: np.ndarray
    """The variance of each mean, as (scatter levels, conditions)."""

    def moments(self, values: np.ndarray) -> tuple[float, float]:
        mean = float(np.sum(self.weight * values))
        return mean, float(np.sqrt(np.sum(self.weight * (values - mean) ** 2)))

    def low_scatter(self) -> np.ndarray:
        """The logarithm of the least scatter that is still plausible, as an array of one."""
        below = self.weight.sum(axis=0).cumsum()
        return np.log(self.scatter[0, [np.argmax(below > _LOW_SCATTER_SHARE)]])

    def tail(self, index: int, value: float) -> float:
        """The two-sided predictive probability of `value` at one condition."""
        rho = self.density[:, index, None]
        first, cross, second = self.covariance
        spread = np.maximum(first + 2 * rho * cross + rho**2 * second, 0) + self.variance[:, index]
        z = (value - self.v0 - self.v_max * rho) / np.sqrt(spread)
        return 2 * float(min(np.sum(self.weight * ndtr(z)), np.sum(self.weight * ndtr(-z))))


def hyperbola(conditions: Conditions) -> Shape:
    c = conditions.concentration
    return lambda log_k: c / (c + np.exp(log_k)[:, None])


def typical_sd(conditions: Conditions) -> float:
    gain = 1.0 if conditions.gain is None else conditions.gain
    return float(np.nanmedian(conditions.sd / np.sqrt(gain))) if conditions.has_errors else np.nan


def vague_linear(conditions: Conditions) -> tuple[np.ndarray, np.ndarray]:
    return np.array([np.median(conditions.mean) / conditions.scale, 0.0]), np.full(2, _LINEAR_SD)


def scan(
    conditions: Conditions,
    shape: Shape,
    used: np.ndarray | None = None,
    linear: tuple[np.ndarray, np.ndarray] | None = None,
    margins: tuple[float, float] = (_MARGIN, _MARGIN),
    log_scatter: np.ndarray = _LOG_SCATTER,
) -> Scan:
    """Fit the `used` conditions. `linear` is the prior mean and SD of (v0, v_max), else vague.

    log K may lie up to `margins` below and above the concentrations measured.
    """
    used = conditions.measured if used is None else used
    linear = linear or vague_linear(conditions)
    positive = np.log(conditions.concentration[conditions.concentration > 0])
    grid = np.linspace(positive.min() - margins[0], positive.max() + margins[1], _GRID)
    for _ in range(_ZOOMS):
        density = shape(grid) * (1.0 if conditions.response is None else conditions.response)
        result = _on_grid(conditions, grid, density, log_scatter, used, *linear)
        marginal = result.weight.sum(axis=1)
        held = np.flatnonzero(marginal > _NEGLIGIBLE * marginal.max())
        if np.ptp(held) > _GRID // 3:
            break
        grid = np.linspace(grid[max(held[0] - 1, 0)], grid[min(held[-1] + 1, _GRID - 1)], _GRID)
    return result


def outliers(conditions: Conditions, shape: Shape) -> np.ndarray:
    """Which conditions the others, fitted without them, find wildly improbable."""
    conditions = replace(conditions, robust_range=None)  # the first fit must span the outliers too
    used, mean = conditions.measured.copy(), conditions.mean / conditions.scale
    for _ in range(min(_MOST_OUTLIERS, used.sum() - _LEAST_KEPT)):
        fit = scan(conditions, shape, used)
        candidates: list[int] = np.flatnonzero(used).tolist()
        # The ends of the curve bend the fit toward themselves, so they are always tried.
        worst = sorted(candidates, key=lambda j: fit.tail(j, mean[j]))[:_MOST_OUTLIERS]
        tails = {
            j: scan(conditions, shape, used & (np.arange(len(used)) != j)).tail(j, mean[j])
            for j in sorted({*worst, candidates[0], candidates[-1]})
        }
        suspect = min(tails, key=tails.__getitem__)
        if tails[suspect] * len(conditions) > _OUTLIER_P:
            break
        used[suspect] = False
    return conditions.measured & ~used


def with_robust_ranges(conditions: Conditions, levelled: Conditions) -> Conditions:
    """The conditions with each readout's range taken without its outliers.

    A typing error would otherwise set the scale of the priors. `levelled` are the conditions
    without what the monomer does.
    """

    def robust_range(name: str) -> float:
        means, judged = conditions.of(name), levelled.of(name)
        assert means is not None and judged is not None
        return float(np.ptp(means.mean[~outliers(judged, hyperbola(judged))]))

    readouts = {
        name: means._replace(robust_range=robust_range(name))
        for name, means in conditions.readouts.items()
    }
    return replace(conditions, robust_range=robust_range(VELOCITY), readouts=readouts)


def rising_chance(conditions: Conditions, shape: Shape, used: np.ndarray, baseline: Spec) -> float:
    """The probability that v_max is positive, for a K_half that the data could have seen."""
    mean, sd = vague_linear(conditions)
    known = baseline.source != DEFAULT_SOURCE
    if known:
        mean[0], sd[0] = baseline.centre / conditions.scale, baseline.spread / conditions.scale
    # Away from a known baseline, a flat curve is an effect that is already saturated.
    below = _MARGIN if known or conditions.concentration.min() == 0 else _SEEN_MARGIN
    fit = scan(conditions, shape, used, (mean, sd), (below, _SEEN_MARGIN))
    return float(np.sum(fit.weight * ndtr(fit.v_max / np.sqrt(fit.covariance[2]))))


def effect_sign(conditions: Conditions, baseline: Spec) -> float:
    """The more likely sign of v_max."""
    # An early point of a time course counts as a lower concentration.
    time = conditions.time_s
    progress = np.nan_to_num(time / (time + np.nan_to_num(time).mean() + 1e-300), nan=1.0)
    shape = hyperbola(replace(conditions, concentration=conditions.concentration * progress))
    chance = rising_chance(conditions, shape, ~outliers(conditions, shape), baseline)
    return 1.0 if chance >= 0.5 else -1.0


def _on_grid(
    conditions: Conditions,
    log_k: np.ndarray,
    density: np.ndarray,
    log_scatter: np.ndarray,
    used: np.ndarray,
    mean: np.ndarray,
    sd: np.ndarray,
) -> Scan:
    scale, scatter = conditions.scale, np.exp(log_scatter)[:, None]
    errors = Errors.of(conditions, scale)
    gain = 1.0 if conditions.gain is None else conditions.gain
    if conditions.has_errors:
        variance = errors.variance(typical_sd(conditions) / scale, scatter, gain)
    else:
        variance = errors.variance(scatter, 0.0, gain)
    precision = (used / variance).T
    residual = conditions.mean / scale - mean[0] - mean[1] * density

    # v0 and v_max are integrated out. Standardised by their priors they are w0 and w1, whose
    # posterior at each point of the grid has the precision matrix [[a, b], [b, c]].
    a = 1 + sd[0] ** 2 * precision.sum(axis=0)
    b = sd[0] * sd[1] * density @ precision
    c = 1 + sd[1] ** 2 * density**2 @ precision
    determinant = np.maximum(a * c - b**2, 1.0)
    pull0, pull1 = sd[0] * residual @ precision, sd[1] * (residual * density) @ precision
    w0, w1 = (c * pull0 - b * pull1) / determinant, (a * pull1 - b * pull0) / determinant
    # The axes of what is left are the conditions (c), the grid (g) and the scatter levels (s).
    left = residual.T[..., None] - sd[0] * w0 - sd[1] * w1 * density.T[..., None]
    misfit = np.einsum("cgs,cgs,cs->gs", left, left, precision) + w0**2 + w1**2
    log_weight = -(misfit + np.log(determinant) + np.log(variance) @ used) / 2
    log_weight -= (log_scatter - _USUAL_LOG_SCATTER) ** 2 / (2 * _LOG_SCATTER_VARIANCE)
    weight = np.exp(log_weight - log_weight.max())
    return Scan(
        weight=weight / weight.sum(),
        log_k=log_k[:, None],
        scatter=scatter.T,
        v0=mean[0] + sd[0] * w0,
        v_max=mean[1] + sd[1] * w1,
        covariance=(
            sd[0] ** 2 * c / determinant,
            -sd[0] * sd[1] * b / determinant,
            sd[1] ** 2 * a / determinant,
        ),
        density=density,
        variance=variance,
    )
