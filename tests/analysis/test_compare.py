"""Proteins against each other, and likelihoods against each other."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from curves import CLOSED_FORM, DATA, XMAP215, curve, days_of, hyperbola, quick
from scipy import stats

import diffcap_infer as dc


def contrast(fit, name):
    return fit.comparisons().set_index("parameter").loc[name]


def pair(mutant, **options):
    data = [curve(name="wt"), curve(mutant, name="mutant", seed=1)]
    return dc.compare(data, **(CLOSED_FORM | options))


def test_the_report_says_whether_the_label_matters(vasp, tmp_path):
    dc.compare(vasp, dc.fit(DATA / "vasp_cy3.csv", config="vasp", check=False), out=tmp_path)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "no clear difference between vasp_cy3 and vasp" in report
    found = json.loads((tmp_path / "summary.json").read_text())["comparisons"]
    k_half = next(each for each in found if each["parameter"] == "K_half")
    assert k_half["ratio"]["lower"] < 1 < k_half["ratio"]["upper"] and k_half["reference"] == "vasp"


@pytest.mark.slow
def test_a_threefold_k_off_shows_in_k_half():
    both = [XMAP215, XMAP215 | {"k_off": 0.78}]
    levels = [0, 5, 15, 40, 100, 250, 600, 1500]
    data = [
        dc.simulate(levels, set=rates | {"k_cat": 130}, filaments=8, name=str(i), seed=i)
        for i, rates in enumerate(both)
    ]
    grid = np.geomspace(10, 300, 400)
    halves = [np.interp(0.5, dc.predict(grid, set=rates).tip_density, grid) for rates in both]
    fit = dc.compare(data, check=False, interval=0.99)
    k_half = contrast(fit, "K_half")
    assert k_half.lower < halves[1] / halves[0] < k_half.upper and k_half.conclusion == "greater"
    assert contrast(fit, "epsilon")[["determined_by", "conclusion"]].tolist() == ["prior", "none"]


@pytest.mark.slow
def test_identical_proteins_are_called_different_only_by_chance():
    called = dict.fromkeys(("K_half", "v_max"), 0)
    for seed in range(0, 40, 2):
        fit = dc.compare(curve(name="a", seed=seed), curve(name="b", seed=seed + 1), **CLOSED_FORM)
        for name in called:
            called[name] += contrast(fit, name).conclusion in ("greater", "smaller")
    assert max(called.values()) <= stats.binom.ppf(0.995, 20, 0.05)


def test_the_same_data_twice_keep_their_uncertainty():
    k_half = contrast(dc.compare(quick(curve(name="a")), quick(curve(name="b"))), "K_half")
    assert k_half.lower < 0.9 and k_half.upper > 1.1


def test_a_change_of_sign_is_a_difference():
    v_max = contrast(pair(hyperbola(v_max=-1), interval=0.999), "v_max")
    assert v_max.kind == "difference" and v_max.lower < -4 < v_max.upper


def test_an_inactive_mutant_differs_in_its_effect():
    fit = pair(lambda c: 1 + 0 * c)
    assert contrast(fit, "K_half").conclusion == "none"
    assert contrast(fit, "effect").conclusion == "smaller" and "mutant differs" in repr(fit)
    assert "it has no effect (at most" in " ".join(repr(fit).split())


def test_unequal_lengths_are_flagged():
    fit = dc.compare(quick(curve(name="a")), quick(curve(name="b"), sites=5000))
    assert fit.warnings()[["protein", "code"]].values.tolist() == [["b", "lengths_differ"]]


def test_proteins_may_differ_in_units_and_config():
    other = curve(name="b", seed=1).rename(columns={"velocity_um_per_min": "velocity_nm_per_s"})
    other["velocity_nm_per_s"] *= 1000 / 60
    fit = dc.compare(curve(name="a"), other, reference="b", config={"b": "stu2"}, **CLOSED_FORM)
    v_max = contrast(fit, "v_max")
    assert v_max.reference == "b" and v_max.probability_equivalent >= 0.95
    assert [each.config.name for each in fit._analysis.proteins] == ["", "stu2"]


@pytest.mark.slow
def test_sharing_is_judged_by_cross_validation():
    right = pair(hyperbola(k=60), share="v0,k_cat,epsilon,omega_on,omega_off,k_on", interval=0.999)
    assert contrast(right, "v0").determined_by == "shared" and right.converged
    k_off = contrast(right, "k_off")
    assert k_off.lower < 3 < k_off.upper < 6 and k_off.conclusion == "greater"
    sharing = right._analysis.sharing
    assert sharing.scores[0].name == "shared" or not sharing.decisive
    # With tau free, the wrong sharing has two modes: either curve may be the one that misfits.
    wrong = pair(hyperbola(v0=1.6), share=["v0"], set={"tau": 0})._analysis.sharing
    assert wrong.decisive and wrong.scores[0].name == "separate"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"share": "K_half"}, "Share the rates behind it"),
        ({"share": "k_of"}, "Did you mean 'k_off'"),
        ({"share": "k_off", "config": {"wt": "vasp", "mutant": "stu2"}}, "configs disagree"),
        ({"reference": "WT"}, "Did you mean 'wt'"),
        ({"equivalence": 0.8}, "above 1"),
        ({"model": "all"}, "fit with --model all"),
    ],
)
def test_bad_comparisons_are_refused(options, message):
    with pytest.raises(dc.InputError, match=message):
        pair(hyperbola(), **options)


@pytest.mark.slow
def test_all_models_side_by_side(tmp_path):
    known = {name: XMAP215[name] for name in ("omega_on", "k_off")}
    fit = dc.fit(DATA / "synthetic_xmap215.csv", set=known, model="all", check=False, out=tmp_path)
    document = json.loads((tmp_path / "summary.json").read_text())
    ranking = document["model_ranking"]["synthetic_xmap215"]
    assert set(document["models"]) == set(fit.summary().model) and len(document["models"]) == 3
    assert ranking["scores"][-1]["name"] == "michaelis-menten" and ranking["decisive"]
    assert any("v_max" in sentence for sentence in ranking["disagreements"])
    assert sum(score["refits"] for score in ranking["scores"]) > 0


@pytest.mark.slow
def test_few_noisy_points_cannot_tell_the_models_apart():
    fit = dc.fit(DATA / "vasp_cy3.csv", config="vasp", model="all", check=False)
    assert "cannot tell" in fit._analysis.rankings[0].conclusion


@pytest.mark.slow
def test_paired_fits_of_all_models_are_compared_under_their_own_model():
    """A run of all models differs from this one only in its options and its alternatives."""
    days = pd.concat(days_of(name=name, seed=seed) for seed, name in enumerate("ab"))
    analysis = quick(days, sampler="importance")._analysis
    fit = dc.compare(dc.Fit(replace(analysis, options=replace(analysis.options, model="all"))))
    ratio = fit.comparisons().set_index("parameter").loc["K_half"]
    assert ratio.design == "paired" and ratio.lower < 1 < ratio.upper
