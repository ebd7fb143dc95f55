"""Getting a posterior that can be trusted: which sampler runs, and what follows if it fails."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import jax
import numpy as np

from diffcap_infer.analysis.draws import Draws
from diffcap_infer.experiment.options import Options
from diffcap_infer.messages import Progress, silent
from diffcap_infer.model.joint_model import JointModel, day_places
from diffcap_infer.model.mechanisms.base import Values
from diffcap_infer.model.protein import Protein
from diffcap_infer.runtime import in_background
from diffcap_infer.sampling import importance, nuts, population
from diffcap_infer.sampling.density import Density, Records
from diffcap_infer.sampling.diagnostics import Diagnostics, diagnose
from diffcap_infer.sampling.sample import Sample
from diffcap_infer.sampling.streams import stream

_FIRST_STAGE = "Finding the posterior"
_SIDE_DRAWS = 1200
"""So many effective draws place an end of an interval to about a fiftieth of its width."""
_LONGER, _LONGER_WITH_DAYS = 12, 4
"""A bound is steadied by so many times more draws. With days each effective draw costs more."""
_IMPORTANCE_ESS = 2000
"""This is about what the standard run of NUTS gives."""
_FEW_CONDITIONS = 32
"""With more, to keep the records of every point that is proposed would take too much memory."""
_AMPLE_ESS = 1500
"""With fewer effective draws, a retry of the same length may miss the R-hat limit by chance."""
_LONGEST_RETRY = 4
"""A retry has at most so many times the standard draws, which bounds the wait."""
_TIMED_ACCEPTANCE = 0.99
"""A time course's posterior has arms of unlike width, between which longer steps diverge."""


class Posterior(NamedTuple):
    model: JointModel
    draws: list[Draws]
    """There is one for each protein."""
    records: Callable[[], Records]
    """Gives those of the whole model, with the draws on the first axis. Few refits are asked."""
    sample: Sample
    diagnostics: Diagnostics

    @property
    def proteins(self) -> list[Protein]:
        return [each.protein for each in self.draws]

    @property
    def points(self) -> np.ndarray:
        """The draws in the sampler's coordinates, chain after chain."""
        return np.concatenate(self.sample.points)

    def of_protein(self, by_site: dict[str, np.ndarray], index: int) -> dict[str, np.ndarray]:
        """One protein's part of `Records.log_likelihood` or `.observed`, as (draws, items)."""
        protein, prefix = self.proteins[index], self.model.site_prefix(index)
        found = {
            name.removeprefix(prefix): each.reshape(len(each), -1)
            for name, each in by_site.items()
            if name.startswith(prefix)
        }
        for readout in protein.readouts.values():
            means = protein.conditions.of(readout.name)
            assert means is not None
            for site in {readout.name, readout.sd_site} & by_site.keys():
                own = by_site[site][:, index] if self.model.proteins > 1 else by_site[site]
                found[site] = own[:, np.flatnonzero(means.measured)]
        return found


@dataclass(frozen=True)
class Sampler:
    """Each method takes the proteins of one fit. `like` is a similar posterior to start from."""

    options: Options
    progress: Progress = silent

    def prepare(self, proteins: Sequence[Protein]) -> None:
        """Get NUTS ready on another core, while the first fit and the check are made."""
        if self.options.sampler == "nuts" and not _is_timed(proteins):
            in_background(partial(nuts.prepare, Density.of(proteins)))

    def first_fit(
        self, proteins: Sequence[Protein], stage: str = _FIRST_STAGE, like: Posterior | None = None
    ) -> Posterior:
        """A fit that is enough to check a model on the lattice, and to start `main_fit` from."""
        return self._first_weighted(proteins, stage, like) or self._brief(proteins, stage, like)

    def side_fit(
        self, proteins: Sequence[Protein], stage: str, like: Posterior | None = None
    ) -> Posterior:
        """A fit of which only a few quantiles or means are used. The cheap sampler goes first."""
        weighted = self._weighted(proteins, stage, _SIDE_DRAWS, _SIDE_DRAWS, like)
        return weighted or self._brief(proteins, stage, like)

    def longer(self, found: Posterior, stage: str) -> Posterior:
        """A side fit again with many more draws, where those are cheap."""
        if _is_timed(found.proteins) or found.diagnostics.sampler != "importance":
            return found
        draws = _SIDE_DRAWS * (_LONGER_WITH_DAYS if found.proteins[0].days else _LONGER)
        return self._weighted(found.proteins, stage, draws, draws, found) or found

    def main_fit(self, proteins: Sequence[Protein], first: Posterior | None = None) -> Posterior:
        """The fit by the sampler asked for, then by NUTS, then once more with stricter settings.

        `first` is the `first_fit` of the same proteins, if that has been made.
        """
        # Importance sampling visits the far arm of a time course's posterior too seldom.
        if _is_timed(proteins):
            return self._by_population(proteins) or self._by_nuts(
                proteins, first or self._first_weighted(proteins, _FIRST_STAGE)
            )
        first = first or self._first_weighted(proteins, _FIRST_STAGE)
        if first and self.options.sampler == first.diagnostics.sampler == "importance":
            return first
        return self._by_nuts(proteins, first)

    def _by_nuts(self, proteins: Sequence[Protein], first: Posterior | None) -> Posterior:
        rough = first.points if first and first.diagnostics.usable else None
        schedule = nuts.STANDARD if rough is None else nuts.PREPARED
        if _is_timed(proteins):
            schedule = schedule._replace(acceptance=_TIMED_ACCEPTANCE)
        found = self._nuts(proteins, "Sampling", schedule, rough)
        if found.diagnostics.converged:
            return found
        times = _LONGEST_RETRY
        if found.diagnostics.mixed:
            # It only diverged, and need be no longer than mixing well takes.
            times = min(math.ceil(_AMPLE_ESS / found.diagnostics.ess_bulk_min), times)
        schedule = nuts.STRICT._replace(draws=times * nuts.STRICT.draws)
        found = self._nuts(proteins, "Sampling again, more strictly", schedule, rough)
        return found._replace(diagnostics=replace(found.diagnostics, retried=True))

    def _first_weighted(
        self, proteins: Sequence[Protein], stage: str, like: Posterior | None = None
    ) -> Posterior | None:
        if self.options.sampler == "importance":
            whole = len(proteins) == 1 and len(proteins[0].conditions) <= _FEW_CONDITIONS
            draws = nuts.STANDARD.total
            return self._weighted(proteins, stage, draws, _IMPORTANCE_ESS, like, whole)
        return self._weighted(proteins, stage, _SIDE_DRAWS, _SIDE_DRAWS, like)

    def _weighted(
        self,
        proteins: Sequence[Protein],
        stage: str,
        draws: int,
        wanted: int,
        like: Posterior | None,
        whole: bool = False,
    ) -> Posterior | None:
        """The posterior by importance sampling, or None where that is not reliable.

        `whole` says that its records will be asked for, so that they are better kept.
        """
        density = Density.of(proteins)
        if not importance.suits(density):
            return None
        rough = _rough(like, density.model)
        sample = partial(importance.sample, draws=draws, wanted=wanted, rough=rough, whole=whole)
        found = self._run(proteins, density, stage, sample, f"importance {draws}")
        return found if found.diagnostics.converged else None

    def _by_population(self, proteins: Sequence[Protein]) -> Posterior | None:
        """The posterior by Metropolis steps, or None where those do not mix."""
        density = Density.of(proteins)
        if density.dimensions > population.MOST_DIMENSIONS:
            return None
        try:
            found = self._run(proteins, density, "Sampling", population.sample, "population")
        except population.NotMixing:
            return None
        return found if found.diagnostics.converged else None

    def _brief(self, proteins: Sequence[Protein], stage: str, like: Posterior | None) -> Posterior:
        rough = _rough(like, JointModel.of(proteins))
        schedule = nuts.BRIEF if rough is None else nuts.BRIEF_PREPARED
        return self._nuts(proteins, stage, schedule, rough)

    def _nuts(
        self,
        proteins: Sequence[Protein],
        stage: str,
        schedule: nuts.Schedule,
        rough: np.ndarray | None,
    ) -> Posterior:
        sample = partial(nuts.sample, schedule=schedule, rough=rough)
        purpose = f"nuts {schedule.total} {schedule.acceptance}"
        return self._run(proteins, Density.of(proteins), stage, sample, purpose)

    def _run(
        self,
        proteins: Sequence[Protein],
        density: Density,
        stage: str,
        sampler: Callable[..., Sample],
        purpose: str,
    ) -> Posterior:
        """`stage` is only shown. The random numbers follow `purpose`, data and priors."""
        self.progress(stage, 0.0)
        model = density.model
        arrays = jax.tree.leaves((model.priors, model.titration, model.readouts))
        rng = stream(self.options.seed, purpose, *arrays)
        sample = sampler(density, rng, progress=partial(self.progress, stage))

        @cache
        def records() -> Records:
            if sample.records and sample.records.is_whole:
                return sample.records
            return density.records(np.concatenate(sample.points))

        draws = _draws(proteins, model, (sample.records or records()).values)
        return Posterior(model, draws, records, sample, _diagnostics(sample, draws))


def _is_timed(proteins: Sequence[Protein]) -> bool:
    return any(each.conditions.timed.any() for each in proteins)


def _rough(like: Posterior | None, model: JointModel) -> np.ndarray | None:
    """The points of a similar posterior, if they are in the coordinates of this model."""
    return like.points if like and like.model.parameters == model.parameters else None


def _draws(proteins: Sequence[Protein], model: JointModel, sampled: Values) -> list[Draws]:
    found = []
    for index, (protein, days) in enumerate(zip(proteins, day_places(proteins), strict=True)):
        own = model.of_protein(sampled, index, axis=1)
        values = {
            p.name: own[p.name][:, days] if p.per_day else own[p.name] for p in protein.parameters
        }
        found.append(Draws(protein, values))
    return found


def _diagnostics(sample: Sample, draws: Sequence[Draws]) -> Diagnostics:
    if sample.weights:
        ess, pareto_k = sample.weights
        return Diagnostics(np.nan, ess, 0, sampler=sample.sampler, pareto_k=pareto_k)
    watched = [each.quantities["K_half"] for each in draws]
    watched += [d.values[p.name] for d in draws for p in d.protein.parameters if p.reported]
    chains = [each.reshape(sample.points.shape[:2]) for each in watched]
    return replace(diagnose(chains, sample.divergences, retried=False), sampler=sample.sampler)
