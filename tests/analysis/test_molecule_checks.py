from dataclasses import replace

import numpy as np
import pytest
from molecule_examples import STROBE, brownian, codes, exponential_dwells

from diffcap_infer.analysis.molecule_checks import check_molecules
from diffcap_infer.experiment.molecules import Dwells, Molecules
from diffcap_infer.experiment.steps import reduce_tracks


def on_tracks(points):
    return codes(check_molecules(Molecules(tracks=reduce_tracks(points, STROBE))))


def on_dwells(dwells):
    return check_molecules(Molecules(tip_dwells=dwells))


@pytest.mark.parametrize("axes", [1, 2])
def test_sound_data_rarely_raise_an_alarm(axes):
    rng = np.random.default_rng(0)
    alarms = sum(
        len(on_tracks(brownian(rng, 400, 0.05, axes=axes, missed=0.05)))
        + len(on_dwells(exponential_dwells(rng, 400, 1.0, longest_s=10.0)))
        for _ in range(100)
    )
    # Three tests at 0.2% each: more than four alarms have a chance below 0.1%.
    assert alarms <= 4


@pytest.mark.parametrize("axes", [1, 2])
def test_each_fault_of_tracks_is_named(axes):
    rng = np.random.default_rng(1)
    some_stuck = np.where(np.arange(400) < 60, 0.0, 0.1)
    assert on_tracks(brownian(rng, 400, some_stuck, axes=axes)) == ["stuck_molecules"]
    either_way = rng.choice([-0.5, 0.5], 400)
    assert "directed_motion" in on_tracks(brownian(rng, 400, 0.05, axes=axes, speed=either_way))
    assert on_tracks(brownian(rng, 400, 1e-5, axes=axes)) == ["diffusion_unresolved"]


def test_two_kinds_of_visit_and_overlooked_visits_get_different_remedies():
    rng = np.random.default_rng(2)
    (mixed,) = on_dwells(exponential_dwells(rng, 600, np.repeat([2.0, 0.2], 300)))
    assert mixed.code == "dwells_not_exponential"
    assert "k_off" in mixed.message
    assert "far longer" in mixed.message
    longer = exponential_dwells(rng, 600, 1.0, replace(STROBE, shortest_frames=6))
    (overlooked,) = on_dwells(replace(longer, camera=STROBE))
    assert "Short visits are too rare" in overlooked.message


def test_visits_that_only_bleach_are_a_bound():
    camera = replace(STROBE, bleaching_per_s=0.5, bleaching_error=0.05)
    rng = np.random.default_rng(3)
    assert codes(on_dwells(exponential_dwells(rng, 400, 0.5, camera))) == ["bleaching_dominates"]
    assert not on_dwells(exponential_dwells(rng, 400, 1.5, camera))


@pytest.mark.parametrize(
    ("frames", "cut"), [([3], [0]), ([3] * 20, [0] * 20), ([9] * 20, [1] * 20)]
)
def test_degenerate_dwells_do_not_break_the_checks(frames, cut):
    assert not on_dwells(Dwells.of(np.array(frames), np.array(cut, bool), STROBE))
