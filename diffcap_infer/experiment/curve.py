"""One protein's measurements, as read."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from diffcap_infer.experiment.filament import MAX_SITES, Filament
from diffcap_infer.messages import InputError, Notice, remedy

ROW_FIELDS = ("concentration", "velocity", "sd", "n", "sites", "length_um", "time_s")


class Readings(NamedTuple):
    """A readout beside the velocity, in each row of a curve. NaN stands for "not given"."""

    value: np.ndarray
    sd: np.ndarray
    """In a row that is a mean: the scatter between its `n` filaments, as for the velocity."""


@dataclass(frozen=True, eq=False)
class Curve:
    """Rows of one protein. Arrays have the shape (rows,), with NaN for "not given".

    A row with neither `sd` nor `n` is one filament. Any other row is a mean.
    """

    protein: str
    velocity_unit: str
    """One of `filament.VELOCITY_UNITS`; the unit of `velocity` and `sd`."""
    concentration: np.ndarray
    """In nM."""
    velocity: np.ndarray
    sd: np.ndarray
    """Scatter between filaments. An SEM is stored as SEM * sqrt(n), with n = 1 if none is given."""
    n: np.ndarray
    sites: np.ndarray
    length_um: np.ndarray
    time_s: np.ndarray
    source: str = ""
    """The file's name as the user gave it, or "DataFrame"."""
    reading: str = ""
    """One line on how the source was read."""
    notices: tuple[Notice, ...] = ()
    days: tuple[str, ...] = ()
    """The labels of the days, or of other independent repeats. Empty if the data name none."""
    day: np.ndarray | None = None
    """Each row's index into `days`, as integers."""
    chamber: np.ndarray | None = None
    """Integers that are equal for the rows of one chamber, within a day and a condition."""
    paired: bool = False
    """Whether another protein with one of these labels was measured on that same day."""
    readouts: dict[str, Readings] = field(default_factory=dict)
    """What else was measured on the same filaments, such as their tips' "intensity"."""
    construct: str = ""
    """The protein's own name, if `protein` also names a condition, as "MCAK, 75 mM KCl" does."""
    factors: dict[str, str] = field(default_factory=dict)
    """The level of each factor, such as the salt or the filament's end, by its column's header."""
    control: np.ndarray | None = None
    """Marks the rows without protein that other curves hold too."""
    monomer: np.ndarray | None = None
    """Each row's concentration of tubulin or actin in µM, if the data give it."""
    monomer_name: str = ""
    """What the data call the monomer, such as "tubulin"."""
    titrates_monomer: bool = False
    """Whether `concentration` is itself the monomer's, because no protein was titrated."""

    def site_counts(self, filament: Filament, default: int) -> np.ndarray:
        """Each row's lattice length with the tip, as integers."""
        from_length = np.round(self.length_um / filament.spacing_um)
        counts = np.where(np.isnan(self.sites), from_length, self.sites)
        counts = np.where(np.isnan(counts), default, counts)
        outside = (counts < 2) | (counts > MAX_SITES)
        if outside.any():
            raise InputError(
                f"{self.source}: a filament of {self.protein!r} has {counts[outside][0]:.0f} "
                f"sites of {filament.spacing_nm} nm, outside 2 to {MAX_SITES:,}.",
                remedy("Check the length column and its unit."),
                code="bad_length",
            )
        return counts.astype(np.int64)
