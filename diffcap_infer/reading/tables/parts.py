"""One table as read: the rows of each protein, before names complete them and sources join."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

import numpy as np

from diffcap_infer.messages import NO_REMEDY, Notice, Remedy
from diffcap_infer.reading.cells.cell_text import CONTROL
from diffcap_infer.reading.names.condition_words import STATED
from diffcap_infer.reading.options import ReadOptions

UNNAMED = "protein"
Rows = dict[str, np.ndarray]
"""Arrays of shape (rows,): those of `curve.ROW_FIELDS`, the velocity's "unit", the "row" in the
table, and texts for any of "day", "named day", "repeat", "chamber", "paired" and "id". Each
readout is under its name, and its SD under `sd_key`. The "monomer" is in µM, and each factor's
levels are under `factor_key`."""
SHARED = "shared control"
"""The key of "yes" in the rows that other curves hold too."""
TITRATED = "titrated monomer"
"""The key of the monomer's name, in rows whose concentration is itself the monomer's."""
_NO_PROTEIN = re.compile(r"(?i)none|mock|blank|tubulin|actin|neg(?:ative)?\.? control|no[ _-]\S+")
"""More names of a control, which are safe to take since its concentration must be zero too."""


def factor_key(header: str) -> str:
    return STATED + header


def factors_of(keys: Iterable[str]) -> dict[str, str]:
    """Those of the keys that are factors', by the factor's header."""
    return {key.removeprefix(STATED): key for key in keys if key.startswith(STATED)}


def condition_keys(rows: Rows) -> tuple[str, ...]:
    """The keys in which rows agree if they were measured under the same conditions."""
    return ("concentration", "monomer", *factors_of(rows).values())


def is_control(name: str, rows: Rows) -> bool:
    """Whether these are rows without protein, under a name such as "buffer"."""
    return names_control(name) and not rows["concentration"].any()


def names_control(name: str) -> bool:
    return bool(CONTROL.fullmatch(name) or _NO_PROTEIN.fullmatch(name))


def sd_key(readout: str) -> str:
    return f"{readout}_sd"


@dataclass(eq=False)
class Part:
    name: str
    """What messages call the table: the file, with its sheet."""
    rows: dict[str, Rows]
    """By protein; under "" while it has no name."""
    placed: bool
    """Whether the table gives the concentrations itself."""
    layout: str
    """The format, and which column was read as what."""
    notices: list[Notice]
    origins: dict[str, str]
    """Where each kind of label in `rows` came from."""
    options: ReadOptions
    """Those under which this table was read."""
    paired: bool = True
    named_by: str = ""
    """What names its proteins: "cells", "headers" or "source"."""
    source: str = ""
    path: Path | None = None
    sheet: str = ""
    joins: bool = False
    """Whether its curves join their namesakes in other such parts."""
    facts: list[str] = field(default_factory=list)
    """What was taken from names."""
    monomer: str = ""
    """What the monomer in `rows` is called, if they give it."""
    unasked: tuple[str, ...] = ()
    """The headers of the columns that were taken as factors without the user's word."""
    is_our_own: bool = False
    """Whether we wrote the table, so that each of its factors names the curves."""

    @property
    def titrated_monomer(self) -> str:
        """What the monomer is called, if every concentration is the monomer's."""
        return min(rows[TITRATED][0] if TITRATED in rows else "" for rows in self.rows.values())

    def concentrations(self) -> list[float]:
        every = np.concatenate([rows["concentration"] for rows in self.rows.values()])
        return np.unique(every).tolist()

    def call(self, protein: str) -> None:
        """Name the protein, if the table does not."""
        self.named_by = "source" if "" in self.rows else self.named_by
        self.rows = {name or protein or UNNAMED: rows for name, rows in self.rows.items()}

    def fill(self, key: str, value: float | str) -> None:
        for rows in self.rows.values():
            rows[key] = np.full(len(rows["row"]), value, object if type(value) is str else float)

    def label(self, key: str, text: str, origin: str) -> None:
        self.fill(key, text)
        self.origins[key] = origin

    def notice(self, code: str, cause: str, fix: Remedy = NO_REMEDY) -> None:
        self.notices.append(Notice(code, f"{self.name}: {cause}", fix))


def common_folders(parts: list[Part]) -> list[str]:
    """The names of the folders that all the files are in, outermost first."""
    folders = [part.path.parent.parts for part in parts if part.path]
    levels = takewhile(lambda names: len(set(names)) == 1, zip(*folders, strict=False))
    return [names[0] for names in levels]


def stacked(pieces: list[Rows]) -> Rows:
    """One after the other, with "" for the labels and NaN for the numbers that only some have."""
    kinds = {key: array.dtype for rows in pieces for key, array in rows.items()}

    def column(rows: Rows, key: str) -> np.ndarray:
        if key in rows:
            return rows[key]
        return np.full(len(rows["row"]), np.nan if kinds[key].kind == "f" else "", kinds[key])

    return {key: np.concatenate([column(rows, key) for rows in pieces]) for key in kinds}


def taken(rows: Rows, which: np.ndarray) -> Rows:
    return {key: array[which] for key, array in rows.items()}


def coded(labels: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The distinct labels in order of appearance, and each row's index among them."""
    cells = labels.tolist()
    codes = {label: code for code, label in enumerate(dict.fromkeys(cells))}
    return list(codes), np.fromiter(map(codes.__getitem__, cells), np.int64, len(cells))


def groups(rows: Rows, *keys: str) -> np.ndarray:
    """Integers from 0, equal for rows that agree in those of `keys` that they have."""
    group = np.zeros(len(rows["row"]), np.int64)
    for array in (rows[key] for key in keys if key in rows):
        codes = coded(array)[1] if array.dtype == object else _ranks(array)
        group = _ranks(group * (codes.max() + 1) + codes)
    return group


def are_filaments(rows: Rows) -> bool:
    return bool(np.isnan(rows["sd"]).all() and not (rows["n"] > 1).any())


def _ranks(values: np.ndarray) -> np.ndarray:
    return np.unique(values, return_inverse=True)[1]
