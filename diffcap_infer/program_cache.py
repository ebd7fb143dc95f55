"""Compiled programs on disk, so that a later process neither traces nor compiles them.

JAX's own cache still traces a function to find its key, which costs more than a fit, and it is a
process-wide setting that is not ours to change. Any failure here only means compiling again.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import platform
import secrets
import sys
import time
import zlib
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import numpy as np
import platformdirs

_SUFFIX = ".program"
_KEEP_S = 60 * 86400
_DIGEST_SIZE = hashlib.sha256().digest_size


def cache_folder() -> Path:
    return Path(os.environ.get("DIFFCAP_CACHE_DIR") or platformdirs.user_cache_dir("diffcap-infer"))


@functools.cache
def _fingerprint(subpackage: str) -> str:
    """Everything but its arguments that a program depends on: our source, JAX and the machine."""
    package = Path(__file__).parent
    sources = [package / "runtime.py"]
    for folder in sorted({"theory", "model", subpackage}):
        sources += sorted((package / folder).rglob("*.py"))
    processor: list[Any] = [platform.machine(), platform.system()]
    try:
        with open("/proc/cpuinfo") as lines:
            processor.append(next(line for line in lines if line.startswith(("flags", "Features"))))
    except (OSError, StopIteration):
        processor += [platform.processor(), np.show_config("dicts").get("SIMD Extensions")]
    libraries = [version(name) for name in ("jax", "jaxlib", "numpyro")]
    setting = [sys.version, os.environ.get("XLA_FLAGS"), jax.config.jax_threefry_partitionable]
    code = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    return repr([code, libraries, processor, setting])


def program_path(function: Any, signature: Any) -> Path | None:
    """Where this function's program belongs, or None if its source is not part of the key."""
    package, _, module = str(function.__module__).partition(".")
    tree, _, static = signature
    if package != __package__ or _is_foreign(static) or _holds_foreign_class(tree):
        return None
    key = repr([function.__module__, signature, _fingerprint(module.partition(".")[0])])
    name = f"{function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:32]}"
    return cache_folder() / (name + _SUFFIX)


def _holds_foreign_class(tree: Any) -> bool:
    """Whether the arguments bring code from outside, such as a user's observation term."""
    return _is_foreign(tree.node_data()) or any(map(_holds_foreign_class, tree.children()))


def _is_foreign(value: Any) -> bool:
    """Whether this is a class from outside, an instance of one, or a tuple that holds either."""
    if type(value) in (tuple, list):
        return any(map(_is_foreign, value))
    kind = value if isinstance(value, type) else type(value)
    return kind.__module__.partition(".")[0] not in ("builtins", __package__)


def evict_program(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def load_program(path: Path, device: Any) -> Any:
    """The stored program, or None if it is missing or damaged."""
    try:
        from jax.experimental import serialize_executable  # late: it is no stable interface

        stored = path.read_bytes()
        digest, body = stored[:_DIGEST_SIZE], stored[_DIGEST_SIZE:]
        if hashlib.sha256(body).digest() != digest:
            return None
        code, inputs, outputs = pickle.loads(zlib.decompress(body))
        program = serialize_executable.deserialize_and_load(
            code, inputs, outputs, backend=device.client, execution_devices=[device]
        )
    except Exception:
        return None
    with contextlib.suppress(OSError):
        path.touch()
    return program


def store_program(path: Path, program: Any) -> None:
    """Store it if the folder allows, and drop programs that have long gone unused."""
    with contextlib.suppress(Exception):
        from jax.experimental import serialize_executable

        body = zlib.compress(pickle.dumps(serialize_executable.serialize(program)), 1)
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        unfinished = path.with_stem(secrets.token_hex(8))
        try:
            unfinished.write_bytes(hashlib.sha256(body).digest() + body)
            unfinished.replace(path)
        finally:
            evict_program(unfinished)
        for other in path.parent.glob("*" + _SUFFIX):
            if time.time() - other.stat().st_mtime > _KEEP_S:
                other.unlink()
