"""From a click in the picker to its preview on screen, at 12 MP: python benchmarks/picking.py [CAMERA.jpg]"""

import shutil
import statistics
import subprocess
import tempfile
from pathlib import Path

from common import GRAYPOINT, camera_jpeg
from playwright.sync_api import sync_playwright

CLICK = """async ([across, down]) => {
  const frame = document.getElementById("frame"), after = document.getElementById("after");
  const { left, top, width, height } = frame.getBoundingClientRect();
  const loaded = new Promise((done) => after.addEventListener("load", done, { once: true }));
  const started = performance.now();
  frame.dispatchEvent(new MouseEvent("click", { clientX: left + across * width, clientY: top + down * height }));
  await Promise.race([loaded, new Promise((done) => setTimeout(done, 2000))]);
  await after.decode();
  return document.querySelector("#message.error") ? null : performance.now() - started;
}"""

with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
    Path(scratch, "inbox").mkdir()
    shutil.copy(camera_jpeg(), Path(scratch, "inbox"))
    server = subprocess.Popen([*GRAYPOINT, "pick", "--no-browser"], cwd=scratch, stdout=subprocess.PIPE, text=True)
    try:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(server.stdout.readline().split()[1])
        page.wait_for_selector('#after[src^="blob:"]')
        page.wait_for_timeout(1000)
        times = [*filter(None, (page.evaluate(CLICK, [0.3 + n / 60, 0.5]) for n in range(20)))]
        print(f"{len(times)} clicks: median {statistics.median(times):.0f} ms, worst {max(times):.0f} ms")
    finally:
        server.terminate()
