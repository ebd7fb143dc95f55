"""Presets, TOML configs and --set, merged into one `Config`."""

import codecs
import math
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from diffcap_infer.bundled import bundled_folder
from diffcap_infer.config.molecule_settings import TABLES
from diffcap_infer.config.molecules import load_molecules
from diffcap_infer.config.place import Place
from diffcap_infer.config.settable import canonical_name, settable, settables
from diffcap_infer.config.statement import Statement, parse_statement, to_spec
from diffcap_infer.config.ties import tie, with_ties_followed
from diffcap_infer.experiment.filament import DEFAULT_SITES, FILAMENTS, MAX_SITES, Filament
from diffcap_infer.experiment.knowledge import Config
from diffcap_infer.messages import InputError, Setting, remedy, unknown_name

__all__ = [
    "Override",
    "canonical_name",
    "load_config",
    "parse_overrides",
    "preset_names",
    "read_toml",
]

_SETTINGS = ("filament", "sites", "description")
_TABLE_KEYS = ("value", "error", "range", "within_factor", "unit", "source")
_OPTION = Place(Setting("config"))


class Override(NamedTuple):
    """One item of the option `set`, which is written NAME=SPEC or ADDRESS:NAME=SPEC."""

    address: str
    name: str
    entry: Any


def preset_names() -> list[str]:
    return sorted(path.stem for path in bundled_folder("models").glob("*.toml"))


def load_config(
    config: str | Path | None = None,
    set: Mapping[str, str | float] | Sequence[str | Override] | None = None,
    filament: str | None = None,
    sites: int | None = None,
    in_headers: str = "",
) -> Config:
    """Read a preset or a TOML file, and apply the overrides.

    `set` holds "NAME=SPEC" strings, or maps each NAME to its SPEC. It replaces what the config says
    about the same parameter under any name: D replaces epsilon, and v_max replaces k_cat.
    `in_headers` is the filament that the data speak of, which counts if no other is stated.
    """
    path = None if config is None else _locate(config)
    label = str(config)
    document = read_toml(path, label) if path else {}
    parameters = settables()
    for key in document:
        if key not in (*_SETTINGS, *parameters, *TABLES):
            raise unknown_name(
                "key", key, (*_SETTINGS, *parameters, *TABLES), *Place.in_config(label, key)
            )
    _text(document.get("description", ""), Place.in_config(label, "description"))

    geometry = _filament(
        document.get("filament", in_headers or "microtubule"), Place.in_config(label, "filament")
    )
    if filament is not None:
        geometry = _filament(filament, Place(Setting("filament")))
    length = _site_count(document.get("sites", DEFAULT_SITES), Place.in_config(label, "sites"))
    if sites is not None:
        length = _site_count(sites, Place(Setting("sites")))

    in_file = [
        _statement(name, entry, Place.in_config(label, name))
        for name, entry in document.items()
        if name in parameters
    ]
    chosen = {}
    for level in (in_file, _overrides(set)):
        for slot, statement in _by_slot(level).items():
            name, other = statement.name, statement.tied_to
            spec = tie(name, other, statement.where) if other else to_spec(statement, geometry)
            chosen[slot] = canonical_name(name), spec
    specs = with_ties_followed(dict(chosen.values()))
    molecules = load_molecules(document, path.parent, label, geometry, specs) if path else None
    stated = filament is not None or "filament" in document
    origin = "stated" if stated else "headers" if in_headers else "default"
    return Config(path.stem if path else "", geometry, length, specs, molecules, origin)


def _locate(config: str | Path) -> Path:
    if not isinstance(config, str | Path):
        cause = "this takes a preset's name or a TOML file."
        raise _OPTION.refuse(cause, "Give values with {}.", Setting("set"))
    name, presets = str(config), preset_names()
    try:
        path = Path(config).expanduser()
        # A result folder may well share a preset's name, so only a file takes precedence.
        if path.exists() and not path.is_dir():
            return path
    except (OSError, RuntimeError) as error:
        raise _OPTION.refuse(f"cannot open {name!r} ({error}).", "Check the path.") from None
    if name.lower() in presets:
        return bundled_folder("models") / f"{name.lower()}.toml"
    if path.suffix or len(path.parts) > 1:
        advice = "Give a TOML file, or one of the presets: {}."
        raise _OPTION.refuse(f"there is no file {name!r}.", advice, ", ".join(presets))
    raise unknown_name("preset", name, presets, _OPTION.field)


def read_toml(path: Path, label: str) -> dict[str, Any]:
    def unreadable(cause: str, advice: str) -> InputError:
        return InputError(cause, remedy(advice), code="unreadable_config", source=label)

    try:
        raw = path.read_bytes()
    except OSError as error:
        raise unreadable(f"cannot read it ({error.strerror}).", "Check the path.") from None
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        return tomllib.loads(raw.decode(encoding))
    except UnicodeDecodeError:
        raise unreadable("this is not UTF-8 or UTF-16 text.", "Save it as UTF-8.") from None
    except ValueError as error:
        raise unreadable(
            f"this is not valid TOML: {error}.",
            "Put text in quotes, and write each parameter once, as a table such as [k_off] "
            "followed by value = 0.26.",
        ) from None


def parse_overrides(given: Mapping[str, Any] | Sequence[str | Override] | None) -> list[Override]:
    if isinstance(given, Mapping):
        keys = (str(key).rpartition(":") for key in given)
        pairs = zip(keys, given.values(), strict=True)
        return [Override(key[0].strip(), key[2].strip(), entry) for key, entry in pairs]
    return [_override(item) for item in ([given] if isinstance(given, str) else given or ())]


def _override(item: str | Override) -> Override:
    if isinstance(item, Override):
        return item
    address, _, statement = str(item).rpartition(":")
    name, equals, spec = statement.partition("=")
    if not (isinstance(item, str) and equals):
        raise Place(Setting("set", str(item))).refuse("write NAME=SPEC, such as k_off=0.26+-0.03.")
    return Override(address.strip(), name.strip(), spec)


def _overrides(given: Mapping[str, Any] | Sequence[str | Override] | None) -> list[Statement]:
    statements = []
    for address, key, entry in parse_overrides(given):
        name = settable(key, Setting("set")).name
        where = Place(Setting("set", str(entry), name))
        if address:
            raise where.refuse(
                f"there are no curves here for {address!r} to pick.", "Leave it out."
            )
        statements.append(_statement(name, entry, where))
    return statements


def _statement(name: str, entry: Any, where: Place) -> Statement:
    if isinstance(entry, str):
        return parse_statement(name, entry, where)
    if not isinstance(entry, Mapping):
        return Statement(name, where, value=_number(entry, where))
    fields: dict[str, Any] = {}
    for key, item in entry.items():
        if key in _SETTINGS:
            raise where.refuse(f"move {key!r} to the top of the file, above every table.")
        if key not in _TABLE_KEYS:
            raise unknown_name("key", str(key), _TABLE_KEYS, *where)
        read = _range if key == "range" else _text if key in ("unit", "source") else _number
        fields[key] = read(item, where.inside(key))
    return Statement(name, where, **fields)


def _by_slot(statements: Iterable[Statement]) -> dict[str, Statement]:
    """Key statements by the one thing that each decides."""
    slots: dict[str, Statement] = {}
    for statement in statements:
        slot = statement.about.slot
        if slot in slots:
            cause = f"{slot} is already set."
            raise statement.where.refuse(cause, "Keep only this or {}.", slots[slot].where.field)
        slots[slot] = statement
    return slots


def _number(item: Any, where: Place) -> float:
    if isinstance(item, bool) or not isinstance(item, Real):
        raise where.refuse(f"expected a number without quotes, not {item!r}.")
    try:
        return float(item)
    except OverflowError:
        return math.inf


def _range(item: Any, where: Place) -> tuple[float, float]:
    if not isinstance(item, list | tuple) or len(item) != 2:
        raise where.refuse(f"expected two numbers such as [0.01, 10], not {item!r}.")
    return _number(item[0], where), _number(item[1], where)


def _text(item: Any, where: Place) -> str:
    if not isinstance(item, str):
        raise where.refuse(f"expected text in quotes, not {item!r}.")
    return item.strip()


def _filament(item: Any, where: Place) -> Filament:
    name = _text(item, where)
    if name not in FILAMENTS:
        raise unknown_name("filament", name, FILAMENTS, *where)
    return FILAMENTS[name]


def _site_count(item: Any, where: Place) -> int:
    count = _number(item, where)
    if not (2 <= count <= MAX_SITES and count.is_integer()):
        raise where.refuse(
            f"{item} is no lattice length.",
            f"Give a whole number of sites from 2 to {MAX_SITES:,}, counting the tip.",
        )
    return int(count)
