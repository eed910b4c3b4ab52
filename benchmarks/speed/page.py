"""The page's waits, beside a plain listing and a plain decode: python -m benchmarks.speed.page [CAMERA.jpg]

The inbox holds 10,000 small photos and, first in it, eight of 12 megapixels.
"""

import os
import shutil
import statistics
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.common import GRAYPOINT, camera_jpeg, camera_pixels, machine, numbered_photos, seconds

FULL_SCREEN = """() => {
  const pictures = [...document.querySelectorAll(".tile img")];
  return pictures.length > 10 && pictures.every((each) => each.complete && each.naturalWidth) && performance.now();
}"""
SLIDE = """async (value) => {
  const slider = document.getElementById("warmth"), after = document.getElementById("after");
  const loaded = new Promise((done) => after.addEventListener("load", done, { once: true }));
  const started = performance.now();
  slider.value = value;
  slider.dispatchEvent(new Event("input"));
  await loaded;
  await after.decode();
  return performance.now() - started;
}"""
KEY = """async ([key, shiftKey]) => {
  const after = document.getElementById("after");
  const loaded = new Promise((done) => after.addEventListener("load", done, { once: true }));
  const started = performance.now();
  document.getElementById("stage").dispatchEvent(new KeyboardEvent("keydown", { key, shiftKey, bubbles: true }));
  await loaded;
  await after.decode();
  return performance.now() - started;
}"""
SCROLL = """async () => {
  const times = [];
  for (let last = performance.now(); times.length < 200; ) {
    document.getElementById("list").scrollTop += 60;
    const now = await new Promise(requestAnimationFrame);
    times.push(now - last);
    last = now;
  }
  return times.slice(1).sort((a, b) => a - b);
}"""


@contextmanager
def opened(browser, folder):
    """A new server each time, so that nothing is cached."""
    server = subprocess.Popen([*GRAYPOINT, "pick", "--no-browser"], cwd=folder, stdout=subprocess.PIPE, text=True)
    page = browser.new_page(viewport={"width": 1400, "height": 860})
    try:
        page.goto(server.stdout.readline().split()[1])
        yield page, page.wait_for_function(FULL_SCREEN).json_value() / 1000
    finally:
        page.close()
        server.terminate()
        server.wait()


def first_screens(browser, folder, state):
    times = []
    for _ in range(3):
        with opened(browser, folder) as (_, taken):
            times.append(taken)
    listing = seconds(lambda: [each.stat() for each in os.scandir(folder / "inbox")])
    median = statistics.median(times)
    print(f"first screen with its thumbnails, {state}: median {median:.2f} s, {median / listing:.0f} plain listings")


with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
    print(machine())
    (inbox := Path(scratch, "inbox")).mkdir()
    for letter in "abcdefgh":
        shutil.copy(camera_jpeg(), inbox / f"0{letter}.jpg")
    for number, data in enumerate(numbered_photos(10_000), 1):
        (inbox / f"{number}.jpg").write_bytes(data)
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline)
    first_screens(chromium, inbox.parent, "all waiting")
    subprocess.run([*GRAYPOINT, "watch", "--once"], cwd=scratch, stderr=subprocess.DEVNULL, check=True)
    first_screens(chromium, inbox.parent, "all done")
    with opened(chromium, inbox.parent) as (page, _):
        time.sleep(3)
        frames = page.evaluate(SCROLL)
        print(f"a frame while scrolling: median {frames[100]:.0f} ms, 95th percentile {frames[189]:.0f} ms")
        page.focus("#list")
        page.keyboard.press("Home")
        page.keyboard.press("Enter")
        page.wait_for_selector('#autos button:last-child img[src^="blob:"]')
        page.dispatch_event("#warmth", "pointerdown")
        time.sleep(1)
        times = [page.evaluate(SLIDE, n / 50) for n in range(1, 31)]
        median = statistics.median(times)
        decode = 1000 * min(seconds(camera_pixels) for _ in range(3))
        print(f"slider: median {median:.0f} ms, worst {max(times):.0f} ms, {median / decode:.2f} decodes")
        page.dispatch_event("#warmth", "pointerup")
        times = [time.sleep(1) or page.evaluate(KEY, ["ArrowRight", False]) for _ in range(7)]
        print(f"the next photo, each second: median {statistics.median(times):.0f} ms, worst {max(times):.0f} ms")
        box = page.locator("#frame").bounding_box()
        page.mouse.click(box["x"] + 0.1 * box["width"], box["y"] + 0.6 * box["height"])
        page.keyboard.press("l")
        page.mouse.click(box["x"] + 0.66 * box["width"], box["y"] + 0.59 * box["height"])
        page.wait_for_selector('#cast:text("2 lights")')
        time.sleep(2)
        times = [page.evaluate(KEY, [("ArrowUp", "ArrowDown")[n % 2], True]) for n in range(20)]
        print(f"a pin of two: median {statistics.median(times):.0f} ms, worst {max(times):.0f} ms")
