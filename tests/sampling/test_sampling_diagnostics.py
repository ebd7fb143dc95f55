"""R-hat and ESS on the chains that break their formulas."""

import numpy as np
import pytest

from diffcap_infer.sampling.diagnostics import bulk_ess, diagnose, r_hat


def test_alternating_chains_have_a_capped_effective_size():
    draws = np.random.default_rng(0).normal(3 * (-1) ** np.arange(1000), size=(4, 1000))
    assert bulk_ess(draws) == pytest.approx(4000 * np.log10(4000))


def test_a_constant_has_mixed():
    assert (r_hat(np.ones((4, 100))), bulk_ess(np.ones((4, 100)))) == (1, 400)


def test_chains_stuck_apart_have_not_mixed():
    found = diagnose([np.arange(4.0)[:, None] * np.ones(1000)], 0, retried=False)
    assert found.r_hat_max > 100 and found.ess_bulk_min < 8
