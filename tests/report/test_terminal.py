import io
from dataclasses import replace

import pytest
import report_examples as examples
from rich.cells import cell_len
from rich.console import Console

from diffcap_infer.analysis.days import DAY_PRIORS
from diffcap_infer.messages import Notice
from diffcap_infer.report.short_answer import warnings_of
from diffcap_infer.report.terminal import print_summary


def printed(analysis, encoding="utf-8", width=80):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding, newline="")
    print_summary(analysis, Console(file=stream, width=width, force_terminal=False))
    stream.seek(0)
    return stream.read()


def prose(analysis):
    return " ".join(printed(analysis).split())


def test_one_protein_has_a_short_answer_in_symbols():
    text = prose(examples.analysis())
    assert "half of its effect at K_half = 9.9 nM (95% credible interval 7.9 to 12.6)" in text
    assert "v0, velocity at zero concentration 9.0 subunits/s" in text
    assert "Not determined: ε, ω_on, k_on. Measure D, landings and tip arrivals" in text
    assert "The K to quote is K_half." in text
    assert "Sampling: converged. Lattice check: consistent." in text
    assert "K_eff" not in text
    assert len(printed(examples.analysis()).splitlines()) <= 14


@pytest.mark.parametrize(("days", "is_warning"), [(2, True), (3, False)])
def test_the_usual_three_days_are_one_sentence_and_no_warning(days, is_warning):
    few = Notice("few_days", "The days are few.")
    fits = [examples.with_days(examples.protein(name, notices=(few,)), days) for name in "ab"]
    resting = {"v_max": fits[0].estimates["v_max"].resting_on(DAY_PRIORS)}
    fits = [replace(fit, estimates=fit.estimates | resting) for fit in fits]
    assert prose(examples.analysis(*fits)).count("days are assumed to differ") == 1
    assert (few in warnings_of(fits[0])) == is_warning


def test_the_comparison_comes_first():
    assert printed(examples.compared("a", "b")).startswith("b differs from a.")
    assert printed(examples.compared(*"abcde")).startswith("4 of 4 proteins clearly differ")


def test_every_optional_part_is_shown_and_no_prior_driven_number():
    text = prose(examples.everything())
    for part in (
        "only a bound: K_half > 40 nM",
        "after a correction",
        "Sampling did not converge for mutant",
        "The data cannot tell the likelihoods apart.",
        "They disagree on k_on.",
        "with k_off in common",
        "mutant differs from wild type. In detail, K_half is 3.0 times as large (2.5 to 3.6)",
        "could not be fitted: broken",
    ):
        assert part in text
    assert "777" not in text
    assert "7800" not in text


def test_a_flat_curve_claims_no_half_maximum():
    flat = examples.protein(verdicts={"K_half": "prior"}, notices=(Notice("no_effect", "Flat."),))
    text = prose(examples.analysis(flat))
    assert "no detectable effect" in text
    assert "K_half =" not in text


@pytest.mark.parametrize(
    ("conclusion", "verdict", "expected"),
    [
        ("smaller", "data", "b differs from a. In detail, K_half is 1.00 times as large"),
        ("equivalent", "data", "b and a are practically the same"),
        ("undecided", "data", "K_half is 0.83 to 1.20 times as large"),
        ("none", "prior", "The data cannot say whether b differs from a"),
    ],
)
def test_a_comparison_is_answered_plainly(conclusion, verdict, expected):
    only = examples.comparison("b", "a", "K_half", 1.0, conclusion, verdict)
    assert expected in prose(replace(examples.compared("a", "b"), comparisons=(only,)))


def test_a_different_baseline_does_not_make_proteins_differ():
    rows = ("K_half", 1.0, "equivalent"), ("v0", 2.0, "greater")
    found = tuple(examples.comparison("b", "a", *row) for row in rows)
    text = prose(replace(examples.compared("a", "b"), comparisons=found))
    assert "b and a are practically the same" in text
    assert "The velocity without protein is not the same" in text


def test_many_proteins_take_one_row_each():
    names = [f"mutant-{number:02}" for number in range(20)]
    lines = printed(examples.analysis(*map(examples.protein, names))).splitlines()
    assert [line.split()[0] for line in lines if line.endswith("consistent")] == names
    assert len(lines) < 35


@pytest.mark.parametrize("count", [3, len(examples.AWKWARD_NAMES)])
def test_names_stay_text_within_80_columns(count):
    text = printed(examples.compared(*examples.AWKWARD_NAMES[-count:]))
    assert max(map(cell_len, text.splitlines())) <= 80
    assert text.replace("\n", "").isprintable()
    assert "\\x1b[31m" in text


def test_names_are_not_markup():
    assert "[bold]b[/red] :smile: reaches" in prose(examples.compared("[bold]b[/red] :smile:"))


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437"])
def test_a_narrow_encoding_spells_out_what_it_lacks(encoding):
    text = printed(examples.everything("微管", "α/β"), encoding)
    assert "\\u5fae\\u7ba1" in text
    assert max(map(len, text.splitlines())) <= 80
