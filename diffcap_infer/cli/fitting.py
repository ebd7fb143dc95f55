"""The commands that read data: fit, compare and show.

Imports are late, so that --help and refusals answer at once.
"""

import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from diffcap_infer.cli import flags
from diffcap_infer.cli.streams import say, warn
from diffcap_infer.messages import InputError, Notice, Setting, grouped, remedy

if TYPE_CHECKING:
    from diffcap_infer.analysis.results import Analysis
    from diffcap_infer.experiment.curve import Curve
    from diffcap_infer.experiment.knowledge import Config
    from diffcap_infer.pipeline.intake import Setup
    from diffcap_infer.pipeline.plan import Contrast

NOT_CONVERGED = 3
BAD_INPUT = 2
OUR_FAULT = 1


def _reading(
    config: flags.Configs = None,
    filament: flags.Filament = None,
    sites: flags.Sites = None,
    concentration_unit: flags.ConcentrationUnit = None,
    velocity_unit: flags.VelocityUnit = None,
    error: flags.Error = None,
    sheet: flags.Sheet = None,
    concentration_column: flags.Column = None,
    velocity_column: flags.Column = None,
    protein_column: flags.Column = None,
    error_column: flags.Column = None,
    n_column: flags.Column = None,
    intensity_column: flags.IntensityColumn = None,
    monomer_column: flags.MonomerColumn = None,
    factor: flags.Factor = None,
    id_column: flags.IdColumn = None,
    day_column: flags.DayColumn = None,
    paired: flags.Paired = None,
    merge: flags.Merge = False,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    leave_out: flags.LeaveOut = None,
    drop_starred: flags.DropStarred = False,
) -> None:
    """The options of every command that reads data."""


def _sampling(
    out: flags.Out = "diffcap-results",
    seed: flags.Seed = 0,
    set: flags.Set = None,
    model: flags.Model = "correlated",
    noise: flags.Noise = "normal",
    interval: flags.Interval = 0.95,
    check: flags.Check = True,
    check_budget: flags.CheckBudget = 1.0,
    sampler: flags.Sampler = "nuts",
    scheduler: flags.Scheduler = None,
    monomer_law: flags.MonomerLaw = "saturating",
    at_monomer: flags.AtMonomer = None,
) -> None:
    """The options of every command that fits."""


def _taking(*groups: Callable[..., None]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show Typer these groups' options in place of a command's `**given`."""

    def extend(command: Callable[..., None]) -> Callable[..., None]:
        signatures = [inspect.signature(function) for function in (command, *groups)]
        parameters = [p for s in signatures for p in s.parameters.values() if p.name != "given"]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {p.name: p.annotation for p in parameters}
        return command

    return extend


@_taking(_sampling, _reading)
def fit(data: flags.Data, **given: Any) -> None:
    """Fit each protein in the files, print a summary and write a result folder."""
    _run(data, None, given)


@_taking(_sampling, _reading)
def compare(
    data: flags.Data,
    reference: Annotated[
        str | None, typer.Option(metavar="PROTEIN", help="Default: the first protein.")
    ] = None,
    reference_level: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN=LEVEL", help="Repeatable. Default: each factor's first level."
        ),
    ] = None,
    share: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,NAME",
            help="Parameters common to all, in one joint fit. Repeat as ADDRESS:NAME,NAME for "
            "only one protein or condition, or for each protein or each level of a column.",
        ),
    ] = None,
    equivalence: Annotated[
        float, typer.Option(help="Values within this factor count as the same in practice.")
    ] = 1.25,
    **given: Any,
) -> None:
    """Fit the proteins, and compare each with a reference."""
    from diffcap_infer.pipeline.plan import Contrast

    _run(data, Contrast(reference, share, equivalence, reference_level), given)


@_taking(_reading)
def show(data: flags.Data, **given: Any) -> None:
    """Print the data as they are read, as CSV, and describe a config's single molecules."""
    from diffcap_infer.pipeline.intake import molecule_notices, read_options
    from diffcap_infer.reading import read_curves
    from diffcap_infer.storage.tables import data_csv

    setup = _setup(given)
    curves = read_curves(data, read_options(given))
    configs = setup.configs(curves)
    text = data_csv(curves, configs)
    _say_how_read(curves, configs)
    about = grouped(
        (curve.protein, notice)
        for curve, filmed in zip(curves, molecule_notices(configs), strict=True)
        for notice in (*curve.notices, *filmed)
    )
    for notice, proteins in about.items():
        warn(notice, proteins if len(curves) > 1 else ())
    sys.stdout.write(text)


def _run(data: list[str], contrast: "Contrast | None", given: dict[str, Any]) -> None:
    from diffcap_infer.experiment.options import Options
    from diffcap_infer.pipeline.intake import read_options
    from diffcap_infer.pipeline.plan import plan_fit
    from diffcap_infer.pipeline.workers import cluster, spare_process
    from diffcap_infer.report.glossary import SCREEN
    from diffcap_infer.report.progress import progress_bar
    from diffcap_infer.storage.staging import check_closed

    out, scheduler, setup = given.pop("out"), given.pop("scheduler"), _setup(given)
    options = Options(**{name: given.pop(name) for name in Options.__dataclass_fields__})
    plan = plan_fit(data, read_options(given), setup, options, out, contrast)
    if plan.out:
        check_closed(plan.out)
    _say_how_read([s.curve for s in plan.proteins], [s.config for s in plan.proteins])
    # A flaw in the design is worth knowing before a long fit; the other warnings follow it.
    flaws = (n for s in plan.proteins for n in s.curve.notices if n.code == "factor_confounded")
    for notice in dict.fromkeys(flaws):
        warn(notice, ())
    with spare_process(len(plan.proteins) <= SCREEN) as spare:
        with cluster(scheduler, len(plan.proteins)) as executor, progress_bar(say) as progress:
            analysis = plan.answer(progress, executor)
        try:
            _print(analysis)
        finally:  # a closed pipe must not cost the result
            with progress_bar() as progress:
                plan.save(analysis, progress, spare)
    say(f"Wrote {out}. Open {Path(out, 'report.html')} in a browser.")
    _exit(analysis)


def _exit(analysis: "Analysis") -> None:
    """End with the code of the worst that happened, and show the traceback of any fault of ours."""
    tracebacks = dict.fromkeys(failure.traceback for failure in analysis.failures)
    if faults := list(filter(None, tracebacks)):
        for line in "\n".join(faults).splitlines():
            say(line, wrap=False)
        say("That is a fault in diffcap itself, and not in your data. Please report it.")
        raise typer.Exit(OUR_FAULT)
    if analysis.failures:
        raise typer.Exit(BAD_INPUT)
    if not analysis.converged:
        raise typer.Exit(NOT_CONVERGED)


def _print(analysis: "Analysis") -> None:
    from rich.console import Console

    from diffcap_infer.report.glossary import SCREEN
    from diffcap_infer.report.short_answer import warnings_of
    from diffcap_infer.report.terminal import print_summary

    print_summary(analysis, Console())
    sys.stdout.flush()
    warnings = [
        (f"{fit.name} ({fit.model})" if analysis.alternatives else fit.name, notice)
        for fit in (*analysis.proteins, *analysis.alternatives)
        for notice in warnings_of(fit)
    ]
    if len(analysis.proteins) > SCREEN:
        # In a screen, the first protein's warning stands for all of its kind.
        first: dict[str, Notice] = {}
        warnings = [(name, first.setdefault(notice.code, notice)) for name, notice in warnings]
    for failure in analysis.failures:
        warnings.append((failure.curve.protein, Notice("not_fitted", failure.message)))
    for notice, proteins in grouped(warnings).items():
        warn(notice, proteins)


def _setup(given: dict[str, Any]) -> "Setup":
    """Take the options on what is known out of `given`."""
    from diffcap_infer.pipeline.intake import EVERY_OTHER, Setup

    configs: dict[str, str] = {}
    for item in given.pop("config") or ():
        named = "=" in item and not Path(item).is_file()
        protein, _, config = item.rpartition("=") if named else (EVERY_OTHER, "", item)
        if protein in configs:
            raise InputError(
                f"this would replace the config {configs[protein]}.",
                remedy(
                    "Give one for all proteins, or one for each as {}.",
                    Setting("config", "PROTEIN=NAME"),
                ),
                code="config_twice",
                field=Setting("config", item),
            )
        configs[protein] = config
    return Setup(configs, given.pop("set", None), given.pop("filament"), given.pop("sites"))


def _say_how_read(curves: "list[Curve]", configs: "list[Config]") -> None:
    for line in dict.fromkeys(line for curve in curves for line in curve.reading.split("\n")):
        say(line)
    for curve, config in zip(curves, configs, strict=True):
        if config.molecules:
            from diffcap_infer.reading.molecules import describe_molecules

            say(f"Single molecules of {curve.protein}:")
            for line in describe_molecules(config.molecules):
                say(f"  {line}")
