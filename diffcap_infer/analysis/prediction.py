"""Curves from known parameters: predictions, and synthetic measurements from the lattice."""

import numpy as np

from diffcap_infer.experiment.conditions import groups
from diffcap_infer.experiment.options import CORRELATED, LATTICES
from diffcap_infer.experiment.truth import Truth
from diffcap_infer.messages import InputError, Setting, remedy
from diffcap_infer.model.days import DAY_POTENCY, POTENCY
from diffcap_infer.model.evaluate import k_half, tip_density
from diffcap_infer.model.mechanisms import Mechanism, mechanism_for
from diffcap_infer.model.monomer import Law
from diffcap_infer.model.terms.velocity import Velocity

LATTICE_ERROR = 0.003
_PROMISED_ERROR = 0.01
_WORK, _MOST_WORK = 1.0, 300.0
"""For each point, in about core-seconds."""
_AROUND_K_HALF = np.geomspace(1 / 16, 16, 9)


def around_half_saturation(mechanism: Mechanism, truth: Truth, sites: int) -> np.ndarray:
    """Zero, and nine round concentrations that span the curve."""
    half = k_half(mechanism, {name: np.array([x]) for name, x in truth.values.items()}, sites)
    return np.array([0.0, *(float(f"{c:.2g}") for c in half * _AROUND_K_HALF)])


def predicted_density(
    truth: Truth,
    model: str,
    concentration: np.ndarray,
    sites: np.ndarray | int,
    time_s: float = np.nan,
    seed: int = 0,
    target_error: float = LATTICE_ERROR,
) -> tuple[np.ndarray, np.ndarray]:
    """The tip density and its Monte Carlo error."""
    mechanism = mechanism_for(model)
    if model not in LATTICES:
        density = tip_density(mechanism, truth.values, concentration, sites, time_s)
        if not np.isfinite(density).all():
            cause = "The model could not be solved at these rates."
            raise InputError(cause, remedy("Check their units."), code="not_solved")
        return density, np.zeros_like(density)
    exact = model == "lattice-exact"
    density, error = np.full(len(concentration), np.nan), np.full(len(concentration), np.inf)
    # First aim high with little work; then spend more on the points that miss what is promised.
    attempts = (target_error, _WORK), (_PROMISED_ERROR, _MOST_WORK)
    for attempt, (target, work) in enumerate(attempts):
        rough = ~(error <= _PROMISED_ERROR)
        if rough.any():
            density[rough], error[rough], *_ = mechanism.simulate(
                truth.values,
                concentration[rough],
                np.broadcast_to(sites, rough.shape)[rough],
                seed=2 * seed + attempt,
                target_error=_PROMISED_ERROR if exact else target,
                budget=work * rough.sum(),
                exact=exact,
            )
    rough = ~(error <= _PROMISED_ERROR)
    if rough.any():
        raise InputError(
            f"At {concentration[rough][0]:g} nM the lattice needs too many events to reach a "
            f"standard error of {_PROMISED_ERROR}.",
            remedy(
                "Use {}, or fewer {}.",
                Setting("model", "lattice" if exact else CORRELATED),
                Setting("sites"),
            ),
            code="lattice_too_costly",
        )
    return density, error


def synthetic_velocities(
    truth: Truth,
    concentration: np.ndarray,
    sites: np.ndarray,
    filaments: int,
    seed: int,
    law: Law | None = None,
) -> np.ndarray:
    """The lattice's velocity with both kinds of scatter, as (conditions, filaments)."""
    density = _lattice(truth, concentration, sites, filaments, seed)
    mean = Velocity.predict(truth.values, density, law=law)
    return _scattered(truth, mean, filaments, np.random.default_rng(seed))


def synthetic_days(
    truth: Truth,
    concentration: np.ndarray,
    sites: np.ndarray,
    filaments: int,
    days: int,
    seed: int,
    protein: str,
    law: Law | None = None,
) -> np.ndarray:
    """Velocities as (days, conditions, filaments).

    The days follow the seed, and the noise follows the protein's name too.
    """
    roles = Velocity.roles
    assert roles.shift
    effects = roles.log_factor, POTENCY, roles.shift
    # An SD that the config leaves open is the centre of its default prior.
    usual = {p.name: np.sqrt(np.prod(p.default or 0)) for p in (roles.factor_sd, DAY_POTENCY)}
    sds = np.array([(usual | truth.values)[effect.parent] for effect in effects])
    drawn = sds * np.random.default_rng([seed, 0]).standard_normal((days, len(sds)))
    values = truth.values | {effect.name: drawn[:, i] for i, effect in enumerate(effects)}
    active = concentration * np.exp(values[POTENCY.name])[:, None]
    density = _lattice(truth, active.ravel(), np.tile(sites, days), filaments, seed)
    mean = Velocity.on_a_day(values, density.reshape(active.shape), law)
    rng = np.random.default_rng([seed, 1, *protein.encode(errors="replace")])
    return _scattered(truth, mean, filaments, rng)


def _lattice(
    truth: Truth, concentration: np.ndarray, sites: np.ndarray, filaments: int, seed: int
) -> np.ndarray:
    error = np.hypot(truth.values["sigma"] / np.sqrt(filaments), truth.values["tau"]) / max(
        abs(truth.values["v_max"]), 1e-300
    )
    target = float(np.clip(error / 5, 0.002, LATTICE_ERROR))
    # Conditions that differ only in the monomer share one simulation, in their first order.
    group, first = groups(concentration, sites)
    rows = np.sort(first)
    found = predicted_density(
        truth, "lattice", concentration[rows], sites[rows], np.nan, seed, target
    )
    return found[0][np.searchsorted(rows, first[group])]


def _scattered(
    truth: Truth, mean: np.ndarray, filaments: int, rng: np.random.Generator
) -> np.ndarray:
    chambers = mean + truth.values["tau"] * rng.standard_normal(mean.shape)
    return chambers[..., None] + truth.values["sigma"] * rng.standard_normal(
        (*mean.shape, filaments)
    )
