"""How kernels are compiled, and how a front end learns that it is happening."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba notices edits only to a kernel's own file, not to the steps that it inlines from others.
_SOURCES = zlib.crc32(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
)


# No kernel allocates, which spares them all reference counting. None divides by zero.
_ALWAYS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_INNER: dict[str, Any] = _ALWAYS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """An entry point from Python."""
    function.__qualname__ += f"_{_SOURCES:08x}"
    return cast(Function, numba.njit(cache=True, nogil=True, **_ALWAYS)(function))


def step(function: Function) -> Function:
    """A part of a kernel. Python must not call it."""
    return cast(Function, numba.njit(**_INNER)(function))


def inline(function: Function) -> Function:
    """A part of a kernel that is too small or too hot to be worth a call. Not for Python."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


def shared(function: Function) -> Function:
    """A small function for both kernels and Python."""
    register_jitable(_nrt=False, forceinline=True)(function)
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
