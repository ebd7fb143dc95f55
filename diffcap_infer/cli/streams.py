"""Messages on standard error."""

import shutil
import sys
import textwrap
from collections.abc import Sequence

from diffcap_infer.messages import Notice

_MOST_NAMES = 5


def say(text: str, wrap: bool = True) -> None:
    """Users' text may be in it, so control characters are shown and not obeyed."""
    if sys.stderr is None:  # started from the shortcut on Windows
        return
    text = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
    if wrap and sys.stderr.isatty():
        width = min(shutil.get_terminal_size().columns, 100)
        text = textwrap.fill(
            text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
    print(text, file=sys.stderr)


def warn(notice: Notice, proteins: Sequence[str] = ()) -> None:
    rest = len(proteins) - _MOST_NAMES
    names = ", ".join(proteins[:_MOST_NAMES]) + (f" and {rest} more" if rest > 0 else "")
    say(f"Warning [{notice.code}] {names}".strip() + f": {notice.message}")
