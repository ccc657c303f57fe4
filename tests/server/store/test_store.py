"""A stored picture reads as the one in memory does, or says why it cannot."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skydrip.codec.coding.source import BLOCK_SHAPE
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.imaging.errors import DamagedError, VersionError
from skydrip.imaging.raster import Raster
from skydrip.imaging.rect import Rect
from skydrip.server.library.library import Library
from skydrip.server.lru import ENTRY_OVERHEAD, Cache
from skydrip.server.settings import Settings
from skydrip.server.store import chunks, pack
from tests.support.picture_files import assert_identical, noise
from tests.support.servers import packs

PICTURES = {
    "one pixel": noise((1, 1)),
    "one row": noise((1, 257)),
    "one column": noise((257, 1)),
    "one more than a chunk": noise((257, 129)),
    "black": np.zeros((140, 300), np.uint8),
    "constant": np.full((140, 300), 40_000, np.uint16),
    "one bit": noise((31, 31), levels=2),
    "16-bit colour": noise((300, 270, 3), np.uint16),
    "colour and alpha": noise((130, 140, 4)),
}


@pytest.fixture
def library(tmp_path):
    with closing(Library(tmp_path)) as library:
        yield library


def stored(library, samples):
    library.add("picture", Raster(samples))
    return library.open("picture")


def read_everything(picture):
    blocks = [picture.block(*place) for place in np.argwhere(picture.peaks).tolist()]
    return blocks, picture.codes(picture.header.bounds)


@pytest.mark.parametrize("samples", PICTURES.values(), ids=PICTURES)
def test_stored_picture_equals_the_quadtree_in_memory(library, samples):
    picture, original = stored(library, samples), Quadtree(Raster(samples))
    assert picture.header == original.header
    assert picture.identity == original.identity
    assert_identical(picture.histogram, original.histogram)
    assert_identical(picture.peaks, original.peaks)
    blocks, whole = read_everything(picture)
    if picture.header.is_palette:
        area = picture.header.bounds
        assert_identical(picture.indices(0, area), original.indices(0, area))
        whole = picture.header.classes.samples(samples.dtype)[picture.indices(0, area)]
    assert_identical(np.atleast_3d(whole), np.atleast_3d(samples))
    for block, expected in zip(blocks, read_everything(original)[0], strict=True):
        assert_identical(block, expected)
        assert block.flags.c_contiguous
        assert block.flags.writeable  # Or numba compiles its kernels again.


def test_any_area_of_samples_is_exact(library):
    samples = noise((300, 400, 2), np.uint16)
    picture = stored(library, samples)

    @given(st.sets(st.integers(0, 400), min_size=2), st.sets(st.integers(0, 300), min_size=2))
    def check(columns, rows):
        area = Rect(min(columns), min(rows), max(columns), max(rows))
        assert_identical(picture.codes(area), samples[area.slices])

    check()


@pytest.mark.parametrize("values", [(0, 0), (-128, 64), (-3, 255), (-(2**31), 2**31 - 1)])
def test_block_keeps_any_coefficient(values):
    block = np.resize(np.array(values, np.int32), BLOCK_SHAPE)
    assert_identical(chunks.decode_block(chunks.encode_block(block)), block)


@pytest.mark.parametrize("shape", [(255, 192), (257, 192)])
def test_block_of_another_size_never_reaches_a_kernel(library, monkeypatch, shape):
    wrong = chunks.encode_block(np.ones(shape, np.int32))
    monkeypatch.setattr(pack, "encode_block", lambda _: wrong)
    with pytest.raises(DamagedError, match="wrong form"):
        stored(library, noise((20, 20))).block(0, 0)


def test_reading_outside_the_picture_is_refused(library):
    picture = stored(library, noise((20, 20, 2)))
    with pytest.raises(IndexError):
        picture.block(0, picture.header.geometry.block_count)
    with pytest.raises(IndexError):
        picture.codes(Rect(-1, 0, 5, 5))


def test_only_the_chunks_asked_for_are_read_and_only_once(library):
    picture = stored(library, noise((600, 600)))
    assert library.store.chunks.used == 0
    picture.codes(Rect(130, 130, 140, 140))
    assert library.store.chunks.used == 128 * 128 + ENTRY_OVERHEAD
    assert library.open("picture") is picture
    assert picture.block(0, 0) is picture.block(0, 0)


def test_threads_read_true_data_through_a_cache_that_stays_in_bounds(tmp_path):
    samples = noise((600, 600))
    expected = read_everything(Quadtree(Raster(samples)))[0]
    settings = Settings(data=tmp_path, cache_bytes=500_000)
    with closing(Library(settings)) as library, ThreadPoolExecutor(4) as pool:
        for blocks, whole in pool.map(read_everything, [stored(library, samples)] * 8):
            assert np.array_equal(blocks, expected)
            assert_identical(whole[:, :, 0], samples)
        assert 0 < library.store.chunks.used <= 500_000


def test_cache_drops_what_was_used_longest_ago():
    cache, loads = Cache(2 * (100 + ENTRY_OVERHEAD)), []
    for key in "abacab":
        cache.get(key, lambda key=key: loads.append(key) or np.zeros(100, np.uint8))
    assert loads == list("abcb")


def test_damage_to_any_byte_and_a_cut_anywhere_are_reported(library, tmp_path):
    identity = stored(library, noise((6, 6))).identity
    (path,) = packs(tmp_path)
    whole = path.read_bytes()
    for at in range(len(whole)):
        flipped = whole[:at] + bytes([whole[at] ^ 0x81]) + whole[at + 1 :]
        for broken in (flipped, whole[:at]):
            path.write_bytes(broken)
            fresh = type(library.store)(library.store.objects, cache_bytes=0)
            with pytest.raises((DamagedError, VersionError), match=r"^[^\n]*upload it again$"):
                read_everything(fresh.open(identity))
            with pytest.raises((DamagedError, VersionError)):
                fresh.verify(identity)


def test_pack_under_another_identity_is_refused(library, tmp_path):
    library.add("first", Raster(noise((9, 9))))
    library.add("second", Raster(noise((8, 8))))
    first, second = packs(tmp_path)
    second.write_bytes(first.read_bytes())
    with pytest.raises(DamagedError, match="another picture"):
        library.store.open(bytes.fromhex(second.stem))


def test_pack_of_a_later_version_is_refused(library, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(pack, "VERSION", pack.VERSION + 1)
        library.add("picture", Raster(noise((9, 9))))
    with pytest.raises(VersionError, match=f"stored in version {pack.VERSION + 1}"):
        library.open("picture")


def test_uploading_again_repairs_a_lost_pack(library, tmp_path, monkeypatch):
    samples = noise((200, 200), levels=30)
    picture = stored(library, samples)
    packs(tmp_path)[0].unlink()
    with pytest.raises(DamagedError, match="lost"):
        picture.block(0, 0)
    monkeypatch.setattr(chunks, "ZSTD_LEVEL", 15)  # As another release might: every chunk moves.
    assert_identical(read_everything(stored(library, samples))[1][:, :, 0], samples)
