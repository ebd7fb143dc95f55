"""The ways of telling a user something: an error, a warning, and progress."""

import json
import shlex
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches

_SWITCHES = ("check", "paired", "merge", "drop_starred", "band")

Progress = Callable[[str, float], None]
"""Called with what is being done, and the share of it that is finished."""


class Finished(str):
    """One protein's answer, which a batch gives its `Progress` as a stage. It stays on show."""


def silent(stage: str, share: float) -> None:
    """The `Progress` that shows nothing."""


@dataclass(frozen=True)
class Setting:
    """Something that the user can change. The command words it as a flag, the app as a control."""

    option: str
    """A keyword of the Python interface, such as "model", "day_column" or "set"."""
    value: str = ""
    """What to set it to, if the remedy knows. A switch is turned off by "no"."""
    parameter: str = ""
    """For the option "set", the parameter that is given the value. For "config", a table or a key
    inside the config, such as "tracks" or "camera.frame_s"."""
    choices: tuple[str, ...] = ()
    """The values to choose from, where the user's own file supplies them, as with its sheets."""


def as_flag(setting: Setting) -> str:
    """The setting as it is typed on the command line, or written in a config."""
    flag, value = setting.option.replace("_", "-"), setting.value
    if setting.option == "config" and setting.parameter:
        table, _, key = setting.parameter.partition(".")
        words = f"[{table}] {key}".strip()
        is_number = value.replace(".", "", 1).isdecimal()
        return (
            f"{words} = {value if is_number else json.dumps(value, ensure_ascii=False)}"
            if value
            else words
        )
    if setting.option in _SWITCHES:
        return f"--no-{flag}" if value == "no" else f"--{flag}"
    if setting.parameter:
        value = f"{setting.parameter}={value}"
    elif value and (setting.option.endswith("_column") or setting.option == "factor"):
        value = shlex.quote(value)
    return f"--{flag} {value}".strip()


@dataclass(frozen=True)
class Remedy:
    """What to do about a warning or a refusal. Make one with `remedy`."""

    template: str = ""
    parts: tuple[Setting | str, ...] = ()

    @property
    def settings(self) -> tuple[Setting, ...]:
        return tuple(part for part in self.parts if isinstance(part, Setting))

    def worded(self, name: Callable[[Setting], str] = as_flag) -> str:
        """The sentences, with each setting as `name` calls it."""
        words = [name(part) if isinstance(part, Setting) else part for part in self.parts]
        return self.template.format(*words) if words else self.template


def remedy(template: str, *parts: Setting | str) -> Remedy:
    """Sentences with a {} for each part. Users' text is a part, and never in the template."""
    return Remedy(template, parts)


NO_REMEDY = Remedy()


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy; the command line exits with 2."""

    def __init__(
        self,
        cause: str = "",
        remedy: Remedy = NO_REMEDY,
        *,
        code: str = "bad_input",
        protein: str = "",
        field: Setting | None = None,
        source: str = "",
    ) -> None:
        """`protein` is the one that it concerns, and `field` the setting whose value is wrong.

        `source` is the config in which that field stands. The command puts both before the cause,
        and the app shows the cause at the field itself.
        """
        place = ", ".join(filter(None, [source, as_flag(field) if field else ""]))
        lead = f"{place}: " if place else ""
        super().__init__(f"{lead}{cause} {remedy.worded()}".strip())
        self.cause, self.remedy = cause, remedy
        self.code, self.protein, self.field, self.source = code, protein, field, source


@dataclass(frozen=True)
class Notice:
    """A warning. It concerns the protein whose curve or result holds it, and never names that."""

    code: str
    cause: str
    remedy: Remedy = NO_REMEDY

    @property
    def message(self) -> str:
        """The cause and the remedy, as the command prints them and summary.json holds them."""
        return self.worded()

    def worded(self, name: Callable[[Setting], str] = as_flag) -> str:
        """The cause and the remedy, with each setting as `name` calls it."""
        return f"{self.cause} {self.remedy.worded(name)}".strip()


def grouped(notices: Iterable[tuple[str, Notice]]) -> dict[Notice, list[str]]:
    """Each distinct warning once, with its proteins, from pairs of a protein and a warning."""
    proteins: dict[Notice, dict[str, None]] = {}
    for protein, notice in notices:
        proteins.setdefault(notice, {})[protein] = None
    return {notice: list(names) for notice, names in proteins.items()}


def unknown_name(
    kind: str, name: str, known: Iterable[str], where: Setting | str = "", source: str = ""
) -> InputError:
    """The error for a misspelt name in a setting or at a place in a file, with the nearest one.

    `source` is the file to which a setting was applied, or in which it stands.
    """
    names = {option.lower(): option for option in known}
    near = get_close_matches(name.lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {names[near[0]]!r}?" if near else ""
    field = where if isinstance(where, Setting) else None
    lead = "unknown" if field else f"{where}: unknown" if where else "Unknown"
    choices = remedy("Choose from: {}.", ", ".join(names.values()))
    cause = f"{lead} {kind} {name!r}.{hint}"
    return InputError(cause, choices, code="unknown_name", field=field, source=source)
