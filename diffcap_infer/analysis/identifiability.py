"""What determines each quantity, found by refitting under much wider and shifted priors.

Shrinkage from prior to posterior proves nothing, because one rate can shrink through another's
prior. An end of an interval is the data's only if it stays put when all priors are loosened.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.results import ESTIMATED, SIGNED, Estimate
from diffcap_infer.experiment.knowledge import RATES, Spec
from diffcap_infer.experiment.molecules import measured_by
from diffcap_infer.model.parameters import FOLLOWS_FROM, QUANTITIES, RATE_PARAMETERS
from diffcap_infer.model.priors import default_spec
from diffcap_infer.model.subject import Subject
from diffcap_infer.sampling.ridge import FILLS_TIP

WIDENING = 2.5
SHIFTS = (-1.0, 1.0)
"""In SDs of each prior, toward a fuller and toward an emptier tip."""
STEADY = 0.25
"""An end that moves outward by less than this share of the interval's width has stayed put."""
_NEGLIGIBLE = 0.05
"""So has one that moves by less than 5%, where the data narrowed the prior at least threefold."""
_STEADY_BOUND = 0.35
_NARROWED = 0.7
_ENDS = (0.025, 0.975)
_OF_THE_CURVE = ("K_half", "v_max", "k_cat", "v0")
_HOPS_PER_DWELL = 30.0

Quantities = Mapping[str, np.ndarray]

# Each is (its words, the quantities that make it redundant when all are known, its value, unit).
_COMBINATIONS: list[tuple[str, tuple[str, ...], Callable[[Quantities], np.ndarray], str]] = [
    (
        "the total on-rate at the tip, k_on + k_on_D",
        ("k_on", "k_on_D"),
        lambda q: q["k_on"] + q["k_on_D"],
        " /(nM s)",
    ),
    (
        "the initial slope of the curve, k_cat / K_half",
        ("K_half",),
        lambda q: q["k_cat"] / q["K_half"],
        " subunits/(nM s)",
    ),
    (
        "the hops made in one visit to the lattice, epsilon / omega_off",
        ("epsilon", "omega_off"),
        lambda q: q["epsilon"] / q["omega_off"],
        "",
    ),
    (
        "the lattice's dissociation constant, omega_off / omega_on",
        ("omega_on", "omega_off"),
        lambda q: q["omega_off"] / q["omega_on"],
        " nM",
    ),
    (
        "the tip's own dissociation constant, k_off / k_on",
        ("k_on", "k_off"),
        lambda q: q["k_off"] / q["k_on"],
        " nM",
    ),
    (
        "the ratio of the dwell times at the tip and on the lattice, omega_off / k_off",
        ("omega_off", "k_off"),
        lambda q: q["omega_off"] / q["k_off"],
        "",
    ),
]


def loosened(subject: Subject, shift: float) -> dict[str, Spec]:
    """Priors widened and shifted. Measurements, fixed values and the assay stay as they are.

    The assay is left alone because far wider priors on it would explain any short curve as noise.
    """
    directions = dict(zip(RATES, FILLS_TIP, strict=True))
    assay = {parameter.name for parameter in subject.table if parameter.assay}

    def loosen(name: str, spec: Spec) -> Spec:
        step = shift * directions.get(name, -1.0) * spec.spread
        centre = spec.centre * math.exp(step) if spec.log else spec.centre + step
        return replace(spec, centre=centre, spread=spec.spread * WIDENING)

    return {
        name: loosen(name, spec) if spec.kind == "prior" and name not in assay else spec
        for name, spec in subject.specs.items()
    }


def untied(subject: Subject) -> dict[str, Spec]:
    """The specs with each tie replaced by the default prior."""
    tied = [p for p in RATE_PARAMETERS if subject.specs[p.name].tied_to]
    return subject.specs | {p.name: s for p in tied if (s := default_spec(p, subject.conditions))}


def on_even_scale(name: str, quantities: Quantities, velocity_range: float) -> np.ndarray:
    """A quantity on the scale on which an interval's width is judged."""
    if name in SIGNED:
        return np.arcsinh(quantities[name] / velocity_range)
    if name == "capture_fraction":
        return np.log(quantities["k_on_D"] / quantities["k_on"])
    values = quantities[name]
    return values if (values < 0).any() else np.log(np.maximum(values, 1e-300))


@dataclass(frozen=True)
class PriorSensitivity:
    """A posterior beside its refits. Each comes with its effective number of draws."""

    prior: Draws
    posterior: tuple[Draws, float]
    refits: Sequence[tuple[Draws, float]]
    without_ties: Sequence[tuple[Draws, float]] = ()

    def judge(
        self, interval: float, no_effect: bool
    ) -> tuple[dict[str, Estimate], tuple[str, ...]]:
        """Each quantity's estimate and verdict, and the combinations of rates that the data fix."""
        subject = self.posterior[0].subject
        estimates = self._estimates(self.refits, interval, no_effect)
        if self.without_ties:
            ties = " and ".join(f"{k} = {s.tied_to}" for k, s in subject.specs.items() if s.tied_to)
            for name, free in self._estimates(self.without_ties, interval, no_effect).items():
                tied = subject.specs[name].tied_to if name in RATES else ""
                if estimates[name].determined_by != "prior" and (
                    tied or not _as_firm(estimates[name], free)
                ):
                    estimates[name] = estimates[name].resting_on(f"the tie {ties}")
        runs = self._runs(self.refits, diffusing=True)
        return estimates, () if no_effect else _combinations(runs, estimates, self._measured)

    @property
    def _measured(self) -> bool:
        subject = self.posterior[0].subject
        return any(spec.kind == "measurement" for spec in subject.specs.values())

    def _runs(self, refits: Sequence[tuple[Draws, float]], diffusing: bool) -> list[Quantities]:
        fits = [draws for draws, _ in (self.posterior, *refits)]
        return [self.prior.quantities, *_plausible(fits, diffusing)]

    def _estimates(
        self, refits: Sequence[tuple[Draws, float]], interval: float, no_effect: bool
    ) -> dict[str, Estimate]:
        posterior, subject = self.posterior[0], self.posterior[0].subject
        every, diffusing = (self._runs(refits, diffusing) for diffusing in (False, True))
        levels = np.array([0.5, (1 - interval) / 2, (1 + interval) / 2])
        estimates = {}
        for name, parameter in posterior.reported.items():
            runs = diffusing if name in _OF_THE_CURVE else every
            if parameter.assay:
                verdict, side = _assay_verdict(posterior.values[name], subject.specs[name])
            else:
                even = [on_even_scale(name, run, subject.conditions.scale) for run in runs]
                printed = on_even_scale(name, posterior.quantities, subject.conditions.scale)
                verdict, side = _verdict(even, self._measured, printed)
            of_the_rates = parameter.unit is not None and name in QUANTITIES and name != "k_cat"
            if _from_molecules(name, subject, no_effect):
                verdict = "measurement" if verdict == "data" else verdict
            elif no_effect and of_the_rates and verdict in ("data", "bound"):
                verdict, side = "prior", None
            found = [_quantiles(posterior.quantities[name], levels, self.posterior[1])]
            for run, (draws, effective) in zip(runs[2:], refits, strict=True):
                found.append(_quantiles(run[name], levels, effective * len(run[name]) / len(draws)))
            unit = subject.curve.velocity_unit if parameter.unit is None else parameter.unit
            estimates[name] = _estimate(np.array(found), unit, verdict, side)
        subunits = subject.config.filament.subunits_per_s(subject.curve.velocity_unit)
        estimates["k_cat"] = _size_of(estimates["v_max"], estimates["k_cat"], subunits)
        return estimates


def _from_molecules(name: str, subject: Subject, no_effect: bool) -> bool:
    """Whether single molecules, with any values stated, give this quantity without the curve.

    The curve and the tip arrivals say the same of k_on, so it is theirs only if the curve is flat.
    """
    seen = measured_by(subject.config.molecules) - (set() if no_effect else {"k_on"})
    stated = {rate for rate in RATES if subject.specs[rate].kind in ("measurement", "fixed")}
    behind = FOLLOWS_FROM.get(name, set())
    return bool(behind & seen) and behind <= seen | stated


def _quantiles(draws: np.ndarray, levels: np.ndarray, effective: float) -> np.ndarray:
    """The quantiles, and below them their Monte Carlo errors."""
    reach = 2 * np.sqrt(levels * (1 - levels) / max(effective, 1.0))
    below, at, above = np.quantile(draws, np.clip([levels - reach, levels, levels + reach], 0, 1))
    return np.array([at, (above - below) / 4])


def _estimate(found: np.ndarray, unit: str, verdict: str, side: int | None) -> Estimate:
    """From the `_quantiles` of the posterior and of each refit. A bound takes the safest end."""
    (median, lower, upper), errors = found[0].tolist()
    estimate = Estimate(median, lower, upper, unit, verdict, monte_carlo_errors=tuple(errors))
    if side is None:
        return estimate
    ends = found[:, :, 1 + side]
    bound, error = ends[ends[:, 0].argmax() if side else ends[:, 0].argmin()].tolist()
    estimate = replace(estimate, monte_carlo_errors=(*errors, error))
    return replace(estimate, at_most=bound) if side else replace(estimate, at_least=bound)


def _as_firm(tied: Estimate, free: Estimate) -> bool:
    """Whether the claim made under a tie would stand without it."""
    if tied.determined_by != "bound" or free.determined_by != "bound":
        return tied.determined_by == free.determined_by or free.determined_by in ESTIMATED
    ends = np.array([tied.supported, free.supported])
    held = np.isfinite(ends).all(axis=0)
    return bool(held.any() and np.ptp(ends[:, held]) <= _STEADY_BOUND * np.abs(ends[0, held]))


def _plausible(fits: Sequence[Draws], diffusing: bool) -> list[Quantities]:
    """The posterior and the refits, without two remote readings that loose priors would inflate.

    One takes a short curve for noise: the noisiest tenth of the posterior sets the limit. The
    other, left out if `diffusing`, is a protein that leaves the tip about as fast as it hops. It
    cannot fill the tip from the lattice, so any plateau might be that of a full lattice, with v_max
    far above. That lies outside the paper's picture, and would veto every K_half.
    """
    noise = [fit.variance.mean(axis=1) for fit in fits]
    masks = [each <= np.quantile(noise[0], 0.9) for each in noise]
    hopping = [fit.values["epsilon"] > _HOPS_PER_DWELL * fit.values["k_off"] for fit in fits]
    if diffusing and hopping[0].mean() > 0.9:
        masks = [mask & each for mask, each in zip(masks, hopping, strict=True)]
    return [
        {name: x[mask] if mask.mean() > 0.1 else x for name, x in fit.quantities.items()}
        for fit, mask in zip(fits, masks, strict=True)
    ]


def _verdict(
    runs: Sequence[np.ndarray], measured: bool, printed: np.ndarray | None = None
) -> tuple[str, int | None]:
    """From draws of the prior, the posterior and the refits. A bound comes with its end's index.

    `printed` is the posterior before its implausible draws were left out.
    """
    prior, posterior, *refits = (np.quantile(run, _ENDS) for run in runs)
    width = np.ptp(posterior)
    if width < 1e-9:
        return "fixed", None
    allowed = max(STEADY * width, _NEGLIGIBLE if 3 * width < np.ptp(prior) else 0.0)
    # Moving inward does an end no harm: the interval as printed is then the cautious one.
    widest = np.array([min(end[0] for end in refits), max(end[1] for end in refits)])
    outward = (widest - posterior) * [-1, 1]
    shown = posterior if printed is None else np.quantile(printed, _ENDS)
    if np.all((outward < allowed) | ((widest - shown) * [-1, 1] < 0)):
        return "measurement" if measured and width > _NARROWED * np.ptp(prior) else "data", None
    # A bound is printed at its widest, so it may move more; but it must say more than the prior.
    held = (outward < max(_STEADY_BOUND * width, outward.max() / 4)) & (
        (widest - prior) * [-1, 1] < 0
    )
    return (
        ("bound", int(np.where(held, outward, np.inf).argmin())) if held.any() else ("prior", None)
    )


def ratio_holds(ratios: Sequence[np.ndarray]) -> bool:
    """Whether the data fix a ratio, from its draws in the prior, the posterior and the refits."""
    return _verdict([np.log(np.abs(each)) for each in ratios], measured=False)[0] == "data"


def _assay_verdict(draws: np.ndarray, spec: Spec) -> tuple[str, int | None]:
    """No other prior stands in for this one, so each tail is compared with its own prior's."""
    if spec.kind != "prior":
        return spec.kind, None
    lower, median, upper = (
        np.log(np.quantile(draws, [0.025, 0.5, 0.975]) / spec.centre) / spec.spread
    )
    # A tail that only follows the prior holds a twentieth of the prior's mass beyond the median.
    held = np.array([ndtr(lower) > ndtr(median) / 10, ndtr(-upper) > ndtr(-median) / 10])
    if held.all():
        return "data", None
    return ("bound", int(held.argmax())) if held.any() else ("prior", None)


def _size_of(v_max: Estimate, k_cat: Estimate, subunits: float) -> Estimate:
    """k_cat is |v_max|, so it takes v_max's verdict, unless that straddles zero."""
    k_cat = replace(k_cat, determined_by=v_max.determined_by, at_least=None, at_most=None)
    errors = k_cat.monte_carlo_errors[:3]
    bound_error = [error * subunits for error in v_max.monte_carlo_errors[3:]] or errors[2:]
    k_cat = replace(k_cat, monte_carlo_errors=(*errors, *bound_error))
    if v_max.determined_by == "data" and v_max.lower < 0 < v_max.upper:
        return replace(k_cat, determined_by="bound", at_most=k_cat.upper)
    if v_max.determined_by != "bound":
        return k_cat
    least = v_max.at_least if v_max.at_least is not None else -(v_max.at_most or 0.0)
    if least > 0:
        return replace(k_cat, at_least=least * subunits)
    toward_zero = v_max.upper < 0 if v_max.at_least is not None else v_max.lower > 0
    if toward_zero:
        return replace(k_cat, at_most=-least * subunits)
    return replace(k_cat, determined_by="prior")


def _combinations(
    runs: Sequence[Quantities], estimates: Mapping[str, Estimate], measured: bool
) -> tuple[str, ...]:
    def known(names: Sequence[str]) -> bool:
        return all(estimates[name].determined_by in (*ESTIMATED, "fixed") for name in names)

    sentences = []
    if estimates["K_half"].determined_by == "data" and not known(RATES):
        sentences.append(
            "The data fix the balance between leaving the tip and reaching it by either route: "
            "K_half. Unless the lattice is short or crowded, it is near k_off / (k_on + k_on_D)."
        )
    for words, parts, value, unit in _COMBINATIONS:
        draws = [value(run) for run in runs]
        logs = [np.log(np.maximum(each, 1e-300)) for each in draws]
        if not known(parts) and _verdict(logs, measured)[0] == "data":
            median = float(f"{np.median(draws[1]):.2g}")
            sentences.append(f"The data fix {words}, at about {median:g}{unit}.")
    return tuple(sentences)
