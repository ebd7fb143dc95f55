"""What the quantities, verdicts and likelihoods are called in words."""

from diffcap_infer.experiment.options import CLOSED_FORM, CORRELATED, MEAN_FIELD
from diffcap_infer.model.parameters import BUILT_IN, DERIVED

MEANINGS = {name: each.meaning for name, each in (BUILT_IN | DERIVED).items()}
NOISE_QUANTITIES = tuple(name for name, each in BUILT_IN.items() if each.assay)
OF_THE_EXPERIMENT = ("v0", *NOISE_QUANTITIES)
"""These describe the assay, so they do not make two proteins differ."""
REPEATS = {"k_cat": "v_max", "K_eff": "K_half", "D": "epsilon"}
"""Quantities that tell much the same as another."""
VERDICTS = {
    "data": "the interval would hardly move under wider or shifted priors",
    "measurement": "it rests on a measurement that you supplied",
    "bound": "the data limit one side only",
    "prior": "any interval would mostly repeat the prior, so none is shown",
    "fixed": "it was set, not fitted",
}
LIKELIHOOD_NAMES = {
    CORRELATED: "correlated mean field",
    MEAN_FIELD: "mean field",
    CLOSED_FORM: "effective Michaelis-Menten",
}
MANY_PROTEINS = 12
"""Above this, the report has overviews in place of each protein's own figures."""
