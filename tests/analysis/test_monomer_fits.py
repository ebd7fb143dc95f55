"""Whole fits of a protein with several levels of the monomer."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from curves import DATA, XMAP215, codes, covers, cross, only, row

import diffcap_infer as dc
from diffcap_infer.model.parts import Model

CURVES = Path(__file__).with_name("curves")
pytestmark = pytest.mark.slow


def fit(data, **options):
    return dc.fit(data, sampler="importance", **options)


def said(result):
    return " ".join(repr(result).split())


def near(result, name, truth):
    """Within one width of the interval, which is four posterior SDs."""
    found = row(result, name)
    return abs(found["median"] - truth) < found.upper - found.lower


@pytest.fixture(scope="module")
def real():
    return fit(DATA / "vasp_cross.csv", config="vasp")


def test_the_real_cross_agrees_with_least_squares_and_disfavours_a_catalyst(real):
    best = {"monomer_on": 9.1, "monomer_off": 1.3, "K_half": 6.5, "v_max": 23.0, "K_monomer": 2.9}
    assert all(covers(real, name, value) for name, value in best.items())
    assert row(real, "monomer_on").unit == "subunits/s per uM"
    assert only(real).monomer.disfavoured == ("catalyst",)
    assert real.check().verdict[0] == "consistent" and "monomer_law" not in codes(real)
    assert "cannot tell the saturating law from the linear" in said(real)
    assert "at 1 µM actin" in said(real) and "taken not to depend on actin" in said(real)


def test_its_bands_run_along_the_protein_and_along_the_monomer(real):
    protein = only(real)
    ((titration,), (bare, with_protein)) = protein.bands, protein.monomer.bands
    assert set(protein.conditions.monomer[titration.conditions]) == set(titration.monomer) == {1}
    assert set(bare.concentration) == {0} and set(with_protein.concentration) == {50}
    assert bare.median[0] == pytest.approx(-row(real, "monomer_off")["median"], abs=0.1)
    assert protein.least_squares["hyperbola"].dof == 11 - 3


def test_it_is_stored_whole_and_its_next_measurement_is_more_monomer(real, tmp_path):
    opened = dc.load(real.save(tmp_path / "cross"))
    assert only(opened).model == only(real).model and opened.summary().equals(real.summary())
    lines = pd.read_csv(tmp_path / "cross" / "curve.csv").query("concentration_nM == 0")
    assert np.corrcoef(lines.monomer_uM, lines["median"])[0, 1] > 0.99
    document = json.loads((tmp_path / "cross" / "summary.json").read_text("utf-8"))
    assert document["proteins"]["VASP"]["monomer"]["at_uM"] == 1
    assert len(set(opened.to_arviz().constant_data["monomer"].values)) == 6
    best = dc.design(opened, "K_monomer").iloc[0]
    assert best.measurement == "monomer" and best.monomer_uM > 2


def test_a_grid_is_one_fit():
    grid = fit(CURVES / "synthetic_tubulin_grid.csv")
    truth = {"K_half": 35, "K_monomer": 8, "critical_concentration": 2}
    assert all(covers(grid, name, value) for name, value in truth.items())
    assert set(grid.summary().loc[list(truth)].determined_by) == {"data"} and not codes(grid)
    assert [band.monomer[0] for band in only(grid).bands] == [5, 10, 15]


def test_a_wrong_law_fails_the_check_and_the_right_one_passes():
    wrong, right = (fit(cross("catalyst"), monomer_law=law) for law in ("saturating", "catalyst"))
    (message,) = wrong.warnings().query("code == 'monomer_law'").message
    assert "--monomer-law catalyst" in message and wrong.check().verdict[0] == "inconsistent"
    assert "disfavour" in row(wrong, "v_max").rests_on
    assert right.check().verdict[0] == "consistent" and near(right, "monomer_on", 0.1)


def test_one_level_of_protein_gives_the_filament_s_rates_and_leaves_k_half_open():
    series = fit(cross(titrated=(), monomer=(2, 3, 5, 7, 10, 14, 20, 25, 30)), at_monomer=10)
    verdicts = series.summary().determined_by
    assert (verdicts["K_half"], verdicts["v_max"]) == ("prior", "bound")
    assert near(series, "monomer_on", 0.1) and near(series, "K_monomer", 4)
    assert row(series, "v_max").at_least < 3 and codes(series) == {"not_titrated"}


def test_a_wrong_shape_and_a_wild_point_are_found_in_a_cross():
    steep = fit(cross(tip=lambda c: c**3 / (c**3 + 20**3)))
    assert "shape_steeper" in codes(steep) and "monomer_law" not in codes(steep)
    data = cross()
    data.loc[(data.tubulin_uM == 14) & (data.concentration_nM > 0), "velocity_um_per_min"] /= 2
    wild = fit(data)
    assert "100 nM with 14 µM tubulin" in said(wild)
    without = only(wild).without_wild.estimates["K_monomer"]
    assert without.lower < 4 < without.upper and "reject" in row(wild, "monomer_on").rests_on


def test_without_a_bare_series_the_filament_s_rates_rest_on_the_law():
    one_arm = fit(cross().query("concentration_nM > 0 or tubulin_uM == 10"))
    assert "without protein" in row(one_arm, "monomer_on").rests_on
    assert not row(one_arm, "K_half").rests_on


def test_growth_against_the_monomer_alone_is_a_hyperbola_with_no_rates():
    alone = fit(CURVES / "synthetic_tubulin_only.csv", model="all")
    assert covers(alone, "K_half", only(alone).least_squares["hyperbola"].values["K_half"])
    assert not {*XMAP215, "capture_fraction"} & set(alone.summary().index)
    assert "K_half is that of tubulin" in said(alone) and not alone._analysis.alternatives
    assert Model.from_stored(only(alone).model.to_stored()) == only(alone).model
