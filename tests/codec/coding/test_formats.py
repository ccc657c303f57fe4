"""A second coded format, with other weights, is registered beside the first."""

from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from io import BytesIO

import numpy as np
import pytest

from skydrip.client.cache import journal
from skydrip.client.cache.journal_pool import JournalPool
from skydrip.codec import Clip, DamagedError, Frame, Raster, VersionError, decode, encode
from skydrip.codec.coding import formats
from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.coding.model import WEIGHTS_FILE, Weights
from skydrip.codec.coding.packets import Decoder, Encoder, Position
from skydrip.codec.coding.series import Series
from skydrip.codec.ingest.batches import same_run
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.codec.planning.planner import choose_plan
from skydrip.codec.progression.holdings import Holdings
from skydrip.codec.progression.view import View
from skydrip.codec.render.still import render
from skydrip.protocol.mail.composer import answer_ask
from skydrip.protocol.mail.request import NAMED_BY, Ask, Topic
from skydrip.protocol.messages import Request
from skydrip.protocol.sender import Sender
from skydrip.server.store import pack
from tests.support.links import clouds

SKY = clouds(40, 56)


@cache
def other_weights():
    with np.load(WEIGHTS_FILE) as file:
        return Weights.of({name: file[name] // (1 + ("weights2" in name)) for name in file})


@pytest.fixture(autouse=True)
def second_format(monkeypatch):
    monkeypatch.setitem(formats.FORMATS, 2, formats.Format(other_weights))


@contextmanager
def writing(version):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(formats, "WRITTEN_FORMAT", version)
        yield


def file_in(version, picture=None):
    with writing(version):
        return encode(picture or Raster(SKY))


def tree_in(version):
    with writing(version):
        return Quadtree(Raster(SKY))


def answer_of(tree, view=None):
    """The start of an answer, and its packets."""
    nothing = Holdings(tree.header)
    start = Position.start(choose_plan(tree, nothing, view or View()), nothing)
    encoder = Encoder(tree, start)
    return start, list(iter(lambda: encoder.packet(200), None))


def keep(folder, tree):
    pool, (start, packets) = JournalPool(folder, pytest.fail, 0), answer_of(tree)
    opened = pool.open(tree.identity)
    opened.begin(tree.header, None)
    opened.merge(start, packets, done=True)
    pool.close()


def test_files_of_both_formats_decode_exactly():
    first, second = file_in(1), file_in(2)
    assert (first[:4], second[:4]) == (b"DRP\1", b"DRP\2")
    assert len(first) < len(second)  # The other weights are worse, so they have been used.
    for decoded in map(decode, (first, second)):
        assert decoded.exact
        assert np.array_equal(decoded.raster.samples, SKY)


def test_file_of_several_gops_keeps_its_format():
    frames = [Frame(Raster(SKY)), Frame(Raster(SKY[:20]))]
    data = file_in(2, Clip(frames.__iter__, 2))
    assert data.startswith(b"DRP\2")
    for found, given in zip(decode(data).clip.frames(), frames, strict=True):
        assert np.array_equal(found.scene.samples, given.scene.samples)


def test_renderer_uses_the_weights_of_the_pictures_format():
    first, second = tree_in(1), tree_in(2)
    start, packets = answer_of(first)
    decoder = Decoder(held := DecodedPicture(first.header), start)
    decoder.take(packets[0])
    shown = [render(tree, held.holdings, View()).samples for tree in (first, second)]
    assert not np.array_equal(*shown)


def test_two_formats_of_one_picture_are_never_mixed():
    first, second = tree_in(1), tree_in(2)
    assert replace(second.header, format=1) == first.header
    assert first.identity != second.identity
    assert not same_run(first.header, second.header)
    with pytest.raises(DamagedError):
        Decoder(DecodedPicture(first.header), answer_of(first)[0]).take(answer_of(second)[1][0])


@pytest.mark.parametrize("from_snapshot", [False, True])
def test_one_cache_holds_both_formats(tmp_path, monkeypatch, from_snapshot):
    if from_snapshot:
        monkeypatch.setattr(journal, "_WORTH_A_SNAPSHOT", 0)
    trees = tree_in(1), tree_in(2)
    for tree in trees:
        keep(tmp_path, tree)
    assert len(list(tmp_path.glob("*.journal"))) == 2
    assert len(list(tmp_path.glob("*.snapshot"))) == 2 * from_snapshot
    for tree in trees:
        held = JournalPool(tmp_path, pytest.fail, 0).read(tree.identity).held
        assert held.header == tree.header
        assert np.array_equal(render(held, held.holdings, View()).samples, SKY)


def pack_in(version):
    """The identity of a new pack, and a function that reads from it."""
    with writing(version):
        index = pack.write_pack(Raster(SKY), file := BytesIO(), lambda share: None)
    return index.identity, lambda offset, size: file.getvalue()[offset : offset + size]


@pytest.mark.parametrize("version", [1, 2])
def test_pack_keeps_its_format(version):
    assert pack.read_index(*pack_in(version)).header == tree_in(version).header


def test_unknown_format_is_refused_and_left_alone(tmp_path, monkeypatch):
    data, stored = file_in(2), pack_in(2)
    keep(tmp_path, tree := tree_in(2))
    (path,) = tmp_path.glob("*.journal")
    before = path.read_bytes()
    monkeypatch.delitem(formats.FORMATS, 2)
    with pytest.raises(VersionError, match=r"the file is in format 2, .* upgrade Skydrip"):
        decode(data)
    with pytest.raises(VersionError, match=r"is in format 2, .* upgrade Skydrip"):
        pack.read_index(*stored)
    with pytest.raises(VersionError, match="upgrade Skydrip"):
        JournalPool(tmp_path, pytest.fail, 0).open(tree.identity)
    assert path.read_bytes() == before


@pytest.mark.parametrize("is_stated", [False, True])
def test_protocol_refuses_a_format_that_it_cannot_carry(is_stated):
    tree = tree_in(2)
    request = Request(View(), 100, 1000, identity=tree.identity if is_stated else None)
    with pytest.raises(VersionError, match="format 2, which protocol version 1 cannot carry"):
        Sender(Series.of(tree, tree.identity)).receive(request.to_bytes())


def test_mail_refuses_a_format_that_it_cannot_carry():
    tree = tree_in(2)
    ask = Ask(Topic("sky", bytes(NAMED_BY), View(), None), 5000, False, 0, bytes(4), ())
    with pytest.raises(VersionError, match="format 2, which mail version 1 cannot carry"):
        answer_ask(Series.of(tree, tree.identity), ask, 0, lambda _, make: make())
