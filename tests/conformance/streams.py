"""Recording answers, and decoding them. README.md has the layout."""

import base64
import contextlib
import json
from pathlib import Path

from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.coding.packets import Decoder, Encoder, Packet, Position
from skydrip.codec.coding.prediction import Prediction, Scope
from skydrip.codec.coding.reference import ReferenceChain
from skydrip.codec.files import dripfile
from skydrip.codec.ingest.batches import batches, motion_between
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.codec.planning.planner import choose_plan
from skydrip.codec.planning.predicted import PredictedGop
from skydrip.codec.planning.weighing import weigh
from skydrip.codec.progression.holdings import HeldRange, Holdings
from skydrip.codec.progression.plan import Plan
from skydrip.codec.progression.sweeps import Emphasis, PlaneSweep, SampleSweep
from skydrip.codec.syntax.header import Header
from skydrip.codec.syntax.varint import Reader
from skydrip.imaging.errors import DamagedError
from skydrip.imaging.frames import Clip
from skydrip.imaging.meaning import Meaning
from skydrip.imaging.raster import Raster
from skydrip.imaging.rect import Rect
from skydrip.protocol.messages import Down, End, end_message

FOLDER = Path(__file__).parent
FEATURES = sorted(path.parent.name for path in FOLDER.glob("*/expected.json"))


def frozen(feature):
    """A feature's stream, which is a file's bytes or a recording, and its checksums."""
    folder = FOLDER / feature
    file, expected = folder / "stream.drip", json.loads((folder / "expected.json").read_text())
    if file.exists():
        return file.read_bytes(), expected
    return json.loads((folder / "answers.json").read_text()), expected


def to_text(data):
    return base64.b64encode(data).decode()


class Recorder:
    """Answers one request after another, as a server would. A clip must make one GOP."""

    def __init__(self, picture, meaning=None, method="auto"):
        if isinstance(picture, Clip):
            (self._tree,) = map(Quadtree, batches(picture, method))
        else:
            self._tree = Quadtree(Raster(picture, meaning or Meaning()), method)
        self.original, self._reference = self._tree, []
        self.holdings = Holdings(self._tree.header)
        self._answers = []

    def given(self, before, view):
        """Predict this picture, within a view, from what another recorder has answered so far."""
        header, sweep = before.holdings.header, view.sweep(before.holdings.header)
        (step,) = ReferenceChain.on(b"", before.holdings, None, view).steps
        motion = motion_between(before.original, self._tree)
        self._tree = PredictedGop(self._tree, before._tree, step, motion)
        self.holdings = Holdings(self._tree.header)
        self._reference = [[before.recording, sweep[:2], _stated(step.holdings(header))]]
        return self

    def answer(self, view, packets=None, size=200, stated=None):
        """Answer up to `packets` packets. `stated` is the part of the holdings that is stated."""
        start = self.holdings if stated is None else Holdings(self._tree.header).plus(stated)
        plan = choose_plan(self._tree, start, view, priority=weigh(self._tree, view, strict=False))
        encoder, messages = Encoder(self._tree, Position.start(plan, start)), []
        while len(messages) != packets and (packet := encoder.packet(size)):
            kind = Down.SAMPLES if packet.of_samples else Down.PLANES
            messages.append(bytes([kind]) + packet.data)
        if encoder.position.done:
            messages.append(end_message(End.DONE))
        self.holdings = self.holdings.plus(encoder.position.holdings.ranges)
        terms = [plan.stages, 0 if plan.tolerance is None else plan.tolerance + 1]
        texts = [to_text(each) for each in messages]
        self._answers.append([_outline(plan.planes), terms, _stated(start), texts])

    @property
    def recording(self):
        header = to_text(self._tree.header.to_bytes())
        return json.loads(json.dumps([header, self._answers, *self._reference]))


def ordered(ranges):
    return sorted(ranges, key=repr)


def _outline(sweep):
    emphases = sweep.emphases if isinstance(sweep, PlaneSweep) else None
    outline = [*sweep[:2], emphases, sweep.frames]
    if emphases is not None and sweep.priority:
        return [*outline, list(sweep.priority)]
    return outline[: 4 if sweep.frames else 2 + (emphases is not None)]


def _stated(holdings):
    return [[_outline(sweep), cursor] for sweep, cursor in ordered(holdings.ranges)]


def _holdings(header, stated):
    return Holdings(header).plus(HeldRange(_sweep(*each), cursor) for each, cursor in stated)


def _sweep(region, coarseness, emphases=None, frames=0, priority=()):
    if emphases is None:
        return SampleSweep(Rect(*region), coarseness, frames)
    parts = tuple(Emphasis(Rect(*area), boost) for area, boost in emphases)
    return PlaneSweep(Rect(*region), coarseness, parts, frames, bytes(priority))


def decode(stream):
    """Return what is held after a stream. An answer ends at its first damaged packet."""
    if isinstance(stream, bytes):
        return dripfile.read_packets(stream)[0]
    header = Header.read(Reader(base64.b64decode(stream[0]), "the header"))
    held = DecodedPicture(header)
    for recording, (region, reduce), ranges in stream[2:]:
        before, scope = decode(recording), Scope(Rect(*region), reduce)
        held.prediction = Prediction.of(header, before, _holdings(before.header, ranges), scope)
    for sweep, (stages, finish), ranges, messages in stream[1]:
        plan = Plan(_sweep(*sweep), stages, finish - 1 if finish else None)
        decoder = Decoder(held, Position.start(plan, _holdings(header, ranges)))
        with contextlib.suppress(DamagedError):
            for message in map(base64.b64decode, messages):
                if message[0] == Down.END:
                    decoder.finish()
                else:
                    decoder.take(Packet(message[0] == Down.SAMPLES, message[1:]))
    return held
