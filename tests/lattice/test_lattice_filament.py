"""Profiles and trajectories of the exact engine, against the master equation."""

import numpy as np
import pytest
from lattice_master_equation import generator, occupancy, steady_profile
from scipy.linalg import expm

from diffcap_infer.lattice import lattice_profile, lattice_trajectory
from diffcap_infer.messages import InputError
from diffcap_infer.theory.rates import Rates

RATES = Rates(epsilon=20.0, omega_on=0.05, omega_off=1.0, k_on=0.01, k_off=2.0)


@pytest.mark.parametrize("capture", [True, False])
def test_profile_and_current_match_the_master_equation(capture):
    truth = steady_profile(RATES, 10, 8, capture)
    current = RATES.k_off * truth[0] - RATES.k_on * 10 * (1 - truth[0])
    profile = lattice_profile(RATES, 10, 8, seed=0, duration=50_000, capture=capture)
    assert profile.density_error.max() < 0.004
    assert np.all(np.abs(profile.density - truth) < 5 * profile.density_error)
    assert abs(profile.current - current) < 5 * profile.current_error < 0.05


def test_profile_errors_match_the_scatter_over_seeds():
    truth = steady_profile(RATES, 10, 6)
    profiles = [lattice_profile(RATES, 10, 6, seed=seed) for seed in range(60)]
    scores = [(profile.density - truth) / profile.density_error for profile in profiles]
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.45


def test_a_filament_longer_than_the_smallest_array_fills_without_losing_a_molecule():
    sticky = Rates(epsilon=5.0, omega_on=1.0, omega_off=0.0, k_on=0.0, k_off=1e-12)
    for sites in (1025, 1026):
        frames = lattice_trajectory(sticky, 1, sites, np.arange(30), seed=0, bare=True)
        counts = frames.sum(1)
        assert counts[0] == 0
        assert np.all(np.diff(counts) >= 0)
        assert counts[-1] == sites


def test_filling_of_a_bare_filament_follows_the_matrix_exponential():
    times, runs = [0.2, 0.6], 800
    frames = [lattice_trajectory(RATES, 10, 5, times, seed=s, bare=True) for s in range(runs)]
    truth = np.array([expm(generator(RATES, 10, 5) * t)[0] @ occupancy(5) for t in times])
    assert np.all(np.abs(np.mean(frames, 0) - truth) < 4.5 * np.sqrt(truth * (1 - truth) / runs))


@pytest.mark.parametrize("capture", [True, False])
def test_a_trajectory_samples_the_steady_state(capture):
    frames = lattice_trajectory(RATES, 10, 5, 5.0 * np.arange(1500), seed=0, capture=capture)
    truth = steady_profile(RATES, 10, 5, capture)
    assert np.all(np.abs(frames.mean(0) - truth) < 4.5 * np.sqrt(truth * (1 - truth) / 1500))


def test_no_protein_leaves_the_filament_empty():
    profile = lattice_profile(RATES._replace(epsilon=0.0), 0, 20, seed=0)
    assert profile.density == pytest.approx(0, abs=1e-12)
    assert profile.current == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lattice_profile(RATES, [1, 2], 10, seed=0), "one set of rates"),
        (lambda: lattice_profile(RATES, 1, 10, seed=0, duration=0), "duration"),
        (lambda: lattice_trajectory(RATES, 1, 10, [2, 1], seed=0), "times"),
        (lambda: lattice_trajectory(RATES, 1, 10, [0, np.inf], seed=0), "times"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
