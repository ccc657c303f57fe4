"""Settings and fixtures for the whole suite."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support.servers import LiveServer

# The same examples on every run, and no deadline for a busy machine or a compiling kernel to miss.
settings.register_profile("skydrip", derandomize=True, deadline=None, max_examples=50)
settings.load_profile("skydrip")

collect_ignore = ["installs"]  # They run only when they are named, as `make test-installs` does.

# `make quick` leaves out the tests in these folders, at any depth, and those with these fixtures.
SLOW_FOLDERS = {
    "cli",
    "client",
    "cluster",
    "fuzz",
    "methods",
    "releases",
    "server",
    "training",
    "web",
}
SLOW_FIXTURES = {"browser", "server", "shared_data"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        folders = item.path.relative_to(Path(__file__).parent).parent.parts
        if SLOW_FOLDERS.intersection(folders) or SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)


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


@pytest.fixture(scope="module")
def browser():
    """Not for the whole run: while Playwright lives, no other test can start an event loop."""
    from playwright.sync_api import sync_playwright

    from tests.support.chromium import launch

    with sync_playwright() as playwright:
        # To a browser, a loopback server under another name is as insecure as one on a LAN.
        chromium = launch(playwright, "--host-resolver-rules=MAP boat.test 127.0.0.1")
        yield chromium
        chromium.close()


@pytest.fixture
def context(browser):
    from tests.support.viewer import visiting

    with visiting(browser) as context:
        yield context
