"""The form's controls, and what each is called in words."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from diffcap_infer.app.quantities import MODELS, NOISES
from diffcap_infer.config.molecule_settings import COLUMN_ROLES
from diffcap_infer.experiment.filament import DEFAULT_SITES, FILAMENTS
from diffcap_infer.experiment.options import MONOMER_LAWS
from diffcap_infer.experiment.readouts import READOUTS
from diffcap_infer.experiment.units import UNITS
from diffcap_infer.reading.columns.stated_roles import UNREAD
from diffcap_infer.reading.options import ENCODINGS
from diffcap_infer.report.rounding import format_unit


class Field(NamedTuple):
    """A menu if it has `choices`, from value to words, and otherwise a box to type in."""

    label: str
    hint: str = ""
    choices: Mapping[str, str] = MappingProxyType({})
    placeholder: str = ""


class Number(NamedTuple):
    """A box for a number above zero."""

    label: str
    unit: str = ""
    """What it is in, unless another unit is typed."""
    placeholder: str = ""
    kind: str = "positive"
    """Or "whole"; or "measured", which may have an error."""
    may_be_zero: bool = False
    likely: tuple[float, float] | None = None
    """A value outside this range may well be in another unit."""
    needed: bool = False
    """Whether it must be given once anything else of its group is."""


def unit_words(unit: str) -> str:
    return format_unit(unit).replace("uM", "µM")


def _units(quantity: str) -> dict[str, str]:
    return {unit: unit_words(unit) for unit in UNITS[quantity]}


AVERAGED = "averaged id"
"""The role of a column of ids by which rows are averaged."""
_OF_READOUTS = {
    f"{name} {error}".strip(): f"{readout.title.capitalize()} {error}".strip()
    for name, readout in READOUTS.items()
    for error in ("", "SD", "SEM")
}
ROLES = {
    "concentration": "Concentration",
    "velocity": "Velocity",
    "SD": "SD",
    "SEM": "SEM",
    "error": "Error",
    "n": "n",
    **_OF_READOUTS,
    "protein": "Protein",
    "factor": "Condition",
    "monomer": "Tubulin or actin",
    "day": "Day",
    "repeat": "Repeat",
    "chamber": "Chamber",
    "id": "Filament ID",
    AVERAGED: "ID: average its rows",
    UNREAD: "Not read",
}
"""What the menu above a column offers. A role that only a header can give is added as needed."""
OF_ONE_PROTEIN = ("velocity", "SD", "SEM", "error", "n", *READOUTS)

MENUS = {
    "sheet": Field("Sheets to read", "Which sheets hold the curves?"),
    "concentration_unit": Field(
        "Concentration unit", "In what unit are the concentrations?", _units("concentration")
    ),
    "velocity_unit": Field("Velocity unit", "In what unit are the velocities?", _units("velocity")),
    "error": Field(
        "Kind of error",
        "Are the errors SDs or SEMs?",
        {"sd": "SD (standard deviation)", "sem": "SEM (error of the mean)"},
    ),
    "day_column": Field(
        "Days", choices={"none": "None: pool them", "columns": "Each replicate column is a day"}
    ),
    "id_column": Field("Rows", choices={"source": "Frames of one filament"}),
    "drop_starred": Field(
        "Starred values", "Leave out the starred values?", {"yes": "Leave them out"}
    ),
    "decimal": Field(
        "Decimal mark",
        "Which is the decimal mark?",
        {".": "Point, as in 1.5", ",": "Comma, as in 1,5"},
    ),
    "encoding": Field("Text encoding", choices={name: name for name in ENCODINGS}),
}
"""The readers' options for one table. The hint is the question that each answers."""
ACROSS = {
    "merge": Field("Tables of one protein", choices={"yes": "Join them into one curve"}),
    "day_column": Field("Tables and sheets", choices={"source": "Each is a day"}),
    "paired": Field(
        "Proteins of one day", choices={"yes": "Measured together", "no": "Measured separately"}
    ),
}
"""The readers' options for all tables together."""


def menu_choices(option: str) -> Mapping[str, str]:
    return MENUS[option].choices if option in MENUS else {}


MOLECULE_FILES = {
    "tracks": Field(
        "Tracks on the lattice", "A tracker's export, or track, time_s and position_um"
    ),
    "tip_dwells": Field("Dwells at the tip", "A column frames or dwell_s, or a histogram"),
    "lattice_dwells": Field("Dwells on the lattice", "Likewise, if you have no tracks"),
}
ATTACHMENTS = {"config": "Config"} | {name: each.label for name, each in MOLECULE_FILES.items()}
_OF_ANY_FILE = {
    "time_unit": Field("Unit of time", choices={u: u for u in ("ms", "s", "min", "frames")}),
    "only": Field("Only the rows of", placeholder="a protein or condition in it"),
    "sheet": Field("Sheet", placeholder="if there are several"),
    "decimal": MENUS["decimal"],
    "encoding": MENUS["encoding"],
}
_OF_TRACKS = {
    "length_unit": Field("Unit of length", choices={"nm": "nm", "um": "µm", "pixels": "pixels"}),
    "flagged": Field(
        "Flagged tracks",
        choices={
            "mend": "Mend or set aside",
            "leave out": "Leave them all out",
            "keep": "Keep all",
        },
    ),
    "leave_out": Field("Tracks to leave out"),
}
FILE_OPTIONS = {
    table: {f"{role}_column": Field(title) for role, title in roles.items()}
    | (_OF_TRACKS if table == "tracks" else {})
    | _OF_ANY_FILE
    for table, roles in COLUMN_ROLES.items()
}
"""How each table of single molecules is read. The page adds the file's own columns as choices."""

MOVIES = "movies"
PER_MOVIE = ("filament_um", "ends")
"""The form asks for these in one movie, and a config takes their sum over all."""
_COUNT = {
    "count": Number("Number seen, in all movies", kind="whole", may_be_zero=True, needed=True),
    "concentration_nM": Number(
        "At concentration", "nM", "as 0.5 ± 0.05", "measured", likely=(1e-3, 1e3), needed=True
    ),
    MOVIES: Number("Number of movies", placeholder="1", kind="whole"),
    "duration_s": Number("Duration of one movie", "s", likely=(5, 7200), needed=True),
}
_SHARES = {
    "labelled_fraction": Number(
        "Labelled fraction", placeholder="1, or as 0.7 ± 0.1", kind="measured"
    ),
    "protofilaments": Number("Protofilaments", placeholder="13; actin 2"),
}
MOLECULE_NUMBERS = {
    "camera": {
        "frame_s": Number("Frame interval", "s", likely=(1e-3, 5)),
        "exposure_s": Number("Exposure", "s", "the whole frame", likely=(1e-4, 5)),
        "shortest_frames": Number("Fewest frames counted", kind="whole"),
        "bleaching_per_s": Number(
            "Bleaching rate", "1/s", "as 0.15 ± 0.02", "measured", True, (1e-5, 10)
        ),
        "pixel_um": Number("Pixel size", "um", "if tracks are in pixels", likely=(0.01, 1)),
    },
    "landings": _COUNT
    | {"filament_um": Number("Filament in one movie", "um", likely=(0.5, 1e4), needed=True)}
    | _SHARES,
    "tip_arrivals": _COUNT | {"ends": Number("Ends in one movie", needed=True)} | _SHARES,
}
MOLECULE_TITLES = {
    "camera": "Camera",
    "landings": "Landings on the lattice",
    "tip_arrivals": "Arrivals at the tip",
} | {name: each.label for name, each in MOLECULE_FILES.items()}

FILAMENT = Field("Filament", choices={name: name.capitalize() for name in FILAMENTS})
SITES = Number("Sites on a filament", placeholder=str(DEFAULT_SITES), kind="whole")
PRESET_TITLES = {
    "mcak": "MCAK (Helenius 2006)",
    "mcak_chen2025": "MCAK (Chen 2025)",
    "stu2": "Stu2 (Geyer 2018)",
    "vasp": "VASP (Hansen 2010)",
    "xmap215": "XMAP215 (Reithmann 2015)",
}

FITTING: dict[str, Field | Number] = {
    "model": Field("Model", choices=MODELS),
    "noise": Field("Outliers", choices=NOISES),
    "interval": Field("Credible intervals", choices={"": "95%", "0.9": "90%", "0.99": "99%"}),
    "check": Field("Lattice check", choices={"": "Check and correct", "no": "Skip it"}),
    "check_budget": Number("Work of the lattice check", placeholder="1, or a multiple"),
    "sampler": Field("Sampler", choices={"": "NUTS", "importance": "Importance, for screens"}),
    "seed": Number("Random seed", placeholder="0", kind="whole", may_be_zero=True),
}
OF_MONOMER: dict[str, Field | Number] = {
    "monomer_law": Field(
        "Law of the monomer",
        choices={"" if law == MONOMER_LAWS[0] else law: law.capitalize() for law in MONOMER_LAWS},
    ),
    "at_monomer": Number(
        "Quote at a monomer of", "uM", "that of the titration", likely=(0.01, 200)
    ),
}
"""The settings of a fit with several levels of tubulin or actin."""
COMPARING: dict[str, Field | Number] = {
    "equivalence": Number("Same within a factor of", placeholder="1.25"),
    "share": Field("Parameters in common", placeholder="their names, with commas"),
}
SETTINGS = FITTING | OF_MONOMER | COMPARING
