"""A fit as plain arrays of fixed shape, so that one compiled sampler serves every data set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import numpy as np

from diffcap_infer.experiment.conditions import Conditions
from diffcap_infer.experiment.knowledge import Spec
from diffcap_infer.model import priors as p
from diffcap_infer.model.correction import Correction
from diffcap_infer.model.noise import Noise, noise_terms
from diffcap_infer.model.sliding_fit import effect_sign, hyperbola, outliers, scan, typical_sd
from diffcap_infer.sampling.coordinates import Ridge, crossing

CAPACITIES = (64, 256, 1024)
"""Conditions are padded to the first of these that holds them."""
_TIMED_CAPACITIES = (8, 16, 32, *CAPACITIES)
"""A padded row of a time course costs as much as a hundred steady ones."""
_TOP_OF_CURVE = 12.0


@dataclass(frozen=True)
class Member:
    """One protein's part in a fit."""

    conditions: Conditions
    specs: Mapping[str, Spec]
    correction: Correction | None = None
    left_out: np.ndarray | None = None
    """Conditions whose means the likelihood ignores."""


@dataclass(frozen=True)
class Task:
    """Everything that defines a posterior. Members have one velocity unit."""

    members: Sequence[Member]
    model: str
    noise: str = "normal"
    shared: tuple[str, ...] = ()

    @property
    def scale(self) -> float:
        return max(member.conditions.scale for member in self.members)

    @property
    def timed(self) -> bool:
        return any(member.conditions.timed.any() for member in self.members)

    def with_each(self, **values: Sequence[Any]) -> "Task":
        """The task with a field of its members replaced, one value a member."""
        members = [
            replace(member, **{name: each[i] for name, each in values.items()})
            for i, member in enumerate(self.members)
        ]
        return replace(self, members=members)


class Problem(NamedTuple):
    """One protein, padded, with velocities in units of the task's scale."""

    concentration: Any
    sites: Any
    time_s: Any
    """Negative for a steady state."""
    velocity: Any
    used: Any
    trusted: Any
    """The conditions that place the coordinates: outliers are left out under Student-t noise."""
    noise: Noise
    priors: p.Priors
    shared: Any
    """Which parameters are the first protein's."""
    ridge: Ridge
    correction: Correction


def build_problem(task: Task) -> tuple[Problem, np.ndarray]:
    """The members stacked on a leading axis, and coordinates to start from."""
    largest = max(len(member.conditions) for member in task.members)
    capacity = next(n for n in (_TIMED_CAPACITIES if task.timed else CAPACITIES) if n >= largest)
    built = [_one_protein(task, index, capacity) for index in range(len(task.members))]
    return jax.tree.map(lambda *leaves: _rounded(np.stack(leaves)), *built)


def _rounded(values: np.ndarray) -> np.ndarray:
    """Keep 30 bits, so that the same data in another unit or layout give the same chain."""
    mantissa, exponent = np.frexp(values.astype(np.float64))
    return np.ldexp(np.round(np.ldexp(mantissa, 30)), exponent - 30)


def _one_protein(task: Task, index: int, capacity: int) -> tuple[Problem, np.ndarray]:
    member, scale = task.members[index], task.scale
    conditions = member.conditions
    count = len(conditions)

    def pad(values: np.ndarray, fill: float = 0.0) -> np.ndarray:
        return np.concatenate([values, np.full((capacity - count, *values.shape[1:]), fill)])

    names = {*task.shared, *(["amplitude"] if "v_max" in task.shared else [])}
    shared = np.array([index > 0 and name in names for name in p.PARAMETERS])
    sign = effect_sign(conditions, member.specs)
    priors = p.prior_arrays(member.specs, sign, scale)
    priors = priors._replace(spread=np.where(shared, 0.0, priors.spread))
    used = np.ones(count, bool) if member.left_out is None else ~member.left_out
    trusted = (
        used if task.noise == "normal" else used & ~outliers(conditions, hyperbola(conditions))
    )
    ridge, start = _pilot(member, trusted, priors, scale)
    noise = noise_terms(conditions, scale)
    correction = member.correction or Correction.none(count)
    problem = Problem(
        concentration=pad(conditions.concentration),
        sites=pad(conditions.sites, conditions.sites[0]),
        time_s=pad(np.nan_to_num(conditions.time_s, nan=-1.0), -1.0),
        velocity=pad(conditions.mean / scale),
        used=pad(used),
        trusted=pad(trusted),
        noise=Noise(
            pad(noise.pooled),
            pad(noise.own + correction.variance / scale**2, 1.0),
            pad(noise.dof),
            pad(noise.squares),
        ),
        priors=priors,
        shared=shared,
        ridge=ridge._replace(variance=pad(ridge.variance)),
        correction=correction._replace(
            offset=pad(correction.offset), slope=pad(correction.slope), variance=0.0
        ),
    )
    return problem, start


def _landmarks(concentration: np.ndarray, log_k: float) -> np.ndarray:
    """The measured concentrations at the bend and at the top of the curve, well apart."""
    levels = np.log(np.unique(concentration[concentration > 0]))
    higher = levels[min(1, len(levels) - 1) :]
    top = higher[np.abs(higher - log_k - np.log(_TOP_OF_CURVE)).argmin()]
    lower = levels[levels < top - np.log(1.5)]
    return np.exp([lower[np.abs(lower - log_k).argmin()] if len(lower) else top - 1, top])


def _pilot(
    member: Member, trusted: np.ndarray, priors: p.Priors, scale: float
) -> tuple[Ridge, np.ndarray]:
    """Locate the ridge and the noise with a hyperbola through the best-measured length."""
    conditions = member.conditions
    own = conditions.scale / scale
    late = ~(conditions.time_s < np.nan_to_num(conditions.time_s).max() / 2)
    lengths, counts = np.unique(conditions.sites, return_counts=True)
    sites = lengths[len(counts) - 1 - counts[::-1].argmax()]
    chosen = trusted & late & (conditions.sites == sites)
    # Early points of a time course say nothing of the steady ridge, and a misplaced shear is worse
    # than none.
    steady = chosen.sum() >= 4 or not conditions.timed.any()
    chosen = chosen if chosen.sum() >= 4 else trusted

    known = p.prior_arrays(member.specs, priors.amplitude_mean, conditions.scale)
    size = np.exp(known.centre[p.AMPLITUDE])
    mean, sd = known.centre[p.V0 :].copy(), known.spread[p.V0 :].copy()
    mean[1] += known.amplitude_mean * size
    sd[1] += size * (5 * known.amplitude_sd + abs(known.amplitude_mean) * known.spread[p.AMPLITUDE])
    shape = hyperbola(conditions)
    first = scan(conditions, shape, chosen, (mean, sd))
    # The ridge must be placed best where it is thinnest, which is where the noise is least.
    pilot = scan(conditions, shape, chosen, (mean, sd), log_scatter=first.low_scatter())

    log_k, log_k_sd = pilot.moments(pilot.log_k)
    vague = scan(conditions, shape, chosen, log_scatter=first.low_scatter())
    variance = pilot.weight.sum(axis=0) @ pilot.variance * own**2
    # Beyond this SD there is no ridge to speak of, only the priors.
    precision = max(1 / max(log_k_sd, 1e-5) ** 2 - 1 / 3.0**2, 0.0) * (steady and chosen.any())
    ridge = Ridge(
        _landmarks(conditions.concentration, log_k),
        sites,
        log_k,
        min((log_k_sd / max(vague.moments(vague.log_k)[1], 1e-9)) ** 2, 1.0),
        precision,
        variance * chosen / max(chosen.sum(), 1),
        *crossing(priors),
    )

    guesses = {
        p.TAU if conditions.has_errors else p.SIGMA: np.exp(first.moments(np.log(first.scatter))[0])
        * own
    }
    guesses.setdefault(p.SIGMA, typical_sd(conditions) / scale)
    start = np.zeros(len(p.PARAMETERS))
    for index, guess in guesses.items():
        if priors.spread[index] > 0:
            start[index] = (np.log(guess) - priors.centre[index]) / priors.spread[index]
    return ridge, np.clip(start, -3, 3)
