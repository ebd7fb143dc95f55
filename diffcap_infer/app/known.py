"""One rule for what is known: the more specific wins, and the rest is inherited.

From the least specific to the most, a curve takes the preset, the config and the entries for all
proteins, then those for its conditions, for its protein, and for itself. The outcome is written as
one config for each curve, so the command needs no such rule.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import tomli_w

from diffcap_infer.app import entries, fields
from diffcap_infer.app.controls import in_page_words, label_of
from diffcap_infer.app.draft import Draft
from diffcap_infer.app.quantities import MEASUREMENTS, slot_of
from diffcap_infer.app.scopes import subjects, subjects_of
from diffcap_infer.app.uploads import safe_name
from diffcap_infer.bundled import bundled_folder
from diffcap_infer.config.loading import preset_names, read_toml
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.messages import InputError, unknown_name
from diffcap_infer.pipeline.intake import EVERY_OTHER
from diffcap_infer.report.names import listing

Document = dict[str, Any]
PRESET, CONFIG, TYPED = "preset", "config", "typed"


class Wanted(NamedTuple):
    """The files that a config names. It may name any on the disk, so its paths are not followed."""

    names: tuple[str, ...]
    in_sheet: bool


class Known(NamedTuple):
    value: Any
    source: str
    """PRESET, CONFIG or TYPED."""
    scope: str
    """Empty if it was given for all proteins."""


Values = dict[str, Known]
"""By a parameter's name, or by a key of a config's table, such as "camera.frame_s"."""


@dataclass
class Remarks:
    """What the page shows at a control, by the control's name."""

    errors: dict[str, str] = field(default_factory=dict)
    cautions: dict[str, str] = field(default_factory=dict)

    def understand(self, control: str, read: Callable[[], entries.Understood]) -> Any:
        """The value of an entry, or None if it has an error."""
        try:
            value, caution = read()
        except InputError as error:
            self.errors[control] = in_page_words(error)
            return None
        if caution:
            self.cautions[control] = caution
        return value


def in_force(
    draft: Draft, folder: Path, curves: Sequence[Curve], remarks: Remarks
) -> dict[str, Values]:
    """By scope: for all curves, and for each curve, protein or condition that has more."""
    covered = subjects(curves)
    layers = {
        scope: list(_layers(draft, folder, scope, remarks))
        for scope in ["", *(f"@{name}" for name in draft.with_entries if name in covered)]
    }

    def outcome(scopes: list[str]) -> Values:
        values: Values = {}
        for scope in scopes:
            for source, layer in layers[scope]:
                values = _laid_over(values, {k: Known(v, source, scope) for k, v in layer.items()})
        return values

    found = {scope: outcome(list(dict.fromkeys(["", scope]))) for scope in layers}
    for curve in curves:
        if own := [f"@{name}" for name in subjects_of(curve) if f"@{name}" in layers]:
            found[f"@{curve.protein}"] = outcome(["", *own])
    return found


def _layers(
    draft: Draft, folder: Path, scope: str, remarks: Remarks
) -> Iterator[tuple[str, Document]]:
    for source, read in (PRESET, _preset), (CONFIG, partial(_config, folder=folder)):
        try:
            yield source, _flat(read(draft, scope))
        except InputError as error:
            remarks.errors[source + scope] = in_page_words(error)
    yield TYPED, _typed_measurements(draft, scope, remarks) | _typed_others(draft, scope, remarks)


def _laid_over(below: Values, above: Values) -> Values:
    slots = set(map(slot_of, above))

    def is_replaced(key: str, old: Known) -> bool:
        table, _, name = key.partition(".")
        # A table's own frame time would outrank the camera's, however specific that is.
        if slot_of(key) in slots or f"camera.{name}" in above:
            return True
        # The sheet and the columns of one file say nothing about a protein's own file.
        file = above.get(f"{table}.file")
        is_camera = name in fields.MOLECULE_NUMBERS["camera"]
        return bool(file and file.scope != old.scope and not is_camera)

    return {key: old for key, old in below.items() if not is_replaced(key, old)} | above


def _preset(draft: Draft, scope: str) -> Document:
    if not (name := draft.text(f"preset{scope}")):
        return {}
    if name not in preset_names():
        raise unknown_name("preset", name, preset_names())
    return read_toml(bundled_folder("models") / f"{name}.toml", name)


def _config(draft: Draft, scope: str, folder: Path) -> Document:
    files = draft.attached.get(f"config{scope}")
    return read_toml(folder / files[0], Path(files[0]).name) if files else {}


def _flat(document: Document) -> Document:
    flat: Document = {}
    for key, value in document.items():
        if key in fields.MOLECULE_TITLES and isinstance(value, dict):
            flat |= {f"{key}.{name}": item for name, item in value.items()}
        elif "." in key or key in fields.MOLECULE_TITLES:
            raise InputError(f"{key!r} is not written as a table.", code="bad_value")
        else:
            flat[key] = value
    return flat | {f"{table}.file": files for table, files in wanted_by(document).items()}


def wanted_by(document: Document) -> dict[str, Wanted]:
    """By the table that names them."""
    wanted = {}
    for name in fields.MOLECULE_FILES:
        if isinstance(table := document.get(name), dict) and "file" in table:
            files = table["file"] if isinstance(table["file"], list) else [table["file"]]
            names = tuple(safe_name(PureWindowsPath(str(file)).name) for file in files)
            wanted[name] = Wanted(names, "sheet" in table)
    return wanted


def wanted_files(draft: Draft, folder: Path) -> dict[str, Wanted]:
    """What the draft's configs name, by the control that takes it."""
    wanted: dict[str, Wanted] = {}
    for kind, at, protein in (control.partition("@") for control in draft.attached):
        if kind == CONFIG:
            with contextlib.suppress(InputError):  # the page shows it at the config
                named = wanted_by(_config(draft, at + protein, folder))
                wanted |= {table + at + protein: files for table, files in named.items()}
    return wanted


def typed_value(draft: Draft, name: str, scope: str) -> tuple[str, str, str]:
    """The value, the error and the unit in the row of a measurement."""
    value, error, unit = (
        draft.text(f"{name}.{part}{scope}") for part in ("value", "error", "unit")
    )
    return value, error, unit


def _typed_measurements(draft: Draft, scope: str, remarks: Remarks) -> Document:
    found: Document = {}
    for name in MEASUREMENTS:
        value, error, unit = typed_value(draft, name, scope)
        if not (value or error):
            continue
        control = f"{name}.value{scope}"
        spec = remarks.understand(control, partial(entries.measurement, name, value, error, unit))
        if twin := next((other for other in found if slot_of(other) == slot_of(name)), None):
            said = f"“{label_of(twin)}” and “{label_of(name)}” state the same thing. Keep one."
            remarks.errors |= {control: said, f"{twin}.value{scope}": said}
        elif spec is not None:
            found[name] = spec
    return found


def _typed_others(draft: Draft, scope: str, remarks: Remarks) -> Document:
    numbers = {"sites": fields.SITES} | {
        f"{table}.{key}": about
        for table, group in fields.MOLECULE_NUMBERS.items()
        for key, about in group.items()
    }
    found: Document = {}
    for key, about in numbers.items():
        if text := draft.text(key + scope):
            found[key] = remarks.understand(key + scope, partial(entries.number, text, about))
    menus = [f"{table}.{key}" for table, group in fields.FILE_OPTIONS.items() for key in group]
    found |= {key: draft.text(key + scope) or None for key in ("filament", *menus)}
    if f"tracks.leave_out{scope}" in draft.form:
        found["tracks.leave_out"] = list(filter(None, draft.ticked(f"tracks.leave_out{scope}")))
    for table in fields.MOLECULE_FILES:
        if files := draft.attached.get(table + scope):
            found[f"{table}.file"] = files if files[1:] else files[0]
    return {key: value for key, value in found.items() if value is not None}


def check_complete(values: Values, scope: str, remarks: Remarks) -> None:
    """Remark on every number and file that is still missing, and not only on the first."""
    for table, group in fields.MOLECULE_NUMBERS.items():
        given = [known.scope for key, known in values.items() if key.startswith(f"{table}.")]
        for key in (key for key, about in group.items() if given and about.needed):
            if f"{table}.{key}" not in values:
                control = f"{table}.{key}{scope if scope in given else max(given)}"
                remarks.errors.setdefault(control, "This is needed too.")
    for table in fields.MOLECULE_FILES:
        if (file := values.get(f"{table}.file")) and isinstance(file.value, Wanted):
            remarks.errors[table + file.scope] = (
                f"Your config names {listing(file.value.names, most=4)}, and the app opens only "
                "files that you hand to it. Choose or drop that here."
            )


def config_name(number: int) -> str:
    return f"known-{number}.toml" if number else "known.toml"


def write_configs(draft: Draft, folder: Path, found: dict[str, Values]) -> dict[str, str]:
    """The preset or the file for each scope of `found`, by protein. Nothing may be missing."""
    for stale in folder.glob("known*.toml"):
        stale.unlink()
    configs = {}
    for number, (scope, values) in enumerate(found.items()):
        document, protein = _document(values), scope[1:] or EVERY_OTHER
        chosen = scope if draft.text(f"preset{scope}") else ""
        if document and document == _preset(draft, chosen):
            configs[protein] = draft.text(f"preset{chosen}")
        elif document or scope:
            configs[protein] = config_name(number)
            (folder / configs[protein]).write_text(tomli_w.dumps(document), "utf-8")
    return configs


def _document(values: Values) -> Document:
    document: Document = {}
    for key, known in values.items():
        table, _, name = key.partition(".")
        if name:
            document.setdefault(table, {})[name] = known.value
        else:
            document[key] = known.value
    for table in (document[name] for name in fields.MOLECULE_NUMBERS if name in document):
        movies = table.pop(fields.MOVIES, 1)
        for key in table.keys() & set(fields.PER_MOVIE):
            if isinstance(table[key], int | float) and isinstance(movies, int) and movies != 1:
                # The ends in one movie may be an average, and their sum is a count.
                table[key] = round(table[key] * movies, None if key == "ends" else 9)
    return document
