"""That a protein differs is one claim, however many of its quantities are compared."""

import numpy as np
from scipy import stats

from diffcap_infer.analysis.multiplicity import Claim, allowing_for_their_number, screen_tail
from diffcap_infer.analysis.results import Comparison


def claim(parameter, chance_against, upper=0.99):
    conclusion = "smaller" if chance_against < 0.025 else "undecided"
    numbers = 0.8, 0.6, upper, "", chance_against, 0.5, 0.8, 1.25
    return Claim(
        Comparison("m", "wt", parameter, "ratio", *numbers, "data", conclusion), chance_against, 0.5
    )


def conclusions(*claims):
    (found,) = allowing_for_their_number([claims], 0.95)
    return [each.screen_conclusion for each in found]


def test_one_marginal_quantity_of_three_is_no_difference():
    assert (
        conclusions(claim("effect", 0.3), claim("K_half", 0.02), claim("v_max", 0.4))
        == ["undecided"] * 3
    )


def test_once_it_differs_each_quantity_is_judged_by_itself():
    found = conclusions(claim("effect", 0.01), claim("K_half", 0.3), claim("v_max", 0.02))
    assert found == ["smaller", "undecided", "smaller"]


def test_a_repeat_and_the_baseline_do_not_count_as_claims():
    claims = claim("v_max", 0.02), claim("k_cat", 0.02), claim("v0", 0.02)
    assert conclusions(*claims) == ["smaller"] * 3


def test_a_screen_keeps_its_chance_of_any_false_call():
    rng, count = np.random.default_rng(0), 20_000
    contrasts = (rng.standard_normal((count, 11)) - rng.standard_normal((count, 1))) / np.sqrt(2)
    reach = -stats.norm.ppf(screen_tail([claim("K_half", 0.3)] * 11, 0.95))
    wrong = np.mean(abs(contrasts).max(axis=1) > reach)
    assert abs(wrong - 0.05) < 4.5 * np.sqrt(0.05 * 0.95 / count)
