"""Uploads to a server that may fail at any moment, and a check of what it shows afterwards."""

import itertools
import tempfile
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from skydrip import client
from skydrip.codec import ReadOptions, SkydripError
from skydrip.imaging.raster import Samples

from .processes import TOKEN

SIDE = 160
_FIRST_SCAN = datetime(2024, 6, 1, tzinfo=UTC)

State = tuple[int, ...]  # The seeds of a name's frames. None at all if it is absent.


def picture(seed: int, side: int = SIDE) -> Samples:
    noise = np.random.default_rng(seed).integers(-3, 4, (side, side))
    return np.asarray(noise.cumsum(0).cumsum(1) // 8 % 256, np.uint8)


class Ledger:
    """New names, replacements and appends take turns."""

    def __init__(self, url: str, folder: Path) -> None:
        self.acknowledged = self.failed = 0
        self.last_error = ""
        self.faults: list[str] = []
        self.outcomes: Counter[str] = Counter()  # Of the uploads that failed: "absent" or "whole".
        self._url, self._folder, self._seeds = url, folder, itertools.count()
        self._sure: dict[str, State] = {}
        self._possible: dict[str, set[State]] = {}  # What failed uploads may have made of a name.
        self._checked: dict[str, tuple[str, State]] = {}  # With the id that it had then.

    def upload(self) -> bool:
        seed = next(self._seeds)
        name = (f"new-{seed}", "replaced", f"series-{seed // 24}")[seed % 3]
        append, before = name.startswith("series"), self._sure.setdefault(name, ())
        if append:  # So that a scan which is sent again is the same scan.
            seed = 10_000 * (1 + seed // 24) + len(before)
        after = (*before, seed) if append else (seed,)
        np.save(file := self._folder / "upload.npy", picture(seed))
        start = _FIRST_SCAN + timedelta(minutes=len(before)) if append else None
        try:
            url, options = f"{self._url}/images/{name}", ReadOptions(start=start)
            client.upload(url, file, options=options, append=append, token=TOKEN)
        except SkydripError as error:
            self._possible.setdefault(name, set()).add(after)
            self.failed, self.last_error = self.failed + 1, str(error)
            return False
        self._sure[name], self._possible[name] = after, set()
        self.acknowledged += 1
        return True

    def verify(self, again: bool = False) -> None:
        """Fetch each picture that has changed, or `again` all of them, and compare every sample."""
        listed = {entry.name: entry.id for entry in client.list_images(self._url)}
        for name in listed.keys() | self._sure.keys():
            sure, possible = self._sure.get(name, ()), self._possible.get(name, set())
            if not again and not possible and self._checked.get(name) == (listed.get(name), sure):
                continue
            frames = self._fetch(name) if name in listed else []
            matches = [state for state in (sure, *possible) if _shows(frames, state)]
            if not matches:
                self.faults.append(f"{name} is not what any upload made it")
                continue
            if possible:
                self.outcomes["absent" if matches[0] == sure else "whole"] += 1
            self._sure[name], self._possible[name] = matches[0], set()
            self._checked[name] = listed.get(name, ""), matches[0]

    def _fetch(self, name: str) -> list[Samples]:
        with tempfile.TemporaryDirectory(dir=self._folder) as cache:
            fetched = client.get(f"{self._url}/images/{name}", cache=cache)
            if not fetched.exact:
                self.faults.append(f"{name} is not exact")
            if fetched.clip is None:
                return [fetched.raster.samples]
            return [np.concatenate(list(frame.scene.strips())) for frame in fetched.clip.frames()]


def _shows(frames: list[Samples], state: State) -> bool:
    pairs = zip(frames, map(picture, state), strict=False)
    return len(frames) == len(state) and all(np.array_equal(a.squeeze(), b) for a, b in pairs)
