"""The site-by-site solver, against SciPy and the algebraic steady state."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from paper_equations import (
    CROWDED,
    XMAP215,
    central_differences,
    integrate,
    log_uniform,
    random_rates,
)

from diffcap_infer.theory import Rates, mean_field
from diffcap_infer.theory.ode import solve_mean_field

SITES = 60
# Compiled whole, since operation by operation each new shape compiles dozens of programs.
solve = jax.jit(solve_mean_field, static_argnames=("sites", "max_steps"))
steady = jax.jit(mean_field)


def test_converges_to_the_algebraic_steady_state():
    c = np.array([0, 5, 20, 50, 100, 300, 1000.0])
    solution = solve(XMAP215, c, 1000, 200.0)
    assert solution.success.all()
    assert solution.density.shape == (7, 1000)
    assert_allclose(solution.tip_density, steady(XMAP215, c, 1000), rtol=0, atol=1e-6)


def test_converges_across_wide_priors():
    rng = np.random.default_rng(0)
    rates, c = random_rates(rng, 40), log_uniform(rng, 0.1, 1e4, 40)
    density = solve(rates, c, SITES, 1e4).tip_density
    assert_allclose(density, steady(rates, c, SITES), rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("rates", "c", "sites"),
    [
        (XMAP215, 20.0, SITES),
        (XMAP215, 1000.0, SITES),
        (CROWDED, 100.0, SITES),
        (CROWDED._replace(epsilon=0.0), 100.0, SITES),
        (CROWDED, 100.0, 2),
    ],
)
def test_transient_matches_scipy_at_every_site(rates, c, sites):
    times = np.geomspace(1e-3, 30, 12)
    density = solve(rates, c, sites, times).density
    assert_allclose(density, integrate(rates, c, sites, times), rtol=1e-5, atol=1e-8)


@pytest.mark.slow
def test_gradient_matches_finite_differences_of_scipy():
    def ours(x):
        return solve_mean_field(Rates(*jnp.exp(x[:5])), jnp.exp(x[5]), SITES, jnp.exp(x[6]))

    def scipy(x):
        return integrate(Rates(*np.exp(x[:5])), np.exp(x[5]), SITES, np.exp(x[6:]))[0, 0]

    points = np.log([[*XMAP215, 100.0, 2.0], [*CROWDED, 30.0, 0.3]])
    gradients = jax.jit(jax.vmap(jax.grad(lambda x: ours(x).tip_density)))(points)
    expected = [central_differences(scipy, x, 1e-3) for x in points]
    assert_allclose(gradients, expected, rtol=1e-4, atol=1e-6)


def test_gradient_without_protein_or_time_is_the_initial_slope():
    def tip(c, time_s):
        return solve_mean_field(XMAP215, c, SITES, time_s).tip_density

    gradient = jax.jit(jax.grad(tip, (0, 1)))
    slope = integrate(XMAP215, 1e-3, SITES, [2.0])[0, 0] / 1e-3
    assert_allclose(gradient(0.0, 2.0), (slope, 0.0), rtol=1e-4)
    assert_allclose(gradient(50.0, 0.0), (0.0, 50 * XMAP215.k_on), rtol=1e-10)


def test_running_out_of_steps_gives_nan():
    solution = solve(XMAP215, np.array([0.0, 300.0]), SITES, 200.0, max_steps=30)
    assert solution.success.tolist() == [True, False]
    assert np.isnan(solution.density[1]).all()
    assert solution.steps[1] == 30


def test_senseless_arguments_give_nan_in_their_own_rows():
    rates = XMAP215._replace(k_off=np.array([0.26, -1, np.nan, 0.26, 0.26, 0.26]))
    c, times = np.array([5, 5, 5, -5, 5, 5.0]), np.array([1, 1, 1, 1, -1, np.inf])
    solution = solve_mean_field(rates, c, SITES, times)
    assert solution.success.tolist() == [True] + 5 * [False]
    assert np.isfinite(solution.density[0]).all()
    assert np.isnan(solution.density[1:]).all()


def test_a_filament_needs_a_lattice():
    with pytest.raises(ValueError, match="at least 2"):
        solve_mean_field(XMAP215, 5.0, 1, 1.0)
