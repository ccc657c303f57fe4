"""Choosing a content encoding, where each byte of the answer and its headers is airtime."""

import re
import struct
import zlib
from collections.abc import Callable

import brotli
from fastapi import Request

_GZIP_HEAD = b"\x1f\x8b\x08\0\0\0\0\0\x02\xff"


def _tight_gzip(body: bytes) -> bytes:
    """Zopfli saves 5% over zlib, but writes zlib's wrapper of 2 and 4 bytes."""
    from imagecodecs import zopfli_encode

    deflated = bytes(zopfli_encode(body))[2:-4]
    return _GZIP_HEAD + deflated + struct.pack("<II", zlib.crc32(body), len(body))


# Too slow for anything but fixed files. Browsers offer the first only on HTTPS and on loopback.
THOROUGH: dict[str, Callable[[bytes], bytes]] = {"br": brotli.compress, "gzip": _tight_gzip}


def accepts(request: Request, encoding: str) -> bool:
    offer = rf"(^|,)\s*{encoding}\s*(,|$|;\s*q=(1|0\.0*[1-9]))"
    return bool(re.search(offer, request.headers.get("accept-encoding", ""), re.IGNORECASE))


def headers_for(encoding: str, plain: bytes, packed: bytes) -> dict[str, str] | None:
    """The headers that announce an encoding, or None if they would cost more than it saves."""
    headers = {"content-encoding": encoding, "vary": "accept-encoding"}
    cost = sum(len(f"{name}: {value}\r\n") for name, value in headers.items())
    return headers if len(packed) + cost < len(plain) else None
