"""What a user chooses about the paper's figure, and the file that keeps it with the result."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.experiment.addresses import Address
from diffcap_infer.messages import InputError, Notice, Setting, remedy, unknown_name
from diffcap_infer.report.glossary import MANY_PROTEINS

FILE = "figure-choices.json"
ONE_COLUMN_MM, TWO_COLUMNS_MM = 89.0, 183.0
_SIZES_MM = (40.0, 500.0)
"""In less, the labels leave no room for the axes. More is no page, and likely a wrong unit."""
POINTS = ("means", "days", "filaments")
X_SCALES = ("log", "linear")


@dataclass(frozen=True)
class Choices:
    """The fields are the keywords of `Fit.figure`. Whatever is empty takes its default."""

    width_mm: float = ONE_COLUMN_MM
    height_mm: float | None = None
    protein: Sequence[str] = ()
    """The names of the curves to draw, in their order."""
    label: Mapping[str, str] = field(default_factory=dict)
    color: Mapping[str, str] = field(default_factory=dict)
    x_scale: str = "log"
    points: str = "means"
    x_label: str = ""
    y_label: str = ""
    band: bool = True
    residuals: bool = False

    def drawn(self, fits: Sequence[ProteinFit]) -> list[ProteinFit]:
        """The chosen curves, or else as many of the first as colours can tell apart."""
        by_name = {fit.name: fit for fit in fits}
        return [by_name[name] for name in self.protein] or list(fits[:MANY_PROTEINS])

    def left_out(self, fits: Sequence[ProteinFit]) -> Notice | None:
        """The warning that curves are missing which the user did not choose to leave out."""
        if self.protein or len(fits) <= MANY_PROTEINS:
            return None
        cause = f"Only the first {MANY_PROTEINS} of {len(fits):,} curves are drawn."
        return Notice("curves_left_out", cause, remedy("Choose with {}.", Setting("protein")))

    def label_of(self, name: str) -> str:
        return self.label.get(name) or name

    def changed(self, fits: Sequence[ProteinFit], **given: Any) -> "Choices":
        """These choices with those of `given` that are not None, once they are found sound."""
        given = {key: value for key, value in given.items() if value is not None}
        if "protein" in given:
            named = [given["protein"]] if isinstance(given["protein"], str) else given["protein"]
            found = (fit.name for name in named for fit in _meant(name, fits, "protein"))
            given["protein"] = tuple(dict.fromkeys(found))
        if "label" in given:
            given["label"] = _without_blanks({**self.label, **_labels(given["label"], fits)})
        if "color" in given:
            given["color"] = _without_blanks({**self.color, **_colours(given["color"], fits)})
        for key in given.keys() & {"width_mm", "height_mm"}:
            default = getattr(Choices, key)
            given[key] = default if given[key] == "" else _size(key, given[key])
        for key, known in ("points", POINTS), ("x_scale", X_SCALES):
            if key in given and given[key] not in known:
                raise unknown_name("choice", str(given[key]), known, Setting(key))
        choices = replace(self, **given)
        _refuse_equal_labels(choices, fits)
        return choices


def kept_choices(folder: Path, fits: Sequence[ProteinFit]) -> Choices:
    """The choices in a result folder. They outlive a refit, but for curves that are gone."""
    path, names = folder / FILE, {fit.name for fit in fits}
    if not path.exists():
        return Choices()
    try:
        stored = json.loads(path.read_text("utf-8"))
        stored["protein"] = [name for name in stored["protein"] if name in names]
        for key in "label", "color":
            stored[key] = {name: text for name, text in stored[key].items() if name in names}
        return Choices().changed(fits, **stored)
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} holds no choices that can be used.",
            remedy("Move it away, and the figure starts from its defaults."),
            code="damaged_choices",
        ) from error


def keep_choices(folder: Path, choices: Choices) -> None:
    draft = folder / f".{FILE}.new"
    draft.write_text(json.dumps(asdict(choices), indent=1), "utf-8")
    draft.replace(folder / FILE)


def _meant(name: str, fits: Sequence[ProteinFit], option: str) -> list[ProteinFit]:
    """The curve of that name; or else all curves of that construct, or under that condition."""
    if found := [fit for fit in fits if fit.name == name]:
        return found
    address = Address.among(str(name), [fit.curve for fit in fits], Setting(option))
    return [fit for fit in fits if fit.name in address.named]


def _pairs(
    given: Mapping[str, Any] | Iterable[str] | str, fits: Sequence[ProteinFit], option: str
) -> list[tuple[str, Any]]:
    """From a mapping, or from texts of the form NAME=VALUE, where either may hold a = itself."""
    if isinstance(given, Mapping):
        return list(given.items())
    pairs = []
    for text in [given] if isinstance(given, str) else given:
        if "=" not in text:
            advice = remedy("Write it as {}.", Setting(option, f"NAME={text}"))
            raise InputError("it does not say whose it is.", advice, field=Setting(option, text))
        starts = (fit.name for fit in fits if text.startswith(f"{fit.name}="))
        name = max(starts, key=len, default=text.partition("=")[0])
        pairs.append((name, text[len(name) + 1 :]))
    return pairs


def _labels(given: Any, fits: Sequence[ProteinFit]) -> dict[str, str]:
    """A label for a construct or a condition replaces that part of each curve's name."""
    labels: dict[str, str] = {}
    for name, text in _pairs(given, fits, "label"):
        for fit in _meant(name, fits, "label"):
            parts = f", {labels.get(fit.name) or fit.name}, "
            if name == fit.name or not text:
                labels[fit.name] = str(text)
            elif f", {name}, " in parts:
                labels[fit.name] = parts.replace(f", {name}, ", f", {text}, ", 1)[2:-2]
            else:
                advice = remedy("Give the whole name, or one part of it between commas.")
                cause = f"{name!r} is not spelt as in {fit.name!r}."
                raise InputError(cause, advice, field=Setting("label"))
    return labels


def _colours(given: Any, fits: Sequence[ProteinFit]) -> dict[str, str]:
    colours: dict[str, str] = {}
    for name, colour in _pairs(given, fits, "color"):
        code = _colour_code(colour) if colour != "" else ""
        colours |= {fit.name: code for fit in _meant(name, fits, "color")}
    return colours


def _colour_code(colour: Any) -> str:
    from matplotlib.colors import is_color_like, to_hex

    if not is_color_like(colour):
        advice = remedy("Give a name such as black, or a code such as #0072B2.")
        raise InputError(f"{colour!r} is no colour.", advice, field=Setting("color"))
    return to_hex(colour)


def _without_blanks(texts: Mapping[str, str]) -> dict[str, str]:
    return {name: text for name, text in texts.items() if text.strip()}


def _size(option: str, value: Any) -> float:
    least, most = _SIZES_MM
    try:
        size = float(value)
    except (TypeError, ValueError):
        size = math.nan
    if not least <= size <= most:
        raise InputError(
            f"{value} is not a size from {least:g} to {most:g} mm.",
            remedy(f"One column is {ONE_COLUMN_MM:g} mm wide, and two are {TWO_COLUMNS_MM:g}."),
            field=Setting(option),
        )
    return size


def _refuse_equal_labels(choices: Choices, fits: Sequence[ProteinFit]) -> None:
    owners: dict[str, str] = {}
    for fit in fits:
        text = choices.label_of(fit.name)
        if owners.setdefault(text, fit.name) != fit.name:
            raise InputError(
                f"{owners[text]!r} and {fit.name!r} would both be called {text!r}.",
                remedy("Give each a label of its own."),
                field=Setting("label"),
            )
