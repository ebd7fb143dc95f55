"""Comparing across conditions: which pairs are made, their ratios of ratios, and one control."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from curves import CLOSED_FORM, curve, days_of, hyperbola
from scipy import stats

import diffcap_infer as dc
from diffcap_infer.analysis.interaction import Ratio, interactions
from diffcap_infer.analysis.multiplicity import Claim, screen_tail
from diffcap_infer.analysis.results import Comparison
from diffcap_infer.experiment.options import Options
from diffcap_infer.model.joint_model import JointModel
from diffcap_infer.model.sharing import for_joint_fit
from diffcap_infer.pipeline import comparing
from diffcap_infer.pipeline.contrast import Contrast
from diffcap_infer.pipeline.intake import Setup
from diffcap_infer.pipeline.plan import plan_fit
from diffcap_infer.reading import ReadOptions, read_curves

SALT = "KCl (mM)"
SQUARE = {("WT", 50): 10, ("K7A", 50): 20, ("WT", 100): 20, ("K7A", 100): 160}
"""Each curve's K_half. The mutation raises it twofold in one salt, and eightfold in the other."""


def table(cells, make=curve, **options):
    parts = []
    for seed, (name, salt) in enumerate(cells):
        shape = hyperbola(k=SQUARE.get((name, salt), 20))
        parts.append(make(shape, name=name, seed=seed, **options).assign(**{SALT: salt}))
    return pd.concat(parts)


def with_a_buffer(data):
    """The wild type's rows without protein become the control of their salt."""
    data = data[(data.concentration_nM > 0) | (data.protein == "WT")]
    return data.assign(protein=data.protein.where(data.concentration_nM > 0, "buffer"))


def asked(cells, reference=None, levels=None):
    return Contrast(reference, (), 1.25, levels).questions(read_curves(table(cells)))


def planned(data, share=()):
    return plan_fit(data, ReadOptions(), Setup(), Options(), None, Contrast(None, share, 1.25))


def test_one_thing_differs_at_a_time():
    found = asked(SQUARE)
    assert found.pairs == [
        ("K7A, 50 mM KCl", "WT, 50 mM KCl", "protein"),
        ("K7A, 100 mM KCl", "WT, 100 mM KCl", "protein"),
        ("WT, 100 mM KCl", "WT, 50 mM KCl", SALT),
        ("K7A, 100 mM KCl", "K7A, 50 mM KCl", SALT),
    ]
    assert len(found.squares) == 1 and not any(found.holes.values())


@pytest.mark.parametrize(
    "choice",
    [("K7A", ["KCl=100"]), ("K7A", {SALT: 100.0}), ("K7A", "kcl=100 mM"), ("K7A, 100 mM KCl",)],
)
def test_the_references_can_be_chosen(choice):
    (square,) = asked(SQUARE, *choice).squares
    assert square.by_protein[1][:2] == ("WT, 100 mM KCl", "K7A, 100 mM KCl")


def test_the_comparisons_grow_with_the_number_of_curves():
    found = asked([(f"P{protein}", salt) for protein in range(6) for salt in (25, 50, 75, 100)])
    assert (len(found.pairs), len(found.squares)) == (5 * 4 + 6 * 3, 5 * 3)


def test_holes_in_the_design_are_said():
    found = asked([("WT", 50), ("WT", 100), ("K7A", 100), ("K7A", 150)])
    said = {name: " ".join(each.cause for each in own) for name, own in found.holes.items()}
    assert len(found.pairs) == 2 and not found.squares and not said["WT, 100 mM KCl"]
    assert "'K7A' in this condition" in said["WT, 50 mM KCl"]
    assert all(
        f"'{name}'" in said["K7A, 150 mM KCl"] for name in ("WT, 150 mM KCl", "K7A, 50 mM KCl")
    )


@pytest.mark.parametrize(
    ("cells", "levels", "message"),
    [
        (SQUARE, ["NaCl=50"], "unknown factor 'NaCl'"),
        (SQUARE, ["KCl=75"], "Choose from: 50, 100"),
        (SQUARE, ["100"], "COLUMN=LEVEL"),
        ([("WT", 50), ("K7A", 100), ("K7A", 150)], None, "cannot be told apart"),
    ],
)
def test_what_cannot_be_compared_is_refused(cells, levels, message):
    with pytest.raises(dc.InputError, match=message):
        asked(cells, None, levels)


def test_a_condition_with_too_few_concentrations_is_set_aside():
    short = table([("WT", 25)], levels=np.array([0, 50.0]))
    plan = planned(pd.concat([short, table(SQUARE)]))
    assert len(plan.proteins) == 4 and "at least 3" in plan.failures[0].message
    with pytest.raises(dc.InputError, match="at least 3"):
        Contrast(None, (), 1.25, ["KCl=25"]).prepared(plan.proteins, plan.failures)


def test_sharing_follows_an_address():
    def groups(*share):
        return [(len(names), shared) for names, shared in planned(table(SQUARE), share).joint_fits]

    assert groups("D", "v0") == [(4, ("epsilon", "v0"))]
    assert groups("protein:D,k_off") == [(2, ("epsilon", "k_off"))] * 2
    assert groups("WT:D", "K7A:v0") == [(2, ("epsilon",)), (2, ("v0",))]
    assert planned(table(SQUARE), "KCl:v0").joint_fits[1].proteins[0] == "WT, 100 mM KCl"
    for share, message in (("D", "WT:v0"), "two joint fits"), (["WT, 50 mM KCl:D"], "by itself"):
        with pytest.raises(dc.InputError, match=message):
            groups(*share)


def test_a_control_counts_once_and_gives_one_baseline():
    data = with_a_buffer(table(SQUARE, days_of))
    by_name = {each.curve.protein: each for each in planned(data).proteins}

    def counted(*names):
        joint = for_joint_fit([by_name[name] for name in names])
        (velocity,) = JointModel.of(joint).readouts
        counts = [(each > 0).sum(axis=1).tolist() for each in (velocity.used, velocity.errors.dof)]
        return *counts, joint[0].shared

    assert counted("WT, 50 mM KCl", "K7A, 50 mM KCl") == ([24, 21], [24, 21], ("v0",))
    assert counted("WT, 50 mM KCl", "WT, 100 mM KCl") == ([24, 24], [24, 24], ())
    assert [each.shared for each in planned(data, "KCl:D").joint_fits] == [("epsilon", "v0")] * 2


def ratio(median, determined_by="data", supported=(0, np.inf)):
    draws = median * np.exp(0.1 * stats.norm.ppf(np.linspace(0.001, 0.999, 4000)))
    concluded = "greater" if determined_by == "data" else "none"
    numbers = median, 0, 0, "", 1, 0, 0.8, 1.25
    c = Comparison("", "", "K_half", "ratio", *numbers, determined_by, concluded, design="paired")
    return {"K_half": Ratio(c, draws, True, supported)}


def crossed(*sides):
    (claim,) = interactions(asked(SQUARE).squares[0], sides, 1.25, 0.95, np.random.default_rng(0))
    return claim.comparison


def test_a_ratio_of_ratios_has_the_errors_of_both():
    found = crossed(ratio(6), ratio(2))
    # The error of such a quantile of 4,000 draws is 0.6%.
    expected = 3 * np.exp(1.96 * 0.1 * np.sqrt(2) * np.array([-1, 1]))
    assert [found.lower, found.upper] == pytest.approx(expected, rel=0.02)


def test_a_ratio_of_ratios_claims_only_what_is_determined():
    assert crossed(ratio(6, "prior"), ratio(2)).conclusion == "none"
    known = ratio(2, supported=(1.6, 2.4))
    assert crossed(ratio(6, "bound", (2, np.inf)), known).conclusion == "none"
    assert crossed(ratio(6, "bound", (3, np.inf)), known).conclusion == "greater"


def test_comparisons_with_other_references_count_in_full():
    def tail(*references):
        c = ratio(2)["K_half"].comparison
        return screen_tail([Claim(replace(c, reference=r), 0.0, 0.5) for r in references], 0.95)

    assert tail("a", "b", "c") == pytest.approx((1 - 0.95 ** (1 / 3)) / 2, rel=1e-3)
    # Dunnett's table has 2.35 SDs for three contrasts with one reference.
    assert tail("a", "a", "a") == pytest.approx(stats.norm.sf(2.35), rel=0.02)


@pytest.mark.slow
def test_a_whole_experiment_is_compared_and_resumed(tmp_path, monkeypatch):
    data, out = with_a_buffer(table(SQUARE, sd=0.1)), tmp_path / "result"
    settings = CLOSED_FORM | {"sampler": "importance", "interval": 0.999, "out": out}
    with monkeypatch.context() as patched, pytest.raises(ZeroDivisionError):
        patched.setattr(comparing, "interactions", lambda *_: 1 / 0)
        dc.compare(data, **settings)
    monkeypatch.delattr(comparing, "Sampler")  # no pair may be fitted again
    dc.compare(data, **settings)

    found = dc.load(out).comparisons().set_index(["factor", "parameter"]).sort_index()
    k_half, v_max = (found.loc[f"protein × {SALT}"].loc[name] for name in ("K_half", "v_max"))
    assert k_half.lower < 4 < k_half.upper and k_half.screen_conclusion == "greater"
    assert v_max.lower < 1 < v_max.upper and k_half.versus_reference == "WT, 50 mM KCl"
    assert set(found.loc["protein", "v0"].determined_by) == {"shared"}
    assert set(found.loc[SALT, "v0"].determined_by) == {"data"}
    said = " ".join(repr(dc.load(out)).split())
    assert "K7A over WT, 100 mM KCl against 50 mM KCl: the mutation's effect depends on" in said
