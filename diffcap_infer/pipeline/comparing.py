"""A comparison of finished fits, with a joint fit of each pair whose days call for one."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

from diffcap_infer.analysis.comparison import (
    borrowed,
    claims,
    comparison_notices,
    without_old_notices,
)
from diffcap_infer.analysis.draws import Draws, protein_of
from diffcap_infer.analysis.explanations import explanations
from diffcap_infer.analysis.fit_notices import not_converged
from diffcap_infer.analysis.multiplicity import allowing_for_their_number
from diffcap_infer.analysis.results import (
    DIFFERENT,
    Analysis,
    Comparison,
    Explanation,
    PairFit,
    ProteinFit,
)
from diffcap_infer.experiment.options import Options
from diffcap_infer.messages import Notice, Progress
from diffcap_infer.model.protein import Protein
from diffcap_infer.model.sharing import common_days, for_joint_fit, needs_pair_fit
from diffcap_infer.pipeline.jobs import as_finished
from diffcap_infer.pipeline.sampling import Sampler
from diffcap_infer.sampling.diagnostics import Diagnostics
from diffcap_infer.storage.screens import whole

_PAIR_STAGE = "Fitting each protein beside the reference"


def compared(
    analysis: Analysis,
    reference: str,
    equivalence: float,
    progress: Progress,
    executor: Executor | None = None,
) -> Analysis:
    options, shared = analysis.options, analysis.shared
    fits = {fit.name: without_old_notices(fit) for fit in analysis.proteins}
    base, others = whole(fits[reference]), [fit for name, fit in fits.items() if name != reference]
    against = partial(claims, base=base, equivalence=equivalence, options=options, shared=shared)

    paired = [f for f in others if not shared and needs_pair_fit(protein_of(f), protein_of(base))]
    jobs = (([protein_of(base), protein_of(fit)], options) for fit in paired)
    found, diagnostics = {}, {}
    if paired:
        progress(_PAIR_STAGE, 0.0)
    for done, (job, future) in enumerate(as_finished(fit_pair, jobs, executor), start=1):
        draws, diagnostics[paired[job].name] = future.result()
        found[paired[job].name] = against(whole(paired[job]), pair=draws)
        progress(_PAIR_STAGE, done / len(paired))
    every = [found.get(fit.name) or against(whole(fit)) for fit in others]

    comparisons, explained = list[Comparison](), list[Explanation]()
    for fit, own in zip(others, allowing_for_their_number(every, options.interval), strict=True):
        notices = comparison_notices(fit, base, own, shared) + _of_pair(diagnostics.get(fit.name))
        fits[fit.name] = replace(fit, notices=(*fit.notices, *notices))
        comparisons += own
        explained += _explained(fit, base, own, shared)
    return replace(
        analysis,
        proteins=tuple(fits.values()),
        comparisons=tuple(comparisons),
        explanations=tuple(explained),
        pair_fits=tuple(
            PairFit(fit.name, tuple(common_days(fit.curve, base.curve)), diagnostics[fit.name])
            for fit in paired
        ),
    )


def fit_pair(proteins: Sequence[Protein], options: Options) -> tuple[list[Draws], Diagnostics]:
    """From the reference and a protein, the draws of the protein and of the reference."""
    posterior = Sampler(options).main_fit(for_joint_fit(proteins))
    return posterior.draws[::-1], posterior.diagnostics


def _of_pair(diagnostics: Diagnostics | None) -> list[Notice]:
    if diagnostics is None or diagnostics.converged:
        return []
    notice = not_converged(diagnostics)
    cause = f"This concerns its ratios to the reference. {notice.cause}"
    return [replace(notice, code="pair_not_converged", cause=cause)]


def _explained(
    fit: ProteinFit, base: ProteinFit, comparisons: Sequence[Comparison], shared: Sequence[str]
) -> list[Explanation]:
    """What would explain a K_half that differs, if the reference's shape holds."""
    by_name = {each.parameter: each for each in comparisons}
    k_half = by_name["K_half"]
    differs = k_half.screen_conclusion in DIFFERENT and k_half.determined_by == "data"
    if not differs or (base.shape and base.shape.failure):
        return []
    names = fit.model.mechanism.names
    if any(by_name[name].screen_conclusion in DIFFERENT for name in names):
        return []  # a rate is known to differ, so nothing needs guessing
    known = {name for name in names if by_name[name].determined_by in ("measurement", "fixed")}
    settled = {*shared, *known} - set(borrowed(fit, base, shared))
    return explanations(fit.name, Draws.of(base), k_half.median, settled)
