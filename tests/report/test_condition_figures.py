"""The figures that follow the design of an experiment."""

from dataclasses import replace

import numpy as np
import report_examples as examples
from test_figures import assert_text_is_on_the_page, texts

from diffcap_infer.experiment.factors import curve_name
from diffcap_infer.report.figures.conditions import draw_conditions, has_conditions
from diffcap_infer.report.figures.looks import Looks
from diffcap_infer.report.figures.trends import draw_trends, numeric_factors


def fit_in(construct, salt, half, verdict="data"):
    factors = {"KCl (mM)": str(salt), "end": "plus"}
    fit = examples.protein(curve_name(construct, factors), half, verdicts={"K_half": verdict})
    return replace(fit, curve=replace(fit.curve, construct=construct, factors=factors))


FITS = [
    fit_in("WT", 100, 20.0),
    fit_in("WT", 50, 10.0),
    fit_in("K7A", 50, 30.0, "prior"),
    fit_in("K7A", 100, 60.0, "bound"),
]
LOOKS = Looks(FITS)


def test_each_condition_has_a_panel_and_each_protein_one_colour():
    assert has_conditions(FITS) and not has_conditions(FITS[:2])
    figure = draw_conditions(FITS, LOOKS, 0.95)
    assert_text_is_on_the_page(figure)
    assert {"WT", "K7A", "50 mM KCl, plus", "100 mM KCl, plus"} <= set(texts(figure))
    first, second = ({patch.get_facecolor() for patch in axes.patches} for axes in figure.axes)
    assert first == second and len(first) == 2


def test_a_trend_shows_estimates_as_points_and_bounds_as_arrows():
    assert numeric_factors(FITS) == ["KCl (mM)"]
    figure = draw_trends(FITS, LOOKS, 0.95)
    assert_text_is_on_the_page(figure)

    def marked(marker):
        points = [line.get_xydata() for line in figure.axes[0].lines if line.get_marker() == marker]
        return [point for point in np.concatenate(points).tolist() if np.isfinite(point[1])]

    high, low, _, bound = (fit.estimates["K_half"] for fit in FITS)
    assert marked("o") == [[50, low.median], [100, high.median]]
    assert marked("_")[0] == [100, bound.at_least] and len(marked("^")) == 1
    assert "K_half is not determined for “K7A, 50 mM KCl, plus”." in texts(figure)
