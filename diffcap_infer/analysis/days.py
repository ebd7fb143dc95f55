"""What a posterior says about days: each one's effects, a new one, and whether there are enough."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr

from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.identifiability import STEADY, on_even_scale
from diffcap_infer.analysis.results import ESTIMATED, Days, Estimate
from diffcap_infer.experiment.knowledge import Spec
from diffcap_infer.messages import Notice
from diffcap_infer.model.parameters import DAY_EFFECTS

DAY_PRIORS = "the assumed differences between days"
_LARGER = 2.0
"""The priors of the SDs are moved by this factor, to see what rests on them."""
_FAR = 0.05
_WORDS = {"speed": "speeds", "potency": "active concentration", "baseline": "baseline"}


def summary(
    draws: Draws, estimates: Mapping[str, Estimate], interval: float, rng: np.random.Generator
) -> Days | None:
    if not draws.subject.days:
        return None
    levels = [0.5, (1 - interval) / 2, (1 + interval) / 2]
    new, q = draws.new_day(rng), draws.quantities
    on_new_day = {
        "K_half": q["K_half"] * np.exp(-new["potency"]),
        "v_max": q["v_max"] * np.exp(new["speed"]),
        "v0": (q["v0"] + new["baseline"]) * np.exp(new["speed"]),
    }
    effects = draws.effects
    effects |= {name: np.exp(effects[name]) for name in ("speed", "potency")}
    return Days(
        draws.subject.days,
        {name: np.quantile(each, levels, axis=0).T for name, each in effects.items()},
        {
            name: tuple(np.quantile(each, levels).tolist())
            for name, each in on_new_day.items()
            if estimates[name].determined_by in (*ESTIMATED, "fixed")
        },
    )


def marked_if_too_few(draws: Draws, estimates: dict[str, Estimate]) -> dict[str, Estimate]:
    """Mark the intervals that widen markedly if days are assumed to differ twice as much."""
    log_weight = np.zeros(len(draws))
    for effect in DAY_EFFECTS if draws.subject.days else ():
        spec = draws.subject.specs[effect.parent]
        if spec.kind == "prior":
            move = min(np.log(_LARGER) / spec.spread, 1.5)
            log_weight += move * np.log(draws.values[effect.parent] / spec.centre) / spec.spread
    if not log_weight.any():
        return estimates
    weight, marked = np.exp(log_weight - log_weight.max()), dict(estimates)
    for name, parameter in draws.reported.items():
        if estimates[name].determined_by == "data" and not parameter.assay:
            values = on_even_scale(name, draws.quantities, draws.conditions.scale)
            now, then = (
                np.ptp(np.quantile(values, [0.025, 0.975], weights=w, method="inverted_cdf"))
                for w in (None, weight)
            )
            if then > (1 + STEADY) * now:
                marked[name] = estimates[name].resting_on(DAY_PRIORS)
    return marked


def notices(draws: Draws, estimates: Mapping[str, Estimate], no_effect: bool) -> list[Notice]:
    days, found = draws.subject.days, []
    resting = [name for name in ("K_half", "v_max") if DAY_PRIORS in estimates[name].rests_on]
    if resting:
        message = (
            f"{len(days)} days say little about how much days differ, so the interval"
            f"{'s' * (len(resting) > 1)} of {' and '.join(resting)} would be markedly wider "
            "if they differed twice as much as the priors assume. Add a day, or say what your lab "
            "knows with --set day_speed=... and --set day_potency=..."
        )
        found.append(Notice("few_days", message))
    for effect in DAY_EFFECTS if len(days) > 2 else ():
        if effect.name == "potency" and no_effect:
            continue
        values = np.median(draws.effects[effect.name], axis=0)
        chance, day, offset = _farthest(values, draws.subject.specs[effect.parent])
        if chance * len(days) < _FAR:
            size = f"{offset:+.2g} {draws.subject.curve.velocity_unit} from"
            size = size if effect.unit is None else f"{np.exp(offset):.2g} times"
            message = (
                f"Day {days[day]!r} lies far from the others in its {_WORDS[effect.name]}, at "
                f"{size} theirs. It was kept, and widens the intervals. Check that day's "
                "temperature, dilutions and units; drop it only for a reason that you can state."
            )
            found.append(Notice("outlying_day", message))
    return found


def _farthest(values: np.ndarray, spec: Spec) -> tuple[float, int, float]:
    """The two-sided chance of the farthest day, given the others; that day; and its offset."""
    day = int(np.abs(values - values.mean()).argmax())
    others, z = np.delete(values, day), np.linspace(-5, 5, 101)
    sd = spec.centre * np.exp(spec.spread * z) + 1e-100
    log_weight = (
        -(z**2) / 2 - (len(others) - 1) * np.log(sd) - others.var() * len(others) / sd**2 / 2
    )
    offset = float(values[day] - others.mean())
    tails = 2 * ndtr(-abs(offset) / (sd * np.sqrt(1 + 1 / len(others))))
    return float(np.average(tails, weights=np.exp(log_weight - log_weight.max()))), day, offset
