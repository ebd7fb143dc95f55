"""What a posterior says about days: each one's effects, a new one, and whether there are enough."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr

from diffcap_infer.analysis.assumptions import DAY_PRIORS
from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.results import ESTIMATED, Days, Estimate
from diffcap_infer.analysis.verdicts import STEADY, on_even_scale
from diffcap_infer.experiment.knowledge import Spec
from diffcap_infer.experiment.options import median_and_ends
from diffcap_infer.messages import Notice, Setting, remedy
from diffcap_infer.model.days import POTENCY
from diffcap_infer.model.parameters import Parameter
from diffcap_infer.model.terms.velocity import Velocity

_LARGER = 2.0
"""The priors of the SDs are moved by this factor, to see what rests on them."""
_FARTHEST_MOVE = 1.5
"""Reweighting cannot follow a prior that moves by more of its SDs than this."""
_FAR = 0.05
"""The chance that an effect of some sound day is called outlying."""
_PRIOR_GRID = np.linspace(-5, 5, 101)


def summary(
    draws: Draws, estimates: Mapping[str, Estimate], interval: float, rng: np.random.Generator
) -> Days | None:
    if not draws.protein.days:
        return None
    levels = median_and_ends(interval)
    new = draws.new_day(rng)
    empty, full = Velocity.on_a_day(draws.values | new, np.array([0.0, 1.0])).T
    k_half = draws.quantities["K_half"] * np.exp(-new[POTENCY.name])
    on_new_day = {"K_half": k_half, "v_max": full - empty, "v0": empty}
    effects = {p.name: _as_told(p, draws.effects[p.name]) for p in draws.day_effects}
    return Days(
        draws.protein.days,
        {name: np.quantile(each, levels, axis=0).T for name, each in effects.items()},
        {
            name: tuple(np.quantile(each, levels).tolist())
            for name, each in on_new_day.items()
            if estimates[name].determined_by in (*ESTIMATED, "fixed")
        },
    )


def day_directions(day: np.ndarray, curve: np.ndarray, by_potency: np.ndarray) -> np.ndarray:
    """Rows that span how days can change this `curve`, by their baseline, speed and potency.

    `day` is a `titration.day_table`. What all days would do alike is left to the curve itself.
    """
    contrasts = day - day.mean(axis=0)
    return np.vstack([contrasts, contrasts * curve, contrasts * by_potency])


def _as_told(effect: Parameter, values: np.ndarray) -> np.ndarray:
    """An effect without a unit is the logarithm of a factor, and is told as that factor."""
    return np.exp(values) if effect.unit == "" else values


def marked_if_too_few(draws: Draws, estimates: dict[str, Estimate]) -> dict[str, Estimate]:
    """Mark the intervals that widen markedly if days are assumed to differ twice as much."""
    protein, log_weight = draws.protein, np.zeros(len(draws))
    for effect in draws.day_effects:
        spec = protein.specs[effect.parent]
        if spec.kind == "prior":
            move = min(np.log(_LARGER) / spec.spread, _FARTHEST_MOVE)
            log_weight += move * np.log(draws.values[effect.parent] / spec.centre) / spec.spread
    if not log_weight.any():
        return estimates
    weight, marked = np.exp(log_weight - log_weight.max()), dict(estimates)
    for name, parameter in protein.reported.items():
        if estimates[name].determined_by == "data" and not parameter.assay:
            values = on_even_scale(parameter, draws.quantities[name], protein.scales)
            now, then = (
                np.ptp(np.quantile(values, [0.025, 0.975], weights=w, method="inverted_cdf"))
                for w in (None, weight)
            )
            if then > (1 + STEADY) * now:
                marked[name] = estimates[name].resting_on(DAY_PRIORS)
    return marked


def notices(draws: Draws, estimates: Mapping[str, Estimate], tip_is_seen: bool) -> list[Notice]:
    found = [_few_days(len(draws.protein.days), estimates)]
    if len(draws.protein.days) > 2:  # of two days, neither is the odd one
        effects = [p for p in draws.day_effects if tip_is_seen or p.name != POTENCY.name]
        found += [_outlying(draws, effect) for effect in effects]
    return [notice for notice in found if notice]


def _few_days(days: int, estimates: Mapping[str, Estimate]) -> Notice | None:
    resting = [name for name in ("K_half", "v_max") if DAY_PRIORS in estimates[name].rests_on]
    if not resting:
        return None
    noun = "intervals" if len(resting) > 1 else "interval"
    return Notice(
        "few_days",
        f"{days} days say little about how much days differ, so the {noun} of "
        f"{' and '.join(resting)} would be markedly wider if they differed twice as much as the "
        "priors assume.",
        remedy(
            "Add a day, or say what your lab knows with {} and {}.",
            Setting("set", "LOW..HIGH", "day_speed"),
            Setting("set", "LOW..HIGH", "day_potency"),
        ),
    )


def _outlying(draws: Draws, effect: Parameter) -> Notice | None:
    protein, values = draws.protein, np.median(draws.effects[effect.name], axis=0)
    chance, day, offset = _farthest(values, protein.specs[effect.parent])
    if chance * len(values) >= _FAR:
        return None
    if effect.unit == "":
        size = f"{np.exp(offset):.2g} times"
    else:
        size = f"{offset:+.2g} {effect.unit or protein.curve.velocity_unit} from"
    return Notice(
        "outlying_day",
        f"Day {protein.days[day]!r} lies far from the others in its {effect.meaning}, at {size} "
        "theirs. It was kept, and widens the intervals.",
        remedy(
            "Check that day's temperature, dilutions and units; drop it only for a reason that you "
            "can state."
        ),
    )


def _farthest(values: np.ndarray, spec: Spec) -> tuple[float, int, float]:
    """The two-sided chance of the farthest day, given the others; that day; and its offset."""
    day = int(np.abs(values - values.mean()).argmax())
    others = np.delete(values, day)
    # The SD between days is integrated over its prior times the likelihood of the other days.
    sd, count = spec.centre * np.exp(spec.spread * _PRIOR_GRID) + 1e-100, len(others)
    log_likelihood = -(count - 1) * np.log(sd) - count * others.var() / sd**2 / 2
    log_weight = log_likelihood - _PRIOR_GRID**2 / 2
    offset = float(values[day] - others.mean())
    tails = 2 * ndtr(-abs(offset) / (sd * np.sqrt(1 + 1 / count)))
    return float(np.average(tails, weights=np.exp(log_weight - log_weight.max()))), day, offset
