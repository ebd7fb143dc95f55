"""One protein made ready for fitting. Every refusal of bad input happens here, before JAX loads."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from diffcap_infer.experiment.conditions import Conditions, reduce_rows
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.knowledge import Config, Spec
from diffcap_infer.experiment.options import Options
from diffcap_infer.messages import Notice
from diffcap_infer.model import admission
from diffcap_infer.model.correction import Correction
from diffcap_infer.model.days import ALIQUOT, DAY_ALIQUOT, DAY_POTENCY, POTENCY
from diffcap_infer.model.half_maxima import HalfMaxima
from diffcap_infer.model.monomer import Law
from diffcap_infer.model.monomer_admission import with_law
from diffcap_infer.model.parameters import K_HALF, Parameter
from diffcap_infer.model.parts import Model
from diffcap_infer.model.priors import data_scales, resolve_specs
from diffcap_infer.model.terms import Term
from diffcap_infer.model.terms.readout import Readout
from diffcap_infer.model.terms.velocity import K_CAT, PLATEAU, Velocity


@dataclass(frozen=True, eq=False)
class Protein:
    """One protein's part in a fit: its data, what is known of it, and its model."""

    curve: Curve
    config: Config
    conditions: Conditions
    model: Model
    specs: dict[str, Spec]
    """The priors: see `priors.resolve_specs`."""
    notices: tuple[Notice, ...] = ()
    half_maxima: dict[str, HalfMaxima] = field(default_factory=dict)
    """How each further readout compares with the velocity, whether or not it joined the model."""
    shared: tuple[str, ...] = ()
    """The parameters that it has in common with the other proteins of a joint fit."""
    correction: Correction | None = None
    left_out: np.ndarray | None = None
    """The conditions whose mean velocities the likelihood ignores."""

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """Its observations, as arrays. The velocity comes first."""
        velocity, *others = _terms(self.model, self.curve, self.config, self.conditions)
        assert isinstance(velocity, Velocity)
        if self.correction:
            own = velocity.errors.own + self.correction.variance
            velocity = velocity._replace(errors=velocity.errors._replace(own=own))
        if self.left_out is not None:
            velocity = velocity._replace(used=1.0 * ~self.left_out)
        return velocity, *others

    @property
    def readouts(self) -> dict[str, Readout]:
        return {term.name: term for term in self.terms if isinstance(term, Readout)}

    @property
    def law(self) -> Law | None:
        """The law of the monomer, at the levels of its conditions."""
        return self.readouts[Velocity.name].law

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """Everything that is sampled for it."""
        paired = DAY_ALIQUOT.name in self.specs
        return tuple(_offered(self.model, self.terms, self.conditions, paired))

    @cached_property
    def reported(self) -> dict[str, Parameter]:
        """The rows of its summary, in order: the curves, then the mechanism, then the assay."""
        velocity, *others = (kind.roles for kind in self.model.readouts)
        of_curves = [K_HALF, velocity.height, K_CAT, velocity.baseline, PLATEAU]
        of_curves += self.model.law.reported() if self.model.law else ()
        of_curves += [p for roles in others for p in (roles.height, roles.baseline)]
        every = *of_curves, *self.model.of_the_tip, *self.parameters
        return {p.name: p for p in every if p.reported}

    @cached_property
    def scales(self) -> dict[str, float]:
        return data_scales(self.conditions)

    @property
    def days(self) -> tuple[str, ...]:
        """The labels of the days that have effects of their own."""
        if self.conditions.day is None:
            return ()
        return self.curve.days or ("",)

    def under(self, mechanism: str) -> "Protein":
        """The protein under another mechanism that has the same parameters."""
        other = admission.admitted_mechanism(Model.named(mechanism).mechanism, self.curve)
        return replace(self, model=replace(self.model, mechanism=other))


def prepare(curve: Curve, config: Config, options: Options) -> Protein:
    """The protein under the chosen mechanism and noise, with every term that its data admit."""
    model = Model.named(options.mechanisms[0], options.noise)
    conditions, of_rows = reduce_rows(curve, config)
    for name in options.mechanisms:
        mechanism = admission.admitted_mechanism(Model.named(name).mechanism, curve)
        admission.refuse_unfit(mechanism, curve, config, conditions)
    model = replace(model, mechanism=admission.admitted_mechanism(model.mechanism, curve))
    model, of_monomer = with_law(model, curve, conditions, options)
    terms, half_maxima, of_terms = admission.admitted_terms(model, curve, config, conditions)
    protein = with_priors(curve, config, conditions, replace(model, terms=terms))
    of_settings = admission.setting_notices(curve, config, protein.specs, protein.model, conditions)
    notices = *curve.notices, *of_rows, *of_monomer, *of_terms, *of_settings
    return replace(protein, notices=notices, half_maxima=half_maxima)


def with_priors(
    curve: Curve, config: Config, conditions: Conditions, model: Model, paired: bool = False
) -> Protein:
    """The protein with a prior for each parameter. `paired` says that others share its days."""
    if model.noise.resists_outliers:
        # These are imported late, because they load SciPy.
        from diffcap_infer.model.monomer_fit import levelled
        from diffcap_infer.model.sliding_fit import with_robust_ranges

        curve_alone = levelled(conditions, model.law_at(conditions.monomer))
        conditions = with_robust_ranges(conditions, curve_alone)
    offered = _offered(model, _terms(model, curve, config, conditions), conditions, paired)
    specs = resolve_specs(offered, config, conditions, curve.velocity_unit)
    return Protein(curve, config, conditions, model, specs)


def _terms(model: Model, curve: Curve, config: Config, conditions: Conditions) -> list[Term]:
    velocity, *others = (kind.of(curve, config, conditions) for kind in model.terms)
    assert isinstance(velocity, Velocity)
    velocity = velocity._replace(law=model.law_at(conditions.monomer))
    return [velocity, *(term for term in others if term is not None)]


def _offered(
    model: Model, terms: Sequence[Term], conditions: Conditions, paired: bool
) -> dict[Parameter, Spec | None]:
    """Each parameter of the model, with the prior that its part offers in place of its default."""
    offered: dict[Parameter, Spec | None] = dict.fromkeys(model.mechanism.parameters)
    velocity, *others = terms
    offered.update(velocity.parameters())
    if conditions.day is not None:
        offered.update(dict.fromkeys([DAY_POTENCY, POTENCY]))
        if paired:
            offered.update(dict.fromkeys([DAY_ALIQUOT, ALIQUOT]))
    for term in others:
        offered.update(term.parameters())
    return offered
