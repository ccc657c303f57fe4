"""An encoder and a decoder joined in memory, with no protocol between them."""

from dataclasses import replace
from itertools import islice

from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.coding.packets import Decoder, Encoder, Position
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.codec.planning.planner import choose_plan
from skydrip.codec.progression.holdings import Holdings
from skydrip.codec.progression.view import View
from skydrip.codec.render.still import render
from skydrip.imaging.meaning import Meaning
from skydrip.imaging.raster import Raster

WHOLE = View()


class Exchange:
    def __init__(self, samples, meaning=None, method="auto"):
        self.truth = samples
        self.tree = Quadtree(Raster(samples, meaning or Meaning()), method)
        self.header = self.tree.header
        self.held = DecodedPicture(self.header)

    def retune(self, tuning):
        """Start again, with another tuning."""
        self.header = self.tree.header = replace(self.header, tuning=tuning)
        self.held = DecodedPicture(self.header)

    def start(self, view=WHOLE, ranges=None):
        """Where an answer starts if the client states `ranges`, by default all that it has."""
        stated = self.held.holdings if ranges is None else Holdings(self.header).plus(ranges)
        return Position.start(choose_plan(self.tree, stated, view), stated)

    def answer(self, start, size=200, count=None):
        """At most `count` packets, and whether they finish the plan."""
        encoder = Encoder(self.tree, start)
        packets = list(islice(iter(lambda: encoder.packet(size), None), count))
        return packets, encoder.position.done

    def deliver(self, start, packets, done):
        decoder = Decoder(self.held, start)
        for packet in packets:
            decoder.take(packet)
        if done:
            decoder.finish()

    def fetch(self, view=WHOLE, ranges=None, size=200, count=None):
        """Returns the bytes that it took."""
        start = self.start(view, ranges)
        packets, done = self.answer(start, size, count)
        self.deliver(start, packets, done)
        return sum(len(packet.data) for packet in packets)

    def show(self, view=WHOLE):
        return render(self.held, self.held.holdings, view).samples

    def crop(self, view):
        return self.truth[view.area(self.header).slices]
