"""The numbers behind a figure of curves. The figure draws them, and the workbook lists them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from diffcap_infer.analysis.results import Band, ProteinFit
from diffcap_infer.experiment.conditions import groups
from diffcap_infer.report.monomer_sentences import monomer_name
from diffcap_infer.report.quoted import NM_IN_UM
from diffcap_infer.report.rounding import format_exact, format_unit

CONCENTRATION = "Concentration (nM)"
TIME = "Time since the protein was added (s)"
_MOST_OVERLAID = 6
_MOST_ALONG_MONOMER = 4


class Points(NamedTuple):
    """Marks of one kind. An error or an n that the data do not give is NaN."""

    x: np.ndarray
    y: np.ndarray
    error: np.ndarray
    n: np.ndarray
    day: np.ndarray
    """Indices into the curve's days, or -1 for a mark that belongs to no single day."""


class Series(NamedTuple):
    """One fitted line, with the measurements that belong to it."""

    fit: ProteinFit
    band: Band

    @property
    def is_along_monomer(self) -> bool:
        return self.band.monomer is not None and bool(np.ptp(self.band.monomer))

    @property
    def is_logarithmic(self) -> bool:
        """Whether it runs along the protein, whose axis is so by default."""
        return not (self.band.over_time or self.is_along_monomer or self.fit.curve.titrates_monomer)

    @property
    def x_title(self) -> str:
        if self.band.over_time:
            return TIME
        name = monomer_name(self.fit)
        return CONCENTRATION if self.is_logarithmic else f"{name[0].upper()}{name[1:]} (µM)"

    @property
    def x_words(self) -> str:
        """What it is drawn against, for a legend."""
        if self.band.over_time:
            return "time"
        return f"{'protein' if self.is_logarithmic else monomer_name(self.fit)} concentration"

    @property
    def y_title(self) -> str:
        return f"Velocity ({format_unit(self.fit.curve.velocity_unit)})"

    @property
    def along(self) -> np.ndarray:
        """Where the fitted line is given."""
        return self.x_of(self.band)

    def x_of(self, source: Any) -> np.ndarray:
        """The places on this series' axis of a band, of conditions or of a curve's rows."""
        if self.band.over_time:
            return source.time_s
        if self.is_along_monomer:
            return source.monomer
        return source.concentration / (NM_IN_UM if self.fit.curve.titrates_monomer else 1)

    @property
    def detail(self) -> str:
        """What tells it from the fit's other lines, such as "40 sites"."""
        band, bands, words = self.band, self.fit.bands, []
        if band.over_time or self.is_along_monomer:
            level = float(band.concentration[0])
            words.append(f"{format_exact(level)} nM" if level else "no protein")
        if band.monomer is not None and not self.is_along_monomer:
            words.append(f"{format_exact(float(band.monomer[0]))} µM {monomer_name(self.fit)}")
        if len({each.sites for each in bands}) > 1 and not self.is_along_monomer:
            words.append(f"{band.sites:,} sites")
        return ", ".join(words)

    @property
    def has_days(self) -> bool:
        return self.fit.conditions.day is not None

    def conditions(self) -> Points:
        """The means as they were fitted, with the standard error across their filaments."""
        at = self.fit.conditions.take(self.band.conditions)
        day = np.full(len(at), -1) if at.day is None else at.day
        return Points(self.x_of(at), at.mean, at.sd / np.sqrt(at.n), at.n, day)

    def days(self) -> Points:
        """Each day's mean over its chambers. Without days, these are the conditions."""
        each = self.conditions()
        if not self.has_days:
            return each
        group, first = groups(each.x, each.day)
        mean = np.bincount(group, each.y) / np.bincount(group)
        no_error = np.full(len(first), np.nan)
        return Points(each.x[first], mean, no_error, np.bincount(group, each.n), each.day[first])

    def means(self) -> Points:
        """The mean of the days with its standard error. Without days, these are the conditions."""
        each = self.days()
        if not self.has_days:
            return each
        group, first = groups(each.x)
        days = np.bincount(group)
        mean = np.bincount(group, each.y) / days
        squares = np.bincount(group, (each.y - mean[group]) ** 2)
        error = np.sqrt(squares / np.where(days > 1, days - 1, np.nan) / days)
        return Points(each.x[first], mean, error, days, np.full(len(first), -1))

    def filaments(self) -> Points:
        """The rows that are single filaments, where the conditions are means of them."""
        curve, at = self.fit.curve, self.fit.conditions
        rows = np.isnan(curve.sd) & ~(curve.n > 1) & (at.n > 1).any() & self._own_rows()
        day = curve.day[rows] if curve.day is not None and self.has_days else -1
        x, y = self.x_of(curve)[rows], curve.velocity[rows]
        return Points(x, y, *np.broadcast_arrays(np.nan, 1.0, day, y)[:3])

    def residuals(self) -> Points:
        """The misses over their errors. A wrong shape inflates those, and so has its own."""
        fit = self.fit
        scores = (fit.conditions.mean - fit.fitted) / fit.error
        if fit.shape and fit.shape.residuals is not None:
            scores = np.where(np.isnan(fit.shape.residuals), scores, fit.shape.residuals)
        each = self.conditions()
        return each._replace(y=scores[self.band.conditions], error=each.error * np.nan)

    def wild(self) -> np.ndarray:
        """Marks those of `conditions` that lie far off the curve through the others."""
        return np.isin(self.band.conditions, self.fit.shape.wild if self.fit.shape else ())

    def _own_rows(self) -> np.ndarray:
        """Marks the curve's rows that went into this series' conditions."""
        curve, config = self.fit.curve, self.fit.config
        own = self.fit.conditions.take(self.band.conditions)
        # Lengths may have been pooled, so a row belongs to the nearest that was fitted.
        lengths = np.unique(self.fit.conditions.sites)
        sites = curve.site_counts(config.filament, config.sites)
        nearest = lengths[np.searchsorted((lengths[1:] + lengths[:-1]) / 2, sites)]
        keys = [
            np.r_[own.concentration, curve.concentration],
            np.nan_to_num(np.r_[own.time_s, curve.time_s], nan=-1.0),
            np.r_[own.sites, nearest],
        ]
        if own.monomer is not None:
            keys.append(np.r_[own.monomer, curve.monomer])
        group, _ = groups(*keys)
        return np.isin(group[len(own) :], group[: len(own)])


def series_of(fits: Sequence[ProteinFit]) -> list[Series]:
    return [Series(fit, band) for fit in fits for band in (*fit.bands, *monomer_bands(fit))]


def monomer_bands(fit: ProteinFit) -> list[Band]:
    """The lines along the monomer. Of many, some will do whose points are drawn elsewhere too."""
    bands = fit.monomer.bands if fit.monomer else ()
    spread = np.linspace(0, len(bands) - 1, _MOST_ALONG_MONOMER).round()
    elsewhere = np.concatenate([band.conditions for band in fit.bands])
    return [
        band
        for index, band in enumerate(bands)
        if index in spread or not np.isin(band.conditions, elsewhere).all()
    ]


def panels_of(series: Sequence[Series]) -> list[list[Series]]:
    """The series that can share their axes, with time courses last."""
    panels: dict[tuple[str, str], list[Series]] = {}
    for each in sorted(series, key=lambda each: each.band.over_time):
        panels.setdefault((each.x_title, each.y_title), []).append(each)
    return list(panels.values())


def can_overlay(fits: Sequence[ProteinFit]) -> bool:
    """Whether these proteins stay readable on the report's common axes."""
    if len(fits) > _MOST_OVERLAID:
        return False
    simple = all(len(fit.bands) == 1 and not fit.bands[0].over_time for fit in fits)
    return len(fits) == 1 or (simple and len({fit.curve.velocity_unit for fit in fits}) == 1)


def is_compact(fits: Sequence[ProteinFit]) -> bool:
    """Whether the report's first figure is one panel, which can stand beside the answer."""
    constructs = {fit.curve.construct for fit in fits if fit.curve.factors}
    return len(constructs) < 2 and can_overlay(fits) and len(panels_of(series_of(fits))) == 1


def kinds_of_points(series: Sequence[Series]) -> list[str]:
    """Those of `choices.POINTS` that any of these series has."""
    has = {
        "means": True,
        "days": any(each.has_days for each in series),
        "filaments": any(len(each.filaments().x) for each in series),
    }
    return [kind for kind, is_there in has.items() if is_there]


def error_words(series: Sequence[Series]) -> str:
    """What the bars of the `means` are, or "" if there are none."""
    kinds: dict[str, None] = {}
    for each in series:
        means = each.means()
        counts = means.n[means.error > 0]
        if each.has_days and len(counts):
            kinds["SEM across days"] = None
        elif len(counts):
            kinds["SEM across filaments" if (counts > 1).all() else "stated error"] = None
    return " or ".join(kinds)
