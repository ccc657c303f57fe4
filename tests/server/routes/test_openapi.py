"""Requests that schemathesis makes up from our description get the answers that it describes."""

import os
from collections import Counter

import schemathesis
from hypothesis import HealthCheck, given, settings
from hypothesis.strategies import one_of
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from skydrip.client.mail import mail
from skydrip.codec.progression.view import View
from skydrip.imaging.meaning import Grid, Meaning
from skydrip.imaging.raster import Raster
from skydrip.protocol.messages import Request, to_query
from tests.support.picture_files import noise, pillow_bytes
from tests.support.servers import AUTHORIZED, LiveServer

EXAMPLES = int(os.environ.get("OPENAPI_EXAMPLES", "12"))  # For each route.
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]
BINARY = "application/octet-stream"
MAP = Raster(noise((20, 30)), Meaning(grid=Grid("EPSG:4326", (1, 0, -15, 0, -1, 10))))
PNG = pillow_bytes(MAP.samples, "PNG")


def test_no_request_gets_an_answer_that_is_not_described(tmp_path):
    statuses, answered = Counter(), set()
    stream_request = Request(View(), 176, 400).to_bytes()
    # Chance would seldom name or make a picture, so a case also runs with real parts.
    queries = {
        "GET /images/{name}/p": {"q": to_query(stream_request)},
        "GET /images/{name}/point": {"x": 1, "y": 2},
        "GET /images/{name}/regions": {"bbox": "-5,-5,5,5"},
    }
    bodies = {
        "PUT /images/{name}": (PNG, BINARY),
        "POST /images": ({"file": [PNG], "name": "new"}, "multipart/form-data"),
        "POST /images/{name}/p": (stream_request, BINARY),
        "POST /images/{name}/m": (mail.ask("map", cache=tmp_path / "cache").encode(), BINARY),
    }

    def send(case):
        status = case.call_and_validate(server.url, headers=AUTHORIZED, checks=CHECKS).status_code
        statuses[status] += 1
        if status < 300:
            answered.add(case.operation.label)

    def try_route(route):
        @settings(max_examples=EXAMPLES, suppress_health_check=list(HealthCheck), database=None)
        @given(one_of(route.as_strategy(generation_mode=mode) for mode in GenerationMode))
        def attempt(case):
            send(case)
            if "name" in (case.path_parameters or {}):
                case.path_parameters["name"] = "map" if case.method in ("GET", "POST") else "new"
                send(case)
            if route.label in queries or route.label in bodies:
                case.query = dict(case.query or {}) | queries.get(route.label, {})
                case.body, case.media_type = bodies.get(route.label, (case.body, case.media_type))
                send(case)

        attempt()

    with LiveServer(tmp_path / "data") as server:
        server.library.add("map", MAP)
        description = schemathesis.openapi.from_dict(server.request("GET", "/openapi.json").json())
        routes = [route.ok() for route in description.get_all_operations()]
        for route in sorted(routes, key=lambda route: route.label.startswith("DELETE")):
            try_route(route)
    print(f"{statuses.total():,} requests to {len(routes)} routes: {statuses}")
    assert answered == {route.label for route in routes}
    assert {400, 404} <= set(statuses)
