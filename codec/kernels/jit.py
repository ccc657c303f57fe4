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


def _cached(function: Function, **options: bool) -> Function:
    function.__qualname__ += f"_{_SOURCES:08x}"
    return cast(
        Function, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function)
    )


def kernel(function: Function) -> Function:
    """An entry point from Python. It cannot allocate, which spares it all reference counting."""
    return _cached(function, _nrt=False)


def step(function: Function) -> Function:
    """A part of a kernel. Python must not call it."""
    compile_step = numba.njit(
        _nrt=False, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True
    )
    return cast(Function, compile_step(function))


def inline(function: Function) -> Function:
    """A part of a kernel that runs for each coefficient or sample. Python must not call it."""
    compile_step = numba.njit(
        _nrt=False,
        error_model="numpy",
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        forceinline=True,
    )
    return cast(Function, compile_step(function))


def shared(function: Function) -> Function:
    """A small function for both kernels and Python."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True)(function))


def on_first_compile(notify: Callable[[], None]) -> None:
    """Call `notify` once, if a kernel has to be compiled rather than loaded from the cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        told = False

        def on_start(self, _: object) -> None:
            if not self.told:
                self.told = True
                notify()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Listener())
