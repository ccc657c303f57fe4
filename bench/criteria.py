"""What each criteria set gains on its own target, and what it costs in the end."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from skydrip.codec import Raster, Rule, decode, encode
from skydrip.codec.planning.features import like

from .results import Result, Scenes

BUDGET = 4096
_SHOWN = "michael-ir"
_SAMPLE = 48  # Pixels on a side.
# Decibels. Each is the least that rounds to its figure in the docs.
STANDING = {"area": 6.65, "range": 4.15, "edge": 0.45, "low": 3.65, "high": 0.45, "pattern": 2.75}


class Trial(NamedTuple):
    rule: str
    target: Callable[[np.ndarray], np.ndarray]  # From errors to those that count.
    bar: float


def _blurred(picture: np.ndarray, sigma: float) -> np.ndarray:
    return np.asarray(cv2.GaussianBlur(picture, (0, 0), sigma))


def _trials(truth: np.ndarray) -> dict[str, Trial]:
    height, width = truth.shape
    x, y, w, h = 3 * width // 8, 3 * height // 8, width // 4, height // 4
    darkest = int(np.quantile(truth, 0.1, method="lower"))
    slopes = np.hypot(*np.gradient(_blurred(truth, 1.5)))
    edges = slopes > np.quantile(slopes, 0.95)
    sample = np.s_[y : y + _SAMPLE, x // 4 : x // 4 + _SAMPLE]
    alike = like(truth, truth[sample])
    alike[sample] = False  # Only the other places count.
    return {
        "area": Trial(f"area:{x},{y},{w},{h}@10", lambda e: e[y : y + h, x : x + w], 4),
        "range": Trial(f"range:..{darkest}", lambda e: e * (truth <= darkest), 2),
        "edge": Trial("edge", lambda e: e * edges, 0.2),
        "low": Trial("frequency:low", lambda e: _blurred(e, 3), 0.2),
        "high": Trial("frequency:high", lambda e: e - _blurred(e, 1), 0.2),
        "pattern": Trial(f"pattern:{x // 4},{y},{_SAMPLE},{_SAMPLE}", lambda e: e * alike, 0.2),
    }


def _gain(trial: Trial, plain: np.ndarray, ruled: np.ndarray) -> float:
    before, after = (np.square(trial.target(errors)).sum() for errors in (plain, ruled))
    return float(10 * np.log10(before / after))


def _errors(raster: Raster, *rules: str) -> np.ndarray:
    data = encode(raster, max_bytes=BUDGET, prefer=map(Rule.parse, rules))
    return decode(data).raster.samples.astype(np.float32) - raster.samples


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    gains: dict[str, dict[str, float]] = {}
    costs = {}
    for name, raster in scenes.grey.items():
        truth = raster.samples.astype(np.float32)
        plain, exact, trials = _errors(raster), len(encode(raster)), _trials(truth)
        errors = {kind: _errors(raster, trial.rule) for kind, trial in trials.items()}
        for kind, trial in trials.items():
            gains.setdefault(kind, {})[name] = _gain(trial, plain, errors[kind])
            costs[f"{kind}, {name}"] = len(encode(raster, prefer=[Rule.parse(trial.rule)])) / exact
        if name == _SHOWN:
            shown = {"no rule": plain} | {trials[kind].rule: errors[kind] for kind in trials}
            _draw(truth, shown, out / "criteria.png")
    for kind, by_scene in gains.items():
        least, most = min(by_scene.values()), max(by_scene.values())
        spread = f"{_SHOWN} {by_scene[_SHOWN]:.2f}; all scenes {least:.2f} to {most:.2f}"
        value = by_scene[_SHOWN] if kind == "range" else float(np.mean([*by_scene.values()]))
        what = f"Rule {kind}: dB gained on its target"
        yield Result(what, value, trials[kind].bar, spread, True).stands_at(STANDING[kind])
    worst = max(costs, key=costs.__getitem__)
    what = "Exact after a rule, x the bytes with none, at worst"
    yield Result(what, costs[worst], 1.05, worst).stands_at(1.036)


def _draw(truth: np.ndarray, errors: dict[str, np.ndarray], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(16, 8.6), layout="constrained")
    panels = {"the original": np.zeros_like(truth)} | errors
    for axes, (title, error) in zip(figure.subplots(2, 4).flat, panels.items(), strict=True):
        axes.imshow(truth + error, cmap="gray", vmin=0, vmax=255)
        axes.set_title(title, fontsize=15)
        axes.set_axis_off()
    figure.savefig(path, dpi=100)
