"""The commands that read no data file: predict, simulate, design, report and examples."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import diffcap_infer as dc
from diffcap_infer.bundled import bundled_folder
from diffcap_infer.cli import flags
from diffcap_infer.cli.streams import say, warn
from diffcap_infer.messages import InputError, Notice, Setting, remedy
from diffcap_infer.report.names import listing
from diffcap_infer.storage.new_files import write_new

_StatedAt = Annotated[
    str | None,
    typer.Option(metavar="10uM", help="Where v0 and v_max hold; default: the middle level."),
]


def predict(
    context: typer.Context,
    concentration: flags.Concentration = None,
    config: flags.Config = None,
    set: flags.Set = None,
    model: Annotated[
        str,
        typer.Option(help=f"{flags.MODEL_NAMES}, lattice or lattice-exact."),
    ] = "correlated",
    filament: flags.Filament = None,
    sites: flags.Sites = None,
    time_s: Annotated[
        float | None, typer.Option(help="Seconds after adding the protein; mean-field only.")
    ] = None,
    velocity_unit: flags.OutputUnit = None,
    seed: flags.Seed = 0,
    monomer: flags.Monomer = None,
    monomer_law: flags.MonomerLaw = "saturating",
    at_monomer: _StatedAt = None,
) -> None:
    """Print the curve for known rates, as CSV."""
    table = dc.predict(**context.params)
    if table["velocity"].isna().any():
        sizes = (Setting("set", "VALUE", name) for name in ("v_max", "k_cat"))
        warn(Notice("no_plateau", "The velocity is unknown.", remedy("Use {} or {}.", *sizes)))
    sys.stdout.write(_csv(table, missing="nan"))


def simulate(
    context: typer.Context,
    concentration: flags.Concentration = None,
    config: flags.Config = None,
    set: flags.Set = None,
    filament: flags.Filament = None,
    sites: Annotated[
        str | None, typer.Option(metavar="40,1000", help="One or more lengths; default 1000.")
    ] = None,
    filaments: Annotated[int, typer.Option(help="Measured at each condition.")] = 30,
    days: Annotated[int, typer.Option(help="Repeat it on this many days, which differ.")] = 1,
    velocity_unit: flags.OutputUnit = None,
    name: Annotated[str | None, typer.Option(help="The protein is called synthetic_NAME.")] = None,
    seed: flags.Seed = 0,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="A new file; default: standard output.")
    ] = None,
    study: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="Write the curve, single molecules and a config here."),
    ] = None,
    tracks: Annotated[
        int | None, typer.Option(help="In a study: tracks, and as many tip dwells; default 400.")
    ] = None,
    frame_s: Annotated[
        float | None, typer.Option(help="In a study: seconds between frames; default 0.1.")
    ] = None,
    monomer: flags.Monomer = None,
    monomer_law: flags.MonomerLaw = "saturating",
    at_monomer: _StatedAt = None,
) -> None:
    """Make a noisy synthetic data file from the lattice. Set the noise with --set sigma=3."""
    if study is not None and out is not None:
        raise InputError(
            "A study has the curve in its folder too.",
            remedy("Leave out {}.", Setting("out")),
            code="contradicted_option",
        )
    table = dc.simulate(**{key: v for key, v in context.params.items() if key != "out"})
    if study is not None:
        say("Wrote the study. Try: diffcap fit {file} --config {config}".format(**table.attrs))
    elif out is None:
        sys.stdout.write(_csv(table))
    else:
        write_new({Path(out): _csv(table).encode()})


def design(
    context: typer.Context,
    fit: flags.Folder,
    target: Annotated[
        str | None, typer.Option(help="The quantity to narrow; default: one not yet determined.")
    ] = None,
    protein: Annotated[str | None, typer.Option(help="Where the folder holds several.")] = None,
    concentration_range: Annotated[
        str | None, typer.Option(metavar="LOW..HIGH", help="In nM; default: around the data.")
    ] = None,
    length_range: Annotated[str, typer.Option(metavar="LOW..HIGH", help="In um.")] = "0.5..10",
    dwell_range: Annotated[
        str, typer.Option(metavar="LOW..HIGH", help="Dwell times that you can resolve, in s.")
    ] = "0.02..300",
    precision: Annotated[
        float, typer.Option(help="The relative error of a single-molecule measurement.")
    ] = 0.1,
    filaments: Annotated[
        int | None, typer.Option(help="In a new velocity measurement; default: as in the data.")
    ] = None,
    seed: flags.Seed = 0,
) -> None:
    """Rank what to measure next, as CSV."""
    table = dc.design(**context.params)
    sys.stdout.write(_csv(table))
    best = table.iloc[0]
    what = best.measurement
    if what in ("concentration", "length"):
        what = (
            f"the velocity at {best.concentration_nM:g} nM on filaments of {best.length_um:.2g} um"
        )
    if what == "monomer":
        what = f"the velocity at {best.concentration_nM:g} nM with {best.monomer_uM:g} uM monomer"
    what = {"day": "one more day", "filaments": "more filaments in the same chambers"}.get(
        what, what
    )
    if "+" in what:
        say("No single measurement helps much.")
        what = f"{listing(what.split('+'))} together"
    say(
        f"Measuring {what} is expected to narrow the interval of {best.target} most: "
        f"to {best.width_ratio:.0%} of its width."
    )
    if table["tracks"].notna().iloc[0]:
        say(f"A precision of {100 * precision:g}% takes about {best.tracks:,} tracks.")


def report(
    folder: flags.Folder,
    protein: Annotated[
        str | None, typer.Option(help="Write this one's full report, in a folder of its own.")
    ] = None,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="That folder; default: beside the first.")
    ] = None,
) -> None:
    """Rebuild report.html and the figures of a result folder."""
    from diffcap_infer.pipeline.folder import rebuild_report, report_protein

    if protein is None and out is not None:
        raise InputError(
            "Only one protein's report goes to a folder of its own.",
            remedy("Add {}.", Setting("protein", "NAME")),
            code="contradicted_option",
        )
    page = rebuild_report(folder) if protein is None else report_protein(folder, protein, out)
    say(f"Wrote {page}.")


def examples(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="Where to put them.")] = "data",
) -> None:
    """Copy the example curves, with their sources, into a folder."""
    files = sorted(bundled_folder("data").iterdir())
    write_new({Path(folder, file.name): file.read_bytes() for file in files})
    say(f"Try: diffcap fit {Path(folder, 'vasp.csv')} --config vasp")


def _csv(table: Any, missing: str = "") -> str:
    from diffcap_infer.storage.tables import csv_lines

    return "".join(csv_lines(table.to_dict("records"), missing))
