"""What to measure next: how far each possible measurement is expected to narrow a quantity.

For each candidate, outcomes are simulated from the posterior, and the posterior draws are weighted
by each outcome's likelihood. That is the refit which the outcome would give, without sampling.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.molecule_design import best_set, tracks_needed
from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.analysis.verdicts import on_even_scale
from diffcap_infer.experiment.conditions import groups
from diffcap_infer.experiment.filament import MAX_SITES

_OUTCOMES = 200
_LEAST_DRAWS = 30
"""A measurement so precise that fewer draws fit its outcome is taken as less precise."""
_CONCENTRATIONS = 9
_LENGTHS = 5
_DEFAULT_TOP_NM = 10_000.0
_MONOMER_LEVELS, _MORE_MONOMER = 5, 2.0
"""New levels reach twice as far as the old: above that, filaments soon nucleate by themselves."""
_HELPS = 0.5
"""If no single measurement reaches this width ratio, sets are tried."""
_WORTH_A_SET = 0.8
"""A set is proposed if it leaves less than this share of what the best single one leaves."""


@dataclass(frozen=True)
class Bench:
    """What can be done. None stands for a default that follows the data."""

    concentration: tuple[float, float] | None
    """The range of concentrations, in nM."""
    length: tuple[float, float]
    """The range of lengths, in um."""
    dwell: tuple[float, float]
    """A dwell time outside this range, in s, is seen only as too short or too long."""
    precision: float
    """The relative error of a single-molecule measurement."""
    filaments: int | None


class Candidate(NamedTuple):
    measurement: str
    concentration_nM: float
    length_um: float
    sites: float
    width_ratio: float
    """The expected width of the target's interval afterwards, over its width now."""
    tracks: float = np.nan
    """How many single molecules reach the precision assumed; for a set, the most that any needs."""
    monomer_uM: float = np.nan


def rank_measurements(
    fit: ProteinFit, target: str, bench: Bench, interval: float, seed: int
) -> list[Candidate]:
    """Every candidate, with the best first."""
    draws, rng = Draws.of(fit), np.random.default_rng(seed)
    protein = draws.protein
    values = on_even_scale(protein.reported[target], fit.draws[target].ravel(), protein.scales)
    draws, values = draws.take(np.argsort(values)), np.sort(values)
    # The same truths and noise serve every candidate, so that their order is not Monte Carlo luck.
    truths = ((np.arange(_OUTCOMES) + 0.5) * len(values) / _OUTCOMES).astype(int)
    noise = rng.standard_normal(_OUTCOMES)
    tails = np.array([(1 - interval) / 2, (1 + interval) / 2])

    def width(weight: np.ndarray) -> float:
        share = np.cumsum(weight, axis=1) / weight.sum(axis=1, keepdims=True)
        ends = [values[np.argmax(share >= tail, axis=1)] for tail in tails]
        return float(np.mean(ends[1] - ends[0]))

    shuffled = rng.permutation(len(values))

    def narrowing(mean: np.ndarray, sd: np.ndarray) -> float:
        while True:
            outcomes = (mean[truths] + sd[truths] * noise)[:, None]
            log_weight = -(((outcomes - mean) / sd) ** 2) / 2 - np.log(sd)
            log_weight[np.arange(_OUTCOMES), truths] = -np.inf
            weight = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
            if not np.median(weight.sum(axis=1) ** 2 / np.sum(weight**2, axis=1)) < _LEAST_DRAWS:
                # Few draws make any interval look narrow, so compare with as few taken at random.
                return width(weight) / width(weight[:, shuffled])
            sd = 1.5 * sd

    def filming(names: tuple[str, ...], ratio: float) -> Candidate:
        tracks = max(tracks_needed(name, draws, bench.precision) for name in names)
        return Candidate("+".join(names), np.nan, np.nan, np.nan, ratio, tracks)

    molecules = dict(_single_molecules(draws, bench))
    candidates = [
        filming((name,), narrowing(seen, np.full_like(seen, bench.precision)))
        for name, seen in molecules.items()
    ]
    filaments = bench.filaments or float(np.median(fit.conditions.n))
    grid, spacing = _concentrations(fit, bench), fit.config.filament.spacing_um

    quoted = np.nan if fit.model.at_monomer is None else fit.model.at_monomer

    def at_length(
        measurement: str, sites: int, grid: np.ndarray = grid, monomer: float = quoted
    ) -> list[Candidate]:
        velocities = draws.on_new_day(grid, sites, rng, law=fit.model.law_at([monomer]))
        errors = _error(draws, velocities, filaments)
        length = round(sites * spacing, 6)
        return [
            Candidate(measurement, c, length, sites, narrowing(velocity, error), np.nan, monomer)
            for c, velocity, error in zip(grid.tolist(), velocities.T, errors.T, strict=True)
        ]

    for name, outcomes in _repeats(draws, filaments, rng) if draws.protein.days else ():
        ratio = _unexplained(values, outcomes, tails)
        candidates.append(Candidate(name, np.nan, np.nan, np.nan, ratio))
    longest, used = int(fit.conditions.sites.max()), fit.conditions.concentration
    candidates += at_length("concentration", longest)
    for level in _monomer_levels(fit):
        candidates += at_length("monomer", longest, np.array([0.0, used.max()]), level)
    lengths = np.round(np.geomspace(*bench.length, _LENGTHS) / spacing)
    for sites in np.unique(np.clip(lengths, 2, MAX_SITES)) if draws.mechanism.has_lattice else ():
        candidates.append(min(at_length("length", int(sites)), key=lambda c: c.width_ratio))
    single = min(candidate.width_ratio for candidate in candidates)
    if molecules and single > _HELPS:
        noisy = {name: rng.normal(seen, bench.precision) for name, seen in molecules.items()}
        together = best_set(values, noisy, tails, rng)
        if together and together[1] < _WORTH_A_SET * single:
            candidates.append(filming(*together))
    return sorted(candidates, key=lambda candidate: candidate.width_ratio)


def _error(draws: Draws, velocity: np.ndarray, filaments: float) -> np.ndarray:
    """The error of a new chamber's mean."""
    variance = draws.column("sigma") ** 2 / filaments + draws.column("tau") ** 2
    return np.sqrt(
        variance * draws.velocity_term.gain(draws.values, velocity) * np.ones_like(velocity)
    )


def _repeats(
    draws: Draws, filaments: float, rng: np.random.Generator
) -> Iterator[tuple[str, np.ndarray]]:
    """For each draw, the means from one more day, and from as many filaments in old chambers."""
    at = draws.conditions
    monomer = np.zeros(len(at)) if at.monomer is None else at.monomer
    levels, model = at.take(groups(at.levels()[0], monomer)[1]), draws.protein.model
    parts = [levels.take(levels.sites == sites) for sites in np.unique(levels.sites)]
    seed = rng.integers(2**63)  # all lengths are measured on the same new day
    day = np.hstack(
        [
            draws.on_new_day(
                p.concentration,
                int(p.sites[0]),
                np.random.default_rng(seed),
                p.time_s,
                law=model.law_at(p.monomer),
            )
            for p in parts
        ]
    )
    yield "day", day + _error(draws, day, filaments) * rng.standard_normal(day.shape)

    gain = draws.velocity_term.gain(draws.values, draws.velocity)
    between = draws.column("tau") ** 2 * gain
    share = between / draws.variance
    chambers = draws.velocity + share * (at.mean - draws.velocity)
    more = filaments * len(levels) / len(at)
    variance = between * (1 - share) + draws.column("sigma") ** 2 * gain / more
    yield "filaments", chambers + np.sqrt(variance) * rng.standard_normal(chambers.shape)


def _unexplained(values: np.ndarray, outcomes: np.ndarray, tails: np.ndarray) -> float:
    """The width ratio after many means at once, which would leave reweighting too few draws.

    It is that of what a linear regression on the outcomes leaves of the target.
    """
    known = np.isfinite(outcomes).all(axis=1)
    centred, design = (x[known] - x[known].mean(axis=0) for x in (values, outcomes))
    left = centred - design @ np.linalg.lstsq(design, centred)[0]
    left /= np.sqrt(max(1 - design.shape[1] / len(design), 0.1))
    return min(float(np.ptp(np.quantile(left, tails)) / np.ptp(np.quantile(centred, tails))), 1.0)


def _single_molecules(draws: Draws, bench: Bench) -> Iterator[tuple[str, np.ndarray]]:
    """The logarithm of what each measurement would show, under its name in --set."""
    aliases = {alias.name: alias for alias in draws.mechanism.aliases}
    for name in draws.mechanism.filmed:
        alias = aliases.get(name)
        parameter = alias.parameter if alias else name
        if draws.protein.specs[parameter].kind == "fixed":
            continue
        seen = draws.values[parameter]
        if alias and alias.kind == "dwell":
            seen = np.clip(1 / seen, *bench.dwell)
        yield name, np.log(seen)


def _monomer_levels(fit: ProteinFit) -> list[float]:
    if fit.conditions.monomer is None:
        return []
    used = fit.conditions.monomer[fit.conditions.monomer > 0]
    levels = np.geomspace(used.min() / _MORE_MONOMER, used.max() * _MORE_MONOMER, _MONOMER_LEVELS)
    return [float(f"{level:.2g}") for level in levels]


def _concentrations(fit: ProteinFit, bench: Bench) -> np.ndarray:
    used = fit.conditions.concentration[fit.conditions.concentration > 0]
    top = max(min(10 * used.max(), _DEFAULT_TOP_NM), used.max())
    low, high = bench.concentration or (used.min() / 3, top)
    rounded = [float(f"{c:.2g}") for c in np.geomspace(low, high, _CONCENTRATIONS)]
    control = [] if bench.concentration else [0.0]
    return np.unique(np.r_[control, np.clip(rounded, low, high)])
