"""Verify a store against its catalog, while servers go on using both."""

from collections.abc import Callable
from typing import NamedTuple

from ..errors import MissingError, StoredDamageError, StoredVersionError
from ..store.packs import Store
from ..store.storage import Storage


class Findings(NamedTuple):
    packs: int
    nbytes: int
    orphans: int  # These packs had no name, and have been removed.
    mended: int
    faults: list[str]


def audit(
    storage: Storage,
    spares: Store | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Findings:
    """Read every pack. A damaged or lost one is replaced if `spares` has it whole."""
    faults = [f"the catalog is damaged ({line})" for line in storage.database.faults()]
    with storage.writing():
        faults += [f"{name}: the catalog has lost frames" for name in storage.catalog.incomplete()]
        # What a damaged catalog does not name may still be wanted.
        orphans = 0 if faults else storage.sweep()
        identities = sorted(storage.catalog.identities())
    nbytes = mended = 0
    for done, identity in enumerate(identities):
        if progress:
            progress(done, len(identities))
        try:
            nbytes += storage.store.verify(identity)
        except (StoredDamageError, StoredVersionError):
            with storage.writing():  # It may only have been deleted or replaced meanwhile.
                names = storage.catalog.names_of(identity)
                if not (names and (fault := fault_of(storage.store, identity))):
                    continue
                if spares and not fault_of(spares, identity):
                    copy_pack(identity, spares, storage)
                    mended += 1
                else:
                    faults.append(f"{', '.join(names)}: {fault}")
    return Findings(len(identities), nbytes, orphans, mended, faults)


def fault_of(store: Store, identity: bytes) -> str | None:
    try:
        store.verify(identity)
    except MissingError:
        return f"pack {identity.hex()} is missing"
    except (StoredDamageError, StoredVersionError) as error:
        return str(error).partition(";")[0]
    return None


def copy_pack(identity: bytes, source: Store, target: Storage) -> None:
    with target.scratch.file() as path:
        source.download(identity, path)
        target.store.put(identity, path)
