"""What a run finds, as plain data that needs no JAX.

The result folder stores these classes field by field, so a field's name is part of its format:
a new field needs a default, and a renamed one needs a migration.
"""

import traceback
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from diffcap_infer.analysis.least_squares import LeastSquares, least_squares
from diffcap_infer.experiment.conditions import Conditions
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.knowledge import Config, Spec
from diffcap_infer.experiment.options import Options
from diffcap_infer.messages import InputError, Notice
from diffcap_infer.model.correction import Correction
from diffcap_infer.model.half_maxima import HalfMaxima
from diffcap_infer.model.parts import Model
from diffcap_infer.sampling.diagnostics import Diagnostics

BORROWED = "a measurement that both proteins were given"
OTHER_MONOMER = "different levels of the monomer"
"""A comparison that `rests_on` either of these concludes nothing."""
SHAPE_LEVELS = {"steepness": 0.01, "decline": 0.025, "one_point": 0.01}
"""The level of each test of a shape. Together they fail under 5% of sound curves. A decline gets
the most, since to miss one is to quote a K_half that means nothing."""
DIFFERENT = ("greater", "smaller")
"""The conclusions of a comparison that say that there is a difference."""
PROTEIN = "protein"
"""The `factor` of a comparison between two proteins in one condition."""
CROSSED = " × "
"""It joins `PROTEIN` and a column's header in the `factor` of a ratio of ratios."""
ESTIMATED = ("data", "measurement")
"""The values of `determined_by` under which an interval may be quoted."""


@dataclass(frozen=True)
class Estimate:
    """The posterior median and equal-tailed interval, and what they rest on."""

    median: float
    lower: float
    upper: float
    unit: str
    determined_by: str
    """The verdict is data, measurement, bound, prior or fixed."""
    at_least: float | None = None
    at_most: float | None = None
    """For a bound, one of these two is set: the safest end under all the priors tried."""
    rests_on: str = ""
    """Assumptions beyond the model without which the verdict would not hold, such as a tie."""
    monte_carlo_errors: tuple[float, ...] = ()
    """These are the errors of `median`, `lower`, `upper` and, if there is one, the bound."""

    def resting_on(self, assumption: str) -> "Estimate":
        return replace(self, rests_on="; ".join(filter(None, (self.rests_on, assumption))))

    @property
    def supported(self) -> tuple[float, float]:
        """The range that can be claimed without leaning on a prior."""
        if self.determined_by not in ("bound", "prior"):
            return self.lower, self.upper
        return (
            -np.inf if self.at_least is None else self.at_least,
            np.inf if self.at_most is None else self.at_most,
        )

    def apart_from(self, other: "Estimate") -> bool:
        return self.supported[0] > other.supported[1] or self.supported[1] < other.supported[0]


@dataclass(frozen=True, eq=False)
class Band:
    """The fitted curve with its credible band, at one filament length.

    One thing varies along it: the concentration, from 0 and then geometrically, the time, or the
    monomer.
    """

    sites: int
    concentration: np.ndarray
    time_s: np.ndarray
    """The time is NaN for a steady state."""
    median: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    conditions: np.ndarray
    """Indices of the conditions that belong with it."""
    new_day: np.ndarray | None = None
    """The curve of a new day is expected between these two rows."""
    monomer: np.ndarray | None = None
    """The monomer's level in µM at each point, if the data have several."""

    @property
    def over_time(self) -> bool:
        return bool(np.isfinite(self.time_s).any())


@dataclass(frozen=True, eq=False)
class Check:
    """The posterior predictive check on the lattice. Arrays end in the conditions' axis."""

    verdict: str
    """It is consistent, inconsistent or inconclusive."""
    reason: str
    """The verdict's grounds, as a sentence."""
    p_values: dict[str, float]
    """How often a replicate looks as bad as the data, in `scatter`, `trend` and `largest` miss."""
    max_model_gap: float
    """The largest |gap|, or NaN if nothing could be simulated."""
    density: np.ndarray
    """The fitted model's tip density, averaged over the simulated draws."""
    gap: np.ndarray
    """Lattice minus fitted model, in tip density. It is NaN where nothing was simulated."""
    gap_error: np.ndarray
    """Its Monte Carlo standard error."""
    replicates: np.ndarray
    """Each row holds lattice velocities with the fitted noise. They are NaN where `gap` is."""
    draws: int
    """So many posterior draws were simulated."""
    unfinished: int
    """Simulations, of draws x conditions, too costly for the budget to give any estimate."""


@dataclass(frozen=True, eq=False)
class Shape:
    """The check of a curve's shape, by statistics that the size of its noise cannot hide."""

    p_values: dict[str, float]
    """How often a replicate shows as much `steepness`, `decline` or gain from leaving out
    `one_point`. It is empty if the data are too few."""
    failure: str = ""
    """It is steeper, shallower, decline or one_point, or empty if the shape passed."""
    slope: tuple[float, ...] = ()
    """The Hill coefficient that the fitted model predicts, as a median with its interval."""
    wild: tuple[int, ...] = ()
    """The conditions that lie far off the curve through the others."""
    residuals: np.ndarray | None = None
    """After a failure: each condition's miss, in units of the scatter that the rival leaves."""


@dataclass(frozen=True, eq=False)
class WithoutWild:
    """The fit without a curve's wild conditions."""

    estimates: dict[str, Estimate]
    bands: tuple[Band, ...]


@dataclass(frozen=True, eq=False)
class Corrected:
    """The lattice correction that the likelihood was fitted with."""

    correction: Correction
    rounds: int
    settled: bool
    gap_before: float
    """`max_model_gap` of the uncorrected fit."""


@dataclass(frozen=True, eq=False)
class Days:
    """An experiment's days. Each triple is a median with its interval."""

    labels: tuple[str, ...]
    effects: dict[str, np.ndarray]
    """A triple for each day, by effect: a factor such as `speed`, or a shift like `baseline`."""
    new_day: dict[str, tuple[float, ...]]
    """What a new day would show, for those of K_half, v_max and v0 that are determined."""


@dataclass(frozen=True, eq=False)
class ReadoutFit:
    """A readout beside the velocity."""

    half_maxima: HalfMaxima
    direction: int = 0
    """It is 1 if it was fitted and clearly rises, -1 if it clearly falls, and else 0."""
    bands: tuple[Band, ...] = ()
    """It has none if it conflicts with the velocity, and so was not fitted."""


@dataclass(frozen=True, eq=False)
class MonomerFit:
    """What several levels of the monomer add to a fit."""

    behind_best: dict[str, float]
    """For each law, how much worse it describes the data than the best, on the scale of AIC."""
    disfavoured: tuple[str, ...]
    bands: tuple[Band, ...]
    """The velocity against the monomer, at each concentration that has a series of it."""


@dataclass(frozen=True, eq=False)
class ProteinFit:
    """One protein under one model. Velocities are in `curve.velocity_unit`."""

    curve: Curve
    config: Config
    model: Model
    conditions: Conditions
    specs: dict[str, Spec]
    """The priors as used: see `priors.resolve_specs`."""
    draws: dict[str, np.ndarray]
    """Every reported quantity, as (chain, draw). Importance sampling gives one chain."""
    prior_draws: dict[str, np.ndarray]
    """Every reported quantity, drawn from the priors."""
    stats: dict[str, np.ndarray]
    """The sampler's statistics, under ArviZ's names."""
    diagnostics: Diagnostics
    estimates: dict[str, Estimate]
    combinations: tuple[str, ...]
    """Sentences that name the combinations of rates which the data fix."""
    bands: tuple[Band, ...]
    fitted: np.ndarray
    """The posterior median of the curve at each condition."""
    error: np.ndarray
    """The fitted noise of each condition's mean, scatter between conditions included."""
    notices: tuple[Notice, ...]
    """Every warning, those from reading included."""
    check: Check | None = None
    corrected: Corrected | None = None
    refit_draws: tuple[dict[str, np.ndarray], ...] = ()
    """In a joint fit: every quantity under each set of loosened priors, for judging ratios."""
    refit_diagnostics: tuple[Diagnostics, ...] = ()
    latent: dict[str, np.ndarray] = field(default_factory=dict)
    """The parameters that are not reported, as (chain, draw) or (chain, draw, day)."""
    log_prior: dict[str, np.ndarray] = field(default_factory=dict)
    """The log prior of each sampled parameter, as (chain, draw)."""
    log_likelihood: dict[str, np.ndarray] = field(default_factory=dict)
    """The log likelihood of each observed site, as (chain, draw, observation)."""
    observed: dict[str, np.ndarray] = field(default_factory=dict)
    predictive: dict[str, np.ndarray] = field(default_factory=dict)
    """Each readout's means as each draw would give them again, as (chain, draw, observation)."""
    readouts: dict[str, ReadoutFit] = field(default_factory=dict)
    shape: Shape | None = None
    without_wild: WithoutWild | None = None
    days: Days | None = None
    monomer: MonomerFit | None = None
    versions: dict[str, str] = field(default_factory=dict)
    """The versions of the libraries where it was fitted."""
    stored_in: str = ""
    """If set, this is an outline without draws, and the whole result is in that file."""

    @property
    def name(self) -> str:
        return self.curve.protein

    @cached_property
    def least_squares(self) -> dict[str, LeastSquares]:
        """The plain fits of a hyperbola and a Hill curve, which take too little time to store."""
        return least_squares(self.curve, self.specs, self.model.at_monomer)


@dataclass(frozen=True)
class Comparison:
    """One quantity of one curve against a reference curve that differs from it in one thing.

    With factors, a curve has a reference for each thing that can differ.
    """

    protein: str
    reference: str
    parameter: str
    kind: str
    """It is ratio (protein / reference) or difference (protein - reference)."""
    median: float
    lower: float
    upper: float
    unit: str
    """This is the unit of a difference, and empty for a ratio."""
    probability_greater: float
    probability_equivalent: float
    equivalent_lower: float
    equivalent_upper: float
    """The range of practical equivalence, on the scale of `kind`."""
    determined_by: str
    """The weaker of the two proteins' verdicts, or `shared`."""
    conclusion: str
    """It is greater, smaller, equivalent, undecided, or none where the data have no say."""
    screen_conclusion: str = ""
    """The same, allowing for the number of claims made. Empty in older results."""
    design: str = ""
    """paired (on the same days), unpaired (on other days) or unrepeated. Empty in older results."""
    rests_on: str = ""
    factor: str = PROTEIN
    """What differs: the protein, a column's header, or both for a ratio of ratios."""
    versus_protein: str = ""
    versus_reference: str = ""
    """A ratio of ratios is (protein / reference) / (versus_protein / versus_reference). These two
    are the same proteins at the factor's reference level."""

    @property
    def is_interaction(self) -> bool:
        """Whether it is a ratio of ratios, which asks if a mutation's effect needs a condition."""
        return bool(self.versus_protein)


@dataclass(frozen=True)
class Explanation:
    """A change of one rate that alone would give a protein its K_half, from the reference's."""

    protein: str
    parameter: str
    factor: float
    exact: bool
    """If not, the factor depends on rates that are not known, and this is the nearest to 1."""
    measurement: str
    """What would show this change."""
    reference: str = ""
    """It is empty in older results, which have only one."""


@dataclass(frozen=True)
class PairFit:
    """The joint fit of a curve and a reference, in which common days or a control cancel."""

    protein: str
    common_days: tuple[str, ...]
    diagnostics: Diagnostics
    reference: str = ""
    """It is empty in older results, which have only one."""
    draws: tuple[dict[str, np.ndarray], ...] = ()
    """The curve's and the reference's. They are kept to resume a run, and never in a result."""


class JointFit(NamedTuple):
    """Curves that are fitted as one, and the parameters that they have in common."""

    proteins: tuple[str, ...]
    shared: tuple[str, ...]


@dataclass(frozen=True)
class Score:
    """One candidate's cross-validation, leaving out a concentration at a time."""

    name: str
    elpd: float
    behind_best: float
    standard_error: float
    """The standard error of `behind_best`."""
    refits: int
    """Folds that were refitted because their Pareto k was high."""


@dataclass(frozen=True)
class Ranking:
    """Likelihoods for one protein, or the `shared` and the `separate` fit of all proteins."""

    protein: str
    """It is empty for the ranking of sharing."""
    scores: tuple[Score, ...]
    """The best comes first."""
    decisive: bool
    """Whether the data tell the best from any other."""
    conclusion: str
    """The outcome, as a sentence."""
    disagreements: tuple[str, ...] = ()
    """Sentences on the quantities that the likelihoods estimate differently."""


@dataclass(frozen=True)
class Failure:
    """A curve of a batch that could not be fitted."""

    curve: Curve
    message: str
    refusal: Notice | None = None
    """The message as a value, if the input was bad."""
    traceback: str = ""
    """Where it went wrong, if the fault is ours and not the input's."""

    @classmethod
    def of(cls, curve: Curve, error: BaseException) -> "Failure":
        if isinstance(error, InputError):
            return cls(curve, str(error), Notice(error.code, error.cause, error.remedy))
        message = f"{curve.protein!r} could not be fitted, by a fault in diffcap itself: {error!r}"
        return cls(curve, message, traceback="".join(traceback.format_exception(error)))

    def error(self) -> Exception:
        """What to raise where the run cannot go on without this curve."""
        if self.traceback:
            return RuntimeError(f"{self.message}\n\n{self.traceback}")
        refusal = self.refusal or Notice("bad_input", self.message)
        protein = self.curve.protein
        return InputError(refusal.cause, refusal.remedy, code=refusal.code, protein=protein)


@dataclass(frozen=True, eq=False)
class Analysis:
    """A whole run."""

    options: Options
    proteins: tuple[ProteinFit, ...]
    """Under the chosen likelihood, or under the default one for `all`."""
    versions: dict[str, str] = field(default_factory=dict)
    failures: tuple[Failure, ...] = ()
    alternatives: tuple[ProteinFit, ...] = ()
    """For `all`: every protein under the other likelihoods."""
    rankings: tuple[Ranking, ...] = ()
    comparisons: tuple[Comparison, ...] = ()
    shared: tuple[str, ...] = ()
    """The parameters that some curves have in common: see `joint_fits`."""
    sharing: Ranking | None = None
    pair_fits: tuple[PairFit, ...] = ()
    explanations: tuple[Explanation, ...] = ()
    groups: tuple[JointFit, ...] = ()
    """The joint fits, unless one holds every curve."""

    @cached_property
    def curves(self) -> dict[str, Curve]:
        """The curves that were fitted, by name."""
        return {fit.name: fit.curve for fit in self.proteins}

    @property
    def joint_fits(self) -> tuple[JointFit, ...]:
        """Each fit in which curves have parameters in common."""
        if self.groups or not self.shared:
            return self.groups
        return (JointFit(tuple(fit.name for fit in self.proteins), self.shared),)

    @staticmethod
    def merged(parts: "Sequence[Analysis]") -> "Analysis":
        """The proteins of all parts, under the settings of the first."""
        lists: dict[str, Any] = {
            name: tuple(item for part in parts for item in getattr(part, name))
            for name in ("proteins", "failures", "alternatives", "rankings")
        }
        return replace(parts[0], **lists)

    def by_protein(self) -> "dict[str, Analysis]":
        """Each protein as a result of its own, with its rankings and its comparisons."""
        fields = "proteins", "alternatives", "rankings", "comparisons", "pair_fits", "explanations"
        parts: dict[str, Any] = {fit.name: dict.fromkeys(fields, ()) for fit in self.proteins}
        for key in fields:
            for item in getattr(self, key):
                parts[item.name if isinstance(item, ProteinFit) else item.protein][key] += (item,)
        return {name: replace(self, failures=(), **own) for name, own in parts.items()}

    @property
    def model(self) -> Model:
        """The first protein's model. The others' differ from it at most in their terms."""
        return self.proteins[0].model

    @property
    def converged(self) -> bool:
        fits: Any = *self.proteins, *self.alternatives, *self.pair_fits
        return all(fit.diagnostics.converged for fit in fits)
