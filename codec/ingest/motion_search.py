"""Finds motion that is worth its bytes. Only an encoder does this, so all of it may change.

Dense optical flow gives a start. The Gauss-Newton method fits the mesh to the pictures, and leaves
a quadratic model of the error. With that model, each vertex's error is traded against its bits.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.casts import int64
from ..kernels.constants import Ints
from ..kernels.jit import inline, kernel
from ..syntax.motion import EIGHTHS, FARTHEST, mesh_shape
from ..syntax.small_integers import guess_at

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]

LARGEST_SIDE = 512  # Motion is looked for in a level that is no larger.
_MOST_CELLS, _FINEST_SPACING = 16, 5
_SMALLEST_FOR_FLOW = 32
_ITERATIONS = 4


class MotionPreset(NamedTuple):
    """The search's settings for one kind of moving picture."""

    blur: float  # It is in samples. Finer detail is not expected to last from frame to frame.
    stiffness: float  # It is relative to the usual pull of the pictures on a vertex.


# A video has a field for each prediction, so each must be smooth to be cheap.
SCANS, VIDEO = MotionPreset(0.7, 0.02), MotionPreset(0.3, 0.4)


class FramePair(NamedTuple):
    """A picture, and another that comes `elapsed` usual intervals later."""

    target: Floats
    source: Floats
    elapsed: float


class Mesh:
    """The mesh for a picture, as it lies on one of its levels."""

    def __init__(self, width: int, height: int, preset: MotionPreset = SCANS) -> None:
        self.preset, side = preset, max(width, height)
        self.level = ((side - 1) // LARGEST_SIDE).bit_length()
        self.spacing = max(_FINEST_SPACING, ((side - 1) // _MOST_CELLS).bit_length())
        self.shape = mesh_shape(width, height, self.spacing)
        self._unit = EIGHTHS << self.level
        cell = 1 << self.spacing - self.level
        self._places = [np.arange((size - 1 >> self.level) + 1) for size in (height, width)]
        # [sample, vertex] gives the vertex's share in the sample's vector.
        self._down, self._across = (
            np.maximum(0, 1 - abs(places[:, None] / cell - np.arange(count))).astype(np.float32)
            for places, count in zip(self._places, self.shape, strict=False)
        )

    def prepared(self, component: Ints) -> Floats:
        import cv2

        blurred = cv2.GaussianBlur(component.astype(np.float32), (0, 0), self.preset.blur)
        return np.asarray(blurred, np.float32)

    def start(self, frame_pairs: list[FramePair]) -> Doubles:
        """Estimate the vertices for one usual interval, by dense optical flow."""
        import cv2

        if min(frame_pairs[0].target.shape) < _SMALLEST_FOR_FLOW:
            return np.zeros(self.shape)
        finder = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
        flows = []
        for target, source, elapsed in frame_pairs:
            low, high = np.percentile(target[::4, ::4], (0.5, 99.5))
            first, second = (
                ((each - low) * (255 / max(high - low, 1e-3))).clip(0, 255).astype(np.uint8)
                for each in (target, source)
            )
            flow = finder.calc(first, second, np.zeros((*first.shape, 2), np.float32))
            flows.append(
                [self._down.T @ flow[..., part] @ self._across / elapsed for part in (0, 1)]
            )
        shares = np.outer(self._down.sum(axis=0), self._across.sum(axis=0))
        means = np.median(flows, axis=0) / np.maximum(shares, 1e-3)
        return np.asarray(np.moveaxis(means, 0, 2) * self._unit, np.float64)

    def fit(
        self,
        frame_pairs: list[FramePair],
        start: Doubles,
        base: Doubles,
        rounds: int,
        worth: float,
        grain: int = 1,
    ) -> Ints:
        """Return the grains to add to `base`, given that the whole error is worth `worth` bits."""
        vertices = start.astype(np.float64)
        for _ in range(rounds):
            curvature, slope, error = self._linearise(frame_pairs, vertices)
            stiffness = self._bending() * (
                self.preset.stiffness * curvature.diagonal().mean() + 1e-9
            )
            matrix = curvature + stiffness + np.eye(len(slope)) * 1e-3 * stiffness.max()
            change = np.linalg.solve(matrix, slope - stiffness @ (vertices - base).ravel())
            last, vertices = vertices, vertices + change.reshape(self.shape)
        # In bits, adding x now costs x'Ax - 2b'x and a constant.
        curvature, slope = (each * worth / max(error, 1e-9) for each in (curvature, slope))
        pull = grain * (slope + curvature @ (last - base).ravel())
        curvature *= grain**2
        best: tuple[Ints, float] = (np.zeros(self.shape, np.int32), 0.0)
        grid = np.rint((vertices - base) / grain).clip(-FARTHEST, FARTHEST).astype(np.int32)
        for trial in (grid, np.zeros_like(grid)):
            bits = descend(trial, curvature, curvature @ trial.ravel() - pull)
            flat = trial.ravel()
            if (cost := bits + flat @ curvature @ flat - 2 * pull @ flat) < best[1]:
                best = trial, float(cost)
        return best[0]

    def _linearise(
        self, frame_pairs: list[FramePair], vertices: Doubles
    ) -> tuple[Doubles, Doubles, float]:
        import cv2

        down, across = self._down, self._across
        shifts = [down @ vertices[..., part].astype(np.float32) @ across.T for part in (0, 1)]
        rows, columns = (places.astype(np.float32) for places in self._places)
        sums, error = np.zeros((5, *shifts[0].shape), np.float32), 0.0
        for target, source, elapsed in frame_pairs:
            scale = np.float32(elapsed / self._unit)
            x, y = columns + shifts[0] * scale, rows[:, None] + shifts[1] * scale
            moved = cv2.remap(source, x, y, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
            residual, mean = target - moved, (target + moved) * (scale / 4)
            dx, dy = (cv2.Sobel(mean, -1, *order, ksize=1) for order in ((1, 0), (0, 1)))
            # Where clouds grow or things come into sight, no motion would help.
            squares = residual * residual
            trust = 1 / (1 + squares / (9 * squares.mean() + 1e-6))
            error += float((trust * squares).sum())
            tx, ty = trust * dx, trust * dy
            sums += (tx * dx, tx * dy, ty * dy, tx * residual, ty * residual)
        pairs = [
            np.einsum("si,sj->sij", each, each).reshape(len(each), -1) for each in (down, across)
        ]
        high, wide, _ = self.shape
        blocks = (pairs[0].T @ sums[:3] @ pairs[1]).reshape(3, high, high, wide, wide)
        curvature = (
            blocks[[[0, 1], [1, 2]]].transpose(2, 4, 0, 3, 5, 1).reshape(2 * high * wide, -1)
        )
        slope = np.moveaxis(down.T @ sums[3:] @ across, 0, 2).ravel()
        return curvature.astype(np.float64), slope.astype(np.float64), error

    def _bending(self) -> Doubles:
        """Return the sum of squared differences between neighbours, as a matrix."""
        high, wide, parts = (np.eye(size) for size in self.shape)
        down, across = (np.diff(each) @ np.diff(each).T for each in (high, wide))
        return np.asarray(np.kron(np.kron(down, wide) + np.kron(high, across), parts), np.float64)


@inline
def _bits(grid: Ints, row: int, column: int, part: int) -> float:
    """Estimate a number's bits beyond those of a residual of zero."""
    if row >= grid.shape[0] or column >= grid.shape[1]:
        return 0.0
    residual = abs(grid[row, column, part] - guess_at(grid, row, column, part))
    return float(2.5 + 1.6 * np.log2(residual)) if residual else 0.0


@inline
def _bits_around(grid: Ints, row: int, column: int, part: int) -> float:
    bits = 0.0
    for place in range(4):
        bits += _bits(grid, row + (place >> 1), column + (place & 1), part)
    return bits


@kernel
def descend(grid: Ints, curvature: Doubles, slope: Doubles) -> float:
    """Change one number at a time while the sum of bits and error falls. Return the bits."""
    high, wide, _ = grid.shape
    total = 0.0
    for _ in range(_ITERATIONS):
        total = 0.0
        for index in range(slope.size):
            row, column, part = index // (2 * wide), index // 2 % wide, index % 2
            old = best = int64(grid[row, column, part])
            least, own = _bits_around(grid, row, column, part), curvature[index, index]
            ideal = old - int64(min(max(np.rint(slope[index] / (own + 1e-9)), -64), 64))
            for value in (
                guess_at(grid, row, column, part),
                int64(grid[row, min(column + 1, wide - 1), part]),
                int64(grid[min(row + 1, high - 1), column, part]),
                ideal,
                (old + ideal) // 2,
                old - 1,
                old + 1,
            ):
                grid[row, column, part], change = value, value - old
                cost = _bits_around(grid, row, column, part)
                cost += change * (2 * slope[index] + change * own)
                if cost < least and abs(value) <= FARTHEST:
                    best, least = value, cost
            grid[row, column, part] = best
            if best != old:
                for other in range(slope.size):
                    slope[other] += curvature[index, other] * (best - old)
            total += _bits(grid, row, column, part)
    return total
