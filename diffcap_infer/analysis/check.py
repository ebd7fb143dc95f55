"""The posterior predictive check: the stochastic lattice, simulated at posterior draws."""

import numpy as np
from scipy.special import chdtrc

from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.results import Check
from diffcap_infer.experiment.conditions import Conditions, list_concentrations
from diffcap_infer.experiment.options import CORRELATED
from diffcap_infer.messages import Notice, Setting, remedy

DRAWS = 24
"""So many draws average the lattice's error down fivefold, and span the posterior's shapes."""
WORK = 8.0
"""The default budget, in the lattice's units of about one core-second."""
_OF_DATA_ERROR = 0.6
"""Each simulation aims at this share of the data's error, so that it adds little to that."""
_FINEST, _COARSEST = 0.005, 0.015
"""That aim stays between these: a share of one tip's SD, and a tip density."""
_NOISE_REPEATS, _KEPT_REPEATS = 200, 8
"""Each draw gets so many sets of noise for the p-values, of which the result keeps a few."""
_SURPRISING = 0.01
_UNKNOWN_GAP = 0.1
"""What a simulation that gave no estimate adds to the error of its condition's mean gap."""
_WORST_GAP_ERROR = 0.02
"""With a larger error, a gap that would bias any real fit could go unseen."""
_LARGE_GAP = 0.05
"""A gap this large is told even where the data are too noisy to be moved by it."""
_GAP_IS_NOISE_P = 0.001
_STATISTICS = {
    "scatter": "scatter more widely",
    "trend": "miss the curve in longer runs",
    "largest": "hold a point farther off",
}


def simulate_gaps(
    draws: Draws,
    target_error: np.ndarray,
    work: float,
    rng: np.random.Generator,
    averaged: bool = False,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lattice minus model at each draw and condition, and its error: infinite where unknown.

    The last array is the part of the error that is systematic. Conditions that differ only in
    their day, chamber or monomer share one simulation, on a typical day.
    """
    (level, first), density = draws.conditions.levels(), draws.typical_density
    at, target_error = draws.conditions.take(first), np.broadcast_to(target_error, density.shape)
    gap, error = np.zeros((len(draws), len(at))), np.full((len(draws), len(at)), np.inf)
    systematic = np.zeros_like(gap)
    for rows, timed in (~at.timed, False), (at.timed, True):
        if not rows.any():
            continue
        lattice = draws.mechanism.simulate(
            draws.columns,
            at.concentration[rows],
            at.sites[rows],
            at.time_s[rows] if timed else None,
            seed=int(rng.integers(2**63)),
            target_error=target_error[:, first[rows]],
            budget=work,
            averaged=averaged,
        )
        gap[:, rows] = np.nan_to_num(lattice.tip_density - density[:, first[rows]])
        error[:, rows] = np.maximum(lattice.standard_error, 1e-12)
        systematic[:, rows] = lattice.systematic_error
    return gap[:, level], error[:, level], systematic[:, level]


def data_error(draws: Draws) -> np.ndarray:
    """The error of each condition's mean, pooled with its repeats, as a tip density."""
    level = draws.conditions.levels()[0]
    precision = draws.height**2 / draws.variance @ (level[:, None] == level)
    return np.maximum(precision, 1e-300) ** -0.5


def run_check(posterior: Draws, budget: float, rng: np.random.Generator) -> Check:
    draws = posterior.take(rng.choice(len(posterior), min(DRAWS, len(posterior)), replace=False))
    at = draws.conditions
    finest = _FINEST * np.sqrt(np.abs(draws.density * (1 - draws.density))) + 1e-7
    target = np.minimum(np.maximum(_OF_DATA_ERROR * data_error(draws), finest), _COARSEST)
    target /= np.sqrt(max(budget, 1))
    gaps, errors, systematic = simulate_gaps(draws, target, WORK * budget, rng, averaged=True)
    finished = np.isfinite(errors)
    gap, gap_error, shrunk, left = _pool(gaps, errors, systematic.mean(axis=0))

    # The lattice's own noise is already in `centre`, so a replicate gets only the remainder.
    centre = draws.velocity_term.mean(draws.values, draws.density + shrunk)
    monte_carlo = draws.height**2 * left
    remainder = np.sqrt(np.maximum(draws.variance - monte_carlo, 0))
    fresh = draws.protein.model.noise.draws((_NOISE_REPEATS, *centre.shape), rng)
    replicates = (centre + remainder * fresh[:_KEPT_REPEATS]).reshape(-1, len(at))

    seen = finished.any(axis=0)
    order = _in_series(at)
    order = order[seen[order]]
    residual = (draws.conditions.mean - centre) / np.sqrt(draws.variance + monte_carlo)
    p_values = {}
    if len(order) > 1:
        observed, expected = _statistics(residual[:, order]), _statistics(fresh[..., order])
        p_values = {name: float(np.mean(expected[name] >= observed[name])) for name in observed}
    blurred = (np.mean(monte_carlo / draws.variance, axis=0) > 1) | (gap_error > _WORST_GAP_ERROR)
    return Check(
        *_verdict(p_values, blurred | ~seen),
        p_values=p_values,
        max_model_gap=float(np.abs(gap[seen]).max()) if seen.any() else np.nan,
        density=draws.typical_density.mean(axis=0),
        gap=np.where(seen, gap, np.nan),
        gap_error=np.where(seen, gap_error, np.nan),
        replicates=np.where(seen, replicates, np.nan),
        draws=len(draws),
        unfinished=int((~finished).sum()),
    )


def _in_series(at: Conditions) -> np.ndarray:
    """The conditions in the order in which a curve that misses them would miss in runs."""
    if at.monomer is None:
        return np.lexsort((at.time_s, at.concentration, at.sites))
    # The titration comes first, and then each concentration's series of the monomer.
    return np.lexsort((at.time_s, at.monomer, at.concentration, ~at.titrated, at.sites))


def _pool(gaps: np.ndarray, errors: np.ndarray, bias: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each condition's mean gap and its error; each draw's gap, shrunk to it, and its variance.

    The mean is unweighted, since weights would favour the draws that are cheap to simulate.
    """
    finished = np.isfinite(errors)
    count = np.maximum(finished.sum(axis=0), 1)
    mean = gaps.sum(axis=0) / count
    variance = np.where(finished, errors**2, 0).sum(axis=0) / count**2
    variance += bias**2 + (_UNKNOWN_GAP * (1 - finished.mean(axis=0))) ** 2
    squares = np.where(finished, (gaps - mean) ** 2 - errors**2, 0)
    between = np.maximum(squares.sum(axis=0) / count, 0)
    own = between / (between + errors**2)
    left = (1 - own) * between + (1 - own) ** 2 * variance
    return mean, np.sqrt(variance), mean + own * (gaps - mean), left


def _statistics(residual: np.ndarray) -> dict[str, np.ndarray]:
    scatter = np.sum(residual**2, axis=-1)
    runs = np.sum(residual[..., 1:] * residual[..., :-1], axis=-1)
    return {"scatter": scatter, "trend": runs, "largest": np.abs(residual).max(axis=-1)}


def _verdict(p_values: dict[str, float], blurred: np.ndarray) -> tuple[str, str]:
    """`blurred` marks the conditions that were not simulated well enough."""
    worst = min(p_values, key=p_values.__getitem__, default=None)
    if worst and p_values[worst] < _SURPRISING:
        share = f"{1 - _SURPRISING:.0%}"
        return "inconsistent", (
            f"The data {_STATISTICS[worst]} than {share} of the lattice's replicates."
        )
    if blurred.any() or not worst:
        return "inconclusive", (
            f"The lattice's Monte Carlo error is too large at {blurred.sum()} of {len(blurred)} "
            "conditions, and needs a larger budget for the check."
        )
    return "consistent", "The data look like the lattice's replicates."


def gap_weight(check: Check, posterior: Draws) -> float:
    """The gap's chi-squared beside the data's errors, or 0 if it may be Monte Carlo noise.

    Its square root bounds how many posterior SDs the gap can move any estimate.
    """
    seen = posterior.conditions.levels()[1]
    seen = seen[np.isfinite(check.gap[seen]) & (posterior.conditions.concentration[seen] > 0)]
    gap, error = check.gap[seen], check.gap_error[seen]
    if not len(seen) or chdtrc(len(seen), np.sum((gap / error) ** 2)) > _GAP_IS_NOISE_P:
        return 0.0
    beside = np.median(data_error(posterior), axis=0)[seen]
    return max(float(np.sum((gap**2 - error**2) / beside**2)), 1e-300)


def check_notices(check: Check, posterior: Draws) -> list[Notice]:
    notices = []
    weight = gap_weight(check, posterior)
    if weight > 1 or (weight > 0 and check.max_model_gap > _LARGE_GAP):
        where = posterior.conditions.concentration[[np.nanargmax(np.abs(check.gap))]]
        cause = (
            f"The fitted model misses the lattice by {check.max_model_gap:.2g} in tip density at "
            f"{list_concentrations(where)}, so the estimates may be biased."
        )
        if posterior.conditions.timed.any():
            advice = remedy(
                "No closer model has a time course, so do not quote these rates. Fit the rows "
                "that have reached their steady state without their times, with {}.",
                Setting("model", CORRELATED),
            )
        elif posterior.mechanism.corrected_by_lattice:
            words = "Refit with a larger {}, so that the likelihood is corrected more closely."
            advice = remedy(words, Setting("check_budget"))
        else:
            words = "Use {}, which is closer to the lattice and is corrected by it."
            advice = remedy(words, Setting("model", CORRELATED))
        notices.append(Notice("model_gap", cause, advice))
    if check.verdict == "inconsistent":
        advice = remedy("Look at the check's figure before quoting the rates.")
        notices.append(Notice("check_failed", check.reason, advice))
    return notices
