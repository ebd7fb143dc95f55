"""NUTS that needs no tuning: the chains warm up together, and share one dense metric."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from diffcap_infer.runtime import thread_map
from diffcap_infer.sampling.diagnostics import CHAINS, DRAWS
from diffcap_infer.sampling.nuts_kernel import MAX_STRETCH, Stretch, Tuning, run_stretch
from diffcap_infer.sampling.target import Sample, Target

_LAGGARD = 12.0
_SHORT_STEP, _CAREFUL = 0.18, 0.98
"""A posterior that needs shorter steps is not round. This acceptance costs less than a retry."""


class Schedule(NamedTuple):
    windows: tuple[int, ...]
    """Warm-up iterations. The mass matrix is updated after each window but the last."""
    draws: int
    acceptance: float
    chains: int = CHAINS

    @property
    def total(self) -> int:
        return self.chains * self.draws


STANDARD = Schedule((50, 100, 150, 100), DRAWS, 0.95)
PREPARED = STANDARD._replace(windows=(100,))
"""From rough draws, where only the step size is left to adapt."""
STRICT = Schedule((100, 200, 250, 150), DRAWS, 0.995)
BRIEF = Schedule((50, 100, 150, 100), 750, 0.99, chains=2)
"""For side fits that are too hard for importance sampling."""


def sample(
    target: Target,
    rng: np.random.Generator,
    schedule: Schedule = STANDARD,
    progress: Callable[[float], None] = lambda share: None,
    rough: np.ndarray | None = None,
) -> Sample:
    """Longer schedules are thinned to the standard length.

    `rough` draws of the posterior, if there are any, give the starts and the first metric.
    """
    y = target.starts(schedule.chains, rng) if rough is None else rng.choice(rough, schedule.chains)
    size, total, done = y.shape[1], sum(schedule.windows) + schedule.draws, 0
    tuning = _plain(size) if rough is None else _rounder(_plain(size), rough)

    def advance(count: int) -> Stretch:
        nonlocal y, done
        positions = np.linalg.solve(tuning.factor, (y - tuning.centre).T).T
        seeds = rng.integers(2**32, size=(schedule.chains, 2), dtype=np.uint32)
        run = partial(run_stretch, target.arrays, tuning, log_density=target.log_density)
        chains = thread_map(
            lambda i: run(positions[i], np.int64(count), seeds[i]), range(schedule.chains)
        )
        stretch = Stretch(*(np.stack(field)[:, :count] for field in zip(*chains, strict=True)))
        y, done = stretch.y[:, -1].copy(), done + count
        progress(done / total)
        return stretch

    for window, count in enumerate(schedule.windows, start=1):
        if window > 1 or rough is not None:
            tuning = tuning._replace(acceptance=np.float64(schedule.acceptance))
        stretch = advance(count)
        level = np.nan_to_num(stretch.log_density[:, count // 2 :].mean(axis=1), nan=-np.inf)
        # A chain far below the others is stuck where there is no posterior mass; restart it.
        sound = level >= level.max() - _LAGGARD
        y[~sound] = stretch.y[level.argmax(), count // 2]
        tuning = tuning._replace(step_size=_typical(stretch.step_size[sound, -1]))
        if window < len(schedule.windows):
            tuning = _rounder(tuning, stretch.y[sound, count // 3 if window == 1 else 0 :])

    if tuning.step_size < _SHORT_STEP and schedule.acceptance < _CAREFUL:
        tuning, total = tuning._replace(acceptance=np.float64(_CAREFUL)), total + count
        tuning = tuning._replace(step_size=_typical(advance(count).step_size[:, -1]))

    tuning = tuning._replace(acceptance=np.float64(0.0))
    counts = np.diff(np.r_[0 : schedule.draws : MAX_STRETCH, schedule.draws])
    stretches = [advance(int(count)) for count in counts]
    run = Stretch(*(np.concatenate(field, axis=1) for field in zip(*stretches, strict=True)))
    return _thinned(run, max(schedule.draws // STANDARD.draws, 1))


def prepare(target: Target) -> None:
    """Compile or load the program, by a stretch of no iterations."""
    size = target.dimensions
    start = np.zeros(size), np.int64(0), np.zeros(2, np.uint32)
    run_stretch(target.arrays, _plain(size), *start, log_density=target.log_density)


def _plain(size: int) -> Tuning:
    return Tuning(np.zeros(size), np.eye(size), np.float64(0.1), np.float64(0.8))


def _typical(step_sizes: np.ndarray) -> np.ndarray:
    return np.exp(np.log(np.maximum(step_sizes, 1e-100)).mean())


def _rounder(tuning: Tuning, draws: np.ndarray) -> Tuning:
    """The linear map that whitens these draws, pooled over chains."""
    flat = draws.reshape(-1, draws.shape[-1])
    covariance = np.cov(flat.T)
    # Shrinking toward the last metric, at the new scale, keeps the estimate positive definite.
    inverse = np.linalg.inv(tuning.factor)
    narrowest = max(np.median(np.linalg.eigvalsh(inverse @ covariance @ inverse.T)), 1e-6)
    covariance += 0.1 * narrowest * tuning.factor @ tuning.factor.T * flat.shape[1] / len(flat)
    try:
        factor = np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:  # the chains stand still, which the diagnostics will report
        return tuning
    # The step size was set by the narrowest direction, which has just been widened.
    widening = np.linalg.norm(np.linalg.solve(factor, tuning.factor), 2)
    step_size = np.float64(min(tuning.step_size * widening, 0.5))
    return Tuning(flat.mean(axis=0), factor, step_size, tuning.acceptance)


def _thinned(run: Stretch, thin: int) -> Sample:
    chains, draws = run.energy.shape
    stats = {
        "lp": run.log_density[:, ::thin],
        "energy": run.energy[:, ::thin],
        "n_steps": run.steps[:, ::thin].astype(np.int64),
        "diverging": run.diverging.reshape(chains, draws // thin, thin).any(axis=-1),
    }
    return Sample(run.y[:, ::thin], stats, int(run.diverging.sum()))
