import io
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
import report_examples as examples
from IPython.core.formatters import DisplayFormatter
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from diffcap_infer.messages import InputError
from diffcap_infer.report.figures import KINDS, draw
from diffcap_infer.report.figures.capture_map import contour
from diffcap_infer.report.figures.scales import log_ticks

EVERYTHING = examples.everything()


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_text()]


def markers(axes):
    """The points of every line that is drawn as markers alone."""
    lines = (line for line in axes.lines if line.get_linestyle() == "None")
    return [line.get_xydata() for line in lines if isinstance(line.get_marker(), str)]


def assert_text_is_on_the_page(figure):
    FigureCanvasAgg(figure).draw()
    labels = [axis.label for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]
    for text in (*figure.texts, *(label for label in labels if label.get_text())):
        box = text.get_window_extent()
        assert figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1), text


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("molecules", "trends")])
def test_every_kind_fits_its_page(kind):
    figure = draw(EVERYTHING, kind, "mutant")
    assert_text_is_on_the_page(figure)
    assert figure.canvas.manager is None
    assert all(axes.get_xlabel() or axes.get_ylabel() for axes in figure.axes)


def test_the_curve_shows_zero_on_a_logarithmic_axis():
    analysis = examples.analysis()
    fit = analysis.proteins[0]
    main, residuals = draw(analysis).axes
    data = np.column_stack([fit.conditions.concentration, fit.conditions.mean])
    np.testing.assert_array_equal(markers(main)[0], data)
    np.testing.assert_allclose(markers(residuals)[0][:, 1], (data[:, 1] - fit.fitted) / fit.error)
    zero, one, ten, hundred = main.transData.transform([(c, 10) for c in (0, 1, 10, 100)])[:, 0]
    assert main.bbox.x0 < zero < one
    assert ten - one == pytest.approx(hundred - ten)
    assert main.get_ylabel() == "Velocity (subunits/s)"
    assert residuals.get_xlabel() == "Concentration (nM)"


def test_lengths_and_time_courses_show_every_condition_once():
    figure = draw(EVERYTHING, "curve", "mutant")
    shown = np.concatenate([points[:, 1] for axes in figure.axes[::2] for points in markers(axes)])
    assert sorted(shown) == sorted(EVERYTHING.proteins[1].conditions.mean)
    assert {"40 sites", "50 nM, 1,000 sites", "NOT CONVERGED"} <= set(texts(figure))


def test_the_check_shows_every_simulated_condition_within_its_axes():
    fit = EVERYTHING.proteins[1]
    left, right = draw(EVERYTHING, "check", "mutant").axes
    steady = ~fit.conditions.timed
    shown = np.concatenate(markers(left))[:, 1]
    assert sorted(shown) == pytest.approx(sorted((fit.conditions.mean - fit.fitted)[steady]))
    assert left.get_ylim()[0] < shown.min() and shown.max() < left.get_ylim()[1]
    gaps = [line.get_ydata() for line in right.lines if line.get_marker() in ("o", "s")]
    assert sorted(np.concatenate(gaps)) == sorted(fit.check.gap[steady])


def test_the_pair_plot_shows_the_ridge():
    axes = draw(examples.analysis(), "pairs").axes[0]
    assert (axes.get_xlabel().split()[0], axes.get_ylabel().split()[0]) == ("k_on", "k_on,D")
    posterior = axes.lines[-1].get_xydata()[::3]  # each dot has a start, an end and a gap
    assert len(posterior) > 300
    assert np.log(posterior.sum(axis=1)).std() < 0.1 * np.log(posterior).std(axis=0).min()


def test_the_map_marks_a_protein_only_where_its_place_is_known():
    unknown = draw(examples.analysis(), "map")
    assert markers(unknown.axes[0]) == []
    assert "Dotted: no estimate of D." in texts(unknown)
    fit = examples.protein(verdicts={"D": "measurement"})
    (point,) = markers(draw(examples.analysis(fit), "map").axes[0])
    assert point[0] == pytest.approx([np.median(fit.draws["D"]), 1 / 4.5], rel=0.01)


@pytest.mark.parametrize("fraction", [0.5, 0.9, 0.999])
def test_the_contours_of_the_map_follow_equation_3(fraction):
    omega_off, spacing = 0.4, 0.0084
    epsilon = contour(fraction, spacing) * omega_off / spacing**2
    gain = epsilon / (omega_off + np.sqrt(omega_off * epsilon))
    assert gain / (1 + gain) == pytest.approx(fraction)


def test_what_the_prior_determines_is_not_drawn_as_an_estimate():
    assert "epsilon" not in texts(draw(EVERYTHING, "comparison"))
    assert texts(draw(examples.analysis(), "priors")).count("not determined") == 4
    bounded = draw(EVERYTHING, "models", "mutant").axes[3]
    assert bounded.get_xlabel() == "K_half (nM)"
    assert max(bounded.get_xlim()) < examples.HIDDEN / 10


@pytest.mark.parametrize("kind", ["curve", "comparison", "map"])
def test_names_stay_text(kind):
    pair = examples.compared("wild type", *examples.AWKWARD_NAMES[:-1])
    placed = [examples.protein(fit.name, verdicts={"D": "data"}) for fit in pair.proteins]
    figure = draw(replace(pair, proteins=tuple(placed)), kind)
    assert_text_is_on_the_page(figure)
    shown = texts(figure)
    assert {"$x$ $\\frac{$", "_x", "α/β"} <= set(shown)
    assert len({text for text in shown if text.startswith("longlong")}) == 2


def test_drawing_changes_no_global_setting():
    with matplotlib.rc_context({"font.size": 31.0}):
        before = repr(matplotlib.rcParams)
        draw(examples.analysis()).savefig(io.BytesIO(), format="pdf")
        assert repr(matplotlib.rcParams) == before


def test_jupyter_shows_a_figure_without_pyplot():
    shown, _ = DisplayFormatter().format(draw(examples.analysis()))
    assert len(shown["image/png"]) > 10_000


@pytest.mark.parametrize(
    ("analysis", "kind", "protein", "message"),
    [
        (EVERYTHING, "prior", None, "Did you mean 'priors'"),
        (EVERYTHING, "curve", "mutent", "Did you mean 'mutant'"),
        (EVERYTHING, "pairs", None, "'wild type' or 'mutant'"),
        (examples.analysis(examples.protein(check=None)), "check", None, "--no-check"),
        (examples.analysis(), "comparison", None, "diffcap compare"),
        (examples.analysis(), "models", None, "--model all"),
    ],
)
def test_an_unavailable_figure_names_the_remedy(analysis, kind, protein, message):
    with pytest.raises(InputError, match=message):
        draw(analysis, kind, protein)


@pytest.mark.parametrize("ends", [(1e-9, 1e6), (0.4, 170), (7, 13), (0.67, 0.71), (20, 900)])
@pytest.mark.parametrize("most", [3, 6])
def test_a_logarithmic_axis_of_any_range_has_a_few_ticks(ends, most):
    ticks = log_ticks(*ends, most)
    assert 2 <= len(ticks) <= most
    assert ends[0] <= min(ticks) and max(ticks) <= ends[1]
