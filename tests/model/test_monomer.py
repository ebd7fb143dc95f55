"""The laws of the monomer, without sampling."""

import jax
import numpy as np
import pandas as pd
import pytest
from curves import DATA, XMAP215, cross, curve, of_monomer
from scipy.optimize import least_squares

import diffcap_infer as dc
from diffcap_infer.config.loading import load_config
from diffcap_infer.config.setup import Setup
from diffcap_infer.experiment.options import MONOMER_LAWS, Options
from diffcap_infer.model.joint_model import JointModel
from diffcap_infer.model.monomer import LAWS
from diffcap_infer.model.monomer_fit import fit_law
from diffcap_infer.model.protein import prepare
from diffcap_infer.model.sharing import for_joint_fit
from diffcap_infer.pipeline.intake import take_in
from diffcap_infer.reading import ReadOptions, read_curves
from diffcap_infer.sampling.coordinates import whiten

AT_10_UM = {"v0": 0.8, "v_max": 3.0, "monomer_on": 0.1}
OWN = {
    "saturating": {"K_monomer": 4.0},
    "linear": {"v_max_slope": 0.1},
    "catalyst": {"critical_concentration": 2.0},
}


def protein(data, set=None, **options):
    return prepare(read_curves(data)[0], load_config(None, set), Options(**options))


def test_the_options_name_every_law():
    assert tuple(LAWS) == MONOMER_LAWS


@pytest.mark.parametrize("law", LAWS)
def test_a_prediction_follows_its_law_at_every_level(law):
    stated = XMAP215 | AT_10_UM | OWN[law]
    table = dc.predict([0, 30], set=stated, monomer="0,10,25", monomer_law=law)
    v0, v_max = of_monomer(law, table.monomer_uM)
    assert np.allclose(table.velocity, v0 + v_max * table.tip_density)
    assert table.monomer_uM.tolist() == [0, 0, 10, 10, 25, 25]


@pytest.mark.parametrize("law", LAWS)
def test_each_law_gives_the_filament_s_own_rates(law):
    values = {name: np.array(x) for name, x in (AT_10_UM | OWN[law]).items()}
    found = values | LAWS[law].at([5.0], 10.0).derive(values)
    own = [found[name] for name in ("monomer_on", "monomer_off", "critical_concentration")]
    assert np.allclose(own, [0.1, 0.2, 2.0])


@pytest.mark.parametrize("true", LAWS)
def test_the_quick_fit_recovers_the_true_law_and_finds_the_others_worse(true):
    conditions = protein(cross(true, sd=0.002)).conditions
    fits = {name: fit_law(conditions, law.at(conditions.monomer, 10)) for name, law in LAWS.items()}
    for name, value in ({"v0": 0.8, "v_max": 3.0} | OWN[true]).items():
        assert fits[true].values[name] == pytest.approx(value, rel=0.02)
    assert np.exp(fits[true].log_k) == pytest.approx(20, rel=0.02)
    # A catalyst is one of the linear laws.
    wrong = set(LAWS) - {true, "linear" if true == "catalyst" else true}
    assert all(fits[name].deviance > fits[true].deviance + 30 for name in wrong)


def test_the_real_cross_has_the_least_squares_that_its_fit_is_held_against():
    c, t, v, sd = pd.read_csv(DATA / "vasp_cross.csv").iloc[:, 1:].to_numpy().T

    def misses(x):
        on, off, k_half, limit, k_monomer = x
        return (on * t - off + limit * t / (k_monomer + t) * c / (c + k_half) - v) / sd

    best = least_squares(misses, [10, 1, 5, 50, 1])
    assert np.allclose(best.x, [9.1, 1.3, 6.5, 88, 2.9], rtol=0.03)
    assert 2 * best.cost == pytest.approx(25.0, abs=0.05)


def test_whitening_any_number_of_columns_gives_their_exact_posterior():
    rng = np.random.default_rng(0)
    mean, sd, columns = rng.normal(size=4), np.array([3, 0.5, 10, 1.0]), rng.normal(size=(4, 9))
    observed, precision = rng.normal(size=9), rng.uniform(1, 50, 9)

    def standardised(y):
        return whiten(y, mean, sd, columns, observed, precision)

    scaled = sd[:, None] * columns
    covariance = np.linalg.inv(np.eye(4) + scaled * precision @ scaled.T)
    (centre, log_jacobian), (jacobian, _) = (
        jax.jit(f)(np.zeros(4)) for f in (standardised, jax.jacfwd(standardised))
    )
    assert np.allclose(centre, covariance @ scaled @ (precision * (observed - mean @ columns)))
    assert np.allclose(jacobian @ jacobian.T, covariance)
    assert log_jacobian == pytest.approx(np.linalg.slogdet(jacobian)[1])


def test_simulated_days_hold_their_law():
    truth = AT_10_UM | OWN["linear"]
    alike = dict.fromkeys(("day_speed", "day_potency"), 0) | {"sigma": 1e-4}
    settings = {"velocity_unit": "um/min", "monomer": [5, 10, 20], "monomer_law": "linear"}
    data = dc.simulate([0, 40], set=XMAP215 | truth | alike, days=2, filaments=1, **settings)
    v0, v_max = of_monomer("linear", data.tubulin_uM)
    density = ((data.velocity_um_per_min - v0) / v_max).groupby(data.concentration_nM)
    assert len(data) == 12 and density.std().max() < 1e-3 and 0.4 < density.mean()[40] < 0.7


def test_a_protein_without_a_series_is_fitted_beside_one_that_has_it():
    both = for_joint_fit([protein(cross(name="WT")), protein(curve(name="mutant"))])
    (velocity,) = JointModel.of(both).readouts
    values = {name: np.full(2, x) for name, x in (AT_10_UM | OWN["saturating"]).items()}
    with_series, without = velocity.mean(values, 1.0)
    count = len(both[0].conditions)
    assert np.allclose(with_series[:count], sum(of_monomer("saturating", both[0].law.level)))
    assert np.allclose(without, 3.8)


def test_velocities_are_quoted_where_the_protein_was_titrated():
    assert protein(cross(titrated=(7,), monomer=(3, 10, 20))).model.at_monomer == 7
    assert protein(cross(titrated=(5, 10, 15), monomer=())).model.at_monomer == 10
    chosen = protein(cross(), at_monomer="5000 nM")
    assert chosen.model.at_monomer == 5 and not chosen.notices
    assert [n.code for n in protein(cross(), at_monomer=50).notices] == ["monomer_extrapolated"]


def test_a_stray_level_of_the_monomer_is_named():
    table = cross()
    table.loc[table.index[-1], "tubulin_uM"] = 2000
    (notice,) = protein(table).notices
    assert notice.code == "unusual_value" and "2000 µM tubulin" in notice.message
    assert not protein(cross(monomer=(0, 1, 50))).notices


def test_one_level_makes_no_law_and_its_options_are_said_to_be_unused():
    one = curve().assign(tubulin_uM=10)
    assert protein(one).model == protein(curve()).model and not protein(one, at_monomer=10).notices
    for options in {"monomer_law": "linear"}, {"at_monomer": 5}, {"set": {"K_monomer": 3}}:
        assert [n.code for n in protein(one, **options).notices] == ["setting_unused"]


def test_a_curve_against_the_monomer_is_set_aside_among_curves_against_a_protein():
    alone = curve(name="bare").rename(columns={"concentration_nM": "Tubulin (µM)"})
    (kept,), (failure,) = take_in([curve(), alone], ReadOptions(), Setup(), Options(), strict=False)
    assert kept.curve.protein == "synthetic" and "Fit it by itself" in failure.message


@pytest.mark.parametrize("stated", ["2/(uM s)", "2e6 M^-1 s^-1", "2 subunits/s per uM"])
def test_an_on_rate_is_understood_in_the_units_of_papers(stated):
    spec = protein(cross(), {"monomer_on": stated}).specs["monomer_on"]
    assert spec.centre == pytest.approx(2 * 60 * 8.4e-3 / 13)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (cross(titrated=(0,)), {}, "--monomer-law linear"),
        (cross(titrated=(), monomer=(5, 10)), {}, "at least 3 levels of tubulin"),
        (cross(titrated=()).query("concentration_nM > 0"), {}, "with the protein and without it"),
        (cross(), {"at_monomer": "ten"}, "such as 10uM"),
        (cross(), {"monomer_law": "hill"}, "saturating"),
    ],
)
def test_what_no_law_can_fit_is_refused_with_its_remedy(data, options, words):
    with pytest.raises(dc.InputError, match=words):
        protein(data, **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"monomer": "5,10"}, "--set K_monomer="),
        ({"monomer_law": "linear"}, "--monomer 5,10,15"),
        ({"monomer": "2", "monomer_law": "catalyst"}, "--at-monomer"),
    ],
)
def test_a_prediction_says_what_its_law_lacks(options, words):
    with pytest.raises(dc.InputError, match=words):
        dc.predict(set=XMAP215 | AT_10_UM | OWN["catalyst"], **options)
