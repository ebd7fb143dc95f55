"""`lattice_tip_density`: its accuracy, its budget and its edge cases."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lattice_study import cells_of, cost, prior_draws

from diffcap_infer import runtime
from diffcap_infer.lattice import lattice_tip_density
from diffcap_infer.lattice.exact import ExactRun
from diffcap_infer.lattice.refinement import Progress
from diffcap_infer.messages import InputError
from diffcap_infer.theory.rates import Rates

XMAP215 = Rates(4700.0, 6e-5, 0.41, 6e-5, 0.26)
CROWDED = Rates(2000.0, 0.1, 0.5, 1e-4, 40.0)


def test_every_reference_row_is_matched():
    table = pd.read_csv(Path(__file__).parents[1] / "reference" / "tip_density.csv")
    rates = Rates(*(table[name] for name in Rates._fields))
    result = lattice_tip_density(
        rates, table.concentration_nM, table.sites, seed=0, target_error=0.004
    )
    assert result.standard_error.max() <= 0.004
    error = np.hypot(result.standard_error, table.standard_error)
    assert np.all(np.abs(result.tip_density - table.tip_density) < 4.5 * error)
    assert np.all(np.abs(result.tip_density - table.tip_density) < 0.005 + 3 * error)


def test_automatic_and_exact_engines_agree_across_the_priors():
    rates, concentration, sites = prior_draws(300, seed=1)
    cheap = cost(ExactRun, cells_of(rates, concentration, sites), 0.005) < 0.1
    draws = Rates(*(rate[cheap] for rate in rates)), concentration[cheap], sites[cheap]
    fast = lattice_tip_density(*draws, seed=0, target_error=0.005)
    exact = lattice_tip_density(*draws, seed=0, target_error=0.005, exact=True)
    assert set(fast.engine) == {"modal", "pooled", "exact"}
    assert set(exact.engine) == {"exact"}
    error = np.hypot(fast.standard_error, exact.standard_error)
    scores = (fast.tip_density - exact.tip_density) / error
    assert np.abs(scores).max() < 5
    assert np.sqrt(np.mean(scores**2)) < 1.3
    assert abs(scores.mean()) < 0.3


def test_arguments_broadcast_and_each_cell_meets_its_own_target():
    targets = np.array([0.02, 0.002])[:, None, None]
    rates = CROWDED._replace(epsilon=np.array([[5.0], [30.0], [100.0]]), k_off=5.0)
    result = lattice_tip_density(rates, [0, 0.1, 3, 30], 50, seed=0, target_error=targets)
    assert {field.shape for field in result} == {(2, 3, 4)}
    assert np.all(result.standard_error <= targets)
    assert np.all(result.tip_density[..., 0] == 0)
    assert np.all(result.standard_error[..., 0] == 0)
    assert np.all(np.diff(result.tip_density) > 0)


def test_scalars_and_empty_arrays_keep_their_shapes():
    assert lattice_tip_density(XMAP215, 5, 1000, seed=0).tip_density.shape == ()
    assert lattice_tip_density(XMAP215, [], 1000, seed=0).tip_density.shape == (0,)


def test_a_tip_cut_off_from_the_lattice_follows_langmuir():
    rates = Rates([0, 100], [0.01, 0], 1, 0.01, 1)
    result = lattice_tip_density(rates, 10, 200, seed=0, budget=0)
    assert result.tip_density == pytest.approx(1 / 11)
    assert list(result.engine) == ["analytic"] * 2


@pytest.mark.parametrize(
    ("rates", "concentration", "sites", "expected"),
    [
        (Rates(1e-12, 0.01, 1, 0.01, 1), 100, 1000, 0.5),
        (Rates(1e9, 1e-3, 1, 0, 1), 1e-12, 1000, 0),
        (Rates(100, 1, 0, 0, 1e-6), 1e6, 1000, 1),
        (Rates(1, 1, 1, 1e6, 1e6), 1, 2**25, 0.5),
        # Well mixed, with one landing a second and every molecule leaving at 1/s: a Poisson count.
        (Rates(1e12, 1e-9, 1, 0, 1), 1e5, 10_001, 1 - np.exp(-1)),
    ],
)
def test_extreme_rates_reach_their_limits(rates, concentration, sites, expected):
    result = lattice_tip_density(rates, concentration, sites, seed=0, budget=1)
    assert result.tip_density == pytest.approx(expected, abs=1e-6 + 4.5 * result.standard_error)
    assert result.standard_error < 0.01


def test_a_seed_fixes_the_result_on_any_number_of_cores(monkeypatch):
    def run(seed, cores):
        monkeypatch.setattr(runtime, "core_count", lambda: cores)
        return lattice_tip_density(*prior_draws(60, seed=2), seed=seed, budget=0.2)

    np.testing.assert_equal(run(0, 1), run(0, 3))
    assert not np.array_equal(run(0, 1).tip_density, run(1, 1).tip_density)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("budget", [0.01, 0.1, 0.5])
def test_the_budget_is_never_exceeded(monkeypatch, exact, budget):
    spent, extend = [], Progress._extend

    def counted(self, index, steps):
        entry = self.run.entry_cost[index] * (self.steps[index] == 0)
        spent.append(np.sum(entry + steps * self.run.step_cost[index]))
        extend(self, index, steps)

    monkeypatch.setattr(Progress, "_extend", counted)
    draws = prior_draws(60, seed=3)
    result = lattice_tip_density(*draws, seed=0, target_error=0.002, budget=budget, exact=exact)
    assert budget / 2 < sum(spent) <= budget
    missing = result.engine == "none"
    assert np.array_equal(np.isnan(result.tip_density), missing)
    assert np.array_equal(result.standard_error == np.inf, missing)


def test_cheap_cells_finish_while_a_costly_one_states_a_larger_error():
    rates = CROWDED._replace(epsilon=np.array([20, 20_000]), k_off=np.array([4, 120]))
    full = lattice_tip_density(rates, 10, 1000, seed=0, target_error=0.004)
    short = lattice_tip_density(rates, 10, 1000, seed=1, target_error=0.004, budget=0.03)
    assert short.standard_error[0] <= 0.004 < short.standard_error[1]
    error = np.hypot(short.standard_error, full.standard_error)
    assert np.all(np.abs(short.tip_density - full.tip_density) < 4.5 * error)


def test_no_budget_gives_no_guess():
    result = lattice_tip_density(XMAP215, 50, 1000, seed=0, budget=0)
    assert np.isnan(result.tip_density) and result.standard_error == np.inf
    assert result.engine == "none"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"concentration": -1}, "concentration"),
        ({"rates": XMAP215._replace(epsilon=np.nan)}, "epsilon"),
        ({"rates": XMAP215._replace(k_off=0)}, "k_off"),
        ({"sites": 1}, "sites"),
        ({"sites": 10.5}, "sites"),
        ({"target_error": 0}, "target error"),
        ({"budget": -1}, "budget"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_input_is_named(change, message):
    arguments = {"rates": XMAP215, "concentration": 5, "sites": 100, "seed": 0}
    with pytest.raises(InputError, match=message):
        lattice_tip_density(**arguments | change)


def test_cells_that_are_averaged_need_a_slow_engine_only_if_their_mean_does():
    crowded = np.zeros((24, 2), bool)
    crowded[0], crowded[:, 1] = True, True
    rates = Rates(30.0, np.where(crowded, 0.01, 1e-5), 1.0, 1e-4, 2.0)
    each, mean = (
        lattice_tip_density(rates, 30, 40, seed=0, averaged=averaged) for averaged in (False, True)
    )
    assert np.array_equal(each.engine != "modal", crowded)
    assert set(mean.engine[:, 0]) == {"modal"} and "modal" not in mean.engine[:, 1]
    assert mean.systematic_error[0, 0] > 0.005 > mean.systematic_error.mean(axis=0).max()
