"""What a user can say about a file that does not say it itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from diffcap_infer.experiment.units import UNITS, unit_named
from diffcap_infer.messages import InputError, Setting, remedy, unknown_name

DAY_WORDS = ("none", "source", "columns")
SWITCHES = ("paired", "merge", "drop_starred")
ENCODINGS = ("utf-8", "utf-16", "cp1252", "mac-roman", "cp1250", "cp1251", "shift-jis")
"""The common ones, which messages and menus offer."""


class Column(NamedTuple):
    """What the user says that one column is."""

    role: str
    """A key of `stated_roles.ROLES`."""
    protein: str = ""


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a command-line flag and a Python keyword of the same name.

    A column is given by its header, its letter or its number from 1.
    """

    concentration_unit: str | None = None
    """pM, nM, uM, mM or M, where the file names none."""
    velocity_unit: str | None = None
    """Such as um/min, nm/s or subunits/s, where the file names none."""
    error: str | None = None
    """Either "sd" or "sem", where the file does not say which its errors are."""
    sheet: str | None = None
    """Sheets or Prism tables, by name or by number from 1: one, several as "a,b", or "2:5"."""
    concentration_column: str | None = None
    """A column, or "none" to take the concentration from the source's name."""
    velocity_column: str | None = None
    """One column, several as "WT,mutant", or a range as "B:G"."""
    protein_column: str | None = None
    """A column, or "none" to take all rows as one protein."""
    error_column: str | None = None
    """One column or several, or "none" to leave the error columns unread."""
    decimal: str | None = None
    """The decimal mark, "." or ","."""
    encoding: str | None = None
    """The encoding of a text file that has no byte-order mark, such as cp1252 or mac-roman."""
    n_column: str | None = None
    id_column: str | None = None
    """Rows that agree in this column, within a condition, are averaged into one filament.
    With "source", each file or sheet is one."""
    day_column: str | None = None
    """A column; "none"; "source", for each file or sheet; or "columns", for replicates."""
    paired: bool | None = None
    """Whether proteins with the same label of a day were measured together."""
    merge: bool = False
    """Whether to join curves of one name from several files or sheets."""
    leave_out: str | None = None
    """Rows as `show` prints them, counted from 1: "3,7,10:12"."""
    drop_starred: bool = False
    """Whether to leave out values such as 1.46*, which is how Prism copies an excluded one."""
    intensity_column: str | None = None
    """The column of the tips' fluorescence, one for each velocity, or "none" to leave it unread."""
    monomer_column: str | None = None
    """The column of the tubulin's or the actin's concentration, or "none" to leave it unread."""
    factor: str | Sequence[str] | None = None
    """Columns whose levels each make a curve, beside the usual ones. "none" pools all others."""

    @property
    def factors(self) -> list[str]:
        """The columns that are named as factors."""
        return [column for column in _as_texts(self.factor) if column.lower() != "none"]

    @property
    def pools(self) -> bool:
        """Whether the user chose to pool every condition that is not named as a factor."""
        said = (*_as_texts(self.factor), self.protein_column or "")
        return "none" in map(str.lower, said)

    @property
    def columns(self) -> tuple[Column, ...]:
        """Only a table in a list of tables can have its columns stated one by one."""
        return ()

    @property
    def joins(self) -> bool:
        return self.merge or self.day_column == "source"


@dataclass(frozen=True)
class TableOptions(ReadOptions):
    """The options of one table in a list of tables."""

    stated: tuple[Column, ...] = ()

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.stated


def standardised(options: ReadOptions) -> ReadOptions:
    """The same options, checked, and in the one spelling that the readers compare with."""
    switches: dict[str, Any] = {name: getattr(options, name) for name in SWITCHES}
    for name, value in switches.items():
        if value not in (True, False, None):
            raise InputError(
                f"{name} is {value!r}.", remedy("Give True or False."), code="bad_value"
            )
    # From Python, a sheet or a column may well arrive as an integer.
    given: dict[str, Any] = {k: str(v) for k, v in vars(options).items() if v is not None}
    given["factor"] = _as_texts(options.factor) or None
    options = ReadOptions(**given | switches)
    day = (options.day_column or "").strip().lower()
    error = options.error.strip().lower() if options.error else None
    if error not in (None, "sd", "sem"):
        raise unknown_name("kind of error", str(options.error), ("sd", "sem"), Setting("error"))
    if options.decimal not in (None, ".", ","):
        raise InputError(
            f"{options.decimal!r} is no decimal mark.",
            remedy("Give '.' or ','."),
            code="bad_value",
            field=Setting("decimal"),
        )
    if options.encoding is not None:
        try:
            "a".encode(options.encoding)
        except (LookupError, ValueError):
            raise unknown_name(
                "encoding", options.encoding, ENCODINGS, Setting("encoding")
            ) from None
    return replace(
        options,
        error=error,
        day_column=day if day in DAY_WORDS else options.day_column or None,
        concentration_unit=_unit(options.concentration_unit, "concentration"),
        velocity_unit=_unit(options.velocity_unit, "velocity"),
    )


def _as_texts(given: object) -> tuple[str, ...]:
    if given is None:
        return ()
    return tuple(map(str, given if isinstance(given, list | tuple) else [given]))


def _unit(text: str | None, quantity: str) -> str | None:
    if text is None:
        return None
    unit = unit_named(text, quantity)
    if unit is None:
        raise unknown_name("unit", text, UNITS[quantity], Setting(f"{quantity}_unit"))
    return unit
