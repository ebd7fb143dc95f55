"""Rows reduced to conditions: all that the likelihood needs, however the rows were given."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.knowledge import Config
from diffcap_infer.messages import InputError, Notice

MIN_CONCENTRATIONS = 3
MAX_CONDITIONS = 1024
_POOL_ABOVE = 256
_LENGTH_BIN = np.log(1.1)
_WILD_FILAMENT = 8.0
_MAD_TO_SD = 1.4826
_EXTREME = 1e30


@dataclass(frozen=True, eq=False)
class Conditions:
    """One entry for each concentration, length, time, day and chamber. Arrays are (conditions,)."""

    concentration: np.ndarray
    sites: np.ndarray
    time_s: np.ndarray
    """NaN for a steady state."""
    mean: np.ndarray
    sd: np.ndarray
    """NaN where there is no usable SD."""
    n: np.ndarray
    robust_range: float | None = None
    """Under Student-t noise: the range of the means without their outliers."""
    day: np.ndarray | None = None
    """Indices into the curve's days, if it has several."""
    gain: np.ndarray | None = None
    """Set by `on_typical_day`: the factor on the variances that sigma and tau stand for."""

    def __len__(self) -> int:
        return len(self.mean)

    @property
    def timed(self) -> np.ndarray:
        return ~np.isnan(self.time_s)

    @property
    def has_errors(self) -> bool:
        return bool(np.isfinite(self.sd).any())

    @cached_property
    def scale(self) -> float:
        """The velocity range that default priors scale with."""
        errors = np.median((self.sd / np.sqrt(self.n))[self.sd > 0]) if self.has_errors else 0.0
        return float(
            max(self.robust_range or np.ptp(self.mean), errors) or abs(self.mean[0]) or 1.0
        )

    @property
    def typical_speed(self) -> float:
        return float(np.sqrt(np.mean(self.mean**2))) or 1.0

    def levels(self) -> tuple[np.ndarray, np.ndarray]:
        """Each condition's group of equal concentration, length and time, and one of each group."""
        return _groups(self.concentration, self.sites, np.nan_to_num(self.time_s, nan=-1.0))

    def on_typical_day(self, active: Any, shift: Any, factor: Any, gain: Any) -> Self:
        """At the `active` concentrations, without the days' `shift` and `factor` of the speed."""
        return replace(
            self,
            concentration=active,
            mean=self.mean / factor - shift,
            sd=self.sd / factor,
            day=None,
            gain=gain / factor**2,
        )

    def take(self, index: np.ndarray) -> Self:
        fields: dict[str, Any] = {k: x[index] for k, x in vars(self).items() if np.ndim(x)}
        return replace(self, **fields)


def reduce_rows(curve: Curve, config: Config) -> tuple[Conditions, list[Notice]]:
    """Group single filaments into means. Rows that are means stay apart, as repeat experiments."""
    notices: list[Notice] = []
    _refuse_extremes(curve)
    sites = curve.site_counts(config.filament, config.sites)
    single = np.isnan(curve.sd) & ~(curve.n > 1)
    apart = np.where(single, 0, np.arange(1, len(single) + 1))
    time = np.nan_to_num(curve.time_s, nan=-1.0)
    day = curve.day if curve.day is not None and len(curve.days) > 1 else 0 * apart
    keys = [time, day, apart]
    group, first = _groups(curve.concentration, sites, *keys)
    if curve.chamber is not None:
        by_chamber = _groups(curve.concentration, sites, *keys, curve.chamber)
        if len(by_chamber[1]) <= _POOL_ABOVE:
            group, first = by_chamber
        else:
            message = (
                f"There are more than {_POOL_ABOVE} chambers, so those of each condition were "
                "pooled. If a chamber's filaments share an error, give one mean for each chamber."
            )
            notices.append(Notice("chambers_pooled", message))
    if len(first) > _POOL_ABOVE:
        binned = _groups(curve.concentration, np.round(np.log(sites) / _LENGTH_BIN), *keys)
        if len(binned[1]) < len(first):
            group, first = binned
            notices.append(
                Notice(
                    "lengths_pooled",
                    "The filaments have very many lengths, so lengths within 10% were pooled. "
                    "Round the lengths yourself to choose the groups.",
                )
            )
    if len(first) > MAX_CONDITIONS:
        raise InputError(
            f"{curve.source}: {curve.protein!r} has {len(first):,} conditions, above the limit of "
            f"{MAX_CONDITIONS:,}. Round concentrations, lengths or times so that replicates share "
            "them, or give one mean for each condition."
        )

    count = np.bincount(group)
    mean = np.bincount(group, curve.velocity) / count
    # A second pass makes the SD of identical values exactly zero.
    mean += np.bincount(group, curve.velocity - mean[group]) / count
    squares = np.bincount(group, (curve.velocity - mean[group]) ** 2)
    sd = np.where(count > 1, np.sqrt(squares / np.maximum(count - 1, 1)), curve.sd[first])
    conditions = Conditions(
        concentration=curve.concentration[first],
        sites=np.round(np.bincount(group, sites) / count).astype(np.int64),
        time_s=curve.time_s[first],
        mean=mean,
        sd=np.where(sd > 0, sd, np.nan),
        n=np.where(single[first], count, np.nan_to_num(curve.n[first], nan=1.0)),
        day=day[first] if day.any() else None,
    )
    _refuse_too_few(curve, conditions)
    if (sd == 0).any():
        notices.append(
            Notice(
                "zero_error",
                f"The SD is 0 at {list_concentrations(conditions.concentration[sd == 0])}, which "
                "no measurement has. The scatter fitted to the rest of the curve is used instead.",
            )
        )
    return conditions, notices + _wild_filaments(curve, group, count)


def list_concentrations(values: np.ndarray, most: int = 6) -> str:
    distinct = np.unique(values)
    more = ", ..." if len(distinct) > most else ""
    return ", ".join(f"{value:g}" for value in distinct[:most]) + more + " nM"


def _groups(*keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's group, and one row of each group, sorted by the keys."""
    order = np.lexsort([key for key in keys[::-1] if np.ptp(key) > 0] or [keys[0]])
    starts = np.r_[True, np.any([np.diff(key[order]) != 0 for key in keys], axis=0)]
    group = np.empty(len(order), np.int64)
    group[order] = np.cumsum(starts) - 1
    return group, order[starts]


def _refuse_extremes(curve: Curve) -> None:
    for name in ("concentration", "velocity", "sd"):
        size = np.abs(getattr(curve, name))
        largest = np.max(size[size > 0], initial=0.0)
        if largest > _EXTREME or 0 < largest < 1 / _EXTREME:
            raise InputError(
                f"{curve.source}: the largest {name} of {curve.protein!r} is {largest:g}, which "
                "cannot be a measurement. Check the column and its unit."
            )


def _refuse_too_few(curve: Curve, conditions: Conditions) -> None:
    times = np.nan_to_num(conditions.time_s, nan=-1.0)
    distinct = len(set(zip(conditions.concentration, times, strict=True)))
    if distinct < MIN_CONCENTRATIONS or not conditions.concentration.any():
        raise InputError(
            f"{curve.source}: {curve.protein!r} was measured only at "
            f"{list_concentrations(conditions.concentration)}. A curve needs at least "
            f"{MIN_CONCENTRATIONS} different concentrations; add more, or check that the right "
            "column was read with `diffcap show`."
        )


def _wild_filaments(curve: Curve, group: np.ndarray, count: np.ndarray) -> list[Notice]:
    """Flag single filaments far outside the robust scatter of their condition."""
    rows = np.split(curve.velocity[np.argsort(group, kind="stable")], np.cumsum(count)[:-1])
    distances = {j: np.abs(v - np.median(v)) for j, v in enumerate(rows) if len(v) >= 3}
    if not distances:
        return []
    # The smallest distance of an odd group is 0 by construction, and says nothing of the scatter.
    scatter = {j: _MAD_TO_SD * np.median(np.partition(d, 0)[1:]) for j, d in distances.items()}
    typical = np.median(list(scatter.values()))
    wild = [j for j, d in distances.items() if d.max() > _WILD_FILAMENT * max(scatter[j], typical)]
    if not wild or typical == 0:
        return []
    value = rows[wild[0]][distances[wild[0]].argmax()]
    where = list_concentrations(curve.concentration[np.isin(group, wild)])
    return [
        Notice(
            "outlier",
            f"A value at {where} lies far from its replicates ({value:g} {curve.velocity_unit}). "
            "It was kept, and widens that condition's error. Check it for a typing error; "
            "--noise student-t gives such a condition less weight.",
        )
    ]
