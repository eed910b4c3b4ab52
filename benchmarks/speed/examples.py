"""The examples with the default export: python -m benchmarks.speed.examples [CAMERA.jpg]

Time and memory on 48 megapixels beside `graypoint correct`, and the estimate in Chromium beside onnxruntime's own.
It needs `make runtimes`.
"""

import shutil
import sys
import tempfile
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from benchmarks.common import GRAYPOINT, camera_pixels, measure, seconds
from graypoint import models
from graypoint.engine.sessions import open_session
from graypoint.export.exporter import export
from graypoint.export.graph import Variant

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
OFFLINE = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
IN_THE_PAGE = """async () => {
  const { estimate, openModel } = await import("./estimate.mjs");
  const ort = await import("./node_modules/onnxruntime-web/dist/ort.wasm.min.mjs");
  const bytes = new Uint8Array(await (await fetch("estimate.onnx")).arrayBuffer());
  const image = new ort.Tensor("uint8", Uint8Array.from({ length: 3 * 512 * 512 }, (_, at) => at % 251), [512, 512, 3]);
  const timed = async (action) => {
    const started = performance.now();
    return [await action(), performance.now() - started];
  };
  const [session, loading] = await timed(() => openModel(ort, bytes));
  const runs = [];
  while (runs.length < 7) runs.push((await timed(() => estimate(ort, session, image, { cast: [0, 0, 0] })))[1]);
  return [loading, runs.sort((first, second) => first - second)[3]];
}"""


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


def on_a_large_photo(folder):
    photo = folder / "photo.jpg"
    warm = (camera_pixels() * np.float32([1, 0.85, 0.6])).astype(np.uint8)
    Image.fromarray(warm).resize((8000, 6000)).save(photo, quality=92)
    model = folder / "model.onnx"
    export(models.DEFAULT, model)
    commands = {
        "graypoint correct": [*GRAYPOINT, "correct", photo, "--to-file", folder / "graypoint.jpg"],
        "correct.py": [sys.executable, EXAMPLES / "correct.py", model, photo, folder / "python.jpg"],
        "correct.mjs": ["node", EXAMPLES / "correct.mjs", model, photo, folder / "node.jpg"],
    }
    print(f"The default export has {model.stat().st_size / 1e6:.1f} MB.")
    for name, command in commands.items():
        spent, peak = measure([command], cores=1)
        print(f"48 MP, {name}: {spent:.1f} s, {peak:.0f} MB")


def natively(model):
    session = open_session(model.read_bytes())
    image = (np.arange(3 * 512 * 512) % 251).astype(np.uint8).reshape(512, 512, 3)
    given = {"image": image, "cast": np.zeros(3, np.float32)}
    return 1000 * np.median([seconds(partial(session.run, None, given)) for _ in range(7)])


def in_chromium(folder):
    (folder / "node_modules").symlink_to(EXAMPLES / "node_modules")
    shutil.copy(EXAMPLES / "estimate.mjs", folder)
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=folder))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
        for model in (models.DEFAULT, models.WEIGHTED):
            export(model, folder / "estimate.onnx", Variant(half="estimate"))
            page = browser.new_page()
            page.goto(f"http://127.0.0.1:{server.server_port}")
            loading, run = page.evaluate(IN_THE_PAGE)
            page.close()
            ratio = run / natively(folder / "estimate.onnx")
            print(f"Chromium, {model}: loads in {loading:.0f} ms, estimates in {run:.0f} ms, {ratio:.1f} times native")


with tempfile.TemporaryDirectory() as scratch:
    on_a_large_photo(Path(scratch))
    in_chromium(Path(scratch))
