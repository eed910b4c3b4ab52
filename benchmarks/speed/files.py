"""File to file, against OpenCV's gray-world or, for HEIC, its codec.

python -m benchmarks.speed.files [CAMERA.jpg [MODEL]]

Every figure is of whole processes on one core, start-up included, and is the best of several interleaved rounds.
"""

import io
import os
import shutil
import statistics
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import simplejpeg
import tifffile
from PIL import Image

from benchmarks.common import DATA, GRAYPOINT, camera_jpeg, camera_pixels, machine, measure, seconds
from graypoint import models
from graypoint.daemon import Config
from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.daemon.work import Job, Model
from graypoint.daemon.work.workers import Workers
from graypoint.photos import Options
from graypoint.photos.colour import profiles

CORES = len(os.sched_getaffinity(0))
ROUNDS = 3
MODEL = sys.argv[2] if len(sys.argv) > 2 else models.DEFAULT
P3 = profiles.from_codes(12, 13)
PROPHOTO = profiles.from_gamma(1.8, (0.3457, 0.3585, 0.7347, 0.2653, 0.1596, 0.8404, 0.0366, 0.0001))


@dataclass
class Case:
    name: str
    extension: str
    data: bytes
    copies: int
    quality: int = 98
    sampling: str = "422"
    flags: tuple = ("--caution", "0")
    """So that it is corrected, even if it is right."""


def written(write, **options):
    write(file := io.BytesIO(), **options)
    return file.getvalue()


def cases():
    pixels = camera_pixels()
    deep = pixels.astype(np.uint16) * 256 + np.random.default_rng(0).integers(0, 256, pixels.shape, np.uint16)
    in_p3 = Image.fromarray(profiles.transform(pixels, profiles.srgb(), P3))
    small = np.ascontiguousarray(pixels[len(pixels) // 3 :, pixels.shape[1] // 3 :][:900, :1334])
    yield Case("JPEG, 4:2:2 at 98", ".jpg", camera_jpeg().read_bytes(), 40)
    yield Case("JPEG, 4:2:0 at 92", ".jpg", simplejpeg.encode_jpeg(pixels, 92, "RGB", "420"), 40, 92, "420")
    yield Case(
        "Display P3 JPEG", ".jpg", written(in_p3.save, format="JPEG", quality=98, subsampling=1, icc_profile=P3), 40
    )
    yield Case("1.2 MP JPEG", ".jpg", simplejpeg.encode_jpeg(small, 98, "RGB", "422"), 300)
    yield Case("PNG", ".png", imagecodecs.png_encode(pixels, level=2), 10)
    yield Case("Display P3 PNG", ".png", written(in_p3.save, format="PNG", compress_level=2, icc_profile=P3), 10)
    yield Case("16-bit TIFF", ".tif", written(tifffile.imwrite, data=deep, rowsperstrip=16), 12)
    wide = profiles.transform(deep, profiles.srgb(), PROPHOTO)
    yield Case(
        "16-bit ProPhoto TIFF", ".tif", written(tifffile.imwrite, data=wide, rowsperstrip=16, iccprofile=PROPHOTO), 12
    )
    yield Case(
        "HEIC",
        ".heic",
        written(pillow_heif.from_pillow(Image.fromarray(pixels)).save, quality=55, enc_params={"preset": "ultrafast"}),
        8,
        55,
    )
    tiled = written(
        pillow_heif.from_pillow(Image.fromarray(pixels)).save,
        quality=55,
        tile_size=512,
        enc_params={"preset": "ultrafast"},
    )
    yield Case("HEIC in tiles", ".heic", tiled, 8, 55, "tiles")
    yield Case("Daylight JPEG, left alone", ".jpg", camera_jpeg().read_bytes(), 40, flags=())


def timed(who, case, photos, cores=1):
    """Milliseconds a photo, and the peak MB of one process."""
    shutil.rmtree(out := photos[0].with_name("out"), ignore_errors=True)
    out.mkdir()
    os.sync()
    if who == "graypoint":
        command = [*GRAYPOINT, "correct", *photos, "-o", out, "--workers", str(cores), "--model", MODEL, *case.flags]
    else:
        command = [
            sys.executable,
            Path(__file__).with_name("peers.py"),
            who,
            str(case.quality),
            case.sampling,
            out,
            *photos,
        ]
    elapsed, peak = measure([command], cores)
    return 1000 * elapsed / len(photos), peak


def mixed_library(folder):
    """The real JPEGs of the public data, of all sizes and scenes, on the defaults."""
    sources = [each for name in ("everyday", "wild", "charts", "faded") for each in sorted((DATA / name).glob("*.jpg"))]
    (folder := folder / "library").mkdir()
    photos = [Path(shutil.copyfile(each, folder / f"{n}.jpg")) for n, each in enumerate(sources)]
    case = Case("a mixed library", ".jpg", b"", len(photos), 92, "420", flags=())
    ours, theirs = map(
        min, zip(*([timed(who, case, photos) for who in ("graypoint", "opencv")] for _ in range(ROUNDS)), strict=True)
    )
    print(f"A mixed library of {len(photos)} JPEGs: {ours[0]:.0f} ms a photo, {ours[0] / theirs[0]:.2f} times the peer")


def one_photo(folder):
    """In a worker that is already warm, as after a sidecar edit."""
    job = Job("a", camera_jpeg(), folder / "staged", Instructions(), None, Model(MODEL, caution=0), Options())
    pools = [Workers(Config(workers=count)) for count in (1, CORES)]
    times = ([], [])
    for _ in range(41):
        for pool, taken in zip(pools, times, strict=True):
            time.sleep(0.1)
            taken.append(seconds(lambda pool=pool: pool.try_start(job) and pool.collect(60)))
    for pool in pools:
        pool.close()
    alone, shared = (1000 * statistics.median(each[1:]) for each in times)
    print(f"One 12 MP JPEG, median: {alone:.0f} ms on one core, {shared:.0f} on {CORES}: {alone / shared:.2f}×")


def main(folder):
    print(
        f"{machine()}\nms a photo (peak MB of one process)\n| file | graypoint | peer | ratio |\n" + "| --- " * 4 + "|"
    )
    for number, case in enumerate(cases()):
        photos = [folder / f"{n}{case.extension}" for n in range(case.copies)]
        for photo in photos:
            photo.write_bytes(case.data)
        sides = ("graypoint", "codec" if case.extension == ".heic" else "opencv")
        ours, theirs = map(min, zip(*([timed(who, case, photos) for who in sides] for _ in range(ROUNDS)), strict=True))
        cells = " | ".join(f"{ms:,.0f} ({mb:,.0f})" for ms, mb in (ours, theirs))
        print(f"| {case.name} | {cells} | {ours[0] / theirs[0]:.2f} |", flush=True)
        if number == 0:
            scaling = ours[0] / min(timed("graypoint", case, photos, CORES) for _ in range(ROUNDS))[0]
        for photo in photos:
            photo.unlink()
    print(f"{CORES} workers against one, on the first row: {scaling:.2f}")
    mixed_library(folder)
    one_photo(folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
