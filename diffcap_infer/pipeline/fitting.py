"""One fit from start to end: sample, check, correct, and judge what the data determine."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from diffcap_infer.analysis import lattice_correction as correcting
from diffcap_infer.analysis.bands import credible_bands
from diffcap_infer.analysis.cautions import Examination, convergence_notices
from diffcap_infer.analysis.check import check_notices, gap_weight, run_check
from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.identifiability import SHIFTS, judge, loosened
from diffcap_infer.analysis.results import Check, Corrected, ProteinFit
from diffcap_infer.experiment.options import CORRELATED, Options
from diffcap_infer.messages import Notice, Progress, silent
from diffcap_infer.model.priors import prior_arrays, sample_priors
from diffcap_infer.model.problem import Member, Task
from diffcap_infer.model.sliding_fit import effect_sign
from diffcap_infer.model.subject import Subject, stream
from diffcap_infer.sampling import nuts as sampling
from diffcap_infer.sampling.diagnostics import Diagnostics, diagnose

_PRIOR_DRAWS = 2000
_SIDE_FIT_R_HAT = 1.1
_AMPLE_ESS = 1500
"""With fewer effective draws, a retry of the same length may miss the R-hat limit by chance."""
_CHECK_CODES = ("model_gap", "check_failed")


class Settled(NamedTuple):
    """A posterior. The sequences have one entry a protein."""

    posterior: sampling.Posterior
    draws: Sequence[Draws]
    diagnostics: Diagnostics
    checks: Sequence[Check | None]
    corrected: Sequence[Corrected | None]


class Fitter:
    """Fits one protein, or several jointly if `shared` names parameters in common."""

    def __init__(
        self,
        subjects: Sequence[Subject],
        options: Options,
        shared: tuple[str, ...] = (),
        progress: Progress = silent,
    ) -> None:
        self.subjects, self.options, self.progress = subjects, options, progress
        members = [Member(subject.conditions, subject.specs) for subject in subjects]
        self.task = Task(members, options.model, options.noise, shared)

    def run(self) -> list[ProteinFit]:
        final = self.settle()
        if any(final.corrected):
            final = final._replace(checks=self._check(final.draws))
        refits = zip(*(self._loosened(shift) for shift in SHIFTS), strict=True)
        return [self._result(final, index, others) for index, others in enumerate(refits)]

    def settle(self) -> Settled:
        """The posterior, corrected by the lattice if its check calls for that."""
        plain = self.converge()
        if not self.options.check:
            return plain
        checks = self._check(plain.draws)
        weights = map(gap_weight, checks, plain.draws)
        if self.task.model != CORRELATED or max(weights) <= correcting.MATTERS:
            return plain._replace(checks=checks)
        corrected = self._correct(plain.draws, checks)
        return self.converge()._replace(corrected=corrected)

    def converge(self) -> Settled:
        """Sample, and once more with stricter settings if need be."""
        schedule = sampling.STANDARD
        for retried in False, True:
            stage = "Sampling again, more strictly" if retried else "Sampling"
            posterior, draws = self.sample(self.task, schedule, stage)
            diagnostics = _diagnosed(posterior, draws, retried)
            if diagnostics.converged:
                break
            ample = diagnostics.mixed and diagnostics.ess_bulk_min >= _AMPLE_ESS
            schedule = sampling.STRICT if ample else sampling.STRICT_AND_LONG
        return Settled(posterior, draws, diagnostics, [None] * len(draws), [None] * len(draws))

    def sample(
        self, task: Task, schedule: sampling.Schedule, stage: str
    ) -> tuple[sampling.Posterior, list[Draws]]:
        self.progress(stage, 0.0)
        posterior = sampling.sample(
            task, self._stream(stage), schedule, lambda share: self.progress(stage, share)
        )
        return posterior, [
            Draws.sampled(subject, task.model, values, member.correction)
            for subject, values, member in zip(
                self.subjects, posterior.values, task.members, strict=True
            )
        ]

    def side_fit(self, task: Task, stage: str) -> list[Draws]:
        """A short run, or a full one if its chains disagree."""
        posterior, draws = self.sample(task, sampling.BRIEF, stage)
        if _diagnosed(posterior, draws).r_hat_max > _SIDE_FIT_R_HAT:
            draws = self.sample(task, sampling.STANDARD, stage)[1]
        return draws

    def _stream(self, purpose: str) -> np.random.Generator:
        return stream(self.options.seed, purpose, *(each.conditions for each in self.subjects))

    def _check(self, draws: Sequence[Draws]) -> list[Check]:
        self.progress("Simulating the lattice", 0.0)
        return [_checked(each, self.options) for each in draws]

    def _correct(self, draws: Sequence[Draws], checks: Sequence[Check]) -> list[Corrected]:
        budget, rng = self.options.check_budget, self._stream("correction")
        learners = [correcting.GapLearner(budget, rng) for _ in draws]
        for rounds in range(1, round(correcting.MAX_ROUNDS * max(budget, 1) ** 0.5) + 1):
            stage = f"Correcting with the lattice, round {rounds}"
            self.progress(stage, 0.0)
            learnt = [learner.learn(each) for learner, each in zip(learners, draws, strict=True)]
            self.task = self.task.with_each(correction=learnt)
            before, draws = draws, self.side_fit(self.task, stage)
            settled = all(map(correcting.settled, before, draws))
            if settled:
                break
        return [
            Corrected(correction, rounds, settled, check.max_model_gap)
            for correction, check in zip(learnt, checks, strict=True)
        ]

    def _loosened(self, shift: float) -> list[Draws]:
        task = self.task.with_each(specs=[loosened(each.specs, shift) for each in self.subjects])
        stage = f"Trying other priors, {SHIFTS.index(shift) + 1} of {len(SHIFTS)}"
        return self.side_fit(task, stage)

    def _result(self, final: Settled, index: int, refits: Sequence[Draws]) -> ProteinFit:
        posterior, diagnostics, draws = final.posterior, final.diagnostics, final.draws[index]
        check, corrected = final.checks[index], final.corrected[index]
        subject, interval = draws.subject, self.options.interval
        priors = prior_arrays(subject.specs, effect_sign(subject.conditions, subject.specs), 1.0)
        values = sample_priors(priors, _PRIOR_DRAWS, self._stream("prior"))
        prior = Draws.sampled(subject, draws.model, values)
        examination = Examination(draws, prior, self.options.noise)
        estimates, combinations = judge(draws, refits, prior, interval, examination.no_effect)
        notices = [
            *convergence_notices(diagnostics, self.task.shared),
            *subject.notices,
            *examination.notices(estimates),
            *_correction_notices(corrected),
            *(check_notices(check, draws) if check else ()),
        ]
        shape = posterior.values.shape[1:3]
        return ProteinFit(
            curve=subject.curve,
            config=subject.config,
            model=draws.model,
            conditions=subject.conditions,
            specs=subject.specs,
            draws={name: each.reshape(shape) for name, each in draws.quantities.items()},
            prior_draws=prior.quantities,
            stats=posterior.stats,
            diagnostics=diagnostics,
            estimates=estimates,
            combinations=combinations,
            bands=credible_bands(draws, interval),
            fitted=np.median(draws.velocity, axis=0),
            error=np.sqrt(np.median(draws.variance, axis=0)),
            notices=tuple(notices),
            check=check,
            corrected=corrected,
            refit_draws=tuple(each.quantities for each in refits if self.task.shared),
        )


def _diagnosed(
    posterior: sampling.Posterior, draws: Sequence[Draws], retried: bool = False
) -> Diagnostics:
    watched = [x for each in draws for x in (*each.values.values(), each.quantities["K_half"])]
    shape = posterior.values.shape[1:3]
    return diagnose([x.reshape(shape) for x in watched], posterior.divergences, retried)


def _checked(draws: Draws, options: Options) -> Check:
    rng = stream(options.seed, "check", draws.conditions)
    return run_check(draws, options.noise, options.check_budget, rng)


def _correction_notices(corrected: Corrected | None) -> list[Notice]:
    if corrected is None or corrected.settled:
        return []
    message = (
        f"The estimates were still moving after {corrected.rounds} rounds of correction by the "
        "lattice, so they may be biased. Refit with a larger --check-budget."
    )
    return [Notice("correction_unsettled", message)]


def rechecked(fit: ProteinFit, options: Options) -> ProteinFit:
    """The fit with a new lattice check. Its posterior stays as it is."""
    draws = Draws.of(fit)
    check = _checked(draws, options)
    kept = [notice for notice in fit.notices if notice.code not in _CHECK_CODES]
    return replace(fit, check=check, notices=(*kept, *check_notices(check, draws)))
