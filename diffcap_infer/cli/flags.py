"""The options that several commands have in common, each declared once."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand

MODEL_NAMES = "<models>"
"""Stands for them in an option's help."""


class Command(TyperCommand):
    """It looks the models up only when help is asked for, since they load NumPy."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        from diffcap_infer.model.mechanisms import MECHANISMS

        options: list[Any] = self.params
        for option in (option for option in options if option.help):
            option.help = option.help.replace(MODEL_NAMES, ", ".join(MECHANISMS))
        super().format_help(ctx, formatter)


def _option(help: str, panel: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=panel, metavar=metavar)


_KNOWN, _FITTING, _READING = "What is known", "Fitting", "Reading (where the file does not say)"

Data = Annotated[
    list[str],
    typer.Argument(
        metavar="DATA...",
        help="Text, Excel or Prism files, or folders of them; - is standard input.",
    ),
]
Folder = Annotated[str, typer.Argument(metavar="DIR", help="A result folder.")]
Out = Annotated[str, typer.Option(metavar="DIR", help="The result folder.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same result.")]

_CONFIG = "A TOML file, or a preset: xmap215, mcak, mcak_chen2025, stu2, vasp."
_ADDRESS = "An ADDRESS is a protein, a level such as '75 mM KCl', or both with a comma."
Config = Annotated[str | None, _option(_CONFIG, _KNOWN, "NAME")]
Configs = Annotated[
    list[str] | None, _option(f"{_CONFIG} Repeat as ADDRESS=NAME. {_ADDRESS}", _KNOWN, "NAME")
]
Set = Annotated[
    list[str] | None,
    _option(
        "Repeatable. k_off=0.26 fixes, k_off=0.26+-0.03 is a measurement, k_off=0.01..10 is a "
        "prior's 95% range. Units are nM, s and um. ADDRESS:NAME=SPEC holds for one protein or "
        "condition.",
        _KNOWN,
        "NAME=SPEC",
    ),
]
Filament = Annotated[str | None, _option("microtubule (default) or actin.", _KNOWN, "KIND")]
Sites = Annotated[int | None, _option("Lattice length with the tip; default 1000.", _KNOWN, "N")]

Model = Annotated[
    str,
    _option(f"{MODEL_NAMES}; fit also takes all, which ranks the first three.", _FITTING, "NAME"),
]
Noise = Annotated[str, _option("normal, or student-t to resist outliers.", _FITTING, "KIND")]
Interval = Annotated[float, _option("The mass of each credible interval.", _FITTING)]
Check = Annotated[bool, _option("Check the fit on the lattice, and correct it.", _FITTING)]
CheckBudget = Annotated[float, _option("A multiple of the lattice's default work.", _FITTING)]
Sampler = Annotated[str, _option("nuts, or importance for quick screens.", _FITTING, "NAME")]
MonomerLaw = Annotated[
    str,
    _option(
        "How growth follows tubulin or actin: saturating, linear or catalyst.", _FITTING, "NAME"
    ),
]
AtMonomer = Annotated[
    str | None,
    _option("Quote v0 and v_max here; default: where the protein was titrated.", _FITTING, "10uM"),
]
Scheduler = Annotated[str | None, _option("Fit on this Dask cluster.", _FITTING, "ADDRESS")]

ConcentrationUnit = Annotated[str | None, _option("pM, nM, uM, mM or M.", _READING, "UNIT")]
VelocityUnit = Annotated[str | None, _option("um/min, nm/s, subunits/s, ...", _READING, "UNIT")]
Error = Annotated[str | None, _option("What the errors are: sd or sem.", _READING, "KIND")]
Sheet = Annotated[str | None, _option("Sheets or Prism tables: one, a,b or 2:5.", _READING, "NAME")]
Column = Annotated[str | None, _option("By header, letter or number.", _READING, "COLUMN")]
IntensityColumn = Annotated[
    str | None, _option("The column of the tips' fluorescence, or none.", _READING, "COLUMN")
]
MonomerColumn = Annotated[
    str | None, _option("The column of tubulin or actin, or none.", _READING, "COLUMN")
]
Factor = Annotated[
    list[str] | None,
    _option(
        "Repeatable. A column whose levels each make a curve, as salt and ends do unasked; none "
        "pools all that are not named.",
        _READING,
        "COLUMN",
    ),
]
IdColumn = Annotated[
    str | None,
    _option("Average each filament's rows, by this column or by source.", _READING, "COLUMN"),
]
DayColumn = Annotated[
    str | None,
    _option(
        "The column of days; or none; source, for each file or sheet; or columns, for replicates "
        "side by side.",
        _READING,
        "COLUMN",
    ),
]
Paired = Annotated[
    bool | None, _option("Whether proteins with the same day were measured together.", _READING)
]
Merge = Annotated[
    bool,
    _option("Join curves of one name from several files or sheets.", _READING, None, "--merge"),
]
Decimal = Annotated[str | None, _option("The decimal mark: . or ,", _READING, "MARK")]
Encoding = Annotated[str | None, _option("Such as cp1252 or mac-roman.", _READING, "NAME")]
LeaveOut = Annotated[
    str | None, _option("Rows as `show` prints them, from 1: 3,7,10:12.", _READING, "ROWS")
]
DropStarred = Annotated[
    bool,
    _option("Leave out values such as 1.46*, excluded in Prism.", _READING, None, "--drop-starred"),
]

Concentration = Annotated[
    str | None, typer.Option(metavar="5,20,50", help="In nM; default: around half saturation.")
]
Monomer = Annotated[
    str | None, typer.Option(metavar="5,10,15", help="Concentrations of tubulin or actin, in uM.")
]
OutputUnit = Annotated[
    str | None, typer.Option(metavar="UNIT", help="Of the velocities; default subunits/s.")
]
