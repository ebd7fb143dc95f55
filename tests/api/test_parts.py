"""A model is a set of parts, and everything above it iterates over them."""

import json

import numpy as np
import pandas as pd
import pytest
from curves import DATA, codes, covers, curve, days_of, hyperbola, only, quick, row
from outside_parts import PullDown, Strained

import diffcap_infer as dc
from diffcap_infer.model.mechanisms import MECHANISMS
from diffcap_infer.model.terms import TERMS


def hill(n, k=20.0):
    return lambda c: 1 + 3 * c**n / (c**n + k**n)


def test_a_mechanism_from_one_file_goes_all_the_way(monkeypatch, tmp_path):
    monkeypatch.setitem(MECHANISMS, Strained.name, Strained())
    data = [curve(name="wt"), curve(hyperbola(k=80), name="mutant", seed=1)]
    settings = {"model": "strained", "sampler": "importance", "interval": 0.99}
    dc.compare(data, set={"K_site": "0.004 uM"}, out=tmp_path, **settings)
    fit = dc.load(tmp_path)

    table = fit.summary().query("protein == 'wt'")
    assert table.loc["K_site", "median"] == pytest.approx(4) and "epsilon" not in table.index
    # Its prior is mostly negative and its posterior is positive. One scale must serve both.
    strain = table.loc["strain"]
    assert strain.determined_by == "data" and strain.lower < 10 * np.log(5) < strain.upper
    changes = fit.comparisons().set_index("parameter")
    assert changes.conclusion["strain"] == changes.conclusion["K_half"] == "greater"
    assert changes.lower["K_half"] < 4 < changes.upper["K_half"]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "strain on the site" in page and "one binding site under strain" in page
    assert "capture" not in page.split("</style>")[1].split("<img")[0]

    monkeypatch.delitem(MECHANISMS, Strained.name)
    with pytest.raises(dc.InputError, match="has the part 'strained'"):
        dc.load(tmp_path)


@pytest.mark.slow
def test_a_term_from_outside_is_fitted_stored_and_kept_in_paired_fits(monkeypatch, tmp_path):
    days = pd.concat(days_of(name=name, seed=seed) for seed, name in enumerate("ab"))
    monkeypatch.setitem(TERMS, PullDown.name, PullDown)
    settings = {"model": "hill", "sampler": "importance", "interval": 0.999}
    saved = dc.fit(days, set={"gain": "100..2000"}, **settings).save(tmp_path / "out")
    fit = dc.compare(dc.load(saved))
    gain = fit.summary().query("protein == 'a'").loc["gain"]
    assert fit.converged and gain.unit == "counts" and gain.lower < 500 < gain.upper < 560
    assert fit.to_arviz()["log_likelihood"]["counts"].shape == (1, 4000, 10)
    ratios = fit.comparisons().set_index("parameter")
    # The velocities alone, with each protein's own aliquot, leave this ratio open by twofold.
    assert ratios.design["gain"] == "paired" and 0.7 < ratios.lower["K_half"] < 1
    assert 1 < ratios.upper["K_half"] < 1.4


@pytest.fixture(scope="module")
def steep():
    return dc.fit(curve(hill(2.5), n=30), model="hill", interval=0.99)


def test_the_hill_model_finds_its_coefficient_and_claims_no_rates(steep):
    assert steep.converged and covers(steep, "hill", 2.5) and covers(steep, "K_half", 20)
    assert row(steep, "hill").determined_by == "data" and row(steep, "hill").lower > 1
    assert " ".join(steep.summary().index) == "K_half v_max k_cat v0 plateau hill sigma tau"
    assert only(steep).check is None and "Lattice check" not in repr(steep)
    for ask in steep.check, lambda: steep.plot("map"), lambda: steep.plot("check"):
        with pytest.raises(dc.InputError, match=r"no lattice|no rates"):
            ask()


def test_the_hill_model_is_stored_predicts_and_designs(steep, tmp_path):
    folder = steep.save(tmp_path / "out")
    stored = json.loads((folder / "summary.json").read_text("utf-8"))
    assert stored["model"] == "hill" and stored["proteins"]["synthetic"]["terms"] == ["velocity"]
    assert set(dc.design(folder, "hill").measurement) == {"concentration"}
    known = {"K_half": 20, "hill": 2.5, "v0": 1, "v_max": 3}
    predicted = dc.predict([0, 5, 20], model="hill", set=known).velocity
    assert np.allclose(predicted, hill(2.5)(np.array([0, 5, 20])))


def test_what_the_hill_model_cannot_use_is_named():
    study = {"config": DATA / "synthetic_study.toml", "set": {"tip_dwell": 2, "hill": 1}}
    fit = dc.fit(DATA / "synthetic_study.csv", model="hill", sampler="importance", **study)
    unused = " ".join(fit.warnings().query("code == 'setting_unused'").message)
    assert "single molecules" in unused and "k_off" in unused
    assert row(fit, "hill").determined_by == "fixed" and "tracks" not in only(fit).log_likelihood


def test_a_parameter_of_another_model_is_never_ignored_in_silence():
    assert "setting_unused" in codes(quick(curve(), set={"hill": 2}, sampler="importance"))
    with pytest.raises(dc.InputError, match="--model hill"):
        dc.fit(curve(), set={"K_half": 20})
    with pytest.raises(dc.InputError, match="not among the parameters"):
        dc.compare(curve(name="a"), curve(name="b"), share="hill")
