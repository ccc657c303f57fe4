"""Checks for the libraries that only a full install has."""

from importlib.util import find_spec

from .errors import InputError


def is_installed(library: str) -> bool:
    """Tell whether a library can be imported, without the cost of importing it."""
    return find_spec(library) is not None


def require(purpose: str, *libraries: str) -> None:
    """Raise an `InputError` that says what to install, if `purpose` lacks one of its libraries."""
    for library in libraries:
        if not is_installed(library):
            raise InputError(needs_library(purpose, library))


def missing_library(error: BaseException) -> str | None:
    """Return the library whose absence caused an error, or None if the cause is another."""
    if isinstance(error, ModuleNotFoundError) and error.name:
        library = error.name.partition(".")[0]
        if not is_installed(library):
            return library
    return None


def needs_library(purpose: str, library: str) -> str:
    """Return the one line that tells a user what to install."""
    return (
        f"{purpose} needs the library {library}, which this install lacks; "
        "run `pip install .` in Skydrip's checkout for the full install"
    )
