"""What the draft keeps and forgets, and what is said about it. No browser and no fit."""

import json
import tomllib
from types import SimpleNamespace

import pytest

from diffcap_infer.analysis.days import DAY_PRIORS
from diffcap_infer.app.answer import first_target
from diffcap_infer.app.draft import Draft
from diffcap_infer.app.examples import EXAMPLES
from diffcap_infer.app.wording import in_page_words

from .visitor import VASP, ask

UNITLESS = "conc (nM)\tvelocity\n0\t1\n2\t2\n5\t3\n9\t4\n"


def hand_over(app, text, name="", control="paste"):
    ask(app, "/draft/upload", text.encode(), name=name, control=control)
    return ask(app, "/").text


def fill(app, controls):
    return ask(app, "/draft", json.dumps(controls).encode()).text


@pytest.mark.parametrize(
    ("example", "way"),
    [*((name, "paste") for name in EXAMPLES), ("molecules", "drop"), ("molecules", "remove")],
)
def test_own_data_replace_all_that_an_example_brought(app, example, way):
    ask(app, "/draft/example", b"", name=example)
    fill(app, {"seed": "7"})
    if way == "remove":
        ask(app, "/draft/remove", b"", what="inputs/synthetic_study.csv")
        assert not Draft(app.home / "draft").attached
    text = hand_over(app, VASP, "mine.tsv" if way == "drop" else "mine", "paste" * (way != "drop"))
    draft = Draft(app.home / "draft")
    assert (draft.sources, draft.attached, draft.form) == (["inputs/mine.tsv"], {}, {"seed": "7"})
    assert "Microtubule, with no measurements" in text


def test_a_preset_that_the_user_chose_outlasts_the_example(app):
    ask(app, "/draft/example", b"", name="mcak")
    fill(app, {"preset": "vasp"})
    assert "Actin, with 2 known values" in hand_over(app, VASP)


@pytest.mark.parametrize(("name", "control"), [("", "paste"), ("mine.tsv", "")])
def test_an_answer_outlasts_a_correction_but_not_its_table(app, name, control):
    hand_over(app, UNITLESS, name, control)
    fill(app, {"read.velocity_unit": "um/min"})
    assert "Velocity (µm/min)</th>" in hand_over(app, UNITLESS.replace("4", "4.5"), name, control)
    headed = UNITLESS.replace("velocity", "Velocity (nm/s)")
    assert "Velocity (nm/s)</th>" in hand_over(app, headed, name, control)


@pytest.mark.parametrize(("name", "control"), [("", "paste"), ("second.tsv", "")])
def test_another_table_with_the_same_header_is_asked_about(app, name, control):
    hand_over(app, UNITLESS)
    fill(app, {"read.velocity_unit": "um/min"})
    other = UNITLESS.replace("\n", "0\n").replace("velocity0", "velocity")
    assert "In what unit are the velocities?" in hand_over(app, other, name, control)


@pytest.mark.parametrize("value", ["300000", "200000..400000"])
def test_a_value_without_an_error_in_the_wrong_unit_gets_a_caution(app, value):
    hand_over(app, VASP)
    text = fill(app, {"D.value": value})
    assert "Far outside the usual range: D = " in text and "See 1 caution" in text
    assert "Far outside" not in fill(app, {"D.unit": "nm^2/s"})


def test_the_differences_between_days_reach_the_config(app):
    hand_over(app, VASP)
    given = {"day_speed": "0.05..0.15", "day_potency": "0.1", "day_baseline": "0.2..1"}
    assert "Ready" in fill(app, given)
    assert tomllib.loads((app.home / "draft" / "known.toml").read_text("utf-8")) == given
    assert "“Day-to-day SD of speed”: cannot read" in fill(app, {"day_speed": "much"})


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (
            "with --set day_speed=... and --set day_potency=...",
            "{}, in the fields “Day-to-day SD of speed” and “Day-to-day SD of potency”.",
        ),
        ("with --set v_max=VALUE+-ERROR.", "{}, in the field “Effect at saturation”."),
        ("with --set sigma=VALUE.", "{}, in the field “Scatter between filaments”."),
        ("with --set NAME=LOW..HIGH.", "{}, by writing a range such as 0.1..0.5."),
        ("such as --set epsilon=1e-9.", "such as 1e-9 {}, in the field “Hopping rate”."),
        ("with --set, or not.", "{}, or not."),
    ],
)
def test_a_setting_is_named_by_its_field(flags, words):
    assert in_page_words(flags) == words.format("under “What is known”")


@pytest.mark.parametrize("resting", ["K_half", "v_max", ""])
def test_advice_starts_from_what_rests_on_too_few_days(resting):
    estimates = {
        name: SimpleNamespace(rests_on=DAY_PRIORS * (name == resting))
        for name in ("K_half", "v_max")
    }
    assert first_target(SimpleNamespace(estimates=estimates)) == resting
