"""Single molecules from the config to the report, on the shipped synthetic study."""

import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from curves import DATA, codes, diffcap, only, row
from molecule_examples import CAMERA, brownian, molecules_from
from numpyro import handlers

import diffcap_infer as dc
from diffcap_infer.experiment.options import Options
from diffcap_infer.model.sharing import needs_pair_fit
from diffcap_infer.pipeline.comparing import fit_pair
from diffcap_infer.pipeline.intake import Setup, take_in
from diffcap_infer.reading.options import ReadOptions
from diffcap_infer.report import grids, molecule_sentences
from diffcap_infer.report.figures.looks import Looks
from diffcap_infer.report.figures.molecules import draw_molecules

TRUTH = {"epsilon": 1000, "omega_on": 1e-3, "omega_off": 1, "k_on": 0.03, "k_off": 0.5}
SETTINGS = TRUTH | {"v0": 5, "v_max": 25, "sigma": 2}
CURVE, CONFIG = DATA / "synthetic_study.csv", DATA / "synthetic_study.toml"
QUICK = {"check": False, "sampler": "importance"}


def copied(folder, pattern="", replacement=""):
    """The shipped config beside its tables, with one edit."""
    for path in DATA.glob("synthetic_study_*"):
        shutil.copy(path, folder)
    text = re.sub(pattern, replacement, CONFIG.read_text(), count=1) if pattern else None
    (folder / "study.toml").write_text(text or CONFIG.read_text())
    return folder / "study.toml"


def near(fit, name, truth):
    """Within 3.5 posterior SDs, so that many rates can be tested at once."""
    logs = np.log(only(fit).draws[name])
    return abs(logs.mean() - np.log(truth)) < 3.5 * logs.std()


def message(fit, code):
    return fit.warnings().set_index("code").message[code]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """The result's folder, once its sources are gone."""
    sources, out = tmp_path_factory.mktemp("sources"), tmp_path_factory.mktemp("out") / "fit"
    dc.fit(CURVE, config=copied(sources), out=out, **QUICK)
    shutil.rmtree(sources)
    return out


@pytest.fixture(scope="module")
def fit(saved):
    return dc.load(saved)


def test_the_example_gives_all_five_rates_and_no_warning(fit):
    verdicts = {name: row(fit, name).determined_by for name in (*TRUTH, "D", "capture_fraction")}
    assert verdicts == dict.fromkeys(verdicts, "measurement") | {
        "k_on": "data",
        "capture_fraction": "data",
    }
    for name, truth in TRUTH.items():
        assert near(fit, name, truth) and row(fit, name).upper < 2 * row(fit, name).lower, name
    assert near(fit, "localisation_error", 0.03) and not codes(fit)


def test_the_summary_opens_with_the_share_and_shows_dwell_times(fit):
    lines = repr(fit).splitlines()
    share = f"{100 * row(fit, 'capture_fraction')['median']:.0f}%"
    assert lines[0].startswith(f"Of the synthetic_study that reaches the tip, {share} arrives")
    (below,) = (r.cells for r in grids.estimates(only(fit), 0.95).rows if r.cells[0] == "tip_dwell")
    rate = row(fit, "k_off")
    shown = [float(number) for number in (below[1], *below[2].split(" to "))]
    assert shown == pytest.approx([1 / rate["median"], 1 / rate.upper, 1 / rate.lower], rel=0.05)


def test_the_result_holds_the_molecules_without_their_files(saved, fit):
    page = (saved / "report.html").read_text()
    assert "figures/molecules.png" in page and "400 tracks with" in page
    assert "Single-molecule observations entered the same posterior: 400 tracks" in page
    assert page.index("arrives by diffusion and capture") < page.index("half of its effect")
    counts = json.loads((saved / "summary.json").read_text())["proteins"][fit.proteins[0]]
    assert counts["molecules"]["tip_dwells"] == 400
    assert set(counts["molecules"]) < set(fit.to_arviz().log_likelihood.data_vars)


def test_the_result_lists_every_track(saved):
    tracks = pd.read_csv(saved / "tracks.csv")
    assert len(tracks) == 400 and tracks.used.all() and tracks["flags"].isna().all()
    # 1000 hops a second are 0.0706 µm²/s.
    own = tracks.dropna(subset="D_um2_per_s")
    assert np.average(own.D_um2_per_s, weights=own.frames - 1) == pytest.approx(0.0706, rel=0.15)


def test_flagged_tracks_are_shown_even_if_none_can_be_used(fit, tmp_path):
    points = brownian(np.random.default_rng(0), 1, 0.01, speed=1.0, lengths=50)
    rows = "".join(f"<b>,{frame},{x}\n" for frame, (x,) in enumerate(points.position))
    files = {"motor.csv": "track,frame,position_um\n" + rows}
    molecules = molecules_from(tmp_path, CAMERA + '[tracks]\nfile = "motor.csv"', files)
    walked = replace(only(fit), config=replace(only(fit).config, molecules=molecules))
    sheet = draw_molecules(walked, Looks([walked]), 0.95)
    assert sheet.axes[0].lines[0].get_ydata()[-1] == pytest.approx(4.9, abs=1)
    assert {"Track <b>", "walks; left out"} < {text.get_text() for text in sheet.texts}
    assert molecule_sentences.flagged_tracks(walked)[0][0]["flags"] == "walks"
    assert not molecule_sentences.methods([walked])


def test_the_figure_draws_bands_that_follow_the_molecules(fit):
    displacement, _, tip = fit.plot("molecules").axes
    molecules = only(fit).config.molecules
    fitted, tracks = displacement.lines[0].get_ydata(), molecules.tracks
    assert np.all(np.abs(fitted - tracks.msd) < 3.5 * tracks.msd_error)
    time, share = molecules.tip_dwells.survival()
    # The Kolmogorov limit at 0.1%.
    assert np.abs(np.interp(time, *tip.lines[0].get_data()) - share).max() < 1.95 / 400**0.5


@pytest.mark.slow
def test_the_numpyro_model_observes_the_molecules():
    model = dc.numpyro_model(CURVE, config=CONFIG)
    sites = handlers.trace(handlers.seed(model, 0)).get_trace()
    assert sites["landings"]["value"] == 532 and sites["tracks"]["is_observed"]


@pytest.mark.parametrize("factor", [1 / 3, pytest.param(3, marks=pytest.mark.slow)])
def test_a_curve_at_other_concentrations_contradicts_the_molecules(factor):
    curve = pd.read_csv(CURVE).eval("concentration_nM = concentration_nM * @factor")
    fit = dc.fit(curve, config=CONFIG, **QUICK)
    assert "velocity curve contradicts" in message(fit, "molecules_conflict")
    assert "arrives by diffusion" not in repr(fit) and "contradict" in repr(fit)


@pytest.mark.slow
def test_too_few_arrivals_are_blamed_on_the_counts(tmp_path):
    fit = dc.fit(CURVE, config=copied(tmp_path, "ends = 78", "ends = 400"), **QUICK)
    assert "by diffusion and capture alone" in message(fit, "molecules_conflict")


@pytest.mark.slow
def test_a_stated_value_is_given_twice_and_may_contradict():
    fit = dc.fit(CURVE, config=CONFIG, set={"tip_dwell": "5+-0.5"}, **QUICK)
    assert "against tip_dwell = 5 ± 0.5" in message(fit, "molecules_conflict")
    assert "measured_twice" in codes(fit)


@pytest.mark.slow
def test_molecules_give_their_rates_even_if_the_protein_has_no_effect():
    flat = pd.read_csv(CURVE)
    flat["velocity_subunits_per_s"] = np.random.default_rng(0).normal(5, 2, len(flat))
    fit = dc.fit(flat, config=CONFIG, **QUICK)
    assert "no_effect" in codes(fit) and row(fit, "K_half").determined_by == "prior"
    for name, truth in TRUTH.items():
        assert row(fit, name).determined_by == "measurement" and near(fit, name, truth), name


@pytest.mark.slow
def test_k_on_is_a_bound_where_capture_dominates(tmp_path):
    curve = dc.simulate([0, 3, 10, 30, 100, 300], config="xmap215", filaments=20, study=tmp_path)
    assert pd.read_csv(curve.attrs["file"]).shape == curve.shape
    fit = dc.fit(curve.attrs["file"], config=curve.attrs["config"], **QUICK)
    assert row(fit, "k_on").determined_by == "bound" and row(fit, "k_on").at_most > 6e-5
    assert re.search(r"at least \d\d% arrives by diffusion", repr(fit))
    assert near(fit, "epsilon", 4700) and near(fit, "omega_off", 0.41)


def two_proteins(folder, **options):
    """The mutant leaves the lattice twice as fast."""
    changes = {"wt": {}, "mutant": {"omega_off": 2}}
    curves = [
        dc.simulate([0, 3, 8, 25, 80], set=SETTINGS | change, name=name, study=folder, **options)
        for name, change in changes.items()
    ]
    configs = {curve.protein[0]: curve.attrs["config"] for curve in curves}
    return [curve.attrs["file"] for curve in curves], configs


def test_proteins_are_compared_on_their_own_molecules(tmp_path):
    files, configs = two_proteins(tmp_path)
    found = dc.compare(files, config=configs, **QUICK).comparisons().set_index("parameter")
    leaving = found.loc["omega_off"]
    assert (leaving.determined_by, leaving.conclusion) == ("measurement", "greater")
    assert abs(np.log(leaving["median"] / 2)) < np.log(leaving.upper / leaving.lower)
    assert found.conclusion["epsilon"] in ("equivalent", "undecided")


@pytest.mark.slow
def test_one_config_for_two_proteins_compares_nothing_that_it_measures():
    curves = [pd.read_csv(CURVE).assign(protein=name) for name in "ab"]
    both = dc.compare(curves, config=CONFIG, **QUICK)
    assert both.comparisons().set_index("parameter").conclusion["epsilon"] == "none"
    assert "molecules_shared" in codes(both)
    with pytest.raises(dc.InputError, match="would count twice"):
        dc.compare(curves, config=CONFIG, share="D")


@pytest.mark.slow
def test_molecules_enter_the_paired_fit_of_several_days(tmp_path):
    files, configs = two_proteins(tmp_path, days=3, filaments=10)
    proteins, _ = take_in(files, ReadOptions(), Setup(configs), Options(), strict=True)
    assert needs_pair_fit(*proteins)
    pair = fit_pair(proteins, Options())
    mutant, wt = pair.draws
    ratio = np.log(mutant["omega_off"] / wt["omega_off"])
    assert pair.diagnostics.converged and abs(ratio.mean() - np.log(2)) < 3.5 * ratio.std() < 0.4


@pytest.mark.slow
def test_design_proposes_a_set_and_enough_tracks_for_it(fit):
    alone = dc.fit(CURVE, **QUICK)
    with pytest.raises(dc.InputError, match="no tracks or dwells"):
        alone.plot("molecules")
    # With every dwell time in reach, the precision alone sets the width.
    ranked = dc.design(alone, "depletion_length", precision=0.05, dwell_range=(1e-4, 1e4))
    best, second, *_ = ranked.itertuples()
    assert best.measurement == "D+lattice_dwell"
    assert second.width_ratio > 0.5 > 5 * best.width_ratio

    def width(fit, name):
        return np.log(row(fit, name).upper / row(fit, name).lower)

    # In logarithms the length is epsilon / 2 - omega_off / 2.
    expected = 3.92 * 0.05 * 0.5**0.5
    assert best.width_ratio * width(alone, "depletion_length") == pytest.approx(expected, rel=0.3)
    # The precision that the 400 tracks of the study gave asks for about 400 tracks.
    for measurement, name in ("D", "epsilon"), ("lattice_dwell", "omega_off"):
        ranked = dc.design(fit, name, precision=width(fit, name) / 3.92).set_index("measurement")
        assert ranked.tracks[measurement] == pytest.approx(400, rel=0.25)


def test_show_describes_the_molecules_and_warns_before_any_fit(tmp_path):
    shown = diffcap("show", CURVE, "--config", copied(tmp_path, "bleaching_per_s.*"))
    assert shown.returncode == 0 and shown.stdout.startswith("protein,")
    assert "tracks: 400 tracks" in shown.stderr and "[bleaching_not_given]" in shown.stderr


@pytest.mark.parametrize(
    ("edit", "cause"),
    [(("study_tracks", "other"), "synthetic_other.csv"), (("duration_s.*", ""), "duration_s")],
)
def test_bad_molecules_exit_2_before_sampling(tmp_path, edit, cause):
    done = diffcap("fit", CURVE, "--config", copied(tmp_path, *edit), cwd=tmp_path)
    assert done.returncode == 2 and cause in done.stderr and "Traceback" not in done.stderr
    assert not (tmp_path / "diffcap-results").exists()


def test_a_study_overwrites_nothing_and_refuses_what_cannot_be_filmed(tmp_path):
    (tmp_path / "synthetic.toml").write_text("mine")
    for options, cause in [
        ({"study": tmp_path, "tracks": 5}, "would be overwritten"),
        ({"tracks": 5}, "Add --study"),
        ({"study": tmp_path, "tracks": 0}, "whole number"),
        ({"study": tmp_path, "frame_s": 5}, "Use shorter frames"),
    ]:
        with pytest.raises(dc.InputError, match=cause):
            dc.simulate([0, 5], set=SETTINGS, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
