"""Each limit of the paper, against a full model taken to that limit."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from paper_equations import CROWDED, FIG3, XMAP215, steady_state

from diffcap_infer.theory import correlated, limits, mean_field
from diffcap_infer.theory.michaelis_menten import k_effective

full_model = jax.jit(correlated)
profile = jax.jit(limits.density_profile, static_argnames="model")
C = np.array([0.1, 10.0, 1000.0])


def current(rates, c, sites):
    return limits.tip_current(rates, c, full_model(rates, c, sites))


@pytest.mark.parametrize("cut_off", [{"epsilon": 0.0}, {"omega_on": 0.0}])
def test_langmuir_limit(cut_off):
    expected = full_model(CROWDED._replace(**cut_off), C)
    assert_allclose(limits.langmuir_tip_density(CROWDED, C), expected, rtol=1e-12)


@pytest.mark.parametrize(("rates", "sites"), [(XMAP215, 10), (XMAP215, 300), (CROWDED, 50)])
def test_diffusion_without_capture_solves_the_site_equations(rates, sites):
    expected = steady_state(rates, 30.0, sites, capture=False)[0]
    assert_allclose(limits.tip_density_without_capture(rates, 30.0, sites), expected, rtol=1e-8)


def test_diffusion_without_capture_adds_nothing_to_a_tip_like_the_lattice():
    density = limits.tip_density_without_capture(FIG3, C)
    assert_allclose(density, limits.langmuir_tip_density(FIG3, C), rtol=1e-13)
    assert_allclose(limits.tip_current(FIG3, C, density), 0.0, atol=1e-13)


def test_tip_current_is_the_flow_from_site_1():
    rho = steady_state(CROWDED, 30.0, 50)
    flow = CROWDED.epsilon * rho[1] * (1 - rho[0])
    assert_allclose(limits.tip_current(CROWDED, 30.0, rho[0]), flow, rtol=1e-8)


def test_absorbing_tip_current_holds_for_a_tip_that_never_fills():
    rates = XMAP215._replace(epsilon=1e7, k_on=0.0, k_off=1e9)
    # The lattice differs from the continuum by half a site in a depletion length of 4900.
    assert_allclose(limits.absorbing_tip_current(rates, 0.1), current(rates, 0.1, 1e6), rtol=2e-4)


def test_the_real_current_saturates_where_the_absorbing_one_does_not():
    assert 0.95 * XMAP215.k_off < current(XMAP215, 1000.0, 1000) < XMAP215.k_off
    assert limits.absorbing_tip_current(XMAP215, 1000.0) > 20 * XMAP215.k_off


def test_decomposition_is_a_second_way_to_leave_the_tip():
    expected = k_effective(XMAP215._replace(k_off=XMAP215.k_off + 130.0))
    assert_allclose(limits.k_effective_with_decomposition(XMAP215, 130.0), expected, rtol=1e-13)


def test_long_dwell_limit_gives_the_initial_slope():
    rates = XMAP215._replace(epsilon=1e6, omega_off=0.01)
    constant = limits.k_effective_long_dwell(rates)
    # The terms left out are of the order of one site in a depletion length of 10,000.
    assert_allclose(constant, 1e-7 / full_model(rates, 1e-7, 1e6), rtol=1e-4)
    assert_allclose(constant, k_effective(rates), rtol=1e-4)


@pytest.mark.parametrize(("rates", "sites"), [(XMAP215, 150), (CROWDED, 40), (FIG3, 2)])
def test_density_profile_solves_the_site_equations(rates, sites):
    density = profile(rates, 20.0, np.arange(sites), sites, model=mean_field)
    assert_allclose(density, steady_state(rates, 20.0, sites), rtol=1e-8)


def test_density_recovers_over_one_depletion_length():
    c = 200.0
    near, far = limits.langmuir_lattice_density(XMAP215, c) - profile(
        XMAP215, c, np.array([1, 101]), 5000
    )
    assert_allclose(100 / np.log(near / far), limits.depletion_length(XMAP215, c), rtol=1e-5)


def test_density_profile_is_flat_without_hopping():
    density = profile(CROWDED._replace(epsilon=0.0), 25.0, np.arange(4), 4)
    assert_allclose(density, [0.05 / 20.05, 0.5, 0.5, 0.5], rtol=1e-12)


@pytest.mark.parametrize("rates", [XMAP215, CROWDED])
def test_critical_length_captures_the_stated_share(rates):
    share = np.array([0.3, 0.5, 0.9])
    sites = limits.critical_length(rates, share)
    assert_allclose(current(rates, 1e-7, sites) / current(rates, 1e-7, 1e6), share, rtol=1e-6)


def test_critical_length_of_xmap215_is_the_published_half_micron():
    assert_allclose(limits.critical_length(XMAP215) * 8.4e-3, 0.5, atol=0.005)
