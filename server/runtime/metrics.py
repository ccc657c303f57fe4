"""What one server tells Prometheus. No label comes from a client, so their number is bounded."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, Metric, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

if TYPE_CHECKING:
    from ..feeds.state import FeedStatus


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(name, meaning, labels, "skydrip", registry=registry)

        def gauge(name: str, meaning: str) -> Gauge:
            return Gauge(name, meaning, (), "skydrip", registry=registry)

        self.requests = counter("requests", "Requests and WebSockets that ended", "route", "status")
        traffic = counter("bytes", "Bytes to and from clients", "direction")
        self.bytes_down, self.bytes_up = traffic.labels("down"), traffic.labels("up")
        self.damage = counter("damage", "Reads that found stored data damaged")
        self.coding_seconds = counter("coding_seconds", "Processor time of the coding threads")
        runs = counter("runs", "Runs of packets, by where they came from", "source")
        self.runs_coded, self.runs_shared = runs.labels("coded"), runs.labels("shared")
        self.connections = gauge("connections", "Requests and WebSockets under way")
        self.coding_queue = gauge("coding_queue", "Jobs that wait for a coding thread")
        self.uploads = gauge("uploads", "Uploads that are arriving or being stored")
        self.ingest_seconds = Histogram(
            "ingest_seconds",
            "From an upload's last byte to its outcome",
            ["outcome"],
            "skydrip",
            registry=registry,
            buckets=(0.3, 1, 3, 10, 30, 100, 300, 1000),
        )


class FeedMetrics(Collector):
    def __init__(self, statuses: Callable[[], list["FeedStatus"]]) -> None:
        self._statuses = statuses

    def collect(self) -> Iterator[Metric]:
        name, by = "skydrip_feed_", ["feed"]
        states = GaugeMetricFamily(
            name + "state", "1 for the state it is in", labels=[*by, "state"]
        )
        times = {
            field: GaugeMetricFamily(f"{name}{field}_timestamp_seconds", meaning, labels=by)
            for field, meaning in (
                ("updated", "Its last change"),
                ("newest", "Its newest product's own time"),
                ("fresh_until", "When it turns stale, unless another product comes"),
            )
        }
        added = CounterMetricFamily(name + "frames", "Frames that it has brought", labels=by)
        refused = CounterMetricFamily(name + "refused", "Files that could not be used", labels=by)
        for feed in self._statuses():
            for state in get_args(type(feed).model_fields["state"].annotation):
                states.add_metric([feed.name, state], int(state == feed.state))
            for field, gauge in times.items():
                if time := getattr(feed, field):
                    gauge.add_metric([feed.name], time.timestamp())
            added.add_metric([feed.name], feed.added)
            refused.add_metric([feed.name], feed.refused)
        yield from (states, *times.values(), added, refused)
