"""From a fit's posteriors to one protein's result: verdicts, warnings, bands and stored draws."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from diffcap_infer.analysis import days, monomer_laws
from diffcap_infer.analysis.bands import credible_bands, monomer_bands
from diffcap_infer.analysis.cautions import Cautions
from diffcap_infer.analysis.check import check_notices
from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.estimates import PriorSensitivity, Run
from diffcap_infer.analysis.fit_notices import fit_notices
from diffcap_infer.analysis.free_curve import FreeCurve
from diffcap_infer.analysis.misfit import with_shape
from diffcap_infer.analysis.pointwise import replicates
from diffcap_infer.analysis.results import (
    Check,
    Corrected,
    Estimate,
    MonomerFit,
    ProteinFit,
    ReadoutFit,
    Shape,
)
from diffcap_infer.analysis.shape import check_shape
from diffcap_infer.experiment.options import Options
from diffcap_infer.messages import Notice
from diffcap_infer.model.joint_model import JointModel
from diffcap_infer.model.priors import draw_priors
from diffcap_infer.model.protein import Protein
from diffcap_infer.model.terms.velocity import Velocity
from diffcap_infer.pipeline.sampling import Posterior
from diffcap_infer.sampling.streams import rotated, stream

_PRIOR_DRAWS = 2000
"""So many place a prior's 95% range to a fortieth of its width."""


class Evidence(NamedTuple):
    """All that was sampled and simulated for one fit."""

    posterior: Posterior
    checks: Sequence[Check | None]
    corrected: Sequence[Corrected | None]
    """These two have an entry for each protein."""
    refits: Sequence[Posterior] = ()
    """The fits under loosened priors."""
    without_ties: Sequence[Posterior] = ()
    """The same with no ties, if there are any."""


class Judgement(NamedTuple):
    """What may be said of one protein. It follows from draws alone, with no more sampling."""

    estimates: dict[str, Estimate]
    combinations: tuple[str, ...]
    notices: list[Notice]
    directions: dict[str, int]
    """Which way each readout changes with concentration: see `FreeCurve.direction`."""
    wild: np.ndarray
    """The conditions whose velocity lies far off the curve through the others."""
    laws: dict[str, float]
    """See `monomer_laws.behind_best`."""


def judged(
    prior: Draws,
    posterior: Run,
    refits: Sequence[Run],
    without_ties: Sequence[Run],
    interval: float,
) -> Judgement:
    draws = posterior.draws
    curves = {name: FreeCurve(draws, name) for name in draws.protein.readouts}
    directions = {name: curve.direction for name, curve in curves.items()}
    tip_is_seen = any(directions.values())
    sensitivity = PriorSensitivity(prior, posterior, refits, without_ties, tip_is_seen)
    estimates = days.marked_if_too_few(draws, sensitivity.estimates(interval))
    law, laws = draws.protein.law, monomer_laws.behind_best(curves[Velocity.name])
    estimates = monomer_laws.marked(estimates, draws.protein, laws)
    notices = [
        *monomer_laws.notices(law, laws),
        *Cautions(curves, estimates).notices(prior),
        *days.notices(draws, estimates, tip_is_seen),
    ]
    return Judgement(
        estimates,
        sensitivity.combinations(estimates),
        notices,
        directions,
        curves[Velocity.name].wild,
        laws,
    )


def findings(evidence: Evidence, index: int, options: Options) -> ProteinFit:
    """The result of the protein at this `index` of the fit."""

    def run(posterior: Posterior) -> Run:
        return Run(posterior.draws[index], posterior.diagnostics.ess_bulk_min)

    posterior, check, corrected = (
        evidence.posterior,
        evidence.checks[index],
        evidence.corrected[index],
    )
    draws, refits = posterior.draws[index], [run(each) for each in evidence.refits]
    protein, interval = draws.protein, options.interval
    rng = stream(options.seed, "prior", protein.conditions.concentration, protein.conditions.mean)
    prior = prior_draws(protein, rng)
    without_ties = [run(each) for each in evidence.without_ties]
    judgement = judged(prior, run(posterior), refits, without_ties, interval)
    side = tuple(each.diagnostics for each in (*evidence.refits, *evidence.without_ties))
    notices = (
        *fit_notices(posterior.diagnostics, side, corrected, protein.shared, options.sampler),
        *protein.notices,
        *judgement.notices,
        *(check_notices(check, draws) if check else ()),
    )
    fit = ProteinFit(
        curve=protein.curve,
        config=protein.config,
        model=protein.model,
        conditions=protein.conditions,
        specs=protein.specs,
        diagnostics=posterior.diagnostics,
        estimates=judgement.estimates,
        combinations=judgement.combinations,
        bands=credible_bands(draws, Velocity, interval, rng),
        fitted=np.median(draws.velocity, axis=0),
        error=np.sqrt(np.median(draws.variance, axis=0)),
        notices=notices,
        check=check,
        corrected=corrected,
        refit_draws=tuple(each.draws.quantities for each in refits if protein.shared),
        refit_diagnostics=side,
        readouts=_further_readouts(draws, judgement.directions, interval, rng),
        days=days.summary(draws, judgement.estimates, interval, rng),
        monomer=_of_the_monomer(draws, judgement.laws, interval, rng),
        **_stored_draws(posterior, index, prior, replicates(draws, check, options.seed)),
    )
    return with_shape(fit, shape_of(draws, check, judgement.wild, options))


def shape_of(draws: Draws, check: Check | None, wild: np.ndarray, options: Options) -> Shape:
    """The check of the shape. A model that the lattice does not correct stands for itself."""
    gap = check.gap if check and draws.mechanism.corrected_by_lattice else None
    rng = stream(options.seed, "shape", draws.conditions.mean)
    return check_shape(draws, gap, wild, options.interval, rng)


def prior_draws(protein: Protein, rng: np.random.Generator) -> Draws:
    model = JointModel.of([protein], padded=False)
    return Draws(protein, draw_priors(model.parameters, model.priors, _PRIOR_DRAWS, rng))


def _further_readouts(
    draws: Draws, directions: Mapping[str, int], interval: float, rng: np.random.Generator
) -> dict[str, ReadoutFit]:
    protein, found = draws.protein, {}
    for name, half_maxima in protein.half_maxima.items():
        if readout := protein.readouts.get(name):
            bands = credible_bands(draws, type(readout), interval, rng)
            found[name] = ReadoutFit(half_maxima, directions[name], bands)
        else:
            found[name] = ReadoutFit(half_maxima)
    return found


def _of_the_monomer(
    draws: Draws, laws: dict[str, float], interval: float, rng: np.random.Generator
) -> MonomerFit | None:
    if not laws:
        return None
    return MonomerFit(laws, monomer_laws.disfavoured(laws), monomer_bands(draws, interval, rng))


def _stored_draws(
    posterior: Posterior, index: int, prior: Draws, predictive: dict[str, np.ndarray]
) -> dict[str, Any]:
    """The fields of a `ProteinFit` that hold arrays by draw."""
    draws, records = posterior.draws[index], posterior.records()
    protein, chains = draws.protein, len(posterior.sample.points)
    # The draws of a joint fit belong together, index by index.
    name = "" if posterior.model.proteins > 1 else protein.curve.protein

    def stored(arrays: dict[str, np.ndarray], chains: int = chains) -> dict[str, np.ndarray]:
        return rotated({k: x.reshape(chains, -1, *x.shape[1:]) for k, x in arrays.items()}, name)

    log_prior = _log_prior(posterior, index)
    hidden = [p for p in protein.parameters if not p.reported]
    latent = {p.name: draws.values[p.name] for p in hidden if p.per_day or p.name in log_prior}
    log_likelihood = posterior.of_protein(records.log_likelihood, index)
    for readout in protein.readouts.values():
        normaliser = readout.errors.log_normaliser()[readout.used > 0]
        log_likelihood[readout.sd_site] = log_likelihood[readout.sd_site] + normaliser
    return {
        "draws": stored(draws.quantities),
        "prior_draws": {key: each[0] for key, each in stored(prior.quantities, 1).items()},
        "stats": stored({key: each.ravel() for key, each in posterior.sample.stats.items()}),
        "latent": stored(latent),
        "log_prior": stored(log_prior),
        "log_likelihood": stored(log_likelihood),
        "predictive": stored(predictive),
        "observed": {k: x[0] for k, x in posterior.of_protein(records.observed, index).items()},
    }


def _log_prior(posterior: Posterior, index: int) -> dict[str, np.ndarray]:
    """The log prior of each sampled parameter. What proteins share counts for the first only.

    Day effects are left out, since power-scaling should leave a hierarchy's lower level alone.
    """
    model, found = posterior.model, {}
    own = model.of_protein(posterior.records().log_prior, index, axis=1)
    for p in model.parameters:
        if not p.per_day and own[p.name].any():
            counts = index == 0 or model.has_own(p)
            found[p.name] = own[p.name] if counts else np.zeros_like(own[p.name])
    return found
