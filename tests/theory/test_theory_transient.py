"""The few-mode transient that fits use, against the site-by-site solver."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from paper_equations import CROWDED, XMAP215, central_differences, log_uniform, random_rates

from diffcap_infer.theory import Rates, mean_field
from diffcap_infer.theory.ode import solve_mean_field
from diffcap_infer.theory.transient import transient_tip_density

ROWS = 100
transient = jax.jit(transient_tip_density)


@jax.jit
@jax.vmap
def value_and_gradient(x, sites):
    """`x` holds the five rates, the concentration and the time."""
    return jax.value_and_grad(lambda x: transient_tip_density(Rates(*x[:5]), x[5], sites, x[6]))(x)


def random_rows(seed):
    rng = np.random.default_rng(seed)
    return (
        random_rates(rng, ROWS),
        log_uniform(rng, 0.1, 1e4, ROWS),
        log_uniform(rng, 2, 1e6, ROWS).round(),
        log_uniform(rng, 1e-3, 1e3, ROWS),
    )


@pytest.mark.parametrize("sites", [pytest.param(2, marks=pytest.mark.slow), 30, 300])
def test_matches_the_ode_solver_across_wide_priors(sites):
    rates, c, _, times = random_rows(sites)
    density = transient(rates, c, np.full(ROWS, float(sites)), times)
    expected = solve_mean_field(rates, c, sites, times).tip_density
    assert_allclose(density, expected, rtol=0, atol=1e-3)
    assert_allclose(density, expected, rtol=3e-3)


def test_matches_the_ode_solver_around_an_abrupt_filling():
    rates, times = Rates(1e5, 1e-4, 0.01, 1e-6, 0.01), np.geomspace(1, 100, ROWS)
    expected = solve_mean_field(rates, 100.0, 30, times).tip_density
    assert expected[0] < 0.5 < 0.9999 < expected[-1]
    assert_allclose(transient_tip_density(rates, 100.0, 30, times), expected, rtol=0, atol=1e-3)


def test_a_million_sites_act_like_a_few_depletion_lengths():
    times = np.geomspace(0.01, 30, ROWS)
    expected = solve_mean_field(CROWDED, 30.0, 300, times).tip_density
    assert_allclose(transient_tip_density(CROWDED, 30.0, 1e6, times), expected, rtol=1e-3)


def test_ends_in_the_algebraic_steady_state():
    rates, c, sites, _ = random_rows(0)
    density = transient(rates, c, sites, np.full(ROWS, 1e7))
    assert_allclose(density, jax.jit(mean_field)(rates, c, sites), rtol=0, atol=1e-6)


def test_gradient_matches_finite_differences():
    rates, c, sites, times = random_rows(1)
    x = np.stack([*rates, c, times], axis=-1)

    def scaled(log_factor):
        return value_and_gradient(x * np.exp(log_factor), sites)[0]

    expected = central_differences(scaled, np.zeros(7), 1e-4)
    assert_allclose(x * value_and_gradient(x, sites)[1], expected, rtol=1e-4, atol=1e-7)


def test_without_protein_or_time_the_tip_is_bare_and_gradients_are_finite():
    rates, c, sites, times = random_rows(2)
    for row in ([*rates, 0 * c, times], [*rates, 0 * c, 0 * times], [*rates, c, 0 * times]):
        density, gradient = value_and_gradient(np.stack(row, axis=-1), sites)
        assert (density == 0).all()
        assert np.isfinite(gradient).all()
    assert_allclose(gradient[:, 6], rates.k_on * c, rtol=1e-10)


def test_without_hopping_the_tip_relaxes_exponentially():
    times = np.geomspace(1e-3, 10, ROWS)
    binding = CROWDED.k_on * 5000
    total = binding + CROWDED.k_off
    density = transient_tip_density(CROWDED._replace(epsilon=0.0), 5000.0, 100, times)
    assert_allclose(density, -binding / total * np.expm1(-total * times), rtol=1e-3)


def test_senseless_or_overflowing_rows_are_nan_and_spare_the_others():
    # The five rates, the concentration, the length and the time.
    rows = np.tile([*XMAP215, 50.0, 1000.0, 1.0], (ROWS, 1))
    faults = [(0, -1), (0, np.inf), (2, np.nan), (1, 1e304), (5, -1), (6, 1), (7, -1), (7, np.inf)]
    for row, (column, value) in enumerate(faults):
        rows[row, column] = value
    density = transient(Rates(*rows.T[:5]), *rows.T[5:])
    assert jnp.isnan(density[: len(faults)]).all()
    assert jnp.isfinite(density[len(faults) :]).all()
