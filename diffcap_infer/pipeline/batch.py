"""Whole runs: every curve under the chosen mechanisms, and a joint fit with shared parameters."""

import platform
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version

import numpy as np

from diffcap_infer.analysis.cross_validation import Folds, cross_validate, disagreements, rank
from diffcap_infer.analysis.draws import protein_of
from diffcap_infer.analysis.results import Analysis, Failure, JointFit, ProteinFit
from diffcap_infer.experiment.options import Options
from diffcap_infer.messages import Finished, Notice, Progress, remedy, silent
from diffcap_infer.model.protein import Protein
from diffcap_infer.pipeline.fitting import Fitter
from diffcap_infer.pipeline.jobs import as_finished
from diffcap_infer.pipeline.sampling import Sampler
from diffcap_infer.pipeline.second_looks import fitted
from diffcap_infer.report.glossary import SCREEN
from diffcap_infer.report.short_answer import before_first_words, first_word
from diffcap_infer.storage import screens
from diffcap_infer.storage.checkpoints import CheckpointFolder


@dataclass(frozen=True)
class Runner:
    options: Options
    progress: Progress = silent
    executor: Executor | None = None
    checkpoints: CheckpointFolder | None = None
    is_final: bool = True
    """Whether the separate fits are the answer, and so may be told as they finish."""

    def separately(self, proteins: Sequence[Protein]) -> Analysis:
        """Fit each curve by itself. In a batch, a failure is recorded and the rest go on."""
        if len(proteins) == 1 and self.executor is None:
            results = [self._single(proteins[0])]
        else:
            results = self._batch(proteins)
        whole = Analysis.merged(results)
        if not whole.proteins:
            raise whole.failures[0].error()
        return replace(
            whole, proteins=tuple(map(_beside_ours, whole.proteins)), versions=versions()
        )

    def jointly(self, proteins: Sequence[Protein], groups: Sequence[JointFit]) -> Analysis:
        """One fit of each group that shares parameters, ranked against separate fits."""
        runner = replace(self, is_final=False)
        separate = runner.separately([replace(each, shared=()) for each in proteins])
        if separate.failures:
            raise separate.failures[0].error()
        by_name = {each.curve.protein: each for each in proteins}
        fits = {fit.name: fit for fit in separate.proteins}
        together, apart = [], []
        for names, shared in groups:
            alone = [screens.whole(fits[name]) for name in names]
            joint = Fitter([by_name[name] for name in names], self.options, self.progress).run()
            fits |= zip(names, map(_with_second_look, joint, alone), strict=True)
            apart += [_folds([fit], (), self.options, self.progress) for fit in alone]
            together.append(_folds(joint, shared, self.options, self.progress))
        return replace(
            separate,
            proteins=tuple(fits.values()),
            shared=tuple(dict.fromkeys(name for group in groups for name in group.shared)),
            groups=tuple(groups) if len(groups[0].proteins) < len(proteins) else (),
            sharing=rank("", {"shared": _joined(together), "separate": _joined(apart)}, "fit"),
        )

    def _single(self, protein: Protein) -> Analysis:
        """A lone fit is kept like a batch's, so that a failure to save does not cost the fit."""
        store = self.checkpoints
        result = store.get(protein, self.options) if store else None
        if result is None:
            result = fit_curve(protein, self.options, self.progress)
            if store:
                store.put(protein, self.options, result)
        return result

    def _batch(self, proteins: Sequence[Protein]) -> list[Analysis]:
        store, options = self.checkpoints, self.options
        results = [store.get(protein, options) if store else None for protein in proteins]
        todo = [index for index, result in enumerate(results) if result is None]
        kept = len(proteins) - len(todo)
        stage = f"Fitting {len(proteins)} curves" + (f" ({kept} resumed)" if kept else "")
        tells = self.is_final and 1 < len(proteins) <= SCREEN
        if tells:
            resumed = (first_word(result.proteins[0]) for result in results if result)
            for line in before_first_words(options.interval), *resumed:
                self.progress(Finished(line), kept / len(proteins))
        self.progress(stage, kept / len(proteins))
        jobs = [(proteins[index], options) for index in todo]
        for done, (job, future) in enumerate(as_finished(fit_curve, jobs, self.executor), kept + 1):
            protein, error = proteins[todo[job]], future.exception()
            if error is None:
                result = store.put(protein, options, future.result()) if store else future.result()
                # Left to the saving, when only one core works, this would add 5% to a screen.
                _ = result.proteins[0].least_squares
                if tells:
                    self.progress(Finished(first_word(result.proteins[0])), done / len(proteins))
            else:
                result = Analysis(options, (), failures=(Failure.of(protein.curve, error),))
            results[todo[job]] = result
            self.progress(stage, done / len(proteins))
        return [result for result in results if result]


def fit_curve(protein: Protein, options: Options, progress: Progress = silent) -> Analysis:
    """One curve under each mechanism asked for. Its result depends on its arguments alone."""
    # A curve against the monomer has the same mechanism whichever is asked for.
    candidates = {each.model.name: each for each in map(protein.under, options.mechanisms)}
    fits = [fitted(each, options, progress) for each in candidates.values()]
    fits = [replace(fit, versions=versions()) for fit in fits]
    if len(fits) == 1:
        return Analysis(options, tuple(fits))
    folds = {fit.model.name: _folds([fit], (), options, progress) for fit in fits}
    ranking = replace(rank(fits[0].name, folds, "model"), disagreements=disagreements(fits))
    return Analysis(options, (fits[0],), alternatives=tuple(fits[1:]), rankings=(ranking,))


def _with_second_look(joint: ProteinFit, alone: ProteinFit) -> ProteinFit:
    """A joint fit is not made again without a wild point. The protein's own fit stands in."""
    same = joint.shape and alone.shape and joint.shape.wild == alone.shape.wild
    return replace(joint, without_wild=alone.without_wild) if same else joint


def _folds(
    fits: Sequence[ProteinFit], shared: tuple[str, ...], options: Options, progress: Progress
) -> Folds:
    """The cross-validation of one protein's fit, or of a joint fit."""

    def refit(left_out: list[np.ndarray | None], index: int, stage: str) -> np.ndarray:
        proteins = [
            replace(protein_of(fit), shared=shared, left_out=rows)
            for fit, rows in zip(fits, left_out, strict=True)
        ]
        found = Sampler(options, progress).side_fit(proteins, stage)
        return found.of_protein(found.records().log_likelihood, index)["velocity"]

    return cross_validate(fits, refit)


def _joined(parts: Sequence[Folds]) -> Folds:
    return np.concatenate([elpd for elpd, _ in parts]), sum(refits for _, refits in parts)


def _beside_ours(fit: ProteinFit) -> ProteinFit:
    """A curve may have been fitted on a cluster's worker, or before an upgrade and a resume."""
    ours = versions()
    other = [f"{k} {v} (here {ours.get(k)})" for k, v in fit.versions.items() if v != ours.get(k)]
    if not other:
        return fit
    notice = Notice(
        "versions_differ",
        f"It was fitted with {', '.join(other)}, so a rerun here may differ in its last digits or "
        "more.",
        remedy("Install the same versions on every machine. summary.json records both."),
    )
    return replace(fit, notices=(*fit.notices, notice))


@cache
def versions() -> dict[str, str]:
    names = ("diffcap-infer", "jax", "numpyro", "numpy", "arviz")
    return {name: version(name) for name in names} | {"python": platform.python_version()}
