"""The check of a curve's shape, by statistics that the size of its noise cannot hide.

`tau` grows until any curve fits, so no statistic that is measured in fitted errors can reject.
Each one here is the share of the model's least sum of squares that is left by a rival: a steeper
or shallower curve, one that rises and then falls, or the same curve without its worst condition.
Replicates of the fitted curve say how small a share chance gives.

Every family is a library of shapes, whose baseline and height are solved linearly. So all the
replicates together cost a few matrix products.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from diffcap_infer.analysis.days import day_directions
from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.results import SHAPE_LEVELS, Shape
from diffcap_infer.analysis.steepness import predicted_hill
from diffcap_infer.model.correction import log_odds, shift_odds
from diffcap_infer.model.errors import likely_gain, possible_gains
from diffcap_infer.model.evaluate import tip_density
from diffcap_infer.model.terms.velocity import Velocity

_DRAWS, _REPEATS = 12, 60
"""So many posterior draws give their shapes, and each so many replicates. With these 720, a
p-value near 0.01 is good to about a third."""
_PARTS = 16
"""The curves are judged in so many parts, each of which fits in a processor's cache."""
_FEWEST_LEVELS, _FEWEST_DOF = 4, 2
"""A rival has four numbers. With fewer concentrations or spare conditions, it fits anything."""
_TOLERANCE = 0.003
"""A misfit below this share of the velocity range is within the error of lattice and library."""
_FAR_STEP, _FAR_MARGIN = 0.4, 3.0
"""The shapes slide in such steps of log K, to this far beyond the log concentrations."""
_NEAR = np.array([0.01, 0.025, 0.05, 0.09, 0.14, 0.2, 0.3])
"""They also slide by these steps to both sides of the fitted K, for precise data."""
_LOG_STEEPER = np.array([0.07, 0.15, 0.27, 0.42, 0.6, 0.8, 1.1, 1.5])
"""A rival's log-odds are the model's times a factor with such a logarithm, or with its negative."""
_INHIBITIONS = np.geomspace(0.1, 30.0, 10)
"""A declining rival is divided by 1 plus this, at the top concentration."""
_ORDERS = (1, 2)
"""That inhibition grows with the concentration or with its square."""
_LEAST_DECLINE = 0.05
"""A shape that ends less than this share below its peak merely levels off early."""
_STEP = 1e-3


class _Shares(NamedTuple):
    """The statistics of some curves. Each array has an entry for each curve."""

    steeper: np.ndarray
    shallower: np.ndarray
    decline: np.ndarray
    one_point: np.ndarray

    def tested(self) -> dict[str, np.ndarray]:
        steepness = np.minimum(self.steeper, self.shallower)
        return {"steepness": steepness, "decline": self.decline, "one_point": self.one_point}


def check_shape(
    posterior: Draws,
    gap: np.ndarray | None,
    wild: np.ndarray,
    interval: float,
    rng: np.random.Generator,
) -> Shape:
    """Test the steady conditions of a fit.

    `gap` is what the lattice adds to the model's tip density, if that counts. `wild` marks the
    conditions that lie far off by another test, which can find several at once.
    """
    resists = posterior.protein.model.noise.resists_outliers
    rows = np.flatnonzero(~posterior.conditions.timed & ~(wild & resists))
    also_wild = () if resists else tuple(np.flatnonzero(wild).tolist())
    untested = Shape({}, "one_point" if also_wild else "", wild=also_wild)
    if len(set(posterior.conditions.concentration[rows])) < _FEWEST_LEVELS:
        return untested
    test = _Test(posterior, rows, gap, rng)
    if test.dof < _FEWEST_DOF:
        return untested

    curves = np.vstack([test.observed, test.replicates(rng)])
    shares = _Shares(*np.hstack([test.shares(part) for part in np.array_split(curves, _PARTS)]))
    p_values = {name: float(np.mean(each <= each[0])) for name, each in shares.tested().items()}
    seen, worst = _Shares(*(each[0] for each in shares)), test.worst_condition()
    failed = {name for name, p in p_values.items() if p < SHAPE_LEVELS[name]}
    if also_wild:
        failed.add("one_point")
    if resists:
        failed.discard("one_point")
    failure = _failure(failed, seen, test.is_the_only_top(worst))

    residuals = np.full(len(posterior.conditions), np.nan)
    if failure:
        residuals[rows] = test.residuals(
            worst if failure == "one_point" else None, float(np.min(seen))
        )
    return Shape(
        p_values=p_values,
        failure=failure,
        slope=predicted_hill(posterior, interval),
        wild=(also_wild or (int(rows[worst]),)) if failure == "one_point" else (),
        residuals=residuals if failure else None,
    )


def _failure(failed: set[str], seen: _Shares, worst_is_the_top: bool) -> str:
    """Of the rivals whose test failed, the one that leaves the least."""
    if "decline" in failed and worst_is_the_top:
        # A low last point may be wild, but to drop the start of a real decline would be worse.
        failed = failed - {"one_point"}
    rivals: list[str] = [name for name in ("decline", "one_point") if name in failed]
    if "steepness" in failed:
        rivals += ["steeper", "shallower"]
    return min(rivals, key=lambda name: getattr(seen, name), default="")


class _Test:
    """The curves of one fit, in a space where the noise is round and only the shape has a say."""

    def __init__(
        self, posterior: Draws, rows: np.ndarray, gap: np.ndarray | None, rng: np.random.Generator
    ) -> None:
        self.posterior, self.rows = posterior, rows
        self.draws = posterior.take(rng.choice(len(posterior), _DRAWS))
        self.medians = posterior.medians
        self.gap = np.zeros(len(rows)) if gap is None else np.nan_to_num(gap)[rows]
        at, term = posterior.conditions, posterior.velocity_term
        self.concentration = posterior.titration.active_concentration(self.medians)[rows]
        self.factor = term.day_effects(self.medians)[1]
        typical = term.on_typical_day(at, self.medians, at.concentration, 1.0)
        self.observed = typical.mean[rows]
        self.response = 1.0 if typical.response is None else typical.response[rows]
        self.error = self._error(likely_gain(at))

        self.truths = self._curves(0.0)
        self.nuisance = self._nuisance()
        self.dof = len(rows) - len(self.nuisance) - 3
        self.floor = float(np.sum((_TOLERANCE * at.scale / self.error) ** 2))
        own = self._slid(self._slides())
        self.own = self._directions(own)
        bases = own[_shallowest_and_steepest(own)]
        self.steeper, self.shallower = (
            self._directions(_steepened(bases, way * _LOG_STEEPER)) for way in (1, -1)
        )
        self.declining = self._directions(_declining(bases[0], self.concentration))

    def _error(self, gain: np.ndarray) -> np.ndarray:
        """The error of each mean on a typical day, if its scatter grows by this `gain`.

        Only a fit with days has learnt that growth itself. To ignore it would make the fastest
        condition look wild.
        """
        term = self.posterior.velocity_term
        if self.posterior.protein.days:
            variance = np.median(self.posterior.variance, axis=0) / self.factor**2
        else:
            variance = term.errors.variance(self.medians["sigma"], self.medians["tau"], gain)
        return np.sqrt(variance[self.rows])

    def _slid(self, log_k_shifts: np.ndarray) -> np.ndarray:
        """Each draw's tip density with its K moved so far, as (draws, shifts, conditions)."""
        draws, rows = self.draws, self.rows
        concentration = self.concentration * np.exp(-log_k_shifts)[..., None]
        values = {name: each[..., None] for name, each in draws.columns.items()}
        density = tip_density(draws.mechanism, values, concentration, draws.conditions.sites[rows])
        shifts = np.broadcast_to(draws.shifts, draws.typical_density.shape)[:, None, rows]
        return shift_odds(density, shifts) + self.gap

    def _curves(self, log_k_shift: float) -> np.ndarray:
        """Each draw's velocities with its K moved so far, as (draws, conditions)."""
        density = self._slid(np.full((_DRAWS, 1), log_k_shift))[:, 0]
        return Velocity.predict(self.draws.values, self.response * density)

    def _slides(self) -> np.ndarray:
        """The shifts that take each draw's log K to one common grid."""
        log_c = np.log(self.concentration[self.concentration > 0])
        far = np.arange(log_c.min() - _FAR_MARGIN, log_c.max() + _FAR_MARGIN, _FAR_STEP)
        fitted = np.log(np.median(self.posterior.quantities["K_half"]))
        grid = np.r_[fitted, fitted - _NEAR, fitted + _NEAR, far]
        return grid - np.log(self.draws.quantities["K_half"])[:, None]

    def _nuisance(self) -> np.ndarray:
        """Orthonormal rows that span the baseline, and what days and the monomer can do."""
        columns, day = [np.ones(len(self.rows))], self.posterior.titration.day
        law, curve = self.posterior.protein.law, self.truths.mean(axis=0)
        if day is not None:
            by_potency = self._curves(-_STEP).mean(axis=0) - curve
            if law:  # a day's speed also scales what the monomer adds to the baseline
                curve = curve + law.baseline(self.medians)[self.rows] - self.medians["v0"]
            columns += list(day_directions(day[:, self.rows], curve, by_potency))
        if law:  # these span any of the laws, so that a wrong one is not taken for a wrong shape
            excess, density = law.excess[self.rows], self.draws.density.mean(axis=0)[self.rows]
            columns += [excess, density * excess, density * excess**2]
        whitened = np.array(columns) / self.error
        whitened /= np.linalg.norm(whitened, axis=1, keepdims=True) + 1e-300
        _, sizes, axes = np.linalg.svd(whitened, full_matrices=False)
        return axes[sizes > 1e-6]

    def _projected(self, curves: np.ndarray) -> np.ndarray:
        whitened = curves / self.error
        return whitened - whitened @ self.nuisance.T @ self.nuisance

    def _directions(self, shapes: np.ndarray) -> np.ndarray:
        """Unit vectors along these shapes. One that the nuisance already holds is left out."""
        flat = shapes.reshape(-1, len(self.rows)) * self.response
        projected = self._projected(flat)
        size = np.linalg.norm(projected, axis=1)
        kept = size > 1e-7 * np.linalg.norm(flat / self.error, axis=1)
        return projected[kept] / size[kept, None]

    def replicates(self, rng: np.random.Generator) -> np.ndarray:
        """The draws' curves with fresh noise. Without errors, the scatter may grow in any way."""
        at, shape = self.posterior.conditions, (_REPEATS, *self.truths.shape)
        errors = np.array(
            [self.error] if at.has_errors else [*map(self._error, possible_gains(at))]
        )
        error = errors[rng.integers(len(errors), size=shape[:2])]
        noise = error * self.posterior.protein.model.noise.draws(shape, rng)
        return (self.truths + noise).reshape(-1, len(self.rows))

    def shares(self, curves: np.ndarray) -> _Shares:
        data = self._projected(curves)
        total = np.sum(data**2, axis=1)

        def least(directions: np.ndarray) -> np.ndarray:
            return total - np.max((data @ directions.T) ** 2, axis=1, initial=0.0)

        own = least(self.own)
        without_one = np.min([left.min(axis=1) for left in self._without_each(data)], axis=0)
        rivals = least(self.steeper), least(self.shallower), least(self.declining), without_one
        return _Shares(*((np.minimum(x, own) + self.floor) / (own + self.floor) for x in rivals))

    def _without_each(self, data: np.ndarray) -> Iterator[np.ndarray]:
        """For each condition, the sum of squares without it, as (curves, own shapes)."""
        heights = data @ self.own.T
        left = np.sum(data**2, axis=1, keepdims=True) - heights**2
        free = 1 - np.sum(self.nuisance**2, axis=0) - self.own**2
        # These have a row for each condition, which the copies lay in one piece of memory.
        shapes, weights = self.own.T.copy(), 1 / np.maximum(free.T.copy(), 1e-9)
        for seen, own, weight in zip(data.T, shapes, weights, strict=True):
            # left - weight * (heights * own - seen)**2, in place since these arrays are large.
            residual = heights * own
            residual -= seen[:, None]
            residual *= residual
            residual *= weight
            yield np.subtract(left, residual, out=residual)

    def worst_condition(self) -> int:
        """The one of the tested rows without which the data fit best."""
        data = self._projected(self.observed[None])
        return int(np.argmin([left.min() for left in self._without_each(data)]))

    def is_the_only_top(self, row: int) -> bool:
        nominal = self.posterior.conditions.concentration[self.rows]
        return np.flatnonzero(nominal == nominal.max()).tolist() == [row]

    def residuals(self, without: int | None, share_left: float) -> np.ndarray:
        """The residuals about the best own shape, in units of the scatter that the rival leaves.

        With a row to go `without`, they are about the best shape through the other rows.
        """
        data = self._projected(self.observed[None])
        heights = (data @ self.own.T)[0]
        least = float(np.sum(data**2) - np.max(heights**2))
        fitted, spared = self.own[[np.argmax(heights**2)]], np.zeros(len(self.rows))
        if without is not None:
            spared[without] = 1.0
            best = list(self._without_each(data))[without].argmin()
            fitted = np.array([self.own[best], self._projected(spared * self.error)])
        weights = np.linalg.lstsq(fitted.T, data[0])[0]
        residuals = data[0] - weights @ fitted + weights[-1] * spared
        # A rival may be lucky, so the scatter is at least what the filaments alone give.
        at = self.posterior.conditions
        stated = np.nan_to_num(at.sd / np.sqrt(at.n) / self.factor)[self.rows] / self.error
        return residuals / np.maximum(np.sqrt(share_left * (least + self.floor) / self.dof), stated)


def _shallowest_and_steepest(own: np.ndarray) -> list[int]:
    """Those two of the draws, going by how far each one's density ranges at the fitted K."""
    ranges = np.ptp(own[:, 0], axis=1)
    return [int(ranges.argmin()), int(ranges.argmax())]


def _steepened(bases: np.ndarray, log_factors: np.ndarray) -> np.ndarray:
    odds = log_odds(np.clip(bases, 0.0, 1.0))
    return (1 + np.tanh(np.exp(log_factors)[:, None, None, None] * odds / 2)) / 2


def _declining(base: np.ndarray, concentration: np.ndarray) -> np.ndarray:
    relative = concentration / concentration.max()
    inhibitions = np.concatenate([np.outer(_INHIBITIONS, relative**order) for order in _ORDERS])
    shapes = (base[:, None] / (1 + inhibitions)).reshape(-1, len(concentration))
    at_the_top = shapes[:, concentration.argmax()]
    return shapes[at_the_top < (1 - _LEAST_DECLINE) * shapes.max(axis=1)]
