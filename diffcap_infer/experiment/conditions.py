"""Rows reduced to conditions: all that the likelihood needs, however the rows were given."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.knowledge import Config
from diffcap_infer.messages import InputError, Notice, Setting, remedy

VELOCITY = "velocity"
"""The name of the readout that every curve has."""
MIN_CONCENTRATIONS = 3
MAX_CONDITIONS = 1024
_POOL_ABOVE = 256
_LENGTH_BIN = np.log(1.1)
_WILD_FILAMENT = 8.0
_MAD_TO_SD = 1.4826
_EXTREME = 1e30


class Means(NamedTuple):
    """A further readout at each condition. The mean is NaN where it was not measured."""

    mean: np.ndarray
    sd: np.ndarray
    n: np.ndarray
    robust_range: float | None = None

    def take(self, index: np.ndarray) -> "Means":
        return self._replace(mean=self.mean[index], sd=self.sd[index], n=self.n[index])


@dataclass(frozen=True, eq=False)
class Conditions:
    """One entry for each concentration, monomer level, length, time, day and chamber.

    Arrays have the shape (conditions,).
    """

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
    readouts: dict[str, Means] = field(default_factory=dict)
    """What was measured beside the velocity."""
    missing: np.ndarray | None = None
    """Set by `of`: the conditions whose mean is only a stand-in."""
    monomer: np.ndarray | None = None
    """The monomer's concentration in µM, if it has several levels."""
    control: np.ndarray | None = None
    """Marks the conditions that other curves hold too."""
    response: np.ndarray | None = None
    """Set by `Law.levelled`: v_max at each condition's monomer level, over the quoted one."""

    def __len__(self) -> int:
        return len(self.mean)

    @property
    def timed(self) -> np.ndarray:
        return ~np.isnan(self.time_s)

    @property
    def measured(self) -> np.ndarray:
        return np.ones(len(self), bool) if self.missing is None else ~self.missing

    @property
    def titrated(self) -> np.ndarray:
        """Marks the conditions at the monomer level where the protein was titrated."""
        if self.monomer is None:
            return np.ones(len(self), bool)
        return self.monomer == titrated_level(self.concentration, self.monomer)

    def of(self, readout: str) -> "Conditions | None":
        """The conditions with this readout in the velocity's place, or None if they lack it."""
        if readout == VELOCITY:
            return self
        if readout not in self.readouts:
            return None
        means = self.readouts[readout]
        missing = np.isnan(means.mean)
        # The stand-in lies among the real means, so that it changes no range.
        means = means._replace(mean=np.where(missing, np.nanmedian(means.mean), means.mean))
        return replace(self, **means._asdict(), readouts={}, missing=missing, response=None)

    @property
    def has_errors(self) -> bool:
        return bool(np.isfinite(self.sd).any())

    @cached_property
    def scale(self) -> float:
        """The range of the means, which default priors scale with."""
        errors = np.median((self.sd / np.sqrt(self.n))[self.sd > 0]) if self.has_errors else 0.0
        return float(
            max(self.robust_range or np.ptp(self.mean), errors) or abs(self.mean[0]) or 1.0
        )

    @property
    def typical_size(self) -> float:
        """The root mean square of the means."""
        return float(np.sqrt(np.mean(self.mean**2))) or 1.0

    def levels(self) -> tuple[np.ndarray, np.ndarray]:
        """Each condition's group of equal concentration, length and time, and one of each group."""
        return groups(self.concentration, self.sites, np.nan_to_num(self.time_s, nan=-1.0))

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
        readouts = {name: means.take(index) for name, means in self.readouts.items()}
        return replace(self, **fields, readouts=readouts)


def titrated_level(concentration: np.ndarray, monomer: np.ndarray) -> float:
    """The monomer level that has the most concentrations, or the middle one of those that do."""
    levels = np.unique(monomer)
    counts = np.array([len(set(concentration[monomer == level])) for level in levels])
    best = levels[counts == counts.max()]
    return float(best[len(best) // 2])


def reduce_rows(curve: Curve, config: Config) -> tuple[Conditions, list[Notice]]:
    """Group single filaments into means. Rows that are means stay apart, as repeat experiments."""
    notices: list[Notice] = []
    _refuse_extremes(curve)
    sites = curve.site_counts(config.filament, config.sites)
    single = np.isnan(curve.sd) & ~(curve.n > 1)
    apart = np.where(single, 0, np.arange(1, len(single) + 1))
    time = np.nan_to_num(curve.time_s, nan=-1.0)
    day = curve.day if curve.day is not None and len(curve.days) > 1 else 0 * apart
    monomer = curve.monomer if curve.monomer is not None and np.ptp(curve.monomer) > 0 else None
    keys = [time, day, apart] if monomer is None else [monomer, time, day, apart]
    if curve.control is not None:
        keys.append(curve.control.astype(int))
    group, first = groups(curve.concentration, sites, *keys)
    if curve.chamber is not None:
        by_chamber = groups(curve.concentration, sites, *keys, curve.chamber)
        if len(by_chamber[1]) <= _POOL_ABOVE:
            group, first = by_chamber
        else:
            cause = (
                f"There are more than {_POOL_ABOVE} chambers, so those of each condition were "
                "pooled."
            )
            advice = remedy("If a chamber's filaments share an error, give one mean for each.")
            notices.append(Notice("chambers_pooled", cause, advice))
    if len(first) > _POOL_ABOVE:
        binned = groups(curve.concentration, np.round(np.log(sites) / _LENGTH_BIN), *keys)
        if len(binned[1]) < len(first):
            group, first = binned
            notices.append(
                Notice(
                    "lengths_pooled",
                    "The filaments have very many lengths, so lengths within 10% were pooled.",
                    remedy("Round the lengths yourself to choose the groups."),
                )
            )
    if len(first) > MAX_CONDITIONS:
        raise InputError(
            f"{curve.source}: {curve.protein!r} has {len(first):,} conditions, above the limit of "
            f"{MAX_CONDITIONS:,}.",
            remedy(
                "Round concentrations, lengths or times so that replicates share them, or give "
                "one mean for each condition."
            ),
            code="too_many_conditions",
            protein=curve.protein,
        )

    count = np.bincount(group)
    stated_n = np.where(single, np.nan, np.nan_to_num(curve.n, nan=1.0))[first]
    mean, sd, n, _ = _means(curve.velocity, curve.sd[first], stated_n, group)
    readouts = {}
    for name, readings in curve.readouts.items():
        if np.isfinite(readings.value).any():
            means = _means(readings.value, readings.sd[first], stated_n, group)
            readouts[name] = means._replace(sd=np.where(means.sd > 0, means.sd, np.nan))
    conditions = Conditions(
        concentration=curve.concentration[first],
        sites=np.round(np.bincount(group, sites) / count).astype(np.int64),
        time_s=curve.time_s[first],
        mean=mean,
        sd=np.where(sd > 0, sd, np.nan),
        n=n,
        day=day[first] if day.any() else None,
        readouts=readouts,
        monomer=None if monomer is None else monomer[first],
        control=None if curve.control is None else curve.control[first],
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


def _means(
    values: np.ndarray, stated_sd: np.ndarray, stated_n: np.ndarray, group: np.ndarray
) -> Means:
    """The means of each group's finite values. A row that is a mean keeps its stated SD and n."""
    known, size = np.isfinite(values), len(stated_n)
    values, group = values[known], group[known]
    count = np.bincount(group, minlength=size)
    divisor = np.maximum(count, 1)
    mean = np.bincount(group, values, size) / divisor
    # A second pass makes the SD of identical values exactly zero.
    mean += np.bincount(group, values - mean[group], size) / divisor
    squares = np.bincount(group, (values - mean[group]) ** 2, size)
    sd = np.where(count > 1, np.sqrt(squares / np.maximum(count - 1, 1)), stated_sd)
    n = np.where(np.isnan(stated_n), divisor, stated_n)
    return Means(np.where(count > 0, mean, np.nan), np.where(count > 0, sd, np.nan), n)


def list_concentrations(values: np.ndarray, most: int = 6) -> str:
    distinct = np.unique(values)
    more = ", ..." if len(distinct) > most else ""
    return ", ".join(f"{value:g}" for value in distinct[:most]) + more + " nM"


def groups(*keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's group, and one row of each group, sorted by the keys."""
    order = np.lexsort([key for key in keys[::-1] if np.ptp(key) > 0] or [keys[0]])
    starts = np.r_[True, np.any([np.diff(key[order]) != 0 for key in keys], axis=0)]
    group = np.empty(len(order), np.int64)
    group[order] = np.cumsum(starts) - 1
    return group, order[starts]


def _refuse_extremes(curve: Curve) -> None:
    columns = {name: getattr(curve, name) for name in ("concentration", "velocity", "sd")}
    columns |= {name: readings.value for name, readings in curve.readouts.items()}
    for name, values in columns.items():
        size = np.abs(values)
        largest = np.max(size[size > 0], initial=0.0)
        if largest > _EXTREME or 0 < largest < 1 / _EXTREME:
            raise InputError(
                f"{curve.source}: the largest {name} of {curve.protein!r} is {largest:g}, which "
                "cannot be a measurement.",
                remedy("Check the column and its unit."),
                code="extreme_value",
                protein=curve.protein,
            )


def _refuse_too_few(curve: Curve, conditions: Conditions) -> None:
    times = np.nan_to_num(conditions.time_s, nan=-1.0)
    distinct = len(set(zip(conditions.concentration, times, strict=True)))
    if conditions.monomer is not None and distinct < MIN_CONCENTRATIONS:
        _refuse_short_series(curve, conditions.concentration, conditions.monomer)
    elif distinct < MIN_CONCENTRATIONS or not conditions.concentration.any():
        raise InputError(
            f"{curve.source}: {curve.protein!r} was measured only at "
            f"{list_concentrations(conditions.concentration)}. A curve needs at least "
            f"{MIN_CONCENTRATIONS} different concentrations.",
            remedy("Add more, or check that the right column was read."),
            code="too_few_concentrations",
            protein=curve.protein,
        )


def _refuse_short_series(curve: Curve, concentration: np.ndarray, monomer: np.ndarray) -> None:
    """Two concentrations are enough, if each has a series of the monomer."""
    series = [len(set(monomer[concentration == each])) for each in set(concentration)]
    if len(series) == 2 and min(series) >= MIN_CONCENTRATIONS:
        return
    name = curve.monomer_name or "the monomer"
    raise InputError(
        f"{curve.source}: {curve.protein!r} was measured only at "
        f"{list_concentrations(concentration)}. That takes at least {MIN_CONCENTRATIONS} levels of "
        f"{name}, both with the protein and without it.",
        remedy(f"Add those. To fit one series against {name} alone, remove the protein's column."),
        code="too_few_concentrations",
        protein=curve.protein,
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
            "It was kept, and widens that condition's error.",
            remedy(
                "Check it for a typing error; {} gives such a condition less weight.",
                Setting("noise", "student-t"),
            ),
        )
    ]
