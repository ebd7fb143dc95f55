import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import chisquare

from diffcap_infer.lattice import lattice_profile
from diffcap_infer.lattice.dilute import capture_times, walk
from diffcap_infer.theory import Rates


def chances(epsilon, sites, start, time):
    """Of each site after `time`, from the master equation of one molecule."""
    hops = epsilon * (np.eye(sites, k=1) + np.eye(sites, k=-1))
    hops[0] = 0
    return expm((hops - np.diag(hops.sum(axis=1))) * time)[start]


@pytest.mark.parametrize("start", [2, 11])
def test_walks_follow_the_master_equation_at_both_ends(start):
    count, waits = 20_000, np.array([0.1, 0.3, 0.0, 0.2, 0.4])
    molecule, rng = np.repeat(np.arange(count), len(waits)), np.random.default_rng(0)
    site = walk(np.full(count, start), molecule, np.tile(waits, count), 10.0, 12, rng)
    seen = np.bincount(site[len(waits) - 1 :: len(waits)], minlength=12)
    assert chisquare(seen, count * chances(10.0, 12, start, 1.0)).pvalue > 1e-3


@pytest.mark.parametrize(("sites", "start"), [(2, 1), (12, 9), (200, 3)])
def test_capture_times_follow_the_master_equation(sites, start):
    count, rng = 20_000, np.random.default_rng(1)
    times = capture_times(np.full(count, start), np.full(count, 2.0), 10.0, sites, rng)
    for time in 0.3, 1.0, 2.0:
        expected = chances(10.0, sites, start, time)[0]
        assert abs(np.mean(times <= time) - expected) < 4 * (expected / count) ** 0.5


def test_the_capture_current_is_that_of_the_exact_engine():
    rates, sites, count = Rates(40.0, 1e-3, 1.0, 1e-9, 100.0), 12, 50_000
    exact = lattice_profile(rates, 1.0, sites, seed=0, duration=2e6)
    rng = np.random.default_rng(2)
    lifetime = rng.exponential(1 / rates.omega_off, count)
    times = capture_times(rng.integers(1, sites, count), lifetime, rates.epsilon, sites, rng)
    landing = rates.omega_on * (sites - 1)
    error = np.hypot(exact.current_error, landing * 0.5 / count**0.5)
    assert (
        abs(landing * np.isfinite(times).mean() - exact.current) < 4 * error < 0.05 * exact.current
    )
