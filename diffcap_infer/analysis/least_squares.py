"""The fit that a referee knows: unweighted least squares of a hyperbola and of a Hill curve.

The curve is linear in v0 and v_max, so only K_half and the Hill coefficient are searched for: on a
grid, and then by Gauss-Newton steps. Importing `scipy.optimize` takes far longer than both fits.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from diffcap_infer.experiment.conditions import MIN_CONCENTRATIONS
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.knowledge import Spec

_NAMES = ("v0", "v_max", "K_half", "hill")
_FAR_OUTSIDE = 100.0
"""A K_half this many times beyond the concentrations leaves a straight or a flat line in them."""
_PLAIN_HILL = (0.1, 20.0)
"""Outside these coefficients the curve is a logarithm or a step."""
_VAGUE = 10.0
"""A K_half or coefficient with an error of this many times its value is on its way to a limit."""
_K_HALF_MARGIN, _HILL_MARGIN = 100.0, 2.0
"""The search goes this many times beyond the plain ranges, so that a runaway passes them."""
_K_HALF_POINTS, _HILL_POINTS = 60, 12
_STEP_LENGTHS = np.append(0.0, 2.0 ** np.arange(1, -14, -1))
"""The shares of a Gauss-Newton step that are tried."""
_MOST_STEPS = 60
_SINGULAR = 1e-7
"""Below this ratio of the Jacobian's singular values, the data do not separate the parameters."""


@dataclass(frozen=True)
class LeastSquares:
    """The best values of K_half (nM), v_max and v0, and for a Hill curve of its coefficient."""

    values: dict[str, float]
    errors: dict[str, float]
    """Asymptotic standard errors: 0 for what is fixed, and infinite for what is not determined."""
    r_squared: float
    """It is NaN if all the velocities are equal."""
    dof: int
    ambiguous: bool
    """The fit ran off, or has no useful errors, so its values must not be quoted."""


class _Levels(NamedTuple):
    """The points at each concentration, reduced to all that least squares needs."""

    concentration: np.ndarray
    mean: np.ndarray
    points: np.ndarray
    within: float
    """The sum of squares of the points about their means."""

    def average(self, values: np.ndarray) -> np.ndarray:
        """Over the points, on the last axis. It is exact where all the values are equal."""
        first = values[..., :1]
        return first + ((values - first) @ self.points)[..., None] / self.points.sum()


def least_squares(
    curve: Curve, specs: Mapping[str, Spec], at_monomer: float | None = None
) -> dict[str, LeastSquares]:
    """Fit "hyperbola" and "hill" to the steady rows, without any that has no degrees of freedom.

    As in Prism by default, every point has the same weight, and days are pooled. A mean with both
    an error and n counts as its n replicates, and gives the result that they would give. Any other
    row is one point. What `specs` fix stays fixed; their velocities are in the curve's unit. Of
    several monomer levels only `at_monomer` is fitted, if the protein was titrated there.
    """
    steady = np.isnan(curve.time_s)
    if curve.monomer is not None and at_monomer is not None:
        steady &= np.isclose(curve.monomer, at_monomer)
        if len(set(curve.concentration[steady])) < MIN_CONCENTRATIONS:
            return {}
    if not np.any(curve.concentration[steady] > 0):
        return {}
    levels = _reduce(curve, steady)
    fixed = {name: spec.centre for name, spec in specs.items() if spec.kind == "fixed"}
    fits = {}
    for kind, names in ("hyperbola", _NAMES[:3]), ("hill", _NAMES):
        held = fixed if "hill" in names else fixed | {"hill": 1.0}
        # A k_cat gives the size of v_max, and the better fit gives its sign.
        signed = [held | {"v_max": sign * held["k_cat"]} for sign in (1, -1) if "k_cat" in held]
        choices = signed or [held]
        dof = round(levels.points.sum()) - sum(name not in choices[0] for name in names)
        if dof > 0:
            # A trial curve that overflows has infinite squares, and is never chosen.
            with np.errstate(all="ignore"):
                found = [_fit(levels, choice, names, dof) for choice in choices]
            fits[kind] = max(found, key=lambda fit: fit.r_squared)
    return fits


def _reduce(curve: Curve, rows: np.ndarray) -> _Levels:
    velocity, sd, n = curve.velocity[rows], curve.sd[rows], curve.n[rows]
    replicated = np.isfinite(sd) & (n > 1)
    weight = np.where(replicated, n, 1.0)
    concentration = np.unique(curve.concentration[rows])
    level = np.searchsorted(concentration, curve.concentration[rows])
    points = np.bincount(level, weight)
    # Measuring from one of the velocities keeps the means of equal values exactly equal.
    mean = velocity[0] + np.bincount(level, weight * (velocity - velocity[0])) / points
    stated = (n[replicated] - 1) @ sd[replicated] ** 2
    return _Levels(concentration, mean, points, weight @ (velocity - mean[level]) ** 2 + stated)


def _fit(
    levels: _Levels, fixed: Mapping[str, float], names: tuple[str, ...], dof: int
) -> LeastSquares:
    dosed = levels.concentration[levels.concentration > 0]
    plain = {"K_half": (dosed[0] / _FAR_OUTSIDE, dosed[-1] * _FAR_OUTSIDE), "hill": _PLAIN_HILL}
    k_halves = _trials(fixed.get("K_half"), plain["K_half"], _K_HALF_MARGIN, _K_HALF_POINTS)
    hills = _trials(fixed.get("hill"), plain["hill"], _HILL_MARGIN, _HILL_POINTS)
    best, squares = _search(levels, fixed, k_halves, hills)
    squares += levels.within

    free = np.array([name not in fixed for name in _NAMES])
    errors = np.zeros(len(_NAMES))
    errors[free] = _errors(_linearise(levels, best)[0][:, free], squares / dof)
    vague = not np.isfinite(errors).all() or bool(errors[2:].max() > _VAGUE)
    errors[2:] *= best[2:]  # from the errors of their logarithms
    values = dict(zip(names, map(float, best), strict=False))
    ran_off = any(
        not low < values[name] < high for name, (low, high) in plain.items() if name not in fixed
    )
    total = levels.within + levels.points @ (levels.mean - levels.average(levels.mean)) ** 2
    return LeastSquares(
        values,
        dict(zip(names, map(float, errors), strict=False)),
        r_squared=float(1 - squares / total) if total > 0 else np.nan,
        dof=dof,
        ambiguous=ran_off or vague,
    )


def _trials(
    fixed: float | None, plain: tuple[float, float], margin: float, points: int
) -> np.ndarray:
    """The values of one parameter that the search starts from, and stays between."""
    if fixed is not None:
        return np.array([fixed], float)
    return np.geomspace(plain[0] / margin, plain[1] * margin, points)


def _search(
    levels: _Levels, fixed: Mapping[str, float], k_halves: np.ndarray, hills: np.ndarray
) -> tuple[np.ndarray, float]:
    """The best parameters, in the order of `_NAMES`, and the means' squares about their curve."""
    free = np.array([name not in fixed for name in _NAMES])
    best, squares = _best_of(levels, fixed, *np.meshgrid(k_halves, hills))
    for _ in range(_MOST_STEPS):
        jacobian, residual = _linearise(levels, best)
        size = np.linalg.norm(jacobian, axis=0)
        moving, step = free & (size > 0), np.zeros(len(_NAMES))
        step[moving] = np.linalg.lstsq(jacobian[:, moving] / size[moving], residual)[0]
        step[moving] /= size[moving]
        # Each of the two takes its own share of the step, so one can go on when the other is stuck.
        along = [
            np.clip(best[i] * np.exp(_STEP_LENGTHS * step[i]), trials[0], trials[-1])
            for i, trials in ((2, k_halves), (3, hills))
        ]
        better, fewer = _best_of(levels, fixed, *np.meshgrid(*map(np.unique, along)))
        if not fewer < squares:
            break
        best, squares = better, fewer
    return best, squares


def _best_of(
    levels: _Levels, fixed: Mapping[str, float], k_half: np.ndarray, hill: np.ndarray
) -> tuple[np.ndarray, float]:
    """Solve for v0 and v_max at each pair of `k_half` and `hill`, and keep the best."""
    k_half, hill = k_half.reshape(-1, 1), hill.reshape(-1, 1)
    share = _logistic(hill * np.log(levels.concentration / k_half))
    # The straight line of velocity against share passes through this point.
    if "v0" in fixed:
        pivot_share, pivot_velocity = np.zeros_like(k_half), np.array(fixed["v0"])
    else:
        pivot_share, pivot_velocity = levels.average(share), levels.average(levels.mean)
    run, rise = share - pivot_share, levels.mean - pivot_velocity
    if "v_max" in fixed:
        v_max = np.full_like(k_half, fixed["v_max"])
    else:
        slope = (run * rise) @ levels.points / (run**2 @ levels.points)
        v_max = np.where(np.isfinite(slope), slope, 0.0)[:, None]
    squares = np.nan_to_num((rise - v_max * run) ** 2 @ levels.points, nan=np.inf)
    trials = np.hstack([pivot_velocity - v_max * pivot_share, v_max, k_half, hill])
    return trials[squares.argmin()], float(squares.min())


def _linearise(levels: _Levels, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The derivatives by v0, v_max, log K_half and log hill, and the residuals, both weighted."""
    v0, v_max, k_half, hill = parameters
    logit = hill * np.log(levels.concentration / k_half)
    share = _logistic(logit)
    slope = v_max * share * _logistic(-logit)
    by_hill = slope * np.where(np.isfinite(logit), logit, 0.0)
    jacobian = np.column_stack([np.ones_like(share), share, -hill * slope, by_hill])
    weight = np.sqrt(levels.points)
    residual = levels.mean - v0 - v_max * share
    return np.nan_to_num(weight[:, None] * jacobian), np.nan_to_num(weight * residual)


def _errors(jacobian: np.ndarray, variance: float) -> np.ndarray:
    """The standard error for each column. All are infinite if any is not determined."""
    size = np.linalg.norm(jacobian, axis=0)
    if 0 < len(size) <= len(jacobian) and np.all(size > 0):
        _, singular, axes = np.linalg.svd(jacobian / size, full_matrices=False)
        if singular[-1] > _SINGULAR * singular[0]:
            return np.sqrt(variance) * np.linalg.norm(axes.T / singular, axis=1) / size
    return np.full(len(size), np.inf)


def _logistic(log_odds: np.ndarray) -> np.ndarray:
    """SciPy has this too, but `diffcap show` imports this module and must start without SciPy."""
    return np.exp(-np.logaddexp(0.0, -log_odds))
