"""A fit or a comparison in two steps: a quick plan that refuses bad input, and its run."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from diffcap_infer.analysis.results import Analysis, Failure, JointFit
from diffcap_infer.experiment.options import ALL_MODELS, Options
from diffcap_infer.messages import InputError, Progress, Setting, as_flag, remedy
from diffcap_infer.model.parts import Model
from diffcap_infer.model.protein import Protein
from diffcap_infer.pipeline.contrast import Contrast
from diffcap_infer.pipeline.folder import destination, save_analysis
from diffcap_infer.pipeline.intake import Setup, take_in
from diffcap_infer.reading import ReadOptions
from diffcap_infer.storage.checkpoints import CheckpointFolder


@dataclass(frozen=True)
class Plan:
    proteins: Sequence[Protein]
    failures: Sequence[Failure]
    options: Options
    out: Path | None
    contrast: Contrast | None
    joint_fits: Sequence[JointFit] = ()

    def run(self, progress: Progress, executor: Executor | None = None) -> Analysis:
        return self.save(self.answer(progress, executor), progress)

    def answer(self, progress: Progress, executor: Executor | None = None) -> Analysis:
        """The result, before anything is drawn. Until `save`, its fits are kept for a resume."""
        from diffcap_infer.pipeline.batch import Runner

        checkpoints = CheckpointFolder(self.out, len(self.proteins)) if self.out else None
        runner = Runner(self.options, progress, executor, checkpoints)
        if self.joint_fits:
            analysis = runner.jointly(self.proteins, self.joint_fits)
        else:
            analysis = runner.separately(self.proteins)
        if self.contrast and analysis.failures:
            raise analysis.failures[0].error()
        analysis = replace(analysis, failures=(*self.failures, *analysis.failures))
        if self.contrast:
            analysis = self.contrast.applied_to(analysis, progress, executor, checkpoints)
        return analysis

    def save(
        self,
        analysis: Analysis,
        progress: Progress,
        spare: Executor | None = None,
        name: Callable[[Setting], str] = as_flag,
    ) -> Analysis:
        """Write the result folder, if there is one. `name` words the settings in its report."""
        if self.out:
            progress("Writing the report", 0.0)
            analysis = save_analysis(analysis, self.out, spare, name)
            CheckpointFolder(self.out, len(self.proteins)).clear()
        return analysis


def plan_fit(
    data: Any,
    reading: ReadOptions,
    setup: Setup,
    options: Options,
    out: str | os.PathLike[str] | None,
    contrast: Contrast | None = None,
) -> Plan:
    Model.named(options.mechanisms[0], options.noise, others=[ALL_MODELS])
    if contrast and options.model == ALL_MODELS:
        raise InputError(
            "A comparison takes one model.",
            remedy("To rank the models, fit with {}.", Setting("model", ALL_MODELS)),
            code="contradicted_option",
        )
    proteins, failures = take_in(data, reading, setup, options, strict=bool(contrast))
    proteins, joint_fits = contrast.prepared(proteins, failures) if contrast else (proteins, [])
    sources = data if isinstance(data, list | tuple) else [data]
    inputs = [source for source in sources if isinstance(source, str | os.PathLike)]
    folder = None if out is None else destination(out, inputs)
    return Plan(proteins, failures, options, folder, contrast, joint_fits)
