"""Bayesian inference of diffusion-and-capture rates from filament velocity curves."""

import importlib
from typing import TYPE_CHECKING, Any

from diffcap_infer.float64 import switch_on_with_jax

if TYPE_CHECKING:
    from diffcap_infer.api.planning import design, predict, simulate
    from diffcap_infer.api.result import Fit
    from diffcap_infer.api.verbs import compare, fit, load, numpyro_model
    from diffcap_infer.messages import InputError
    from diffcap_infer.theory.correlated import correlated
    from diffcap_infer.theory.mean_field import mean_field
    from diffcap_infer.theory.michaelis_menten import michaelis_menten
    from diffcap_infer.theory.rates import Rates

__version__ = "0.1.0"
__all__ = [
    "Fit",
    "InputError",
    "Rates",
    "compare",
    "correlated",
    "design",
    "fit",
    "load",
    "mean_field",
    "michaelis_menten",
    "numpyro_model",
    "predict",
    "simulate",
]

# Names load on first use, so that the command line starts without JAX.
_HOMES = {
    "Fit": "api.result",
    "InputError": "messages",
    **dict.fromkeys(("design", "predict", "simulate"), "api.planning"),
    **dict.fromkeys(("Rates", "correlated", "mean_field", "michaelis_menten"), "theory"),
}

switch_on_with_jax()


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES.get(name, 'api.verbs')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
