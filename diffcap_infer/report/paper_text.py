"""The words for a paper: a methods paragraph of at most 150 words, and the figure's legend."""

from dataclasses import replace

from diffcap_infer.analysis.results import Analysis
from diffcap_infer.model.priors import DEFAULT_SOURCE
from diffcap_infer.report import day_sentences, doubts, sentences
from diffcap_infer.report.choices import Choices
from diffcap_infer.report.glossary import MAKER
from diffcap_infer.report.methods import prior_lines, supplement
from diffcap_infer.report.monomer_sentences import law_method
from diffcap_infer.report.names import count, listing, printable
from diffcap_infer.report.plotted import Series, error_words, monomer_bands, panels_of, series_of
from diffcap_infer.report.rounding import format_percent
from diffcap_infer.report.symbols import Symbols

_CITATION = "Reithmann, Reese and Frey, 2015, doi:10.1016/j.bpj.2014.12.053"
_MOST_NAMED = 6


def methods_file(analysis: Analysis) -> str:
    """The text of methods.txt: the paragraph, a blank line, and the supplement."""
    paragraphs = [
        short_methods(analysis),
        "Supplementary methods",
        *supplement(analysis),
        "Priors\n" + "\n".join(prior_lines(analysis.proteins)),
        f"Legend of the default figure\n{legend(analysis, Choices())}",
    ]
    return Symbols.of(analysis).plain("\n\n".join(paragraphs)) + "\n"


def short_methods(analysis: Analysis) -> str:
    """It names no protein, so that its length does not grow with their number."""
    version = f"{MAKER} {analysis.versions.get(MAKER, '')}".strip()
    parts = [
        _model(analysis),
        next(filter(None, map(law_method, analysis.proteins)), ""),
        _repeats(analysis),
        _further_evidence(analysis),
        f"We used Bayesian inference ({version}) and report posterior medians with "
        f"{format_percent(analysis.options.interval)} credible intervals; quantities that depended "
        "on their priors are given as bounds or omitted.",
        _comparing(analysis),
        _checks(analysis),
    ]
    return " ".join(filter(None, parts))


def _model(analysis: Analysis) -> str:
    mechanism = analysis.model.mechanism
    if sentences.of_capture(analysis.proteins[0]):
        model = f"the diffusion-and-capture model ({_CITATION}; {mechanism.title} approximation)"
    else:
        model = "a hyperbola" if mechanism.name == "hyperbola" else f"a {mechanism.title} curve"
    return (
        f"Velocities were fitted with {model}, where K_half is the concentration of half-maximal "
        "effect and v_max the change at saturation."
    )


def _repeats(analysis: Analysis) -> str:
    repeated = [fit.days is not None for fit in analysis.proteins]
    if not any(repeated):
        return "Each curve was treated as one experiment."
    where = "" if all(repeated) else ", where recorded,"
    return f"Days{where} were independent replicates, modelled as random effects."


def _further_evidence(analysis: Analysis) -> str:
    fits = analysis.proteins
    kinds = list(dict.fromkeys(kind.title for fit in fits for kind in fit.model.readouts[1:]))
    if any(sentences.of_capture(fit) and fit.config.molecules for fit in fits):
        kinds.append("single-molecule data")
    if any(spec.source != DEFAULT_SOURCE for fit in fits for spec in fit.specs.values()):
        kinds.append("stated parameter values")
    return f"The fit included {listing(kinds)}." if kinds else ""


def _comparing(analysis: Analysis) -> str:
    parts = ["Some parameters were shared between curves."] if analysis.shared else []
    if analysis.comparisons:
        paired = (
            ", paired by day" if any(c.design == "paired" for c in analysis.comparisons) else ""
        )
        adjusted = ", with conclusions adjusted for multiple comparisons"
        if not analysis.comparisons[0].screen_conclusion:
            adjusted = ""
        parts.append(f"Curves were compared by posterior ratios{paired}{adjusted}.")
    return " ".join(parts)


def _checks(analysis: Analysis) -> str:
    fits, parts = analysis.proteins, []
    if any(fit.check for fit in fits):
        parts.append("Fits were checked against stochastic simulations.")
    if failed := sum(bool(set(doubts.stamps(fit)) - {doubts.NOT_CONVERGED}) for fit in fits):
        parts.append(f"{'The fit' if len(fits) == 1 else count(failed, 'curve')} failed a check.")
    if not analysis.converged:
        parts.append("Sampling did not converge throughout.")
    if any(notice.code == "points_left_out" for fit in fits for notice in fit.notices):
        parts.append("Some points were excluded.")
    return " ".join(parts)


def legend(analysis: Analysis, choices: Choices) -> str:
    """The legend of the figure that these choices give."""
    fits = choices.drawn(analysis.proteins)
    series = series_of(fits)
    names = [printable(choices.label_of(fit.name)) for fit in fits]
    whose = listing(names) if len(names) <= _MOST_NAMED else count(len(names), "curve")
    along = dict.fromkeys(panel[0].x_words for panel in panels_of(series))
    parts = [
        f"Filament velocity against {listing(list(along))}, for {whose}.",
        _marks(series, choices),
        day_sentences.sample_size(fits),
        _lines(analysis, series, choices),
    ]
    if choices.x_scale == "log" and any(each.is_logarithmic for each in series):
        parts.append(
            "The axis of protein concentration is logarithmic, with zero to the left of the break."
        )
    if any(fit.monomer and len(monomer_bands(fit)) < len(fit.monomer.bands) for fit in fits):
        parts.append("Against the monomer, only some of the protein concentrations are repeated.")
    if choices.residuals:
        parts.append("Below are the residuals in units of their error; the grey strip spans ±2.")
    if any(each.wild().any() for each in series):
        parts.append("A ring marks an outlier, and a dotted line the fit without it.")
    return " ".join([*parts, *doubts.alarms(of_figure(analysis, choices), None)])


def of_figure(analysis: Analysis, choices: Choices) -> Analysis:
    """The part of the result that the figure shows."""
    fits = tuple(choices.drawn(analysis.proteins))
    return replace(analysis, proteins=fits, alternatives=(), pair_fits=(), failures=())


def _marks(series: list[Series], choices: Choices) -> str:
    by_day = choices.points != "means"
    plain = [each for each in series if not (by_day and each.has_days)]
    parts = ["Faint dots are single filaments."] if choices.points == "filaments" else []
    if len(plain) < len(series):
        parts.append("Symbols are the means of single days, with a shape for each day.")
    if plain:
        symbols = "Symbols" if len(plain) == len(series) else "Without days, symbols"
        errors = error_words(plain)
        parts.append(f"{symbols} are {f'means ± {errors}' if errors else 'the measured values'}.")
    return " ".join(parts)


def _lines(analysis: Analysis, series: list[Series], choices: Choices) -> str:
    of_capture = sentences.of_capture(analysis.proteins[0])
    model = "diffusion-and-capture" if of_capture else analysis.model.mechanism.title
    day = " for a typical day" if any(each.has_days for each in series) else ""
    text = f"Lines are posterior medians of the {model} fit{day}"
    if choices.band:
        text += f", and shading is the {format_percent(analysis.options.interval)} credible band"
    return f"{text}."
