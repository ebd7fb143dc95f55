"""Whether a further readout reaches half of its effect where the velocity does.

The model says so, and joining two curves that do not would give a K_half that is neither's. This
is a likelihood-ratio test that assumes less than the fit does. Both curves are Hill curves of one
steepness. Each day, monomer level, length and time has its own half-maximum, baselines, heights and
scatter, and only the ratio of the two half-maxima is common to all.
"""

from dataclasses import dataclass

import numpy as np

from diffcap_infer.experiment.conditions import Conditions, groups
from diffcap_infer.model.errors import Errors, likely_gain

_STEEPNESS = np.geomspace(0.6, 4.0, 12)
"""The Hill coefficients tried. Capture itself mostly gives 1 to 1.6."""
_STEP = 0.04
"""The spacing of the grid in log concentration, which is about the best error of a real K_half."""
_MARGIN = 3.0
"""The grid reaches this far beyond the log concentrations, where a curve is a line or a step."""
_MOST_POINTS = 400
"""A wider span of concentrations gets a coarser grid, since the cost grows with its square."""
_SCATTER = np.geomspace(0.003, 1.0, 12)
"""The scatter between conditions that is tried, as a share of the readout's range."""
_FITTED = 3
"""Each curve spends this many degrees of freedom, on its baseline, height and half-maximum."""
_CONFLICT, _INTERVAL = 6.63 / 2, 3.84 / 2
"""The falls of the log likelihood that chance exceeds 1% and 5% of the time."""


@dataclass(frozen=True)
class HalfMaxima:
    """Where a readout and the velocity each reach half of their effect, in nM."""

    own: float
    velocity: float
    ratio: tuple[float, ...]
    """The 95% interval of `own` over `velocity`. An end that the data leave open is 0 or inf."""
    conflict: bool
    span: tuple[float, ...]
    """The lowest and the highest concentration above zero that was measured."""

    def place(self, half_maximum: float) -> str:
        """A half-maximum in words. Outside the measured span only its side is known."""
        low, high = self.span
        if low <= half_maximum <= high:
            return f"near {float(f'{half_maximum:.2g}'):g} nM"
        return f"below {low:g} nM" if half_maximum < low else f"above {high:g} nM"


def compare_half_maxima(conditions: Conditions, readout: str) -> HalfMaxima:
    """Test one further readout of these conditions against their velocities."""
    other = conditions.of(readout)
    assert other is not None
    positive = conditions.concentration[conditions.concentration > 0]
    low, high = np.log(positive.min()) - _MARGIN, np.log(positive.max()) + _MARGIN
    log_k = np.arange(low, high, max(_STEP, (high - low) / _MOST_POINTS))
    # A ratio is a number of steps along the grid, from the velocity's half-maximum to the other's.
    steps = np.arange(1 - len(log_k), len(log_k))

    day = np.zeros(len(conditions)) if conditions.day is None else conditions.day
    monomer = np.zeros(len(conditions)) if conditions.monomer is None else conditions.monomer
    group, _ = groups(day, monomer, conditions.sites, np.nan_to_num(conditions.time_s, nan=-1.0))
    profiles = [
        [_log_likelihood(means, group == each, log_k) for means in (conditions, other)]
        for each in range(group.max() + 1)
    ]
    total = np.sum([_by_ratio(pair[0], pair[1], steps) for pair in profiles], axis=0)
    steepness = total.max(axis=1).argmax()
    fall = total.max() - total.max(axis=0)

    ratios = np.exp(steps * (log_k[1] - log_k[0]))
    allowed = ratios[fall <= _INTERVAL]
    # A ratio that moves a half-maximum across all the concentrations might as well be any larger.
    widest = positive.max() / positive.min()
    lower = float(allowed.min()) if allowed.min() > 1 / widest else 0.0
    upper = float(allowed.max()) if allowed.max() < widest else np.inf
    velocity, own = (
        _typical_half_maximum([pair[side][steepness] for pair in profiles], log_k)
        for side in (0, 1)
    )
    return HalfMaxima(
        own=own,
        velocity=velocity,
        ratio=(lower, upper),
        conflict=bool(fall[steps == 0].item() > _CONFLICT),
        span=(float(positive.min()), float(positive.max())),
    )


def _log_likelihood(means: Conditions, rows: np.ndarray, log_k: np.ndarray) -> np.ndarray:
    """The log likelihood of these rows for each steepness and half-maximum.

    The baseline and the height take their best values. To integrate them out would reward a
    half-maximum far outside the data, and so find a conflict in every flat curve.
    """
    rows = rows & means.measured
    if len(set(means.concentration[rows])) <= _FITTED:
        return np.zeros((len(_STEEPNESS), len(log_k)))
    errors, gain = Errors.of(means, means.scale), likely_gain(means)
    if means.has_errors:
        sigma = np.nanmedian(means.sd / np.sqrt(gain)) / means.scale
        variance = errors.variance(sigma, _SCATTER[:, None], gain)[:, rows]
    else:
        variance = errors.variance(_SCATTER[:, None], 0.0, gain)[:, rows]
    log_c = np.log(np.maximum(means.concentration[rows], 1e-100))
    density = 1 + np.tanh(_STEEPNESS[:, None, None] * (log_c - log_k[:, None]) / 2)
    # Only the shape matters, and rescaling it keeps the far ends of the grid from rounding off.
    density -= density.mean(axis=-1, keepdims=True)
    density /= np.abs(density).max(axis=-1, keepdims=True) + 1e-300

    # This is a weighted straight line of the means against the density, at each level of scatter.
    weight = 1 / variance
    total = weight.sum(axis=1)
    observed = means.mean[rows] / means.scale
    centred = observed - (weight @ observed / total)[:, None]
    spread = density**2 @ weight.T - (density @ weight.T) ** 2 / total
    explained = (density @ (weight * centred).T) ** 2 / np.maximum(spread, 1e-12 * total)
    misfit = np.sum(weight * centred**2, axis=1) - explained
    free_share = 1 - _FITTED / rows.sum()
    by_scatter = -(misfit + free_share * np.log(variance).sum(axis=1)) / 2
    return np.logaddexp.reduce(by_scatter, axis=-1)


def _by_ratio(velocity: np.ndarray, other: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The joint log likelihood for each steepness and ratio, at the best half-maximum."""
    size = velocity.shape[1]
    # Beyond its ends the grid would hold the same shapes, so the ends stand in for what lies there.
    shifted = np.clip(np.arange(size) + steps[:, None], 0, size - 1)
    return np.array([(v + o[shifted]).max(axis=1) for v, o in zip(velocity, other, strict=True)])


def _typical_half_maximum(profiles: list[np.ndarray], log_k: np.ndarray) -> float:
    """The median of the best half-maxima of those groups that have enough concentrations."""
    best = [log_k[each.argmax()] for each in profiles if np.ptp(each) > 0]
    return float(np.exp(np.median(best))) if best else np.nan
