"""One fit, stated once: the command, the Python and the plan that is run all come from here."""

import re
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from diffcap_infer.experiment.options import Options
from diffcap_infer.pipeline.intake import EVERY_OTHER, Setup, read_options
from diffcap_infer.pipeline.plan import Contrast, Plan, plan_fit

_OUT = "rerun"


@dataclass(frozen=True)
class Recipe:
    data: list[str]
    """Like the configs, relative to the fit's folder."""
    keywords: dict[str, Any]
    """Those of `fit`, or with a `reference` of `compare`. `config` maps proteins to configs."""

    @property
    def verb(self) -> str:
        return "compare" if "reference" in self.keywords else "fit"

    def plan(self, folder: Path, out: str | None = None) -> Plan:
        rest = dict(self.keywords)
        configs = {
            protein: folder / name if name.endswith(".toml") else name
            for protein, name in rest.pop("config", {}).items()
        }
        setup = Setup(configs, None, rest.pop("filament", None), rest.pop("sites", None))
        options = Options(**{k: rest.pop(k) for k in Options.__dataclass_fields__ if k in rest})
        contrast = None
        if self.verb == "compare":
            asked = rest.pop("reference"), rest.pop("share", ""), rest.pop("equivalence", 1.25)
            contrast = Contrast(*asked, rest.pop("reference_level", None))
        data = [str(folder / source) for source in self.data]
        return plan_fit(data, read_options(rest), setup, options, out, contrast)

    def command(self, windows: bool = sys.platform == "win32") -> str:
        """For a POSIX shell, or for PowerShell."""
        words = ["diffcap", self.verb, *self.data]
        for name, value in self._with_out().items():
            flag = name.replace("_", "-")
            if name == "config":
                for protein, config in value.items():
                    words += "--config", config if protein == EVERY_OTHER else f"{protein}={config}"
            elif isinstance(value, list):
                words += (word for each in value for word in (f"--{flag}", each))
            elif isinstance(value, bool):
                words.append(f"--{flag}" if value else f"--no-{flag}")
            else:
                words += f"--{flag}", str(value)
        return " ".join(map(_for_powershell if windows else shlex.quote, words))

    def python(self) -> str:
        keywords = self._with_out()
        if list(keywords.get("config", ())) == [EVERY_OTHER]:
            keywords["config"] = keywords["config"][EVERY_OTHER]
        data = self.data[0] if len(self.data) == 1 else self.data
        arguments = [repr(data), *(f"{name}={value!r}" for name, value in keywords.items())]
        lines = "".join(f"    {argument},\n" for argument in arguments)
        return f"import diffcap_infer as dc\n\nfit = dc.{self.verb}(\n{lines})\nprint(fit)\n"

    def _with_out(self) -> dict[str, Any]:
        return {**self.keywords, "out": _OUT}


def _for_powershell(word: str) -> str:
    if re.fullmatch(r"(--)?[A-Za-z][\w./-]*", word, re.ASCII):
        return word
    # PowerShell takes curly quotes for quotes too.
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
