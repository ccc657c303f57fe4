"""Pictures to packets and back. The names below are the public interface; the modules are not.

They load on first use, so that commands which code nothing need not import numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import DamagedError, InputError, LimitError, SkydripError, VersionError

if TYPE_CHECKING:
    from .dripfile import Decoded, decode, encode
    from .formats import read_raster, write_raster
    from .raster import Raster

__all__ = [
    "DamagedError",
    "Decoded",
    "InputError",
    "LimitError",
    "Raster",
    "SkydripError",
    "VersionError",
    "decode",
    "encode",
    "read_raster",
    "write_raster",
]

_MODULES = {
    "Decoded": "dripfile",
    "decode": "dripfile",
    "encode": "dripfile",
    "read_raster": "formats",
    "write_raster": "formats",
    "Raster": "raster",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
