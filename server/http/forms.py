"""A multipart form, with each file written straight to the scratch folder.

Starlette's parser would keep every file open, and a megabyte of each in memory.
"""

from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import BinaryIO, NamedTuple

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from skydrip.imaging.errors import InputError, LimitError

FORM_TYPE = "multipart/form-data"
MOST_FILES = 2000
MOST_FIELDS = 32
LONGEST_TEXT = 1 << 16  # This limits the bytes of a field, or of a part's headers.


class Part(NamedTuple):
    path: Path
    name: PureWindowsPath  # It is the client's name. This type knows both kinds of slash.


class Form:
    """A form that is parsed as it arrives. `write` blocks. The caller must always close it."""

    def __init__(self, content_type: str, new_file: Callable[[], Path]) -> None:
        self.fields: dict[str, str] = {}
        self.files: list[Part] = []
        self._new_file = new_file
        self._file: BinaryIO | None = None
        self._field: str | None = None
        self._text = bytearray()
        self._texts = 0
        self._ended = False
        kind, parameters = parse_options_header(content_type)
        if kind.lower() != FORM_TYPE.encode() or not parameters.get(b"boundary"):
            raise _bad_form(f"it is not {FORM_TYPE}")
        try:
            self._parser = MultipartParser(
                parameters[b"boundary"],
                {
                    "on_header_field": self._gather,
                    "on_header_value": self._gather,
                    "on_header_end": lambda: self._text.extend(b"\n"),
                    "on_headers_finished": self._begin_part,
                    "on_part_data": self._gather,
                    "on_part_end": self._end_part,
                    "on_end": lambda: setattr(self, "_ended", True),
                },
            )
        except FormParserError as error:
            raise _bad_form("its boundary is not valid") from error

    def write(self, piece: bytes) -> None:
        try:
            self._parser.write(piece)
        except FormParserError as error:
            raise _bad_form("its parts are not well formed") from error

    def check_whole(self) -> None:
        if not self._ended:
            raise _bad_form("it ends early")
        if not self.files:
            raise _bad_form("it has no file in a field 'file'")

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()

    def _gather(self, data: bytes, start: int, end: int) -> None:
        if self._file:
            self._file.write(data[start:end])
        elif len(self._text) + end - start > LONGEST_TEXT:
            raise _bad_form(f"a part other than a 'file' is over {LONGEST_TEXT:,} bytes")
        else:
            self._text += data[start:end]

    def _begin_part(self) -> None:
        header = b"content-disposition"
        lines = (line for line in bytes(self._text).split(b"\n") if line.lower().startswith(header))
        _, parameters = parse_options_header(next(lines, b"")[len(header) :])
        field, name = parameters.get(b"name", b""), parameters.get(b"filename")
        self._text.clear()
        self._field = None
        if field == b"file" and name is not None:
            if len(self.files) == MOST_FILES:
                raise LimitError(
                    f"an upload may have {MOST_FILES:,} files; send the rest with --append"
                )
            path = self._new_file()
            self.files.append(Part(path, PureWindowsPath(name.decode(errors="replace"))))
            self._file = path.open("wb")
        elif self._texts == MOST_FIELDS:
            raise _bad_form(f"it has over {MOST_FIELDS} fields")
        else:
            self._field, self._texts = field.decode(errors="replace"), self._texts + 1

    def _end_part(self) -> None:
        if self._field and self._text:
            self.fields[self._field] = self._text.decode(errors="replace")
        self._text.clear()
        self.close()


def _bad_form(cause: str) -> InputError:
    return InputError(
        f"the form cannot be used ({cause}); send each picture as 'file', and optionally a 'name'"
    )
