"""Which labels are a curve's days, and which only number its filaments."""

import re
from dataclasses import replace

import numpy as np

from diffcap_infer.experiment.curve import Curve
from diffcap_infer.messages import InputError, Setting, remedy
from diffcap_infer.reading.cells import limits
from diffcap_infer.reading.cells.grid import quoted
from diffcap_infer.reading.options import ReadOptions
from diffcap_infer.reading.tables.parts import Part, Rows, are_filaments, coded, groups, taken

DAY_KEYS = ("day", "named day", "repeat")
_CONDITION = ("concentration", "monomer", "sites", "length_um", "time_s")
_USUAL_REPEATS = 4
_SIGNIFICANCE = 0.001


def with_days(
    curve: Curve, rows: Rows, parts: list[Part], spellings: dict[str, str], options: ReadOptions
) -> tuple[Curve, tuple[str, ...]]:
    """The curve with its days and chambers, and the keys of `rows` that they came from.

    `rows["part"]` indexes `parts`, and `spellings` gives the label of each day as it was written.
    """
    keys = _day_keys(curve.protein, rows, parts)
    used = keys + ("chamber",) * ("chamber" in rows)
    if "chamber" in rows:
        curve = replace(curve, chamber=coded(groups(rows, "part", "chamber"))[1])
    if not keys:
        return curve, used
    written, codes = coded(np.where(rows[keys[0]] == "", rows[keys[-1]], rows[keys[0]]))
    if "" in written:
        raise _no_day(rows, int((codes == written.index("")).argmax()), parts, keys)
    days = list(dict.fromkeys(spellings[text] for text in written))
    if len(days) > limits.MAX_DAYS:
        raise InputError(
            f"{curve.source}: {quoted(curve.protein)} has {len(days):,} days, more than the limit "
            f"of {limits.MAX_DAYS}.",
            remedy(
                "Name the column that holds the day with {}, or use {} to pool them.",
                Setting("day_column"),
                Setting("day_column", "none"),
            ),
            code="too_large",
        )
    if all(re.search(r"\d", day) for day in days):
        days.sort(key=natural_order)
    paired = keys != ("repeat",) and all(part.paired for part in parts)
    if "paired" in rows:
        paired = {text.lower() for text in set(rows["paired"])} <= {"yes", "true"}
    index = np.array([days.index(spellings[text]) for text in written], np.int64)
    paired = paired if options.paired is None else options.paired
    return replace(curve, days=tuple(days), day=index[codes], paired=paired), used


def day_of_rows(rows: Rows, spellings: dict[str, str]) -> list[str]:
    """Each row's day from a column of days or from a name, or else "". Repeats are no days."""
    written = rows.get("day", rows.get("named day"))
    if written is None:
        return [""] * len(rows["row"])
    return [text and spellings[text] for text in written.tolist()]


def natural_order(text: str) -> list[tuple[int, str]]:
    """A key that puts "day 2" before "day 10"."""
    return [(len(word) * word.isdecimal(), word) for word in re.split(r"0*(\d+)", text.casefold())]


def _day_keys(protein: str, rows: Rows, parts: list[Part]) -> tuple[str, ...]:
    """A column of days comes first, then days in names, then a column of repeats."""
    keys = tuple(key for key in ("day", "named day") if key in rows)
    # One date in every name may be that of the analysis.
    if "repeat" not in rows:
        return keys
    if "day" in rows or (keys and len(set(rows["named day"])) > 1):
        reason = f"{quoted(protein)} has its days from elsewhere"
    elif _numbers_filaments(taken(rows, rows["repeat"] != "")):
        reason = f"it seems to number the filaments of {quoted(protein)}"
    else:
        return ("repeat",)
    part = next(part for part in parts if "repeat" in part.origins)
    part.notice(
        "ignored_columns",
        f"did not read {part.origins['repeat']}, since {reason}.",
        remedy("If it labels independent repeats, name it with {}.", Setting("day_column")),
    )
    return keys


def _numbers_filaments(rows: Rows) -> bool:
    if not len(rows["row"]):
        return True
    cells = groups(rows, "repeat", "part", "chamber", *_CONDITION)
    if not are_filaments(rows) or cells.max() + 1 < len(cells):
        return False
    label = groups(rows, "repeat")
    first = np.unique(groups(rows, "repeat", "concentration"), return_index=True)[1]
    if np.bincount(label[first]).min() == 1 or label.max() >= limits.MAX_DAYS:
        return True
    return label.max() >= _USUAL_REPEATS and not _labels_differ(rows, label)


def _labels_differ(rows: Rows, label: np.ndarray) -> bool:
    """The F-test for blocks, on velocities that are standardised within each concentration.

    Scatter grows with the speed, and would otherwise leave the test to the fastest rows.
    """
    from scipy.special import fdtrc

    level = groups(rows, "concentration", "monomer")
    size = np.bincount(level)
    off = rows["velocity"] - (np.bincount(level, rows["velocity"]) / size)[level]
    spread = np.sqrt(np.bincount(level, off**2) / np.maximum(size - 1, 1))[level]
    score = np.divide(off, spread, out=np.zeros(len(off)), where=spread > 0)
    between = (np.bincount(label, score) ** 2 / np.bincount(label)).sum()
    within = max((score**2).sum() - between, 1e-12)
    top, bottom = label.max(), len(label) - len(size) - label.max()
    return bottom > 0 and fdtrc(top, bottom, between / top / (within / bottom)) < _SIGNIFICANCE


def _no_day(rows: Rows, row: int, parts: list[Part], keys: tuple[str, ...]) -> InputError:
    part = parts[rows["part"][row]]
    if origin := part.origins.get(keys[0]):
        return InputError(
            f"{part.name}, row {rows['row'][row]}, column {origin}: the day is missing.",
            remedy("Fill it in, or use {} to pool the days.", Setting("day_column", "none")),
            code="missing_day",
        )
    return InputError(
        f"{part.name}: no day is given, though other sources of this curve have one.",
        remedy(
            "Add it to the name or as a column, or use {} to pool the days.",
            Setting("day_column", "none"),
        ),
        code="missing_day",
    )
