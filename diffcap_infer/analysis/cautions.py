"""The warnings that a posterior calls for, each with its remedy."""

from collections.abc import Mapping

import numpy as np
from scipy.special import chdtrc

from diffcap_infer.analysis.conflicts import conflicts
from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.free_curve import FreeCurve, spread
from diffcap_infer.analysis.results import ESTIMATED, Estimate
from diffcap_infer.experiment.conditions import VELOCITY, list_concentrations
from diffcap_infer.messages import Notice, Setting, remedy
from diffcap_infer.model.errors import NOISE_FLOOR
from diffcap_infer.model.mechanisms.base import Typical

_SATURATED = 2 / 3
"""Below this tip density the top concentration is under twice K_half, and the plateau a guess."""
_LEVEL = 0.8
"""Where K_half has only a lower bound, a curve must reach this far to count as levelled off."""
_HIGHER, _LOWER = 3.0, 5.0
"""A titration is advised to reach so many times higher or lower: one or two steps of a series."""
_SCATTER_P = 0.01
_CURVE_PARAMETERS = 3
"""A curve spends about so many degrees of freedom, on v0, v_max and K_half."""


class Cautions:
    """A posterior beside what its readouts say by themselves."""

    def __init__(self, curves: Mapping[str, FreeCurve], estimates: Mapping[str, Estimate]) -> None:
        self.curves, self.curve, self.estimates = curves, curves[VELOCITY], estimates
        self.posterior = self.curve.posterior
        self.protein, self.conditions = self.posterior.protein, self.posterior.conditions
        self.specs, self.no_effect = self.protein.specs, not self.curve.direction
        self.tip_is_seen = any(each.direction for each in curves.values())

    def notices(self, prior: Draws) -> list[Notice]:
        found = (
            self._few_points(),
            self._no_effect(),
            self._one_concentration() or self._not_saturated() or self._already_saturated(),
            *conflicts(self.curve, prior),
            *map(self._outlier, self.curves),
            self._excess_scatter(),
            self._noise_free(),
            *self.protein.model.mechanism.cautions(self._typical()),
        )
        return [notice for notice in found if notice]

    @property
    def _noise_unknown(self) -> bool:
        return self.curve.few_bare_values and self.specs["sigma"].kind == "prior"

    @property
    def _has_control(self) -> bool:
        return bool(self.conditions.concentration.min() == 0 or self.specs["v0"].kind != "prior")

    def _few_points(self) -> Notice | None:
        if self._noise_unknown:
            return Notice(
                "few_points",
                f"{len(self.conditions)} values without errors say almost nothing about the noise, "
                "so the intervals are wide.",
                remedy(
                    "Give each filament a row, add sd and n, or state the scatter with {}.",
                    Setting("set", "VALUE", "sigma"),
                ),
            )
        if len(set(self.conditions.concentration)) != 3 or self.conditions.timed.any():
            return None
        return Notice(
            "few_points",
            "Three concentrations are few: a curve of this kind passes through almost any three "
            "points, so they test neither its shape nor their own scatter.",
            remedy("Add concentrations on both sides of the bend."),
        )

    def _no_effect(self) -> Notice | None:
        if not self.no_effect:
            return None
        if self.tip_is_seen:
            cause = (
                "The velocity shows no clear change with concentration, so K_half is that of "
                "binding alone."
            )
            advice = "More filaments would narrow how large an effect is still possible."
        elif self._excess_scatter():
            cause = (
                "The velocity varies, but shows no steady rise or fall with concentration, which "
                "is all that this model can describe. So the curve gives no K_half and no rates."
            )
            advice = (
                "If it rises and then falls, fit the first part alone; else repeat the conditions."
            )
        elif self._noise_unknown:
            cause = (
                "So few values without errors cannot tell an effect from noise, so the curve gives "
                "no K_half and no rates."
            )
            advice = "Give their errors, or more values."
        else:
            cause = (
                "The velocity shows no clear change with concentration, so the curve gives no "
                "K_half and no rates."
            )
            control = "" if self._has_control else ", a control without protein"
            advice = (
                f"Measure more filaments{control} and higher concentrations, and check that the "
                "protein is active."
            )
        return Notice("no_effect", cause, remedy(advice))

    def _one_concentration(self) -> Notice | None:
        """A series of the monomer needs only one concentration of the protein, beside another."""
        levels = np.unique(self.conditions.concentration)
        is_known = self.estimates["K_half"].determined_by in (*ESTIMATED, "fixed")
        if len(levels) != 2 or self.conditions.timed.any() or is_known:
            return None
        return Notice(
            "not_titrated",
            f"The protein was measured only at {levels[0]:g} and {levels[1]:g} nM, so K_half is "
            "open, and v_max is at least the effect seen there.",
            remedy(f"Titrate the protein at one level of {self.protein.curve.monomer_name}."),
        )

    def _not_saturated(self) -> Notice | None:
        fullest = np.median(self.posterior.density.max(axis=1))
        enough = _SATURATED if self.estimates["K_half"].at_least is None else _LEVEL
        if not self.tip_is_seen or fullest >= enough:
            return None
        top = self.conditions.concentration.max()
        return Notice(
            "not_saturated",
            f"The curve has not levelled off by {top:g} nM, so K_half and v_max rest on "
            "extrapolation.",
            remedy(
                f"Measure at {_HIGHER * top:g} nM and above, or give a known plateau with {{}}.",
                Setting("set", "VALUE+-ERROR", "v_max"),
            ),
        )

    def _already_saturated(self) -> Notice | None:
        k_half, concentration = self.estimates["K_half"], self.conditions.concentration
        lowest = concentration[concentration > 0].min()
        if k_half.at_most is None or k_half.median > lowest / 2:
            return None
        control = "" if self._has_control else ", and without protein"
        return Notice(
            "already_saturated",
            "The curve does not show where the effect sets in, so K_half has only an upper bound.",
            remedy(f"Measure at {lowest / _LOWER:g} nM and below{control}."),
        )

    def _outlier(self, readout: str) -> Notice | None:
        wild = self.curves[readout].wild
        if not wild.any():
            return None
        at = self.conditions.take(wild)
        place = list_concentrations(at.concentration)
        if at.monomer is not None:
            levels = ", ".join(f"{level:g}" for level in np.unique(at.monomer))
            place += f" with {levels} µM {self.protein.curve.monomer_name}"
        cause = (
            f"The {self.protein.readouts[readout].title} at {place} lies far off the curve "
            "through the other points."
        )
        if self.protein.model.noise.resists_outliers:
            advice = remedy("Student-t noise gives it little weight. Check it for a typing error.")
        else:
            advice = remedy(
                "It was kept, and widens every interval. Check it, or refit with {}.",
                Setting("noise", "student-t"),
            )
        return Notice("outlier", cause, advice)

    def _misfit(self) -> tuple[float, int] | None:
        """The chi-squared of the means and its degrees of freedom, if it is beyond chance."""
        curve = self.curve
        if self.no_effect and curve.varies:
            mean, weight = curve.by_concentration
            return spread(mean, weight), len(mean) - 1
        counted = curve.kept if self.protein.model.noise.resists_outliers else curve.means.measured
        squares = (self.conditions.mean - self.posterior.velocity) ** 2 / curve.variance
        law = self.protein.law
        spent = _CURVE_PARAMETERS + (len(law.own()) if law else 0)
        chi_square, dof = float(np.min(squares @ counted)), int(counted.sum()) - spent
        if self.conditions.has_errors and dof > 0 and chdtrc(dof, chi_square) < _SCATTER_P:
            return chi_square, dof
        return None

    def _excess_scatter(self) -> Notice | None:
        misfit = self._misfit()
        if misfit is None:
            return None
        if self.specs["tau"].kind == "fixed":
            allowed = "With tau fixed the intervals may be too narrow; leave it free."
        else:
            tau, unit = np.median(self.posterior.values["tau"]), self.protein.curve.velocity_unit
            allowed = f"The intervals allow for it (tau = {tau:.2g} {unit})."
        return Notice(
            "excess_scatter",
            "The means scatter about the curve more than their errors allow (chi-squared "
            f"{misfit[0]:.0f} on {misfit[1]} degrees of freedom). {allowed}",
            remedy(
                "More filaments will not help; repeat conditions on separate days, and look for a "
                "pattern in the residuals."
            ),
        )

    def _noise_free(self) -> Notice | None:
        scatter = np.median(self.posterior.values["sigma"])
        if self.conditions.has_errors or scatter > 2 * NOISE_FLOOR * self.conditions.scale:
            return None
        return Notice(
            "noise_free",
            "The points lie on the curve with next to no scatter, so the intervals reflect an "
            f"assumed least error of {NOISE_FLOOR:.2%} of the velocity range.",
            remedy("If these are fitted or smoothed values, give the measurements instead."),
        )

    def _typical(self) -> Typical:
        filament, unit = self.protein.config.filament, self.protein.curve.velocity_unit
        subunits_per_s = np.abs(self.curve.fitted).max() * filament.subunits_per_s(unit)
        firm = (*ESTIMATED, "fixed")
        return Typical(
            values=self.posterior.values,
            known=[name for name, each in self.estimates.items() if each.determined_by in firm],
            fastest_sites_per_s=subunits_per_s * filament.rise_nm / filament.spacing_nm,
            shortest_sites=int(self.conditions.sites.min()),
        )
