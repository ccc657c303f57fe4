"""Train all four networks and write the weights file."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path

import numpy as np

from skydrip.codec.errors import SkydripError
from skydrip.codec.kernels.constants import Shorts

from .corpus import Corpus
from .examples import collect, joined

CHECKOUT = Path(__file__).resolve().parents[1]
SHARDS, CROPS_PER_SHARD = 12, 150  # The last shard is held out, to report a loss on.
STEPS = {"sample": 24_000, "coefficient": 28_000, "display": 10_000, "wake": 6_000}


def train(corpus: Corpus, effort: float) -> dict[str, Shorts]:
    from .fit import fit  # Only fitting needs torch.

    crops = max(2, round(CROPS_PER_SHARD * effort))
    with ProcessPoolExecutor(2) as workers:
        *shards, held_out = workers.map(collect, repeat(corpus), repeat(crops), range(SHARDS))
    arrays: dict[str, Shorts] = {}
    for name, steps in STEPS.items():
        examples = joined([shard.pop(name) for shard in shards])
        fitted, loss = fit(name, examples, held_out[name], max(50, round(steps * effort)))
        print(f"{name}: {len(examples.labels):,} examples, held-out loss {loss:.4f}", flush=True)
        arrays |= fitted
    return arrays


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--pictures", type=Path, default=CHECKOUT.parent / "shared/data/train")
    parser.add_argument("--out", type=Path, default=CHECKOUT / "codec/weights/model.npz")
    parser.add_argument("--effort", type=float, default=1.0, help="scales the crops and the steps")
    options = parser.parse_args()
    try:
        arrays = train(Corpus(options.pictures), options.effort)
    except SkydripError as error:
        sys.exit(str(error))
    np.savez_compressed(options.out, allow_pickle=False, **arrays)
    print(f"Wrote {options.out}")


if __name__ == "__main__":
    main()
