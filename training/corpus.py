"""An endless, seeded supply of varied crops from the training pictures."""

import io
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from skydrip.codec.ingest.gop_choices import choose_gop, reduced
from skydrip.codec.ingest.motion_search import Mesh
from skydrip.codec.kernels.constants import FRACTION_BITS
from skydrip.codec.syntax.colour import to_transform_input
from skydrip.codec.syntax.gop import GopLayout
from skydrip.codec.syntax.temporal import analyse_frames
from skydrip.imaging.errors import InputError
from skydrip.imaging.formats import read_raster
from skydrip.imaging.raster import Raster, Samples

# Reducing a picture also removes the traces of any JPEG that it once went through.
REDUCTIONS = (1, 1, 1, 1, 1.4, 2, 2, 3)
FILTERS = (Image.Resampling.LANCZOS, Image.Resampling.BOX, Image.Resampling.BICUBIC)
_LOOP_FRAMES, _SUBBAND_SHARE = 8, 0.4
_JPEG_SHARE = 0.35


class Corpus:
    def __init__(self, folder: Path, with_subbands: bool = True) -> None:
        """Load the pictures. `with_subbands` adds the loops' temporal subbands as pictures."""
        # Frames of a loop are nearly alike, so one stands for each.
        paths = sorted(folder.glob("*.png")) + sorted(folder.glob("*/000.png"))
        if not paths:
            raise InputError(f"{folder}: no PNG pictures here; name the training folder")
        self._pictures: list[Samples] = [np.atleast_3d(read_raster(path).samples) for path in paths]
        shares = [_share(*each) for each in zip(paths, self._pictures, strict=True)]
        for loop in sorted(folder.glob("*/000.png")) if with_subbands else ():
            self._pictures += _subbands(sorted(loop.parent.glob("*.png"))[:_LOOP_FRAMES])
        shares += [_SUBBAND_SHARE] * (len(self._pictures) - len(shares))
        self._shares = np.array(shares) / sum(shares)

    def crop(self, rng: np.random.Generator) -> Raster:
        return self._crop(self._pictures[rng.choice(len(self._pictures), p=self._shares)], rng)

    def colour_crop(self, rng: np.random.Generator) -> Raster:
        """Return a colour crop, often through JPEG, as most agencies publish colour."""
        shares = self._shares * [picture.shape[2] == 3 for picture in self._pictures]
        if not shares.any():
            raise InputError("no training picture is in colour; add some")
        raster = self._crop(self._pictures[rng.choice(len(shares), p=shares / shares.sum())], rng)
        samples = raster.samples
        if samples.dtype != np.uint8 or samples.shape[2:] != (3,) or rng.random() > _JPEG_SHARE:
            return raster
        file = io.BytesIO()
        quality, subsampling = int(rng.integers(70, 99)), int(rng.choice((0, 2, 2)))
        Image.fromarray(samples).save(file, "JPEG", quality=quality, subsampling=subsampling)
        return Raster(np.asarray(Image.open(file)))

    @staticmethod
    def _crop(picture: Samples, rng: np.random.Generator) -> Raster:
        reduction = min(rng.choice(REDUCTIONS), max(1, min(picture.shape[:2]) / 256))
        height, width = (min(int(rng.integers(200, 520) * reduction), n) for n in picture.shape[:2])
        top, left = (
            rng.integers(picture.shape[0] - height + 1),
            rng.integers(picture.shape[1] - width + 1),
        )
        values = picture[top : top + height, left : left + width].astype(np.float32)
        if reduction > 1:
            values = _reduced(values, reduction, FILTERS[rng.integers(len(FILTERS))])
        values = _turned(values, rng)
        if values.shape[2] == 3 and rng.random() < 0.15:
            values = values.mean(axis=2, keepdims=True)
        if rng.random() < (0.5 if values.shape[2] == 1 else 0.1):
            values = 255 - values
        return Raster(_quantised(values, rng, smooth=reduction > 1))


def _subbands(paths: list[Path]) -> list[Samples]:
    frames = [
        to_transform_input(np.atleast_3d(read_raster(path).samples), 0, 255) for path in paths
    ]
    mesh = Mesh(frames[0].shape[2], frames[0].shape[1])
    small = [reduced(frame, mesh.level) for frame in frames]
    analyse_frames(choose_gop(GopLayout(len(frames)), small, mesh), frames)
    chosen = (frames[subband] for subband in (1, 2, 4) if subband < len(frames))
    return [np.moveaxis(subband / (1 << FRACTION_BITS) + 128, 0, 2) for subband in chosen]


def _share(path: Path, picture: Samples) -> float:
    """Weigh a picture. Photographs only keep the models general, and colour scenes are few."""
    if path.name.startswith(("kodim", "apt")):
        return 0.3
    return 1.6 if picture.shape[2] == 3 else 1.0


def _reduced(
    values: NDArray[np.float32], factor: float, kind: Image.Resampling
) -> NDArray[np.float32]:
    size = round(values.shape[1] / factor), round(values.shape[0] / factor)
    components = (
        Image.fromarray(np.ascontiguousarray(component)) for component in values.transpose(2, 0, 1)
    )
    return np.dstack([np.asarray(component.resize(size, kind)) for component in components])


def _turned(values: NDArray[np.float32], rng: np.random.Generator) -> NDArray[np.float32]:
    values = values[:: rng.choice((1, -1)), :: rng.choice((1, -1))]
    return values.transpose(1, 0, 2) if rng.random() < 0.3 else values


def _quantised(values: NDArray[np.float32], rng: np.random.Generator, smooth: bool) -> Samples:
    """Vary the contrast. Only a resampled crop may gain any, as others would get gaps."""
    values = values.clip(0, 255)
    if smooth and rng.random() < 0.2:
        return np.ascontiguousarray(np.rint(values * rng.choice((4, 16, 64, 256))), np.uint16)
    if smooth and rng.random() < 0.5:
        values = (values - values.mean()) * rng.uniform(0.5, 1.8) + 128
    elif rng.random() < 0.1:
        values = values * rng.uniform(0.25, 0.6)
    return np.ascontiguousarray(np.rint(values).clip(0, 255), np.uint8)
