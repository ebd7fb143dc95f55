"""NUTS that needs no tuning: the chains warm up together, and share one dense metric."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from diffcap_infer.runtime import thread_map
from diffcap_infer.sampling.density import Density
from diffcap_infer.sampling.diagnostics import CHAINS, DRAWS
from diffcap_infer.sampling.nuts_kernel import MAX_STRETCH, Stretch, Tuning, run_stretch
from diffcap_infer.sampling.rounding import Rounding
from diffcap_infer.sampling.sample import Sample

_LAGGARD = 12.0
"""A chain whose log density is this far below the best is stuck where there is no mass."""
_FIRST_STEP, _FIRST_ACCEPTANCE = 0.1, 0.8
"""Before there is a metric, a low acceptance lets the chains travel."""
_LONGEST_STEP = 0.5
"""Even a perfectly round posterior takes no longer steps at our rates of acceptance."""
_SHORT_STEP, _CAREFUL = 0.18, 0.98
"""A posterior that needs shorter steps is not round. This acceptance costs less than a retry."""


class Schedule(NamedTuple):
    windows: tuple[int, ...]
    """The iterations of each window of warm-up. The mass matrix is updated between them."""
    draws: int
    acceptance: float
    chains: int = CHAINS

    @property
    def total(self) -> int:
        return self.chains * self.draws


STANDARD = Schedule((50, 100, 150, 100), DRAWS, 0.95)
PREPARED = STANDARD._replace(windows=(100,))
"""This starts from rough draws, so only the step size is left to adapt."""
STRICT = Schedule((100, 200, 250, 150), DRAWS, 0.995)
BRIEF = Schedule((50, 100, 150, 100), 750, 0.99, chains=2)
"""This is for side fits that are too hard for importance sampling."""
BRIEF_PREPARED = BRIEF._replace(windows=(50, 50), draws=500)
"""This starts from the draws of a similar posterior, and adapts their map once."""


def sample(
    density: Density,
    rng: np.random.Generator,
    schedule: Schedule = STANDARD,
    progress: Callable[[float], None] = lambda share: None,
    rough: np.ndarray | None = None,
) -> Sample:
    """Warm up and draw. A schedule with more draws is thinned to the standard length.

    `rough` draws of the posterior, if there are any, give the starts and the first metric.
    """
    chains = _Chains(density, rng, schedule, progress, rough)
    for window, count in enumerate(schedule.windows, start=1):
        if window > 1 or rough is not None:
            chains.aim_at(schedule.acceptance)
        visited = chains.warm_up(count)
        if window < len(schedule.windows):
            # The first third of the first window is spent on the way to the bulk.
            chains.tuning = _rounder(chains.tuning, visited[:, count // 3 if window == 1 else 0 :])
    if chains.tuning.step_size < _SHORT_STEP and schedule.acceptance < _CAREFUL:
        chains.aim_at(_CAREFUL)
        chains.planned += schedule.windows[-1]
        chains.warm_up(schedule.windows[-1])

    chains.aim_at(0.0)
    counts = np.diff(np.r_[0 : schedule.draws : MAX_STRETCH, schedule.draws])
    stretches = [chains.advance(int(count)) for count in counts]
    run = Stretch(*(np.concatenate(field, axis=1) for field in zip(*stretches, strict=True)))
    return _thinned(run, chains.tuning.rounding, max(schedule.draws // STANDARD.draws, 1))


class _Chains:
    """Where the chains stand, and the tuning that they share."""

    def __init__(
        self,
        density: Density,
        rng: np.random.Generator,
        schedule: Schedule,
        progress: Callable[[float], None],
        rough: np.ndarray | None,
    ) -> None:
        self.density, self.rng, self.progress = density, rng, progress
        self.done, self.planned = 0, sum(schedule.windows) + schedule.draws
        self.tuning = _plain(density.dimensions)
        if rough is None:
            self.y = density.starts(schedule.chains, rng)
        else:
            self.y, self.tuning = rng.choice(rough, schedule.chains), _rounder(self.tuning, rough)

    def aim_at(self, acceptance: float) -> None:
        self.tuning = self.tuning._replace(acceptance=np.float64(acceptance))

    def advance(self, count: int) -> Stretch:
        """Run every chain for `count` iterations, each on a thread of its own."""
        tuning, size = self.tuning, len(self.y)
        positions, _ = tuning.rounding.positions(self.y)
        seeds = self.rng.integers(2**32, size=(size, 2), dtype=np.uint32)
        run = partial(run_stretch, self.density, tuning)
        chains = thread_map(lambda i: run(positions[i], np.int64(count), seeds[i]), range(size))
        stretch = Stretch(*(np.stack(field)[:, :count] for field in zip(*chains, strict=True)))
        self.y, self.done = tuning.rounding.points(stretch.position[:, -1]), self.done + count
        self.progress(self.done / self.planned)
        return stretch

    def warm_up(self, count: int) -> np.ndarray:
        """Adapt the step size and restart stuck chains. Returns what the sound ones visited."""
        stretch = self.advance(count)
        level = np.nan_to_num(stretch.log_density[:, count // 2 :].mean(axis=1), nan=-np.inf)
        sound = level >= level.max() - _LAGGARD
        visited = self.tuning.rounding.points(stretch.position)
        self.y[~sound] = visited[level.argmax(), count // 2]
        self.tuning = self.tuning._replace(step_size=_typical(stretch.step_size[sound, -1]))
        return visited[sound]


def prepare(density: Density) -> None:
    """Compile or load the program, by a stretch of no iterations."""
    size = density.dimensions
    start = np.zeros(size), np.int64(0), np.zeros(2, np.uint32)
    run_stretch(density, _plain(size), *start)


def _plain(size: int) -> Tuning:
    rounding = Rounding.linear(np.zeros(size), np.eye(size))
    return Tuning(rounding, np.float64(_FIRST_STEP), np.float64(_FIRST_ACCEPTANCE))


def _typical(step_sizes: np.ndarray) -> np.ndarray:
    return np.exp(np.log(np.maximum(step_sizes, 1e-100)).mean())


def _rounder(tuning: Tuning, draws: np.ndarray) -> Tuning:
    """The tuning with the map that rounds these draws, pooled over chains."""
    rounding = tuning.rounding.fitted(draws.reshape(-1, draws.shape[-1]))
    # The step size was set by the narrowest direction, which has just been widened.
    widening = np.linalg.norm(np.linalg.solve(rounding.factor, tuning.rounding.factor), 2)
    step_size = np.float64(min(tuning.step_size * widening, _LONGEST_STEP))
    return tuning._replace(rounding=rounding, step_size=step_size)


def _thinned(run: Stretch, rounding: Rounding, thin: int) -> Sample:
    chains, draws = run.energy.shape
    stats = {
        "lp": run.log_density[:, ::thin],
        "energy": run.energy[:, ::thin],
        "n_steps": run.steps[:, ::thin].astype(np.int64),
        "diverging": run.diverging.reshape(chains, draws // thin, thin).any(axis=-1),
    }
    return Sample(rounding.points(run.position[:, ::thin]), stats, int(run.diverging.sum()))
