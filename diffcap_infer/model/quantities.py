"""The reported quantities that follow from the parameters in closed form, for NumPy and JAX."""

from typing import Any

from diffcap_infer.experiment.filament import Filament
from diffcap_infer.experiment.knowledge import RATES
from diffcap_infer.model.priors import Values
from diffcap_infer.theory import Rates
from diffcap_infer.theory.michaelis_menten import k_on_diffusive


def derived(values: Values, filament: Filament, velocity_unit: str) -> dict[str, Any]:
    """All of `parameters.DERIVED` but K_half, which needs a search."""
    rates = Rates(*(values[name] for name in RATES))
    diffusive, diffusion = k_on_diffusive(rates), rates.epsilon * filament.spacing_um**2
    return {
        "k_cat": abs(values["v_max"]) * filament.subunits_per_s(velocity_unit),
        "D": diffusion,
        "K_eff": rates.k_off / (rates.k_on + diffusive),
        "k_on_D": diffusive,
        "capture_fraction": diffusive / (rates.k_on + diffusive),
        "depletion_length": (diffusion / rates.omega_off) ** 0.5,
    }


def half_saturation_limits(rates: Rates) -> tuple[Any, Any]:
    """Concentrations between which the tip is half full, with a wide margin."""
    # The tip fills no slower than from solution alone, nor faster than from an undrained lattice.
    fastest = rates.k_on + rates.epsilon * rates.omega_on / rates.omega_off
    return rates.k_off / fastest / 20, rates.k_off / rates.k_on * 20
