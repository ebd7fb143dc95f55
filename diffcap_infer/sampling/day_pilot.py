"""The pilot for day effects: a hyperbola with those effects, fitted and then linearised.

Seen through it, the data are a Gaussian in the effects. Along the axes of that Gaussian, the
conditional posterior of each kind of effect is diagonal, whatever its SD.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from diffcap_infer.experiment.conditions import Conditions
from diffcap_infer.model.noise import scatter_gain
from diffcap_infer.model.problem import Problem, Task
from diffcap_infer.model.sliding_fit import hyperbola, scan, typical_sd
from diffcap_infer.model.velocities import Velocities

_STEPS = 12
_OWN = 3
"""Each protein has log K, v0 and v_max."""
_VAGUE_LOG_K = 3.0


class EffectGuide(NamedTuple):
    """What the data say of one kind of effect, given those drawn before it, along `axes`."""

    axes: Any
    precision: Any
    pull: Any
    """`precision` times the estimate, if the earlier effects are zero."""
    coupling: Any
    """What each earlier effect takes from `pull`."""


class DayFit(NamedTuple):
    """The sequences have one entry a protein."""

    typical_day: Sequence[Conditions]
    """The data with the fitted effects taken out."""
    guides: dict[str, EffectGuide]
    k_shift: Sequence[Any]
    """The change of log K with each effect."""
    k_offset: Sequence[float]
    """`k_shift` times the fitted effects."""


def fit_days(
    task: Task,
    problem: Problem,
    trusted: Sequence[np.ndarray],
    linear: Sequence[tuple[np.ndarray, np.ndarray]],
    log_k_sd: Sequence[float],
) -> DayFit:
    """`linear` and `log_k_sd` are what each protein's priors say of v0, v_max and log K."""
    count = len(task.subjects)
    if not task.subjects[0].days:
        return DayFit([each.conditions for each in task.subjects], {}, [0.0] * count, [0.0] * count)
    fit = _Hyperbolas(task, problem, trusted, linear)
    for _ in range(_STEPS):
        fit.improve()
    own, effects = slice(0, _OWN * count), slice(_OWN * count, None)
    information, prior = fit.information(), fit.sd**-2.0
    prior[own][::_OWN] = (np.minimum(log_k_sd, _VAGUE_LOG_K) + 0.02) ** -2
    follow = -_solve(information[own, own] + np.diag(prior[own]), information[own, effects])
    precision = information[effects, effects] + information[effects, own] @ follow
    pull = precision @ fit.x[effects] + prior[effects] * fit.x[effects]
    blocks = {name: np.ravel(places) - _OWN * count for name, places in fit.places.items()}
    return DayFit(
        [fit.typical_day(protein) for protein in range(count)],
        {name: _guide(block, precision, pull, prior[effects]) for name, block in blocks.items()},
        list(follow[::_OWN]),
        list(follow[::_OWN] @ fit.x[effects]),
    )


def _guide(
    block: np.ndarray, precision: np.ndarray, pull: np.ndarray, prior: np.ndarray
) -> EffectGuide:
    """The later effects are integrated out, at the pilot's SDs."""
    later = slice(block[-1] + 1, None)
    absorbed = _solve(precision[later, later] + np.diag(prior[later]), precision[later, block]).T
    rows = precision[block] - absorbed @ precision[later]
    values, axes = np.linalg.eigh(rows[:, block])
    own_pull = axes.T @ (pull[block] - absorbed @ pull[later])
    return EffectGuide(axes, np.maximum(values, 0.0), own_pull, axes.T @ rows[:, : block[0]])


def _solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """For a positive definite matrix whose rows have any units."""
    size = np.sqrt(np.diag(matrix))
    scaled = matrix / np.outer(size, size) + 1e-12 * np.eye(len(size))
    return (np.linalg.solve(scaled, (right.T / size).T).T / size).T


class _Hyperbolas:
    """Gauss-Newton steps on `x`: each protein's own three numbers, then the effects in order."""

    def __init__(
        self,
        task: Task,
        problem: Problem,
        trusted: Sequence[np.ndarray],
        linear: Sequence[tuple[np.ndarray, np.ndarray]],
    ) -> None:
        self.data, self.trusted = [each.conditions for each in task.subjects], trusted
        days = problem.velocities.day.shape[-2]
        self.curves = [
            Velocities.of(at)._replace(day=1.0 * (places[at.day] == np.arange(days)[:, None]))
            for at, places in zip(self.data, task.days, strict=True)
        ]
        start, centre, sd = list[float](), list[float](), list[float]()
        for at, used, (mean, spread) in zip(self.data, trusted, linear, strict=True):
            pooled = scan(at, hyperbola(at), used, (mean / at.scale, spread / at.scale))
            log_k = pooled.moments(pooled.log_k)[0]
            start += [log_k, *(pooled.moments(v)[0] * at.scale for v in (pooled.v0, pooled.v_max))]
            centre += [log_k, *mean]
            sd += [_VAGUE_LOG_K, *np.maximum(spread, 1e-6 * at.scale)]
        self.places: dict[str, np.ndarray] = {}
        for p in (p for p in task.form.table if p.per_day):
            shape = problem.priors[p.name].centre.shape
            self.places[p.name] = len(sd) + np.arange(np.prod(shape)).reshape(shape)
            unit = self.data[0].scale if p.unit is None else 1.0
            sd += [np.exp(problem.priors[p.parent].centre) + 1e-6 * unit] * int(np.prod(shape))
        self.sd = np.array(sd)
        self.x, self.centre = (np.pad(each, (0, len(sd) - len(each))) for each in (start, centre))
        self.gains = [_gain(at) for at in self.data]
        self.scatter = [0.03 * at.scale for at in self.data]

    def _effects(self, protein: int) -> dict[str, np.ndarray]:
        """Where in `x` this protein's effects are."""
        return {name: at[protein] if at.ndim > 1 else at for name, at in self.places.items()}

    def _linearised(self, protein: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The residuals, their Jacobian and their weights."""
        at, curve, places = self.data[protein], self.curves[protein], self._effects(protein)
        log_k, v0, v_max = self.x[_OWN * protein : _OWN * (protein + 1)]
        values = {name: self.x[place] for name, place in places.items()}
        active = curve.active_concentration(values)
        density, factor = active / (active + np.exp(log_k)), curve.day_effects(values)[1]
        mean = curve.mean(values | {"v0": np.array(v0), "v_max": np.array(v_max)}, density)
        bend = factor * v_max * density * (1 - density)
        jacobian = np.zeros((len(self.x), len(at)))
        jacobian[_OWN * protein : _OWN * (protein + 1)] = -bend, factor, factor * density
        for name, place in places.items():
            jacobian[place] = curve.day * {"speed": mean, "baseline": factor}.get(name, bend)
        noise = (typical_sd(at), self.scatter[protein])
        noise = noise if at.has_errors else (self.scatter[protein], 0.0)
        variance = curve.noise.variance(*noise, self.gains[protein])
        return at.mean - mean, jacobian, self.trusted[protein] / variance

    def information(self) -> np.ndarray:
        parts = map(self._linearised, range(len(self.data)))
        return np.sum([jacobian * weight @ jacobian.T for _, jacobian, weight in parts], axis=0)

    def improve(self) -> None:
        parts = [self._linearised(protein) for protein in range(len(self.data))]
        gradient = sum(jacobian @ (weight * residual) for residual, jacobian, weight in parts)
        gradient += (self.centre - self.x) / self.sd**2
        step = _solve(self.information() + np.diag(self.sd**-2.0), gradient)
        self.x += step / max(
            np.abs(step / self.sd).max(), np.abs(step[::_OWN][: len(parts)]).max(), 1
        )
        for protein, (residual, _, weight) in enumerate(parts):
            dof = max(
                np.count_nonzero(weight)
                - _OWN
                - 2 * (self.curves[protein].day.any(axis=1).sum() - 1),
                1,
            )
            excess = np.clip(weight @ residual**2 / dof, 0.5, 4.0)
            self.scatter[protein] *= float(np.sqrt(excess))

    def typical_day(self, protein: int) -> Conditions:
        curve = self.curves[protein]
        values = {name: self.x[place] for name, place in self._effects(protein).items()}
        return self.data[protein].on_typical_day(
            curve.active_concentration(values), *curve.day_effects(values), self.gains[protein]
        )


def _gain(at: Conditions) -> np.ndarray:
    """The growth of the scatter that the SDs follow best."""
    gains = scatter_gain(at.mean / at.typical_speed, np.array([[1.0], [0.2], [3.0], [10.0]]))
    known = np.isfinite(at.sd)
    if known.sum() < 2:
        return gains[0]
    return gains[np.log(at.sd**2 / gains)[:, known].var(axis=1).argmin()]
