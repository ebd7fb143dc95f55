"""Whole runs: every curve under the chosen likelihoods, and the joint fit of --share."""

import platform
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from typing import Protocol

import numpy as np

from diffcap_infer.analysis.cross_validation import Folds, cross_validate, disagreements, rank
from diffcap_infer.analysis.results import Analysis, Failure, ProteinFit
from diffcap_infer.experiment.options import Options
from diffcap_infer.messages import InputError, Notice, Progress, silent
from diffcap_infer.model.problem import Task
from diffcap_infer.model.subject import Subject
from diffcap_infer.pipeline.fitting import Fitter
from diffcap_infer.pipeline.jobs import as_finished
from diffcap_infer.pipeline.sampling import Sampler


class Checkpoints(Protocol):
    """Keeps finished curves, so that an interrupted batch resumes."""

    def get(self, subject: Subject, options: Options) -> Analysis | None: ...

    def put(self, subject: Subject, options: Options, result: Analysis) -> Analysis: ...


@dataclass(frozen=True)
class Runner:
    options: Options
    progress: Progress = silent
    executor: Executor | None = None
    checkpoints: Checkpoints | None = None

    def separately(self, subjects: Sequence[Subject]) -> Analysis:
        """Each curve by itself. In a batch, a curve that fails is recorded and the rest go on."""
        if len(subjects) == 1 and self.executor is None:
            results = [self._single(subjects[0])]
        else:
            results = self._batch(subjects)
        whole = Analysis.merged(results)
        if not whole.proteins:
            raise InputError(whole.failures[0].message)
        return replace(
            whole, proteins=tuple(map(_beside_ours, whole.proteins)), versions=versions()
        )

    def jointly(self, subjects: Sequence[Subject], shared: tuple[str, ...]) -> Analysis:
        """One fit with `shared` in common, ranked against separate fits."""
        separate = self.separately(subjects)
        if separate.failures:
            raise InputError(separate.failures[0].message)
        fits = Fitter(subjects, self.options, shared, self.progress).run()
        apart = [
            _folds([subject], [fit], self.options, (), self.progress)
            for subject, fit in zip(subjects, separate.proteins, strict=True)
        ]
        candidates = {
            "shared": _folds(subjects, fits, self.options, shared, self.progress),
            "separate": (np.concatenate([elpd for elpd, _ in apart]), sum(n for _, n in apart)),
        }
        return replace(
            separate, proteins=tuple(fits), shared=shared, sharing=rank("", candidates, "fit")
        )

    def _single(self, subject: Subject) -> Analysis:
        """Kept like a batch's curves, so that a failure to save does not cost the fit."""
        store = self.checkpoints
        result = store.get(subject, self.options) if store else None
        if result is None:
            result = fit_curve(subject, self.options, self.progress)
            if store:
                store.put(subject, self.options, result)
        return result

    def _batch(self, subjects: Sequence[Subject]) -> list[Analysis]:
        store, options = self.checkpoints, self.options
        results = [store.get(subject, options) if store else None for subject in subjects]
        todo = [index for index, result in enumerate(results) if result is None]
        kept = len(subjects) - len(todo)
        stage = f"Fitting {len(subjects)} curves" + (f" ({kept} resumed)" if kept else "")
        self.progress(stage, kept / len(subjects))
        jobs = [(subjects[index], options) for index in todo]
        for done, (job, future) in enumerate(as_finished(fit_curve, jobs, self.executor), kept + 1):
            subject, error = subjects[todo[job]], future.exception()
            if error is None:
                result = store.put(subject, options, future.result()) if store else future.result()
            else:
                message = f"{subject.curve.protein!r} could not be fitted: {error!r}"
                result = Analysis(options, (), failures=(Failure(subject.curve, message),))
            results[todo[job]] = result
            self.progress(stage, done / len(subjects))
        return [result for result in results if result]


def fit_curve(subject: Subject, options: Options, progress: Progress = silent) -> Analysis:
    """One curve under each likelihood asked for. Its result depends on its arguments alone."""
    each = [replace(options, model=model) for model in options.likelihoods]
    fits = [Fitter([subject], one, progress=progress).run()[0] for one in each]
    fits = [replace(fit, versions=versions()) for fit in fits]
    if len(fits) == 1:
        return Analysis(options, tuple(fits))
    folds = {
        fit.model: _folds([subject], [fit], one, (), progress)
        for fit, one in zip(fits, each, strict=True)
    }
    ranking = replace(rank(fits[0].name, folds, "model"), disagreements=disagreements(fits))
    return Analysis(options, (fits[0],), alternatives=tuple(fits[1:]), rankings=(ranking,))


def _folds(
    subjects: Sequence[Subject],
    fits: Sequence[ProteinFit],
    options: Options,
    shared: tuple[str, ...],
    progress: Progress,
) -> Folds:
    corrections = [fit.corrected.correction if fit.corrected else None for fit in fits]
    task = Task(subjects, options.model, options.noise, shared).with_each(correction=corrections)

    def refit(left_out: list[np.ndarray | None], protein: int, stage: str) -> np.ndarray:
        found = Sampler(options, progress).side_fit(task.with_each(left_out=left_out), stage)
        return found.of_protein(found.records.log_likelihood, protein)["velocity"]

    return cross_validate(fits, refit)


def _beside_ours(fit: ProteinFit) -> ProteinFit:
    """A curve may have been fitted on a cluster's worker, or before an upgrade and a resume."""
    ours = versions()
    other = [f"{k} {v} (here {ours.get(k)})" for k, v in fit.versions.items() if v != ours.get(k)]
    message = (
        f"It was fitted with {', '.join(other)}, so a rerun here may differ in its last digits or "
        "more. Install the same versions on every machine. summary.json records both."
    )
    return (
        replace(fit, notices=(*fit.notices, Notice("versions_differ", message))) if other else fit
    )


@cache
def versions() -> dict[str, str]:
    names = ("diffcap-infer", "jax", "numpyro", "numpy", "arviz")
    return {name: version(name) for name in names} | {"python": platform.python_version()}
