"""Public names that load on first use, so that a command imports only what it needs."""

from collections.abc import Callable
from importlib import import_module


def loader(package: str, modules: dict[str, tuple[str, ...]]) -> Callable[[str], object]:
    """Return a `__getattr__` for `package`, given the names that each module offers."""

    def load(name: str) -> object:
        for module, names in modules.items():
            if name in names:
                return getattr(import_module(module, package), name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return load
