"""The pilot: quick fits of a hyperbola to each readout, which place the coordinates."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from diffcap_infer.experiment.conditions import Conditions
from diffcap_infer.experiment.knowledge import Spec
from diffcap_infer.model.joint_model import JointModel, stacked
from diffcap_infer.model.mechanisms.base import Mechanism
from diffcap_infer.model.mechanisms.guide import Frame, RoughFit
from diffcap_infer.model.monomer_fit import levelled
from diffcap_infer.model.parameters import Parameter
from diffcap_infer.model.priors import Prior
from diffcap_infer.model.protein import Protein
from diffcap_infer.model.sliding_fit import Scan, hyperbola, outliers, scan, typical_sd
from diffcap_infer.model.terms.readout import Readout
from diffcap_infer.sampling.day_pilot import VAGUE_LOG_K, EffectGaussian, Series, fit_days

_LEAST_POINTS = 4
"""With fewer, a hyperbola leaves nothing to tell the noise by."""
_MIXTURE_WIDTH = 5.0
"""A height's scale mixture is about as wide as a normal of this many times its median SD."""
_LOG_SD_ABOVE, _LOG_SD_DOUBT = 0.635, 1.11
"""The log SD of a normal lies so far above the log size of one draw, give or take so much."""
_SCATTER_DOUBT = 0.2
"""This is added to the log SD of the scatter, since the real curve is no hyperbola."""
_SD_DOUBT = 0.6
"""One condition's SD misses sigma by about this much, on a log scale."""
_FIRST_ERROR = 0.01
"""The first fit of a time course takes this share of the range as the error of every mean."""

Estimates = list[tuple[str, Spec]]
"""Rough estimates of one protein's parameters. A parameter may have several."""


class Pilot(NamedTuple):
    """In a joint fit, whatever is a protein's own has a leading axis."""

    places: dict[str, tuple[Any, Any]]
    """The centre and the width of each standardised parameter, going by rough estimates of it."""
    guide: Any
    """The mechanism's `Guide`."""
    trusted: dict[str, Any]
    """Each readout's conditions that place the coordinates."""
    guide_variance: dict[str, Any]
    """The variance of each readout's means that placed the guide, over the number that it used."""
    effect_variance: dict[str, Any]
    """The same for the `effects`, whose fit has a scatter of its own."""
    shares: dict[str, Any]
    """Each readout's share in what the data say of K."""
    effects: dict[str, EffectGaussian]
    k_by_effect: Any
    k_offset: Any
    """Day effects shift the data's log K by `k_by_effect` @ effects - `k_offset`."""


def run_pilot(proteins: Sequence[Protein], model: JointModel) -> Pilot:
    mechanism, guide = model.mechanism, model.mechanism.guide(model.titration.time_s is not None)
    seen = [[item for t in each.terms for item in t.estimates().items()] for each in proteins]
    places = _places(proteins, model, seen)
    priors = [_own_priors(model, index) for index in range(len(proteins))]
    frames = [_frame(model, each, i, priors[i], places) for i, each in enumerate(proteins)]
    series = [
        _all_series(each, own, frame)
        for each, own, frame in zip(proteins, priors, frames, strict=True)
    ]
    days = fit_days(proteins, model, series, [guide.log_k_spread(mechanism, f) for f in frames])

    parts = []
    for index, own in enumerate(days.typical_day):
        fits = {}
        seen[index] += days.estimates[index].items()
        for each in own:
            fits[each.readout.name], scales = _rough_fit(each)
            seen[index] += scales.items()
        fitted = guide.fitted(mechanism, frames[index], list(fits.values()))
        parts.append((fitted, *_by_readout(model, own, fits, days.variance[index])))
    own_guides, trusted, guide_variance, effect_variance, shares = stacked(parts)
    return Pilot(
        places=_places(proteins, model, seen),
        guide=own_guides,
        trusted=trusted,
        guide_variance=guide_variance,
        effect_variance=effect_variance,
        shares=shares,
        effects=days.effects,
        k_by_effect=stacked(days.k_by_effect),
        k_offset=stacked(days.k_offset),
    )


def _own_priors(model: JointModel, index: int) -> dict[str, Prior]:
    as_arrays = {name: np.stack(prior, -1) for name, prior in model.priors.items()}
    return {name: Prior(*each.T) for name, each in model.of_protein(as_arrays, index).items()}


def _places(
    proteins: Sequence[Protein], model: JointModel, seen: Sequence[Estimates]
) -> dict[str, tuple[Any, Any]]:
    return {p.name: _place(p, proteins, model, seen) for p in model.parameters if not p.per_day}


def _place(
    parameter: Parameter, proteins: Sequence[Protein], model: JointModel, seen: Sequence[Estimates]
) -> tuple[Any, Any]:
    """The centre and the width of a standard normal prior times the rough estimates."""
    precision, pull = np.zeros(len(proteins)), np.zeros(len(proteins))
    prior = model.priors[parameter.name]
    centres, spreads = (np.broadcast_to(x, len(proteins)) for x in (prior.centre, prior.spread))
    for index, protein in enumerate(proteins):
        for name, spec in seen[index]:
            own = protein.specs.get(name)  # a stated height leaves no amplitude
            if own and (own.tied_to or name) == parameter.name and spreads[index] > 0:
                centre = np.log(spec.centre) if spec.log else spec.centre
                precision[index] += (spreads[index] / spec.spread) ** 2
                pull[index] += (centre - centres[index]) * spreads[index] / spec.spread**2
    if not model.has_own(parameter):
        return pull.sum() / (1 + precision.sum()), (1 + precision.sum()) ** -0.5
    return pull / (1 + precision), (1 + precision) ** -0.5


def _frame(
    model: JointModel,
    protein: Protein,
    index: int,
    priors: dict[str, Prior],
    places: dict[str, tuple[Any, Any]],
) -> Frame:
    names = model.mechanism.names
    own = model.of_protein({name: np.stack(places[name], -1) for name in names}, index)
    centre, matrix = np.zeros(len(names)), np.zeros((len(names), len(names)))
    for row, name in enumerate(names):
        source = protein.specs[name].tied_to or name
        prior, (place, width) = priors[source], own[source]
        centre[row] = prior.centre + prior.spread * place
        matrix[row, names.index(source)] = prior.spread * width
    has_own = {p.name: model.has_own(p) for p in model.parameters}
    return Frame(centre, matrix, np.array([index == 0 or has_own[name] for name in names]))


def _all_series(protein: Protein, priors: dict[str, Prior], frame: Frame) -> list[Series]:
    series = [_series(protein, readout, priors) for readout in protein.readouts.values()]
    if protein.conditions.timed.any():
        progress = _progress(protein.model.mechanism, frame, series[0])
        series = [each._replace(progress=progress) for each in series]
    if protein.model.noise.resists_outliers:
        series = [each._replace(trusted=each.trusted & ~_wild(each)) for each in series]
    return series


def _wild(series: Series) -> np.ndarray:
    return outliers(levelled(series.means, series.readout.law, shape=series.shape), series.shape)


def _progress(mechanism: Mechanism, frame: Frame, series: Series) -> np.ndarray:
    """The tip density of a first fit of a time course, over that of a hyperbola."""
    from diffcap_infer.model.mechanisms.best_fit import BestFit, density_at  # it loads more SciPy

    means = levelled(series.means, series.readout.law)
    variance = np.full(len(means), (_FIRST_ERROR * means.scale) ** 2)
    fit = _rough_fit(series._replace(means=means))[0]._replace(variance=variance)
    best = BestFit.from_anywhere(mechanism, frame, [fit])
    steady = hyperbola(means)(np.log(np.median(means.concentration[means.concentration > 0]))[None])
    return density_at(mechanism, frame, fit, best.z) / np.maximum(steady[0], 1e-300)


def _series(protein: Protein, readout: Readout, priors: dict[str, Prior]) -> Series:
    means = protein.conditions.of(readout.name)
    assert means is not None
    linear = np.array([_rough_prior(p, priors) for p in readout.roles.linear]).T
    sampled = readout.law.own() if readout.law else ()
    of_the_law = {p: _rough_prior(p, priors) for p in sampled}
    return Series(readout, means, readout.used > 0, (linear[0], linear[1]), of_the_law)


def _rough_prior(parameter: Parameter, priors: dict[str, Prior]) -> tuple[float, float]:
    """The mean and the SD of a parameter's prior, with any amplitude roughly integrated out."""
    own = priors[parameter.name]
    if not parameter.parent:
        return own.centre, own.spread
    amplitude = priors[parameter.parent]
    size = np.exp(amplitude.centre)
    as_a_mixture = _MIXTURE_WIDTH * size * own.spread_by_parent
    as_its_size = np.abs(own.centre_by_parent) * size * amplitude.spread
    return own.centre + own.centre_by_parent * size, own.spread + as_a_mixture + as_its_size


def _best_measured(means: Conditions, trusted: np.ndarray) -> tuple[np.ndarray, float]:
    """The conditions that tell K best, and their length. A time course's `progress` suits all."""
    lengths, counts = np.unique(means.sites, return_counts=True)
    sites = lengths[counts == counts.max()].max()
    chosen = trusted & (means.sites == sites)
    if chosen.sum() < _LEAST_POINTS or means.timed.any():
        chosen = trusted
    return chosen, float(sites)


def _rough_fit(series: Series) -> tuple[RoughFit, dict[str, Spec]]:
    """A hyperbola through one readout, and rough estimates of its noise and its amplitude."""
    means, roles = series.means, series.readout.roles
    chosen, sites = _best_measured(means, series.trusted)
    shape, (mean, sd) = series.shape, series.linear
    known = mean / means.scale, sd / means.scale
    first = scan(means, shape, chosen, known)
    # The guide must be placed best where the posterior is thinnest, so where the noise is least.
    sharp = scan(means, shape, chosen, known, log_scatter=first.low_scatter())
    vague = scan(means, shape, chosen, log_scatter=first.low_scatter())
    log_k, log_k_sd = sharp.moments(sharp.log_k)
    # A K as open as a vague prior leaves it would misplace the guide, which is worse than none.
    precision = 0.0
    if chosen.any():
        precision = max(max(log_k_sd, 1e-5) ** -2 - VAGUE_LOG_K**-2, 0.0)
    fit = RoughFit(
        conditions=means,
        chosen=chosen,
        variance=sharp.variance[0] * means.scale**2,
        linear=series.linear,
        sites=sites,
        log_k=log_k,
        precision=precision,
        by_shape=min((log_k_sd / max(vague.moments(vague.log_k)[1], 1e-9)) ** 2, 1.0),
    )
    log_scatter, spread = first.moments(np.log(first.scatter))
    scatter = Spec("measurement", float(np.exp(log_scatter)) * means.scale, spread + _SCATTER_DOUBT)
    scales = {roles.amplitude.name: _amplitude(first, means.scale), roles.sigma.name: scatter}
    if means.has_errors:
        doubt = _SD_DOUBT / np.isfinite(means.sd).sum() ** 0.5
        scales[roles.sigma.name] = Spec("measurement", typical_sd(means), doubt)
        scales[roles.tau.name] = scatter
    return fit, scales


def _amplitude(fit: Scan, scale: float) -> Spec:
    """What the height says of the SD of its own prior.

    With this placed, a posterior keeps its coordinates under other priors. A refit's first
    proposal, which is made of the main fit's draws, then mostly needs no adapting.
    """
    log_size, spread = fit.moments(np.log(fit.v_max**2 + np.abs(fit.covariance[2]) + 1e-300) / 2)
    centre = scale * float(np.exp(log_size + _LOG_SD_ABOVE))
    return Spec("measurement", centre, float(np.hypot(_LOG_SD_DOUBT, spread)))


def _by_readout(
    model: JointModel,
    series: Sequence[Series],
    fits: dict[str, RoughFit],
    with_days: dict[str, np.ndarray],
) -> tuple[dict[str, Any], ...]:
    """One protein's `trusted`, two variances and `shares`. A readout that it lacks has zeros."""
    capacity, names = model.titration.concentration.shape[-1], [r.name for r in model.readouts]
    trusted, of_guide, of_effects = ({name: np.zeros(capacity) for name in names} for _ in range(3))
    shares = dict.fromkeys(names, 0.0)
    total = sum(fit.precision for fit in fits.values())
    for each in series:
        name, count = each.readout.name, len(each.means)
        fit = fits[name]
        trusted[name][:count] = each.trusted
        of_guide[name][:count] = fit.variance * _mean_weights(fit.chosen)
        of_effects[name][:count] = with_days.get(name, 0.0) * _mean_weights(each.trusted)
        shares[name] = fit.precision / total if total else 1 / len(fits)
    return trusted, of_guide, of_effects, shares


def _mean_weights(used: np.ndarray) -> np.ndarray:
    return used / max(used.sum(), 1)
