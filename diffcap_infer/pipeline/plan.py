"""A fit or a comparison in two steps: a quick plan that refuses bad input, and its run."""

import os
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from diffcap_infer.analysis.results import Analysis, Failure
from diffcap_infer.config.statement import canonical_name
from diffcap_infer.experiment.knowledge import RATES
from diffcap_infer.experiment.options import Options, positive
from diffcap_infer.messages import InputError, Progress, unknown_name
from diffcap_infer.model.joint import for_joint_fit, joint_table, needs_pair_fit
from diffcap_infer.model.parameters import DERIVED
from diffcap_infer.model.subject import Subject
from diffcap_infer.pipeline.folder import destination, save_analysis
from diffcap_infer.pipeline.intake import Setup, take_in
from diffcap_infer.reading import ReadOptions
from diffcap_infer.storage.checkpoints import CheckpointFolder

MAX_JOINT = 24


def _shared_names(names: Sequence[str]) -> tuple[str, ...]:
    """The sampled parameters that --share names."""
    for name in names:
        if name in DERIVED.keys() - {"D", "k_cat"}:
            raise InputError(
                f"--share: {name} follows from the rates, so it cannot be shared by itself. "
                f"Share the rates behind it, from: {', '.join(RATES)}."
            )
    canonical = (canonical_name(name, "--share") for name in names)
    return tuple(dict.fromkeys("v_max" if name == "k_cat" else name for name in canonical))


class Contrast:
    """What a comparison asks."""

    def __init__(
        self, reference: str | None, share: str | Sequence[str], equivalence: float
    ) -> None:
        names = share.split(",") if isinstance(share, str) else share or ()
        self.shared = _shared_names([name.strip() for name in names if name.strip()])
        self.reference = None if reference is None else str(reference)
        self.equivalence = positive("--equivalence", equivalence)
        if self.equivalence <= 1:
            raise InputError(
                f"--equivalence is {equivalence}. Give a factor above 1, such as 1.25."
            )

    def reference_among(self, names: Sequence[str]) -> str:
        if len(names) < 2:
            raise InputError(
                f"A comparison needs two proteins, and there is only {names[0]!r}. Add a file, or "
                "name the proteins in a `protein` column."
            )
        if self.reference is not None and self.reference not in names:
            raise unknown_name("protein", self.reference, names, "--reference")
        return names[0] if self.reference is None else self.reference

    def applied_to(
        self, analysis: Analysis, progress: Progress, executor: Executor | None = None
    ) -> Analysis:
        from diffcap_infer.pipeline.comparing import compared

        reference = self.reference_among([fit.name for fit in analysis.proteins])
        return compared(analysis, reference, self.equivalence, progress, executor)

    def of_finished(self, analyses: Sequence[Analysis], progress: Progress) -> Analysis:
        whole = Analysis.merged(analyses)
        if len({fit.name for fit in whole.proteins}) < len(whole.proteins):
            raise InputError("Two fits have the same protein name. Rename one, and fit it again.")
        kinds = {(a.options.model, a.options.noise, a.options.interval) for a in analyses}
        if len(analyses) > 1 and (len(kinds) > 1 or any(a.shared for a in analyses)):
            raise InputError(
                "These fits differ in model, noise or interval, or one is a joint fit. "
                "Pass their data instead."
            )
        return self.applied_to(whole, progress)


@dataclass(frozen=True)
class Plan:
    subjects: Sequence[Subject]
    failures: Sequence[Failure]
    options: Options
    out: Path | None
    contrast: Contrast | None

    def run(self, progress: Progress, executor: Executor | None = None) -> Analysis:
        return self.save(self.answer(progress, executor), progress)

    def answer(self, progress: Progress, executor: Executor | None = None) -> Analysis:
        """The result, before anything is drawn. Until `save`, its fits are kept for a resume."""
        from diffcap_infer.pipeline.batch import Runner

        checkpoints = CheckpointFolder(self.out, len(self.subjects)) if self.out else None
        runner = Runner(self.options, progress, executor, checkpoints)
        if self.contrast and self.contrast.shared:
            analysis = runner.jointly(self.subjects, self.contrast.shared)
        else:
            analysis = runner.separately(self.subjects)
        if self.contrast and analysis.failures:
            raise InputError(analysis.failures[0].message)
        analysis = replace(analysis, failures=(*self.failures, *analysis.failures))
        if self.contrast:
            analysis = self.contrast.applied_to(analysis, progress, executor)
        return analysis

    def save(
        self, analysis: Analysis, progress: Progress, spare: Executor | None = None
    ) -> Analysis:
        if self.out:
            progress("Writing the report", 0.0)
            analysis = save_analysis(analysis, self.out, spare)
            CheckpointFolder(self.out, len(self.subjects)).clear()
        return analysis


def plan_fit(
    data: Any,
    reading: ReadOptions,
    setup: Setup,
    options: Options,
    out: str | os.PathLike[str] | None,
    contrast: Contrast | None = None,
) -> Plan:
    if contrast and options.model == "all":
        raise InputError("compare takes one --model. To rank the models, use fit --model all.")
    subjects, failures = take_in(data, reading, setup, options, strict=bool(contrast))
    if contrast:
        by_name = {subject.curve.protein: subject for subject in subjects}
        base = by_name.pop(contrast.reference_among(list(by_name)))
        for subject in by_name.values():
            if needs_pair_fit(subject, base):
                joint_table([base, subject], ())  # refuses ties that cannot be fitted together
    if contrast and contrast.shared:
        if len(subjects) > MAX_JOINT:
            raise InputError(
                f"--share fits {MAX_JOINT} proteins at most, and there are {len(subjects)}. "
                "Compare them in groups, or without --share."
            )
        subjects = for_joint_fit(subjects, contrast.shared, options)
    sources = data if isinstance(data, list | tuple) else [data]
    inputs = [source for source in sources if isinstance(source, str | os.PathLike)]
    folder = None if out is None else destination(out, inputs)
    return Plan(subjects, failures, options, folder, contrast)
