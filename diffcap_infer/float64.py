"""Switching JAX to float64 without importing it, which the command line cannot afford.

The forward models need float64 in users' own JAX code too, whichever is imported first. An
environment variable would do it, but child processes would inherit that. The hook that waits for
JAX is also the one place to see it fail to load.
"""

import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from diffcap_infer.messages import InputError, remedy

_VISUAL_CPP = "https://aka.ms/vs/17/release/vc_redist.x64.exe"


class MissingRuntime(InputError, ImportError):
    """JAX cannot load on this Windows. Code that expects an ImportError still gets one."""


def switch_on_with_jax() -> None:
    if "jax" in sys.modules:
        _switch_on(sys.modules["jax"])
    else:
        sys.meta_path.insert(0, _AfterJax())


def _switch_on(jax: ModuleType) -> None:
    jax.config.update("jax_enable_x64", True)


def _missing_runtime(error: ImportError) -> MissingRuntime:
    """Python brings only a part of that runtime, and JAX's wheel does not bring the rest."""
    return MissingRuntime(
        f"JAX could not be loaded ({str(error).rstrip('. ')}). The usual cause is that Microsoft's "
        "Visual C++ runtime is missing or old.",
        remedy("Install it from {} and try again.", _VISUAL_CPP),
        code="missing_runtime",
    )


class _AfterJax:
    """An import hook that lets the other finders find JAX, and acts once it has loaded."""

    searching = False

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name != "jax" or self.searching:
            return None
        self.searching = True
        try:
            spec = importlib.util.find_spec(name)
        finally:
            self.searching = False
        if spec and spec.loader:
            load = spec.loader.exec_module

            def exec_module(module: ModuleType) -> None:
                try:
                    load(module)
                except ImportError as error:
                    if "DLL load failed" in str(error):
                        raise _missing_runtime(error) from error
                    raise
                if module.__name__ == name:
                    _switch_on(module)

            spec.loader.exec_module = exec_module  # type: ignore[method-assign]
        return spec
