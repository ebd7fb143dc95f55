"""What determines one quantity, judged by its draws under wider and shifted priors.

Shrinkage from prior to posterior proves nothing, because one rate can shrink through another's
prior. An end of an interval is the data's only if it stays put when all priors are loosened.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logit, ndtr

from diffcap_infer.analysis.quantiles import quantiles
from diffcap_infer.experiment.knowledge import Spec
from diffcap_infer.model.parameters import Parameter

LOWER, UPPER = 0, 1
STEADY = 0.25
"""An end that moves outward by less than this share of the interval's width has stayed put."""
STEADY_BOUND = 0.35
"""A bound is printed at its widest, so it may move by this larger share."""
_LOPSIDED = 4.0
"""An end that moves this many times less than the other is a bound too."""
_NEGLIGIBLE, _MUCH_NARROWER = 0.05, 3.0
"""A move of 5% is none, where the interval is at least three times narrower than the prior's."""
_NARROWED = 0.7
"""An interval that keeps this share of its prior's width owes more to that than to the data."""
_NO_WIDTH = 1e-9
_FOLLOWS_PRIOR = 0.1
"""A tail that only follows the prior holds half of this share of the prior's mass on its side."""
_ENDS = (0.025, 0.975)
_OUTWARD = np.array([-1.0, 1.0])


class Verdict(NamedTuple):
    determined_by: str
    end: int | None = None
    """For a bound, this says which end holds: `LOWER` or `UPPER`."""


def on_even_scale(
    parameter: Parameter, values: np.ndarray, scales: Mapping[str, float]
) -> np.ndarray:
    """A quantity on the scale on which an interval's width is judged.

    The scale follows from the declaration alone, so it is the same for every run of a quantity.
    """
    if parameter.signed and parameter.relative_to:
        # It is linear within the data's range, and logarithmic far beyond, where a plateau may lie.
        return np.arcsinh(values / scales[parameter.relative_to])
    if parameter.signed:
        return values
    if parameter.is_share:
        return logit(np.clip(values, 1e-300, 1 - 1e-16))
    return np.log(np.maximum(values, 1e-300))


def judge(
    runs: Sequence[np.ndarray], measured: bool = False, printed: np.ndarray | None = None
) -> Verdict:
    """The verdict from draws of the prior, the posterior and the refits, on an even scale.

    `measured` says that some prior is a measurement. `printed` is the posterior before its
    implausible draws were left out.
    """
    prior, posterior, *refits = (quantiles(run, _ENDS) for run in runs)
    if np.ptp(posterior) < _NO_WIDTH:
        return Verdict("fixed")
    widest = np.array([min(ends[LOWER] for ends in refits), max(ends[UPPER] for ends in refits)])
    shown = posterior if printed is None else quantiles(printed, _ENDS)
    if _both_ends_hold(prior, posterior, widest, shown):
        owed_to_prior = np.ptp(posterior) > _NARROWED * np.ptp(prior)
        return Verdict("measurement" if measured and owed_to_prior else "data")
    end = _end_that_bounds(prior, posterior, widest)
    return Verdict("prior") if end is None else Verdict("bound", end)


def _outward(ends: np.ndarray, since: np.ndarray) -> np.ndarray:
    """How far each end lies outside of where it was. It is negative if the end moved inward."""
    return (ends - since) * _OUTWARD


def _both_ends_hold(
    prior: np.ndarray, posterior: np.ndarray, widest: np.ndarray, shown: np.ndarray
) -> bool:
    allowed = STEADY * np.ptp(posterior)
    if _MUCH_NARROWER * np.ptp(posterior) < np.ptp(prior):
        allowed = max(allowed, _NEGLIGIBLE)
    stays_put = _outward(widest, posterior) < allowed
    # An end that stays inside the printed interval does no harm: that is then the cautious one.
    stays_inside = _outward(widest, shown) < 0
    return bool(np.all(stays_put | stays_inside))


def _end_that_bounds(prior: np.ndarray, posterior: np.ndarray, widest: np.ndarray) -> int | None:
    """The steadier of the ends that hardly move and that say more than the prior, if any does."""
    moved = _outward(widest, posterior)
    allowed = max(STEADY_BOUND * np.ptp(posterior), moved.max() / _LOPSIDED)
    inside_the_prior = _outward(widest, prior) < 0
    bounds = [end for end in (LOWER, UPPER) if moved[end] < allowed and inside_the_prior[end]]
    return min(bounds, key=lambda end: moved[end], default=None)


def judge_assay(draws: np.ndarray, spec: Spec) -> Verdict:
    """The verdict on a parameter of the assay, whose prior is never loosened.

    No other prior stands in for this one, so each tail is compared with its own prior's.
    """
    if spec.kind != "prior":
        return Verdict(spec.kind)
    ends = quantiles(draws, [_ENDS[LOWER], 0.5, _ENDS[UPPER]])
    from_centre = np.log(ends / spec.centre) if spec.log else ends - spec.centre
    lower, median, upper = from_centre / spec.spread
    lower_holds = ndtr(lower) > _FOLLOWS_PRIOR * ndtr(median)
    upper_holds = ndtr(-upper) > _FOLLOWS_PRIOR * ndtr(-median)
    if lower_holds and upper_holds:
        return Verdict("data")
    if lower_holds or upper_holds:
        return Verdict("bound", LOWER if lower_holds else UPPER)
    return Verdict("prior")
