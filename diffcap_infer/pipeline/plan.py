"""A fit or a comparison in two steps: a quick plan that refuses bad input, and its run."""

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from diffcap_infer.analysis.results import Analysis, Failure
from diffcap_infer.config.settable import canonical_name
from diffcap_infer.experiment.options import ALL_MODELS, Options, positive
from diffcap_infer.messages import InputError, Progress, Setting, as_flag, remedy, unknown_name
from diffcap_infer.model.parts import Model, all_quantities
from diffcap_infer.model.protein import Protein
from diffcap_infer.model.sharing import (
    follows_from_the_rates,
    for_joint_fit,
    joint_parameters,
    needs_pair_fit,
)
from diffcap_infer.pipeline.folder import destination, save_analysis
from diffcap_infer.pipeline.intake import Setup, take_in
from diffcap_infer.reading import ReadOptions
from diffcap_infer.storage.checkpoints import CheckpointFolder

MAX_JOINT = 24
"""The dense metric of NUTS is adapted from a few thousand draws, too few for a larger fit."""


def _shared_name(name: str) -> str:
    """The parameter that a user means by this name in a list of what is shared."""
    if name == "k_cat":
        return "v_max"
    quantity = all_quantities().get(name)
    if quantity and len(quantity.follows_from) > 1:
        raise follows_from_the_rates(name)
    return canonical_name(name, Setting("share"))


class Contrast:
    """What a comparison asks."""

    def __init__(
        self,
        reference: str | None,
        share: str | Sequence[str],
        equivalence: float,
        reference_level: Mapping[str, Any] | Sequence[str] | None = None,
    ) -> None:
        self.reference_level = reference_level
        names = share.split(",") if isinstance(share, str) else share or ()
        self.shared = tuple(dict.fromkeys(map(_shared_name, filter(None, map(str.strip, names)))))
        self.reference = None if reference is None else str(reference)
        self.equivalence = positive("equivalence", equivalence)
        if self.equivalence <= 1:
            raise InputError(
                f"{equivalence} is no factor above 1.",
                remedy("Give one such as 1.25."),
                code="bad_value",
                field=Setting("equivalence"),
            )

    def reference_among(self, names: Sequence[str]) -> str:
        if len(names) < 2:
            raise InputError(
                f"A comparison needs two proteins, and there is only {names[0]!r}.",
                remedy("Add a file, or name the proteins in a `protein` column."),
                code="one_protein",
            )
        if self.reference is not None and self.reference not in names:
            raise unknown_name("protein", self.reference, names, Setting("reference"))
        return names[0] if self.reference is None else self.reference

    def prepared(self, proteins: list[Protein]) -> list[Protein]:
        """The proteins as they are to be fitted. What cannot be fitted together is refused."""
        by_name = {protein.curve.protein: protein for protein in proteins}
        reference = by_name.pop(self.reference_among(list(by_name)))
        for protein in by_name.values():
            if needs_pair_fit(protein, reference):
                joint_parameters([reference, protein])  # it refuses ties that differ
        if not self.shared:
            return proteins
        if len(proteins) > MAX_JOINT:
            raise InputError(
                f"a joint fit takes {MAX_JOINT} proteins at most, and there are {len(proteins)}.",
                remedy("Compare them in groups, or share nothing."),
                code="too_many_proteins",
                field=Setting("share"),
            )
        return for_joint_fit(proteins, self.shared)

    def applied_to(
        self, analysis: Analysis, progress: Progress, executor: Executor | None = None
    ) -> Analysis:
        from diffcap_infer.pipeline.comparing import compared

        reference = self.reference_among([fit.name for fit in analysis.proteins])
        return compared(analysis, reference, self.equivalence, progress, executor)

    def of_finished(self, analyses: Sequence[Analysis], progress: Progress) -> Analysis:
        whole = Analysis.merged(analyses)
        if len({fit.name for fit in whole.proteins}) < len(whole.proteins):
            raise InputError(
                "Two fits have the same protein name.",
                remedy("Rename one, and fit it again."),
                code="same_name",
            )
        every = [analysis.options for analysis in analyses]
        kinds = {(each.model, each.noise, each.monomer_law, each.interval) for each in every}
        if len(analyses) > 1 and (len(kinds) > 1 or any(a.shared for a in analyses)):
            raise InputError(
                "These fits differ in model, law, noise or interval, or one is a joint fit.",
                remedy("Pass their data instead."),
                code="fits_differ",
            )
        return self.applied_to(whole, progress)


@dataclass(frozen=True)
class Plan:
    proteins: Sequence[Protein]
    failures: Sequence[Failure]
    options: Options
    out: Path | None
    contrast: Contrast | None

    def run(self, progress: Progress, executor: Executor | None = None) -> Analysis:
        return self.save(self.answer(progress, executor), progress)

    def answer(self, progress: Progress, executor: Executor | None = None) -> Analysis:
        """The result, before anything is drawn. Until `save`, its fits are kept for a resume."""
        from diffcap_infer.pipeline.batch import Runner

        checkpoints = CheckpointFolder(self.out, len(self.proteins)) if self.out else None
        runner = Runner(self.options, progress, executor, checkpoints)
        if self.contrast and self.contrast.shared:
            analysis = runner.jointly(self.proteins)
        else:
            analysis = runner.separately(self.proteins)
        if self.contrast and analysis.failures:
            raise analysis.failures[0].error()
        analysis = replace(analysis, failures=(*self.failures, *analysis.failures))
        if self.contrast:
            analysis = self.contrast.applied_to(analysis, progress, executor)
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
    if contrast:
        proteins = contrast.prepared(proteins)
    sources = data if isinstance(data, list | tuple) else [data]
    inputs = [source for source in sources if isinstance(source, str | os.PathLike)]
    folder = None if out is None else destination(out, inputs)
    return Plan(proteins, failures, options, folder, contrast)
