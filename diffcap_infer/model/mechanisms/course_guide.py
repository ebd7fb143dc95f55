"""The guide of a time course: a shear that flattens the sheet on which its posterior lies.

The data pin two things: where the curve bends in concentration, and where in time. Scaling both
on-rates is the same as scaling the concentration, and scaling all five rates is the same as scaling
the time. Along those two directions every set of rates that fits the data therefore has the same
Jacobian, however far the sheet has bent, and a few Newton steps with it find the crest.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from diffcap_infer.experiment.conditions import Conditions
from diffcap_infer.model.mechanisms.base import Mechanism
from diffcap_infer.model.mechanisms.best_fit import BestFit, density_at, left_by_a_line, residuals
from diffcap_infer.model.mechanisms.guide import Frame, RoughFit
from diffcap_infer.model.mechanisms.ridge import Ridge
from diffcap_infer.model.titration import Titration
from diffcap_infer.runtime import compiled
from diffcap_infer.theory import Rates, mean_field

_SYMMETRIES = np.array([[0.0, 1.0, 0.0, 1.0, 0.0], [1.0, 1.0, 1.0, 1.0, 1.0]])
"""The log rates that scale the concentration, and those that scale the time."""
_FARTHEST_SYMMETRY = 4.0
"""A symmetry is followed if one step of it costs fewer prior SDs than this."""
_PROBES = 8
"""So many conditions tell the two scales, whatever the number that was measured."""
_NEWTON_STEPS = 3
"""Each step divides the distance from the crest by about ten, and the first guess is within 30."""
_LONGEST_STEP = 2.0
"""A step changes the log rates by no more than this, since the tip soon saturates."""
_WEAK_SCALE = 0.01
"""A direction that moves the scales this much less than the other gets no first guess."""
_PRIOR_PRECISION = 1.0
"""A direction in which the data say less than the prior needs no crest."""
_DILUTE_NM = 1e-6
_STEP, _TINY = 1e-6, 1e-30


class CourseGuide(NamedTuple):
    """Two directions in z, and how to find the crest along them."""

    directions: Any
    """Two rows. Each is a unit vector, or zero."""
    precision: Any
    pull: Any
    best: Any
    """These three are the data's precision along each direction, their pull, and the best fit."""
    longest: Any
    """`_LONGEST_STEP`, as a distance along each direction."""
    centre: Any
    matrix: Any
    """These two are as in the `Frame`."""
    probes: Titration
    log_density: Any
    """The best fit's, at the probes."""
    by_density: Any
    """How far along the directions a change of the probes' log densities means."""
    duration: Any
    scales: Any
    by_scales: Any
    """The best fit's `_scales`, and the same for a change of those."""

    @staticmethod
    def log_k_spread(mechanism: Mechanism, frame: Frame) -> float:
        return Ridge.log_k_spread(mechanism, frame)

    @classmethod
    def fitted(cls, mechanism: Mechanism, frame: Frame, fits: Sequence[RoughFit]) -> Self:
        best = BestFit.from_anywhere(mechanism, frame, fits)
        directions, precision = _directions(frame, best.information)
        at, rows = fits[0].conditions, _probes(fits[0].conditions)
        probed = fits[0]._replace(chosen=np.isin(np.arange(len(at)), rows))
        density = density_at(mechanism, frame, probed, best.z)
        duration = np.nan_to_num(at.time_s, nan=1 / _TINY).max()

        def scales(z: np.ndarray) -> np.ndarray:
            log_rates = frame.centre + frame.matrix @ z
            return _compiled_scales(log_rates, float(at.sites.max()), duration)

        # The probes' residuals change with a move along the directions, and with each probe's log
        # density. Regressing the second on the first says what move a change of density means.
        along = _slopes(lambda z: residuals(mechanism, frame, [probed], z), best.z, directions)
        copies = np.bincount(rows)[rows, None]  # with few conditions, a row is several probes
        each_probe = density * np.eye(len(at))[rows] / copies
        by_probe = _slopes(lambda changed: left_by_a_line(probed, changed), density, each_probe)
        by_density = np.linalg.solve(along.T @ along + _STEP * np.eye(2), along.T @ by_probe)
        return cls(
            directions=directions,
            precision=precision,
            pull=-directions @ best.jacobian.T @ best.residual,
            best=directions @ best.z,
            longest=_LONGEST_STEP / (np.abs(directions @ frame.matrix.T).max(axis=1) + _STEP),
            centre=frame.centre,
            matrix=frame.matrix,
            probes=Titration.of(at.take(rows), None, timed=True)._replace(day=None),
            log_density=np.log(np.maximum(density[rows], _TINY)),
            by_density=by_density,
            duration=duration,
            scales=scales(best.z),
            by_scales=np.linalg.pinv(_slopes(scales, best.z, directions), _WEAK_SCALE),
        )

    def move(self, y: Any, mechanism: Mechanism, sharper: Any, k_shift: Any) -> tuple[Any, Any]:
        along = jnp.sum(self.directions * y, -1)
        precision = 1 + sharper * self.precision
        probes = self.probes._replace(concentration=self.probes.concentration * jnp.exp(k_shift))

        def z_at(place: jax.Array) -> jax.Array:
            return y + jnp.sum(self.directions * (place - along)[:, None], 0)

        def log_rates(place: jax.Array) -> jax.Array:
            return self.centre + jnp.sum(self.matrix * z_at(place), -1)

        def newton(place: jax.Array, _: None) -> tuple[jax.Array, None]:
            rates = dict(zip(mechanism.names, jnp.exp(log_rates(place)), strict=True))
            density = jnp.nan_to_num(probes.tip_density(mechanism, rates))
            change = jnp.log(jnp.maximum(density, _TINY)) - self.log_density
            pull = self.pull - self.precision * jnp.sum(self.by_density * change, -1)
            step = (sharper * pull - place) / precision
            return place + self.longest * jnp.tanh(step / self.longest), None

        # The closed-form scales give a first guess at the crest, and Newton steps refine it.
        missed = self.scales - _scales(log_rates(self.best), probes.sites.max(), self.duration)
        missed -= jnp.array([1.0, 0.0]) * k_shift
        guess = self.best + jnp.sum(self.by_scales * missed, -1)
        crest = jax.lax.scan(newton, guess, length=_NEWTON_STEPS)[0]
        return z_at(crest + along * jax.lax.rsqrt(precision)), -jnp.log(precision).sum() / 2

    def starts(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.uniform(-1.0, 1.0, (count, len(self.centre)))


def _scales(log_rates: jax.Array, sites: Any, duration: Any) -> jax.Array:
    """The logarithms of a dilute tip's density and of k_off, which each follow one symmetry.

    A lattice cannot remember for longer than the experiment lasts.
    """
    rates = Rates(*jnp.exp(log_rates))
    rates = rates._replace(omega_off=rates.omega_off + 1 / duration)
    return jnp.log(jnp.stack([mean_field(rates, _DILUTE_NM, sites), rates.k_off]))


_compiled_scales = compiled(_scales)


def _slopes(
    function: Callable[[np.ndarray], np.ndarray], point: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """The derivative along each row of `steps`, as columns."""
    here = function(point)
    return np.transpose([function(point + _STEP * step) - here for step in steps]) / _STEP


def _directions(frame: Frame, information: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two orthonormal rows along which the `information` is diagonal, and its entries there.

    They are the symmetries that the priors allow, and then whatever else the data pin most.
    """
    matrix, found = frame.matrix * frame.movable, []
    for symmetry in _SYMMETRIES:
        move = np.linalg.lstsq(matrix, symmetry)[0]
        if np.allclose(matrix @ move, symmetry) and np.linalg.norm(move) < _FARTHEST_SYMMETRY:
            found.append(move)
    free = np.diag(1.0 * matrix.any(axis=0))
    while len(found) < 2:
        # Of the free directions across those found, take the one that the data pin most, once a
        # move along those found has absorbed what it can.
        taken = np.reshape(found, (-1, len(free)))
        absorbed = taken.T @ np.linalg.pinv(taken @ information @ taken.T) @ taken @ information
        rest = free @ (np.eye(len(free)) - np.linalg.pinv(taken) @ taken)
        sizes, axes = np.linalg.eigh(rest @ (information - information @ absorbed) @ rest)
        found.append(axes[:, -1] * (sizes[-1] > _PRIOR_PRECISION))
    # Rows of zero, where too little is free, stay zero.
    _, lengths, basis = np.linalg.svd(np.array(found), full_matrices=False)
    basis = basis * (lengths > _STEP)[:, None]
    precision, turn = np.linalg.eigh(basis @ information @ basis.T - np.diag(lengths <= _STEP))
    return turn.T @ basis, np.maximum(precision, 0.0)


def _probes(at: Conditions) -> np.ndarray:
    """Rows that run from the emptiest tips to the fullest, at all kinds of time."""
    distinct = at.levels()[1]
    distinct = distinct[(at.concentration[distinct] > 0) & (at.time_s[distinct] != 0)]
    return distinct[np.linspace(0, len(distinct) - 1, _PROBES).round().astype(int)]
