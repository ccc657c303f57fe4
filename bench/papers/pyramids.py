"""Kiselyov's Laplacian pyramids."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from skydrip.codec import decode
from skydrip.codec.pyramids import pyramid
from skydrip.imaging.raster import Raster, Samples

from ..results import Result, Scenes, psnr
from ._trial import at_ratio, classic, manners, trial

_AS_PUBLISHED = {"contexts": "off", "rounding": 0.5}
_COARSE_SHARE = 0.005
_VARIANTS: tuple[tuple[str, dict[str, str]], ...] = (
    ("laplacian", {"renormalise": "none", "loss": "trim"}),
    ("laplacian", {"renormalise": "none", "loss": "trim", "average": "median"}),
    ("laplacian", {"renormalise": "none", "loss": "trim", "average": "even"}),
    ("laplacian", {"loss": "trim"}),
    ("laplacian", {"renormalise": "none"}),
    ("laplacian", {"renormalise": "sum"}),
    ("laplacian", {}),
    ("laplacian", {"predict": "on"}),
    ("smooth", {}),
    ("smooth", {"feedback": "off"}),
    ("smooth", {"kernel": "1771"}),
    ("smooth", {"gain": "2"}),
    ("smooth", {"gain": "4"}),
    ("smooth", {"predict": "on"}),
    ("smooth", {"average": "matched"}),
)


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    lena, michael = classic(scenes, "lena"), scenes.grey["michael-ir"]
    _beside_the_paper(lena, out / "central-mask.png")
    for method, options in _VARIANTS:
        tried = trial(michael, method, 16384, **options)
        exact = len(trial(michael, method, None, **options).data)
        print(f"michael-ir, {method} {options}: {tried}; lossless {exact:,}")
    _coarse_views(michael, out / "coarse-view.png")
    loose, smooth = trial(lena, "laplacian", at_ratio(lena, 19)), trial(michael, "smooth", 16384)
    yield Result("laplacian: Lena at 19:1, RMSE", loose.rmse, 7.0, str(loose))
    yield Result("smooth: michael-ir at 16 KiB, dB", smooth.psnr, 31, str(smooth), at_least=True)
    for method in ("laplacian", "smooth"):
        sizes = (1024, 4096, 16384, 65536)
        yield from manners(method, [trial(michael, method, size) for size in sizes])


def _beside_the_paper(lena: Raster, mask: Path) -> None:
    weights = np.ones(lena.samples.shape, np.uint8)
    weights[128:384, 128:384] = 10
    Image.fromarray(weights).save(mask)
    figures: tuple[tuple[str, float, int, dict[str, object]], ...] = (
        ("laplacian", 19, 50, {}),
        ("laplacian", 39, 250, {}),
        ("laplacian", 24, 310, {"mask": mask}),
        ("smooth", 25, 100, {"gain": "2", "average": "matched"}),
        ("smooth", 19, 100, {"kernel": "1771", "average": "matched"}),
    )
    for method, ratio, threshold, options in figures:
        for norm in ("side", "area"):
            given = options | {"norm": norm}
            published = trial(lena, method, None, threshold=threshold, **given, **_AS_PUBLISHED)
            print(f"Lena, {method} {given}, threshold {threshold}, as published: {published}")
            print(f"    at {ratio}:1: {trial(lena, method, at_ratio(lena, ratio), **given)}")
    print(f"Lena, predicted: {trial(lena, 'laplacian', at_ratio(lena, 19), predict='on')}")
    for how in ("none", "sum", "oriented"):
        sizes = [
            len(trial(lena, "laplacian", None, renormalise=how, contexts=contexts).data)
            for contexts in ("off", "on")
        ]
        print(f"Lena, lossless, renormalise={how}, without and with contexts: {sizes}")


def _coarse_views(scene: Raster, path: Path) -> None:
    """The picture, then what 0.5% of the nodes give: the first, and the largest of each pyramid."""
    truth = scene.samples
    whole = trial(scene, "laplacian", None, predict="on").data
    views = {"the picture": truth}
    for name, basis in (("laplacian", pyramid.BOX), ("smooth", pyramid.Basis("mean", 3))):
        levels = pyramid.decompose(truth.astype(np.int64), basis)
        if basis == pyramid.BOX:
            views["the first nodes"] = _first(levels)
        views[f"the largest nodes, {name}"] = _largest(levels, basis)
    views["a lossless file's first 1,000 bytes"] = decode(whole[:1000]).raster.samples
    for name, view in list(views.items())[1:]:
        print(f"Coarse view from {name}: {psnr(view, truth):.2f} dB")
    Image.fromarray(np.hstack(list(views.values()))).save(path)


def _first(levels: list[Samples]) -> Samples:
    left, kept = int(_COARSE_SHARE * sum(level.size for level in levels)), []
    for level in levels:
        kept.append(level * (np.arange(level.size) < left).reshape(level.shape))
        left -= level.size
    return pyramid.rebuild(kept).clip(0, 255).astype(np.uint8)


def _largest(levels: list[Samples], basis: pyramid.Basis) -> Samples:
    heights = list(zip(levels, range(len(levels) - 1, -1, -1), strict=True))
    norms = np.concatenate([np.abs(level).ravel() << above for level, above in heights])
    threshold = float(np.quantile(norms, 1 - _COARSE_SHARE, method="higher"))
    kept = [pyramid.trim(level, threshold, above) for level, above in heights]
    return pyramid.rebuild(kept, basis).clip(0, 255).astype(np.uint8)
