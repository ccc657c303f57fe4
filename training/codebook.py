"""Gather the standard codebooks of the `lattice` method."""

import argparse
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from skydrip.codec.methods.lattice import Layout, to_lattice
from skydrip.codec.methods.lattice.codebook import FIRST_WORD, NEW, tokens
from skydrip.codec.methods.lattice.points import LATTICES
from skydrip.imaging.errors import SkydripError

from .__main__ import CHECKOUT
from .corpus import Corpus

CROPS = 120
WORDS = 2000  # This many of the commonest words are kept. The report's books have 1,100 to 3,100.
WEIGHT = 8000  # The counts sum to this, which says how slowly a book adapts to a picture.
STEPS = (0.02, 0.12)  # They are shares of a crop's range.


def gather(corpus: Corpus, lattice: str, crops: int) -> dict[str, np.ndarray]:
    rng, seen = np.random.default_rng(0), Counter[tuple[int, ...]]()
    counts = np.zeros(FIRST_WORD, np.int64)
    for _ in range(crops):
        component = np.atleast_3d(corpus.crop(rng).samples).mean(axis=2)
        layout = Layout(len(component), len(component[0]), lattice)
        step = max(np.ptp(component), 1) * np.exp(rng.uniform(*np.log(STEPS)))
        runs, words = tokens(
            to_lattice(layout.vectors(component - component.mean()), layout, step)[0]
        )
        counts += np.bincount(np.frexp(runs[runs > 0])[1], minlength=FIRST_WORD)
        seen.update(map(tuple, words[runs == 0].tolist()))
    kept, uses = zip(*seen.most_common(WORDS), strict=True)
    counts[NEW] = seen.total() - sum(uses)
    counts = np.concatenate([counts, uses])
    return {
        f"{lattice}-words": np.array(kept, np.int16),
        f"{lattice}-counts": np.ceil((counts + 1) * WEIGHT / counts.sum()).astype(np.int16),
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.codebook", description=__doc__)
    parser.add_argument("--pictures", type=Path, default=CHECKOUT.parent / "shared/data/train")
    parser.add_argument("--out", type=Path, default=CHECKOUT / "codec/methods/lattice/standard.npz")
    options = parser.parse_args()
    try:
        corpus = Corpus(options.pictures)
    except SkydripError as error:
        sys.exit(str(error))
    books = {key: part for name in LATTICES for key, part in gather(corpus, name, CROPS).items()}
    np.savez_compressed(options.out, allow_pickle=False, **books)
    print(f"Wrote {options.out}")


if __name__ == "__main__":
    main()
