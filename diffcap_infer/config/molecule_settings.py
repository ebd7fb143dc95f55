"""The keys of one single-molecule table of a config, over those of [camera]."""

import math
from collections.abc import Mapping
from typing import Any

from diffcap_infer.config.dimensions import Unit, parse_unit
from diffcap_infer.config.statement import parse_statement
from diffcap_infer.experiment.molecules import Camera
from diffcap_infer.messages import InputError, unknown_name

_CAMERA = ("frame_s", "exposure_s", "shortest_frames", "bleaching_per_s", "pixel_um")
_FILE = ("file", "sheet")
_COUNT = ("count", "concentration_nM", "duration_s", "protofilaments", "labelled_fraction")
TABLES = {
    "camera": (),
    "tracks": _FILE,
    "lattice_dwells": _FILE,
    "tip_dwells": _FILE,
    "landings": (*_COUNT, "filament_um"),
    "tip_arrivals": (*_COUNT, "ends"),
}
"""Each table's own keys. All take those of the camera too."""
_MEANINGS = {
    "frame_s": "the time from one frame to the next, in s",
    "shortest_frames": "the fewest frames that a visit had to last to be counted",
    "file": "the table's file, relative to the config",
    "count": "how many were seen",
    "concentration_nM": "the concentration of all the protein, labelled or not",
    "duration_s": "the length of one movie",
    "filament_um": "the length of filament watched, summed over all movies",
    "ends": "the number of filament ends watched, summed over all movies",
}
_SMALLEST, _LARGEST = 1e-9, 1e12


class Settings:
    def __init__(self, document: Mapping[str, Any], name: str, label: str) -> None:
        self.name, self.where = name, f"{label}, [{name}]"
        self._given: dict[str, tuple[Any, str]] = {}
        for table in "camera", name:
            where, entries = f"{label}, [{table}]", document.get(table, {})
            if not isinstance(entries, Mapping):
                raise InputError(f"{where}: write it once, as a line [{table}] above its keys.")
            for key, item in entries.items():
                if key not in (*TABLES[table], *_CAMERA):
                    raise unknown_name("key", key, (*TABLES[table], *_CAMERA), where)
                self._given[key] = item, f"{where} {key}"

    def __contains__(self, key: str) -> bool:
        return key in self._given

    def _item(self, key: str) -> tuple[Any, str]:
        if key not in self:
            place = "here or under [camera]" if key in _CAMERA else "to this table"
            raise InputError(f"{self.where}: {key} is missing. Add it {place}: {_MEANINGS[key]}.")
        return self._given[key]

    def text(self, key: str) -> str:
        item, where = self._item(key)
        if isinstance(item, bool) or not isinstance(item, str | int) or not str(item).strip():
            raise InputError(f"{where}: expected a name in quotes, not {item!r}.")
        return str(item)

    def positive(self, key: str, most: float = _LARGEST) -> float:
        item, where = self._item(key)
        if not (_is_number(item) and _SMALLEST <= item <= most):
            limit = f" and at most {most:g}" if most < _LARGEST else ""
            raise InputError(
                f"{where}: expected a number above zero{limit}, without quotes, not {item!r}."
            )
        return float(item)

    def whole(self, key: str, least: int = 1) -> int:
        item, where = self._item(key)
        if not (_is_number(item) and least <= item <= _LARGEST and item == int(item)):
            raise InputError(f"{where}: expected a whole number from {least} up, not {item!r}.")
        return int(item)

    def camera(self) -> Camera:
        """With 0 for a `shortest_frames` that a file is to supply."""
        frame_s = self.positive("frame_s")
        needs_shortest = "shortest_frames" in self or "file" not in TABLES[self.name]
        exposure_s = self.positive("exposure_s", most=frame_s) if "exposure_s" in self else frame_s
        shortest = self.whole("shortest_frames") if needs_shortest else 0
        return Camera(frame_s, exposure_s, shortest, *self._bleaching())

    def _bleaching(self) -> tuple[float, float]:
        if "bleaching_per_s" not in self:
            return 0.0, 0.0
        item, where = self._item("bleaching_per_s")
        value, error, size = item, 0.0, 1.0
        if isinstance(item, str):
            statement = parse_statement("bleaching_per_s", item, where)
            unit = parse_unit(statement.unit or "1/s")
            value, error = statement.value, statement.error or 0.0
            size = unit.size if unit and unit.measures(Unit(1, time=-1)) else math.nan
        if not (
            _is_number(value)
            and 0 <= value * size <= _LARGEST
            and (error == 0 or _SMALLEST * value < error <= 10 * value)
        ):
            raise InputError(
                f"{where}: {item!r} is no bleaching rate. Give a rate in 1/s such as 0.15, or one "
                'above zero with its standard error, such as "0.15+-0.02".'
            )
        return float(value * size), error * size


def _is_number(item: Any) -> bool:
    return isinstance(item, int | float) and not isinstance(item, bool) and abs(item) < 1e300
