"""Getting a posterior that can be trusted: which sampler runs, and what follows if it fails."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from diffcap_infer.analysis.draws import Draws
from diffcap_infer.experiment.options import Options
from diffcap_infer.messages import Progress, silent
from diffcap_infer.model.problem import Task, site_name
from diffcap_infer.runtime import in_background
from diffcap_infer.sampling import importance, nuts
from diffcap_infer.sampling.diagnostics import Diagnostics, diagnose
from diffcap_infer.sampling.posterior import Records, target_of
from diffcap_infer.sampling.streams import stream
from diffcap_infer.sampling.target import Sample, Target

_SIDE_DRAWS = 1200
_FIRST_STAGE = "Finding the posterior"
_IMPORTANCE_ESS = 2000
_AMPLE_ESS = 1500
"""With fewer effective draws, a retry of the same length may miss the R-hat limit by chance."""
_LONGEST = 4
_MOST_DIMENSIONS = 40
"""For importance sampling."""


class Posterior(NamedTuple):
    task: Task
    draws: list[Draws]
    """One for each protein."""
    records: Records
    """Of the whole task, with the draws on the first axis."""
    stats: dict[str, np.ndarray]
    diagnostics: Diagnostics
    points: np.ndarray
    """The draws in the sampler's coordinates."""

    def of_protein(self, field: dict[str, np.ndarray], protein: int) -> dict[str, np.ndarray]:
        """One protein's part of `records.log_likelihood` or `records.observed`: (draws, items)."""
        form, count = self.task.form, len(self.task.subjects[protein].conditions)
        velocity = field["velocity"][:, protein] if form.proteins > 1 else field["velocity"]
        prefix = site_name("", protein, form)
        return {
            name.removeprefix(prefix): each.reshape(len(each), -1)
            for name, each in field.items()
            if name.startswith(prefix)
        } | {"velocity": velocity[:, :count]}


@dataclass(frozen=True)
class Sampler:
    options: Options
    progress: Progress = silent

    def prepare(self, task: Task) -> None:
        """Get NUTS ready on another core, while the first fit and the check are made."""
        if self.options.sampler == "nuts":
            in_background(partial(nuts.prepare, target_of(task)))

    def first_fit(
        self, task: Task, stage: str = _FIRST_STAGE, like: Posterior | None = None
    ) -> Posterior:
        """Enough to check a model on the lattice, and to start `main_fit` from.

        `like` is a similar posterior to start from, here and below.
        """
        return self._first_weighted(task, stage, like) or self._brief(task, stage)

    def side_fit(self, task: Task, stage: str, like: Posterior | None = None) -> Posterior:
        """A fit of which only a few quantiles or means are used. The cheap sampler goes first."""
        return self._weighted(task, stage, _SIDE_DRAWS, _SIDE_DRAWS, like) or self._brief(
            task, stage
        )

    def longer(self, found: Posterior, stage: str) -> Posterior:
        """A side fit with many more draws, where those are cheap."""
        cheap = found.diagnostics.sampler == "importance" and not found.task.form.timed
        draws = _SIDE_DRAWS * (4 if found.task.subjects[0].days else 12)
        return (self._weighted(found.task, stage, draws, draws, found) if cheap else None) or found

    def main_fit(self, task: Task, first: Posterior | None = None) -> Posterior:
        """With the sampler asked for, then with NUTS, then once more with stricter settings.

        `first` is the task's `first_fit`, if that has been made.
        """
        first = first or self._first_weighted(task, _FIRST_STAGE)
        if first and self.options.sampler == first.diagnostics.sampler == "importance":
            return first
        attempt = partial(self._attempt, task, target_of(task))
        rough = first.points if first and first.diagnostics.usable else None
        schedule = nuts.STANDARD if rough is None else nuts.PREPARED
        found = attempt("Sampling", partial(nuts.sample, schedule=schedule, rough=rough))
        if found.diagnostics.converged:
            return found
        # A fit that mixed is rerun only as long as it takes to mix well.
        effective = found.diagnostics.ess_bulk_min if found.diagnostics.mixed else 1.0
        longer = min(math.ceil(_AMPLE_ESS / effective), _LONGEST)
        schedule = nuts.STRICT._replace(draws=longer * nuts.STRICT.draws)
        strict = partial(nuts.sample, schedule=schedule, rough=rough)
        found = attempt("Sampling again, more strictly", strict)
        return found._replace(diagnostics=replace(found.diagnostics, retried=True))

    def _first_weighted(
        self, task: Task, stage: str, like: Posterior | None = None
    ) -> Posterior | None:
        if self.options.sampler == "importance":
            return self._weighted(task, stage, nuts.STANDARD.total, _IMPORTANCE_ESS, like)
        return self._weighted(task, stage, _SIDE_DRAWS, _SIDE_DRAWS, like)

    def _weighted(
        self, task: Task, stage: str, draws: int, wanted: int, like: Posterior | None
    ) -> Posterior | None:
        """By importance sampling, or None where that is not reliable."""
        target = target_of(task)
        if target.dimensions > _MOST_DIMENSIONS:
            return None
        rough = like.points if like and like.task.form == task.form else None
        sample = partial(importance.sample, draws=draws, wanted=wanted, rough=rough)
        found = self._attempt(task, target, stage, sample)
        return found if found.diagnostics.converged else None

    def _brief(self, task: Task, stage: str) -> Posterior:
        sample = partial(nuts.sample, schedule=nuts.BRIEF)
        return self._attempt(task, target_of(task), stage, sample)

    def _attempt(
        self, task: Task, target: Target, stage: str, sample: Callable[..., Sample]
    ) -> Posterior:
        self.progress(stage, 0.0)
        rng = stream(self.options.seed, stage, *(each.conditions for each in task.subjects))
        found = sample(target, rng, progress=partial(self.progress, stage))
        shape = found.points.shape[:2]
        points = found.points.reshape(-1, target.dimensions)
        records = target.records(points)
        draws = [_draws(task, records.values, protein) for protein in range(len(task.subjects))]
        if found.weights:
            ess, pareto_k = found.weights
            diagnostics = Diagnostics(np.nan, ess, 0, sampler="importance", pareto_k=pareto_k)
        else:
            watched = [x for each in draws for x in _watched(each)]
            diagnostics = diagnose([x.reshape(shape) for x in watched], found.divergences, False)
        return Posterior(task, draws, records, found.stats, diagnostics, points)


def _draws(task: Task, values: dict[str, Any], protein: int) -> Draws:
    subject, own = task.subjects[protein], task.form.of_protein(values, protein, axis=1)
    named = {
        p.name: own[p.name][:, task.days[protein]] if p.per_day else own[p.name]
        for p in subject.table
    }
    return Draws(subject, task.model, named)


def _watched(draws: Draws) -> list[np.ndarray]:
    sampled = [draws.values[p.name] for p in draws.subject.table if p.reported]
    return [*sampled, draws.quantities["K_half"]]
