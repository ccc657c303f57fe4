"""The memory of `skydrip encode --bytes` for a long video, beside a short one."""

import itertools
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import av

from .results import Result, Scenes

SHORT, LONG = 100, 1000  # Frames.
BYTES_A_FRAME = 100


def _write(source: Path, count: int, path: Path) -> None:
    """The source, played forward and backward until it has so many frames."""
    with av.open(source) as file:
        frames = [frame.to_ndarray(format="rgb24") for frame in file.decode(video=0)]
    with av.open(path, "w") as file:
        stream = file.add_stream("libx264", rate=30, options={"crf": "18"})
        stream.height, stream.width = frames[0].shape[:2]
        for samples in itertools.islice(itertools.cycle(frames + frames[::-1]), count):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(samples, format="rgb24")))
        file.mux(stream.encode())


def _peak_megabytes(video: Path, count: int) -> float:
    command = [sys.executable, "-m", "skydrip.cli", "encode", str(video)]
    command += ["-o", str(video.with_suffix(".drip")), "--bytes", str(BYTES_A_FRAME * count)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return usage.ru_maxrss * 1024 / 1e6


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    peaks = {}
    with tempfile.TemporaryDirectory() as folder:
        # The first run may compile, and the compiler's memory would flatter the ratio.
        for count in (SHORT, SHORT, LONG):
            video = Path(folder) / "video.mp4"
            _write(scenes.data / "loops" / "carphone.mp4", count, video)
            peaks[count] = _peak_megabytes(video, count)
    yield Result(
        f"Memory to encode {LONG:,} frames, against {SHORT}",
        peaks[LONG] / peaks[SHORT],
        1.3,
        f"{peaks[LONG]:.0f} MB against {peaks[SHORT]:.0f}",
    )
