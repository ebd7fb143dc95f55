"""One protein's quantities against a reference's."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from diffcap_infer.analysis.contrasts import WEAKEST_FIRST, Contrast, Range, clear_of_zero
from diffcap_infer.analysis.days import DAY_PRIORS
from diffcap_infer.analysis.draws import Draws, protein_of
from diffcap_infer.analysis.interaction import ALWAYS_TOLD, Ratio
from diffcap_infer.analysis.multiplicity import Claim
from diffcap_infer.analysis.results import (
    BORROWED,
    DIFFERENT,
    ESTIMATED,
    OTHER_MONOMER,
    Comparison,
    Estimate,
    ProteinFit,
)
from diffcap_infer.analysis.verdicts import judge
from diffcap_infer.experiment.molecules import measured_alike, measured_by
from diffcap_infer.experiment.options import Options
from diffcap_infer.messages import Notice, Setting, remedy
from diffcap_infer.model.parameters import Parameter
from diffcap_infer.model.protein import Protein
from diffcap_infer.model.sharing import common_days, monomer_levels
from diffcap_infer.model.terms.velocity import EFFECT, Velocity

_SPEEDS = ("effect", "v_max", "k_cat", "plateau")
"""A common day cancels in their ratios, however much days differ."""


class _Side(NamedTuple):
    """One protein's part in the comparison of one quantity. All is in the reference's unit."""

    draws: np.ndarray
    estimate: Estimate
    supported: Range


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
    if len(levels := monomer_levels(protein_of(fit), protein_of(base))) > 1:
        cause = (
            f"It and the reference are quoted at {levels[0]:g} and {levels[1]:g} µM of the "
            "monomer, so nothing is concluded on their velocities."
        )
        advice = remedy(
            "If each has a series of the monomer, choose one {}.", Setting("at_monomer")
        )
        notices.append(Notice("monomer_differs", cause, advice))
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
class TwoFits:
    """A fit and its reference `base`, which differ in one `factor`."""

    fit: ProteinFit
    base: ProteinFit
    factor: str
    equivalence: float
    """Two values count as the same in practice within this factor."""
    options: Options
    shared: Sequence[str]
    """If any parameters are shared, both fits come from one posterior."""
    own_posterior: Sequence[Draws] = ()
    """Their draws from a fit of just the two, if there is one."""

    def claims(self) -> list[Claim]:
        """Every comparison of the two. The effect comes first."""
        scatter = Velocity.roles.sigma, Velocity.roles.tau
        in_both = self.fit.estimates.keys() & self.base.estimates.keys()
        found = [
            self._claim(parameter, *self._sides(name))
            for name, parameter in self._reference.reported.items()
            if name in in_both and (parameter in scatter or not parameter.assay)
        ]
        effects = self._effects()
        return [self._claim(EFFECT, *effects), *found] if effects else found

    def ratios(self, claims: Sequence[Claim]) -> dict[str, Ratio]:
        """From their `claims`, the ratios that a ratio of ratios may be made of."""
        found = {}
        for c in (claim.comparison for claim in claims):
            if c.parameter in (*ALWAYS_TOLD, *self.fit.model.mechanism.names):
                mine, theirs = self._sides(c.parameter)
                has_meaning = clear_of_zero(theirs.draws, theirs.draws)
                draws = mine.draws / np.where(theirs.draws == 0, 1.0, theirs.draws)
                supported = _supported_ratio(mine, theirs)
                if c.determined_by in (*ESTIMATED, "shared") and c.kind == "ratio":
                    supported = c.lower, c.upper
                found[c.parameter] = Ratio(c, draws, has_meaning, supported)
        return found

    @cached_property
    def _reference(self) -> Protein:
        return protein_of(self.base)

    @property
    def _design(self) -> str:
        if not (self.fit.days or self.base.days):
            return "unrepeated"
        together = self.shared or self.own_posterior
        return "paired" if together and common_days(self.fit.curve, self.base.curve) else "unpaired"

    @cached_property
    def _monomer_levels(self) -> list[float]:
        return monomer_levels(protein_of(self.fit), self._reference)

    @cached_property
    def _order(self) -> Sequence[np.ndarray | slice]:
        """The draws of each protein that belong together."""
        if self.shared or self.own_posterior:
            return [slice(None)] * 2
        # Separate fits of earlier versions may share their random numbers, so draws pair at random.
        rng = np.random.default_rng(self.options.seed)
        counts = [fit.draws["v0"].size for fit in (self.fit, self.base)]
        return [rng.permutation(count)[: min(counts)] for count in counts]

    def _to_reference_unit(self, unit: str) -> float:
        """The factor on a velocity in this unit."""
        to = self.base.curve.velocity_unit
        return 1.0 if unit == to else self.fit.config.filament.velocity_factor(unit, to)

    def _sides(self, name: str) -> list[_Side]:
        mine, theirs = self.fit.estimates[name], self.base.estimates[name]
        factor = 1.0
        if mine.unit != theirs.unit:
            factor = self._to_reference_unit(self.fit.curve.velocity_unit)
        if self.own_posterior:
            own, other = (each.quantities[name] for each in self.own_posterior)
        else:
            own, other = self.fit.draws[name].ravel() * factor, self.base.draws[name].ravel()
        least, most = mine.supported
        return [
            _Side(own[self._order[0]], mine, (factor * least, factor * most)),
            _Side(other[self._order[1]], theirs, theirs.supported),
        ]

    def _effects(self) -> list[_Side]:
        """Each protein's effect, or nothing if their concentrations do not overlap."""
        fits, unit = (self.fit, self.base), self.base.curve.velocity_unit
        low = max(fit.conditions.concentration.min() for fit in fits)
        high = min(fit.conditions.concentration.max() for fit in fits)
        if low >= high:
            return []
        sides, posterior = [], self.own_posterior or map(Draws.of, fits)
        for fit, draws, order in zip(fits, posterior, self._order, strict=True):
            density = draws.density_at(np.array([low, high]), int(draws.conditions.sites.max()))
            change = np.diff(Velocity.predict(draws.values, density)).ravel()
            change *= self._to_reference_unit(draws.protein.curve.velocity_unit)
            # It needs no extrapolation, so the data determine it wherever the curve follows them.
            verdict = "prior" if fit.shape and fit.shape.failure == "decline" else "data"
            estimate = Estimate(np.nan, np.nan, np.nan, unit, verdict)
            sides.append(_Side(change[order], estimate, estimate.supported))
        return sides

    def _claim(self, parameter: Parameter, mine: _Side, theirs: _Side) -> Claim:
        contrast, interval = self._contrast(parameter, mine, theirs), self.options.interval
        basis = self._basis(parameter, mine, theirs, contrast)
        conclusion, assumed = "none", self._assumptions(parameter, mine, theirs)
        if basis == "data" or (basis == "measurement" and self._filmed_apart(parameter)):
            conclusion = contrast.by_interval(interval)
        elif basis == "bound":
            conclusion = contrast.by_bounds(mine.supported, theirs.supported)
        if conclusion != "none" and basis != "measurement" and self._leans_on_borrowed(parameter):
            conclusion, assumed = "none", [*assumed, BORROWED]
        if parameter.name in (*_SPEEDS, "v0") and len(self._monomer_levels) > 1:
            conclusion, assumed = "none", [*assumed, OTHER_MONOMER]

        comparison = Comparison(
            protein=self.fit.name,
            reference=self.base.name,
            parameter=parameter.name,
            unit="" if contrast.kind == "ratio" else theirs.estimate.unit,
            **contrast.numbers(interval),
            determined_by=basis,
            conclusion=conclusion,
            design=self._design,
            rests_on="; ".join(assumed),
            factor=self.factor,
        )
        return Claim(comparison, *contrast.evidence())

    def _contrast(self, parameter: Parameter, mine: _Side, theirs: _Side) -> Contrast:
        # An effect is told as a share of the reference's even if it may be nil or reversed.
        if parameter is EFFECT and clear_of_zero(theirs.draws, theirs.draws):
            return Contrast.ratio(mine.draws, theirs.draws, self.equivalence)
        least_size = 0.0
        if parameter.signed and parameter.relative_to:
            least_size = self._reference.scales[parameter.relative_to]
        return Contrast.between(mine.draws, theirs.draws, self.equivalence, least_size)

    def _basis(self, parameter: Parameter, mine: _Side, theirs: _Side, contrast: Contrast) -> str:
        """What determines the contrast. As a rule it is the weaker of the two verdicts."""
        verdicts = mine.estimate.determined_by, theirs.estimate.determined_by
        weaker = min(verdicts, key=WEAKEST_FIRST.index)
        if weaker != "fixed" and np.allclose(mine.draws, theirs.draws, rtol=1e-9, atol=0):
            return "shared"
        if weaker in ("prior", "bound") and self._pinned(parameter, contrast):
            return "data"
        return weaker

    def _pinned(self, parameter: Parameter, contrast: Contrast) -> bool:
        """What a joint fit shares can cancel, and leave a ratio fixed by the data."""
        name, fits = parameter.name, (self.fit, self.base)
        if contrast.kind != "ratio" or parameter.assay or parameter is EFFECT:
            return False
        if not (self.shared and self.fit.refit_draws):
            return False
        if any(fit.shape and fit.shape.failure for fit in fits):
            return False
        pairs = zip(self.fit.refit_draws, self.base.refit_draws, strict=True)
        refits = [own[name] / other[name] for own, other in pairs]
        # One is reversed, since both proteins' prior draws may come from one stream.
        prior = self.fit.prior_draws[name] / self.base.prior_draws[name][::-1]
        runs = [np.log(np.abs(ratio)) for ratio in (prior, contrast.draws, *refits)]
        return judge(runs).determined_by == "data"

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
        if self._design == "paired" and parameter.name in _SPEEDS:
            assumed = [text for text in assumed if text != DAY_PRIORS]
        return list(dict.fromkeys(assumed))


def _supported_ratio(mine: _Side, theirs: _Side) -> Range:
    """The range of their ratio that the ranges of two values of one known sign allow."""
    if not (clear_of_zero(mine.draws, theirs.draws) and clear_of_zero(theirs.draws, theirs.draws)):
        return -np.inf, np.inf
    sign = np.sign(np.median(theirs.draws))
    own, other = (np.sort(np.maximum(sign * np.array(s.supported), 0.0)) for s in (mine, theirs))
    return float(own[0] / other[1]), float(own[1] / other[0]) if other[0] else np.inf
