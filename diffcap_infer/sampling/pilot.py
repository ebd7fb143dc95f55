"""Quick fits of a hyperbola, which place the coordinates."""

from typing import Any, NamedTuple

import numpy as np

from diffcap_infer.experiment.conditions import Conditions
from diffcap_infer.experiment.knowledge import RATES, Spec
from diffcap_infer.model.parameters import LINEAR, NOISE, Parameter
from diffcap_infer.model.priors import Prior
from diffcap_infer.model.problem import Problem, Task, stacked
from diffcap_infer.model.sliding_fit import hyperbola, outliers, scan, typical_sd
from diffcap_infer.model.subject import Subject
from diffcap_infer.sampling.day_pilot import EffectGuide, fit_days
from diffcap_infer.sampling.ridge import Ridge, crossing

_TOP_OF_CURVE = 12.0

Place = tuple[Any, Any]
"""The centre and the width of a standardised parameter, going by rough estimates of it."""
Frame = tuple[np.ndarray, np.ndarray, np.ndarray, float]
"""The last four fields of a `Ridge`, which follow from the priors."""


class Pilot(NamedTuple):
    """In a joint fit, whatever is a protein's own has a leading axis."""

    places: dict[str, Place]
    ridge: Ridge
    trusted: Any
    """The conditions that place the coordinates: outliers are left out under Student-t noise."""
    variance: Any
    """Of each mean in the pilot, over the number of means that it used."""
    effects: dict[str, EffectGuide]
    k_shift: Any
    """How the ridge's log K follows the day effects."""


def run_pilot(task: Task, problem: Problem) -> Pilot:
    form, capacity = task.form, problem.velocities.observed.shape[-1]
    seen = [[item for t in each.terms for item in t.estimates().items()] for each in task.subjects]
    places = {p.name: _place(p, task, problem, seen) for p in form.table if not p.per_day}
    priors = [form.of_protein(_by_field(problem.priors), i) for i in range(form.proteins)]
    linear = [_linear_priors(each) for each in priors]
    trusted = [_trusted(subject, task.noise) for subject in task.subjects]
    frames = [_rate_frame(task, places, each, i) for i, each in enumerate(priors)]
    days = fit_days(task, problem, trusted, linear, [frame[-1] for frame in frames])
    parts = []
    for i, conditions in enumerate(days.typical_day):
        ridge, variance, noise = _locate(conditions, trusted[i], linear[i], frames[i])
        padding = 0, capacity - len(conditions)
        ridge = ridge._replace(log_k=ridge.log_k - days.k_offset[i])
        parts.append((ridge, np.pad(1.0 * trusted[i], padding), np.pad(variance, padding)))
        seen[i] += noise.items()
    places |= {p.name: _place(p, task, problem, seen) for p in NOISE}
    ridge, used, variance = stacked(parts)
    return Pilot(places, ridge, used, variance, days.guides, stacked(days.k_shift))


def _by_field(priors: dict[str, Prior]) -> dict[str, np.ndarray]:
    """Each prior as one array, with its four fields last."""
    return {name: np.stack(prior, -1) for name, prior in priors.items()}


def _place(
    parameter: Parameter, task: Task, problem: Problem, seen: list[list[tuple[str, Spec]]]
) -> Place:
    """`seen` holds each protein's rough estimates, by parameter."""
    precision, pull = np.ones(len(seen)), np.zeros(len(seen))
    prior = problem.priors[parameter.name]
    centres, spreads = (np.broadcast_to(each, precision.shape) for each in prior[:2])
    for i, subject in enumerate(task.subjects):
        for name, spec in seen[i]:
            if (subject.specs[name].tied_to or name) == parameter.name and spreads[i] > 0:
                centre = np.log(spec.centre) if spec.log else spec.centre
                precision[i] += (spreads[i] / spec.spread) ** 2
                pull[i] += (centre - centres[i]) * spreads[i] / spec.spread**2
    if not task.form.has_own(parameter):
        total = np.sum(precision - 1) + 1
        return np.sum(pull) / total, total**-0.5
    return pull / precision, precision**-0.5


def _rate_frame(
    task: Task, places: dict[str, Place], priors: dict[str, np.ndarray], protein: int
) -> Frame:
    own = task.form.of_protein({name: np.stack(places[name], -1) for name in RATES}, protein)
    centre, matrix = np.zeros(len(RATES)), np.zeros((len(RATES), len(RATES)))
    for i, name in enumerate(RATES):
        source = task.subjects[protein].specs[name].tied_to or name
        centre[i] = priors[source][0] + priors[source][1] * own[source][0]
        matrix[i, RATES.index(source)] = priors[source][1] * own[source][1]
    # A shared rate is the first protein's to move.
    movable = {p.name for p in task.form.table if protein == 0 or task.form.has_own(p)}
    return centre, matrix, *crossing(centre, matrix * [name in movable for name in RATES])


def _linear_priors(priors: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The means and the SDs of v0 and v_max, with the amplitude roughly integrated out."""
    size, size_spread = np.exp(priors["amplitude"][0]), priors["amplitude"][1]
    mean, sd, mean_by, sd_by = np.array([priors[each.name] for each in LINEAR]).T
    return mean + mean_by * size, sd + size * (5 * sd_by + np.abs(mean_by) * size_spread)


def _trusted(subject: Subject, noise: str) -> np.ndarray:
    at = subject.conditions
    used = np.ones(len(at), bool) if subject.left_out is None else ~subject.left_out
    return used if noise == "normal" else used & ~outliers(at, hyperbola(at))


def _landmarks(concentration: np.ndarray, log_k: float) -> np.ndarray:
    """The measured concentrations at the bend and at the top of the curve, well apart."""
    levels = np.log(np.unique(concentration[concentration > 0]))
    higher = levels[min(1, len(levels) - 1) :]
    top = higher[np.abs(higher - log_k - np.log(_TOP_OF_CURVE)).argmin()]
    lower = levels[levels < top - np.log(1.5)]
    return np.exp([lower[np.abs(lower - log_k).argmin()] if len(lower) else top - 1, top])


def _locate(
    conditions: Conditions,
    trusted: np.ndarray,
    linear: tuple[np.ndarray, np.ndarray],
    frame: Frame,
) -> tuple[Ridge, np.ndarray, dict[str, Spec]]:
    """Locate the ridge and the noise with a hyperbola through the best-measured length."""
    scale = conditions.scale
    late = ~(conditions.time_s < np.nan_to_num(conditions.time_s).max() / 2)
    lengths, counts = np.unique(conditions.sites, return_counts=True)
    sites = lengths[len(counts) - 1 - counts[::-1].argmax()]
    chosen = trusted & late & (conditions.sites == sites)
    # Early points of a time course say nothing of the steady ridge, and a misplaced shear is worse
    # than none.
    steady = chosen.sum() >= 4 or not conditions.timed.any()
    chosen = chosen if chosen.sum() >= 4 else trusted

    shape, known = hyperbola(conditions), (linear[0] / scale, linear[1] / scale)
    first = scan(conditions, shape, chosen, known)
    # The ridge must be placed best where it is thinnest, which is where the noise is least.
    pilot = scan(conditions, shape, chosen, known, log_scatter=first.low_scatter())
    vague = scan(conditions, shape, chosen, log_scatter=first.low_scatter())
    log_k, log_k_sd = pilot.moments(pilot.log_k)
    # Beyond this SD there is no ridge to speak of, only the priors.
    precision = max(1 / max(log_k_sd, 1e-5) ** 2 - 1 / 3.0**2, 0.0) * (steady and chosen.any())
    ridge = Ridge(
        _landmarks(conditions.concentration, log_k),
        float(sites),
        log_k,
        min((log_k_sd / max(vague.moments(vague.log_k)[1], 1e-9)) ** 2, 1.0),
        precision,
        *frame,
    )
    variance = pilot.weight.sum(axis=0) @ pilot.variance * scale**2
    log_scatter, spread = first.moments(np.log(first.scatter))
    scatter = Spec("measurement", float(np.exp(log_scatter)) * scale, spread + 0.2)
    noise = {"sigma": scatter}
    if conditions.has_errors:
        spread = 0.6 / np.isfinite(conditions.sd).sum() ** 0.5
        noise = {"sigma": Spec("measurement", typical_sd(conditions), spread), "tau": scatter}
    return ridge, variance * chosen / max(chosen.sum(), 1), noise
