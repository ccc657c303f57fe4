"""The viewer on small screens. SKYDRIP_SCREENSHOTS may name a folder for screenshots."""

import io
import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from skydrip.codec import read_raster
from skydrip.imaging.meaning import Meaning
from skydrip.imaging.raster import Raster
from tests.support.loops import scans
from tests.support.pictures import clouds
from tests.support.viewer import PHONE, Viewer, visiting

SKY = clouds(60, 80)
SIZES = [(390, 720), (740, 340), (320, 568), (568, 320), (768, 1024)]
GOES = "sources/OR_ABI-L1b-RadM1-M3C13_G16_s20182822019282_e20182822019350_c20182822019384.nc"

# It returns a sentence for each thing that is covered, cut off or too small to tap.
_FAULTS = """([width, height]) => {
  const faults = [], root = document.querySelector("dialog[open]") ?? document;
  const shown = (selector) => [...root.querySelectorAll(selector)].filter((e) => e.offsetWidth);
  const name = (e) => e.id || e.ariaLabel || e.textContent.slice(0, 24) || e.tagName;
  const box = (e) => e.getBoundingClientRect();
  const outside = ({ left, top, right, bottom }) =>
    left < -1 || top < -1 || right > width + 1 || bottom > height + 1;
  const pieces = shown(".card, header > *, footer > :not(progress), #zoom > *, [role=group] > *");
  for (const [at, one] of pieces.entries()) {
    const a = box(one);
    if (outside(a)) faults.push(`${name(one)} leaves the screen`);
    if (one.tagName !== "H1" && one.scrollWidth > one.clientWidth + 1)
      faults.push(`${name(one)} overflows`);
    for (const other of pieces.slice(at + 1)) {
      const b = box(other);
      const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
      const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
      if (across > 1 && down > 1 && !one.contains(other))
        faults.push(`${name(one)} overlaps ${name(other)}`);
    }
  }
  for (const control of shown("button, a, select, input, textarea, summary")) {
    const target = control.type === "checkbox" ? control.closest("label") : control;
    if (target.closest("details:not([open]) > label")) continue;
    if (target.closest("aside, dialog, form")) target.scrollIntoView({ block: "nearest" });
    const a = box(target);
    if (Math.min(a.width, a.height) < 43.9) faults.push(`${name(target)} is under 44 px`);
    const hit = document.elementFromPoint(a.left + a.width / 2, a.top + a.height / 2);
    if (outside(a) || !target.contains(hit)) faults.push(`${name(target)} cannot be tapped`);
  }
  for (const panel of shown("aside")) panel.scrollTop = 0;
  if (shown("aside").length > 1) faults.push("two panels are open");
  if (document.documentElement.scrollWidth > width) faults.push("the page scrolls sideways");
  return faults;
}"""


def screenshot(viewer):
    return np.asarray(Image.open(io.BytesIO(viewer.page.screenshot(scale="css"))).convert("RGB"))


def faults_at_each_size(viewer, scene):
    faults = []
    for width, height in SIZES:
        viewer.page.set_viewport_size({"width": width, "height": height})
        found = viewer.page.evaluate(_FAULTS, [width, height])
        faults += [f"{scene}, {width} x {height}: {fault}" for fault in found]
        if folder := os.environ.get("SKYDRIP_SCREENSHOTS"):
            Image.fromarray(screenshot(viewer)).save(Path(folder) / f"{width}-{scene}.png")
    return faults


@pytest.fixture
def phone(browser):
    with visiting(browser, PHONE | {"device_scale_factor": 1}) as context:
        yield context


@pytest.mark.parametrize("name", ["goes-still", "goes-loop"])
def test_nothing_is_covered_cut_off_or_too_small(server, phone, shared_data, name):
    scan = read_raster(shared_data / GOES)
    corner = scan.samples[:128, :128]
    is_loop = name == "goes-loop"
    clip = scans([corner, corner + 1, corner + 2], [1, 6, 11], scan.meaning)
    server.library.add(name, clip if is_loop else Raster(corner, scan.meaning))
    viewer = Viewer.at(phone, server.url)
    viewer.set_option("Budget, kB", 500)
    viewer.set_option("Price", 1.5)
    faults = [] if is_loop else faults_at_each_size(viewer, "list")
    viewer.page.get_by_role("link", name=name).click()
    expect(viewer.page.get_by_role("button", name="Map")).to_be_visible()
    viewer.is_in_state("sharp")
    viewer.stage.press("Home")
    viewer.stage.press("0")
    viewer.says(r"°C\)\s+\d+°")
    faults += faults_at_each_size(viewer, name)
    # No panel is closed by hand, so each must close the one before it.
    for button in ("Range", "Map") if is_loop else ("Map", "Prefer", "More"):
        viewer.press(button)
        expect(viewer.page.locator("[aria-expanded=true]")).to_have_text([button])
        faults += faults_at_each_size(viewer, f"{name}-{button}")
    viewer.press("Box")
    viewer.press("Use the whole view")
    viewer.says(r"\d kB|held")
    faults += faults_at_each_size(viewer, f"{name}-offer")
    viewer.press("Cancel")
    viewer.press("More")
    viewer.press("Night mode")
    viewer.press("Prefer")
    viewer.press("Route" if is_loop else "Brush")
    faults += faults_at_each_size(viewer, f"{name}-tool")
    viewer.stage.press("Escape")
    faults += faults_at_each_size(viewer, f"{name}-night")
    if not is_loop:
        viewer.page.get_by_role("link", name="Pictures").click()
        viewer.press("Upload")
        viewer.page.get_by_text("Loops and video").click()
        faults += faults_at_each_size(viewer, "upload")
    assert not faults, "\n".join(faults)


def test_night_mode_leaves_only_red_light_and_is_remembered(server, phone):
    server.library.add("blue", Raster(np.dstack([0 * SKY, SKY, SKY]), Meaning()))
    viewer = Viewer.at(phone, f"{server.url}/#blue")
    viewer.is_in_state("sharp")
    assert screenshot(viewer)[:, :, 1:].max() > 200
    viewer.press("More")
    viewer.press("Night mode")
    viewer.page.reload()
    viewer.is_in_state("sharp")
    viewer.reading(40, 30)
    night = screenshot(viewer)
    assert night[:, :, 1:].max() == 0
    assert night[280:380, :, 0].std() > 5, "a picture with no red in it must still show"
    viewer.page.get_by_role("link", name="Pictures").click()
    viewer.press("Upload")
    viewer.says("Upload a picture")
    assert screenshot(viewer)[:, :, 1:].max() == 0
