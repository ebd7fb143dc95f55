"""Which laws of the monomer the data allow, by a quick fit of each one.

Each law is fitted with the model's own curve, free to slide, and with every way in which days can
differ. So neither the priors nor the law that was chosen have a say.
"""

from collections.abc import Mapping

import numpy as np

from diffcap_infer.analysis.days import day_directions
from diffcap_infer.analysis.free_curve import FreeCurve
from diffcap_infer.analysis.results import Estimate
from diffcap_infer.messages import Notice, Setting, remedy
from diffcap_infer.model.monomer import LAWS, OF_THE_FILAMENT, Law
from diffcap_infer.model.monomer_fit import fit_law
from diffcap_infer.model.protein import Protein

DISFAVOURED = "a law of the monomer that the data disfavour"
_NO_BARE_SERIES = "the law of the monomer, since no series of it is without protein"
_CLEARLY_BEHIND = 6.0
"""A true law falls this far behind another in about 1% of experiments at the worst."""
_PER_PARAMETER = 2.0
"""This is Akaike's price of a parameter."""


def behind_best(curve: FreeCurve) -> dict[str, float]:
    """Each law's AIC over the best one's. It is empty for a fit without a law."""
    posterior, medians = curve.posterior, curve.posterior.medians
    term, means = posterior.velocity_term, curve.means
    if term.law is None:
        return {}
    used = curve.kept if posterior.protein.model.noise.resists_outliers else means.measured
    nuisance = None
    if posterior.protein.days:
        shift, factor = term.day_effects(medians)
        gain = term.gain(medians, curve.fitted)
        means = means.on_typical_day(curve.data.concentration, shift, factor, gain)
        density = np.median(posterior.density, axis=0)
        by_potency = term.law.height(medians) * density * (1 - density)
        nuisance = day_directions(posterior.titration.day, curve.fitted / factor, by_potency)
        nuisance = _independent(nuisance)

    scores = {}
    for name, kind in LAWS.items():
        # The quoted level makes no law fit better, but the saturating one needs it above zero.
        law = kind.at(term.law.level, term.law.level.max())
        deviance = fit_law(means, law, curve.shape, used, nuisance).deviance
        scores[name] = deviance + _PER_PARAMETER * len(law.own())
    return {name: score - min(scores.values()) for name, score in scores.items()}


def _independent(rows: np.ndarray) -> np.ndarray:
    """As few rows as span the same, so that their number is the freedom that they take."""
    _, sizes, axes = np.linalg.svd(rows / (np.abs(rows).max(axis=1, keepdims=True) + 1e-300), False)
    return axes[sizes > 1e-6]


def disfavoured(behind: Mapping[str, float]) -> tuple[str, ...]:
    return tuple(name for name, distance in behind.items() if distance > _CLEARLY_BEHIND)


def notices(law: Law | None, behind: Mapping[str, float]) -> list[Notice]:
    if law is None or law.name not in disfavoured(behind):
        return []
    best = min(behind, key=behind.__getitem__)
    cause = (
        f"The data prefer the {best} law of the monomer to the {law.name} one that was fitted, by "
        f"{behind[law.name]:.0f} in AIC. So these estimates may be biased."
    )
    return [Notice("monomer_law", cause, remedy("Refit with {}.", Setting("monomer_law", best)))]


def marked(
    estimates: Mapping[str, Estimate], protein: Protein, behind: Mapping[str, float]
) -> dict[str, Estimate]:
    """The estimates, with a word on each that rests on a disfavoured law, or on the law alone."""
    law, found = protein.law, dict(estimates)
    if law is None:
        return found
    names, assumption = list[str](), ""
    if law.name in disfavoured(behind):
        names = list(protein.model.of_the_curve)
        assumption = DISFAVOURED
    elif len(set(law.level[protein.conditions.concentration == 0])) < 2:
        names, assumption = [p.name for p in OF_THE_FILAMENT], _NO_BARE_SERIES
    for name in names:
        if found[name].determined_by in ("data", "bound"):
            found[name] = found[name].resting_on(assumption)
    return found
