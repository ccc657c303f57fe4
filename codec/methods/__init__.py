"""The papers' codecs, which write whole `.drip` files and do not stream.

A method is a module or subpackage here, named as in `NAMES`, that defines `METHOD`.
Start at `interface.py`.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from skydrip.imaging.errors import InputError

if TYPE_CHECKING:
    from .interface import Method

# A file names its method by its position here.
NAMES = (
    "laplacian",
    "smooth",
    "burt-adelson",
    "subband",
    "fractal",
    "fractal-hv",
    "lattice",
    "multilayer",
    "context-bitplane",
    "fractal-wavelet",
)


def _module(name: str) -> str:
    return f"{__name__}.{name.replace('-', '_')}"


def available() -> list[str]:
    return [name for name in NAMES if find_spec(_module(name))]


def find(name: str) -> "Method":
    if name not in available():
        raise InputError(f"there is no method {name!r}; choose from {', '.join(available())}")
    method: Method = import_module(_module(name)).METHOD
    return method
