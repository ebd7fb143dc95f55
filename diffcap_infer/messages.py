"""The ways of telling a user something: an error, a warning, and progress."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from types import MappingProxyType
from typing import Self

Progress = Callable[[str, float], None]
"""Called with what is being done, and the share of it that is finished."""


def silent(stage: str, share: float) -> None:
    """The `Progress` that shows nothing."""


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy; the command line exits with 2."""

    asks: Mapping[str, tuple[str, ...]] = MappingProxyType({})
    """The reading options that could settle it, each with its choices if the file supplies them."""

    def asking(self, *options: str, **choices: Iterable[str]) -> Self:
        self.asks = dict.fromkeys(options, ()) | {k: tuple(v) for k, v in choices.items()}
        return self


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result: a stable code, and a message with the remedy."""

    code: str
    message: str


def unknown_name(kind: str, name: str, known: Iterable[str], where: str = "") -> InputError:
    """The error for a misspelt name, with the nearest right one."""
    names = {option.lower(): option for option in known}
    near = get_close_matches(name.lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {names[near[0]]!r}?" if near else ""
    lead = f"{where}: unknown" if where else "Unknown"
    return InputError(f"{lead} {kind} {name!r}.{hint} Choose from: {', '.join(names.values())}.")
