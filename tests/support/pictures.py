"""Seeded pictures, each with the trap that it holds."""

import numpy as np


def _squeezed(samples):
    return samples[:, :, 0] if samples.shape[2] == 1 else samples


def clouds(height, width, channels=1, dtype=np.uint8, seed=0):
    """Detail at every scale, like weather. Channels are alike, and low bits are noisy."""
    dice = np.random.default_rng(seed)
    shape = (channels + 1, max(height, 16), max(width, 16))
    frequency = np.hypot(np.fft.fftfreq(shape[1])[:, None], np.fft.rfftfreq(shape[2]))
    spectrum = np.fft.rfft2(dice.normal(size=shape)) / (frequency + 0.01) ** 1.5
    fields = np.fft.irfft2(spectrum, shape[1:])
    mixed = fields[0] + 0.3 * fields[1:]
    levels = (mixed - mixed.min()) / np.ptp(mixed) * np.iinfo(dtype).max
    return _squeezed(np.rint(levels[:, :height, :width]).astype(dtype).transpose(1, 2, 0))


def noise(height, width, channels=1, dtype=np.uint8, levels=None, seed=0):
    levels = levels or np.iinfo(dtype).max + 1
    dice = np.random.default_rng(seed)
    return _squeezed(dice.integers(levels, size=(height, width, channels), dtype=dtype))


def checkerboard(side, square, phases=(0,)):
    """Squares of 0 and 65535, with a channel for each phase."""
    rows, columns = np.indices((side, side)) // square
    return _squeezed((((rows + columns)[:, :, None] + phases) % 2 * 65535).astype(np.uint16))


def ramp():
    """Every 16-bit level once, in raster order."""
    return np.arange(65536, dtype=np.uint16).reshape(256, 256)


def gradient_with_diagonal(side):
    rows, columns = np.indices((side, side))
    return np.where(rows == columns, 255, (rows + columns) * 100 // side).astype(np.uint8)


def class_map(height, width):
    """Patches of the classes 0, 1 and 2."""
    return np.digitize(clouds(height, width), (100, 150)).astype(np.uint8)


def errors(picture, truth):
    assert picture.shape == truth.shape
    return abs(picture.astype(int) - truth)


def rms_error(picture, truth):
    return float(np.sqrt(np.mean(np.square(errors(picture, truth)))))
