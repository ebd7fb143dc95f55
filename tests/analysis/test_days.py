"""Experiments repeated over days."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from curves import CLOSED_FORM, codes, covers, curve, days_of, hyperbola, only, quick, row

import diffcap_infer as dc
from diffcap_infer.storage.codec import encode

SPEEDS = (0.75, 1.0, 1.25)


def width(fit, name):
    return np.log(row(fit, name).upper / row(fit, name).lower)


def contrast(fit, name):
    return fit.comparisons().set_index("parameter").loc[name]


@pytest.fixture(scope="module")
def three_days():
    return quick(days_of(speeds=SPEEDS))


def test_days_widen_what_they_scale_and_are_each_estimated(three_days):
    one = quick(curve(n=18))
    assert covers(three_days, "v_max", 3) and covers(three_days, "K_half", 20)
    assert width(three_days, "v_max") > 3 * width(one, "v_max") and three_days.converged
    speed = only(three_days).days.effects["speed"][:, 0]
    assert speed / speed[1] == pytest.approx(SPEEDS, rel=0.08)
    _, low, high = only(three_days).days.new_day["v_max"]
    assert low < row(three_days, "v_max").lower and high > row(three_days, "v_max").upper


def test_a_result_with_days_is_saved_and_loaded_whole(three_days, tmp_path):
    out, before, after = three_days.save(tmp_path / "out"), {}, {}
    assert encode(three_days._analysis, before) == encode(dc.load(out)._analysis, after)
    assert all(np.array_equal(before[key], after[key], equal_nan=True) for key in before)
    assert quick(out / "data.csv").summary().equals(three_days.summary())
    assert dc.load(out).to_arviz()["posterior"]["speed"].shape == (4, 1000, 3)
    report = (out / "report.html").read_text("utf-8")
    assert "3 days" in report and "144 filaments" in report


def test_one_day_changes_nothing(vasp_folder):
    assert quick(curve().assign(day="2026-03-09")).summary().equals(quick(curve()).summary())
    first_screen = (vasp_folder / "report.html").read_text("utf-8").partition("<nav>")[0]
    assert first_screen.count("not its repetition") == 1


@pytest.mark.slow
def test_known_days_narrow_the_interval_and_two_days_say_what_they_rest_on(three_days):
    known = quick(days_of(speeds=SPEEDS), set={"day_potency": 0.01})
    assert width(known, "K_half") < 0.7 * width(three_days, "K_half")
    two = quick(days_of(speeds=(0.95, 1.05)))
    assert "few_days" in codes(two) and "between days" in row(two, "v_max").rests_on
    assert "setting_unused" in codes(quick(curve(), set={"day_speed": 0.1}))


@pytest.mark.slow
def test_a_day_far_from_the_others_is_named(three_days):
    found = quick(days_of(speeds=(1, 1.02, 3))).warnings().set_index("code").message
    assert "'day 3'" in found["outlying_day"] and "outlying_day" not in codes(three_days)


@pytest.mark.slow
def test_days_need_not_share_concentrations():
    ranges = ([0, 1, 2, 5], [0, 10, 20, 40], [0, 80, 160, 320])
    tables = [
        days_of(speeds=[speed], label=f"run{i}", levels=levels, sd=0.05, seed=i)
        for i, (speed, levels) in enumerate(zip(SPEEDS, ranges, strict=True))
    ]
    fit = quick(pd.concat(tables))
    assert covers(fit, "K_half", 20) and row(fit, "K_half").determined_by == "data"


def test_another_day_is_worth_more_than_more_filaments(three_days):
    gain = dc.design(three_days, "v_max").groupby("measurement").width_ratio.min()
    assert gain["day"] < 0.95 < gain["filaments"]


@pytest.mark.slow
def test_common_days_cancel_in_a_comparison(tmp_path):
    data = [
        days_of(name="wt", speeds=SPEEDS),
        days_of(hyperbola(v_max=2.4), name="mutant", speeds=SPEEDS, seed=1),
    ]
    paired = dc.compare(data, out=tmp_path, **CLOSED_FORM)
    ratio = contrast(paired, "v_max")
    assert ratio.lower < 0.8 < ratio.upper < 1 and ratio.design == "paired" and paired.converged
    assert "same days" in (tmp_path / "report.html").read_text("utf-8")
    apart = contrast(dc.compare(data, paired=False, **CLOSED_FORM), "v_max")
    assert (apart.design, apart.conclusion) == ("unpaired", "undecided")
    assert paired.summary().equals(quick(data).summary())


@pytest.mark.slow
def test_sharing_and_its_cross_validation_work_with_days():
    data = [days_of(name="wt"), days_of(hyperbola(k=60), name="mutant", seed=1)]
    fit = dc.compare(data, share="v0,v_max", interval=0.999, **CLOSED_FORM)
    k_half, sharing = contrast(fit, "K_half"), fit._analysis.sharing
    assert fit.converged and 1 < k_half.lower < 3 < k_half.upper
    assert sharing.scores[0].name == "shared" or not sharing.decisive


@pytest.mark.slow
def test_simulated_days_are_checked_and_ranked(tmp_path):
    data = dc.simulate([0, 10, 40, 160, 640], config="xmap215", days=3, filaments=10)
    fit = dc.fit(data, model="all", interval=0.999, out=tmp_path)
    document = json.loads((tmp_path / "summary.json").read_text())
    assert fit.converged and len(document["model_ranking"]["synthetic_xmap215"]["scores"]) == 3
    default = fit._analysis.proteins[0]
    assert default.check.verdict == "consistent" and len(default.days.labels) == 3
    assert default.estimates["v_max"].lower < 130 < default.estimates["v_max"].upper


def test_a_screen_asks_more_of_each_protein():
    reference = quick(curve(name="reference"))
    fit = only(reference)
    stronger = [
        replace(
            fit,
            curve=replace(fit.curve, protein=f"+{percent}%"),
            draws=fit.draws | {"v_max": fit.draws["v_max"] * (1 + percent / 100)},
        )
        for percent in range(30)
    ]
    others = dc.Fit(replace(reference._analysis, proteins=tuple(stronger)))
    found = dc.compare(reference, others, equivalence=1.01).comparisons()
    found = found.query("parameter == 'v_max'")
    alone, screened = (
        sum(found[key] == "undecided") for key in ("conclusion", "screen_conclusion")
    )
    assert 0 < 1.25 * alone < screened < 30 and found.screen_conclusion.iloc[-1] == "greater"
