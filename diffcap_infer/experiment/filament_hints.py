"""Which filament the headers of a table speak of."""

import re
from collections.abc import Iterable

from diffcap_infer.experiment.curve import Curve

_WORDS = {"actin": "actin|barbed|pointed", "microtubule": "microtubules?|tubulin|MTs?"}
_HEADER = re.compile(r"from (['\"])(.*?)\1")
"""A curve's account of its reading quotes each header that was used in this way."""


def filament_in_headers(curves: Iterable[Curve]) -> str:
    """The one filament that these curves' headers name, or "" if they name none or both."""
    headers = " ".join(found[2] for curve in curves for found in _HEADER.finditer(curve.reading))
    # Whole words only, since dynactin and cortactin are proteins.
    named = [
        name
        for name, words in _WORDS.items()
        if re.search(rf"(?<![a-z])({words})(?![a-z])", headers, re.IGNORECASE)
    ]
    return named[0] if len(named) == 1 else ""
