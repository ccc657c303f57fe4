"""The steps that pack one upload's frames and enter them in the catalog."""

import secrets
from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime
from functools import partial
from typing import NamedTuple

from skydrip.codec.coding.series import LINEAGE_SIZE, Series, SeriesGop
from skydrip.codec.ingest import Method
from skydrip.imaging.errors import InputError, LimitError

from ..db.catalog import Catalog
from ..db.tables import Entry, moment
from ..errors import MissingError
from ..ingest.packing import LibraryCalls, PackRequest, PackResult, pack_clip
from ..store.storage import Storage
from .misdated import Dating, withdrawal_of

Packer = Callable[[PackRequest, LibraryCalls], PackResult]


class Added(NamedTuple):
    entry: Entry
    existed: bool  # The name was there before.
    frames: int  # This counts only the new frames.
    notes: tuple[str, ...]


class OvertakenError(Exception):
    """The name has changed meanwhile, so the step must start again."""


def check_unchanged(catalog: Catalog, name: str, entry: Entry | None) -> None:
    if catalog.find(name) != entry:
        raise OvertakenError


class Addition:
    def __init__(
        self,
        storage: Storage,
        name: str,
        method: Method,
        report: Callable[[float], None],  # It is told the share done, and may raise to give up.
        dating: Dating,
    ) -> None:
        self._storage, self._catalog = storage, storage.catalog
        self._name, self._method, self._report, self._dating = name, method, report, dating
        self._notes: tuple[str, ...] = ()

    def attempt(
        self, packer: Packer, append: bool, found: Entry | None, series: Series | None
    ) -> Added:
        """Pack and commit the frames once.

        `found` and `series` are what they follow, if anything.
        """
        with ExitStack() as files:

            def packed_onto(
                base: Entry | None, tail: SeriesGop | None, packer: Packer
            ) -> PackResult:
                try:
                    return self._pack(packer, base, tail, files)
                except MissingError:
                    check_unchanged(self._catalog, self._name, found)
                    raise

            def commit(base: Entry | None, packed: PackResult) -> Added:
                with self._storage.writing():
                    self._report(1)
                    if append:
                        check_unchanged(self._catalog, self._name, found)
                    return self._commit(found, base, packed)

            cut = found and series and withdrawal_of(found, series, self._catalog, self._dating)
            if cut:
                packed = packed_onto(cut.base, cut.tail, packer)
                if cut.makes_way_for(_times(packed)):
                    self._dating.check(cut.base, _times(packed))
                    if not cut.rest:
                        return _noted(commit(cut.base, packed), *self._notes, cut.note)
                    rest = packed_onto(cut.base, cut.tail, partial(pack_clip, cut.rest))
                    commit(cut.base, rest)
                    self._notes += (cut.note,)
                    raise OvertakenError
            packed = packed_onto(found, series.gops[-1] if series else None, packer)
            self._dating.check(found, _times(packed))
            return _noted(commit(found, packed), *self._notes)

    def _pack(
        self, packer: Packer, base: Entry | None, tail: SeriesGop | None, files: ExitStack
    ) -> PackResult:
        calls = LibraryCalls(
            partial(self._catalog.digest_at, self._name),
            partial(self._storage.store.fetch, tail.identity if tail else b""),
            partial(self._storage.scratch.file_until, files),
            self._report,
        )
        try:
            return packer(PackRequest(self._name, self._method, base, tail), calls)
        except MemoryError as error:
            raise LimitError(
                f"{self._name}: the picture does not fit in the server's memory; crop it"
            ) from error

    def _commit(self, found: Entry | None, base: Entry | None, packed: PackResult) -> Added:
        """Store the packs and their rows. `base` is `found`, less any frames that are withdrawn."""
        entry, gops, packs, frames, notes = packed
        name, catalog = self._name, self._catalog
        # Without times, only a repeat of a whole upload can be recognised.
        if base and base.last is None:
            latest = catalog.digests_from(name, base.frames - len(frames))
            entry = None if latest == [row.digest for row in frames] else entry
        if base and not entry:
            return Added(base, True, 0, notes)
        if not entry:
            raise InputError(f"{name}: there are no frames; give some")
        if base and catalog.is_retired(name, entry.lineage):
            entry = entry._replace(lineage=secrets.token_bytes(LINEAGE_SIZE))
        replaced = set() if base and base == found else catalog.identities(name)
        with self._storage.freeing(replaced | {gop.identity for gop in gops}):
            for gop, pack in zip(gops, packs, strict=True):
                self._storage.store.put(gop.identity, pack)
            existed = catalog.put(entry, gops, frames)
        return Added(entry, existed, len(frames), notes)


def _times(packed: PackResult) -> list[datetime]:
    return [moment(row.time) for row in packed.frames if row.time is not None]


def _noted(added: Added, *notes: str) -> Added:
    return added._replace(notes=(*added.notes, *notes))
