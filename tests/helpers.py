import importlib
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageOps

from graypoint.colour import to_lab
from graypoint.measuring.chart import PUBLISHED
from graypoint.photos.colour import profiles
from graypoint.training.demo import demo_photos
from graypoint.training.evaluation.metrics import delta_e

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("GRAYPOINT_DATA", ROOT.parent / "shared" / "data"))
COMMAND = [sys.executable, "-m", "graypoint"]
CARD = (30, 20)
CARD_COLOUR = (170, 140, 105)
"""Where `scene` has its gray card, and the colour that the card takes."""

PICK = {"x": CARD[0], "y": CARD[1]}
LIGHTS = ((24, 30), (136, 80))
ROOM_WHITES = ((40, 215), (325, 220))
RELEASES = {
    "0.1-format1": "ad46023",
    "0.1-format2": "14f017d",
    "0.2": "95fcfce",
    "0.3": "174ffa8",
    "0.4": "c132c74",
}
"""The commit of each version. They wrote formats 1 to 5 of the model and the ledger; the first two were both 0.1."""
P3 = profiles.from_codes(12, 13)
PROPHOTO = profiles.from_gamma(1.8, (0.3457, 0.3585, 0.7347, 0.2653, 0.1596, 0.8404, 0.0366, 0.0001))
DESKTOP = {"viewport": {"width": 1400, "height": 860}}
PHONE, TABLET = (
    {"viewport": {"width": width, "height": height}, "has_touch": True, "is_mobile": True}
    for width, height in ((390, 844), (768, 1024))
)

posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX names, modes or signals")
needs_data = pytest.mark.usefixtures("public_data")


def missing(what):
    """CI installs every tool, so there a missing one is a failure."""
    _lacks("GRAYPOINT_REQUIRE_TOOLS", f"{what} is not installed")


def missing_data():
    _lacks("GRAYPOINT_REQUIRE_DATA", "the public data set is absent; set GRAYPOINT_DATA")


def cannot_mount(why):
    _lacks("GRAYPOINT_REQUIRE_MOUNTS", why)


def _lacks(requirement, why):
    """Skips a test, unless `.ci/run` has said that this machine has what it needs."""
    if os.environ.get(requirement):
        pytest.fail(why)
    pytest.skip(why)


def tool(*names):
    return next(filter(None, map(shutil.which, names)), None) or missing(names[0])


def module(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        missing(name)


def node_modules():
    folder = ROOT / "examples" / "node_modules"
    return folder if (folder / "onnxruntime-web").is_dir() else missing("onnxruntime-web (make runtimes)")


@cache
def _scene(size):
    pixels = np.array(Image.fromarray(demo_photos()[0]).resize(size))
    pixels[CARD[1] - 12 : CARD[1] + 12, CARD[0] - 14 : CARD[0] + 14] = CARD_COLOUR
    return pixels


def scene(size=(160, 112)):
    """A real photo with a blue cast, and a card on it whose pick gives quite another result."""
    return _scene(size).copy()


def two_lights():
    """The scene under a lamp on the left and a window on the right, with a gray card at each of LIGHTS."""
    pixels = np.array(Image.fromarray(demo_photos()[1]).resize((160, 112)))
    for x, y in LIGHTS:
        pixels[y - 9 : y + 9, x - 9 : x + 9] = 140
    gains = np.linspace([1.22, 1, 0.74], [0.85, 1, 1.25], 60)[np.clip(np.arange(160) - 50, 0, 59)]
    return (pixels * gains).clip(0, 255).astype(np.uint8)


@cache
def _room():
    import skimage.data  # it is slow to import

    pixels = np.array(Image.fromarray(skimage.data.stereo_motorcycle()[0]).resize((360, 240)))
    for x, y in ROOM_WHITES:
        pixels[y - 12 : y + 12, x - 16 : x + 16] = 165
    gains = np.linspace([1.16, 1, 0.78], [0.88, 1, 1.16], 160)[np.clip(np.arange(360) - 100, 0, 159)]
    return (pixels * gains).clip(0, 255).astype(np.uint8)


def room():
    """A real workshop, under a lamp on the left and a window on the right, with a sheet at each of ROOM_WHITES."""
    return _room().copy()


def set_up(gray, count):
    """Views of one scene under the light that gives a gray card this colour. The first shows such a card at 60, 40."""
    right = np.array(Image.fromarray(demo_photos()[1]).resize((160, 112)))
    views = [right[2 * n : 2 * n + 90, 3 * n : 3 * n + 130].copy() for n in range(count)]
    views[0][20:60, 35:85] = gray[1]
    return [np.rint(each * np.divide(gray, gray[1])).clip(0, 255).astype(np.uint8) for each in views]


def flipchart(paper=(186, 176, 150)):
    """Dim, unevenly lit paper with lines of ink, a gray card at CARD, and black at 120, 90."""
    pixels = np.ones((112, 160, 3)) * paper * np.linspace(0.96, 1.04, 160)[:, None]
    pixels[44:80:8, 20:140] *= 0.2, 0.25, 0.7
    pixels[CARD[1] - 8 : CARD[1] + 8, CARD[0] - 8 : CARD[0] + 8] = np.multiply(paper, (0.55, 0.54, 0.5))
    pixels[84:98, 112:128] = 38, 34, 30
    return np.rint(pixels).astype(np.uint8)


CHART_CORNERS = ((45, 38), (115, 38), (115, 80), (45, 80))


def under_a_lamp(colours):
    """What a camera makes of true colours: warm, pale and too dark."""
    pale = 0.8 * colours + 0.2 * colours.mean(-1, keepdims=True)
    return np.rint(255 * (pale * (0.85, 0.74, 0.55) + 0.02)).astype(np.uint8)


def with_a_chart():
    """True colours in [0, 1]: the scene in daylight, with a ColorChecker between CHART_CORNERS."""
    colours = np.array(Image.fromarray(demo_photos()[1]).resize((160, 112))) / 255
    patches = np.pad(
        PUBLISHED.reshape(4, 1, 6, 1, 3).repeat(12, 1).repeat(12, 3), [(0, 0), (1, 1), (0, 0), (1, 1), (0, 0)]
    )
    colours[31:87, 38:122] = patches.reshape(56, 84, 3)
    return colours


def camera_exif(light_value, **changes):
    """That of a camera on auto white balance, at f/4 and ISO 100. A tag that is None is left out."""
    numbers = {"shutter": 33434, "aperture": 33437, "iso": 34855, "balance": 41987, "flash": 37385, "source": 41728}
    numbers |= {"apex_shutter": 37377, "apex_aperture": 37378, "apex_brightness": 37379}
    numbers |= {"exposure_index": 41493, "recommended_index": 34866}
    tags = {"shutter": 16 / 2**light_value, "aperture": 4.0, "iso": 100, "balance": 0} | changes
    exif = Image.Exif()
    exif[34665] = {numbers[name]: value for name, value in tags.items() if value is not None}
    return exif


def encoded(pixels=None, format="JPEG", **options):
    file = io.BytesIO()
    Image.fromarray(scene() if pixels is None else pixels).save(file, format, **{"quality": 95} | options)
    return file.getvalue()


def shot(number, taken=None, **options):
    """A JPEG that differs from those of other numbers, as photos do; with a capture time if one is given."""
    pixels = np.roll(scene(), 37 * number, 1)[:: 1 if number % 2 else -1]
    pixels[-8:, :8] = number * 8 % 256
    if taken:
        (exif := Image.Exif()).get_ifd(34665)[36867] = taken
        options["exif"] = exif
    return encoded(np.ascontiguousarray(pixels), **options)


def saved(format, pixels=None, **options):
    """The scene in any of graypoint's formats, written by other libraries."""
    pixels = scene() if pixels is None else pixels
    file = io.BytesIO()
    if format == "heic":
        exif = options.pop("exif", None)
        mode = "RGBA"[: pixels.shape[2]]
        size = pixels.shape[1::-1]
        pillow_heif.encode(
            mode, size, pixels.tobytes(), file, exif=exif and exif.tobytes(), **{"quality": 90} | options
        )
    elif format == "jxl":  # only from a JPEG does imagecodecs take metadata
        jpeg = options and encoded(pixels, **options)
        return imagecodecs.jpegxl_encode_jpeg(jpeg) if jpeg else imagecodecs.jpegxl_encode(pixels, lossless=True)
    elif format == "tiff":
        exif = {"exif": options["exif"].tobytes()} if "exif" in options else {}
        Image.fromarray(pixels).save(file, "TIFF", **options | exif)
    else:
        return encoded(pixels, format.upper(), **options)
    return file.getvalue()


def rotated(format, **options):
    """The scene, stored on its side."""
    (exif := Image.Exif())[274] = 6
    return saved(format, np.ascontiguousarray(np.rot90(scene())), exif=exif, **options)


def put(path, content=None):
    """Write text, bytes, JSON or, by default, the scene as a JPEG."""
    path = Path(path)
    content = encoded() if content is None else content
    content = json.dumps(content) if isinstance(content, dict | list) else content
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def shown(path):
    """As a viewer shows it, by decoders that graypoint's own code has no part in."""
    if Path(path).suffix.lower() in (".heic", ".hif"):
        return np.asarray(pillow_heif.open_heif(path))
    if Path(path).suffix == ".jxl":
        return imagecodecs.jpegxl_decode(Path(path).read_bytes())
    with Image.open(path) as image:
        return np.asarray(ImageOps.exif_transpose(image).convert("RGBA" if image.has_transparency_data else "RGB"))


def chroma(pixels, point=CARD):
    x, y = point
    patch = pixels[max(0, y - 2) : y + 3, max(0, x - 2) : x + 3, :3]
    return float(np.hypot(*to_lab(patch.mean((0, 1)) / 255)[1:]))


def distance(first, second):
    return float(delta_e(first[..., :3] / 255, second[..., :3] / 255).mean())


def levels_apart(first, second):
    assert first.shape == second.shape
    return np.abs(first.astype(float) - second).max()


def run(*arguments, status=0, **options):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def with_fault(tmp_path, code):
    """An environment in which every Python process runs `code` at start."""
    put(tmp_path / "fault" / "sitecustomize.py", code)
    return {"env": os.environ | {"PYTHONPATH": str(tmp_path / "fault")}}


def eventually(condition, timeout=180 if sys.platform == "win32" else 30):  # Wine starts a process slowly
    """The first true result. A running daemon may move a file or, on Windows, hold it just as it is read."""
    deadline = time.monotonic() + timeout
    while True:
        try:
            if result := condition():
                return result
        except (FileNotFoundError, PermissionError):
            if time.monotonic() > deadline:
                raise
        else:
            assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.03)


def all_files(folder):
    """Unlike `rglob`, this survives a daemon that removes a folder meanwhile."""
    return [Path(parent, name) for parent, _, names in os.walk(folder) for name in names]


def visible_files(folder):
    files = (each.relative_to(folder) for each in all_files(folder))
    return sorted(each.as_posix() for each in files if each.parts[0] != ".graypoint")


def contents(folder):
    return {name: (folder / name).read_bytes() for name in visible_files(folder)}


def logged(log, state="done"):
    """The photos that a log gives this state."""
    return [line.split()[3].rstrip(":") for line in log.splitlines() if line.split()[2:3] == [state]]


class Daemon:
    """A real `graypoint watch` in a folder of its own."""

    def __init__(self, folder):
        self.folder = folder
        self.inbox = folder / "inbox"
        self.outbox = folder / "outbox"
        self.inbox.mkdir()
        self.process = None
        self.configure()

    def configure(self, **settings):
        settings = {"settle_seconds": 0.2, "workers": 1, "archive_after_seconds": 0} | settings
        put(self.folder / "config.yaml", "".join(f"{key}: {value}\n" for key, value in settings.items()))

    def start(self, *arguments, ready="Watching", **options):
        with (self.folder / "log").open("w") as log:
            self.process = subprocess.Popen(
                [*COMMAND, "watch", *arguments], cwd=self.folder, stderr=log, start_new_session=True, **options
            )
        eventually(lambda: ready in self.log)
        return self

    def once(self, *arguments, status=0, **options):
        return run("watch", "--once", *arguments, status=status, cwd=self.folder, **options).stderr

    def status(self):
        return json.loads(run("status", "--json", cwd=self.folder).stdout)

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def output(self, name):
        return eventually(lambda: [shown(self.outbox / name)])[0]

    def error(self, name):
        return eventually((self.outbox / f"{name}.error.txt").read_text)

    def signal(self, number):
        """To the workers too, as a terminal sends it."""
        os.killpg(self.process.pid, number)

    def kill(self):
        if self.process:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL) if os.name == "posix" else self.process.kill()
            self.process.wait()


def sunset(shift=0):
    """A glowing sky with streaks of cloud, the sun, and dark hills. Auto without the classifier takes its glow away."""
    rng = np.random.default_rng(1)
    down, across = np.mgrid[:160, shift : shift + 240] / np.array([[[160]], [[240]]])
    sky = np.dstack(
        [np.interp(down, (0, 0.35, 0.7), each) for each in ((150, 225, 255), (105, 140, 175), (95, 85, 70))]
    )
    clouds = Image.fromarray(rng.random((24, 5), np.float32)).resize((280, 160), Image.Resampling.BICUBIC)
    sky *= 0.8 + 0.3 * np.asarray(clouds)[:, shift : shift + 240, None]
    sky += np.exp(-((down - 0.62) ** 2 + 2 * (across - 0.6) ** 2) * 150)[..., None] * (60, 90, 110)
    is_land = down > 0.72 + 0.04 * np.sin(9 * across) + 0.015 * np.sin(31 * across)
    picture = np.where(is_land[..., None], (32, 20, 14), sky) + rng.normal(0, 1.5, sky.shape)
    return picture.clip(0, 255).astype(np.uint8)


SAND = (150, 140)
OPEN_WATER = (120, 15)
"""Where `dive` shows them."""


def dive():
    """Deep blue water over a green-tinted seabed that fades into it, as a camera without a strobe sees that."""
    rng = np.random.default_rng(3)
    down = np.linspace(0, 1, 160)[:, None, None]
    stones = Image.fromarray(rng.random((40, 48), np.float32)).resize((240, 160), Image.Resampling.BICUBIC)
    seabed = (0.65 + 0.5 * np.asarray(stones)[..., None]) * (45, 165, 145)
    seabed[SAND[1] - 6 : SAND[1] + 6, SAND[0] - 8 : SAND[0] + 8] = 45, 165, 148
    water = (1 - 0.3 * down) * np.array([12, 115, 175])
    haze = np.clip((0.95 - down) * 2, 0.1, 1)
    return np.rint(seabed + haze * (water - seabed) + rng.normal(0, 1, seabed.shape)).clip(0, 255).astype(np.uint8)
