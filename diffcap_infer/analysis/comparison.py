"""One protein's quantities against a reference's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from diffcap_infer.analysis.days import DAY_PRIORS
from diffcap_infer.analysis.draws import Draws, protein_of
from diffcap_infer.analysis.multiplicity import Claim, chance_below
from diffcap_infer.analysis.results import BORROWED, DIFFERENT, Comparison, Estimate, ProteinFit
from diffcap_infer.analysis.verdicts import judge
from diffcap_infer.experiment.molecules import measured_alike, measured_by
from diffcap_infer.experiment.options import Options
from diffcap_infer.messages import Notice, Setting, remedy
from diffcap_infer.model.parameters import Parameter
from diffcap_infer.model.protein import Protein
from diffcap_infer.model.sharing import common_days
from diffcap_infer.model.terms.velocity import EFFECT, Velocity

_WEAKEST_FIRST = ("prior", "bound", "data", "measurement", "fixed")
_SPEEDS = ("effect", "v_max", "k_cat", "plateau")
"""A common day cancels in their ratios, however much days differ."""
_CLEAR_OF_ZERO = 0.995
"""A ratio has a meaning only if this share of its denominator's draws has one sign."""


class _Side(NamedTuple):
    """One protein's part in the comparison of one quantity."""

    draws: np.ndarray
    """They are in the reference's unit."""
    estimate: Estimate


class _Contrast(NamedTuple):
    """The draws of a ratio or of a difference."""

    kind: str
    draws: np.ndarray
    no_change: float
    margin: tuple[float, float]
    """The range of practical equivalence."""


def claims(
    fit: ProteinFit,
    base: ProteinFit,
    equivalence: float,
    options: Options,
    shared: Sequence[str],
    pair: Sequence[Draws] | None = None,
) -> list[Claim]:
    """Every comparison of `fit` with the reference `base`. The effect comes first.

    Two values count as the same in practice within the factor `equivalence`. If parameters are
    `shared`, both fits come from one posterior. `pair` holds their draws from a fit of just the
    two, if there is one.
    """
    order: list[np.ndarray | slice] = [slice(None)] * 2
    if not (shared or pair):
        # Separate fits of earlier versions may share their random numbers, so draws pair at random.
        rng, counts = np.random.default_rng(options.seed), [f.draws["v0"].size for f in (fit, base)]
        order = [rng.permutation(count)[: min(counts)] for count in counts]
    return _Pair(fit, base, pair, order, equivalence, options.interval, shared).claims()


def design_of(fit: ProteinFit, base: ProteinFit) -> str:
    if not (fit.days or base.days):
        return "unrepeated"
    return "paired" if common_days(fit.curve, base.curve) else "unpaired"


def borrowed(fit: ProteinFit, base: ProteinFit, shared: Sequence[str]) -> list[str]:
    """The mechanism's parameters for which both proteins have one and the same measurement."""
    filmed = measured_alike(fit.config.molecules, base.config.molecules)

    def stated_alike(name: str) -> bool:
        own, other = fit.specs[name], base.specs[name]
        same = (own.kind, own.centre, own.spread) == (other.kind, other.centre, other.spread)
        return same and own.kind in ("measurement", "fixed")

    names = [name for name in fit.model.mechanism.names if name not in shared]
    return [name for name in names if name in filmed or stated_alike(name)]


def comparison_notices(
    fit: ProteinFit, base: ProteinFit, comparisons: Sequence[Comparison], shared: Sequence[str]
) -> list[Notice]:
    """The warnings on one protein's `comparisons` with the reference."""
    notices = []
    own, other = fit.conditions.sites.max(), base.conditions.sites.max()
    if max(own, other) > 1.1 * min(own, other):
        cause = (
            f"Its K_half is that of {own} sites, and the reference's that of {other}. Length alone "
            "changes K_half on short filaments."
        )
        advice = remedy("Compare curves of one length, or compare the rates.")
        notices.append(Notice("lengths_differ", cause, advice))
    names = borrowed(fit, base, shared) if fit.model.mechanism.filmed else []
    withheld = any(BORROWED in c.rests_on for c in comparisons)
    differs = any(c.parameter == "K_half" and c.conclusion in DIFFERENT for c in comparisons)
    if names and (withheld or differs):
        cause = (
            f"It and the reference were given the same {', '.join(names)}. Any difference between "
            "their curves is then forced into the other rates, so nothing is concluded on those."
        )
        advice = remedy(
            "Give each protein its own measurements, with {}. If you know that they have these "
            "rates in common, say so with {}.",
            Setting("config", "PROTEIN=FILE"),
            Setting("share"),
        )
        notices.append(Notice("borrowed_measurement", cause, advice))
    return notices


@dataclass(frozen=True)
class _Pair:
    fit: ProteinFit
    base: ProteinFit
    own_posterior: Sequence[Draws] | None
    order: Sequence[np.ndarray | slice]
    """The draws of each protein that belong together."""
    equivalence: float
    interval: float
    shared: Sequence[str]

    @cached_property
    def _reference(self) -> Protein:
        return protein_of(self.base)

    def claims(self) -> list[Claim]:
        scatter = Velocity.roles.sigma, Velocity.roles.tau
        in_both = self.fit.estimates.keys() & self.base.estimates.keys()
        found = [
            self._claim(parameter, *self._sides(name))
            for name, parameter in self._reference.reported.items()
            if name in in_both and (parameter in scatter or not parameter.assay)
        ]
        effects = self._effects()
        return [self._claim(EFFECT, *effects), *found] if effects else found

    def _factor(self, unit: str, to: str) -> float:
        return 1.0 if unit == to else self.fit.config.filament.velocity_factor(unit, to)

    def _sides(self, name: str) -> list[_Side]:
        mine, theirs = self.fit.estimates[name], self.base.estimates[name]
        if self.own_posterior:
            own, other = (each.quantities[name] for each in self.own_posterior)
        else:
            own = self.fit.draws[name].ravel() * self._factor(mine.unit, theirs.unit)
            other = self.base.draws[name].ravel()
        return [_Side(own, mine), _Side(other, theirs)]

    def _effects(self) -> list[_Side]:
        """Each protein's effect, or nothing if their concentrations do not overlap."""
        fits, unit = (self.fit, self.base), self.base.curve.velocity_unit
        low = max(fit.conditions.concentration.min() for fit in fits)
        high = min(fit.conditions.concentration.max() for fit in fits)
        if low >= high:
            return []
        sides = []
        for fit, draws in zip(fits, self.own_posterior or map(Draws.of, fits), strict=True):
            density = draws.density_at(np.array([low, high]), int(draws.conditions.sites.max()))
            change = np.diff(Velocity.predict(draws.values, density)).ravel()
            change *= self._factor(draws.protein.curve.velocity_unit, unit)
            # It needs no extrapolation, so the data determine it wherever the curve follows them.
            verdict = "prior" if fit.shape and fit.shape.failure == "decline" else "data"
            sides.append(_Side(change, Estimate(np.nan, np.nan, np.nan, unit, verdict)))
        return sides

    def _claim(self, parameter: Parameter, mine: _Side, theirs: _Side) -> Claim:
        own, other = mine.draws[self.order[0]], theirs.draws[self.order[1]]
        contrast = self._contrast(parameter, own, other)
        tail = (1 - self.interval) / 2
        median, lower, upper = np.quantile(contrast.draws, [0.5, tail, 1 - tail]).tolist()

        basis = self._basis(parameter, mine, theirs, contrast)
        conclusion, assumed = "none", self._assumptions(parameter, mine, theirs)
        if basis == "data" or (basis == "measurement" and self._filmed_apart(parameter)):
            conclusion = _by_interval(lower, upper, contrast)
        elif basis == "bound":
            conclusion = self._by_bounds(mine, theirs, contrast)
        if conclusion != "none" and basis != "measurement" and self._leans_on_borrowed(parameter):
            conclusion, assumed = "none", [*assumed, BORROWED]

        draws, (low, high) = contrast.draws, contrast.margin
        greater = np.mean(draws > contrast.no_change) + np.mean(draws == contrast.no_change) / 2
        comparison = Comparison(
            protein=self.fit.name,
            reference=self.base.name,
            parameter=parameter.name,
            kind=contrast.kind,
            median=median,
            lower=lower,
            upper=upper,
            unit="" if contrast.kind == "ratio" else theirs.estimate.unit,
            probability_greater=float(greater),
            probability_equivalent=float(np.mean((low <= draws) & (draws <= high))),
            equivalent_lower=low,
            equivalent_upper=high,
            determined_by=basis,
            conclusion=conclusion,
            design=design_of(self.fit, self.base),
            rests_on="; ".join(assumed),
        )
        return Claim(comparison, *_evidence(contrast, other))

    def _contrast(self, parameter: Parameter, own: np.ndarray, other: np.ndarray) -> _Contrast:
        sign = np.sign(np.median(other))
        own_is_clear, other_is_clear = (
            np.mean(sign * x > 0) >= _CLEAR_OF_ZERO for x in (own, other)
        )
        # An effect is told as a share of the reference's even if it may be nil or reversed.
        if other_is_clear and (own_is_clear or parameter is EFFECT):
            return _Contrast("ratio", own / other, 1.0, (1 / self.equivalence, self.equivalence))
        size = abs(float(np.median(other)))
        if parameter.signed and parameter.relative_to:
            size = max(size, self._reference.scales[parameter.relative_to])
        leeway = (self.equivalence - 1) * size
        return _Contrast("difference", own - other, 0.0, (-leeway, leeway))

    def _basis(self, parameter: Parameter, mine: _Side, theirs: _Side, contrast: _Contrast) -> str:
        """What determines the contrast. As a rule it is the weaker of the two verdicts."""
        verdicts = mine.estimate.determined_by, theirs.estimate.determined_by
        weaker = min(verdicts, key=_WEAKEST_FIRST.index)
        own, other = mine.draws[self.order[0]], theirs.draws[self.order[1]]
        if weaker != "fixed" and np.allclose(own, other, rtol=1e-9, atol=0):
            return "shared"
        if weaker in ("prior", "bound") and self._pinned(parameter, contrast):
            return "data"
        return weaker

    def _pinned(self, parameter: Parameter, contrast: _Contrast) -> bool:
        """What a joint fit shares can cancel, and leave a ratio fixed by the data."""
        name, fits = parameter.name, (self.fit, self.base)
        if contrast.kind != "ratio" or parameter.assay or not self.fit.refit_draws:
            return False
        if any(fit.shape and fit.shape.failure for fit in fits):
            return False
        pairs = zip(self.fit.refit_draws, self.base.refit_draws, strict=True)
        refits = [own[name] / other[name] for own, other in pairs]
        # One is reversed, since both proteins' prior draws may come from one stream.
        prior = self.fit.prior_draws[name] / self.base.prior_draws[name][::-1]
        runs = [np.log(np.abs(ratio)) for ratio in (prior, contrast.draws, *refits)]
        return judge(runs).determined_by == "data"

    def _by_bounds(self, mine: _Side, theirs: _Side, contrast: _Contrast) -> str:
        """A bound still decides the direction, if the other value lies wholly beyond it."""
        factor = self._factor(mine.estimate.unit, theirs.estimate.unit)
        least, most = (factor * end for end in mine.estimate.supported)
        their_least, their_most = theirs.estimate.supported
        if least <= their_most and most >= their_least:
            return "none"
        greater = least > their_most
        if contrast.kind == "ratio" and np.median(theirs.draws) < 0:
            greater = not greater
        return "greater" if greater else "smaller"

    def _filmed_apart(self, parameter: Parameter) -> bool:
        """A value stated for both proteins is no evidence. Each one's own molecules are."""
        one, other = self.fit.config.molecules, self.base.config.molecules
        apart = (measured_by(one) | measured_by(other)) - measured_alike(one, other)
        return bool(apart & set(parameter.follows_from or [parameter.name]))

    def _leans_on_borrowed(self, parameter: Parameter) -> bool:
        """Whether the curve gives this rate only once a rate that both were given is known."""
        mechanism = self.fit.model.mechanism
        if parameter.name == "K_half" or parameter not in self.fit.model.of_the_tip:
            return False
        if set(parameter.follows_from) == set(mechanism.names):  # it stands for K_half itself
            return False
        return bool(mechanism.filmed and borrowed(self.fit, self.base, self.shared))

    def _assumptions(self, parameter: Parameter, *sides: _Side) -> list[str]:
        assumed = [text for side in sides for text in side.estimate.rests_on.split("; ") if text]
        if design_of(self.fit, self.base) == "paired" and parameter.name in _SPEEDS:
            assumed = [text for text in assumed if text != DAY_PRIORS]
        return list(dict.fromkeys(assumed))


def _by_interval(lower: float, upper: float, contrast: _Contrast) -> str:
    """A difference that is there is told, however small. Only what shows none is equivalent."""
    if lower > contrast.no_change:
        return "greater"
    if upper < contrast.no_change:
        return "smaller"
    within = contrast.margin[0] <= lower and upper <= contrast.margin[1]
    return "equivalent" if within else "undecided"


def _evidence(contrast: _Contrast, reference: np.ndarray) -> tuple[float, float]:
    """The chance of the less likely direction, and the reference's share of the variance."""
    change = contrast.draws - contrast.no_change
    if contrast.kind == "ratio":
        reference = np.log(np.abs(reference) + 1e-300)
        if (contrast.draws > 0).all():
            change = np.log(contrast.draws)
    share = -np.cov(change, reference)[0, 1] / max(change.var(), 1e-300)
    return chance_below(change * np.sign(np.median(change)), 0.0), float(share)


def without_old_notices(fit: ProteinFit) -> ProteinFit:
    """The fit without the warnings of an earlier comparison."""
    codes = "lengths_differ", "borrowed_measurement", "pair_not_converged"
    return replace(fit, notices=tuple(each for each in fit.notices if each.code not in codes))
