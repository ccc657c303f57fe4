"""How kernels are compiled, and how a front end learns that it is happening."""

import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


_with_steps: set[str] = set()  # These modules define a kernel or a step of one.


@cache
def _common_key() -> int:
    """A checksum of this folder, whose steps, types and intrinsics any kernel may use."""
    paths = sorted(Path(__file__).parent.glob("[!_]*.py"))
    return zlib.crc32(b"".join(path.read_bytes() for path in paths))


@cache
def _cache_key(name: str) -> int:
    """A checksum of all that a module's kernels are compiled from.

    Numba notices edits only to a kernel's own file. It misses the steps that are inlined from other
    files, and the imported constants whose values it compiles in.
    """
    module = sys.modules[name]
    key = zlib.crc32(Path(module.__file__ or "").read_bytes(), _common_key())
    for label, value in sorted(vars(module).items()):
        origin = value.__name__ if isinstance(value, ModuleType) else _module_of(value)
        if origin in _with_steps and origin != name:
            key = zlib.crc32(b"%d" % _cache_key(origin), key)
        elif label.isupper():
            key = zlib.crc32(_constant_bytes(value), key)
    return key


def _module_of(value: object) -> str:
    return getattr(value, "__module__", "")


def _constant_bytes(value: object) -> bytes:
    """The value of a constant, if it is of a kind that a kernel can use."""
    if isinstance(value, tuple):
        return b",".join(map(_constant_bytes, value))
    if isinstance(value, np.ndarray):
        return value.tobytes()
    return repr(value).encode() if isinstance(value, int | float | np.generic) else b""


def _noted(function: Function) -> Function:
    _with_steps.add(function.__module__)
    return function


# No kernel allocates, so none needs reference counting. No kernel divides by zero.
_ALWAYS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_INNER: dict[str, Any] = _ALWAYS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class _QuickCache(caching.FunctionCache):
    """Loads a kernel without first setting up the compiler, which takes a quarter of a second."""

    def load_overload(self, sig: object, target_context: object) -> object:
        try:
            return self._load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except (AttributeError, OSError):  # Numba has changed, or Windows has locked the file.
            return super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]


def _entry(function: Function, nogil: bool) -> Function:
    function.__qualname__ += f"_{_cache_key(function.__module__):08x}"
    compiled: Any = numba.njit(cache=True, nogil=nogil, **_ALWAYS)(_noted(function))
    compiled._cache = _QuickCache(function)  # type: ignore[no-untyped-call]
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile an entry point from Python. Other threads run meanwhile."""
    return _entry(function, nogil=True)


def quick_kernel(function: Function) -> Function:
    """Compile an entry point that keeps Python's lock, as it ends before another thread starts."""
    return _entry(function, nogil=False)


def step(function: Function) -> Function:
    """Compile a part of a kernel. Python must not call it."""
    return cast(Function, numba.njit(**_INNER)(_noted(function)))


def inline(function: Function) -> Function:
    """Compile a part of a kernel that is too small or hot for a call. Python must not call it."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(_noted(function)))


def shared(function: Function) -> Function:
    """Mark a small function that both kernels and Python call."""
    register_jitable(_nrt=False, forceinline=True)(_noted(function))
    return function


def on_first_compile(notify: Callable[[], None]) -> None:
    """Call `notify` once, if a kernel has to be compiled rather than loaded from the cache."""

    class Listener(event.Listener):
        told = False

        def on_start(self, _: object) -> None:
            if not self.told:
                self.told = True
                notify()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Listener())
