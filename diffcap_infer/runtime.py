"""How JAX is run: in float64, compiled once, on every core."""

import contextlib
import functools
import os
import secrets
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import jax
import numpy as np
from jax.flatten_util import ravel_pytree

from diffcap_infer.cores import ONE_THREAD, OWN_PROCESS, core_count
from diffcap_infer.messages import InputError
from diffcap_infer.program_cache import evict_program, load_program, program_path, store_program

T = TypeVar("T")
R = TypeVar("R")

jax.config.update("jax_enable_x64", True)
if os.environ.get(OWN_PROCESS):
    # We wait for every result at once, so handing the work to another thread only costs time.
    jax.config.update("jax_cpu_enable_async_dispatch", False)

_TRACING = threading.Lock()
"""NumPyro keeps one stack of handlers for all threads."""
_XLA_OPTIONS = {
    # JAX 0.10 hands any sum of 4,096 terms to a library, which `one_kernel` cannot call.
    "xla_cpu_experimental_ynn_fusion_type": "",
    # A processor with narrower vectors uses those.
    "xla_cpu_prefer_vector_width": 512,
    # Our loops are short. At higher levels they compile slower, and run slower too.
    "xla_backend_optimization_level": 1,
}


def one_kernel(function: Callable[..., R]) -> Callable[..., R]:
    """Ask XLA to compile `function` to one native routine. Not differentiable.

    Its CPU runtime otherwise dispatches each operation of a loop separately, which costs more than
    the small operations in our loops. The body must hold no scatter, sort, matrix product or LAPACK
    call, and must use every argument.
    """

    def call(*arrays: Any) -> R:
        result = jax.jit(function)(*arrays)
        try:
            from jax.experimental.xla_metadata import set_xla_metadata

            return set_xla_metadata(result, xla_cpu_small_call="true", inlineable="false")
        except (ImportError, TypeError):  # it is no stable interface, and only buys speed
            return result

    return call


def one_packed_kernel(function: Callable[..., R], *arguments: Any) -> R:
    """For a function that may ignore some of its arguments, on which XLA in JAX 0.10 aborts."""
    packed, unpack = ravel_pytree(arguments)
    return one_kernel(lambda packed: function(*unpack(packed)))(packed)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a top-level entry point. Positional arguments are arrays, keywords are static.

    Keyword values are hashable, with a `repr` that names them. Results come back as NumPy arrays.
    """

    programs: dict[Any, Any] = {}
    lock = threading.Lock()

    @functools.wraps(function)
    def call(*arrays: Any, **static: Any) -> Any:
        leaves, tree = jax.tree.flatten(arrays)
        leaves = [np.asarray(leaf) for leaf in leaves]
        shapes = tuple((leaf.shape, leaf.dtype.str) for leaf in leaves)
        signature = (tree, shapes, tuple(sorted(static.items())))
        with jax.enable_x64(True), jax.default_device(_cpu()):
            with lock:
                if signature not in programs:
                    programs[signature], result = _first_call(function, static, signature, leaves)
                    return result
            return _run(programs[signature], leaves)

    return call


def _cpu() -> Any:
    """Our loops are sequential and scalar, so they stay off any accelerator."""
    platforms = jax.config.jax_platforms
    if platforms and "cpu" not in platforms.split(","):
        raise InputError(
            f"JAX_PLATFORMS is {platforms!r}, and diffcap runs on the processor. Unset it, or make "
            f"it '{platforms},cpu'."
        )
    return jax.devices("cpu")[0]


def _run(program: Any, leaves: list[Any]) -> Any:
    return jax.tree.map(np.asarray, program(*leaves))


def _first_call(
    function: Any, static: dict[str, Any], signature: Any, leaves: list[Any]
) -> tuple[Any, Any]:
    """The program and its result. A stored program that fails when called is replaced."""
    path = program_path(function, signature)
    if path and (program := load_program(path, _cpu())):
        with contextlib.suppress(jax.errors.JaxRuntimeError):
            return program, _run(program, leaves)
        evict_program(path)

    def flat(*leaves: Any) -> Any:
        return function(*jax.tree.unflatten(signature[0], leaves), **static)

    if path and jax.config.jax_compilation_cache_dir:
        # A program that comes out of JAX's own cache cannot be stored whole. A new name misses it.
        flat.__name__ += secrets.token_hex(8)
    with _TRACING:
        lowered = jax.jit(flat).lower(*leaves)
    program = _compile(lowered)
    if path:
        store_program(path, program)
    return program, _run(program, leaves)


def _compile(lowered: Any) -> Any:
    try:
        return lowered.compile(_XLA_OPTIONS)
    except jax.errors.JaxRuntimeError:  # the options are no stable interface, and may be gone
        return lowered.compile()


def in_background(job: Callable[[], object]) -> None:
    """Start work that only saves time later, when any error in it will come up again."""

    def quietly() -> None:
        with contextlib.suppress(Exception):
            job()

    if core_count() > 1 and not os.environ.get(ONE_THREAD):
        threading.Thread(target=quietly).start()


def thread_map(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Map in order over all cores. Compiled code releases the GIL, so threads suffice."""
    items = list(items)
    if len(items) < 2 or os.environ.get(ONE_THREAD):
        return list(map(function, items))
    pool = ThreadPoolExecutor(core_count())
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)
