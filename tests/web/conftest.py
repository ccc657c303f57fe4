import pytest
from playwright.sync_api import sync_playwright

from bench.chromium import launch
from tests.support.viewer import visiting


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        # To a browser, a loopback server under another name is as insecure as one on a LAN.
        chromium = launch(playwright, "--host-resolver-rules=MAP boat.test 127.0.0.1")
        yield chromium
        chromium.close()


@pytest.fixture
def context(browser):
    with visiting(browser) as context:
        yield context
