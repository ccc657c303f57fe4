"""The body of an upload: one file as it is, or several in a form. They are opened one by one."""

import contextlib
import os
import secrets
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from skydrip.imaging.errors import InputError

_CHUNK = 1 << 16


class _File(NamedTuple):
    path: Path
    size: int

    def chunks(self) -> Iterator[bytes]:
        with _reading(self.path), self.path.open("rb") as file:
            left = self.size
            while left:
                if not (chunk := file.read(min(_CHUNK, left))):
                    raise InputError(f"{self.path}: it shrank during the upload; upload it again")
                left -= len(chunk)
                yield chunk


class Body(NamedTuple):
    parts: list[bytes | _File]
    boundary: str | None = None

    @classmethod
    def of(cls, paths: list[Path], name: str) -> "Body":
        if not paths:
            raise InputError("there are no files to upload; give at least one")
        if len(paths) == 1:
            return cls([_measured(paths[0])])
        boundary = secrets.token_hex(12)

        def head(fields: str) -> bytes:
            text = f"--{boundary}\r\ncontent-disposition: form-data; {fields}\r\n\r\n"
            return text.encode(errors="replace")

        parts: list[bytes | _File] = [head('name="name"') + name.encode() + b"\r\n"]
        for path in paths:
            label = "".join(c if c.isprintable() and c not in '"\\;' else "_" for c in path.name)
            parts += [head(f'name="file"; filename="{label}"'), _measured(path), b"\r\n"]
        return cls([*parts, f"--{boundary}--\r\n".encode()], boundary)

    @property
    def size(self) -> int:
        return sum(len(part) if isinstance(part, bytes) else part.size for part in self.parts)

    @property
    def headers(self) -> dict[str, str]:
        form = {"content-type": f"multipart/form-data; boundary={self.boundary}"}
        return {"content-length": str(self.size)} | (form if self.boundary else {})

    def chunks(self, on_progress: Callable[[int, int], None]) -> Iterator[bytes]:
        sent, size = 0, self.size
        for part in self.parts:
            for chunk in [part] if isinstance(part, bytes) else part.chunks():
                yield chunk
                on_progress(sent := sent + len(chunk), size)


def _measured(path: Path) -> _File:
    with _reading(path), path.open("rb") as file:
        return _File(path, os.fstat(file.fileno()).st_size)


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from error
