"""The form on what is known, as configs.

A control's name ends in "@" and a protein's name if it is about that protein alone.
"""

from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

import tomli_w

from diffcap_infer.app.draft import Draft
from diffcap_infer.app.fields import BETWEEN_DAYS, MEASUREMENTS, MOLECULE_FILES, MOLECULE_NUMBERS
from diffcap_infer.app.uploads import safe_name
from diffcap_infer.bundled import bundled_folder
from diffcap_infer.config.loading import canonical_name, preset_names, read_toml
from diffcap_infer.config.statement import DEFAULT_UNITS
from diffcap_infer.messages import InputError, unknown_name
from diffcap_infer.pipeline.intake import EVERY_OTHER

Document = dict[str, Any]


def write_configs(draft: Draft, proteins: Sequence[str]) -> dict[str, str]:
    """The preset or the file for each protein that has its own, and for all the others."""
    for stale in draft.folder.glob("*.toml"):
        stale.unlink()
    configs = {}
    for number, protein in enumerate([EVERY_OTHER, *proteins]):
        scopes = ["", f"@{protein}"] if number else [""]
        if number and not has_own(draft, protein):
            continue
        preset = _base(draft, scopes)[0]
        document = _document(draft, scopes)
        if preset and document == preset_document(preset):
            configs[protein] = preset
        elif document or number:
            name = configs[protein] = f"known-{number}.toml" if number else "known.toml"
            (draft.folder / name).write_text(tomli_w.dumps(document), "utf-8")
    return configs


def claim_named_files(draft: Draft) -> None:
    """A file that came with a config which names it holds single molecules, and no curve."""
    for control in [name for name in draft.attached if name.partition("@")[0] == "config"]:
        scope = control.removeprefix("config")
        for name in MOLECULE_FILES:
            table = _table(_base_if_sound(draft, scope)[1], name)
            wanted = safe_name(PureWindowsPath(str(table.get("file"))).name)
            found = [file for file in draft.files() if file.name == wanted]
            if "file" in table and len(found) == 1 and name + scope not in draft.attached:
                # Another sheet of a workbook may hold the curve.
                draft.reassign(found[0], name + scope, keep="sheet" in table)


def inherited(draft: Draft, scope: str) -> dict[str, str]:
    """What the preset or the config says for each control on single molecules or days."""
    document = _base_if_sound(draft, scope)[1]
    days = {name: str(document[name]) for name in BETWEEN_DAYS if name in document}
    return days | {
        f"{name}.{key}{scope}": str(value)
        for name in MOLECULE_NUMBERS
        for key, value in _table(document, name).items()
    }


def preset_for(draft: Draft, scope: str) -> str:
    return _base_if_sound(draft, scope)[0]


def has_own(draft: Draft, protein: str) -> bool:
    return any(name.partition("@")[2] == protein for name in (*draft.form, *draft.attached))


def preset_document(name: str) -> Document:
    if name not in preset_names():
        raise unknown_name("preset", name, preset_names())
    return read_toml(bundled_folder("models") / f"{name}.toml", name)


def _base(draft: Draft, scopes: list[str]) -> tuple[str, Document]:
    """The preset's name if there is one, and what the form's entries are laid over."""
    for scope in reversed(scopes):
        if path := draft.attached.get(f"config{scope}"):
            return "", read_toml(draft.folder / path, Path(path).name)
        if name := draft.text(f"preset{scope}"):
            return name, preset_document(name)
    return "", {}


def _base_if_sound(draft: Draft, scope: str) -> tuple[str, Document]:
    try:
        return _base(draft, ["", scope])
    except InputError:  # writing the configs reports it
        return "", {}


def _document(draft: Draft, scopes: list[str]) -> Document:
    document = _base(draft, scopes)[1]
    # An uploaded config may name any file on the disk. None of its names is ever followed.
    wanted = [name for name in MOLECULE_FILES if "file" in _table(document, name)]
    for name in wanted:
        del document[name]["file"]
    for scope in scopes:
        entered = _measurements(draft, scope)
        decided = set(map(_slot, entered))
        document = {k: v for k, v in document.items() if _slot(k) not in decided} | entered
        for table, fields in MOLECULE_NUMBERS.items():
            for key in fields:
                if text := draft.text(f"{table}.{key}{scope}"):
                    document[table] = _table(document, table) | {key: _number(text)}
        for table in MOLECULE_FILES:
            if path := draft.attached.get(f"{table}{scope}"):
                sheet = draft.text(f"{table}.sheet{scope}")
                own = {"file": path, "sheet": sheet} if sheet else {"file": path}
                document[table] = _table(document, table) | own
    for name in wanted:
        if "file" not in document[name]:
            raise InputError(
                f"Your config names a file for [{name}], and the app opens only files that you "
                "hand to it. Add that one under “Single-molecule data”."
            )
    return document


def _measurements(draft: Draft, scope: str) -> Document:
    """Each as `--set` would take it."""
    found = {name: text for name in BETWEEN_DAYS if (text := draft.text(name))}
    for name, measurement in MEASUREMENTS.items():
        value, error, unit = (draft.text(f"{name}.{x}{scope}") for x in ("value", "error", "unit"))
        if error and not value:
            raise InputError(f"“{measurement.label}” has an error but no value. Add the value.")
        if value:
            stated = f"{value}+-{error}" if error else value
            ties = stated in DEFAULT_UNITS
            found[name] = stated if ties else f"{stated} {unit or measurement.units[0]}".strip()
    return found


def _slot(key: str) -> str:
    """D and epsilon decide one thing, and so do k_cat and v_max."""
    return "v_max" if key == "k_cat" else canonical_name(key) if key in DEFAULT_UNITS else key


def _table(document: Document, name: str) -> Document:
    return table if isinstance(table := document.get(name), dict) else {}


def _number(text: str) -> float | str:
    """What is no number is left for the config's loader to take or refuse."""
    try:
        return float(text)
    except ValueError:
        return text
