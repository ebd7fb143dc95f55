from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from report_examples import comparison

from diffcap_infer.analysis.results import Estimate
from diffcap_infer.report.rounding import (
    comparison_parts,
    format_comparison,
    format_estimate,
    format_exact,
    format_number,
    format_probability,
    in_cell,
    round_interval,
)


@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        ((9.912, 7.13, 13.44), ("9.9", "7.1", "13.4")),
        ((4712.3, 4100.0, 5377.0), ("4700", "4100", "5400")),
        ((0.68966, 0.67123, 0.70871), ("0.690", "0.671", "0.709")),
        ((-1.234, -1.51, -0.98), ("-1.23", "-1.51", "-0.98")),
        ((-0.001, -2.04, 2.11), ("-0.0010", "-2.0", "2.1")),
        ((0.5, 1.2e-9, 0.9), ("0.50", "1.2e-9", "0.90")),
        ((24.1, 16.5, 42.9, (1.1, 1.2, 3.0)), ("24", "16", "43")),
        ((1.9, 1.004, 3.6), ("1.9", "1.004", "3.6")),
        ((0.7, 0.4, 0.9996), ("0.70", "0.40", "0.9996")),
        ((1.002, 0.4, 1.8), ("1.0", "0.40", "1.8")),
        ((-4.4e-5, -0.0101, 0.0097), ("-4.4e-5", "-0.010", "0.0097")),
        ((6.12e-5, 4.31e-5, 1.04e-4), ("6.1e-5", "4.3e-5", "10.4e-5")),
        ((12.34, 0.0456, 987.0), ("12", "0.046", "990")),
        ((2.0, 2.0, 2.0), ("2", "2", "2")),
    ],
)
def test_an_interval_is_rounded_to_its_width(numbers, expected):
    assert round_interval(*numbers) == expected


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.floats(-1e3, 1e3), st.floats(1e-3, 1e3), st.floats(1e-3, 1e3), st.integers(-25, 25))
def test_rounding_moves_no_number_by_much_of_the_interval(median, below, above, power):
    numbers = [value * 10.0**power for value in (median, median - below, median + above)]
    rounded = [float(text) for text in round_interval(*numbers)]
    assert rounded == pytest.approx(numbers, rel=0, abs=0.11 * (numbers[2] - numbers[1]))
    assert rounded[1] <= rounded[0] <= rounded[2]
    assert (rounded[1] > 0) >= (numbers[1] > 0)


@pytest.mark.parametrize(
    ("name", "estimate", "expected"),
    [
        ("K_half", Estimate(9.912, 7.13, 13.44, "nM", "data"), "9.9 nM (7.1 to 13.4)"),
        ("v_max", Estimate(2.0, 1.8, 2.2, "um/min", "data"), "+2.00 µm/min (1.80 to 2.20)"),
        ("v_max", Estimate(-2.0, -2.2, -1.8, "nm/s", "data"), "-2.00 nm/s (-2.20 to -1.80)"),
        ("D", Estimate(0.3, 0.2, 0.4, "um^2/s", "measurement"), "0.30 µm²/s (0.20 to 0.40)"),
        ("k_off", Estimate(0.26, 0.26, 0.26, "1/s", "fixed"), "0.26 s⁻¹ (fixed)"),
        ("K_half", Estimate(900.0, 60.0, 1e5, "nM", "bound", at_least=40.9), "> 40 nM"),
        ("K_half", Estimate(0.1, 0.01, 1.0, "nM", "bound", at_most=1.21), "< 1.3 nM"),
        ("v_max", Estimate(-9.0, -99.0, -4.0, "nm/s", "bound", at_most=-3.19), "< -3.1 nm/s"),
        ("epsilon", Estimate(1000.0, 990.0, 1010.0, "1/s", "prior"), "not determined"),
    ],
)
def test_an_estimate_shows_only_what_it_rests_on(name, estimate, expected):
    assert format_estimate(name, estimate) == expected


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ((0.3, 0.4, 1.5), "+24 nm/s (16 to 43)"),
        ((0.3, 0.4, 3.0), "+24 nm/s (about 16 to 43)"),
        ((2.5, 0.4, 1.5), "about +24 nm/s (16 to 43)"),
        ((0.3, 0.4, 3.0, 1.5), "> 17 nm/s"),
        ((0.3, 0.4, 1.5, 12.0), "> about 17 nm/s"),
    ],
)
def test_an_open_second_digit_is_kept_and_marked(errors, expected):
    verdict = "bound" if len(errors) > 3 else "data"
    estimate = Estimate(24.1, 16.5, 42.9, "nm/s", verdict, 17.9, monte_carlo_errors=errors)
    assert format_estimate("v_max", estimate) == expected
    assert in_cell(expected).count("~") == expected.count("about")


@pytest.mark.parametrize(("kind", "null"), [("ratio", 1.0), ("difference", 0.0)])
def test_an_interval_keeps_two_digits_and_its_side_of_no_change(kind, null):
    random = np.random.default_rng(0)
    template = replace(comparison("b", "a", "K_half", 3.0, "greater"), kind=kind)
    for _ in range(1000):
        offsets = np.sort(random.choice([-1, 1], 3) * 10 ** random.uniform(-7, 1.3, 3))
        lower, median, upper = np.exp(offsets) if kind == "ratio" else offsets
        value, ends = comparison_parts(replace(template, median=median, lower=lower, upper=upper))
        errors = (upper - lower) * random.uniform(0, 0.3, 3)
        for texts in (value, *ends.split(" to ")), round_interval(median, lower, upper, errors):
            middle, low, high = map(float, texts)
            assert low <= middle <= high
            assert np.sign(low - null) == np.sign(lower - null)
            assert np.sign(high - null) == np.sign(upper - null)
            for text in texts:
                assert len(text.partition("e")[0].replace(".", "").lstrip("-0")) >= 2


def test_a_comparison_shows_only_what_it_rests_on():
    ratio = comparison("b", "a", "K_half", 3.0, "greater")
    assert format_comparison(ratio) == "3.0 (2.5 to 3.6)"
    assert format_comparison(replace(ratio, determined_by="bound")) == "> 1"
    for verdict, expected in ("prior", "not determined"), ("shared", "shared"):
        silent = replace(ratio, determined_by=verdict, conclusion="none")
        assert format_comparison(silent) == expected


def test_plain_numbers():
    values = 0.0, 9.96, 1234.0, 9.99e-5, 2.5e7, float("nan")
    assert list(map(format_number, values)) == ["0", "10", "1200", "1.0e-4", "2.5e7", "n/a"]
    assert list(map(format_exact, (100.0, 0.5, 1e-7))) == ["100", "0.5", "1e-7"]
    assert list(map(format_probability, (0.0, 0.643, 1.0))) == ["< 0.01", "0.64", "> 0.99"]
