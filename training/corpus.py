"""An endless, seeded supply of varied crops from the training pictures."""

import io
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from skydrip.codec.ingest.gop_choices import choose_gop, reduced
from skydrip.codec.ingest.motion_search import Mesh
from skydrip.codec.kernels.constants import FRACTION_BITS
from skydrip.codec.syntax.colour import to_proxy
from skydrip.codec.syntax.gop import GopLayout
from skydrip.codec.syntax.temporal import analyse_frames
from skydrip.imaging.errors import InputError
from skydrip.imaging.formats import read_raster
from skydrip.imaging.raster import Raster, Samples

# Reducing a picture also removes the traces of any JPEG that it once went through.
REDUCTIONS = (1, 1, 1, 1, 1.4, 2, 2, 3)
FILTERS = (Image.Resampling.LANCZOS, Image.Resampling.BOX, Image.Resampling.BICUBIC)
_LOOP_FRAMES, _BAND_SHARE = 8, 0.4
_JPEG_SHARE = 0.35


class Corpus:
    def __init__(self, folder: Path, with_bands: bool = True) -> None:
        """Bands are what motion leaves of a loop's frames, and are coded as pictures are."""
        # Frames of a loop are nearly alike, so one stands for each.
        paths = sorted(folder.glob("*.png")) + sorted(folder.glob("*/000.png"))
        if not paths:
            raise InputError(f"{folder}: no PNG pictures here; name the training folder")
        self._pictures: list[Samples] = [np.atleast_3d(read_raster(path).samples) for path in paths]
        shares = [_share(*each) for each in zip(paths, self._pictures, strict=True)]
        for loop in sorted(folder.glob("*/000.png")) if with_bands else ():
            self._pictures += _bands(sorted(loop.parent.glob("*.png"))[:_LOOP_FRAMES])
        shares += [_BAND_SHARE] * (len(self._pictures) - len(shares))
        self._shares = np.array(shares) / sum(shares)

    def crop(self, dice: np.random.Generator) -> Raster:
        return self._crop(self._pictures[dice.choice(len(self._pictures), p=self._shares)], dice)

    def colour_crop(self, dice: np.random.Generator) -> Raster:
        """Agencies publish colour mostly as JPEG, whose smooth chroma is worth knowing."""
        shares = self._shares * [picture.shape[2] == 3 for picture in self._pictures]
        if not shares.any():
            raise InputError("no training picture is in colour; add some")
        raster = self._crop(self._pictures[dice.choice(len(shares), p=shares / shares.sum())], dice)
        samples = raster.samples
        if samples.dtype != np.uint8 or samples.shape[2:] != (3,) or dice.random() > _JPEG_SHARE:
            return raster
        file = io.BytesIO()
        quality, subsampling = int(dice.integers(70, 99)), int(dice.choice((0, 2, 2)))
        Image.fromarray(samples).save(file, "JPEG", quality=quality, subsampling=subsampling)
        return Raster(np.asarray(Image.open(file)))

    @staticmethod
    def _crop(picture: Samples, dice: np.random.Generator) -> Raster:
        reduction = min(dice.choice(REDUCTIONS), max(1, min(picture.shape[:2]) / 256))
        height, width = (
            min(int(dice.integers(200, 520) * reduction), n) for n in picture.shape[:2]
        )
        top, left = (
            dice.integers(picture.shape[0] - height + 1),
            dice.integers(picture.shape[1] - width + 1),
        )
        values = picture[top : top + height, left : left + width].astype(np.float32)
        if reduction > 1:
            values = _reduced(values, reduction, FILTERS[dice.integers(len(FILTERS))])
        values = _turned(values, dice)
        if values.shape[2] == 3 and dice.random() < 0.15:
            values = values.mean(axis=2, keepdims=True)
        if dice.random() < (0.5 if values.shape[2] == 1 else 0.1):
            values = 255 - values
        return Raster(_quantised(values, dice, smooth=reduction > 1))


def _bands(paths: list[Path]) -> list[Samples]:
    frames = [to_proxy(np.atleast_3d(read_raster(path).samples), 0, 255) for path in paths]
    mesh = Mesh(frames[0].shape[2], frames[0].shape[1])
    small = [reduced(frame, mesh.level) for frame in frames]
    analyse_frames(choose_gop(GopLayout(len(frames)), small, mesh), frames)
    chosen = (frames[band] for band in (1, 2, 4) if band < len(frames))
    return [np.moveaxis(band / (1 << FRACTION_BITS) + 128, 0, 2) for band in chosen]


def _share(path: Path, picture: Samples) -> float:
    """Photographs are there only to keep the models general, and colour scenes are few."""
    if path.name.startswith(("kodim", "apt")):
        return 0.3
    return 1.6 if picture.shape[2] == 3 else 1.0


def _reduced(
    values: NDArray[np.float32], factor: float, kind: Image.Resampling
) -> NDArray[np.float32]:
    size = round(values.shape[1] / factor), round(values.shape[0] / factor)
    planes = (Image.fromarray(np.ascontiguousarray(plane)) for plane in values.transpose(2, 0, 1))
    return np.dstack([np.asarray(plane.resize(size, kind)) for plane in planes])


def _turned(values: NDArray[np.float32], dice: np.random.Generator) -> NDArray[np.float32]:
    values = values[:: dice.choice((1, -1)), :: dice.choice((1, -1))]
    return values.transpose(1, 0, 2) if dice.random() < 0.3 else values


def _quantised(values: NDArray[np.float32], dice: np.random.Generator, smooth: bool) -> Samples:
    """Vary the contrast. Only a resampled crop may gain any: others would get gaps in levels."""
    values = values.clip(0, 255)
    if smooth and dice.random() < 0.2:
        return np.ascontiguousarray(np.rint(values * dice.choice((4, 16, 64, 256))), np.uint16)
    if smooth and dice.random() < 0.5:
        values = (values - values.mean()) * dice.uniform(0.5, 1.8) + 128
    elif dice.random() < 0.1:
        values = values * dice.uniform(0.25, 0.6)
    return np.ascontiguousarray(np.rint(values).clip(0, 255), np.uint8)
