import pytest
from playwright.sync_api import sync_playwright

from tests.support.browsers import launch


# Playwright keeps an event loop running in this thread, which `asyncio.run` in other folders'
# tests would refuse. This folder comes last in a run.
@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        chromium = launch(playwright)
        yield chromium
        chromium.close()
