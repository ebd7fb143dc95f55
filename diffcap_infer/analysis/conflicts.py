"""Where the velocity curve contradicts the priors, the stated values or the single molecules."""

import numpy as np
from scipy.special import ndtr

from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.free_curve import FreeCurve
from diffcap_infer.analysis.molecule_conflicts import CurveAlone, molecule_conflict
from diffcap_infer.analysis.quantiles import quantiles
from diffcap_infer.experiment.molecules import measured_by
from diffcap_infer.messages import Notice, Setting, remedy
from diffcap_infer.model.sliding_fit import Scan
from diffcap_infer.model.terms.molecules import MoleculeTerm

_CONFLICT_P = 0.005
"""Four quantities are tested, so about 2% of sound fits would warn if each were independent."""
_CONFLICT_SD = 3.0
"""A parameter that the fit has moved this many SDs from its prior's centre is under strain."""
_MOST_NAMED = 3
_FEW_LEVELS, _MANY_LEVELS = 25, 500
"""A prior is represented by so many quantiles. The many resolve a tail of `_CONFLICT_P`."""
_WIDE_TAIL = 0.15
"""The few miss a tail by 0.04 at most, so one above this is no conflict under the many."""
_NEGLIGIBLE = 1e-4


def conflicts(curve: FreeCurve, prior: Draws) -> list[Notice | None]:
    return [_with_priors(curve, prior), _with_molecules(curve)]


def _with_priors(curve: FreeCurve, prior: Draws) -> Notice | None:
    names = [*_beyond_their_priors(curve, prior), *_strained(curve.posterior)]
    if not names:
        return None
    cause = (
        "The curve disagrees with the measurements or priors about "
        f"{', '.join(list(dict.fromkeys(names))[:_MOST_NAMED])}, so the result is a compromise."
    )
    if "K_half" in names:
        cause += (
            f" The curve alone puts K_half near {_k_half(curve.scan):.3g} nM, and what was known "
            f"before near {np.median(prior.quantities['K_half']):.3g} nM."
        )
    advice = remedy(
        "Check units and signs, and that the measurements share the curve's conditions; widen the "
        "doubtful one with {}.",
        Setting("set", "LOW..HIGH", "NAME"),
    )
    return Notice("prior_conflict", cause, advice)


def _beyond_their_priors(curve: FreeCurve, prior: Draws) -> list[str]:
    """The features of the curve whose value by the data alone lies far out in its prior."""
    fit, drawn, scale = curve.scan, prior.quantities, curve.data.scale
    v0_sd, v_max_sd = np.sqrt(fit.covariance[0]), np.sqrt(fit.covariance[2])
    rise = np.ptp(curve.shape(fit.log_k[:, 0]), axis=1, keepdims=True)
    prior_effect = drawn["v_max"] * np.ptp(prior.typical_density, axis=1) / scale
    tails = {}
    if curve.direction:
        tails["K_half"] = _k_tail(fit, drawn["K_half"])
        tails["v_max"] = _tail(fit, fit.v_max, v_max_sd, drawn["v_max"] / scale)
    tails["v0"] = _tail(fit, fit.v0, v0_sd, drawn["v0"] / scale)
    effect, effect_sd = fit.v_max * rise, v_max_sd * rise + 1e-12
    tails["the size of the effect"] = _tail(fit, effect, effect_sd, prior_effect)
    return [name for name, tail in tails.items() if tail < _CONFLICT_P]


def _strained(posterior: Draws) -> list[str]:
    """The mechanism's parameters that the curve has pulled far from their priors."""
    protein, found = posterior.protein, []
    # Single molecules have a test of their own, but say no more of k_on than the curve does.
    filmed = measured_by(protein.config.molecules) - {"k_on"}
    medians = np.median(posterior.even_parameters, axis=0)
    for name, median in zip(posterior.mechanism.names, medians, strict=True):
        spec = protein.specs[name]
        if name in filmed or spec.tied_to or not spec.spread:
            continue
        centre = np.log(spec.centre) if spec.log else spec.centre
        if abs(median - centre) > _CONFLICT_SD * spec.spread:
            found.append(name)
    return found


def _with_molecules(curve: FreeCurve) -> Notice | None:
    posterior, alone = curve.posterior, None
    if MoleculeTerm not in posterior.protein.model.terms:
        return None
    if curve.direction:
        fitted = np.median(posterior.quantities["K_half"], keepdims=True)
        alone = CurveAlone(_k_half(curve.scan), max(_k_tail(curve.scan, fitted), 1e-12))
    return molecule_conflict(posterior, alone)


def _k_half(fit: Scan) -> float:
    return float(np.exp(fit.moments(fit.log_k)[0]))


def _k_tail(fit: Scan, k_half: np.ndarray) -> float:
    """The `_tail` of K_half. Each point of the grid stands for one step of it."""
    return _tail(fit, fit.log_k, np.ptp(fit.log_k) / len(fit.log_k), np.log(k_half))


def _tail(fit: Scan, mean: np.ndarray, sd: np.ndarray | float, prior: np.ndarray) -> float:
    """The two-sided probability that the data's value lies beyond a draw from the prior."""
    held = fit.weight > _NEGLIGIBLE * fit.weight.max()
    mean, sd = (np.broadcast_to(x, held.shape)[held][:, None] for x in (mean, sd))

    def from_quantiles(count: int) -> float:
        levels = quantiles(prior[~np.isnan(prior)], (np.arange(count) + 0.5) / count)
        above = float(np.average(ndtr((mean - levels) / sd).mean(axis=1), weights=fit.weight[held]))
        return 2 * min(above, 1 - above)

    rough = from_quantiles(_FEW_LEVELS)
    return rough if rough > _WIDE_TAIL else from_quantiles(_MANY_LEVELS)
