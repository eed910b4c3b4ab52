"""Files from real photo libraries that were once misread."""

import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from helpers import CARD, chroma, encoded, levels_apart, put, saved, scene, shown

from graypoint import PhotoError, Recipe
from graypoint.photos import Options, correct_file, formats

PICK = Recipe(points=(CARD,))
LEVELS = np.linspace(0, 1, 1024)
CURVES = {
    "PQ": (np.maximum(LEVELS ** (1 / 78.84375) - 0.8359375, 0) / (18.8515625 - 18.6875 * LEVELS ** (1 / 78.84375)))
    ** 6.2774,
    "HLG": np.where(LEVELS <= 0.5, LEVELS**2 / 3, (np.exp((LEVELS - 0.55991073) / 0.17883277) + 0.28466892) / 12),
}


def with_curve(curve):
    corners = (0.708, 0.292, 1, 0.170, 0.797, 1, 0.131, 0.046, 1)
    profile = imagecodecs.cms_profile(
        "rgb", whitepoint=(0.3127, 0.329, 1), primaries=corners, transferfunction=np.float32(curve)
    )
    return put("a.png", saved("png", icc_profile=profile))


@pytest.mark.parametrize("name", CURVES)
def test_hdr_that_only_a_profiles_curve_states_is_refused(name):
    with pytest.raises(PhotoError, match=f"HDR image with the {name} curve"):
        correct_file(with_curve(CURVES[name]), "out.png")


@pytest.mark.parametrize("gamma", [1, 1.8, 2.6, 3])
def test_no_gamma_passes_for_hdr(gamma):
    assert correct_file(with_curve(LEVELS**gamma), "out.png", PICK).format == "png"


@pytest.mark.parametrize(
    ("bits", "masks"),
    [
        (16, (0xF00, 0xF0, 0xF, 0xF000)),
        (16, (0x7C00, 0x3E0, 0x1F, 0x8000)),
        (16, (0x1F, 0x7E0, 0xF800, 0)),
        (32, (0x3FF00000, 0xFFC00, 0x3FF, 0xC0000000)),
        (32, (0xFF00, 0xFF0000, 0xFF000000, 0xFF)),
    ],
)
def test_a_bmp_with_any_masks(bits, masks):
    rgba = np.dstack([scene((159, 112)), np.tile(255 * (np.arange(159) < 100), (112, 1))])
    lowest = [each & -each or 1 for each in masks]
    words = sum(np.rint(rgba[..., n] / 255 * (masks[n] // lowest[n])).astype(np.int64) * lowest[n] for n in range(4))
    rows = np.pad(words[::-1], [(0, 0), (0, bits == 16)]).astype(f"<u{bits // 8}").tobytes()
    header = struct.pack("<IiiHHI20x4I", 108, 159, 112, 1, bits, 3, *masks).ljust(108, b"\0")
    source = put("a.bmp", struct.pack("<2sI4xI", b"BM", 122 + len(rows), 122) + header + rows)
    assert levels_apart(formats.read_photo(source).pixels, rgba[..., :3]) <= 128 / (masks[0] // lowest[0]) + 0.5
    correct_file(source, "out.bmp", PICK)
    assert chroma(shown("out.bmp")) < 1.5
    assert not masks[3] or (shown("out.bmp")[..., 3] == rgba[..., 3]).all()


@pytest.mark.parametrize("has_alpha", [False, True])
def test_lossless_ycgco_avif(has_alpha):
    red, green, blue = scene().astype(int).transpose(2, 0, 1)
    rest = blue + ((red - blue) >> 1)
    planes = [red - blue + 512, rest + ((green - rest) >> 1), green - rest + 512, *[4 * red][:has_alpha]]
    data = imagecodecs.avif_encode(
        np.dstack(planes).astype(np.uint16), 100, bitspersample=10, pixelformat="yuv444", matrix=0, speed=10
    )
    at = data.index(b"nclx") + 9
    source = put("a.avif", data[:at] + b"\x10" + data[at + 1 :])
    photo = formats.read_photo(source)
    assert levels_apart(np.rint(photo.pixels / photo.peak * 255), scene()) == 0
    correct_file(source, "out.avif", PICK)
    result = formats.read_photo(Path("out.avif"))
    assert (result.lossless, result.alpha is not None) == (True, has_alpha)
    assert chroma(result.pixels / result.peak * 255) < 1


def test_converting_names_what_it_removes_and_leaves_no_pointer_to_credentials():
    packet = b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    packet += b'<a xmlns:t="http://purl.org/dc/terms/" t:provenance="self#jumbf" t:rights="mine"/></x:xmpmeta>'
    jpeg = encoded(xmp=packet, comment="hello")
    source = put("a.jpg", jpeg[:2] + b"\xff\xeb\0\x08JPc2pa" + jpeg[2:])
    notes = correct_file(source, "out.png", PICK, options=Options(format="png")).notes
    assert [each.partition(",")[0] for each in notes][:2] == ["removed its Content Credentials", "removed its comment"]
    assert formats.read_photo(Path("out.png")).metadata.xmp == packet.replace(b' t:provenance="self#jumbf"', b"")
