"""A real server that has one picture."""

import os

import pytest

from tests.support.links import clouds
from tests.support.servers import LiveServer


@pytest.fixture(autouse=True)
def _no_waiting_for_the_disk(monkeypatch):
    """The sweeps close thousands of journals."""
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


@pytest.fixture(scope="session")
def sky():
    return clouds(160, 200)


@pytest.fixture(scope="module")
def server(tmp_path_factory, sky):
    with LiveServer(tmp_path_factory.mktemp("server")) as server:
        server.upload("sky", sky)
        yield server


@pytest.fixture
def url(server):
    return f"{server.url}/images/sky"
