"""The one module that talks to ArviZ, whose 0.x and 1.x lines differ. It imports ArviZ late."""

import tempfile
import warnings
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import xarray as xr


def _arviz() -> ModuleType:
    with warnings.catch_warnings():
        # 0.23 announces its successor on import.
        warnings.simplefilter("ignore", FutureWarning)
        try:
            import arviz
        except OSError:
            # It also notes the day of that in the user's cache, and fails where it cannot write.
            from unittest.mock import patch

            with (
                tempfile.TemporaryDirectory() as folder,
                patch("platformdirs.user_cache_dir", return_value=folder),
            ):
                import arviz
    return arviz


def inference_data(groups: "dict[str, xr.Dataset]") -> Any:
    """An InferenceData under ArviZ 0.x, and a DataTree under 1.x."""
    arviz = _arviz()
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    import xarray as xr

    return xr.DataTree.from_dict(groups)


def leave_out_weights(log_likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From (folds, draws): normalised Pareto-smoothed log weights, and each fold's Pareto k."""
    arviz = _arviz()
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        if arviz.__version__.startswith("0."):
            return tuple(arviz.psislw(-log_likelihood))
        from arviz_stats.base import array_stats

        return tuple(array_stats.psislw(log_likelihood))
