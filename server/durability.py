"""Helpers that make writes outlast a power cut.

Run as a program, this module makes a folder synchronous. That is for a store that syncs nothing
itself, such as SeaweedFS.
"""

import array
import os
import sys
from pathlib import Path

# These come from Linux's fs.h, for 64-bit machines.
_GET_FLAGS, _SET_FLAGS, _SYNCHRONOUS = 0x80086601, 0x40086602, 0x8


def sync_file(path: Path) -> None:
    _sync(path, os.O_RDWR)


def sync_folder(folder: Path) -> None:
    if os.name == "posix":
        _sync(folder, os.O_RDONLY)


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, so that a power cut does not take them away again."""
    new = [each for each in (folder, *folder.parents) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for each in new:
        sync_folder(each.parent)


def make_synchronous(folder: Path) -> str | None:
    """Make each write in the folder return only once it is on the disk, as `chattr -R +S` does.

    Returns a warning if the file system cannot do that for files that are yet to be made.
    """
    probe = folder / ".synchronous"
    try:
        for path in (folder, *folder.rglob("*")):
            if (path.is_dir() or path.is_file()) and not path.is_symlink():
                _flags(path, _SYNCHRONOUS)
        probe.unlink(missing_ok=True)
        probe.touch()
        inherited = _flags(probe) & _SYNCHRONOUS
        probe.unlink()
    except OSError as error:
        cause = error.strerror
    else:
        if inherited:
            return None
        cause = "new files do not inherit it"
    return (
        f"{folder} cannot be made synchronous ({cause}), so a power cut may lose its last writes; "
        "put it on ext4 or XFS, or mount it with the option sync"
    )


def _flags(path: Path, added: int = 0) -> int:
    if sys.platform != "linux":
        raise OSError(0, "this is not Linux")
    import fcntl

    descriptor, flags = os.open(path, os.O_RDONLY), array.array("I", [0])
    try:
        fcntl.ioctl(descriptor, _GET_FLAGS, flags)
        if added:
            flags[0] |= added
            fcntl.ioctl(descriptor, _SET_FLAGS, flags)
    finally:
        os.close(descriptor)
    return flags[0]


def _sync(path: Path, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


if __name__ == "__main__" and (warning := make_synchronous(Path(sys.argv[1]))):
    print(warning, file=sys.stderr)
