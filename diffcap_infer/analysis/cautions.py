"""The warnings that a posterior calls for, each with its remedy."""

from functools import cached_property

import numpy as np
from scipy.special import chdtrc, ndtr

from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.molecule_conflicts import CurveAlone, molecule_conflict
from diffcap_infer.analysis.results import ESTIMATED, Estimate
from diffcap_infer.experiment.conditions import list_concentrations
from diffcap_infer.experiment.knowledge import RATES
from diffcap_infer.experiment.molecules import measured_by
from diffcap_infer.experiment.options import CLOSED_FORM
from diffcap_infer.messages import Notice
from diffcap_infer.model.correction import shift_odds
from diffcap_infer.model.evaluate import critical_sites, tip_density
from diffcap_infer.model.noise import NOISE_FLOOR
from diffcap_infer.model.sliding_fit import Scan, outliers, rising_chance, scan

_EFFECT_SURE = 0.995
_SATURATED, _LEVEL = 2 / 3, 0.8
_MISSED_SD = 3.0
_SCATTER_P = 0.01
_VARIES_P = 1e-4
_MONOTONIC = 0.9
_CONFLICT_P = 0.005
_CONFLICT_SD = 3.0
_PECLET = 0.5


class CurveCautions:
    """A posterior beside what the data say with no priors on the rates.

    Data of several days are first moved to a typical day, by the fitted effects.
    """

    def __init__(self, posterior: Draws, prior: Draws, noise: str) -> None:
        self.posterior, self.prior, self.noise = posterior, prior, noise
        self.conditions, self.specs = posterior.conditions, posterior.subject.specs
        self.unit = posterior.subject.curve.velocity_unit
        self._typical = posterior.central()
        self._fitted = np.median(posterior.velocity, axis=0)
        medians = {name: np.median(each, axis=0) for name, each in posterior.values.items()}
        curve, days = posterior.curve, bool(posterior.subject.days)
        # The variance of each mean. Only repeated days show what scatter between them is usual.
        self._within = curve.variance(medians | {"tau": medians["tau"] * days}, self._fitted)
        self.data = self.conditions
        if days:
            effects = curve.active_concentration(medians), *curve.day_effects(medians)
            self.data = self.data.on_typical_day(*effects, curve.gain(medians, self._fitted))
        # The sliding shape is stiffer than the model, so the fit itself must miss the point too.
        residual = self.conditions.mean - self._fitted
        missed = (residual**2 > _MISSED_SD**2 * self._within) | (not self.conditions.has_errors)
        self.wild = outliers(self.data, self._shape) & missed

    def _shape(self, log_k: np.ndarray) -> np.ndarray:
        """The fitted model's own curve, slid along the concentration axis."""
        draw, at = self._typical, self.data
        stretched = at.concentration * draw.quantities["K_half"] / np.exp(log_k)[:, None]
        density = tip_density(draw.model, draw.rates, stretched, at.sites, at.time_s)
        return shift_odds(density, draw.shifts)

    @cached_property
    def _free(self) -> Scan:
        return scan(self.data, self._shape, ~self.wild)

    @cached_property
    def no_effect(self) -> bool:
        """Whether the direction of the effect is in doubt, whatever the shape of the curve."""
        rising = rising_chance(self.data, self._shape, ~self.wild, self.specs["v0"])
        if max(rising, 1 - rising) >= (0.95 if self._few else _EFFECT_SURE):
            return False
        # A curve through three or four points leaves nothing to judge their scatter by. Their own
        # errors can still show an effect.
        return not (self._varies and _mostly_monotonic(*self._by_concentration))

    @cached_property
    def _by_concentration(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean velocity at each concentration, in order, and its weight."""
        level = np.unique(self.conditions.concentration[~self.wild], return_inverse=True)[1]
        weight = 1 / self._within[~self.wild]
        total = np.bincount(level, weight)
        return np.bincount(level, weight * self.data.mean[~self.wild]) / total, total

    @cached_property
    def _varies(self) -> bool:
        """Whether the concentrations differ in velocity by far more than their errors."""
        mean, weight = self._by_concentration
        known = self.conditions.has_errors or self.specs["sigma"].kind != "prior"
        return known and bool(chdtrc(len(mean) - 1, _spread(mean, weight)) < _VARIES_P)

    @property
    def _few(self) -> bool:
        """Three or four bare values leave almost nothing to judge the noise by."""
        return len(self.conditions) <= 4 and not self.conditions.has_errors

    def notices(self, estimates: dict[str, Estimate]) -> list[Notice]:
        found = {
            "few_points": self._sparse(),
            "no_effect": self._flat(),
            "not_saturated": self._unsaturated(estimates["K_half"]),
            "already_saturated": self._saturated(estimates["K_half"]),
            "prior_conflict": self._conflict(),
            "molecules_conflict": self._molecules(),
            "outlier": self._outlier(),
            "excess_scatter": self._scatter(),
            "noise_free": self._noise_free(),
            "short_filament": self._short(),
            "moving_tip": self._moving(estimates),
        }
        return [Notice(code, message) for code, message in found.items() if message]

    def _sparse(self) -> str | None:
        if self._few and self.specs["sigma"].kind == "prior":
            return (
                f"{len(self.conditions)} values without errors say almost nothing about the noise, "
                "so the intervals are wide. Give each filament a row, add sd and n, or state the "
                "scatter with --set sigma=VALUE."
            )
        if len(set(self.conditions.concentration)) > 3 or self.conditions.timed.any():
            return None
        return (
            "Three concentrations are few: a curve of this kind passes through almost any three "
            "points, so they test neither its shape nor their own scatter. Add concentrations on "
            "both sides of the bend."
        )

    def _flat(self) -> str | None:
        if not self.no_effect:
            return None
        if self._scatter():
            return (
                "The velocity varies, but shows no steady rise or fall with concentration, which "
                "is all that this model can describe. So the curve gives no K_half and no rates. "
                "If it rises and then falls, fit the first part alone; else repeat the conditions."
            )
        if self._few and self.specs["sigma"].kind == "prior":
            return (
                "So few values without errors cannot tell an effect from noise, so the curve gives "
                "no K_half and no rates. Give their errors, or more values."
            )
        control = "" if self._has_control else ", a control without protein"
        return (
            "The velocity shows no clear change with concentration, so the curve gives no K_half "
            f"and no rates. Measure more filaments{control} and higher concentrations, and check "
            "that the protein is active."
        )

    @property
    def _has_control(self) -> bool:
        return bool(self.conditions.concentration.min() == 0 or self.specs["v0"].kind != "prior")

    def _unsaturated(self, k_half: Estimate) -> str | None:
        fullest = np.median(self.posterior.density.max(axis=1))
        if self.no_effect or fullest >= (_SATURATED if k_half.at_least is None else _LEVEL):
            return None
        top = self.conditions.concentration.max()
        return (
            f"The curve has not levelled off by {top:g} nM, so K_half and v_max rest on "
            f"extrapolation. Measure at {3 * top:g} nM and above, or give a known plateau with "
            "--set v_max=VALUE+-ERROR."
        )

    def _saturated(self, k_half: Estimate) -> str | None:
        lowest = self.conditions.concentration[self.conditions.concentration > 0].min()
        if k_half.at_most is None or k_half.median > lowest / 2:
            return None
        return (
            "The curve does not show where the effect sets in, so K_half has only an upper bound. "
            f"Measure at {lowest / 5:g} nM and below"
            + ("." if self._has_control else ", and without protein.")
        )

    def _conflict(self) -> str | None:
        fit, prior, scale = self._free, self.prior.quantities, self.data.scale
        rise = np.ptp(fit.density, axis=1, keepdims=True)
        v0_sd, v_max_sd = np.sqrt(fit.covariance[0]), np.sqrt(fit.covariance[2])
        prior_rise = prior["v_max"] * np.ptp(self.prior.typical_density, axis=1) / scale
        tests = {
            "K_half": (fit.log_k, np.ptp(fit.log_k) / len(fit.log_k), np.log(prior["K_half"])),
            "v_max": (fit.v_max, v_max_sd, prior["v_max"] / scale),
            "v0": (fit.v0, v0_sd, prior["v0"] / scale),
            "the size of the effect": (fit.v_max * rise, v_max_sd * rise + 1e-12, prior_rise),
        }
        if self.no_effect:
            del tests["K_half"], tests["v_max"]
        names = [name for name, test in tests.items() if _tail(fit, *test) < _CONFLICT_P]
        filmed = measured_by(self.posterior.subject.config.molecules) - {"k_on"}
        for name in (name for name in RATES if name not in filmed):
            spec = self.specs[name]
            moved = np.log(np.median(self.posterior.values[name]) / spec.centre)
            if spec.spread > 0 and not spec.tied_to and abs(moved) > _CONFLICT_SD * spec.spread:
                names.append(name)
        if not names:
            return None
        detail = ""
        if "K_half" in names:
            detail = (
                f" The curve alone puts K_half near {np.exp(fit.moments(fit.log_k)[0]):.3g} nM, "
                f"and the rates alone near {np.median(prior['K_half']):.3g} nM."
            )
        return (
            f"The curve disagrees with the measurements or priors about {', '.join(names[:3])}, "
            f"so the result is a compromise.{detail} Check units and signs, and that the "
            "measurements share the curve's conditions; widen the doubtful one with "
            "--set NAME=LOW..HIGH."
        )

    def _molecules(self) -> str | None:
        if self.no_effect or not self.posterior.subject.config.molecules:
            return molecule_conflict(self.posterior, None)
        fit, fitted = self._free, np.log(np.median(self.posterior.quantities["K_half"]))
        tail = _tail(fit, fit.log_k, np.ptp(fit.log_k) / len(fit.log_k), fitted[None])
        alone = CurveAlone(np.exp(fit.moments(fit.log_k)[0]), max(tail, 1e-12))
        return molecule_conflict(self.posterior, alone)

    def _outlier(self) -> str | None:
        if not self.wild.any():
            return None
        remedy = (
            "It was kept, and widens every interval. Check it, or refit with --noise student-t."
            if self.noise == "normal"
            else "Student-t noise gives it little weight. Check it for a typing error."
        )
        where = list_concentrations(self.conditions.concentration[self.wild])
        return f"The velocity at {where} lies far off the curve through the other points. {remedy}"

    def _scatter(self) -> str | None:
        draws, kept = self.posterior, ~self.wild | (self.noise == "normal")
        chi_square = np.min((self.conditions.mean - draws.velocity) ** 2 / self._within @ kept)
        dof = int(kept.sum()) - 3
        if self.no_effect and self._varies:
            chi_square, dof = _spread(*self._by_concentration), len(self._by_concentration[0]) - 1
        elif not self.conditions.has_errors or dof < 1 or chdtrc(dof, chi_square) >= _SCATTER_P:
            return None
        tau = np.median(draws.values["tau"])
        allowed = (
            f"The intervals allow for it (tau = {tau:.2g} {self.unit})."
            if self.specs["tau"].kind != "fixed"
            else "With tau fixed the intervals may be too narrow; leave it free."
        )
        return (
            f"The means scatter about the curve more than their errors allow (chi-squared "
            f"{chi_square:.0f} on {dof} degrees of freedom). {allowed} More filaments will not "
            "help; repeat conditions on separate days, and look for a pattern in the residuals."
        )

    def _noise_free(self) -> str | None:
        scatter = np.median(self.posterior.values["sigma"])
        if self.conditions.has_errors or scatter > 2 * NOISE_FLOOR * self.conditions.scale:
            return None
        return (
            "The points lie on the curve with next to no scatter, so the intervals reflect an "
            f"assumed least error of {NOISE_FLOOR:.2%} of the velocity range. If these are fitted "
            "or smoothed values, give the measurements instead."
        )

    def _short(self) -> str | None:
        if self.posterior.model != CLOSED_FORM:
            return None
        shortest = self.conditions.sites.min()
        critical = critical_sites(np.exp(np.median(self.posterior.log_rates, axis=0)))
        if shortest >= critical:
            return None
        return (
            f"The closed form holds only above the critical length, here about {critical:.0f} "
            f"sites, and a filament has {shortest}. Use --model correlated, which knows the length."
        )

    def _moving(self, estimates: dict[str, Estimate]) -> str | None:
        draws, filament = self.posterior, self.posterior.subject.config.filament
        subunits = np.abs(np.median(draws.velocity, axis=0)).max() * filament.subunits_per_s(
            self.unit
        )
        sites_per_s = subunits * filament.rise_nm / filament.spacing_nm
        ratio = sites_per_s / np.median(np.sqrt(draws.rates.epsilon * draws.rates.omega_off))
        if ratio < _PECLET:
            return None
        known = all(
            estimates[name].determined_by in (*ESTIMATED, "fixed")
            for name in ("epsilon", "omega_off")
        )
        basis = "" if known else " (going by the priors: measure D and the lattice dwell time)"
        return (
            f"While a molecule stays on the lattice, the tip moves {ratio:.2g} times as far as the "
            f"molecule diffuses{basis}. The model holds the tip still, so quote K_half and v_max, "
            "and treat the microscopic rates as effective ones."
        )


def _spread(mean: np.ndarray, weight: np.ndarray) -> float:
    """The chi-squared of these means around their average."""
    return float(weight @ (mean - np.average(mean, weights=weight)) ** 2)


def _mostly_monotonic(mean: np.ndarray, weight: np.ndarray) -> bool:
    from scipy.optimize import isotonic_regression  # late, since it is slow to import

    steady = (isotonic_regression(mean, weights=weight, increasing=up).x for up in (True, False))
    return max(_spread(each, weight) for each in steady) > _MONOTONIC * _spread(mean, weight)


def _tail(fit: Scan, mean: np.ndarray, sd: np.ndarray | float, prior: np.ndarray) -> float:
    """The two-sided probability that the data's value lies beyond a draw from the prior."""
    held = fit.weight > 1e-4 * fit.weight.max()
    mean, sd = (np.broadcast_to(x, held.shape)[held][:, None] for x in (mean, sd))
    levels = np.nanquantile(prior, (np.arange(500) + 0.5) / 500)
    above = float(np.average(ndtr((mean - levels) / sd).mean(axis=1), weights=fit.weight[held]))
    return 2 * min(above, 1 - above)
