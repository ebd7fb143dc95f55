"""Every quantity's estimate with its verdict, and the combinations that the data fix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.quantiles import quantiles
from diffcap_infer.analysis.results import ESTIMATED, Estimate
from diffcap_infer.analysis.verdicts import (
    LOWER,
    STEADY_BOUND,
    Verdict,
    judge,
    judge_assay,
    on_even_scale,
)
from diffcap_infer.experiment.molecules import measured_by
from diffcap_infer.experiment.options import median_and_ends
from diffcap_infer.model.parameters import Parameter
from diffcap_infer.model.protein import Protein

_NOISIEST = 0.9
"""Draws that are noisier than this share of the posterior take a short curve for noise."""
_MOSTLY = 0.9
"""A posterior lies within its mechanism's picture if this share of its draws does."""
_FEWEST_KEPT = 0.1
"""A run that would keep less than this share of its draws keeps them all."""

Quantities = Mapping[str, np.ndarray]


class Run(NamedTuple):
    """The draws of a posterior or of a refit, with their effective number."""

    draws: Draws
    effective: float


class _Runs(NamedTuple):
    """Each list holds the prior, the posterior and the refits. See `_plausible` for the two."""

    refits: Sequence[Run]
    every: list[Quantities]
    pictured: list[Quantities]


@dataclass(frozen=True)
class PriorSensitivity:
    """A posterior beside its prior and its refits under looser priors."""

    prior: Draws
    posterior: Run
    refits: Sequence[Run]
    without_ties: Sequence[Run]
    """The same refits with no ties, if there are any."""
    tip_is_seen: bool
    """Whether some readout changes with concentration. If none does, the curve says nothing."""

    def estimates(self, interval: float) -> dict[str, Estimate]:
        """Each quantity's estimate. One that a tie made firmer says so."""
        estimates, specs = self._estimates(self._of_refits, interval), self._protein.specs
        if not self.without_ties:
            return estimates
        ties = {name: spec.tied_to for name, spec in specs.items() if spec.tied_to}
        assumption = "the tie " + " and ".join(f"{name} = {to}" for name, to in ties.items())
        for name, free in self._estimates(self._runs(self.without_ties), interval).items():
            needs_tie = name in ties or not _as_firm(estimates[name], free)
            if needs_tie and estimates[name].determined_by != "prior":
                estimates[name] = estimates[name].resting_on(assumption)
        return estimates

    def combinations(self, estimates: Mapping[str, Estimate]) -> tuple[str, ...]:
        """Sentences on the combinations that the data fix, where their parts stay open."""
        mechanism = self._protein.model.mechanism
        if not self.tip_is_seen:
            return ()

        def known(names: Sequence[str]) -> bool:
            return all(estimates[name].determined_by in (*ESTIMATED, "fixed") for name in names)

        sentences, runs = [], self._of_refits.pictured
        if estimates["K_half"].determined_by == "data" and not known(mechanism.names):
            sentences.append(mechanism.meaning_of_k_half)
        for words, parts, value, unit in mechanism.combinations:
            draws = [value(run) for run in runs]
            logs = [np.log(np.maximum(each, 1e-300)) for each in draws]
            if not known(parts) and judge(logs, self._measured).determined_by == "data":
                size = f"{float(f'{np.median(draws[1]):.2g}'):g} {unit}".strip()
                sentences.append(f"The data fix {words}, at about {size}.")
        return tuple(filter(None, sentences))

    @property
    def _protein(self) -> Protein:
        return self.posterior.draws.protein

    @property
    def _measured(self) -> bool:
        return any(spec.kind == "measurement" for spec in self._protein.specs.values())

    @cached_property
    def _of_refits(self) -> _Runs:
        return self._runs(self.refits)

    def _runs(self, refits: Sequence[Run]) -> _Runs:
        every, pictured = _plausible([run.draws for run in (self.posterior, *refits)])
        return _Runs(refits, [self.prior.quantities, *every], [self.prior.quantities, *pictured])

    def _estimates(self, all_runs: _Runs, interval: float) -> dict[str, Estimate]:
        protein, (posterior, effective) = self._protein, self.posterior
        mechanism = protein.model.mechanism
        of_the_mechanism = {p.name for p in (*mechanism.parameters, *mechanism.derived)}
        refits, every, pictured = all_runs
        levels = np.array(median_and_ends(interval))
        estimates = {}
        for name, parameter in protein.reported.items():
            # What is said of the curves holds within the picture, and all else must hold anywhere.
            runs = [run[name] for run in (every if name in of_the_mechanism else pictured)]
            found = [_quantiles(posterior.quantities[name], levels, effective)]
            for kept, refit in zip(runs[2:], refits, strict=True):
                found.append(
                    _quantiles(kept, levels, refit.effective * len(kept) / len(refit.draws))
                )
            unit = parameter.unit_for(protein.curve.velocity_unit)
            estimates[name] = _estimate(found, unit, self._verdict(parameter, runs))
        subunits = protein.config.filament.subunits_per_s(protein.curve.velocity_unit)
        estimates["k_cat"] = _size_of(estimates["v_max"], estimates["k_cat"], subunits)
        return estimates

    def _verdict(self, parameter: Parameter, runs: Sequence[np.ndarray]) -> Verdict:
        protein, name = self._protein, parameter.name
        posterior = self.posterior.draws.quantities[name]
        if parameter.assay:
            return judge_assay(posterior, protein.specs[name])
        printed, *even = (on_even_scale(parameter, x, protein.scales) for x in (posterior, *runs))
        verdict = judge(even, self._measured, printed)
        if self._from_molecules(parameter):
            return Verdict("measurement") if verdict.determined_by == "data" else verdict
        needs_a_curve = any(name == each.name for each in protein.model.of_the_tip)
        if needs_a_curve and not self.tip_is_seen and verdict.determined_by in ("data", "bound"):
            return Verdict("prior")
        return verdict

    def _from_molecules(self, parameter: Parameter) -> bool:
        """Whether single molecules, with any values stated, give this without the curve."""
        protein = self._protein
        if not any(kind.needs for kind in protein.model.terms):
            return False
        seen = measured_by(protein.config.molecules)
        if self.tip_is_seen:  # the curve then says the same of k_on as the tip arrivals do
            seen = seen - {"k_on"}
        stated = {k for k, spec in protein.specs.items() if spec.kind in ("measurement", "fixed")}
        behind = set(parameter.follows_from or [parameter.name])
        return bool(behind & seen) and behind <= seen | stated


def _plausible(fits: Sequence[Draws]) -> tuple[list[Quantities], list[Quantities]]:
    """The posterior and the refits, without remote readings that loose priors would inflate.

    The first list lacks those that take a short curve for noise. The second also lacks those that
    lie outside what the mechanism is meant for.
    """
    noise = [fit.variance.mean(axis=1) for fit in fits]
    quiet = [each <= quantiles(noise[0], _NOISIEST) for each in noise]
    every = list(map(_masked, fits, quiet))
    inside = [fit.mechanism.within_its_picture(fit.values) for fit in fits]
    if np.mean(inside[0]) <= _MOSTLY:
        return every, every
    return every, list(map(_masked, fits, map(np.logical_and, quiet, inside)))


def _masked(fit: Draws, mask: np.ndarray) -> Quantities:
    if mask.mean() <= _FEWEST_KEPT:
        return fit.quantities
    rows = np.flatnonzero(mask)
    return {name: each[rows] for name, each in fit.quantities.items()}


class _Quantiles(NamedTuple):
    """The median, the lower end and the upper end, and their Monte Carlo errors."""

    values: list[float]
    errors: list[float]


def _quantiles(draws: np.ndarray, levels: np.ndarray, effective: float) -> _Quantiles:
    """An error is a quarter of the way between the quantiles two errors of the level away."""
    reach = 2 * np.sqrt(levels * (1 - levels) / max(effective, 1.0))
    below, at, above = quantiles(draws, np.clip([levels - reach, levels, levels + reach], 0, 1))
    return _Quantiles(at.tolist(), ((above - below) / 4).tolist())


def _estimate(found: Sequence[_Quantiles], unit: str, verdict: Verdict) -> Estimate:
    """The estimate from the posterior, which comes first. A bound takes the safest run's end."""
    (median, lower, upper), errors = found[0]
    estimate = Estimate(
        median, lower, upper, unit, verdict.determined_by, monte_carlo_errors=tuple(errors)
    )
    if verdict.end is None:
        return estimate
    ends = [(run.values[1 + verdict.end], run.errors[1 + verdict.end]) for run in found]
    if verdict.end == LOWER:
        bound, error = min(ends)
        return replace(estimate, at_least=bound, monte_carlo_errors=(*errors, error))
    bound, error = max(ends)
    return replace(estimate, at_most=bound, monte_carlo_errors=(*errors, error))


def _as_firm(tied: Estimate, free: Estimate) -> bool:
    """Whether the claim made under a tie would stand without it."""
    if tied.determined_by != "bound" or free.determined_by != "bound":
        return tied.determined_by == free.determined_by or free.determined_by in ESTIMATED
    for with_tie, without in (tied.at_least, free.at_least), (tied.at_most, free.at_most):
        if with_tie is not None and without is not None:
            return abs(with_tie - without) <= STEADY_BOUND * abs(with_tie)
    return False


def _size_of(v_max: Estimate, k_cat: Estimate, subunits: float) -> Estimate:
    """k_cat is the size of v_max, so it takes v_max's verdict, unless that straddles zero."""
    errors = k_cat.monte_carlo_errors[:3]
    bound_error = [error * subunits for error in v_max.monte_carlo_errors[3:]] or errors[2:]
    k_cat = replace(
        k_cat,
        determined_by=v_max.determined_by,
        at_least=None,
        at_most=None,
        monte_carlo_errors=(*errors, *bound_error),
    )
    if v_max.determined_by == "data" and v_max.lower < 0 < v_max.upper:
        return replace(k_cat, determined_by="bound", at_most=k_cat.upper)
    if v_max.determined_by != "bound":
        return k_cat
    least, most = v_max.supported
    size = abs(least if v_max.at_least is not None else most) * subunits
    if least > 0 or most < 0:  # the bound keeps v_max away from zero
        return replace(k_cat, at_least=size)
    open_toward_zero = v_max.upper < 0 if v_max.at_least is not None else v_max.lower > 0
    return (
        replace(k_cat, at_most=size) if open_toward_zero else replace(k_cat, determined_by="prior")
    )
