"""The pipeline's text in the page's words: symbols for code names, and controls for flags."""

import re
from collections.abc import Sequence
from itertools import takewhile

from markupsafe import escape

from diffcap_infer.app import fields
from diffcap_infer.app.draft import ATTACHED, INPUTS
from diffcap_infer.app.menus import MENUS
from diffcap_infer.report.sentences import label

_GREEK = {"omega": "ω", "epsilon": "ε", "sigma": "σ", "tau": "τ"}
# Tau is a protein too, so only a table's first cell is taken for the parameter.
_CODE = (
    r"\b(?:(?:K_(?:half|eff)|v_(?:max|0)|k_(?:on_D|on|off|cat)|omega_(?:on|off)|epsilon|v0"
    r"|capture_fraction|depletion_length|(?:tip|lattice)_dwell|localisation_error"
    r'|day_(?:speed|potency|baseline))\b|(?<=row">)(?:sigma|tau)(?= <small>))'
)
_CONTROLS = MENUS | fields.FITTING | fields.COMPARING | {"filament": fields.FILAMENT}
_OTHER_FLAGS = {
    "set": "“What is known”",
    "config": "“Preset”",
    "reference": "“Compare with”",
    "check-budget": "the command's --check-budget",
    "no-check": "skipping the lattice check",
}
_PHRASES = {
    "Add it here or under": "Add it under",
    "Add it to this table": "Add it",
    " with `diffcap show`": "",
    ", without quotes": "",
    "with --set,": "under “What is known”,",
    "--target: ": "",
    "Give --": "Use --",
    "give --": "use --",
}
TITLES = (
    {name: each.label for name, each in fields.MEASUREMENTS.items()}
    | {name: each.label for name, each in fields.MOLECULE_FILES.items()}
    | {name: each.label for name, each in fields.BETWEEN_DAYS.items()}
    | fields.MOLECULE_TITLES
)
_KEYS = {
    key: each.label
    for table in fields.MOLECULE_NUMBERS.values()
    for key, each in table.items()
    if "_" in key and key != "concentration_nM"
} | {name: each.label for name, each in fields.BETWEEN_DAYS.items()}
_SETTING = r"--set (\w+)=(\.\.\.|[\w+.-]*\w)"


def with_symbols(html: str, proteins: Sequence[str] = ()) -> str:
    """`html` is escaped already. The names of proteins are left as they are."""
    names = sorted({str(escape(label(name))) for name in proteins}, key=len, reverse=True)
    kept = "|".join(rf"{re.escape(name)}(?!\w)" for name in names) or "(?!)"

    def symbol(match: re.Match[str]) -> str:
        base, *below = match[0].replace("v0", "v_0").split("_")
        if match[1] or (len(base) > 1 and base not in _GREEK):
            return match[1] or match[0].replace("_", " ")
        return f"<var>{_GREEK.get(base, base)}</var>" + f"<sub>{','.join(below)}</sub>" * bool(
            below
        )

    return re.sub(f"({kept})|{_CODE}", symbol, html)


def without_folders(message: str) -> str:
    """The app's own folders mean nothing to the user."""
    return re.sub(rf"(?<![\w/\\])({INPUTS}|{ATTACHED}[/\\]\d+)[/\\]", "", message)


def only_file(sources: Sequence[str]) -> str:
    return without_folders(sources[0]) if len(sources) == 1 else ""


def unforeseen(error: Exception) -> str:
    return f"A fault in diffcap itself: {error!r}. The window that runs the app has the details."


def without_flags(message: str, only: str) -> str:
    """For a refusal that is shown above the menus that settle it."""
    first, *rest = re.split(r"(?<=[.?]) (?=[A-Z])", message)
    causes = takewhile(lambda sentence: " --" not in sentence, rest)
    return in_page_words(" ".join([first, *causes]), only)


def in_page_words(message: str, only: str = "") -> str:
    """`only` is the name of the file, if there is just one, which then goes without saying."""
    message = re.sub(r"\bknown(-\d+)?\.toml(, |: )", "", without_folders(message))
    if only:
        message = re.sub(rf"^{re.escape(only)}[:,] (.)", lambda m: m[1].upper(), message)
    message = re.sub(rf"(with )?{_SETTING}(?: (?:and|or) {_SETTING})*", _settings, message)
    for phrase, ours in _PHRASES.items():
        message = message.replace(phrase, ours)
    message = re.sub(r"\[(\w+)\]", lambda m: _named(TITLES.get(m[1])) or m[0], message)
    message = re.sub(r"\b\w+_\w+\b", lambda m: _named(_KEYS.get(m[0])) or m[0], message)
    return re.sub(r"(?<![\w'-])--([a-z][a-z-]*[a-z])( [a-z][a-z-]*)?", _control, message)


def cites_rows(messages: Sequence[str]) -> bool:
    return any(re.search(r"\brow \d", message) for message in messages)


def _settings(match: re.Match[str]) -> str:
    """One or more of `--set NAME=SPEC`, as the places in the form that take them."""
    settings = re.findall(_SETTING, match[0])
    titles = [_named(TITLES.get(name)) for name, _ in settings if name in TITLES]
    words, spec = "under “What is known”", settings[-1][1]
    if titles:
        joint = " or " if " or " in match[0] else " and "
        words += f", in the field{'s' * (len(titles) > 1)} {joint.join(titles)}"
    if not match[1]:
        words = f"{spec if spec[0].isdigit() else 'a value'} {words}"
    if spec == "LOW..HIGH":
        words += ", by writing a range such as 0.1..0.5"
    return words + "." * (spec == "..." and match.end() == len(match.string))


def _named(title: str | None) -> str:
    return f"“{title}”" if title else ""


def _control(match: re.Match[str]) -> str:
    control, value = _CONTROLS.get(match[1].replace("-", "_")), match[2] or ""
    if control is None:
        return _OTHER_FLAGS.get(match[1], f"--{match[1]}") + value
    choice = value and control.choices.get(value.strip())
    return _named(f"{control.label}: {choice}") if choice else _named(control.label) + value
