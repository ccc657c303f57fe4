"""Train the format's networks, or the post-filter, and write the weights."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path

import numpy as np

from skydrip.codec.coding.formats import WRITTEN_FORMAT
from skydrip.codec.coding.model import WEIGHTS_FILE
from skydrip.codec.kernels.constants import Shorts
from skydrip.imaging.errors import SkydripError

from .corpus import Corpus
from .examples import Examples, collect, joined

CHECKOUT = Path(__file__).resolve().parents[1]
SHARDS, CROPS_PER_SHARD = 12, 150  # The last shard is held out, to report a loss on.
STEPS = {
    "sample": 36_000,
    "guided": 36_000,
    "coefficient": 28_000,
    "display": 10_000,
    "wake": 6_000,
}


def _fitted(name: str, examples: Examples, held_out: Examples, effort: float) -> dict[str, Shorts]:
    from .fit import fit  # Only fitting needs torch.

    arrays, loss = fit(name, examples, held_out, max(50, round(STEPS[name] * effort)))
    print(f"{name}: {len(examples.labels):,} examples, held-out loss {loss:.4f}", flush=True)
    return arrays


def train(corpus: Corpus, effort: float, names: list[str]) -> dict[str, Shorts]:
    """Train the named networks. The others stay as they ship."""
    crops = max(2, round(CROPS_PER_SHARD * effort))
    with ProcessPoolExecutor(2) as workers:
        *shards, held_out = workers.map(collect, repeat(corpus), repeat(crops), range(SHARDS))
        examples = (joined([shard.pop(name) for shard in shards]) for name in names)
        fits = workers.map(_fitted, names, examples, map(held_out.get, names), repeat(effort))
        fitted = {key: array for arrays in fits for key, array in arrays.items()}
    with np.load(WEIGHTS_FILE) as shipped:
        return dict(shipped) | fitted | {"version": np.array([WRITTEN_FORMAT], np.int16)}


def train_filter(corpus: Corpus, effort: float) -> dict[str, np.ndarray]:
    from .postfilter import fit_filter

    arrays, gain = fit_filter(corpus, effort)
    print(f"The post-filter gains {gain:.3f} dB on held-out crops")
    return arrays


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--pictures", type=Path, default=CHECKOUT.parent / "shared/data/train")
    parser.add_argument(
        "--out", type=Path, default=CHECKOUT / "codec/coding/weights", help="a folder"
    )
    parser.add_argument("--effort", type=float, default=1.0, help="scales the crops and the steps")
    parser.add_argument("--only", choices=STEPS, action="append", help="a network of the model")
    parser.add_argument("what", choices=("model", "postfilter"), nargs="?", default="model")
    options = parser.parse_args()
    try:
        corpus = Corpus(options.pictures, with_subbands=options.what == "model")
        if options.what == "model":
            arrays = train(corpus, options.effort, options.only or list(STEPS))
        else:
            arrays = train_filter(corpus, options.effort)
    except SkydripError as error:
        sys.exit(str(error))
    np.savez_compressed(path := options.out / f"{options.what}.npz", allow_pickle=False, **arrays)
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
