"""Firefox and WebKit, as Debian builds them, and the viewer in them.

Playwright drives only its own builds of these browsers, so Selenium drives them here.
"""

import contextlib
import os
import re
import shutil
import subprocess

import pytest
from selenium import webdriver
from selenium.common import StaleElementReferenceException, WebDriverException
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait
from selenium.webdriver.webkitgtk.service import Service as WebKitService

from .servers import PATIENCE
from .viewer import Viewer

PROGRAMS = {"firefox": ("firefox-esr", "geckodriver"), "webkit": ("WebKitWebDriver", "Xvfb")}

# geckodriver turns off most background traffic. With no name look-ups, none can leave the machine.
_QUIET_FIREFOX = {
    "app.normandy.enabled": False,
    "app.update.disabledForTesting": True,
    "browser.region.update.enabled": False,
    "datareporting.healthreport.uploadEnabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.trr.mode": 5,
    "toolkit.telemetry.enabled": False,
}
_FEW_PROCESSES = {"dom.ipc.processPrelaunch.enabled": False, "fission.autostart": False}
_WATCH = """
window.errors = [];
addEventListener("skydrip", (event) => { window.showing = event.detail; });
addEventListener("error", (event) => errors.push(event.message));
addEventListener("unhandledrejection", (event) => errors.push(`${event.reason}`));
addEventListener("securitypolicyviolation", (event) => errors.push(event.violatedDirective));
"""


@contextlib.contextmanager
def launched(name, home):
    """Run a browser that keeps its files in `home`. Without it, a test is skipped, except in CI."""
    if missing := [program for program in PROGRAMS[name] if not shutil.which(program)]:
        reason = f"{' and '.join(missing)} not found; run tests/support/install-browsers.sh"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with pytest.MonkeyPatch.context() as patch:
        # Selenium Manager is not needed, since each driver is named. It must not go online.
        patch.setenv("SE_OFFLINE", "true")
        patch.setenv("SE_AVOID_STATS", "true")
        patch.setenv("no_proxy", "localhost,127.0.0.1")
        environment = {"PATH": os.environ["PATH"], "HOME": str(home), "LANG": "C.UTF-8"}
        with {"firefox": _firefox, "webkit": _webkit}[name](environment) as driver:
            driver.set_script_timeout(PATIENCE)
            driver.set_window_size(900, 760)
            yield driver


def _firefox(environment):
    options = webdriver.FirefoxOptions()
    options.binary_location = shutil.which("firefox-esr")
    options.add_argument("-headless")
    for preference in (_QUIET_FIREFOX | _FEW_PROCESSES).items():
        options.set_preference(*preference)
    service = webdriver.FirefoxService(shutil.which("geckodriver"), env=environment)
    return webdriver.Firefox(options, service)


@contextlib.contextmanager
def _webkit(environment):
    """WebKitGTK has no telemetry or updates. Under a driver it also has no disk cache."""
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1024x800x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as screen:
        try:
            display = {"DISPLAY": f":{int(screen.stdout.readline())}", "NO_AT_BRIDGE": "1"}
            service = WebKitService(shutil.which("WebKitWebDriver"), env=environment | display)
            with webdriver.WebKitGTK(service=service) as driver:
                yield driver
        finally:
            screen.terminate()


class DrivenViewer(Viewer):
    """The viewer in a browser that Selenium drives. It has the methods below, and the geometry."""

    def __init__(self, driver, url):
        self.driver = driver
        driver.get(url)
        driver.execute_script(_WATCH)

    def reload(self):
        assert self.errors == []
        # The driver's own refresh would make Firefox bypass its caches.
        self.driver.execute_script("window.leaving = true; setTimeout(() => location.reload())")
        loaded = "return !window.leaving && document.readyState === 'complete'"
        waiting = WebDriverWait(self.driver, PATIENCE / 2, 0.2, [WebDriverException])
        waiting.until(lambda driver: driver.execute_script(loaded))
        self.driver.execute_script(_WATCH)

    @property
    def errors(self):
        """The script errors and breaches of the page's policy since the page loaded."""
        return self.driver.execute_script("return errors")

    @property
    def text(self):
        return self.driver.execute_script("return document.body.innerText")

    def until(self, condition):
        """Wait for a true result, and return it."""
        try:
            return WebDriverWait(self.driver, PATIENCE / 2, 0.2).until(lambda _: condition())
        except Exception as error:
            error.add_note(f"The page says: {self.text!r}. Its errors: {self.errors}")
            raise

    def press(self, label):
        """Click the button or link whose words start so."""
        find = """return [...document.querySelectorAll("a, button")].find(
            (it) => it.offsetWidth && (it.ariaLabel ?? it.innerText).startsWith(arguments[0]))"""

        def pressed():
            # The list may be drawn anew between finding a link and clicking it.
            with contextlib.suppress(StaleElementReferenceException):
                if element := self.driver.execute_script(find, label):
                    element.click()
                    return True
            return False

        self.until(pressed)

    def says(self, words):
        return self.until(lambda: re.search(words, self.text))

    @property
    def showing(self):
        return self.until(lambda: self.driver.execute_script("return window.showing"))

    @property
    def stage_box(self):
        return self.driver.find_element(By.ID, "stage").rect

    def _mouse_at(self, x, y):
        actions = webdriver.ActionChains(self.driver, duration=0)
        actions.w3c_actions.pointer_action.move_to_location(round(x), round(y))
        return actions

    def drag(self, start, end):
        actions = self._mouse_at(*start)
        mouse = actions.w3c_actions.pointer_action
        mouse.pointer_down().move_to_location(*map(round, end)).pointer_up()
        actions.perform()

    def _stage_as_url(self):
        # The canvas has no size until the browser has drawn its first frame.
        read = """const { stage } = window;
            return stage.width * stage.height && stage.toDataURL()"""
        return self.until(lambda: self.driver.execute_script(read))

    def reading(self, x, y):
        # Firefox's driver skips a move to where it last put the mouse, even after a click.
        for offset in (1.5, 0.5):
            self._mouse_at(*self.on_screen(x + offset, y + 0.5)).perform()
        self.says(f"x {x}, y {y}:")
        return self.driver.find_element(By.ID, "pixel").text
