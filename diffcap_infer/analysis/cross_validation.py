"""Ranking likelihoods, or shared against separate fits, by leaving out one concentration."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.special import logsumexp

from diffcap_infer.analysis.arviz_bridge import leave_out_weights
from diffcap_infer.analysis.results import ESTIMATED, ProteinFit, Ranking, Score
from diffcap_infer.sampling.diagnostics import MAX_PARETO_K

_MOST_FOLDS = 24
"""Each fold may need a refit, so their number is limited."""
_CLEAR_LEAD = 4.0
"""A smaller difference in elpd is within the noise of so few folds, whatever its standard error."""

Folds = tuple[np.ndarray, int]
"""Each fold's log predictive density, and how many folds were refitted."""


def cross_validate(
    fits: Sequence[ProteinFit], refit: Callable[[list[np.ndarray | None], int, str], np.ndarray]
) -> Folds:
    """`fits` come from one posterior: a single protein, or a joint fit.

    `refit(left_out, index, stage)` gives that protein's (draws, conditions) log likelihood in a
    fit without the conditions that `left_out` marks for each protein.
    """
    folds = [(i, rows) for i, fit in enumerate(fits) for rows in _folds(fit)]
    pointwise = np.array(
        [fits[i].log_likelihood["velocity"][..., rows].sum(axis=-1).ravel() for i, rows in folds]
    )
    weights, pareto_k = leave_out_weights(pointwise)
    elpd = logsumexp(weights + pointwise, axis=1)
    unreliable = np.flatnonzero(~(pareto_k <= MAX_PARETO_K))
    for done, fold in enumerate(unreliable, start=1):
        index, rows = folds[fold]
        left_out = [rows if i == index else None for i in range(len(fits))]
        found = refit(left_out, index, f"Cross-validating, refit {done} of {len(unreliable)}")
        elpd[fold] = logsumexp(found[:, rows].sum(axis=1), b=1 / len(found))
    return elpd, len(unreliable)


def _folds(fit: ProteinFit) -> list[np.ndarray]:
    """A mask for each concentration, on all days. Very many are dealt into fewer folds.

    A control that other curves hold too is in none, since it would be scored once for each.
    """
    level = np.unique(fit.conditions.concentration, return_inverse=True)[1] % _MOST_FOLDS
    own = np.ones(len(level), bool) if fit.conditions.control is None else ~fit.conditions.control
    return [own & (level == each) for each in np.unique(level[own])]


def rank(protein: str, candidates: Mapping[str, Folds], noun: str) -> Ranking:
    ordered = sorted(candidates.items(), key=lambda item: -item[1][0].sum())
    best, (top, _) = ordered[0]
    scores = tuple(
        Score(
            name,
            float(elpd.sum()),
            float((top - elpd).sum()),
            float(np.sqrt(len(top)) * np.std(top - elpd, ddof=1)),
            refits,
        )
        for name, (elpd, refits) in ordered
    )
    worse = [s.name for s in scores if s.behind_best > max(_CLEAR_LEAD, 2 * s.standard_error)]
    tied = [s.name for s in scores[1:] if s.name not in worse]
    if not worse:
        conclusion = f"The data cannot tell these {noun}s apart."
    else:
        conclusion = f"The {best} {noun} predicts left-out points better than the "
        conclusion += f"{' and the '.join(worse)} one."
        conclusion += f" The data cannot tell it from the {tied[0]} one." if tied else ""
    return Ranking(protein, scores, bool(worse), conclusion)


def disagreements(fits: Sequence[ProteinFit]) -> tuple[str, ...]:
    """Quantities that one likelihood estimates wholly outside another's interval or bound."""
    sentences = []
    for name in ("K_half", "v_max", *fits[0].model.mechanism.shown):
        for fit in (fit for fit in fits if fit.estimates[name].determined_by in ESTIMATED):
            own = fit.estimates[name]
            others = [other for other in fits if own.apart_from(other.estimates[name])]
            if others:
                unit = f" {own.unit}" if own.unit else ""
                rivals = " and ".join(other.model.name for other in others)
                verb = "rules" if len(others) == 1 else "rule"
                sentences.append(
                    f"The likelihoods disagree on {name}: {fit.model.name} puts it at "
                    f"{own.median:.3g}{unit}, which {rivals} {verb} out."
                )
                break
    return tuple(sentences)
