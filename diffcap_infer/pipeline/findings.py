"""From a fit's posteriors to one protein's result: verdicts, warnings, bands and stored draws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from diffcap_infer.analysis import days
from diffcap_infer.analysis.bands import credible_bands
from diffcap_infer.analysis.cautions import CurveCautions
from diffcap_infer.analysis.check import check_notices
from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.fit_notices import fallback_notices, fit_notices
from diffcap_infer.analysis.identifiability import PriorSensitivity
from diffcap_infer.analysis.results import Check, Corrected, ProteinFit
from diffcap_infer.experiment.options import Options
from diffcap_infer.model.priors import draw_priors
from diffcap_infer.model.problem import Task
from diffcap_infer.pipeline.sampling import Posterior
from diffcap_infer.sampling import nuts
from diffcap_infer.sampling.streams import rotated, stream

_PRIOR_DRAWS = 2000


class Evidence(NamedTuple):
    posterior: Posterior
    refits: Sequence[Posterior]
    """Under loosened priors."""
    without_ties: Sequence[Posterior]
    """The same with no ties, if there are any."""
    checks: Sequence[Check | None]
    corrected: Sequence[Corrected | None]


def findings(evidence: Evidence, protein: int, options: Options) -> ProteinFit:
    posterior, task = evidence.posterior, evidence.posterior.task
    draws, check = posterior.draws[protein], evidence.checks[protein]
    subject, corrected = draws.subject, evidence.corrected[protein]
    rng = stream(options.seed, "prior", subject.conditions)
    prior = _prior(draws, rng)
    cautions = CurveCautions(draws, prior, options.noise)
    refits, without_ties = (
        [(each.draws[protein], each.diagnostics.ess_bulk_min) for each in group]
        for group in (evidence.refits, evidence.without_ties)
    )
    sensitivity = PriorSensitivity(
        prior, (draws, posterior.diagnostics.ess_bulk_min), refits, without_ties
    )
    estimates, combinations = sensitivity.judge(options.interval, cautions.no_effect)
    estimates = days.marked_if_too_few(draws, estimates)
    side = tuple(each.diagnostics for each in (*evidence.refits, *evidence.without_ties))
    notices = [
        *fit_notices(posterior.diagnostics, side, corrected, task.shared),
        *fallback_notices(options.sampler, posterior.diagnostics),
        *subject.notices,
        *cautions.notices(estimates),
        *days.notices(draws, estimates, cautions.no_effect),
        *(check_notices(check, draws) if check else ()),
    ]
    # The draws of a joint fit belong together, index by index.
    name = "" if len(task.subjects) > 1 else subject.curve.protein

    def stored(
        arrays: dict[str, np.ndarray], chains: int = nuts.STANDARD.chains
    ) -> dict[str, np.ndarray]:
        return rotated({k: x.reshape(chains, -1, *x.shape[1:]) for k, x in arrays.items()}, name)

    log_prior = _log_prior(posterior, protein)
    latent = [
        p.name for p in subject.table if not p.reported and (p.per_day or p.name in log_prior)
    ]
    observed = posterior.of_protein(posterior.records.observed, protein)
    return ProteinFit(
        curve=subject.curve,
        config=subject.config,
        model=draws.model,
        conditions=subject.conditions,
        specs=subject.specs,
        draws=stored(draws.quantities),
        prior_draws={name: each[0] for name, each in stored(prior.quantities, 1).items()},
        stats=stored({name: each.ravel() for name, each in posterior.stats.items()}),
        diagnostics=posterior.diagnostics,
        estimates=estimates,
        combinations=combinations,
        bands=credible_bands(draws, options.interval, rng),
        fitted=np.median(draws.velocity, axis=0),
        error=np.sqrt(np.median(draws.variance, axis=0)),
        notices=tuple(notices),
        check=check,
        corrected=corrected,
        refit_draws=tuple(each.quantities for each, _ in refits if task.shared),
        refit_diagnostics=side,
        latent=stored({name: draws.values[name] for name in latent}),
        log_prior=stored(log_prior),
        log_likelihood=stored(posterior.of_protein(posterior.records.log_likelihood, protein)),
        observed={name: each[0] for name, each in observed.items()},
        days=days.summary(draws, estimates, options.interval, rng),
    )


def _prior(posterior: Draws, rng: np.random.Generator) -> Draws:
    task = Task([posterior.subject], posterior.model)
    values = draw_priors(task.form.table, task.problem(padded=False).priors, _PRIOR_DRAWS, rng)
    return Draws(posterior.subject, posterior.model, values)


def _log_prior(posterior: Posterior, protein: int) -> dict[str, np.ndarray]:
    """Of the sampled parameters. What proteins share counts for the first only.

    Day effects are left out, since power-scaling should leave a hierarchy's lower level alone.
    """
    form = posterior.task.form
    own = form.of_protein(posterior.records.log_prior, protein, axis=1)
    return {
        p.name: own[p.name] * (protein == 0 or form.has_own(p))
        for p in form.table
        if not p.per_day and own[p.name].any()
    }
