"""Warnings and refusals in the page's words: each setting is called by its control."""

from collections.abc import Mapping

from diffcap_infer.app import fields
from diffcap_infer.app.quantities import MEASUREMENTS, slot_of
from diffcap_infer.experiment.readouts import READOUTS
from diffcap_infer.messages import InputError, Notice, Setting, as_flag

_ELSEWHERE = {
    "reference": "Compare with",
    "reference_level": "Reference level",
    "leave_out": "Leave out",
    "target": "To narrow",
}
_CONTROLS: dict[str, fields.Field | fields.Number] = fields.SETTINGS | {
    "filament": fields.FILAMENT,
    "sites": fields.SITES,
}
_GROUPS: list[Mapping[str, fields.Field | fields.Number]] = [fields.MENUS, fields.ACROSS, _CONTROLS]


def in_page_words(message: InputError | Notice, with_source: bool = False) -> str:
    """The cause and the remedy. The field is left out, since the page shows them at it."""
    cause = message.cause
    if isinstance(message, InputError) and (message.field or message.source):
        # Such a cause is written to follow its place. A code name at its start keeps its case.
        first = cause.partition(" ")[0]
        if with_source and message.source:
            cause = f"{message.source}: {cause}"
        elif first.isalpha() and first not in MEASUREMENTS:
            cause = cause[0].upper() + cause[1:]
    return f"{cause} {message.remedy.worded(as_control)}".strip()


def as_control(setting: Setting) -> str:
    """What the page calls it. What only the command can do keeps its flag."""
    option, value = setting.option, setting.value
    if option == "set":
        return _entry(label_of(setting.parameter) if setting.parameter else "", value)
    if option == "config" and setting.parameter:
        table, _, key = setting.parameter.partition(".")
        if key.endswith("_column"):
            return f"the menu {_quoted(label_of(setting.parameter), value)}"
        menu = fields.FILE_OPTIONS.get(table, {}).get(key)
        return _quoted(
            label_of(setting.parameter), menu.choices.get(value, value) if menu else value
        )
    if option == "config":
        return "“What follows is about” and a config" if "=" in value else "a config or a preset"
    if option == "paired":
        value = value or "yes"
    named = [group[option] for group in _GROUPS if option in group]
    for control in named:
        if isinstance(control, fields.Field) and value and value in control.choices:
            return _quoted(control.label, control.choices[value])
    if option == "factor" or option.endswith("_column"):
        return _role(option.removesuffix("_column"), value)
    if named:
        return _quoted(named[0].label, value)
    return (
        _quoted(_ELSEWHERE[option]) if option in _ELSEWHERE else f"the command's {as_flag(setting)}"
    )


def label_of(key: str) -> str:
    """Of a parameter, or of a table or a key of a config, such as "camera.frame_s"."""
    table, _, name = key.partition(".")
    if name:
        numbers = fields.MOLECULE_NUMBERS["camera"] | fields.MOLECULE_NUMBERS.get(table, {})
        control = numbers.get(name) or fields.FILE_OPTIONS.get(table, {}).get(name)
        return label_of(table) if name == "file" else control.label if control else name
    if key in MEASUREMENTS:
        return MEASUREMENTS[key].label
    if key in _CONTROLS:
        return _CONTROLS[key].label
    if key in fields.MOLECULE_TITLES:
        return fields.MOLECULE_TITLES[key]
    return MEASUREMENTS[slot_of(key)].label if slot_of(key) in MEASUREMENTS else key


def _quoted(label: str, value: str = "") -> str:
    return f"“{label}: {value}”" if value else f"“{label}”"


def _entry(label: str, value: str) -> str:
    """A value in capitals, such as LOW..HIGH, only shows the command's way of writing it."""
    place = "“What is known”" if label in ("", "NAME") else _quoted(label)
    if any(map(str.isdigit, value)):
        return f"{value} under {place}"
    return f"a range under {place}" if ".." in value.strip(".") else f"a value under {place}"


def _role(role: str, column: str) -> str:
    role = fields.AVERAGED if role == "id" else role
    label = fields.ROLES.get(role, role)
    if column == "none":
        if role in ("factor", "monomer"):
            return "“Not read” above its column"
        what = READOUTS[role].title if role in READOUTS else role
        return f"“Not read” above each column of {what}s"
    return f"the role “{label}” for column {column}" if column else f"the role “{label}”"


def unforeseen(error: Exception) -> str:
    return f"A fault in diffcap itself: {error!r}. The window that runs the app has the details."
