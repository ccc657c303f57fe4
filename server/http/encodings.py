"""The choice of a content encoding. Each byte of an answer and its headers costs airtime."""

import gzip
import re
import struct
import zlib
from collections.abc import Callable

import brotli
from fastapi import Request

_GZIP_HEAD = b"\x1f\x8b\x08\0\0\0\0\0\x02\xff"


def _tight_gzip(body: bytes) -> bytes:
    """Compress with Zopfli, which saves 5% over zlib, or with zlib if Zopfli is absent."""
    try:
        from imagecodecs import zopfli_encode
    except ImportError:  # A slim install lacks it, and serves the viewer only on its own machine.
        return gzip.compress(body, mtime=0)
    # Zopfli writes zlib's wrapper, which has 2 bytes before the data and 4 after.
    deflated = bytes(zopfli_encode(body))[2:-4]
    return _GZIP_HEAD + deflated + struct.pack("<II", zlib.crc32(body), len(body))


# These are too slow for anything but fixed files. Browsers offer Brotli only on HTTPS and on
# loopback.
THOROUGH: dict[str, Callable[[bytes], bytes]] = {"br": brotli.compress, "gzip": _tight_gzip}


def accepts(request: Request, encoding: str) -> bool:
    offer = rf"(^|,)\s*{encoding}\s*(,|$|;\s*q=(1|0\.0*[1-9]))"
    return bool(re.search(offer, request.headers.get("accept-encoding", ""), re.IGNORECASE))


def headers_for(encoding: str, plain: bytes, packed: bytes) -> dict[str, str] | None:
    """Return the headers that announce an encoding, or None if they cost more than it saves."""
    headers = {"content-encoding": encoding, "vary": "accept-encoding"}
    cost = sum(len(f"{name}: {value}\r\n") for name, value in headers.items())
    return headers if len(packed) + cost < len(plain) else None
