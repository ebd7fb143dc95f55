"""What the quantities, verdicts and likelihoods are called in words."""

from diffcap_infer.experiment.options import CLOSED_FORM, CORRELATED, MEAN_FIELD

MEANINGS = {
    "K_half": "concentration of half effect",
    "v_max": "velocity that a saturated tip adds",
    "k_cat": "size of v_max",
    "v0": "velocity without protein",
    "epsilon": "hopping to a neighbouring site",
    "omega_on": "landing on one lattice site",
    "omega_off": "leaving the lattice",
    "k_on": "binding the tip from solution",
    "k_off": "leaving the tip",
    "D": "diffusion coefficient on the lattice",
    "K_eff": "effective dissociation constant",
    "k_on_D": "reaching the tip by diffusion",
    "capture_fraction": "share by diffusion",
    "depletion_length": "reach of the tip",
    "sigma": "scatter between filaments",
    "tau": "scatter between conditions",
}
NOISE_QUANTITIES = ("sigma", "tau")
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
