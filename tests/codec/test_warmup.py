"""After warming up, nothing is left to compile."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from skydrip.codec import Raster, decode, decoder_warmup, encode
from tests.support.loops import drifting, film

ROOT = Path(__file__).parents[2]
_PRELUDE = """
import gc, pathlib, sys
from numba.core.registry import CPUDispatcher
from skydrip.codec import decode, encode

def loaded():
    kernels = [each for each in gc.get_objects() if type(each) is CPUDispatcher]
    return {(each.__name__, types) for each in kernels for types in each.signatures}
"""
_ENCODING = """
from skydrip.codec.warmup import warm_up
from tests.support.loops import drifting, film

warm_up()
assert "cv2" not in sys.modules
before = loaded()
for channels in (1, 3):
    decode(encode(film(drifting(3, 32, 32, channels)), max_bytes=400))
assert before and loaded() == before, loaded() - before
"""
_DECODING = """
from skydrip.codec.decoder_warmup import warm_up_decoder
from skydrip.codec.warmup import warm_up

warm_up_decoder()
before = loaded()
for path in sys.argv[1:]:
    data = pathlib.Path(path).read_bytes()
    decode(data), decode(data[: len(data) * 3 // 4])
assert loaded() == before, loaded() - before
warm_up()
assert {name for name, _ in loaded() - before} == {"descend", "gather_block"}, loaded() - before
"""


def run_alone(script, *arguments):
    """Run it in a process of its own, since other tests load kernels too."""
    subprocess.run([sys.executable, "-c", _PRELUDE + script, *arguments], cwd=ROOT, check=True)


def test_a_first_loop_needs_no_further_kernel():
    run_alone(_ENCODING)


def test_the_decoders_half_loads_all_kernels_but_those_of_ingest(tmp_path):
    frames = drifting(3, 32, 32, 3)
    pictures = film(frames), Raster(frames[0] * np.uint16(7)), Raster(frames[0, ..., 0] // 64)
    for number, picture in enumerate(pictures):
        (tmp_path / f"{number}.drip").write_bytes(encode(picture))
    run_alone(_DECODING, *tmp_path.iterdir())


def test_the_frozen_files_decode_exactly():
    assert decode(decoder_warmup.RAMP).exact
    assert decode(decoder_warmup.CHART).exact
