"""Settings and fixtures for the whole suite."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support.servers import LiveServer

# The same examples on every run, and no deadline for a busy machine or a compiling kernel to miss.
settings.register_profile("skydrip", derandomize=True, deadline=None, max_examples=50)
settings.load_profile("skydrip")


@pytest.fixture(scope="session")
def shared_data() -> Path:
    """Other people's pictures, which lie beside the checkout and not in it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        reason = "the reference pictures are not in ../shared/data"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="module")
def sky(request):
    return request.module.SKY


@pytest.fixture(scope="module")
def server(tmp_path_factory, sky):
    """A real server that has one picture, named "sky"."""
    with LiveServer(tmp_path_factory.mktemp("server")) as server:
        server.upload("sky", sky)
        yield server
