"""The pilot for days and the monomer: hyperbolas with their effects, fitted and then linearised.

Seen through it, the data are a Gaussian in the effects. Along the axes of that Gaussian, the
conditional posterior of each kind of effect is diagonal, whatever its SD.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from diffcap_infer.experiment.conditions import Conditions
from diffcap_infer.experiment.knowledge import Spec
from diffcap_infer.model.days import ALIQUOT, POTENCY
from diffcap_infer.model.errors import likely_gain
from diffcap_infer.model.joint_model import JointModel, common_day_axis
from diffcap_infer.model.monomer import Law
from diffcap_infer.model.monomer_fit import fit_law, levelled
from diffcap_infer.model.parameters import Parameter
from diffcap_infer.model.protein import Protein
from diffcap_infer.model.sliding_fit import hyperbola, scan, typical_sd
from diffcap_infer.model.terms.readout import Readout
from diffcap_infer.model.titration import Titration

VAGUE_LOG_K = 3.0
"""An SD of log K this large says nothing: it spans the concentrations of any titration."""
_LEAST_LOG_K_SD = 0.02
"""Even fixed rates leave the K of a hyperbola this open, since their curve is not one."""
_STEPS = 12
"""Gauss-Newton steps. Each moves nothing by more than its prior SD, and the scatter by twofold."""
_FIRST_SCATTER = 0.03
"""The scatter between conditions to start from, as a share of the readout's range."""
_VARIANCE_CHANGE = (0.5, 4.0)
"""The limits of the factor by which one step changes the variance of that scatter."""
_FIXED = 1e-6
"""A fixed parameter is given this SD, as a share of its scale, so that it can be solved for."""
_FARTHEST_START = 2.0
"""A law's parameter starts within so many prior SDs, since beyond them it hardly acts."""
_STEP = 1e-5
_UNSEEN = 1e-6
"""What the data do not see gets this share of its prior precision, so that nothing is 0 / 0."""
_LEAST_SHARE = 0.2
"""Data that give less than this share of a parameter's precision do not place it."""


class Series(NamedTuple):
    """One readout of one protein, as the pilot sees it."""

    readout: Readout
    means: Conditions
    trusted: np.ndarray
    """The conditions to go by. Under a noise that resists outliers, those are left out."""
    linear: tuple[np.ndarray, np.ndarray]
    """The prior means and SDs of the baseline and the height."""
    of_the_law: dict[Parameter, tuple[float, float]]
    """The same for each parameter of its law, or for the logarithm of one that is not signed."""
    progress: Any = 1.0
    """In a time course, how far each condition has come toward the hyperbola."""

    def shape(self, log_k: np.ndarray) -> np.ndarray:
        return self.progress * hyperbola(self.means)(log_k)


class EffectGaussian(NamedTuple):
    """What the data say of one kind of effect, given those drawn before it, along `axes`."""

    axes: Any
    precision: Any
    pull: Any
    """The precision times the estimate, if the earlier effects are zero."""
    coupling: Any
    """What each earlier effect takes from `pull`."""
    by_noise: Any
    """The share of the variance of `pull` that the noise makes. Later effects make the rest."""
    by_later: Any
    """The share that each later effect makes, for each unit of its variance."""


class DayFit(NamedTuple):
    """The sequences have one entry a protein."""

    typical_day: Sequence[Sequence[Series]]
    """The data with the fitted effects taken out, at the quoted level of the monomer."""
    estimates: Sequence[dict[str, Spec]]
    """What the data say of the law's curved parameter."""
    effects: dict[str, EffectGaussian]
    variance: Sequence[dict[str, np.ndarray]]
    """The variance of each readout's means under which the `effects` hold."""
    k_by_effect: Sequence[Any]
    """The change of log K with each effect."""
    k_offset: Sequence[float]
    """The change of log K by the fitted effects."""


def fit_days(
    proteins: Sequence[Protein],
    model: JointModel,
    series: Sequence[Sequence[Series]],
    log_k_sd: Sequence[float],
) -> DayFit:
    """`series` holds each protein's readouts, and `log_k_sd` what its priors say of log K."""
    if not (proteins[0].days or any(each.law for each in proteins)):
        nothing, zeros = list[dict[str, Any]]({} for _ in proteins), [0.0] * len(proteins)
        return DayFit(
            series, nothing, effects={}, variance=nothing, k_by_effect=zeros, k_offset=zeros
        )
    fit = _Hyperbolas(proteins, model, series)
    for _ in range(_STEPS):
        fit.improve()

    # The proteins' own numbers are integrated out, each following the effects linearly.
    own, effects = slice(0, fit.first_effect), slice(fit.first_effect, None)
    information, prior = fit.information(), fit.sd**-2.0
    prior[fit.log_k] = (np.minimum(log_k_sd, VAGUE_LOG_K) + _LEAST_LOG_K_SD) ** -2
    follow = -_solve(information[own, own] + np.diag(prior[own]), information[own, effects])
    precision = information[effects, effects] + information[effects, own] @ follow
    pull = precision @ fit.x[effects] + prior[effects] * fit.x[effects]
    return DayFit(
        typical_day=fit.typical_day(),
        estimates=fit.curved_estimates(information + np.diag(prior)),
        effects={
            name: _conditional(np.ravel(places) - fit.first_effect, precision, pull, prior[effects])
            for name, places in fit.effects.items()
        },
        variance=[
            {c.readout.name: c.variance() for c in fit.curves if c.protein == index}
            for index in range(len(proteins))
        ],
        k_by_effect=list(follow[fit.log_k]),
        k_offset=list(follow[fit.log_k] @ fit.x[effects]),
    )


def _conditional(
    block: np.ndarray, precision: np.ndarray, pull: np.ndarray, prior: np.ndarray
) -> EffectGaussian:
    """The Gaussian of one `block` of effects. Later ones are integrated out, at their priors."""
    earlier, later = slice(0, block[0]), slice(block[-1] + 1, None)
    absorbed = _solve(precision[later, later] + np.diag(prior[later]), precision[later, block]).T
    rows = precision[block] - absorbed @ precision[later]
    values, axes = np.linalg.eigh(rows[:, block])
    own_pull = axes.T @ (pull[block] - absorbed @ pull[later])
    values = np.maximum(values, _UNSEEN * prior[block].min())
    by_later = (axes.T @ rows[:, later]) ** 2 / values[:, None]
    by_noise = np.maximum(1 - by_later @ (1 / prior[later]), _UNSEEN)
    return EffectGaussian(axes, values, own_pull, axes.T @ rows[:, earlier], by_noise, by_later)


def _solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve for a positive definite matrix whose rows may have any units."""
    size = np.sqrt(np.diag(matrix))
    scaled = matrix / np.outer(size, size) + 1e-12 * np.eye(len(size))
    return (np.linalg.solve(scaled, (right.T / size).T).T / size).T


def _value(parameter: Parameter, x: np.ndarray) -> np.ndarray:
    return np.asarray(x if parameter.signed else np.exp(x))


class _Curve:
    """One series within `_Hyperbolas`: where its numbers lie in x, and its present noise."""

    def __init__(self, series: Series, protein: int, day: Any, own: dict[Parameter, int]) -> None:
        self.series, self.protein, self.own = series, protein, own
        self.readout = series.readout._replace(day=day)
        self.titration = Titration.of(series.means, None, timed=False)._replace(day=day)
        self.gain, self.scatter = likely_gain(series.means), _FIRST_SCATTER * series.means.scale

    def variance(self) -> np.ndarray:
        means = self.series.means
        sigma, tau = (typical_sd(means), self.scatter) if means.has_errors else (self.scatter, 0.0)
        return self.readout.errors.variance(sigma, tau, self.gain)

    def weight(self) -> np.ndarray:
        return self.series.trusted / self.variance()

    def rescale(self, residual: np.ndarray) -> None:
        """Move the scatter toward what these residuals show."""
        weight, day = self.weight(), self.readout.day
        days = 1 if day is None else day.any(axis=1).sum()
        # The curve has its own numbers and K, and each further day takes about two more.
        dof = max(np.count_nonzero(weight) - len(self.own) - 1 - 2 * (days - 1), 1)
        self.scatter *= float(np.sqrt(np.clip(weight @ residual**2 / dof, *_VARIANCE_CHANGE)))


class _Hyperbolas:
    """Gauss-Newton steps on `x`, which holds the proteins' own numbers and then the effects."""

    def __init__(
        self, proteins: Sequence[Protein], model: JointModel, series: Sequence[Sequence[Series]]
    ) -> None:
        self.x, self.centre, self.sd = np.zeros(0), np.zeros(0), np.zeros(0)
        self.log_k, self.curves = list[int](), list[_Curve]()
        for index, day in enumerate(common_day_axis(proteins)):
            self._add_protein(index, series[index], day)
        self.first_effect = len(self.x)
        self.effects: dict[str, np.ndarray] = {}
        for p in (p for p in model.parameters if p.per_day):
            zeros = np.zeros(model.priors[p.name].centre.shape)
            sd = np.exp(model.priors[p.parent].centre) + _FIXED * proteins[0].scales[p.relative_to]
            self.effects[p.name] = np.reshape(self._add(zeros, zeros, zeros + sd), zeros.shape)

    def _add(self, start: Any, centre: Any, sd: Any) -> list[int]:
        """Append numbers with their priors, and return their places in x."""
        first = len(self.x)
        self.x = np.append(self.x, start)
        self.centre, self.sd = np.append(self.centre, centre), np.append(self.sd, sd)
        return list(range(first, len(self.x)))

    def _add_protein(self, index: int, series: Sequence[Series], day: Any) -> None:
        """Start from a hyperbola through all days, and from the K that is best determined."""
        log_ks = []
        for each in series:
            law, (mean, sd) = each.readout.law, each.linear
            means = levelled(each.means, law, each.trusted, each.shape)
            known = mean / means.scale, sd / means.scale
            pooled = scan(means, each.shape, each.trusted, known)
            log_ks.append(pooled.moments(pooled.log_k))
            start = [pooled.moments(x)[0] * means.scale for x in (pooled.v0, pooled.v_max)]
            linear = self._add(start, mean, np.maximum(sd, _FIXED * means.scale))
            own = dict(zip(each.readout.roles.linear, linear, strict=True))
            if law:
                own |= self._add_law(each, law, log_ks[-1][0])
            self.curves.append(_Curve(each, index, day, own))
        log_k, _ = min(log_ks, key=lambda moments: moments[1])
        self.log_k += self._add(log_k, log_k, VAGUE_LOG_K)

    def _add_law(self, series: Series, law: Law, log_k: float) -> dict[Parameter, int]:
        """Start from the law's best values at this K, since a slope of v_max depends on it."""
        density = series.shape(np.array([log_k]))
        best = fit_law(series.means, law, lambda grid: density + 0 * grid[:, None], series.trusted)
        places = {}
        for p, (centre, sd) in series.of_the_law.items():
            start = best.values[p.name] if p.signed else np.log(best.values[p.name])
            least_sd = _FIXED * (abs(centre) or 1.0)
            start = np.clip(start, centre - _FARTHEST_START * sd, centre + _FARTHEST_START * sd)
            (places[p],) = self._add(start, centre, max(sd, least_sd))
        return places

    def _places(self, curve: _Curve) -> dict[str, np.ndarray]:
        """Where in x the effects on this curve's protein are."""
        return {name: at[curve.protein] if at.ndim > 1 else at for name, at in self.effects.items()}

    def _values(self, curve: _Curve) -> dict[str, np.ndarray]:
        values = {name: self.x[places] for name, places in self._places(curve).items()}
        return values | {p.name: _value(p, self.x[place]) for p, place in curve.own.items()}

    def _linearised(self, curve: _Curve) -> tuple[np.ndarray, np.ndarray]:
        """The curve's residuals, and the Jacobian of its means."""
        readout, roles, values = curve.readout, curve.readout.roles, self._values(curve)
        log_k = self.log_k[curve.protein]
        active = curve.titration.active_concentration(values)
        steady = active / (active + np.exp(self.x[log_k]))
        density = curve.series.progress * steady
        mean, factor = readout.mean(values, density), readout.day_effects(values)[1]
        by_log_c = factor * readout.line(values, readout.law)[1] * density * (1 - steady)

        jacobian = np.zeros((len(self.x), len(mean)))
        jacobian[log_k] = -by_log_c
        for p, column in zip(readout.linear, readout.columns(values, density), strict=True):
            jacobian[curve.own[p]] = factor * column
        if readout.law and (curved := readout.law.curved):
            place = curve.own[curved]
            step = _STEP * self.sd[place]
            moved = values | {curved.name: _value(curved, self.x[place] + step)}
            jacobian[place] = (readout.mean(moved, density) - mean) / step
        by_effect = {POTENCY.name: by_log_c, ALIQUOT.name: by_log_c, roles.log_factor.name: mean}
        if roles.shift:
            by_effect[roles.shift.name] = factor
        for name, places in self._places(curve).items():
            jacobian[places] = readout.day * by_effect.get(name, 0.0)
        return curve.series.means.mean - mean, jacobian

    def information(self) -> np.ndarray:
        jacobians = [(self._linearised(curve)[1], curve.weight()) for curve in self.curves]
        return np.sum([jacobian * weight @ jacobian.T for jacobian, weight in jacobians], axis=0)

    def improve(self) -> None:
        gradient, information = (self.centre - self.x) / self.sd**2, np.diag(self.sd**-2.0)
        for curve in self.curves:
            (residual, jacobian), weight = self._linearised(curve), curve.weight()
            gradient += jacobian @ (weight * residual)
            information += jacobian * weight @ jacobian.T
            curve.rescale(residual)
        step = _solve(information, gradient)
        too_far = max(np.abs(step / self.sd).max(), np.abs(step[self.log_k]).max(), 1.0)
        self.x += step / too_far

    def curved_estimates(self, precision: np.ndarray) -> list[dict[str, Spec]]:
        """For each protein, the fit of its law's curved parameter with the prior taken out."""
        found: list[dict[str, Spec]] = [{} for _ in self.log_k]
        for curve in self.curves:
            p = curve.readout.law.curved if curve.readout.law else None
            if p is None:
                continue
            place = curve.own[p]
            variance = _solve(precision, np.eye(len(precision))[place])[place]
            of_the_data = 1 / variance - self.sd[place] ** -2
            if of_the_data * variance > _LEAST_SHARE:
                pulled = (self.x[place] - self.centre[place]) / self.sd[place] ** 2 / of_the_data
                centre, sd = float(_value(p, self.x[place] + pulled)), of_the_data**-0.5
                found[curve.protein][p.name] = Spec("measurement", centre, sd, log=not p.signed)
        return found

    def typical_day(self) -> list[list[Series]]:
        found: list[list[Series]] = [[] for _ in self.log_k]
        for curve in self.curves:
            values = self._values(curve)
            active = curve.titration.active_concentration(values)
            means = curve.readout.on_typical_day(curve.series.means, values, active, curve.gain)
            found[curve.protein].append(curve.series._replace(means=means))
        return found
