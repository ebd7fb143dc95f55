"""The commands that make a paper's figure and table from a result folder."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from diffcap_infer.cli import flags
from diffcap_infer.cli.streams import say, warn
from diffcap_infer.messages import Notice, Setting, as_flag, grouped

if TYPE_CHECKING:
    from diffcap_infer.analysis.results import Analysis
    from diffcap_infer.report.choices import Choices


def _option(metavar: str | None, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


def figure(
    context: typer.Context,
    folder: flags.Folder,
    out: Annotated[
        str, typer.Option(metavar="FILE", help=".pdf, .svg, .png or .tif")
    ] = "figure.pdf",
    width_mm: Annotated[
        float | None, _option("MM", "Default: 89, one column. Two are 183.")
    ] = None,
    height_mm: Annotated[float | None, _option("MM", "Default: to suit the width.")] = None,
    protein: Annotated[
        list[str] | None, _option("NAME", "Repeatable, in order: a curve, a construct or a level.")
    ] = None,
    label: Annotated[list[str] | None, _option("NAME=TEXT", "Repeatable.")] = None,
    color: Annotated[
        list[str] | None, _option("NAME=COLOR", "Repeatable: a name such as black, or #0072B2.")
    ] = None,
    x_scale: Annotated[str | None, _option("SCALE", "log (default) or linear.")] = None,
    points: Annotated[str | None, _option("KIND", "means (default), days or filaments.")] = None,
    x_label: Annotated[str | None, _option("TEXT", "The title of the x axis.")] = None,
    y_label: Annotated[str | None, _option("TEXT", "The title of the y axis.")] = None,
    band: Annotated[bool | None, _option(None, "Shade the credible band (default).")] = None,
    residuals: Annotated[bool | None, _option(None, "Add the residuals below.")] = None,
    reset: Annotated[bool, typer.Option("--reset", help="Forget the earlier choices.")] = False,
) -> None:
    """Draw the curves for a journal, and print the legend. The result keeps your choices."""
    from diffcap_infer.pipeline.folder import load_analysis
    from diffcap_infer.pipeline.paper_files import FIGURE_KINDS, write_file
    from diffcap_infer.report.choices import Choices, keep_choices, kept_choices
    from diffcap_infer.report.paper_text import legend, of_figure
    from diffcap_infer.report.symbols import Symbols

    analysis, place = load_analysis(folder), Path(folder).expanduser()
    fits = analysis.proteins
    given = {key: context.params[key] for key in Choices.__dataclass_fields__}
    given = {key: value for key, value in given.items() if value not in (None, (), [])}
    kept = Choices() if reset else kept_choices(place, fits)
    choices = kept.changed(fits, **given)
    _say_what_is_kept(kept, given)
    write_file(analysis, choices, out, FIGURE_KINDS)
    if reset or choices != kept:
        try:
            keep_choices(place, choices)
        except OSError as error:
            warn(Notice("choices_not_kept", f"{folder} cannot keep the choices: {error.strerror}."))
    print(Symbols.of(analysis).plain(legend(analysis, choices)))
    if notice := choices.left_out(fits):
        warn(notice)
    say(f"Wrote {out}.")
    _say_doubts(of_figure(analysis, choices))


def table(
    folder: flags.Folder,
    out: Annotated[str, typer.Option(metavar="FILE", help=".xlsx or .csv")] = "table.xlsx",
) -> None:
    """Write the table for a paper, with the figure's source data, and print its notes."""
    from diffcap_infer.pipeline.folder import load_analysis
    from diffcap_infer.pipeline.paper_files import TABLE_KINDS, plain_table, write_file
    from diffcap_infer.report.choices import kept_choices

    analysis = load_analysis(folder)
    choices = kept_choices(Path(folder).expanduser(), analysis.proteins)
    write_file(analysis, choices, out, TABLE_KINDS)
    print("\n".join(plain_table(analysis, choices).notes))
    say(f"Wrote {out}.")
    _say_doubts(analysis)


def _say_what_is_kept(kept: "Choices", given: dict[str, Any]) -> None:
    defaults = asdict(type(kept)())
    names = [k for k, value in asdict(kept).items() if value != defaults[k] and k not in given]
    if names:
        options = ", ".join(
            as_flag(Setting(name, "no" if name == "band" else "")) for name in names
        )
        say(f"Kept from before: {options}. To start afresh, add {as_flag(Setting('reset'))}.")


def _say_doubts(analysis: "Analysis") -> None:
    """They come last, where they are seen."""
    from diffcap_infer.report.doubts import alarms, stamps

    sound = [fit for fit in analysis.proteins if not stamps(fit)]
    wild = [(fit.name, each) for fit in sound for each in fit.notices if each.code == "outlier"]
    for notice, proteins in grouped(wild).items():
        warn(notice, proteins)
    for alarm in alarms(analysis):
        say(f"CAUTION: {alarm}")
