"""One fit from start to end: sample, check, correct, and refit under other priors."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from diffcap_infer.analysis import lattice_correction as correcting
from diffcap_infer.analysis.check import check_notices, gap_weight, run_check
from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.identifiability import SHIFTS, loosened, untied
from diffcap_infer.analysis.results import Check, Corrected, ProteinFit
from diffcap_infer.experiment.options import CORRELATED, Options
from diffcap_infer.messages import Progress, silent
from diffcap_infer.model.problem import Task
from diffcap_infer.model.subject import Subject
from diffcap_infer.pipeline.findings import Evidence, findings
from diffcap_infer.pipeline.sampling import Posterior, Sampler
from diffcap_infer.sampling.streams import stream

_CHECK_CODES = ("model_gap", "check_failed")


class CheckedPosterior(NamedTuple):
    """The sequences have one entry a protein."""

    posterior: Posterior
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
        self.options, self.progress, self.sampler = options, progress, Sampler(options, progress)
        self.task = Task(subjects, options.model, options.noise, shared)

    def run(self) -> list[ProteinFit]:
        posterior, checks, corrected = self.corrected_posterior()
        if any(corrected):
            checks = self._check(posterior.draws)
        task, without_ties = posterior.task, list[Posterior]()
        if any(spec.tied_to for each in task.subjects for spec in each.specs.values()):
            free = task.with_each(specs=[untied(each) for each in task.subjects])
            without_ties = self._refits(free, "Trying without the tie", posterior)
        refits = self._refits(task, "Trying other priors", posterior)
        evidence = Evidence(posterior, refits, without_ties, checks, corrected)
        fits = self._findings(evidence)
        if all(
            fit.estimates[q].determined_by != "bound" for fit in fits for q in ("K_half", "v_max")
        ):
            return fits
        # That bound is the answer itself, so it deserves a small Monte Carlo error.
        refits = [
            self.sampler.longer(each, f"Steadying a bound, {number} of {len(refits)}")
            for number, each in enumerate(refits, start=1)
        ]
        return self._findings(evidence._replace(refits=refits))

    def _findings(self, evidence: Evidence) -> list[ProteinFit]:
        return [findings(evidence, i, self.options) for i in range(len(self.task.subjects))]

    def corrected_posterior(self) -> CheckedPosterior:
        """The posterior, corrected by the lattice if the check of a first fit calls for that."""
        task, nothing = self.task, [None] * len(self.task.subjects)
        self.sampler.prepare(task)
        if not self.options.check:
            return CheckedPosterior(self.sampler.main_fit(task), nothing, nothing)
        if task.model != CORRELATED or task.form.timed:
            posterior = self.sampler.main_fit(task)
            return CheckedPosterior(posterior, self._check(posterior.draws), nothing)
        first = self.sampler.first_fit(task)
        checks = self._check(first.draws)
        if max(map(gap_weight, checks, first.draws)) <= correcting.MATTERS:
            return CheckedPosterior(self.sampler.main_fit(task, first), checks, nothing)
        corrected, last = self._correct(first, checks)
        return CheckedPosterior(self.sampler.main_fit(last.task, last), checks, corrected)

    def _check(self, draws: Sequence[Draws]) -> list[Check]:
        self.progress("Simulating the lattice", 0.0)
        return [_checked(each, self.options) for each in draws]

    def _correct(
        self, last: Posterior, checks: Sequence[Check]
    ) -> tuple[list[Corrected], Posterior]:
        """The corrections, and the first fit with them."""
        budget, draws = self.options.check_budget, last.draws
        rng = stream(self.options.seed, "correction", *(each.conditions for each in draws))
        learners = [correcting.GapLearner(budget, rng) for _ in draws]
        for rounds in range(1, round(correcting.MAX_ROUNDS * max(budget, 1) ** 0.5) + 1):
            stage = f"Correcting with the lattice, round {rounds}"
            self.progress(stage, 0.0)
            learnt = [learner.learn(each) for learner, each in zip(learners, draws, strict=True)]
            task = self.task.with_each(correction=learnt)
            last = self.sampler.first_fit(task, stage, last)
            before, draws = draws, last.draws
            settled = all(map(correcting.settled, before, draws))
            if settled:
                break
        return [
            Corrected(correction, rounds, settled, check.max_model_gap)
            for correction, check in zip(learnt, checks, strict=True)
        ], last

    def _refits(self, task: Task, stage: str, like: Posterior) -> list[Posterior]:
        return [
            self.sampler.side_fit(
                task.with_each(specs=[loosened(each, shift) for each in task.subjects]),
                f"{stage}, {number} of {len(SHIFTS)}",
                like,
            )
            for number, shift in enumerate(SHIFTS, start=1)
        ]


def _checked(draws: Draws, options: Options) -> Check:
    rng = stream(options.seed, "check", draws.conditions)
    return run_check(draws, options.noise, options.check_budget, rng)


def rechecked(fit: ProteinFit, options: Options) -> ProteinFit:
    """The fit with a new lattice check. Its posterior stays as it is."""
    draws = Draws.of(fit)
    check = _checked(draws, options)
    kept = [notice for notice in fit.notices if notice.code not in _CHECK_CODES]
    return replace(fit, check=check, notices=(*kept, *check_notices(check, draws)))
