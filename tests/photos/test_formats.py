"""The table in docs/formats.md, on files made here."""

import gc
import io
import os
import struct
import sys
import zlib

import exiftool
import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from helpers import (
    CARD,
    P3,
    PROPHOTO,
    chroma,
    distance,
    encoded,
    levels_apart,
    put,
    run,
    saved,
    scene,
    shown,
)
from PIL import Image, ImageCms, JpegImagePlugin

from graypoint import PhotoError, PickError, Recipe
from graypoint.photos import correct_file, formats
from graypoint.photos.colour import profiles
from graypoint.photos.formats import file_types
from graypoint.photos.pipeline import correct_bytes

PICK = Recipe(points=(CARD,))
FORMATS = list(file_types.SUFFIXES)
TAGGED = FORMATS[:-2]
"""Those whose tags and profile ExifTool reads. test_phones.py has the others."""
STORED_FOR = {2: 0, 3: 3, 4: 1, 5: 5, 6: 2, 7: 6, 8: 4}  # Pillow's transposes that a viewer undoes


def in_space(pixels, source, target):
    profile = lambda icc: ImageCms.ImageCmsProfile(io.BytesIO(icc))  # noqa: E731
    return np.asarray(ImageCms.profileToProfile(Image.fromarray(pixels), profile(source), profile(target), 1))


@pytest.mark.parametrize("format", FORMATS)
def test_the_content_decides_the_format(format, tmp_path, corrector):
    source = put(tmp_path / "photo.JPG", saved(format))
    report = correct_file(source, target := tmp_path / f"out{file_types.SUFFIXES[format][0]}", PICK)
    assert report.format == file_types.sniff(target.read_bytes()[:64], "") == format
    assert distance(shown(target), corrector.correct(scene(), PICK)) < 3  # two lossy codings
    assert target.stat().st_mtime_ns == source.stat().st_mtime_ns


@pytest.mark.parametrize("format", [*TAGGED, "jxl"])
@pytest.mark.parametrize("orientation", range(2, 9))
@pytest.mark.slow
def test_orientations_show_as_before_and_picks_follow(through, format, orientation, corrector):
    exif = Image.Exif()
    exif[274] = orientation
    stored = np.asarray(Image.fromarray(scene()).transpose(STORED_FOR[orientation]))
    target, _ = through(saved(format, stored, exif=exif), format)
    assert distance(shown(target), corrector.correct(scene(), PICK)) < 3  # two lossy codings
    assert chroma(shown(target)) < 1.5


@pytest.mark.parametrize("subsampling", [0, 1, 2])
@pytest.mark.parametrize(("quality", "progressive"), [(60, True), (97, False)])
def test_a_jpeg_keeps_its_coding(through, subsampling, quality, progressive):
    data = encoded(subsampling=subsampling, quality=quality, progressive=progressive)
    with Image.open(through(data)[0]) as new, Image.open(io.BytesIO(data)) as old:
        assert JpegImagePlugin.get_sampling(new) == subsampling
        assert ("progressive" in new.info) == progressive
        assert all((np.array(new.quantization[n]) <= old.quantization[n]).all() for n in (0, 1))


@pytest.mark.parametrize(
    ("format", "content"),
    [
        ("png", saved("png")),
        ("webp", saved("webp", lossless=True)),
        *(("tiff", saved("tiff", compression=each)) for each in ("raw", "tiff_lzw", "packbits", "tiff_adobe_deflate")),
        ("avif", imagecodecs.avif_encode(scene(), 100)),
        ("heic", saved("heic", quality=-1, chroma=444, matrix_coefficients=0)),
        ("heic", saved("heic", quality=-1)),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_lossless_stays_lossless(through, format, content, corrector, tmp_path):
    target, _ = through(content, format)
    assert np.array_equal(shown(target), corrector.correct(shown(next(tmp_path.glob("in.*"))), PICK))


@pytest.mark.parametrize("to", FORMATS)
def test_no_encoder_adds_a_cast_of_its_own(through, to):
    target, _ = through(encoded(scene((640, 448))), recipe=Recipe(strength=0), to=to)
    red, green, blue = shown(target).mean((0, 1)) - shown("in.jpg").mean((0, 1))
    assert max(abs(red - green), abs(blue - green)) < 0.6


def test_lossy_heic_is_not_taken_for_lossless():
    assert not formats.decode(saved("heic"), "a.heic").lossless


def deep_scene():
    return (scene().astype(np.uint16) * 256 + np.random.default_rng(0).integers(0, 256, scene().shape)).astype(
        np.uint16
    )


@pytest.mark.parametrize(
    "layout",
    [{}, {"planarconfig": "separate"}, {"tile": (32, 32), "compression": "lzw"}, {"byteorder": ">"}, {"bigtiff": True}],
)
def test_sixteen_bit_tiff(through, layout, corrector):
    planar = "planarconfig" in layout
    tifffile.imwrite(
        file := io.BytesIO(), np.moveaxis(deep_scene(), 2, 0) if planar else deep_scene(), photometric="rgb", **layout
    )
    result = tifffile.imread(through(file.getvalue(), "tiff")[0])
    assert np.array_equal(np.moveaxis(result, 0, 2) if planar else result, corrector.correct(deep_scene(), PICK))


def test_sixteen_bit_png(through, corrector):
    result = imagecodecs.png_decode(through(imagecodecs.png_encode(deep_scene()), "png")[0].read_bytes())
    assert np.array_equal(result, corrector.correct(deep_scene(), PICK))


@pytest.mark.parametrize("format", ["heic", "avif"])
def test_ten_bits(through, format, corrector):
    if format == "heic":
        file = io.BytesIO()
        pillow_heif.encode("RGB;16", (160, 112), deep_scene().tobytes(), file, quality=95, chroma=444)
        heif = pillow_heif.open_heif(through(file.getvalue(), format)[0], convert_hdr_to_8bit=False, hdr_to_16bit=False)
        result = np.asarray(heif)
    else:
        data = imagecodecs.avif_encode(deep_scene() >> 6, 95, bitspersample=10, speed=10)
        result = imagecodecs.avif_decode(through(data, format)[0].read_bytes())
    assert len(np.unique(result)) > 700
    assert distance(result / 4, corrector.correct(scene(), PICK)) < 2


@pytest.mark.parametrize("format", ["png", "jpeg"])
@pytest.mark.parametrize("icc", [P3, profiles.adobe_rgb(), PROPHOTO], ids=["p3", "adobe", "prophoto"])
@pytest.mark.parametrize("recipe", [PICK, Recipe()])
def test_one_picture_in_any_profile_gives_one_result(through, format, icc, recipe, corrector):
    data = saved(format, in_space(scene(), profiles.srgb(), icc), icc_profile=icc, quality=100, subsampling=0)
    target, _ = through(data, format, recipe)
    assert Image.open(target).info["icc_profile"] == icc
    before, after = (in_space(shown(path), icc, profiles.srgb()) for path in (target.with_stem("in"), target))
    assert distance(after, corrector.correct(before, recipe)) < 1.5


@pytest.mark.parametrize("format", ["png", "jpeg"])
def test_wide_colours_stay_wide(through, format):
    pixels = scene()
    pixels[64:, 96:] = (0, 220, 0)
    target, _ = through(saved(format, pixels, icc_profile=P3), format, Recipe(rgb=(131, 128, 125)))
    assert shown(target)[90, 130, 0] < 20  # sRGB's greenest green has a red of 100 in Display P3


def test_adobe_rgb_by_exif_alone(through):
    tagged = shown(through(encoded(icc_profile=profiles.adobe_rgb()))[0])
    untagged = shown(through(encoded())[0])
    exiftool.write("in.jpg", "-ColorSpace#=65535", "-InteropIndex#=R03")
    assert np.array_equal(shown(through(None)[0]), tagged)
    assert not np.array_equal(tagged, untagged)


@pytest.mark.parametrize("format", ["jpeg", "tiff"])
def test_cmyk_becomes_tagged_rgb(through, format, corrector):
    Image.fromarray(scene()).convert("CMYK").save(
        file := io.BytesIO(), format, **({"quality": 98} if format == "jpeg" else {})
    )
    target, report = through(file.getvalue(), format)
    with Image.open(target) as image:
        assert (image.mode, image.info["icc_profile"]) == ("RGB", profiles.srgb())
    assert distance(shown(target), corrector.correct(scene(), PICK)) < 2
    assert "CMYK" in report.notes[0]


@pytest.mark.parametrize("format", ["jpeg", "png", "tiff", "webp"])
@pytest.mark.parametrize("channels", [0, [0, 0, 0]])
def test_gray_passes_through(through, format, channels):
    target, report = through(content := saved(format, scene()[..., channels], lossless=True), format, Recipe())
    assert target.read_bytes() == content
    assert "gray" in report.notes[0]


def with_alpha(hidden):
    alpha = np.full((112, 160), 255, np.uint8)
    alpha[:, 100:] = 0
    alpha[60:, :100] = np.random.default_rng(0).integers(130, 256, (52, 100))
    return np.dstack([np.where(alpha[..., None], scene(), np.uint8(hidden)), alpha])


@pytest.mark.slow
@pytest.mark.parametrize("format", FORMATS[1:-1])
def test_alpha_is_kept_exactly_and_hidden_colours_do_not_count(through, format, tmp_path):
    casts = []
    for hidden in ((255, 0, 0), (0, 255, 0)):
        target, report = through(saved(format, with_alpha(hidden)), format, Recipe())
        assert np.array_equal(shown(target)[..., 3], shown(next(tmp_path.glob("in.*")))[..., 3])
        casts.append(np.array(report.correction.cast))
    bleeds_into_the_edge = format in ("webp", "avif", "heic")  # they are saved with loss
    assert casts[0] == pytest.approx(casts[1], abs=0.03 if bleeds_into_the_edge else 0.01)
    with pytest.raises(PickError, match="transparent"):
        through(None, format, Recipe(points=((140, 50),)))


def test_premultiplied_alpha(through, corrector):
    half = np.dstack([scene() // 2, np.full((112, 160), 128, np.uint8)])
    tifffile.imwrite(file := io.BytesIO(), half, photometric="rgb", extrasamples=["assocalpha"])
    assert levels_apart(formats.decode(file.getvalue(), "a.tif").pixels, scene()) <= 2, "every reader gets colours"
    result = tifffile.imread(through(file.getvalue(), "tiff")[0])
    assert distance(result[..., :3] * 2.0, corrector.correct(scene(), PICK)) < 1.5


def test_a_palette_stays_a_palette(through, corrector):
    file = io.BytesIO()
    Image.fromarray(scene()).quantize().save(file, "PNG")
    target, _ = through(file.getvalue(), "png")
    assert Image.open(target).mode == "P"
    assert np.array_equal(shown(target), corrector.correct(shown("in.png"), PICK))


TAGS = {"IFD0:Artist": "Zoë", "GPS:GPSLatitude": 48.5, "XMP-dc:Title": "A title", "IFD0:XResolution": 240}


def tag(path, *more):
    arguments = [f"-{name}={value}" for name, value in TAGS.items()]
    exiftool.write(path, *arguments, *more)


@pytest.mark.parametrize("source", TAGGED)
@pytest.mark.parametrize("to", TAGGED)
@pytest.mark.slow
def test_metadata_profile_and_orientation_in_every_conversion(through, source, to, tmp_path, corrector):
    (exif := Image.Exif())[274] = 6
    stored = in_space(np.ascontiguousarray(np.rot90(scene())), profiles.srgb(), P3)
    path = put(tmp_path / f"in{file_types.SUFFIXES[source][0]}", saved(source, stored, exif=exif, icc_profile=P3))
    with_iptc = {source, to} <= {"jpeg", "png", "tiff"}
    tag(path, *["-IPTC:Keywords=sea"] * with_iptc)
    target, _ = through(None, source, to=to)
    found = exiftool.read(target)
    assert {name: found.get(name) for name in TAGS} == TAGS
    assert found.get("IPTC:Keywords") == ("sea" if with_iptc else None)
    assert exiftool.output(target, "-b", "-ICC_Profile") == P3
    assert distance(in_space(shown(target), P3, profiles.srgb()), corrector.correct(scene(), PICK)) < 3.5


@pytest.mark.parametrize("to", FORMATS[1:])
def test_alpha_in_conversions(through, to):
    target, _ = through(saved("webp" if to == "png" else "png", with_alpha((0, 0, 0))), "png", to=to)
    assert np.array_equal(shown(target)[..., 3], with_alpha((0, 0, 0))[..., 3])


def test_jpeg_refuses_to_lose_alpha(through):
    with pytest.raises(PhotoError, match="transparency"):
        through(saved("png", with_alpha((0, 0, 0))), "png", to="jpeg")


@pytest.mark.parametrize("format", ["jpeg", "png", "webp", "heic"])
def test_the_exif_thumbnail_loses_the_cast(through, format, tmp_path):
    path = put(tmp_path / f"in{file_types.SUFFIXES[format][0]}", saved(format))
    tag(path, f"-ThumbnailImage<={put(tmp_path / 'thumbnail.jpg')}")
    thumbnail = exiftool.output(through(None, format)[0], "-b", "-ThumbnailImage")
    assert chroma(shown(put(tmp_path / "new.jpg", thumbnail))) < 2


def test_the_heic_thumbnail_loses_the_cast(through):
    target, _ = through(saved("heic", thumbnails=[80]), "heic")
    assert chroma(np.asarray(pillow_heif.open_heif(target)[0].get_thumbnail(0)), (15, 10)) < 3


def test_further_pictures_and_a_clip_are_kept(through):
    clip = b"\0\0\0\x18ftypmp42" + bytes(range(256))
    target, report = through(encoded(format="MPO", save_all=True, append_images=[Image.fromarray(scene())]) + clip)
    with Image.open(target) as image:
        image.seek(1)
        assert distance(np.asarray(image), scene()) < 4, "Pillow marks the frame as undefined, like a gain map"
    assert target.read_bytes().endswith(clip)
    assert "kept its motion clip" in report.notes
    assert "removed its motion clip, which cannot move to png" in through(None, to="png")[1].notes


def test_a_list_of_missing_pictures_is_removed(through):
    data = encoded(format="MPO", save_all=True, append_images=[Image.fromarray(scene())])
    target, report = through(data[: data.rindex(b"\xff\xd8\xff")])
    assert Image.open(target).format == "JPEG"
    assert "are missing" in " ".join(report.notes)


@pytest.mark.parametrize("format", ["png", "webp", "avif"])
def test_dropped_frames_are_reported(through, format):
    target, report = through(saved(format, save_all=True, append_images=[Image.fromarray(scene()[::-1])]), format)
    assert Image.open(target).n_frames == 1
    assert "further frames were removed" in report.notes[0]


def test_further_tiff_pages_are_corrected_and_so_are_previews(through):
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        for pixels, kind in ((scene(), 0), (scene()[::2, ::2], 1), (scene()[::-1], 0)):
            writer.write(pixels, subfiletype=kind, metadata=None)
    target, report = through(file.getvalue(), "tiff")
    first, preview, second = (page.asarray() for page in tifffile.TiffFile(target).pages)
    assert chroma(first) < 1
    assert np.array_equal(preview, first[::2, ::2])
    assert np.array_equal(second, first[::-1]), "a pick's colour holds for every page"
    assert report.notes == (
        "its reduced copies were corrected too",
        "its further pages were corrected too",
    )


def png_with(kind, data, content=None):
    content = content or saved("png")
    return (
        content[:33] + struct.pack(">I4s", len(data), kind) + data + zlib.crc32(kind + data).to_bytes(4) + content[33:]
    )


def tiff_with(**options):
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        writer.write(scene(), **options)
        if "subifds" in options:
            writer.write(scene()[..., 0], photometric="cfa")
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (tiff_with(extratags=[(50706, "B", 4, (1, 4, 0, 0))]), "RAW"),
        (tiff_with(subifds=1, subfiletype=1), "RAW"),
        (b"FUJIFILMCCD-RAW 0201" + encoded(), "RAW"),
        (b"\0\0\0\x18ftypcrx \0\0\0\1crx isom" + bytes(100), "RAW"),
        (png_with(b"cICP", bytes([9, 16, 0, 1])), "PQ"),
        (saved("heic", color_primaries=9, transfer_characteristics=18), "HLG"),
        (imagecodecs.avif_encode(scene(), 60, primaries=9, transfer=16), "PQ"),
        (encoded(format="GIF"), "GIF, is not supported"),
        (b"words, and no picture", "not a JPEG"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_refusals_say_why(through, content, words):
    with pytest.raises(PhotoError, match=rf"in\.jpg: .*{words}"):
        through(content)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("share", [0.01, 0.5, 0.97])
def test_a_truncated_file_is_refused(through, format, share):
    data = saved(format)
    with pytest.raises(PhotoError, match="truncated or damaged"):
        through(data[: int(len(data) * share)], format)


@pytest.mark.parametrize("format", ["jpeg", "png", "webp", "heic", "avif"])
def test_a_reserved_but_unfilled_file_is_refused(through, format):
    data = saved(format, scene((400, 300)))
    with pytest.raises(PhotoError, match="truncated or damaged"):
        through(data[: len(data) // 2].ljust(len(data), b"\0"), format)


def test_a_jpeg_cut_short_and_closed_again_is_refused(through):
    with pytest.raises(PhotoError, match="truncated or damaged"):
        through(encoded()[:4000] + b"\xff\xd9")


def test_harmless_jpeg_oddities_are_read(through):
    data = encoded()
    clean = shown(through(encoded())[0])
    scan = data.index(b"\xff\xda")
    for odd in (
        data[:-2] + bytes(200) + data[-2:],
        data[:scan] + b"\0\0\xff" + data[scan:],
        data[: scan + 11] + bytes(3) + data[scan + 14 :],
        data.replace(b"JFIF\0\1", b"JFIF\0\2"),
    ):
        assert np.array_equal(shown(through(odd)[0]), clean)


def test_a_broken_profile_is_taken_as_srgb(through):
    clean = shown(through(encoded())[0])
    target, report = through(encoded(icc_profile=b"not a profile" * 20))
    assert levels_apart(shown(target), clean) == 0
    assert "profile cannot be used" in report.notes[0]


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
def test_limits_are_enforced_from_the_header_under_a_memory_cap(tmp_path):
    import resource

    jpeg = encoded()
    frame = encoded().index(b"\xff\xc0") + 5
    put(tmp_path / "in" / "wide.jpg", jpeg[:frame] + struct.pack(">HH", 20000, 20000) + jpeg[frame + 4 :])
    put(tmp_path / "in" / "wide.png", saved("png")[:16] + struct.pack(">II", 20000, 20000) + saved("png")[24:])
    put(
        tmp_path / "in" / "wide.heic",
        saved("heic").replace(struct.pack(">II", 160, 112), struct.pack(">II", 20000, 20000)),
    )
    os.truncate(tmp_path / "in" / "wide.jpg", 1_500_000_000)
    os.truncate(put(tmp_path / "in" / "long.jpg"), 2_200_000_000)
    cap = lambda: resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))  # noqa: E731
    errors = run("correct", "in", "-o", "out", status=1, preexec_fn=cap).stderr
    assert errors.count("400.0 megapixels") == 3
    assert "2,200 MB, over the limit" in errors


def test_the_api_will_not_replace_an_original(tmp_path):
    with pytest.raises(PhotoError, match="replace the original"):
        correct_file(put(tmp_path / "a.jpg"), "a.jpg")


@pytest.mark.parametrize("format", FORMATS)
def test_a_files_bytes_are_let_go_without_a_garbage_collection(format, corrector):
    """Or a worker would hold a dozen large files at once."""
    data = bytes(bytearray(saved(format)))
    holders = sys.getrefcount(data)
    gc.disable()
    try:
        correct_bytes(corrector, data, "a")
        assert sys.getrefcount(data) == holders
    finally:
        gc.enable()
