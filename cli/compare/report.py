"""A comparison's results, as a table and as JSON."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from .measures import ReferenceImage
from .trials import Trial

_VERSION = 1


def decibels(trial: Trial) -> str:
    return "exact" if math.isinf(trial.quality.psnr) else f"{trial.quality.psnr:.2f} dB"


def file_name(trial: Trial) -> str:
    return trial.codec.name + trial.codec.suffix


def caption(trial: Trial) -> str:
    quality = f"{decibels(trial)}, SSIM {trial.quality.ssim:.3f}"
    return f"{trial.codec.name}\n{len(trial.data):,} bytes, {quality}"


@dataclass
class Report:
    source: ReferenceImage
    budget: int
    trials: list[Trial] = field(default_factory=list)  # They are at all of the plot's sizes.
    # It says why each codec that is left out failed at the budget.
    refusals: dict[str, str] = field(default_factory=dict)

    def has(self, data: bytes) -> bool:
        return any(trial.data == data for trial in self.trials)

    @property
    def ranked(self) -> list[Trial]:
        """The trials at the budget, the best first."""
        at_budget = (trial for trial in self.trials if trial.budget == self.budget)
        return sorted(at_budget, key=lambda trial: trial.rank)

    @property
    def curves(self) -> list[list[Trial]]:
        by_size = sorted(self.trials, key=lambda trial: trial.budget)
        return [[each for each in by_size if each.codec is best.codec] for best in self.ranked]

    def table(self) -> Iterator[str]:
        row = "{:17}{:>10}{:>10}{:>8}{:>12}{:>9}{:>9}  {}".format
        yield row("Codec", "Bytes", "PSNR", "SSIM", "Peak error", "Encode", "Decode", "").rstrip()
        for trial in self.ranked:
            yield row(
                trial.codec.name,
                f"{len(trial.data):,}",
                decibels(trial),
                f"{trial.quality.ssim:.4f}",
                f"{trial.quality.peak_error:.5g}",
                f"{trial.encode_seconds:.2f} s",
                f"{trial.decode_seconds:.2f} s",
                trial.note,
            ).rstrip()
        for name, reason in self.refusals.items():
            yield f"{name:17}left out: {reason.removeprefix(f'{name} ')}"

    def as_json(self) -> dict[str, Any]:
        raster = self.source.raster
        return {
            "version": _VERSION,
            "width": raster.width,
            "height": raster.height,
            "channels": raster.channels,
            "peak": self.source.span,
            "budget": self.budget,
            "results": [
                {"codec": best.codec.name, "file": file_name(best)}
                | _figures(best)
                | {"curve": [_figures(trial) for trial in curve]}
                for best, curve in zip(self.ranked, self.curves, strict=True)
            ],
            "left_out": self.refusals,
        }


def _figures(trial: Trial) -> dict[str, Any]:
    exact = math.isinf(trial.quality.psnr)
    return {
        "bytes": len(trial.data),
        "psnr": None if exact else round(trial.quality.psnr, 3),
        "exact": exact,
        "ssim": round(trial.quality.ssim, 5),
        "peak_error": trial.quality.peak_error,
        "encode_seconds": round(trial.encode_seconds, 3),
        "decode_seconds": round(trial.decode_seconds, 3),
        "note": trial.note,
    }
