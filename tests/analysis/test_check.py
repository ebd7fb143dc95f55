"""The lattice check, and the correction that it triggers."""

import numpy as np
import pandas as pd
import pytest
from curves import DATA, ROOT, XMAP215, codes, covers, curve, only, quick, row

import diffcap_infer as dc
from diffcap_infer.analysis import check as checking
from diffcap_infer.analysis import lattice_correction
from diffcap_infer.analysis.draws import Draws

ONE_LENGTH, FOUR_LENGTHS = DATA / "synthetic_xmap215.csv", DATA / "synthetic_xmap215_lengths.csv"


def test_vasp_is_consistent_and_needs_no_correction(vasp):
    assert vasp.check().verdict[0] == "consistent" and vasp.check().max_model_gap[0] < 0.03
    assert only(vasp).corrected is None


@pytest.mark.slow
def test_at_the_true_rates_the_correlated_model_passes_and_mean_field_does_not():
    good = dc.fit(ONE_LENGTH, set=XMAP215, check_budget=0.5)
    assert good.check().verdict[0] == "consistent" and "model_gap" not in codes(good)
    bad = dc.fit(ONE_LENGTH, set=XMAP215, model="mean-field")
    assert "model_gap" in codes(bad) and bad.check().max_model_gap[0] > 0.3
    assert only(bad).corrected is None


def test_data_of_another_shape_are_inconsistent():
    steep = curve(lambda c: 1 + 3 * c**4 / (c**4 + 20**4), sd=0.1)
    fit = quick(steep, set={"tau": 0}, check=True)
    assert fit.check().verdict[0] == "inconsistent" and "check_failed" in codes(fit)


def test_too_small_a_budget_is_inconclusive_and_can_be_raised():
    fit = quick(curve())
    assert only(fit).check is None
    assert fit.check(budget=1e-5).verdict[0] == "inconclusive"
    assert only(fit).check.unfinished > 0 and "larger budget" in only(fit).check.reason
    assert fit.check(budget=1).verdict[0] == "consistent"


def test_replicates_carry_the_fitted_noise_once(vasp, monkeypatch):
    """With a noisy stand-in for the lattice, replicates still scatter by the fitted noise alone."""
    one = Draws.of(only(vasp)).central().take(np.zeros(400, int))
    rng, error = np.random.default_rng(0), 0.8 * checking.data_error(one)
    noisy = error * rng.standard_normal(error.shape), error, 0 * error
    monkeypatch.setattr(checking, "simulate_gaps", lambda *_, **__: noisy)
    monkeypatch.setattr(checking, "DRAWS", 400)
    replicates = checking.run_check(one, 1.0, rng).replicates
    ratio = np.mean(replicates.var(axis=0) / one.variance[0])
    assert ratio == pytest.approx(1, abs=4.5 * np.sqrt(2 / replicates.size))


@pytest.mark.slow
def test_four_lengths_give_the_rates_after_correction(tmp_path):
    fit = dc.fit(FOUR_LENGTHS, set={"omega_on": 6e-5, "k_off": 0.26})
    assert all(covers(fit, name, XMAP215[name]) for name in ("epsilon", "omega_off", "k_on"))
    for name in "epsilon", "omega_off":
        assert row(fit, name).determined_by == "data"
        assert 1 / 1.3 < row(fit, name)["median"] / XMAP215[name] < 1.3
    corrected = only(dc.load(fit.save(tmp_path / "out"))).corrected
    assert corrected.settled and corrected.gap_before > 3 * only(fit).check.max_model_gap
    assert "after a correction" in " ".join(repr(fit).split()) and not codes(fit)
    assert all(np.all(np.diff(band.median) > -0.1) for band in only(fit).bands)


def test_a_correction_that_does_not_settle_says_so(monkeypatch):
    monkeypatch.setattr(lattice_correction, "MAX_ROUNDS", 1)
    short = pd.read_csv(FOUR_LENGTHS).query("sites == 12")
    free = {name: rate for name, rate in XMAP215.items() if name != "omega_on"}
    assert "correction_unsettled" in codes(dc.fit(short, set=free, check_budget=0.3))


def test_predict_on_the_lattice_matches_the_reference():
    table = pd.read_csv(ROOT / "tests" / "reference" / "tip_density.csv")
    for case in table.itertuples():
        rates = {name: getattr(case, name) for name in XMAP215}
        found = dc.predict(case.concentration_nM, set=rates, sites=case.sites, model="lattice")
        error = np.hypot(found.standard_error[0], case.standard_error)
        assert found.standard_error[0] <= 0.01
        assert abs(found.tip_density[0] - case.tip_density) < 0.005 + 3 * error


def test_simulated_data_have_the_stated_curve_and_noise():
    options = {"config": "xmap215", "set": {"sigma": 3, "v0": 5}, "sites": 12}
    data = dc.simulate([0, 50], filaments=2000, **options)
    assert set(data.protein) == {"synthetic_xmap215"}
    found = data.groupby("concentration_nM").velocity_subunits_per_s
    expected = dc.predict([0, 50], model="lattice-exact", seed=1, **options)
    error = np.hypot(3 / np.sqrt(2000), 130 * (expected.standard_error + 0.002))
    assert np.all(np.abs(found.mean().values - expected.velocity) < 4.5 * error)
    assert np.allclose(found.std(), 3, rtol=4.5 / np.sqrt(4000))
