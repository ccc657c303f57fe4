"""Netrologic's wavelet coder: a quincunx pyramid, lattice vector quantisation, Huffman codes."""

import numpy as np

from skydrip.codec.syntax.varint import Reader, signed_varint

from ...kernels.constants import Longs
from ...kernels.rangecoder import RangeCoder
from .. import budget, entropy
from ..colour import Components
from ..interface import Method, Payload, PictureSpec
from ..options import Option, Options, Span, Use
from ..quantisers import Reals, quantise, read_step, write_step
from . import quincunx
from .codebook import Codebook
from .points import LATTICES, nearest

_BLOCK, _SUPER_BLOCK = 4, 16  # They count coefficients on a side.
_FINEST = 0.05
# Coefficients move this share of the lattice's unit toward zero, where words are common.
_SHRINK = 0.5
# A class whose standard deviation is below _FAINT units is scaled down, by this power of it.
_FAINT, _POWER, _SMALLEST_WEIGHT = 0.5, 0.3, 0.25


class Layout:
    """Where the classes of coefficients lie, and which make each vector."""

    def __init__(self, height: int, width: int, lattice: str) -> None:
        self.lattice = LATTICES[lattice]
        self._picture = height, width
        self._shape = height + -height % _BLOCK, width + -width % _BLOCK
        self.levels = quincunx.depth(self._shape)
        (rows, columns), places = self.lattice.block, np.arange(np.prod(self._shape))
        tiles = places.reshape(-1, rows, self._shape[1] // columns, columns).swapaxes(1, 2)
        blocks = tiles.reshape(-1, rows * columns)
        # Blocks at one place in their super blocks are alike, so they go together.
        top, left = np.divmod(blocks[:, 0], self._shape[1])
        self._places = blocks[np.lexsort((left % _SUPER_BLOCK, top % _SUPER_BLOCK))]
        self.classes = quincunx.classes(self._shape, self.levels).ravel()[self._places]

    def vectors(self, component: Reals) -> Reals:
        padded = np.pad(component, [(0, -side % _BLOCK) for side in component.shape], "edge")
        return quincunx.analyse(padded, self.levels).ravel()[self._places]

    def component(self, vectors: Reals) -> Reals:
        coefficients = np.zeros(self._shape)
        coefficients.ravel()[self._places] = vectors
        height, width = self._picture
        return quincunx.synthesise(coefficients, self.levels)[:height, :width]

    def totals(self, values: Reals) -> Reals:
        """Sum the values by class."""
        return np.bincount(self.classes.ravel(), values.ravel(), self.levels + 1).astype(float)


def to_lattice(vectors: Reals, layout: Layout, step: float) -> tuple[Longs, Reals]:
    """Return the points, and for each class the scale that brings them nearest to the vectors."""
    weights = quincunx.gains(layout.levels) / step
    deviations = np.sqrt(layout.totals(vectors**2) / layout.totals(np.ones(vectors.shape)))
    weights *= ((deviations * weights / _FAINT) ** _POWER).clip(_SMALLEST_WEIGHT, 1)
    scaled = vectors * weights[layout.classes]
    points = nearest(scaled - scaled.clip(-_SHRINK, _SHRINK), layout.lattice)
    fitted = layout.totals(vectors * points) / np.maximum(layout.totals(points * 1.0 * points), 1)
    return points, np.maximum(fitted, 1 / weights)


def _corrections(coder: RangeCoder, errors: Reals, scales: Reals, bits: int) -> Reals:
    """Code the error bits. Each halves the step of 2 that the lattices have along an axis."""
    steps = scales * 2.0 ** (1 - bits)
    indices = quantise(errors / steps, 1)
    entropy.code_subband(coder, entropy.contexts(entropy.SUBBAND), np.zeros_like(indices), indices)
    return indices * steps


def _encode(components: Components, spec: PictureSpec, options: Options, room: int | None) -> bytes:
    layout = Layout(spec.height, spec.width, options["lattice"])
    means = [round(component.mean()) for component in components]
    channels = [
        layout.vectors(component - mean) for component, mean in zip(components, means, strict=True)
    ]

    def encode_at(step: float) -> bytes:
        head, coder = b"".join(map(signed_varint, means)), entropy.writer()
        book = Codebook(options["lattice"], options["codebook"] == "standard")
        for vectors in channels:
            points, scales = to_lattice(vectors, layout, step)
            stored, rounded = zip(*map(write_step, scales), strict=True)
            head += b"".join(stored)
            book.code(coder, points)
            if options["error-bits"]:
                each = np.array(rounded)[layout.classes]
                _corrections(coder, vectors - points * each, each, options["error-bits"])
        return head + entropy.finish(coder)

    finest = options["step"] or _FINEST
    if room is None:
        return encode_at(finest)
    return budget.fit(encode_at, room, finest, max(finest, 1024 * spec.peak))


def _decode(payload: Payload, spec: PictureSpec, options: Options) -> Components:
    layout = Layout(spec.height, spec.width, options["lattice"])
    reader = Reader(payload.data, "the file")
    means = [reader.signed() for _ in range(spec.channels)]
    tables = [np.array([read_step(reader) for _ in range(layout.levels + 1)]) for _ in means]
    coder, components = entropy.reader(reader.take(reader.left)), []
    book = Codebook(options["lattice"], options["codebook"] == "standard")
    for mean, table in zip(means, tables, strict=True):
        scales = table[layout.classes]
        vectors = book.code(coder, np.zeros(scales.shape, np.int64)) * scales
        if options["error-bits"]:
            vectors += _corrections(coder, np.zeros(scales.shape), scales, options["error-bits"])
        components.append(layout.component(vectors) + mean)
    return np.stack(components)


METHOD = Method(
    _encode,
    _decode,
    (
        Option("lattice", tuple(LATTICES), "barnes-wall"),
        Option("codebook", ("standard", "empty"), "standard"),
        Option("error-bits", range(5), 0),
        Option("step", Span(_FINEST, 1e6), None, Use.QUALITY),
    ),
)
