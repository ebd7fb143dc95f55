import numpy as np
import pytest

from diffcap_infer.analysis.quantiles import quantiles


@pytest.mark.parametrize("levels", [0.9, [0.0, 0.025, 1.0], [[0.1, 0.2], [0.7, 0.975]]])
@pytest.mark.parametrize("shape", [(1,), (101,), (50, 3)])
def test_they_equal_those_of_numpy(shape, levels):
    draws = np.random.default_rng(0).standard_normal(shape)
    for _ in range(2):
        np.testing.assert_allclose(quantiles(draws, levels), np.quantile(draws, levels, axis=0))
        draws.flat[0] = np.nan
