"""What is said of a finished fit, and the icon that starts the app. No server and no fit."""

import configparser
import multiprocessing
import os
import shlex
import subprocess
import sys
import threading
from queue import Queue
from types import SimpleNamespace

import pandas as pd
import pytest

from diffcap_infer.analysis.days import DAY_PRIORS
from diffcap_infer.app import advice, downloads, worker
from diffcap_infer.app.answer import first_target
from diffcap_infer.app.fits import Fits, Topic
from diffcap_infer.app.pages import Pages
from diffcap_infer.app.recipe import Recipe
from diffcap_infer.app.shortcut import make_shortcut
from diffcap_infer.app.supervisor import Supervisor
from diffcap_infer.messages import Finished


@pytest.fixture
def fits(tmp_path):
    fits = Fits(tmp_path)
    fits.create(lambda folder: None, Recipe(["tables.toml"], {}), "WT")
    return fits


@pytest.mark.parametrize("resting", ["K_half", "v_max", ""])
def test_advice_starts_from_what_rests_on_too_few_days(resting):
    estimates = {
        name: SimpleNamespace(rests_on=DAY_PRIORS * (name == resting))
        for name in ("K_half", "v_max")
    }
    assert first_target(SimpleNamespace(estimates=estimates)) == resting


@pytest.mark.parametrize(("ratio", "steps"), [(0.79, 1), (0.5, 2)])
def test_advice_counts_filaments_and_names_a_length_only_if_it_matters(ratio, steps):
    ranked = pd.DataFrame(
        [("length", 8, 0.7, ratio), ("concentration", 8, 8.4, 0.8), ("concentration", 9, 8.4, 0.9)],
        columns=["measurement", "concentration_nM", "length_um", "width_ratio"],
    )
    found = advice.steps_of(ranked, 30)
    assert len(found) == steps and found[-1] == ("The velocity of 30 filaments at 8 nM", 0.8)


def test_every_page_of_curves_is_shown():
    stems = "curves-2", "curves-1", "curve-wt", "map", "comparison"
    shown = downloads.pictures(f"figures/{stem}.{end}" for stem in stems for end in ("svg", "png"))
    assert [name[8:-4] for name, _ in shown] == ["curves-1", "curves-2", "comparison"]


@pytest.mark.parametrize(("share", "is_shown"), [(0.5, True), (1.0, False)])
def test_the_bar_never_stands_full_while_the_fit_goes_on(fits, share, is_shown):
    supervisor = Supervisor()
    supervisor.progress = lambda fit: ("Sampling", share)
    assert (f'value="{share}"' in Pages("t", fits, supervisor).fit(fits.get(1), {})) == is_shown


def test_advice_waits_for_a_running_fit_and_is_silent_on_a_deleted_one(fits, capsys):
    fit, topics, busy, done = fits.get(1), Queue(), threading.Lock(), threading.Event()

    def next_topic():
        if topics.empty():
            done.set()
        return topics.get()

    topics.put(Topic(fit, 0, ""))
    fits.delete(fit)
    with busy:
        waiting = SimpleNamespace(get=next_topic)
        threading.Thread(target=worker._advise, args=[waiting, busy], daemon=True).start()
        assert not done.wait(0.1)
    assert done.wait(120) and not capsys.readouterr().err and not any(fit.folder.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="it needs the XDG folders")
def test_the_shortcuts_run_this_python(tmp_path, monkeypatch):
    python = tmp_path / "my $python"
    python.write_text(f'#!/bin/sh\necho "$@" > {tmp_path}/fifo\n')
    python.chmod(0o755)
    os.mkfifo(tmp_path / "fifo")
    monkeypatch.setattr(sys, "executable", str(python))
    for variable in "HOME", "XDG_DATA_HOME":
        monkeypatch.setenv(variable, str(tmp_path))
    entry = configparser.ConfigParser(interpolation=None)
    entry.read(make_shortcut("linux"))
    words = shlex.split(entry["Desktop Entry"]["Exec"].replace("\\\\$", "$"))
    assert words == [str(python), "-m", "diffcap_infer", "app"]
    subprocess.run(make_shortcut("darwin") / "Contents" / "MacOS" / "diffcap", check=True)
    assert (tmp_path / "fifo").read_text() == "-m diffcap_infer app\n"


def test_a_running_fit_shows_the_answers_that_it_has_so_far(fits):
    (fit,), supervisor = fits.all(), Supervisor()
    messages = [(Finished("<b>WT</b>: K_half 33 nM"), 0.5), ("Fitting 2 curves", 0.5)]
    ours, theirs = multiprocessing.Pipe()
    for message in messages:
        theirs.send(message)
    theirs.close()
    supervisor._current, supervisor._replace = fit, lambda was_ready: None
    supervisor._listen(None, ours)
    page = Pages("token", fits, supervisor).fit(fit, {})
    assert "<li>&lt;b&gt;WT&lt;/b&gt;: K_half 33 nM</li>" in page and "Fitting 2 curves…" in page
