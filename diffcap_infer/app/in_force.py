"""The table that shows, for each protein, the value that will be used and where it comes from."""

from collections.abc import Collection, Sequence
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from diffcap_infer.app import fields
from diffcap_infer.app.controls import label_of
from diffcap_infer.app.known import CONFIG, PRESET, TYPED, Known, Values, Wanted
from diffcap_infer.app.quantities import MEASUREMENTS, slot_of
from diffcap_infer.app.scopes import subjects
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.filament import DEFAULT_SITES
from diffcap_infer.experiment.filament_hints import filament_in_headers
from diffcap_infer.report.names import count, listing

_DEFAULTS = {"filament": "microtubule", "sites": str(DEFAULT_SITES)}
_SOURCES = {
    (TYPED, True): "entered for it",
    (CONFIG, True): "its own config",
    (PRESET, True): "its own preset",
    (TYPED, False): "entered",
    (CONFIG, False): "the config",
    (PRESET, False): "the preset",
}
"""By the source, and by whether that is a protein's own."""


class InForce(NamedTuple):
    proteins: list[str]
    """The title of each column."""
    rows: list[tuple[str, list[tuple[str, str]]]]
    """The title of each row, and for each column the value with its source."""


def table_of(
    found: dict[str, Values], curves: Sequence[Curve], unused: Collection[str]
) -> InForce | None:
    """None while nothing is known. Curves for which the same is known share a column.

    `unused` are the parameters that the chosen model does not have.
    """
    if not any(found.values()):
        return None
    groups: dict[str, list[Curve]] = {}
    for curve in curves:
        scope = f"@{curve.protein}" if f"@{curve.protein}" in found else ""
        alike = next((other for other in groups if found[other] == found[scope]), scope)
        groups.setdefault(alike, []).append(curve)
    groups = groups or {"": []}
    keys = ["filament", *(key for scope in groups for key in found[scope] if _is_listed(key))]
    named: dict[str, str] = {}
    for key in keys:
        named.setdefault(slot_of(key), key)
    rows = [
        (
            f"{_title(key)} (not in this model)" if key in unused else _title(key),
            [_cell(key, found[scope], own) for scope, own in groups.items()],
        )
        for key in named.values()
    ]
    covered = subjects(curves)
    return InForce([_whose(own, covered) for own in groups.values()], rows)


def _whose(curves: list[Curve], covered: dict[str, list[Curve]]) -> str:
    """The protein or the condition that covers just these curves, or else their names."""
    names = [curve.protein for curve in curves]
    if whole := next((name for name, own in covered.items() if own == curves), ""):
        return whole
    if not any(curve.factors for curve in curves):
        return listing(names, most=2) or "All proteins"
    if all(own[0] in curves for own in covered.values()):
        return "All curves"
    return "; ".join(names) if len(names) == 2 else count(len(names), "other curve")


def _is_listed(key: str) -> bool:
    """The columns of a file are in view at the file itself."""
    return key != "description" and not key.endswith("_column")


def _title(key: str) -> str:
    table, _, name = key.partition(".")
    if name in ("", "file") or table == "camera":
        return label_of(key)
    return f"{label_of(table)}: {label_of(key).lower()}"


def _cell(key: str, values: Values, curves: Sequence[Curve]) -> tuple[str, str]:
    name = next((name for name in values if slot_of(name) == slot_of(key)), None)
    if key == "sites" and (lengths := _own_lengths(curves)):
        if lengths == "all":
            return "each row's own", "your table"
        rest, source = _cell(key, values, ())
        return f"{rest}, where a row has none", source
    if name is None and key == "filament" and (named := filament_in_headers(curves)):
        return named, "your headers"
    if name is None:
        return _DEFAULTS.get(key, "not given" if "." in key else "open"), "the default"
    known = values[name]
    words = _words(name, known)
    # One protein's dwell time may stand beside another's rate.
    is_plain = name == key and ("." in key or key in MEASUREMENTS or key in _DEFAULTS)
    source = _SOURCES[known.source, bool(known.scope)]
    if known.scope and any(curve.factors for curve in curves):
        source = f"{_SOURCES[known.source, False]} for {known.scope[1:]}"
    return words if is_plain else f"{name} = {words}", source


def _own_lengths(curves: Sequence[Curve]) -> str:
    """Whether "all" rows give their filament's length, "some" or none."""
    given = [~(np.isnan(curve.sites) & np.isnan(curve.length_um)) for curve in curves]
    if not any(each.any() for each in given):
        return ""
    return "all" if all(each.all() for each in given) else "some"


def _words(key: str, known: Known) -> str:
    table, _, name = key.partition(".")
    if isinstance(known.value, Wanted):
        return f"{listing(known.value.names, most=2)}, still missing"
    if name == "file":
        files = known.value if isinstance(known.value, list) else [known.value]
        return PurePosixPath(files[0]).name if len(files) == 1 else count(len(files), "file")
    numbers = fields.MOLECULE_NUMBERS["camera"] | fields.MOLECULE_NUMBERS.get(table, {})
    unit = MEASUREMENTS[key].units[0] if key in MEASUREMENTS else ""
    return value_words(known.value, numbers[name].unit if name in numbers else unit)


def value_words(value: Any, unit: str = "") -> str:
    """A config's entry as it is read. `unit` is its unit if it states none."""
    if isinstance(value, dict):
        unit, words = str(value.get("unit", unit)), value_words(value.get("value", ""))
        if "range" in value and isinstance(value["range"], list):
            words = " to ".join(map(value_words, value["range"]))
        if "error" in value:
            words += f" ± {value_words(value['error'])}"
        if "within_factor" in value:
            words += f" ×/÷ {value_words(value['within_factor'])}"
    elif isinstance(value, list):
        words = listing(list(map(str, value)), most=4) or "none"
    else:
        words = f"{value:g}" if isinstance(value, float) else str(value)
        if not set(words) <= set("0123456789.e+-± "):
            unit = ""
        words = words.replace("+-", " ± ").replace("..", " to ")
    return fields.unit_words(f"{words} {unit}".strip()) if unit or " " in words else words
