"""The adaptive codebook. A vector that it lacks is spelled out, and becomes a word of it."""

from functools import cache
from importlib import resources

import numpy as np

from skydrip.imaging.errors import DamagedError

from ...kernels.constants import Longs
from ...kernels.rangecoder import RangeCoder
from .. import entropy
from . import huffman
from .points import LATTICES

# Symbol 0 announces a new word. The next ones are runs of zero vectors, by their length in bits.
NEW, FIRST_WORD = 0, 26
_FIRST_BATCH = 32  # It is in symbols. The code is built anew after each batch, and batches grow.
_COUNT_PER_USE = 4  # A use adds this to a count. A new word starts at 1, as most never come again.


@cache
def _standard(name: str) -> tuple[Longs, Longs]:
    with (resources.files(__package__) / "standard.npz").open("rb") as file, np.load(file) as books:
        return books[f"{name}-words"].astype(np.int64), books[f"{name}-counts"].astype(np.int64)


class Codebook:
    def __init__(self, name: str, standard: bool) -> None:
        self._cosets = LATTICES[name].cosets
        size = self._cosets.shape[1]
        self.words = np.zeros((huffman.MOST_SYMBOLS, size), np.int64)  # They are indexed by symbol.
        self.counts = np.ones(huffman.MOST_SYMBOLS, np.int64)
        self.size = FIRST_WORD
        self._symbols: dict[bytes, int] = {}
        self._coset_models = entropy.contexts(len(self._cosets))
        self._part_models = entropy.contexts(2 * size * entropy.INTEGER)
        if standard:
            words, counts = _standard(name)
            self._learn(words)
            self.counts[: self.size] = counts

    def code(self, coder: RangeCoder, points: Longs) -> Longs:
        """Code the points, and return them. A reader passes as many zero vectors."""
        runs, words = tokens(points)
        count = np.array([len(runs)], np.int64)
        huffman.code_fields(coder, np.array([len(points).bit_length()], np.int64), count)
        if coder.decoding:
            runs = np.zeros(count[0], np.int64)
            words = np.zeros((count[0], points.shape[1]), np.int64)
        start = 0
        while start < len(runs):
            batch = slice(start, start := start + _FIRST_BATCH + start // 4)
            self._code_batch(coder, runs[batch], words[batch])
        lengths = np.maximum(runs, 1)
        if lengths.sum() != len(points):
            raise DamagedError("the file is damaged: its vectors do not fill the picture")
        return words.repeat(lengths, 0)

    def _code_batch(self, coder: RangeCoder, runs: Longs, words: Longs) -> None:
        known = np.array([self._symbols.get(word.tobytes(), NEW) for word in words], np.int64)
        symbols = np.where(runs > 0, np.frexp(runs)[1], known)
        huffman.code_symbols(coder, huffman.build(self.counts[: self.size]), symbols)
        new, zeros = symbols == NEW, (symbols != NEW) & (symbols < FIRST_WORD)
        widths, rests = symbols[zeros] - 1, runs[zeros]
        huffman.code_fields(coder, widths, rests)
        runs[zeros] = (1 << widths) + rests
        words[~new], words[new] = self.words[symbols[~new]], self._spell(coder, words[new])
        np.add.at(self.counts, symbols, _COUNT_PER_USE)
        self._learn(words[new])

    def _spell(self, coder: RangeCoder, words: Longs) -> Longs:
        """Code each word's coset, and then its parts, given their position and parity."""
        cosets = (words[:, None] & 1 == self._cosets).all(2).argmax(1)
        depth = entropy.depth_of(len(self._cosets))
        entropy.code_symbols(coder, self._coset_models, depth, np.zeros_like(cosets), cosets)
        odd, halves = self._cosets[cosets], words.ravel() >> 1
        classes = 2 * np.arange(odd.shape[1]) + odd
        entropy.code_integers(coder, self._part_models, classes.ravel(), halves)
        spelled: Longs = 2 * halves.reshape(odd.shape) + odd
        return spelled

    def _learn(self, words: Longs) -> None:
        for word in words:
            if (symbol := self._symbols.get(word.tobytes())) is not None:
                self.counts[symbol] += _COUNT_PER_USE
            elif self.size < huffman.MOST_SYMBOLS:
                self._symbols[word.tobytes()], self.words[self.size] = self.size, word
                self.size += 1


def tokens(points: Longs) -> tuple[Longs, Longs]:
    """Return each token's run length of zero vectors, or else 0, and its vector."""
    busy = np.asarray(points.any(1))
    starts = np.flatnonzero(busy | np.concatenate([[True], busy[:-1]]))
    return np.where(busy[starts], 0, np.diff(starts, append=len(points))), points[starts]
