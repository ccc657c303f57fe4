"""What both ends must know of a picture before its first packet."""

from dataclasses import dataclass, replace
from enum import IntFlag
from functools import cached_property
from typing import Any

import numpy as np

from skydrip.imaging.errors import InputError, VersionError
from skydrip.imaging.meaning import Meaning
from skydrip.imaging.raster import SAMPLE_TYPES, RasterSpec
from skydrip.imaging.rect import Rect

from ..kernels.constants import FRACTION_BITS, PASSES
from ..kernels.samples import TUNING_SIZE
from .classes import Classes
from .geometry import Geometry, geometry_of
from .gop import MOST_SAMPLES, GopLayout, milliseconds, read_gop
from .meaning_bytes import read_meaning
from .temporal import LONGEST_TRAIL, gains
from .transform import TransformKind
from .value_table import Curve, ValueTable, read_gaps, value_table_of
from .values import HIGHEST_CODE, Bins, Keys, Values, read_values
from .varint import Reader, varints, with_length

FIRST_FORMAT = 1
HIGHEST_TOP = 28
LONGEST_MEANING = 1 << 14
LONGEST_GOP = 1 << 16
BY_METHOD = 1 << 14  # This bit of the layout marks a file that one of `methods` wrote.
BY_GOPS = 1 << 16  # This is the whole layout of a file that has several GOPs.
_TRANSFORM_SHIFT = 17  # The layout's bits from here up give the transform kind.
_FEW_CHANNELS, _MANY_CHANNELS, _MANY_SHIFT = 0b11, 0b1100, 8


class _Has(IntFlag):
    SIXTEEN_BITS = 1 << 2
    GAPS = 1 << 3
    MEANING = 1 << 4
    MASK = 1 << 5
    PALETTE = 1 << 6
    TYPE = 1 << 7
    CURVE = 1 << 8
    TUNING = 1 << 9
    VALUES = 1 << 12
    GOP = 1 << 13
    PREDICTION = 1 << 15


@dataclass(frozen=True)
class Header:
    width: int
    height: int
    channels: int
    dtype: np.dtype[Any]  # It is the samples' type.
    low: int  # `low` and `high` are the smallest and largest code value.
    high: int
    top: int  # Every coefficient's magnitude is below 2 ** top.
    floor: int  # At this stage, an exact view changes from planes to samples.
    gaps: bytes = b""  # It lists the code values that occur, if that saves bytes.
    values: Values | None = None  # It maps code values to samples, unless the two are the same.
    curve: Curve | None = None
    tuning: bytes = b""  # It fits the exact layer's model to this picture.
    classes: Classes | None = None
    about: bytes = b""  # It holds the meaning, on which no coded bit depends.
    # If set, the picture is a GOP, and the other fields describe each of its parts.
    gop_bytes: bytes = b""
    prediction: bytes = b""  # It says how the GOP is predicted from one that the client holds.
    transform_kind: TransformKind = TransformKind.WAVELET
    format: int = FIRST_FORMAT  # The coded format's version. It is not among the header's bytes.

    @cached_property
    def geometry(self) -> Geometry:
        return geometry_of(self.width, self.height)

    @cached_property
    def meaning(self) -> Meaning:
        return read_meaning(self.about)

    @cached_property
    def value_table(self) -> ValueTable:
        return value_table_of(self.high - self.low, self.gaps, self.curve)

    @cached_property
    def edges(self) -> Keys:
        """The first key of each code value. A damaged stream may name one past the last."""
        if not isinstance(self.values, Bins):
            return np.zeros(0, np.uint64)
        edges = self.values.edges(self.high, self.dtype)
        return np.append(edges, edges[-1:]).astype(np.uint64)

    @property
    def bounds(self) -> Rect:
        return Rect(0, 0, self.width, self.height)

    @property
    def is_gop(self) -> bool:
        return bool(self.gop_bytes or self.prediction)

    @cached_property
    def gop(self) -> GopLayout:
        return read_gop(self.gop_bytes, self.width, self.height)

    @cached_property
    def still(self) -> "Header":
        """The header of each of a GOP's parts."""
        return replace(self, gop_bytes=b"", prediction=b"")

    @property
    def frames(self) -> int:
        return self.gop.frames

    @property
    def components(self) -> int:
        return self.frames * self.channels

    @property
    def times(self) -> tuple[int, ...] | None:
        """Each frame's time, in milliseconds since 1970 unless `timed_from_start`."""
        time = self.meaning.time
        return self.gop.timing.times or ((milliseconds(time),) if time else None)

    @property
    def timed_from_start(self) -> bool:
        return self.gop.timing.end is not None

    @cached_property
    def temporal_gain(self) -> int:
        """The stages by which a GOP's most important temporal subband runs ahead of a still."""
        return max(gains(self.gop, range(self.frames)).values()) if self.gop_bytes else 0

    @property
    def last_stage(self) -> int:
        """The stage by which all temporal subbands have ended, in a sweep without emphases."""
        return self.final_stage + self.temporal_gain + LONGEST_TRAIL * bool(self.gop.weights)

    def chosen(self, frames: int) -> list[int]:
        """List the frames that a sweep's bit set `frames` names."""
        return [frame for frame in range(self.frames) if not frames or frames >> frame & 1]

    def mask_part(self, frame: int) -> int:
        return 0 if self.gop.shared_mask else frame

    @property
    def bits(self) -> int:
        return 8 * self.dtype.itemsize

    @property
    def is_palette(self) -> bool:
        return self.classes is not None and self.classes.is_palette

    @property
    def has_keys(self) -> bool:
        """Whether some samples have more bits than their code value and class give."""
        return isinstance(self.values, Bins) or bool(self.classes and self.classes.escape)

    @property
    def mean_gap(self) -> float:
        """The mean distance between the code values that occur."""
        return max(1, self.high - self.low) / max(1, len(self.value_table.codes) - 1)

    @property
    def is_ranked(self) -> bool:
        """Whether the exact layer must turn companded values into ranks."""
        return bool(self.gaps or self.curve) and self.high > self.low

    @cached_property
    def final_stage(self) -> int:
        """The deepest stage, at which the step is one code value and all indices are sent."""
        indices = self.classes.stage + 1 if self.classes else 0
        return max(indices, PASSES * (self.top - FRACTION_BITS + self.geometry.levels))

    def step_at(self, stage: float) -> float:
        """Return the quantiser's step in code values, for a transform of unit gain."""
        return float(2 ** ((self.final_stage - stage) / PASSES))

    def to_bytes(self) -> bytes:
        kind, classes = SAMPLE_TYPES.index(self.dtype), self.classes
        parts = {
            _Has.SIXTEEN_BITS: kind == 1 and b"",
            _Has.GAPS: self.gaps or None,
            _Has.MEANING: with_length(self.about) if self.about else None,
            _Has.TYPE: kind > 1 and varints(kind),
            _Has.VALUES: self.values and self.values.to_bytes(),
            _Has.CURVE: self.curve and self.curve.to_bytes(),
            _Has.TUNING: self.tuning or None,
            _Has.PALETTE if self.is_palette else _Has.MASK: (
                classes and classes.to_bytes(self.dtype)
            ),
            _Has.GOP: with_length(self.gop_bytes) if self.gop_bytes else None,
            _Has.PREDICTION: with_length(self.prediction) if self.prediction else None,
        }
        present = {flag: part for flag, part in parts.items() if isinstance(part, bytes)}
        more = self.channels - 1
        layout = sum(present) | more & _FEW_CHANNELS | (more & _MANY_CHANNELS) << _MANY_SHIFT
        layout |= self.transform_kind << _TRANSFORM_SHIFT
        sizes = self.width, self.height, self.low, self.high - self.low, self.top, self.floor
        return varints(layout, *sizes) + b"".join(present.values())

    def versioned_bytes(self) -> bytes:
        """Return the bytes that identities and checks cover. They differ between formats."""
        return self.to_bytes() + (b"" if self.format == FIRST_FORMAT else varints(self.format))

    @classmethod
    def read(cls, reader: Reader, version: int = FIRST_FORMAT) -> "Header":
        start, layout = reader.offset, reader.number()
        if layout >> _TRANSFORM_SHIFT >= len(TransformKind) or layout & (BY_METHOD | BY_GOPS):
            raise VersionError(
                f"{reader.what} is damaged, or holds a kind of picture that needs a newer Skydrip"
            )
        channels = (layout & _FEW_CHANNELS | layout >> _MANY_SHIFT & _MANY_CHANNELS) + 1
        width, height, low, span = (reader.number() for _ in range(4))
        top, floor = reader.number(HIGHEST_TOP), reader.number()
        header = cls(width, height, channels, SAMPLE_TYPES[0], low, low + span, top, floor)
        if header.high > HIGHEST_CODE:
            raise reader.damaged("its levels are out of range")
        header = replace(header._with_parts(reader, layout), format=version)
        header._check(reader, reader.data[start : reader.offset])
        return header

    def _with_parts(self, reader: Reader, has: int) -> "Header":
        start = reader.offset
        if has & _Has.GAPS:
            read_gaps(reader, self.high - self.low)
        gaps = reader.data[start : reader.offset]
        about = reader.take(reader.number(LONGEST_MEANING)) if has & _Has.MEANING else b""
        kind = reader.number(len(SAMPLE_TYPES) - 1) if has & _Has.TYPE else 0
        dtype = SAMPLE_TYPES[1 if has & _Has.SIXTEEN_BITS else kind]
        values = read_values(reader, dtype) if has & _Has.VALUES else None
        curve = Curve.read(reader) if has & _Has.CURVE else None
        tuning = reader.take(TUNING_SIZE) if has & _Has.TUNING else b""
        classes = None
        if has & (_Has.MASK | _Has.PALETTE):
            classes = Classes.read(reader, bool(has & _Has.PALETTE), self.channels, dtype)
        return replace(
            self,
            dtype=dtype,
            gaps=gaps,
            values=values,
            curve=curve,
            tuning=tuning,
            classes=classes,
            about=about,
            gop_bytes=reader.take(reader.number(LONGEST_GOP)) if has & _Has.GOP else b"",
            prediction=reader.take(reader.number(LONGEST_GOP)) if has & _Has.PREDICTION else b"",
            transform_kind=TransformKind(has >> _TRANSFORM_SHIFT),
        )

    def _check(self, reader: Reader, data: bytes) -> None:
        try:
            RasterSpec(self.width, self.height, self.channels, self.dtype).check()
        except InputError as error:
            raise reader.damaged(f"it declares {self.width:,} x {self.height:,} pixels") from error
        if self.high >> self.bits:
            raise reader.damaged("its levels are out of range")
        if self.floor > self.final_stage:
            raise reader.damaged("its planes go too deep")
        if self.to_bytes() != data:  # Every check's chain starts from these bytes.
            raise reader.damaged("its header is not in its shortest form")
        if self.frames > 1 and self.components * self.bounds.area > MOST_SAMPLES:
            raise reader.damaged("its frames are too large to be a group")
        if self.transform_kind.is_pyramid and (self.prediction or self.is_palette):
            raise reader.damaged("it has a pyramid where none can be")
        read_meaning(self.about)
