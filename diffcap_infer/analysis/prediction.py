"""Curves from known rates: predictions, and synthetic measurements from the lattice."""

import numpy as np

from diffcap_infer.experiment.options import LATTICES
from diffcap_infer.experiment.truth import Truth
from diffcap_infer.lattice import lattice_tip_density
from diffcap_infer.messages import InputError
from diffcap_infer.model.evaluate import half_saturation, tip_density
from diffcap_infer.model.parameters import BETWEEN_DAYS, DAY_EFFECTS
from diffcap_infer.theory import Rates

LATTICE_ERROR = 0.003
_PROMISED_ERROR = 0.01
_WORK, _MOST_WORK = 1.0, 300.0
"""For each point, in about core-seconds."""
_AROUND_K_HALF = np.geomspace(1 / 16, 16, 9)


def around_half_saturation(truth: Truth, sites: int) -> np.ndarray:
    """Zero, and nine round concentrations that span the curve."""
    rates = Rates(*np.array(truth.rates)[:, None])
    k_half = half_saturation(lambda c, _: tip_density("correlated", rates, c, sites), rates)
    return np.array([0.0, *(float(f"{c:.2g}") for c in k_half * _AROUND_K_HALF)])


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
    rates = Rates(*truth.rates)
    if model not in LATTICES:
        density = tip_density(model, rates, concentration, sites, time_s)
        if not np.isfinite(density).all():
            raise InputError("The model could not be solved at these rates. Check their units.")
        return density, np.zeros_like(density)
    exact = model == "lattice-exact"
    density, error = np.full(len(concentration), np.nan), np.full(len(concentration), np.inf)
    # First aim high with little work; then spend more on the points that miss what is promised.
    attempts = (target_error, _WORK), (_PROMISED_ERROR, _MOST_WORK)
    for attempt, (target, work) in enumerate(attempts):
        rough = ~(error <= _PROMISED_ERROR)
        if rough.any():
            density[rough], error[rough], *_ = lattice_tip_density(
                rates,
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
            f"standard error of {_PROMISED_ERROR}. Use --model "
            f"{'lattice' if exact else 'correlated'}, or fewer --sites."
        )
    return density, error


def synthetic_velocities(
    truth: Truth, concentration: np.ndarray, sites: np.ndarray, filaments: int, seed: int
) -> np.ndarray:
    """Shape (conditions, filaments): the lattice's velocity with both kinds of scatter."""
    mean = truth.v0 + truth.v_max * _lattice(truth, concentration, sites, filaments, seed)
    return _scattered(truth, mean, filaments, np.random.default_rng(seed))


def synthetic_days(
    truth: Truth,
    concentration: np.ndarray,
    sites: np.ndarray,
    filaments: int,
    days: int,
    seed: int,
    protein: str,
) -> np.ndarray:
    """Shape (days, conditions, filaments). The days follow the seed, and the noise the name too."""
    usual = {p.name: float(np.sqrt(np.prod(p.default or 0))) for p in BETWEEN_DAYS}
    sds = np.array([(usual | truth.between_days)[p.parent] for p in DAY_EFFECTS])
    normal = np.random.default_rng([seed, 0]).standard_normal((days, len(sds)))
    speed, potency, baseline = (sds * normal).T[..., None]
    active = concentration * np.exp(potency)
    density = _lattice(truth, active.ravel(), np.tile(sites, days), filaments, seed)
    mean = (truth.v0 + baseline + truth.v_max * density.reshape(active.shape)) * np.exp(speed)
    rng = np.random.default_rng([seed, 1, *protein.encode(errors="replace")])
    return _scattered(truth, mean, filaments, rng)


def _lattice(
    truth: Truth, concentration: np.ndarray, sites: np.ndarray, filaments: int, seed: int
) -> np.ndarray:
    error = np.hypot(truth.sigma / np.sqrt(filaments), truth.tau) / max(abs(truth.v_max), 1e-300)
    target = float(np.clip(error / 5, 0.002, LATTICE_ERROR))
    return predicted_density(truth, "lattice", concentration, sites, np.nan, seed, target)[0]


def _scattered(
    truth: Truth, mean: np.ndarray, filaments: int, rng: np.random.Generator
) -> np.ndarray:
    chambers = mean + truth.tau * rng.standard_normal(mean.shape)
    return chambers[..., None] + truth.sigma * rng.standard_normal((*mean.shape, filaments))
