"""The second half in a shader and in C."""

import shutil
import subprocess

import numpy as np
import pytest
from helpers import (
    CARD,
    CARD_COLOUR,
    ROOT,
    chroma,
    eventually,
    levels_apart,
    node_modules,
    put,
    room,
    saved,
    scene,
    tool,
)

from graypoint import models
from graypoint.engine.sessions import open_session
from graypoint.export.exporter import export
from graypoint.export.graph import Variant

READ_CANVAS = """(canvas) => {
  const [gl, data] = [canvas.getContext("webgl2"), new Uint8Array(4 * canvas.width * canvas.height)];
  gl.readPixels(0, 0, canvas.width, canvas.height, gl.RGBA, gl.UNSIGNED_BYTE, data);
  return [canvas.height, data.join()];
}"""


def open_the_example(model, page, site, tmp_path):
    (tmp_path / "node_modules").symlink_to(node_modules())
    for name in ("index.html", "page.mjs", "estimate.mjs", "white_balance.frag"):
        shutil.copy(ROOT / "examples" / name, tmp_path)
    export(model, tmp_path / "estimate.onnx", Variant(half="estimate"))
    page.goto(site)


def on_canvas(page):
    height, levels = page.eval_on_selector("canvas", READ_CANVAS)
    return np.array(levels.split(","), int).reshape(height, -1, 4)[::-1]


def click_the_card(page):
    page.click("canvas", position={"x": CARD[0], "y": CARD[1]})
    page.wait_for_selector('canvas[data-cast^="0."]')


@pytest.mark.slow
@pytest.mark.parametrize("model", [models.WEIGHTED, "learned"])
def test_the_shader_is_within_a_level_of_onnxruntime_and_keeps_transparency(model, page, site, tmp_path):
    open_the_example(model, page, site, tmp_path)
    whole = open_session(models.locate(model).read_bytes())
    alpha = np.full((112, 160), 255, np.uint8)
    page.set_input_files("input", put(tmp_path / "photo.png", saved("png")))
    page.wait_for_selector("canvas[data-cast]")
    assert (
        levels_apart(on_canvas(page)[..., :3], whole.run(None, {"image": scene(), "cast": np.zeros(3, "f4")})[0]) <= 1
    )

    alpha[60:] = np.arange(160)
    page.set_input_files("input", put(tmp_path / "clear.png", saved("png", np.dstack([scene(), alpha]))))
    eventually(lambda: (on_canvas(page)[..., 3] == alpha).all())
    click_the_card(page)
    wanted = whole.run(None, {"image": scene(), "cast": np.float32(CARD_COLOUR) / 255})[0]
    assert levels_apart(on_canvas(page), np.dstack([wanted, alpha])) <= 1


@pytest.mark.slow
def test_an_error_goes_with_the_next_photo(page, site, tmp_path):
    open_the_example(models.WEIGHTED, page, site, tmp_path)
    status = page.get_by_role("status")
    hint = status.text_content()
    page.set_input_files("input", put(tmp_path / "broken.png", "no picture"))
    eventually(lambda: status.text_content() != hint)
    page.set_input_files("input", put(tmp_path / "photo.png", saved("png")))
    eventually(lambda: status.text_content() == hint)


@pytest.mark.slow
def test_a_video_is_corrected_smoothly_and_takes_a_pick(page, site, tmp_path):
    frames = [scene()] * 20 + [np.zeros_like(scene())] * 2 + [scene()[..., ::-1]] * 20
    raw = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", "160x112", "-r", "10", "-i", "-"]
    subprocess.run(
        [tool("ffmpeg"), "-v", "error", *raw, "-b:v", "2M", "clip.webm"], input=np.array(frames).tobytes(), check=True
    )
    open_the_example(models.WEIGHTED, page, site, tmp_path)
    page.evaluate("""() => {
      const set = WebGL2RenderingContext.prototype.uniform3fv;
      window.seen = [];
      WebGL2RenderingContext.prototype.uniform3fv = function (place, columns) {
        seen.push([performance.now(), columns[0] + columns[18]]);
        set.call(this, place, columns);
      };
    }""")
    page.set_input_files("input", tmp_path / "clip.webm")
    page.wait_for_function("seen.length && seen.at(-1)[0] - seen[0][0] > 4500")
    reds = np.array(page.evaluate("seen"))[:, 1]
    assert np.isfinite(reds).all()
    assert np.abs(np.diff(reds)).max() < 0.5 * np.ptp(reds), "it follows the change of light in many steps"
    click_the_card(page)
    eventually(lambda: chroma(on_canvas(page)) < 3 and on_canvas(page).mean() > 100)


@pytest.mark.slow
def test_a_camera_is_corrected_live(page, site, tmp_path):
    page.add_init_script("""navigator.mediaDevices.getUserMedia = async () => {
      const canvas = Object.assign(document.createElement("canvas"), { width: 160, height: 112 });
      const context = Object.assign(canvas.getContext("2d"), { fillStyle: "rgb(170 140 105)" });
      setInterval(() => context.fillRect(0, 0, 160, 112), 30);
      return canvas.captureStream();
    }""")
    open_the_example(models.WEIGHTED, page, site, tmp_path)
    page.click("#camera")
    page.wait_for_selector("canvas[data-cast]")
    click_the_card(page)
    eventually(lambda: chroma(on_canvas(page)) < 1.5)
    assert on_canvas(page)[..., :3].min() > 100


def test_the_c_example(corrector):
    subprocess.run(
        [tool("cc"), "-O3", "-Wall", "-Werror", ROOT / "examples" / "white_balance.c", "-o", "program"], check=True
    )
    matrix = corrector.estimate(scene()).matrix
    rgba = np.dstack([scene(), scene()[..., 0]])
    result = subprocess.check_output(["./program", *map(str, matrix.ravel())], input=rgba.tobytes())
    wanted = np.dstack([corrector.apply(scene(), matrix), rgba[..., 3]])
    assert levels_apart(np.frombuffer(result, np.uint8).reshape(rgba.shape), wanted) <= 1

    found = corrector.estimate(room())
    frames = np.dstack([room(), room()[..., 0]])[None].repeat(2, 0)
    numbers = [*found.matrix.ravel(), *room().shape[1::-1], *found.map.ravel()]
    result = subprocess.check_output(["./program", *map(str, numbers)], input=frames.tobytes())
    for frame in np.frombuffer(result, np.uint8).reshape(frames.shape):
        assert levels_apart(frame[..., :3], corrector.correct(room())) <= 1
