"""Learning the gap between the lattice and the likelihood, near the posterior.

A constant gap converges only linearly, because the gap changes as the estimate moves. So the gap in
log-odds is regressed on the log rates, over posterior draws that are spread out a little.
"""

from dataclasses import replace

import numpy as np

from diffcap_infer.analysis.check import data_error, simulate_gaps
from diffcap_infer.analysis.draws import Draws
from diffcap_infer.model.correction import Correction, shift_odds

MATTERS = 0.25
"""The `gap_weight` above which a fit is corrected: the gap may move an estimate by half an SD."""
MAX_ROUNDS = 5
WORK = 20.0
"""The default budget of one round, in about core-seconds."""
_DRAWS = 48
"""A round simulates so many draws, which is eight for each coefficient of the regression."""
_FIRST_JITTER, _LATER_JITTER = 0.2, 0.12
"""The log rates are spread by so much, to learn the slope where the next estimate may lie."""
_NEARBY = 2.5
"""Simulations of earlier rounds still count if they lie within so many spreads."""
_SETTLED_SD = 0.5
_OFFSET_SD, _SLOPE_SD = 2.0, 0.3
"""These priors let the shift be large, but keep noise from passing as a slope."""
_LARGEST_STEP = 3.0
"""A Gauss-Newton step in log-odds is cut to this, since it overshoots near a full tip."""
_STEPS = 12
_OF_DATA_ERROR, _COARSEST = 0.8, 0.01
"""The lattice's target error is this share of the data's, and at most this in tip density."""
_JUDGED_AT = 200
"""The shift's variance is averaged over so many posterior draws."""


class GapLearner:
    """Keeps one protein's simulations from round to round."""

    def __init__(self, budget: float, rng: np.random.Generator) -> None:
        self.budget, self.rng = budget, rng
        self.rounds: list[tuple[np.ndarray, ...]] = []

    def learn(self, posterior: Draws) -> Correction:
        """Simulate around `posterior`, and fit the gap to all simulations near it."""
        jitter = _LATER_JITTER if self.rounds else _FIRST_JITTER
        names = posterior.mechanism.names
        spreads = [posterior.protein.specs[name].spread for name in names]
        jitters = np.minimum(jitter, spreads)
        self.rounds.append(self._simulate(posterior, jitters))
        log_rates, shares, plain, lattice, errors, biases = map(
            np.concatenate, zip(*self.rounds, strict=True)
        )

        frame = Correction.none(len(posterior.conditions), len(names))._replace(
            centre=posterior.even_parameters.mean(axis=0),
            spread=np.hypot(posterior.even_parameters.std(axis=0), jitters) + 1e-6,
        )
        near = np.all(np.abs(log_rates - frame.centre) < _NEARBY * frame.spread, axis=1)
        near[-_DRAWS:] = True
        some = posterior.thinned(_JUDGED_AT)
        design, at = (
            np.column_stack([np.ones(len(x)), frame.features(x)])
            for x in (log_rates[near], some.even_parameters)
        )
        columns = zip(
            shares[near].T[..., None] * design,
            plain[near].T,
            lattice[near].T,
            errors[near].T,
            some.lattice_share.T[..., None] * at,
            strict=True,
        )
        fits = [_regress(*condition) for condition in columns]
        coefficients, left = map(np.array, zip(*fits, strict=True))
        density, level = posterior.typical_density, posterior.conditions.levels()[0]
        steepness = posterior.height * density * (1 - density)
        bias = np.median(posterior.height, axis=0) * biases[near].mean(axis=0)
        # Repeats share this error, so it must not average out over them.
        variance = (np.median(steepness**2, axis=0) * left + bias**2) * np.bincount(level)[level]
        return frame._replace(
            offset=coefficients[:, 0], slope=coefficients[:, 1:], variance=variance
        )

    def _simulate(self, posterior: Draws, jitters: np.ndarray) -> tuple[np.ndarray, ...]:
        draws = posterior.take(self.rng.choice(len(posterior), _DRAWS, replace=False))
        half = self.rng.standard_normal((_DRAWS // 2, len(jitters)))
        moved = np.exp(draws.even_parameters + jitters * np.concatenate([half, -half]))
        rates = dict(zip(draws.mechanism.names, moved.T, strict=True))
        draws = replace(draws, values=draws.values | rates)
        # The fast engines' systematic error is at most half of this; the random part averages out.
        target = np.minimum(_OF_DATA_ERROR * data_error(draws), _COARSEST)
        target /= np.sqrt(max(self.budget, 1))
        gap, error, systematic = simulate_gaps(draws, target, WORK * self.budget, self.rng)
        lattice = draws.typical_density + gap
        return (
            draws.even_parameters,
            draws.lattice_share,
            draws.plain_density,
            lattice,
            error,
            systematic,
        )


def _regress(
    design: np.ndarray, plain: np.ndarray, lattice: np.ndarray, error: np.ndarray, at: np.ndarray
) -> tuple[np.ndarray, float]:
    """Coefficients that shift `plain` onto `lattice`, and the shift's variance at the points `at`.

    By Gauss-Newton steps on the densities, since the log-odds of a noisy density are biased.
    """
    coefficients, unexplained = np.zeros(design.shape[1]), 0.0
    prior = np.diag(np.r_[_OFFSET_SD, np.full(design.shape[1] - 1, _SLOPE_SD)] ** -2)
    # Where the model is saturated and the lattice is not, the model's slope would stall the steps.
    least = max(float(np.median(lattice * (1 - lattice))) / 4, 1e-9)
    for _ in range(_STEPS):
        density = shift_odds(plain, design @ coefficients)
        steepness = np.maximum(density * (1 - density), least)
        step = np.clip((lattice - density) / steepness, -_LARGEST_STEP, _LARGEST_STEP)
        shift = design @ coefficients + step
        weight = 1 / ((error / steepness) ** 2 + unexplained + 1e-8)
        covariance = np.linalg.inv(design.T * weight @ design + prior)
        coefficients = covariance @ (design.T @ (weight * shift))
        leverage = weight * np.sum(design @ covariance * design, axis=1)
        excess = weight @ (shift - design @ coefficients) ** 2 - np.sum((weight > 0) - leverage)
        unexplained = max(unexplained + excess / max(weight @ (1 - leverage), 1e-300), 0.0)
    return coefficients, unexplained + float(np.mean(np.sum(at @ covariance * at, axis=1)))


def settled(before: Draws, after: Draws) -> bool:
    """Whether no estimate moved by as much as half its posterior SD."""
    old, new = (
        np.column_stack(
            [each.even_parameters, np.log(each.quantities["K_half"]), each.values["v_max"]]
        )
        for each in (before, after)
    )
    moved = np.abs(np.median(new, axis=0) - np.median(old, axis=0))
    return bool(np.all(moved <= _SETTLED_SD * new.std(axis=0) + 1e-9))
