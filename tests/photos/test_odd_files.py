"""Files that viewers open though they bend the rules, and everything that a file holds beside its picture."""

import io
import re
import struct
import zlib

import exiftool
import numpy as np
import pillow_heif
import pytest
import tifffile
from helpers import CARD, chroma, distance, encoded, put, saved, scene, shown
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from graypoint import PhotoError, Recipe
from graypoint.photos import formats
from graypoint.photos.formats import png
from graypoint.photos.formats.heif import isobmff
from graypoint.photos.formats.jpeg.segments import Segment

SMALL = scene((48, 40))
CODINGS = [{}, {"progressive": True}, {"restart_marker_blocks": 2}, {"optimize": True, "subsampling": 0}]
pytestmark = pytest.mark.usefixtures("recoding")
NO_CHANGE = Recipe(strength=0)
C2PA = b"\0\0\0\x26jumb\0\0\0\x1ejumdc2pa" + bytes(13) + b"c2pa\0"


def decoded(data):
    return formats.decode(data, "a.jpg")


def psnr(first, second):
    return 10 * np.log10(255**2 / np.mean((first.astype(float) - second) ** 2))


@given(
    st.sampled_from(CODINGS),
    st.binary(max_size=60).filter(lambda each: b"\xff" not in each[:1] and b"\xff\xd9" not in each),
    st.booleans(),
)
def test_a_jpeg_without_its_end_marker_keeps_picture_and_trailer(coding, trailer, with_inner_jpeg):
    data = encoded(SMALL, **coding)
    trailer = trailer + (b"info" + encoded(SMALL)) * with_inner_jpeg
    photo = decoded(data[:-2] + trailer)
    assert np.array_equal(photo.pixels, decoded(data).pixels)
    assert photo.container.end == len(data) - 2


def test_a_panoramas_trailer_is_kept(through):
    trailer = b"\0\0\x30\x0aMotion_Panorama\0\0\0\x18ftypmp42" + np.random.default_rng(0).bytes(3000) + b"SEFT"
    target, report = through(encoded()[:-2] + trailer)
    assert target.read_bytes().endswith(b"\xff\xd9" + trailer)
    assert report.notes == ("its missing end marker was added", "kept its motion clip")


@pytest.mark.parametrize("coding", CODINGS)
@pytest.mark.parametrize("reserved", [0, 4000])
def test_a_jpeg_cut_inside_its_picture_is_refused(coding, reserved):
    """In the last block's chroma, reserved zeros are valid data: that file is also a whole JPEG with padding."""
    data = encoded(SMALL, **coding)
    for length in range(len(data) // 4, len(data) - (16 if reserved else 2)):
        with pytest.raises(PhotoError, match="copy the file again"):
            decoded(data[:length] + bytes(reserved))


def test_a_progressive_jpeg_cut_between_its_scans_is_refused():
    data = encoded(progressive=True)
    with pytest.raises(PhotoError, match="copy the file again"):
        decoded(data[: data.rindex(b"\xff\xc4")])


@given(
    st.sampled_from([b"\xff\xd9", b"\xff[\xd0-\xd7]", b"\xff\xe0"]),
    st.binary(min_size=1, max_size=90).filter(lambda each: 255 not in each),
    st.booleans(),
)
def test_stray_bytes_before_a_marker_change_nothing(marker, stray, closed):
    data = encoded(SMALL, restart_marker_blocks=2)
    odd = re.sub(marker, lambda found: stray + found[0], data)
    assert np.array_equal(decoded(odd if closed else odd[:-2]).pixels, decoded(data).pixels)


def test_padding_does_not_hide_damage():
    data = re.sub(b"\xff[\xd0-\xd7]", lambda found: bytes(20) + found[0], encoded(restart_marker_rows=1))
    lost_interval = data[: data.index(b"\xff\xd2")] + data[data.index(b"\xff\xd3") :]
    for damaged in (lost_interval, data[:-60] + b"\xff\xd9", data[:-60]):
        with pytest.raises(PhotoError, match="truncated or damaged"):
            decoded(damaged)


def test_ycck_on_three_channels():
    data = encoded()
    adobe = bytes(Segment(0xEE, b"Adobe\0\x64\0\0\0\0\2"))
    assert np.array_equal(decoded(data[:2] + adobe + data[20:]).pixels, decoded(data).pixels)


@given(st.integers(1, 12), st.booleans())
def test_a_png_with_a_missing_or_garbled_end(count, garbled):
    data = saved("png", SMALL)
    odd = data[:-4] + bytes([count] * 4) if garbled else data[:-count]
    assert png.parse(odd).chunks == png.parse(data).chunks


def test_a_png_that_lacks_pixels_is_refused():
    chunks = png.parse(saved("png", np.random.default_rng(0).integers(0, 256, (300, 300, 3), np.uint8))).chunks
    with pytest.raises(PhotoError, match="copy the file again"):
        formats.decode(png.SIGNATURE + b"".join(map(bytes, chunks[:-2])), "a.png")


def test_copying_again_is_advised_only_where_it_can_help(through):
    data = encoded()
    heic = isobmff.parse(saved("heic"))
    heic.items[heic.primary].data = b"\0\0\0\4oops"
    for content in (data[:4000] + b"\xff\xd9", b"".join(isobmff.serialise(heic)), b"hello"):
        with pytest.raises(PhotoError) as raised:
            through(content)
        assert "copy" not in str(raised.value)


def old_style_jpeg_tiff(pixels):
    """The header lies apart, and the strip holds only the coded data."""
    data = encoded(pixels)
    height, width, _ = pixels.shape
    scan = data.index(b"\xff\xda") + 14
    start = 8 + len(data) + len(data) % 2
    tags = {256: width, 257: height, 258: 8, 259: 6, 262: 6, 273: 8 + scan, 277: 3, 278: height, 279: len(data) - scan}
    entries = b"".join(
        struct.pack("<HHII", tag, 4, 1, value) for tag, value in (tags | {512: 1, 513: 8, 514: scan}).items()
    )
    return (
        b"II*\0" + struct.pack("<I", start) + data.ljust(start - 8, b"\0") + struct.pack("<H", 12) + entries + bytes(4)
    )


def ycbcr_tiff(**options):
    file = io.BytesIO()
    Image.fromarray(scene()).convert("YCbCr").save(file, "TIFF", **options)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        ycbcr_tiff(),
        ycbcr_tiff(compression="tiff_lzw"),
        ycbcr_tiff(compression="jpeg", quality=90),
        old_style_jpeg_tiff(scene()),
    ],
    ids=["plain", "lzw", "jpeg", "old jpeg"],
)
def test_scanners_tiffs(through, content, corrector):
    target, _ = through(content, "tiff")
    assert distance(shown(target), corrector.correct(scene(), Recipe(points=(CARD,)))) < 3
    assert target.stat().st_size < 1.5 * len(content)


def test_a_turned_ycbcr_tiff_is_turned_once(through):
    target, _ = through(ycbcr_tiff(compression="tiff_lzw", tiffinfo={274: 3}), "tiff", NO_CHANGE)
    assert distance(shown(target), scene()[::-1, ::-1]) < 1.5


@pytest.mark.parametrize("to", ["tiff", "jpeg", "png"])
def test_no_resolution_is_made_up(through, to):
    found = exiftool.read(through(saved("tiff"), "tiff", to=to)[0])
    assert not {"IFD0:XResolution", "PNG-pHYs:PixelsPerUnitX"} & found.keys()
    assert found.get("JFIF:ResolutionUnit", 0) == 0


@pytest.mark.parametrize("compression", [None, "lzw"])
def test_each_tiff_page_is_corrected_on_its_own(through, corrector, compression):
    pages = [scene()[..., 0], scene(), np.ascontiguousarray(scene((90, 70))[..., ::-1]).astype(np.uint16) * 257]
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        for pixels in (*pages, scene().astype(np.float32)):
            writer.write(
                pixels, compression=compression, photometric="rgb" if pixels.ndim == 3 else None, metadata=None
            )
    target, report = through(file.getvalue(), "tiff", Recipe())
    gray, *results, floats = (page.asarray() for page in tifffile.TiffFile(target).pages)
    assert np.array_equal(gray, pages[0])
    assert np.array_equal(floats, scene())
    for page, result in zip(pages[1:], results, strict=True):
        assert np.abs(result.astype(int) - corrector.correct(page)).max() <= 16 * (page.itemsize == 2)
    assert "page 4 could not be decoded, and keeps its old cast" in report.notes


def test_a_scan_of_gray_pages_is_copied(through):
    tifffile.imwrite(file := io.BytesIO(), np.array([scene()[..., 0]] * 2), metadata=None)
    assert through(file.getvalue(), "tiff", Recipe())[0].read_bytes() == file.getvalue()


def test_both_eyes_of_a_spatial_heic_get_one_correction(through):
    both = pillow_heif.from_pillow(Image.fromarray(scene()))
    both.add_from_pillow(Image.fromarray(scene()[::-1]))
    file = io.BytesIO()
    both.save(file, quality=90)
    left, right = map(np.asarray, pillow_heif.open_heif(through(file.getvalue(), "heic")[0]))
    assert chroma(left) < 1.5
    assert distance(left, right[::-1]) < 1.5


@pytest.mark.parametrize("stated", [(160, 111), (159, 112)])
def test_a_heic_whose_size_is_one_off(through, stated):
    data = saved("heic").replace(struct.pack(">II", 160, 112), struct.pack(">II", *stated))
    result = shown(through(data, "heic", NO_CHANGE)[0])
    assert distance(result, scene()[: stated[1], : stated[0]]) < 2.5


@pytest.mark.parametrize(("format", "quality"), [("heic", 35), ("heic", 60), ("avif", 90), ("avif", 80)])
@pytest.mark.slow
def test_quality_follows_the_source(through, format, quality):
    data = saved(format, scene((1024, 704)), quality=quality)
    target, _ = through(data, format, NO_CHANGE)
    assert target.stat().st_size < 1.6 * len(data)
    assert psnr(shown(target), shown(target.with_stem("in"))) > 42


def test_fidelity_goes_before_size_and_growth_is_noted(through):
    target, report = through(saved("avif", scene((640, 448)), quality=35), "avif", NO_CHANGE)
    assert psnr(shown(target), shown(target.with_stem("in"))) > 42
    assert "it grew to" in report.notes[0]


@pytest.mark.parametrize("quality", [40, 100])
def test_a_makernotes_preview_stays_valid_and_loses_the_cast(through, quality):
    def photo(start):
        note = b"OLYMP\0\1\0" + struct.pack("<HHHIIHHII", 2, 0x88, 4, 1, start, 0x89, 4, 1, len(encoded())) + bytes(4)
        (exif := Image.Exif()).endian = "<"
        exif[271] = "OLYMPUS"
        exif.get_ifd(34665)[37500] = note
        return encoded(exif=exif, quality=quality)

    data = photo(len(photo(0)) - photo(0).index(b"II*\0")) + encoded()
    target, report = through(data)
    preview = exiftool.output(target, "-b", "-PreviewImage")
    assert chroma(shown(put(target.with_stem("preview"), preview))) < 4
    assert "stale" not in " ".join(report.notes)
    assert "is stale" in " ".join(through(photo(7) + encoded())[1].notes)


def test_jfif_and_jfxx_thumbnails_lose_the_cast(through):
    data = encoded()
    thumbnail = scene((80, 56))
    jfif = bytes(Segment(0xE0, data[6:18] + bytes([80, 56]) + thumbnail.tobytes()))
    output = through(data[:2] + jfif + bytes(Segment(0xE0, b"JFXX\0\x10" + data)) + data[20:])[0].read_bytes()
    assert chroma(np.frombuffer(output, np.uint8, thumbnail.size, 20).reshape(thumbnail.shape)) < 2
    assert chroma(np.asarray(Image.open(io.BytesIO(output[output.index(b"JFXX") + 6 :])))) < 2


def with_credentials(format):
    data = saved(format, **({"tiffinfo": {52545: C2PA}} if format == "tiff" else {}))
    if format == "jpeg":
        return data[:20] + bytes(Segment(0xEB, b"JP\0\1\0\0\0\1" + C2PA)) + data[20:]
    if format == "png":
        return (
            data[:33]
            + struct.pack(">I4s", len(C2PA), b"caBX")
            + C2PA
            + zlib.crc32(b"caBX" + C2PA).to_bytes(4)
            + data[33:]
        )
    if format == "webp":
        body = data[8:] + struct.pack("<4sI", b"C2PA", len(C2PA)) + C2PA
        return b"RIFF" + struct.pack("<I", len(body)) + body
    box = b"uuid" + bytes.fromhex("d8fec3d61b0e483c92975828877ec481") + C2PA
    return data if format == "tiff" else data + (4 + len(box)).to_bytes(4) + box


@pytest.mark.parametrize("format", ["jpeg", "png", "tiff", "webp", "heic", "avif"])
def test_content_credentials_are_treated_alike(through, format):
    target, report = through(with_credentials(format), format)
    assert C2PA in target.read_bytes()
    assert chroma(shown(target)) < 1.5
    assert "its Content Credentials are kept, but sign the picture as it was" in report.notes
    target, report = through(None, format, to="jpeg" if format == "png" else "png")
    assert C2PA not in target.read_bytes()
    assert "removed its Content Credentials" in report.notes[0]
