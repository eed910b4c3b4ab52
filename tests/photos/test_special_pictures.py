"""Slides, stacks, maps and thermal pictures, and the check of each output's structure."""

import io
import struct

import numpy as np
import pytest
import tifffile
import twins
from helpers import CARD_COLOUR, distance, encoded, levels_apart, put, saved, scene, visible_files, with_fault
from other_readers import said
from PIL import Image
from PIL.ExifTags import Base

from graypoint import Recipe
from graypoint.photos import correct_file, formats
from graypoint.photos.formats.heif import isobmff
from graypoint.photos.formats.output_check import check_structure
from graypoint.photos.metadata.exif_facts import exif_facts
from graypoint.photos.photo import DamagedError

WARM = Recipe(rgb=CARD_COLOUR)


def coarse(pixels):
    return np.asarray(Image.fromarray(pixels).resize((8, 8), Image.Resampling.BOX))


def pages_of(file):
    with tifffile.TiffFile(file) as tiff:
        pages = [each for page in tiff.pages for each in (page, *(page.pages or ()))]
        return [(page.tile, page.asarray()) for page in pages]


@pytest.mark.parametrize("recipe", [WARM, Recipe()], ids=["picked", "auto"])
@pytest.mark.parametrize("make", [twins.slide, twins.pyramid, twins.pyramid_in_subifds])
def test_a_pyramid_keeps_its_tiles_and_every_level_gets_the_one_correction(make, recipe, through):
    target, _ = through(make(), "tiff", recipe)
    before = pages_of(io.BytesIO(make()))
    after = pages_of(target)
    assert [(tile, pixels.shape) for tile, pixels in after] == [(tile, pixels.shape) for tile, pixels in before]
    full = after[0][1]
    assert distance(after[0][1], before[0][1]) > 3
    for _, level in after[1:3]:
        assert distance(coarse(level), coarse(full)) < 1
    for (_, label), (_, original) in zip(after[3:], before[3:], strict=True):
        assert np.array_equal(label, original)


def test_a_small_page_that_is_no_copy_stays_though_it_is_flagged_as_one(through):
    other = 255 - scene()[::2, ::2]
    target, report = through(twins.tiff_of((scene(), {}), (other, {"subfiletype": 1})), "tiff")
    assert np.array_equal(pages_of(target)[1][1], other)
    assert report.notes == ("a small page is no copy of the picture, and was left as it is",)


def test_every_slice_of_a_stack_in_one_directory_is_corrected(through, corrector):
    target, _ = through(twins.imagej_stack_in_one_directory(), "tiff", WARM)
    assert target.stat().st_size < len(twins.imagej_stack_in_one_directory()) + 1000
    assert (
        levels_apart(tifffile.imread(target), np.array([corrector.correct(each, WARM) for each in twins.slices()])) <= 1
    )


@pytest.mark.parametrize("nodata", [0, 255])
@pytest.mark.parametrize("options", [{}, {"compression": "lzw", "tile": (32, 32)}, {"compression": "jpeg"}])
@pytest.mark.parametrize("cast", [CARD_COLOUR, (100, 140, 190)])
def test_a_map_keeps_its_holes_and_gets_no_new_ones(nodata, options, cast, through):
    content = twins.geotiff(nodata, **options)
    target, _ = through(content, "tiff", Recipe(rgb=cast))
    assert np.array_equal(tifffile.imread(target) == nodata, tifffile.imread(io.BytesIO(content)) == nodata)


def test_gdal_reads_what_was_a_cloud_optimised_map(corrector):
    source = put("plain.tif", twins.tiff_of((scene((600, 400)), {})))
    said("gdal_translate", "-of", "COG", "-co", "BLOCKSIZE=128", "-co", "COMPRESS=DEFLATE", source, "map.tif")
    correct_file("map.tif", "out.tif", WARM)
    said("gdal_translate", "-of", "PNG", "out.tif", "seen.png")
    assert levels_apart(np.asarray(Image.open("seen.png")), corrector.correct(scene((600, 400)), WARM)) <= 1


def segment(marker, payload):
    return struct.pack(">BBH", 0xFF, marker, len(payload) + 2) + payload


@pytest.mark.parametrize(
    "content",
    [
        twins.thermal(segment(0xE1, b"FLIR\0\1\0\0FFF\0")),
        twins.thermal(Make="FLIR Systems AB"),
        twins.thermal(segment(0xE2, b"\0\2\0\0IJPEG\0\0\0")),
        twins.thermal(segment(0xE3, bytes(65000)), Make="DJI"),
        encoded(xmp=b'<rdf:Description drone-dji:ImageSource="InfraredCamera"/>'),
    ],
    ids=["FLIR", "its maker", "InfiRay", "DJI", "DJI's XMP"],
)
def test_auto_leaves_a_thermal_picture_alone_and_a_pick_does_not(content, through):
    target, report = through(content, recipe=Recipe())
    assert (report.reason, report.doubt, target.read_bytes()) == ("thermal", None, content)
    assert through(content)[0].read_bytes() != content


def test_an_ordinary_drone_photo_is_corrected(through):
    assert through(twins.thermal(Make="DJI"), recipe=Recipe())[1].reason is None


@pytest.mark.parametrize(
    ("software", "is_screenshot"), [("Spectacle", True), ("Spectacles", False), ("ShareX 15", True)]
)
@pytest.mark.parametrize("kind", [2, 129], ids=["ASCII", "UTF-8"])
def test_a_screenshot_tool_is_known_by_its_whole_name_in_either_type(software, is_screenshot, kind):
    text = f"{software} ©".encode() + b"\0"
    block = b"II*\0" + struct.pack("<IHHHIII", 8, 1, Base.Software, kind, len(text), 26, 0) + text
    assert exif_facts(block).is_screenshot == is_screenshot


def test_immichs_previews_are_skipped_and_its_originals_are_not(daemon):
    for folder in ("thumbs", "library", "encoded-video"):
        put(daemon.inbox / "immich" / folder / ".immich", "")
        put(daemon.inbox / "immich" / folder / "user" / "a.jpg")
    put(daemon.inbox / "hands" / "thumbs" / "a.jpg")
    daemon.once()
    assert visible_files(daemon.outbox) == ["hands/thumbs/a.jpg", "immich/library/user/a.jpg"]


def test_an_outbox_on_rclone_names_the_cure(daemon, mount):
    (daemon.folder / "remote").mkdir()
    mount(daemon.outbox, "rclone", "mount", "--config", "", "--daemon", daemon.folder / "remote")
    assert "--vfs-cache-mode writes" in daemon.once(status=2)


def changed(content, change):
    container = isobmff.parse(content)
    change(container)
    return b"".join(isobmff.serialise(container))


def without_crop(container):
    main = container.items[container.primary]
    main.properties = [each for each in main.properties if each.kind != b"clap"]


def without_a_tile(container):
    container.items[container.targets(b"dimg", container.primary)[-1]].data = b""


def damaged_outputs():
    avif = twins.avif_grid_with_a_crop()
    jpeg = encoded()
    png = saved("png")
    return {
        "another crop": (avif, changed(avif, without_crop)),
        "main picture has no coded data": (avif, changed(avif, without_a_tile)),
        "1 of its 3 pictures": (twins.pyramid(), twins.tiff_of((scene((320, 256)), {}))),
        "80×56 pixels": (saved("webp"), saved("webp", scene((80, 56)))),
        "picture has no coded data": (png, png[:33] + png[-12:]),
        "no coded data": (jpeg, jpeg[: jpeg.index(b"\xff\xda") + 14] + b"\xff\xd9"),
    }


@pytest.mark.parametrize("words", damaged_outputs())
def test_the_check_finds_an_output_that_is_not_as_meant(words):
    original, output = damaged_outputs()[words]
    photo = formats.decode(original, "a")
    check_structure(photo, [original[:50], original[50:]], original)
    with pytest.raises(DamagedError, match=words):
        check_structure(photo, [output], original)


def test_an_output_that_fails_the_check_gives_an_error_file_and_no_output(daemon, tmp_path):
    fault = "from graypoint.photos.formats.heif import grid\n"
    fault += "encode = grid.encode_tiles\n"
    fault += "grid.encode_tiles = lambda samples, *rest: encode(samples[:64], *rest)\n"
    put(daemon.inbox / "a.avif", twins.avif_grid_with_a_crop())
    daemon.once(status=1, **with_fault(tmp_path, fault))
    assert visible_files(daemon.outbox) == ["a.avif.error.txt"]
    assert "192×64 pixels, and not 192×128" in daemon.error("a.avif")
