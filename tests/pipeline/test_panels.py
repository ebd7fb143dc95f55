"""A few proteins at once: their answers as they finish, and their figures on two processes."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pandas as pd
import pytest
from curves import curve, diffcap, hyperbola, quick

from diffcap_infer.experiment.options import Options
from diffcap_infer.messages import Finished
from diffcap_infer.pipeline import folder
from diffcap_infer.pipeline.contrast import Contrast
from diffcap_infer.pipeline.intake import Setup
from diffcap_infer.pipeline.plan import plan_fit
from diffcap_infer.reading import ReadOptions
from diffcap_infer.report import gallery

PANEL = pd.concat(
    [
        curve(name="sound"),
        curve(hyperbola(v_max=0), name="dead", seed=1),
        curve(lambda c: 1 + 3 * c**3 / (c**3 + 20**3), name="steep", sd=0.05, seed=2),
    ]
)


def stages(data, contrast=None, out=None):
    seen, options = [], Options("michaelis-menten", check=False)
    plan = plan_fit(data, ReadOptions(), Setup(), options, out, contrast)
    return plan.answer(lambda stage, share: seen.append((stage, share))), seen


def test_each_answer_is_told_as_it_finishes_and_with_its_doubts():
    _, seen = stages(PANEL)
    (heading, _), *lines = (each for each in seen if type(each[0]) is Finished)
    assert "95% credible intervals" in heading
    told = {line.split(":")[0]: (line, share) for line, share in lines}
    assert sorted(share for _, share in told.values()) == pytest.approx([1 / 3, 2 / 3, 1])
    assert "K_half not determined" in told["dead"][0] and "no_effect" in told["dead"][0]
    assert "CHECK FAILED" in told["steep"][0]
    assert told["sound"][0].endswith(").") and "µm/min" in told["sound"][0]


def test_resumed_answers_are_told_too(tmp_path):
    first, second = (stages(PANEL, out=tmp_path / "out")[1] for _ in range(2))
    before, after = ({line for line, _ in run if type(line) is Finished} for run in (first, second))
    assert any("3 resumed" in stage for stage, _ in second)
    assert before == after and len(after) == 1 + 3


def test_a_lone_curve_is_not_told_twice():
    assert not any(type(stage) is Finished for stage, _ in stages(curve())[1])


@pytest.mark.slow
def test_fits_that_a_joint_fit_replaces_are_not_told():
    two = pd.concat([curve(name="a"), curve(name="b", seed=1)])
    analysis, seen = stages(two, Contrast(None, "v0", 1.25))
    assert analysis.shared and not any(type(stage) is Finished for stage, _ in seen)


@pytest.mark.slow
def test_the_command_tells_them_on_standard_error(tmp_path):
    PANEL.to_csv(tmp_path / "synthetic.csv", index=False)
    done = diffcap("fit", "synthetic.csv", "--model=michaelis-menten", "--no-check", cwd=tmp_path)
    assert done.returncode == 0
    assert "\nsound: K_half " in done.stderr and "sound: K_half " not in done.stdout


@pytest.mark.slow
def test_a_report_that_two_workers_draw_equals_that_of_one(tmp_path):
    analysis = quick(PANEL)._analysis
    folder.save_analysis(analysis, tmp_path / "one")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as spare:
        folder.save_analysis(analysis, tmp_path / "two", spare)
    one, two = ((tmp_path / name / "report.html").read_bytes() for name in ("one", "two"))
    assert one == two


def test_a_figure_that_another_worker_has_begun_is_left_to_it(tmp_path, monkeypatch):
    analysis, drawn = stages(PANEL)[0], []
    monkeypatch.setattr(gallery, "_save", lambda planned, folder: drawn.append(planned.stem))
    (tmp_path / "curve-dead.png").touch()
    gallery.save_unclaimed(analysis, tmp_path)
    gallery.save_unclaimed(analysis, tmp_path)
    assert "curve-sound" in drawn and "curve-dead" not in drawn and len(set(drawn)) == len(drawn)


def test_a_figure_that_a_dead_worker_left_half_written_is_drawn_again(tmp_path):
    analysis = stages(curve())[0]
    whole = gallery.save_figures(analysis, tmp_path)
    vector = tmp_path / "curve.svg"
    vector.write_bytes(vector.read_bytes()[:2000])
    assert gallery.save_figures(analysis, tmp_path) == whole
