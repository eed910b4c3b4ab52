"""What the benchmarks share."""

import io
import os
import select
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from PIL import Image

from graypoint.colour import ciede2000, to_lab
from graypoint.engine.tiles import tile_pixels
from graypoint.photos.pipeline import correct_bytes

DATA = Path(os.environ.get("GRAYPOINT_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
CAMERA_JPEG = DATA / "formats" / "camera_12mp_canon450d.jpg"
GRAYPOINT = [sys.executable, "-m", "graypoint"]


def camera_jpeg():
    """The 12-megapixel camera file named on the command line, or else the one in the public data.

    It may need no correction. To time one, give it a pick or a caution of 0.
    """
    path = Path(sys.argv[1]) if len(sys.argv) > 1 else CAMERA_JPEG
    if not path.is_file():
        sys.exit(f"{path} is missing. Name a 12-megapixel camera JPEG as the first argument.")
    return path


def camera_pixels():
    return np.array(Image.open(camera_jpeg()).convert("RGB"))


def camera_exif(light_value):
    """That of a camera on auto white balance, at f/4 and ISO 100."""
    exif = Image.Exif()
    exif[0x8769] = {33434: 16 / 2**light_value, 33437: 4.0, 34855: 100, 41987: 0}
    return exif.tobytes()


def corrected_as_file(corrector, pixels, exif):
    """Saved as a PNG with this EXIF, it takes the path of any file."""
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "PNG", exif=exif, compress_level=0)
    parts, _ = correct_bytes(corrector, file.getvalue(), "photo.png")
    return np.asarray(Image.open(io.BytesIO(b"".join(parts))))


def score_without_lightness(result, truth):
    """ΔE2000 after giving the result the truth's L*, for truths that are exposed differently."""
    found = to_lab(result / 255)
    wanted = to_lab(truth / 255)
    found[..., 0] = wanted[..., 0]
    return ciede2000(found, wanted).mean()


def numbered_photos(count):
    """Small JPEGs, no two of which show the same picture."""
    pixels = camera_pixels()[::24, ::24]
    for number in range(count):
        picture = np.roll(pixels, 3 * number, 1)
        picture[:8, :128] = np.repeat([255 * (number >> bit & 1) for bit in range(16)], 8)[:, None]
        file = io.BytesIO()
        Image.fromarray(picture).save(file, "JPEG")
        yield file.getvalue()


def machine():
    """The processor, its widest vector instructions, and its caches. Linux only."""
    facts = dict(map(str.strip, line.partition(":")[::2]) for line in Path("/proc/cpuinfo").read_text().splitlines())
    vectors = next((each for each in ("avx512f", "avx2") if each in facts.get("flags", "").split()), "no AVX2")
    caches = [
        "L{} {} {}".format(*((each / name).read_text().strip() for name in ("level", "type", "size")))
        for each in sorted(Path("/sys/devices/system/cpu/cpu0/cache").glob("index*"))
    ]
    return ", ".join(
        [facts.get("model name", "unknown processor"), vectors, *caches, f"tiles of {tile_pixels():,} pixels"]
    )


def seconds(action):
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def peak_mb(process):
    """The most memory that a process has had resident so far. Linux only."""
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1000


def measure(commands, cores):
    """Run commands side by side on the first cores. Gives the seconds, and the peak MB of any one process."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    started = time.perf_counter()
    peak = 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    cached = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # as an installed package has its bytecode
    running = [
        subprocess.Popen(each, env=cached, preexec_fn=lambda: os.sched_setaffinity(0, allowed), **quiet)
        for each in commands
    ]
    for process in running:
        handle = os.pidfd_open(process.pid)
        while not select.select([handle], [], [], 0.15)[0]:
            with suppress(OSError, IndexError, psutil.Error):
                peak = max(peak, *map(peak_mb, (process, *psutil.Process(process.pid).children())))
        os.close(handle)
        process.wait()
    if any(each.returncode for each in running):
        sys.exit(f"This failed: {commands[0]}")
    return time.perf_counter() - started, peak
