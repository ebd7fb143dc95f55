"""Curves that break the model's assumptions, and what is said of each."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from curves import DATA, LEVELS, codes, covers, curve, days_of, hyperbola, only, quick, row

import diffcap_infer as dc
from diffcap_infer.pipeline.intake import Setup
from diffcap_infer.reading import read_curves
from diffcap_infer.report.sentences import assumptions

CURVES = Path(__file__).with_name("curves")


@cache
def fitted(name, **settings):
    return dc.fit(CURVES / f"synthetic_{name}.csv", sampler="importance", **settings)


def said(fit):
    return " ".join(repr(fit).split())


@pytest.mark.parametrize("n", [2, 3])
def test_a_hill_curve_is_steeper_than_capture_allows_and_gives_no_rate(n):
    fit = fitted(f"hill{n}")
    assert said(fit).startswith("The curve is steeper than diffusion and capture allows.")
    assert fit.check().verdict[0] == "inconsistent" and fit.check().p_steepness[0] < 0.01
    assert {"shape_steeper", "check_failed"} <= codes(fit) and not only(fit).combinations
    of_the_rates = fit.summary().loc[["epsilon", "k_on", "k_on_D", "capture_fraction"]]
    assert set(of_the_rates.determined_by) == {"prior"} and of_the_rates.at_least.isna().all()
    hill = only(fit).least_squares["hill"]
    assert abs(hill.values["hill"] - n) < 3 * hill.errors["hill"] and "cooperative" in said(fit)


@pytest.mark.parametrize(
    ("name", "settings", "turn"),
    [
        ("biphasic", {}, "to 2.8 at 80 nM, and back to 1.99"),
        ("rise_and_fall_no_errors", {"filament": "actin"}, "to 9.7 at 2500 nM, and back to 3.6"),
    ],
)
def test_a_curve_that_rises_and_falls_gives_nothing_to_quote(name, settings, turn):
    fit = fitted(name, **settings)
    assert said(fit).startswith("The velocity rises and then falls again") and turn in said(fit)
    assert "shape_declines" in codes(fit) and "no_effect" not in codes(fit)
    assert set(fit.summary().loc[["K_half", "v_max", "k_cat"]].determined_by) == {"prior"}


@pytest.mark.parametrize(("name", "at", "k"), [("wild", 80, 25), ("wild_at_the_top", 200, 20)])
def test_a_wild_point_comes_first_with_the_answer_without_it(name, at, k):
    fit = fitted(name)
    protein = only(fit)
    assert said(fit).startswith(f"The velocity at {at} nM lies far off")
    assert f"Without the point at {at} nM" in said(fit) and "With it," in said(fit)
    without = protein.without_wild.estimates["K_half"]
    assert without.determined_by == "data" and without.lower < k < without.upper
    assert "not_saturated" not in codes(fit) and fit.check().verdict[0] == "inconsistent"
    # In the figure it alone lies outside the grey strip.
    outside = np.abs(fit.plot().axes[1].lines[-1].get_ydata()) > 2
    assert protein.conditions.concentration[outside].tolist() == [at]


def test_the_outcome_is_stored_and_survives_a_new_check(tmp_path):
    folder = fitted("wild").save(tmp_path / "out")
    (stored,) = json.loads((folder / "summary.json").read_text("utf-8"))["proteins"].values()
    assert stored["shape"]["wild_nM"] == [80] and stored["shape"]["without_wild"]["K_half"]
    assert stored["least_squares"]["hyperbola"]["K_half"].keys() == {"value", "se"}
    assert "“inconsistent”" in (folder / "report.html").read_text("utf-8")
    again = dc.load(folder)
    assert again.check(budget=1).verdict[0] == "inconsistent"
    assert sorted(again.warnings().code) == sorted(fitted("wild").warnings().code)


@pytest.mark.parametrize(
    ("data", "failure"),
    [
        (curve(lambda c: 4 - 3 * c**3 / (c**3 + 20**3), sd=0.1), "steeper"),
        (curve(lambda c: 1 + 3 * c**0.4 / (c**0.4 + 20**0.4), sd=0.03), "shallower"),
        (curve(lambda c: -6 * c / (c + 20) / (1 + c / 100), sd=0.1), "decline"),
        (curve(hyperbola(v_max=-3), sd=0.1), ""),
    ],
)
def test_the_shape_of_a_depolymerase_is_tested_even_without_the_lattice(data, failure):
    assert only(quick(data, sampler="importance")).shape.failure == failure


def test_a_wild_chamber_is_named_with_its_day():
    data = days_of(sd=0.1)
    data.loc[(data.day == "day 2") & (data.concentration_nM == 50), "velocity_um_per_min"] = 1.5
    fit = quick(data, sampler="importance")
    assert "at 50 nM on day 'day 2' lies far off" in said(fit) and only(fit).without_wild


def test_too_few_conditions_are_not_called_consistent():
    fit = dc.fit(DATA / "vasp_cy3.csv", config="vasp", sampler="importance")
    assert fit.check().verdict[0] == "inconclusive" and "too few" in fit.check().reason[0]


def test_a_presets_k_cat_is_not_forced_on_a_flat_curve():
    fit = fitted("dead", config="xmap215")
    assert "no detectable effect" in said(fit) and np.ptp(only(fit).bands[0].median) < 0.1
    assert "k_cat = 130" in fit.warnings().set_index("code").message["prior_conflict"]


def test_a_header_that_says_actin_does_not_pass_as_a_microtubule():
    fit = fitted("actin_header")
    assert covers(fit, "k_cat", 22) and "taken to be actin, as the headers say" in said(fit)
    assert "taken to be microtubule, since none was stated" in assumptions(only(fitted("wt")))
    overruled = quick(CURVES / "synthetic_actin_header.csv", config="mcak", sampler="importance")
    assert "filament_conflict" in codes(overruled)
    dynactin = curve().rename(columns={"concentration_nM": "dynactin (nM)"})
    assert Setup().configs(read_curves(dynactin))[0].filament.name == "microtubule"


def test_no_rate_is_blamed_on_a_borrowed_measurement():
    known = {"D": "0.33+-0.03", "lattice_dwell": "2.45+-0.2", "tip_dwell": "3.8+-0.4"}
    files = [CURVES / f"synthetic_{name}.csv" for name in ("wt", "tip_mutant")]
    fit = dc.compare(files, set=known | {"k_on": "omega_on"}, sampler="importance")
    found = fit.comparisons().set_index("parameter").conclusion
    assert found["K_half"] == "greater" and {found["omega_on"], found["k_on"]} == {"none"}
    assert "borrowed_measurement" in codes(fit) and "ω_on is" not in said(fit)
    (k_off,) = (each for each in fit._analysis.explanations if each.parameter == "k_off")
    assert k_off.exact and 3 < k_off.factor < 5.3 and "the tip dwell for k_off" in said(fit)


def test_a_dead_mutant_gets_a_bound_on_its_share_of_the_activity():
    data = [curve(name="wt"), curve(hyperbola(v_max=0), name="dead", seed=1, levels=LEVELS)]
    fit = dc.compare(data, sampler="importance", model="michaelis-menten", check=False)
    effect = fit.comparisons().iloc[0]
    assert (effect.parameter, effect.kind, effect.conclusion) == ("effect", "ratio", "smaller")
    assert effect.upper < 0.2 and "no effect (at most" in said(fit)
    assert row(fit, "plateau").shape[0] == 2
