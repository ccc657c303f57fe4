"""Netpbm's PBM, PGM, PPM, PAM and PFM. Pillow would rescale the values, and has no PAM."""

import re
from typing import NamedTuple

import numpy as np

from skydrip.imaging.errors import LimitError
from skydrip.imaging.meaning import Colours, Meaning
from skydrip.imaging.raster import Raster, RasterSpec, Samples, Scene

from ..damage import damaged, truncated
from ..source import InputFile, Streamed, bare_meaning, checked_spec, sample_bytes

LONGEST_HEADER = 1 << 14
MOST_FRAMES = 10_000
BLANKS = b" \t\r\n\v\f"

TEXT, BITMAPS, COLOUR, FLOATS, PAM = b"123", b"14", b"36F", b"Ff", b"7"
_COMMENT = rb"#[^\r\n]*+"
_FIELD = rb"(?:\s|%s)++([-+.\deE]{1,30}+)" % _COMMENT


class Header(NamedTuple):
    variety: bytes  # The character after "P".
    form: RasterSpec
    most: float  # The value of white. In PFM, its sign gives the byte order.
    start: int  # The samples start here.
    inks: bool = False

    @property
    def row_bytes(self) -> int:
        if self.variety in BITMAPS:
            return (self.form.width + 7) // 8
        return sample_bytes(self.form) // self.form.height

    @property
    def end(self) -> int:
        return self.start + self.row_bytes * self.form.height


def read(source: InputFile) -> Scene:
    headers = _headers(source)
    header = headers[source.choose(len(headers), "frame")]
    variety, spec, most, start, inks = header
    if variety in FLOATS:
        meaning = bare_meaning(spec)
    else:
        meaning = Meaning(Colours.CMYK) if inks else bare_meaning(spec, int(most).bit_length())
    if variety in TEXT:
        return Raster(_text_samples(source, header), meaning)
    stored = spec.dtype.newbyteorder("<" if most < 0 else ">")

    def rows(top: int, bottom: int) -> Samples:
        first = spec.height - bottom if variety in FLOATS else top  # PFM starts at the bottom.
        place, count = start + first * header.row_bytes, bottom - top
        if variety in BITMAPS:
            packed = source.array(place, (count, header.row_bytes), stored)
            return _ink(np.unpackbits(packed, axis=1, count=spec.width))[:, :, None]
        samples = source.array(place, (count, spec.width, spec.channels), stored)
        return samples[::-1] if variety in FLOATS else samples

    return Streamed(spec, meaning, rows)


def _headers(source: InputFile) -> list[Header]:
    """Read every header. Binary pictures may follow one another in a file."""
    headers = [_header(source, 0)]
    while (last := headers[-1]).variety not in TEXT:
        source.require(last.end)
        rest = source.read(last.end, min(16, source.size - last.end))
        if not (following := re.match(rb"\s*(?=P[1-7Ff])", rest)):
            break
        if len(headers) == MOST_FRAMES:
            raise LimitError(f"the PNM has over {MOST_FRAMES:,} frames; save the one you want")
        headers.append(_header(source, last.end + following.end()))
    return headers


def _header(source: InputFile, place: int) -> Header:
    text = source.read(place, min(LONGEST_HEADER, source.size - place))
    variety = text[1:2]
    if variety == PAM:
        match = re.match(rb"P7\s(.*?\n)ENDHDR\r?\n", text, re.DOTALL)
    else:
        fields = _FIELD * (2 if variety in BITMAPS else 3)
        match = re.match(rb"P." + fields + rb"(?:%s)?\s" % _COMMENT, text)
    if not match:
        ran_out = len(text) < LONGEST_HEADER and re.fullmatch(
            rb"P7[\s -~]*|P.(?:[-+.\d\s]|%s)*+" % _COMMENT, text
        )
        raise truncated("PNM") if ran_out else damaged("PNM", "its header cannot be understood")
    inks = False
    if variety == PAM:
        named = dict(re.findall(rb"(?m)^[ \t]*(\w+)[ \t]+(\S+)", match[1]))
        width, height, channels, white = (
            named.get(key, b"0") for key in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")
        )
        inks = named.get(b"TUPLTYPE") == b"CMYK" and int(channels) == 4
    else:
        width, height, white = (*match.groups(), b"255")[:3]
        channels = b"3" if variety in COLOUR else b"1"
    most = float(white)
    if variety not in FLOATS and not 1 <= most <= 0xFFFF:
        raise damaged("PNM", f"its greatest value is {most:g}")
    dtype = "f4" if variety in FLOATS else "u2" if most > 0xFF else "u1"
    spec = checked_spec(int(width), int(height), int(channels), dtype)
    start = place + match.end()
    header = Header(variety, spec, most, start, inks)
    # A header that was written as text on Windows ends in two characters, not one.
    if text[match.end() - 1 : match.end() + 1] == b"\r\n" and header.end < source.size:
        return header._replace(start=start + 1)
    return header


def _text_samples(source: InputFile, header: Header) -> Samples:
    width, height, channels, dtype = header.form
    count = width * height * channels
    text = re.sub(_COMMENT, b"", source.read(header.start, source.size - header.start)).strip()
    if text.translate(None, BLANKS + b"0123456789"):
        raise damaged("PNM", "its samples are not all whole numbers")
    if header.variety in BITMAPS:  # These need no blanks between them.
        values = np.frombuffer(text.translate(None, BLANKS), np.uint8) - ord("0")
    else:
        # float32 is exact this far, and never wraps.
        values = np.fromstring(text, np.float32, sep=" ")
    if len(values) < count:
        raise truncated("PNM")
    if len(values) > count or values.max() > (1 if header.variety in BITMAPS else header.most):
        raise damaged("PNM", "its samples do not fit its header")
    samples = values.astype(dtype).reshape(height, width, channels)
    return _ink(samples) if header.variety in BITMAPS else samples


def _ink(bits: Samples) -> Samples:
    return np.where(bits, np.uint8(0), np.uint8(255))
