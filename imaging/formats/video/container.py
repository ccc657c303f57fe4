"""Open a video with FFmpeg's libraries, held to known formats and to the one file."""

import math
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import av
from av.container import InputContainer

from skydrip.imaging.errors import InputError, LimitError

from ..damage import damaged, printable, truncated
from ..source import InputFile, check_count

DECODERS = (
    *("h264", "hevc", "vp8", "vp9", "libvpx", "libvpx-vp9", "libdav1d", "prores", "h263", "flv"),
    *("mpeg1video", "mpeg2video", "mpeg4", "msmpeg4", "mjpeg", "png", "ffv1", "rawvideo"),
)
MAX_FRAME_PIXELS = 8192 * 4352  # This is the most that any level of H.264 allows.
MAX_DECODED_PIXELS = 250_000_000_000  # An hour of 1920 x 1080 at 30 frames a second.
MISSING_SECONDS = 0.5  # A whole file may fall this far short of the length that it declares.
# Before version 19, PyAV refuses a title that is not UTF-8 unless it is given this.
_LENIENT: dict[str, Any] = (
    {"metadata_errors": "replace"} if int(av.__version__.partition(".")[0]) < 19 else {}
)


class Extent(NamedTuple):
    frames: int
    seconds: float


class Track(NamedTuple):
    container: InputContainer
    stream: av.VideoStream

    def extent(self) -> Extent:
        """Count the frames and the seconds.

        It reads every packet and decodes none, so a cut or overlong file is refused at once.
        """
        count, first, last, end = 0, math.inf, 0.0, 0.0
        demuxer = self.container.format.name
        for packet in self._packets():
            # MPEG-TS also marks where files are joined.
            if packet.is_corrupt and demuxer != "mpegts":
                raise damaged("video", "a packet is cut short")
            stamp = packet.dts if packet.pts is None else packet.pts
            time = float(((stamp or 0) + (packet.duration or 0)) * (packet.time_base or 0))
            end = max(end, time)
            if packet.stream.index == self.stream.index and packet.size and not packet.is_discard:
                check_count(count := count + 1)
                first, last = min(first, time), max(last, time)
        declared = (self.container.duration or 0) / av.time_base
        # An AVI that was written to a pipe has a made-up length.
        if end + MISSING_SECONDS < declared and demuxer != "avi":
            raise truncated("video")
        coded = self.stream.codec_context
        if count * coded.width * coded.height > MAX_DECODED_PIXELS:
            raise LimitError(
                f"the video is past the limit of {MAX_DECODED_PIXELS:,} pixels; shorten it"
            )
        return Extent(count, max(0.0, last - first))

    def _packets(self) -> "Iterator[av.Packet[Any]]":
        try:
            yield from self.container.demux()
        except av.FFmpegError as error:
            raise damaged("video", "its packets cannot be told apart") from error

    def pictures(self) -> Generator[av.VideoFrame, None, None]:
        count = 0
        try:
            for picture in self.container.decode(self.stream):
                if picture.is_corrupt:  # The decoder has concealed damage.
                    raise damaged("video", f"frame {count + 1:,} has errors")
                count += 1
                yield picture
        except av.FFmpegError as error:
            raise damaged("video", f"it cannot be decoded near frame {count + 1:,}") from error
        if not count:
            raise damaged("video", "it has no frames")


@contextmanager
def open_track(source: InputFile, demuxer: str) -> Iterator[Track]:
    """Open a video at its start.

    FFmpeg gets an open file, one demuxer, and no protocol to open another.
    """
    decoding = {"max_pixels": str(MAX_FRAME_PIXELS)}
    confined = {"protocol_whitelist": "none", "codec_whitelist": ",".join(DECODERS)}
    source.require(_declared_bytes(source, demuxer))
    with source.path.open("rb") as file:
        try:
            container = av.open(file, "r", demuxer, decoding, confined, **_LENIENT)
        except av.FFmpegError as error:
            raise damaged("video", "its header or index is missing or not valid") from error
        with container:
            stream = _moving_stream(container)
            # "explode" would also refuse a clip that was cut from a longer one.
            stream.codec_context.options = {**decoding, "err_detect": "crccheck"}
            yield Track(container, stream)


def _declared_bytes(source: InputFile, demuxer: str) -> int:
    """Return the length that an AVI or Matroska file declares. FFmpeg takes a cut for the end.

    A live recording declares all ones.
    """
    if demuxer == "avi":
        size = int.from_bytes(source.read(4, 4), "little")
        return 0 if size == 0xFFFF_FFFF else 8 + size
    end = 0
    for _ in ("header", "segment") if demuxer == "matroska" else ():
        # This is the width of the size that follows the element's name.
        width = 9 - source.read(end + 4, 1)[0].bit_length()
        unknown = (1 << 7 * width) - 1
        if (size := int.from_bytes(source.read(end + 4, width)) & unknown) == unknown:
            return 0
        end += 4 + width + size
    return end


def _moving_stream(container: InputContainer) -> av.VideoStream:
    cover = av.stream.Disposition.attached_pic
    stream = next((each for each in container.streams.video if not each.disposition & cover), None)
    if stream is None:
        raise InputError("the file has no moving picture; give a video, not just sound")
    codec = stream.codec_context.name if stream.codec_context else "an unknown codec"
    if codec not in DECODERS:
        raise InputError(f"the video is coded with {printable(codec)}; convert it to H.264")
    width, height = stream.codec_context.width, stream.codec_context.height
    if width * height > MAX_FRAME_PIXELS:
        raise LimitError(
            f"the video is {width:,} x {height:,}, past the limit of "
            f"{MAX_FRAME_PIXELS:,} pixels a frame; reduce it"
        )
    return stream
