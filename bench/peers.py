"""JPEG 2000 by the OpenJPEG library inside Pillow: the same bytes as `opj_compress` gives."""

import io
from typing import Any

import imagecodecs
import numpy as np
from PIL import Image, features

from skydrip.imaging.raster import Samples


def versions() -> str:
    """Of the peers that run in this process."""
    names = {"OpenJPEG": "jpg_2000", "libwebp": "webp", "libavif": "avif"}
    inside = (f"{name} {features.version(feature)}" for name, feature in names.items())
    return ", ".join((*inside, imagecodecs.jpegxl_version()))


def encode(samples: Samples, size: int | None = None) -> bytes:
    """A bare code stream: lossless, or 9/7 aimed at `size` bytes."""
    options: dict[str, Any] = {"no_jp2": True, "mct": int(samples.ndim == 3)}
    if size:
        options |= {"irreversible": True, "quality_layers": [samples.nbytes / size]}
    file = io.BytesIO()
    Image.fromarray(samples).save(file, "JPEG2000", **options)
    return file.getvalue()


def decode(data: bytes) -> Samples:
    return np.asarray(Image.open(io.BytesIO(data)))
