"""Configs and values that are given to a protein, to a condition or to both."""

import pandas as pd
import pytest
from curves import curve

import diffcap_infer as dc
from diffcap_infer.config.setup import Setup
from diffcap_infer.reading import read_curves

CURVES = read_curves(
    pd.concat(
        curve(name=name).assign(**{"KCl (mM)": salt})
        for name in ("WT", "K7A, long")
        for salt in (50, 100)
    )
)


def k_off(*overrides):
    configs = Setup(overrides=overrides).configs(CURVES)
    return [each.specs["k_off"].centre if "k_off" in each.specs else None for each in configs]


def test_the_more_specific_value_wins_in_any_order():
    given = "WT, 100 mM KCl:k_off=3", "WT:tip_dwell=0.5", "k_off=1"
    assert k_off(*given) == k_off(*given[::-1]) == [2, 3, 1, 1]
    assert k_off("100mM KCl, K7A, long: k_off=4") == [None, None, None, 4]


def test_a_mapping_takes_addresses_too():
    configs = Setup(overrides={"50 mM KCl:D": 0.3, "WT:k_off": 1}).configs(CURVES)
    assert [set(each.specs) for each in configs][::3] == [{"epsilon", "k_off"}, set()]


def test_the_more_specific_config_wins():
    given = {"*": "vasp", "WT": "stu2", "WT, 50 mM KCl": "mcak"}
    assert [each.name for each in Setup(given).configs(CURVES)] == ["mcak", "stu2", "vasp", "vasp"]


def test_a_vaguer_value_that_replaces_a_config_is_said():
    setup = Setup({"WT, 50 mM KCl": "stu2", "K7A, long": "stu2"}, ["50 mM KCl:k_off=1"])
    assert [len(each) for each in setup.overruled(CURVES)] == [1, 0, 0, 0]


def test_a_clash_is_settled_by_the_whole_name():
    clash = "WT:k_off=1", "50 mM KCl:k_off=2"
    with pytest.raises(dc.InputError, match="'WT, 50 mM KCl' is given k_off twice"):
        k_off(*clash)
    assert k_off(*clash, "WT, 50 mM KCl:k_off=3") == [3, 1, 2, None]


@pytest.mark.parametrize(
    ("setup", "message"),
    [
        (Setup({"75 mM KCl": "vasp"}), "unknown protein or condition '75 mM KCl'"),
        (Setup(overrides=["wt:k_off=1"]), "Did you mean 'WT'"),
        (Setup(overrides=["50 mM KCl, 100 mM KCl:k_off=1"]), "no curve is all of"),
        (Setup({"WT": "vasp", "50 mM KCl": "mcak"}), "given a config twice"),
    ],
)
def test_a_bad_address_is_refused(setup, message):
    with pytest.raises(dc.InputError, match=message):
        setup.configs(CURVES)
