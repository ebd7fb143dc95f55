"""What `design` promises comes true."""

import numpy as np
import pandas as pd
import pytest
from curves import curve, hyperbola, only, quick, row

import diffcap_infer as dc

# Without diffusion, k_on is k_off / K_half, so the tip's dwell time is what it lacks.
KNOWN = {"epsilon": 1e-9, "omega_on": 1e-9}


def width(fit, name="k_on"):
    return np.log(row(fit, name).upper / row(fit, name).lower)


def refitted(choice, fit, data, rng):
    """The fit after the measurement, with its outcome drawn from the posterior."""
    index = rng.integers(4000)
    truth = {name: draws.ravel()[index] for name, draws in only(fit).draws.items()}
    if choice.measurement in ("concentration", "length"):
        shape = hyperbola(truth["K_half"], truth["v0"], truth["v_max"])
        new = curve(shape, sd=truth["sigma"], levels=[choice.concentration_nM], seed=index)
        return quick(pd.concat([data, new]), set=KNOWN)
    rate = truth["k_off" if choice.measurement == "tip_dwell" else "omega_off"]
    dwell = np.exp(0.1 * rng.standard_normal()) / rate
    return quick(data, set=KNOWN | {choice.measurement: f"{dwell}+-{dwell / 10}"})


@pytest.mark.slow
def test_the_first_choice_narrows_as_predicted_and_beats_the_last():
    data, rng = curve(), np.random.default_rng(0)
    fit = quick(data, set=KNOWN)
    ranked = dc.design(fit, "k_on")
    first, last = ranked.iloc[0], ranked.iloc[-1]
    assert first.measurement == "tip_dwell" and "D" not in set(ranked.measurement)
    gained, wasted = (width(refitted(c, fit, data, rng)) / width(fit) for c in (first, last))
    assert gained == pytest.approx(first.width_ratio, rel=0.25)
    assert wasted == pytest.approx(last.width_ratio, rel=0.25) and wasted > 3 * gained


def test_an_unsaturated_curve_needs_more_protein_within_the_range_set():
    fit = quick(curve(lambda c: 1 + c / 100))
    ranked = dc.design(fit, concentration_range=(1, 2000), length_range="1..2")
    assert ranked.target[0] == "K_half" and ranked.concentration_nM[0] == 2000
    assert ranked.query("measurement == 'length'").length_um.between(0.99, 2.01).all()
    assert ranked.width_ratio.is_monotonic_increasing


def test_a_precise_but_irrelevant_measurement_gains_nothing(vasp):
    ranked = dc.design(vasp, "sigma", precision=0.001).set_index("measurement")
    assert ranked.width_ratio["omega_on"] == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_short_filaments_inform_the_capture_fraction(vasp_folder):
    ranked = dc.design(vasp_folder, "capture_fraction", length_range=(0.05, 5))
    velocities = ranked.dropna(subset="length_um")
    assert velocities.iloc[0].length_um < 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "khalf"}, "Did you mean 'K_half'"),
        ({"protein": "VASP"}, "Did you mean 'vasp'"),
        ({"length_range": "5..1"}, "LOW..HIGH"),
        ({"precision": 0}, "above zero"),
    ],
)
def test_bad_requests_are_refused(vasp, options, message):
    with pytest.raises(dc.InputError, match=message):
        dc.design(vasp, **options)
