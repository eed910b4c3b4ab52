"""File to file, against OpenCV, the codec alone and NumPy: python benchmarks/files.py [CAMERA.jpg]

Every figure is of whole processes, start-up included, and is the best of several interleaved rounds.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import GRAYPOINT, camera_jpeg, camera_pixels, measure

from graypoint.colour import to_linear
from graypoint.photos.colour import profiles, spaces
from graypoint.photos.formats.jpeg import codec as jpeg_codec
from graypoint.photos.formats.jpeg import segments as jpeg_segments

CORES = len(os.sched_getaffinity(0))
ROUNDS = 3


def variants(original, quality, sampling):
    """The camera's own file, and its pixels cropped, tiled and converted. Each with a number of copies."""
    pixels, icc = camera_pixels(), profiles.from_codes(12, 13)
    height, width, _ = pixels.shape
    in_p3 = np.vstack(
        [
            np.rint(255 * spaces.Space(icc).from_linear_srgb(to_linear(strip / 255))).astype(np.uint8)
            for strip in np.array_split(pixels, 20)
        ]
    )
    p3 = jpeg_codec.encode(in_p3, quality, sampling)
    tag = bytes(jpeg_segments.Segment(jpeg_segments.APP2, b"ICC_PROFILE\0\1\1" + icc))
    return {
        "1.2 MP": (jpeg_codec.encode(pixels[height // 3 :, width // 3 :][:900, :1334], quality, sampling), 240),
        "12 MP": (original, 60),
        "12 MP, P3": (p3[:2] + tag + p3[2:], 60),
        "120 MP": (jpeg_codec.encode(np.tile(pixels, (5, 2, 1)), quality, sampling), 2 * CORES),
    }


def main(folder):
    original = camera_jpeg().read_bytes()
    jpeg = jpeg_segments.parse(original)
    quality, sampling, out = (jpeg_codec.matching_quality(jpeg), jpeg_codec.sampling(jpeg.frame), folder / "out")

    def timed(who, photos, cores):
        shutil.rmtree(out, ignore_errors=True)
        out.mkdir()
        os.sync()
        if who == "graypoint":
            commands = [[*GRAYPOINT, "correct", *photos, "-o", out, "--workers", str(cores)]]
        else:
            peer = [sys.executable, Path(__file__).with_name("peers.py"), who, str(quality), sampling, out]
            commands = [[*peer, *photos[n::cores]] for n in range(cores)]
        elapsed, peak = measure(commands, cores)
        return 1000 * elapsed / len(photos), peak

    print(f"quality {quality}, sampling {sampling}; ms a photo (peak MB of one process)")
    print("| photo | cores | graypoint | OpenCV | codec alone | NumPy | graypoint / OpenCV |\n" + "| --- " * 7 + "|")
    ours = {}
    for name, (data, copies) in variants(original, quality, sampling).items():
        photos = [folder / f"{n}.jpg" for n in range(copies)]
        for photo in photos:
            photo.write_bytes(data)
        for cores in sorted({1, CORES}):
            rounds = [[timed(who, photos, cores) for who in ("graypoint", "opencv", "codec")] for _ in range(ROUNDS)]
            best = [*map(min, zip(*rounds, strict=True)), timed("numpy", photos[: max(cores, copies // 15)], cores)]
            cells = " | ".join(f"{ms:,.0f} ({mb:,.0f})" for ms, mb in best)
            print(f"| {name} | {cores} | {cells} | {best[0][0] / best[1][0]:.2f} |", flush=True)
            ours[name, cores] = best[0][0]
    print(f"Display P3 / sRGB: {ours['12 MP, P3', 1] / ours['12 MP', 1]:.2f}")
    print(f"{CORES} workers against one: {ours['12 MP', 1] / ours['12 MP', CORES]:.2f}")
    (small := folder / "small.jpg").write_bytes(jpeg_codec.encode(camera_pixels()[:480, :640], quality, sampling))
    cold, theirs = (np.median([timed(who, [small], 1)[0] for _ in range(7)]) for who in ("graypoint", "opencv"))
    print(f"One small photo in a new process, median: {cold:.0f} ms, {cold / theirs:.2f} times OpenCV")


with tempfile.TemporaryDirectory() as scratch:
    main(Path(scratch))
