"""A comparison of finished fits, with a joint fit of each pair that shares days or a control."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from diffcap_infer.analysis.comparison import TwoFits, borrowed, comparison_notices
from diffcap_infer.analysis.draws import Draws, protein_of
from diffcap_infer.analysis.explanations import explanations
from diffcap_infer.analysis.fit_notices import not_converged
from diffcap_infer.analysis.interaction import Ratio, interactions
from diffcap_infer.analysis.multiplicity import Claim, allowing_for_their_number
from diffcap_infer.analysis.questions import HOLE, Pair, Questions, Square
from diffcap_infer.analysis.results import (
    DIFFERENT,
    Analysis,
    Comparison,
    Explanation,
    PairFit,
    ProteinFit,
)
from diffcap_infer.experiment.options import Options
from diffcap_infer.messages import Notice, Progress, Setting, remedy
from diffcap_infer.model.protein import Protein
from diffcap_infer.model.sharing import common_days, for_joint_fit, needs_pair_fit
from diffcap_infer.pipeline.jobs import as_finished
from diffcap_infer.pipeline.sampling import Posterior, Sampler
from diffcap_infer.sampling.diagnostics import CHAINS, Diagnostics, r_hat
from diffcap_infer.storage.checkpoints import CheckpointFolder
from diffcap_infer.storage.screens import whole

_PAIR_STAGE = "Fitting each protein beside the reference"
_FITTED_APART = Notice(
    "fitted_apart",
    "It and a reference are not in the same joint fit. What their common days or their control did "
    "to both does not cancel there, so the intervals of their ratios are wider than need be.",
    remedy("For that comparison, run again without {}.", Setting("share")),
)
_OWN_CODES = (
    _FITTED_APART.code,
    "lengths_differ",
    "borrowed_measurement",
    "monomer_differs",
    "pair_not_converged",
    HOLE,
)
"""The warnings of a comparison. A new one replaces those of an earlier one."""


class Comparer:
    """Answers the questions of one comparison."""

    def __init__(
        self,
        analysis: Analysis,
        equivalence: float,
        progress: Progress,
        executor: Executor | None = None,
        checkpoints: CheckpointFolder | None = None,
    ) -> None:
        self.analysis, self.options, self.equivalence = analysis, analysis.options, equivalence
        self.progress, self.executor, self.checkpoints = progress, executor, checkpoints
        self.fits = {fit.name: fit for fit in analysis.proteins}
        self.joint_fit_of = {name: each for each in analysis.joint_fits for name in each.proteins}

    def answer(self, asked: Questions) -> Analysis:
        """The analysis with its comparisons, and with their warnings."""
        in_squares = {pair for square in asked.squares for pair in self._sides(square)}
        claims, ratios, pair_fits = dict[Pair, list[Claim]](), {}, {}
        for pair, both, pair_fit in self._posteriors(asked.pairs):
            claims[pair] = both.claims()
            if pair in in_squares:
                ratios[pair] = both.ratios(claims[pair])
            if pair_fit:
                pair_fits[pair] = replace(pair_fit, draws=())

        interval = self.options.interval
        plain = allowing_for_their_number([claims[pair] for pair in asked.pairs], interval)
        crossed = [self._interactions(square, ratios) for square in asked.squares]
        crossed_comparisons = allowing_for_their_number(crossed, interval)

        notices = {name: list(holes) for name, holes in asked.holes.items()}
        explained = []
        for pair, own in zip(asked.pairs, plain, strict=True):
            fit, base = self.fits[pair.protein], self.fits[pair.reference]
            notices[pair.protein] += comparison_notices(fit, base, own, self._shared(pair))
            notices[pair.protein] += _of_pair_fit(pair_fits.get(pair)) + self._of_joint_fits(pair)
            explained += self._explained(pair, own)
        return replace(
            self.analysis,
            proteins=tuple(_renewed(fit, notices[name]) for name, fit in self.fits.items()),
            comparisons=tuple(c for own in (*plain, *crossed_comparisons) for c in own),
            explanations=tuple(explained),
            pair_fits=tuple(pair_fits[pair] for pair in asked.pairs if pair in pair_fits),
        )

    def _shared(self, *pairs: Pair) -> tuple[str, ...]:
        """What the curves of these pairs have in common, if one joint fit holds them all."""
        first, *others = (self.joint_fit_of.get(name) for pair in pairs for name in pair[:2])
        return first.shared if first and all(each is first for each in others) else ()

    def _proteins(self, pair: Pair) -> tuple[Protein, Protein]:
        """The reference comes first, since a joint fit is in its first protein's unit."""
        return protein_of(self.fits[pair.reference]), protein_of(self.fits[pair.protein])

    def _needs_pair_fit(self, pair: Pair) -> bool:
        """A curve of a joint fit gets none, since it would lose what it has from its group."""
        in_a_joint_fit = self.joint_fit_of.keys() & {pair.protein, pair.reference}
        return not in_a_joint_fit and needs_pair_fit(*self._proteins(pair))

    def _of_joint_fits(self, pair: Pair) -> list[Notice]:
        """The warning that sharing has cost this pair the fit in which its days would cancel."""
        if self._shared(pair) or self._needs_pair_fit(pair):
            return []
        return [_FITTED_APART] if needs_pair_fit(*self._proteins(pair)) else []

    def _posteriors(self, pairs: Sequence[Pair]) -> Iterator[tuple[Pair, TwoFits, PairFit | None]]:
        """Each pair with its draws. They come one at a time, since a screen's would fill memory."""
        store, todo = self.checkpoints, []
        for pair in pairs:
            if not self._needs_pair_fit(pair):
                yield self._with_draws(pair, None)
            elif kept := store and store.get(self._proteins(pair), self.options):
                yield self._with_draws(pair, kept.pair_fits[0])
            else:
                todo.append(pair)
        if todo:
            self.progress(_PAIR_STAGE, 0.0)
        jobs = ((self._proteins(pair), self.options) for pair in todo)
        for done, (job, future) in enumerate(as_finished(fit_pair, jobs, self.executor), start=1):
            pair, pair_fit = todo[job], future.result()
            if store:
                result = Analysis(self.options, (), pair_fits=(pair_fit,))
                store.put(self._proteins(pair), self.options, result)
            yield self._with_draws(pair, pair_fit)
            self.progress(_PAIR_STAGE, done / len(todo))

    def _with_draws(
        self, pair: Pair, pair_fit: PairFit | None
    ) -> tuple[Pair, TwoFits, PairFit | None]:
        draws: list[Draws] = []
        if pair_fit:
            draws = list(map(Draws, for_joint_fit(self._proteins(pair))[::-1], pair_fit.draws))
        fit, base = whole(self.fits[pair.protein]), whole(self.fits[pair.reference])
        shared = self._shared(pair)
        both = TwoFits(fit, base, pair.factor, self.equivalence, self.options, shared, draws)
        return pair, both, pair_fit

    def _sides(self, square: Square) -> tuple[Pair, Pair]:
        """The two opposite sides of the square within which most is known to cancel."""

        def closeness(sides: tuple[Pair, Pair]) -> tuple[int, int]:
            curves = [[self.fits[name].curve for name in pair[:2]] for pair in sides]
            jointly = sum(bool(self._shared(pair)) for pair in sides)
            return jointly, sum(bool(common_days(*both)) for both in curves)

        return max(square.by_protein, square.by_level, key=closeness)

    def _interactions(self, square: Square, ratios: dict[Pair, dict[str, Ratio]]) -> list[Claim]:
        first, second = self._sides(square)
        rng = None if self._shared(first, second) else np.random.default_rng(self.options.seed)
        sides = ratios[first], ratios[second]
        return interactions(square, sides, self.equivalence, self.options.interval, rng)

    def _explained(self, pair: Pair, comparisons: Sequence[Comparison]) -> list[Explanation]:
        """What would explain a K_half that differs, if the reference's shape holds."""
        fit, base, shared = self.fits[pair.protein], self.fits[pair.reference], self._shared(pair)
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
        return explanations(fit.name, Draws.of(whole(base)), k_half.median, settled)


def fit_pair(proteins: Sequence[Protein], options: Options) -> PairFit:
    """The joint fit of a reference and a protein, which are given in that order.

    Only its ratios are kept, and no chains. So importance sampling goes first, as for any refit.
    """
    posterior = Sampler(replace(options, sampler="importance")).main_fit(for_joint_fit(proteins))
    reference, curve = (protein.curve for protein in proteins)
    return PairFit(
        protein=curve.protein,
        common_days=tuple(common_days(curve, reference)),
        diagnostics=_with_r_hat(posterior),
        reference=reference.protein,
        draws=tuple(each.values for each in posterior.draws[::-1]),
    )


def _with_r_hat(posterior: Posterior) -> Diagnostics:
    """Programs read a pair's R-hat. Weighted draws have one too, between independent quarters."""
    if posterior.diagnostics.sampler != "importance":
        return posterior.diagnostics
    watched = (each.quantities[name] for each in posterior.draws for name in ("K_half", "v_max"))
    largest = max(r_hat(draws.reshape(CHAINS, -1)) for draws in watched)
    return replace(posterior.diagnostics, r_hat_max=largest)


def _of_pair_fit(pair_fit: PairFit | None) -> list[Notice]:
    if pair_fit is None or pair_fit.diagnostics.converged:
        return []
    notice = not_converged(pair_fit.diagnostics)
    cause = f"This concerns its ratios to {pair_fit.reference!r}. {notice.cause}"
    return [replace(notice, code="pair_not_converged", cause=cause)]


def _renewed(fit: ProteinFit, new: Sequence[Notice]) -> ProteinFit:
    """The fit with its own warnings, and then each of this comparison's once."""
    notices = *(each for each in fit.notices if each.code not in _OWN_CODES), *dict.fromkeys(new)
    # A copy would lose what the fit has worked out.
    return fit if notices == fit.notices else replace(fit, notices=notices)
