"""What today's phones, scanners and editors write."""

import io
import re
import struct

import exiftool
import hdr
import imagecodecs
import numpy as np
import pytest
import tifffile
from helpers import CARD, DATA, ROOM_WHITES, chroma, distance, encoded, needs_data, put, room, run, saved, scene, shown
from PIL import Image

from graypoint import PhotoError, Recipe
from graypoint.colour import to_encoded, to_linear
from graypoint.photos import correct_file, formats
from graypoint.photos.colour import profiles
from graypoint.photos.formats.heif import isobmff
from graypoint.photos.formats.heif.isobmff import Item, Reference
from graypoint.photos.metadata import photoshop

PICK = Recipe(points=(CARD,))
ON_THE_RAMP = Recipe(points=((110, 32),))
P3 = profiles.from_codes(12, 13)
HDR_FILES = {
    "xmp": hdr.as_jpeg,
    "iso": lambda *pictures: hdr.as_jpeg(*pictures, iso=True),
    "heic": lambda *pictures: hdr.as_heif("heic", *pictures),
    "avif": lambda *pictures: hdr.as_heif("avif", *pictures),
}


def red_over_blue(data):
    row = hdr.view(data)[24:40, 64:248].mean(0).reshape(-1, 8, 3).mean(1)
    return row[:, 0] / row[:, 2]


@pytest.mark.parametrize("kind", HDR_FILES)
@pytest.mark.parametrize("light", [(1.5, 1, 0.65), (0.8, 1, 1.3)])
def test_the_hdr_view_loses_the_cast(through, kind, light):
    data = HDR_FILES[kind](*hdr.ramp(light))
    assert red_over_blue(data) == pytest.approx(light[0] / light[2], rel=0.1)
    target, report = through(data, recipe=ON_THE_RAMP)
    assert red_over_blue(target.read_bytes()) == pytest.approx(1, abs=0.13)
    assert report.notes[0] == "its gain map was corrected too"
    before, after = (hdr.view(each)[32, 240] @ (0.2126, 0.7152, 0.0722) for each in (data, target.read_bytes()))
    assert after == pytest.approx(before, rel=0.1), "it is as bright as it was"


def test_the_hdr_view_is_evened_out_with_the_picture(through):
    scene_light = 3 * to_linear(room() / 255)
    sdr = scene_light / (1 + scene_light)
    gain = np.log2((scene_light + hdr.OFFSET) / (sdr + hdr.OFFSET)) / hdr.MOST
    data = hdr.as_jpeg(*(np.rint(255 * each).astype(np.uint8) for each in (to_encoded(sdr), gain)))

    def gap(local):
        """Between the two sheets, in the logarithm of red over blue."""
        view = hdr.view(through(data, recipe=Recipe(caution=0, local=local))[0].read_bytes())
        left, right = (np.log(view[y, x, 0] / view[y, x, 2]) for x, y in ROOM_WHITES)
        return abs(left - right)

    assert gap(local=True) < 0.6 * gap(local=False)


def test_the_directory_has_the_new_maps_length(through):
    target, _ = through(hdr.as_jpeg(*hdr.ramp()), recipe=ON_THE_RAMP)
    stated = re.findall(rb'Item:Length="(\d+)"', target.read_bytes())
    assert [*map(int, stated)] == [0, len(exiftool.output(target, "-b", "-MPImage2"))]


@pytest.mark.parametrize("channels", [1, 3])
def test_a_map_that_only_brightens_stays(through, channels):
    sdr, gain = hdr.ramp()
    target, report = through(hdr.as_jpeg(sdr, gain[..., [1] * channels].squeeze()), recipe=ON_THE_RAMP)
    assert report.notes == ("kept its gain map",)
    assert exiftool.output(target, "-b", "-MPImage2") == exiftool.output("in.jpg", "-b", "-MPImage2")


def test_a_map_that_cannot_be_corrected_says_so(through):
    _, report = through(hdr.as_jpeg(*hdr.ramp(), gains=hdr.GAINS.replace(b"GainMapMax", b"GainMapX")))
    assert "(its gains are not stated), so the HDR view may keep the old cast" in report.notes[1]


@needs_data
def test_the_shared_gain_map(tmp_path):
    correct_file(
        DATA / "phones" / "ultrahdr_rgb_gain_map_keeps_cast.jpg", tmp_path / "a.jpg", Recipe(points=((40, 32),))
    )
    assert red_over_blue((tmp_path / "a.jpg").read_bytes()) == pytest.approx(1, abs=0.13)


def test_a_motion_heic_states_its_new_length(through):
    container = isobmff.parse(saved("heic"))
    clip = b"\0\0\0\x10ftypmp42\0\0\0\0"
    packet = container.items[number := container.add(Item(b"mime", naming=b"\0application/rdf+xml\0"))]
    container.references.append(Reference(b"cdsc", number, [container.primary]))
    for _ in range(3):
        packet.data = hdr.directory(len(b"".join(isobmff.serialise(container))), len(clip)).partition(b"\0")[2]
    old = b"".join(isobmff.serialise(container)) + isobmff.box(b"mpvd", clip)
    new = through(old, "heic", quality=30)[0].read_bytes()
    assert len(new) != len(old)
    for data in (old, new):
        assert [*map(int, re.findall(rb'Item:Length="(\d+)"', data))] == [data.index(b"mpvd") - 4, len(clip)]


@pytest.mark.slow
@pytest.mark.parametrize("format", ["jpeg", "png", "tiff", "webp", "heic", "avif", "jxl", "bmp"])
@pytest.mark.parametrize("strength", [0, 0.003])
def test_a_photo_that_needs_nothing_is_left_as_it_was(through, format, strength):
    target, report = through(data := saved(format), format, Recipe(strength=strength), to=format)
    assert (target.read_bytes(), report.notes) == (data, ("left alone: no change could be seen",))
    assert through(None, format, Recipe(strength=0.1))[0].read_bytes() != data


def test_another_quality_or_format_is_written_even_so(through):
    for options in ({"quality": 50}, {"to": "png"}):
        target, report = through(encoded(), recipe=Recipe(strength=0), **options)
        assert target.read_bytes() != encoded()
        assert "left alone: no change could be seen" not in report.notes


def test_pages_that_need_nothing_are_left_too(through):
    data = saved("tiff", save_all=True, append_images=[Image.fromarray(scene())])
    target, report = through(data, "tiff", Recipe(strength=0))
    assert (target.read_bytes(), report.notes) == (data, ("left alone: no change could be seen",))


@pytest.mark.parametrize("orientation", range(2, 9))
@pytest.mark.parametrize("form", [[], ["-api", "Compact=Shorthand"]])
def test_face_regions_turn_with_the_photo(through, orientation, form):
    pixels = scene().copy()
    pixels[14:42, 16:32] = 255, 0, 255
    (tags := Image.Exif())[274] = orientation
    face = "{Area={X=0.15,Y=0.25,W=0.1,H=0.25,Unit=normalized},Name=Zoe}"
    exiftool.write(
        put("in.png", saved("png", pixels, exif=tags)),
        *form,
        f"-XMP-mwg-rs:RegionInfo={{AppliedToDimensions={{W=160,H=112,Unit=pixel}},RegionList=[{face},{face}]}}",
        "-XMP-MP:RegionRectangle=0.1, 0.125, 0.1, 0.25",
    )
    target, _ = through(None, "png", Recipe(strength=0), to="tiff")
    found = exiftool.read(target)
    height, width, _ = shown(target).shape
    found = {re.sub(r"^XMP-mwg-rs:.*?(?=Area|Applied)", "", name): value for name, value in found.items()}
    rows, columns = np.nonzero((shown(target) == (255, 0, 255)).all(2))
    box = np.array([columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1]) / np.tile([width, height], 2)
    areas = np.array([found[f"Area{each}"] for each in "XYWH"], float).T
    assert areas == pytest.approx(np.tile([*(box[:2] + box[2:] / 2), *box[2:]], (2, 1)))
    assert [*map(float, found["XMP-MP:RegionRectangle"].split(","))] == pytest.approx(box)
    assert [found[f"AppliedToDimensions{each}"] for each in "WH"] == [width, height]


@pytest.mark.parametrize("large", ["XMP-photoshop:History", "XMP-dc:Description"])
def test_large_xmp_is_extended_in_a_jpeg_and_joined_again(through, large, tmp_path):
    tags = {"XMP-dc:Rights": "© Zoë", "XMP-dc:Subject": "sea", large: "é<&" * 30_000}
    exiftool.write(
        put("in.png", saved("png")), *(f"-{k}<={put(tmp_path / k[-5:], v.encode())}" for k, v in tags.items())
    )
    target, report = through(None, "png", to="jpeg")
    assert "© Zoë".encode() in Image.open(target).info["xmp"], "readers of the standard packet alone find the rights"
    back = correct_file(target, tmp_path / "back.png", options=formats.Options("png"))
    for path in (target, tmp_path / "back.png"):
        assert {name: exiftool.read(path).get(name) for name in tags} == tags
    assert not any("XMP" in each for each in (*report.notes, *back.notes))


def test_iptc_behind_a_stub_tag(tmp_path):
    records = b"\x1c\2\x19\0\3sea"
    tags = [(33723, 1, len(records), records), (34377, 1, len(block := photoshop.from_iptc(records)), block)]
    tifffile.imwrite(file := io.BytesIO(), scene(), extratags=tags)
    entry = re.search(re.escape(struct.pack("<HHI", 33723, 1, len(records))) + b"....", file.getvalue(), re.DOTALL)
    put("a.tif", file.getvalue().replace(entry[0], struct.pack("<HHI", 33723, 4, 2) + records[:4]))
    put("b.tif", file.getvalue().replace(entry[0], struct.pack("<HHI", 33723, 4, 1) + records[:4]))
    said = run("correct", "a.tif", "b.tif", "-o", "out", "--format", "jpeg")
    assert "Tiff" not in said.stderr + said.stdout
    assert [exiftool.read(tmp_path / "out" / name)["IPTC:Keywords"] for name in ("a.jpg", "b.jpg")] == ["sea"] * 2


@pytest.mark.parametrize("where", [np.s_[-1], np.s_[:, :2], np.s_[50, 50]])
def test_what_is_all_but_opaque_is_flattened(through, where, corrector):
    pixels = np.dstack([scene(), np.full((112, 160), 253, np.uint8)])
    pixels[..., 3][where] = 100
    target, report = through(saved("png", pixels), "png", to="jpeg")
    assert report.notes == ("it was all but opaque, and was flattened",)
    assert distance(shown(target), corrector.correct(scene(), PICK)) < 2


@pytest.mark.slow
def test_an_asked_for_format_gets_its_ending(tmp_path):
    put("in/a.HEIC", encoded())
    put("in/b.jpeg")
    put("in/gray.png", encoded(scene()[..., 0]))
    run("correct", "in", "-o", "out", "--format", "jpeg")
    run("correct", "in", "-o", "same")
    assert sorted(each.name for each in tmp_path.glob("out/[!.]*")) == ["a.jpg", "b.jpeg", "gray.jpg"]
    assert (tmp_path / "same" / "a.HEIC").exists()


@pytest.mark.parametrize("depth", [8, 10, 14, 16])
@pytest.mark.parametrize("channels", [3, 4])
def test_a_lossless_jpeg_xl_stays_so_at_its_depth(through, recoding, depth, channels):
    peak = 2**depth - 1
    opaque = np.dstack([scene(), np.full((112, 160), 200)])
    samples = np.rint(opaque[..., :channels] / 255 * peak).astype(np.uint8 if depth == 8 else np.uint16)
    target, _ = through(imagecodecs.jpegxl_encode(samples, lossless=True, bitspersample=depth), "jxl")
    assert np.ptp(shown(target)[CARD[::-1]][:3]) < 0.02 * peak < np.ptp(samples[CARD[::-1]][:3])
    assert np.array_equal(shown(target)[..., 3:], samples[..., 3:])
    target, _ = through(None, "jxl", Recipe(strength=0))
    assert np.abs(shown(target).astype(int) - samples).max() <= peak / 5000, "but for the way through its profile"


@pytest.mark.parametrize("start", ["jpeg", "png"])
def test_jpeg_xl_keeps_profile_and_metadata_there_and_back(start, tmp_path, corrector):
    wide = profiles.transform(scene(), profiles.srgb(), P3)
    wide[80:, :40] = 0, 255, 0  # outside sRGB
    path = put(f"0.{start}", saved(start, wide, icc_profile=P3))
    exiftool.write(path, "-EXIF:Artist=Zoë", "-XMP-dc:Title=A title")
    for step, (to, recipe) in enumerate((("jxl", PICK), ("same", Recipe(warmth=0.05, points=(CARD,))), ("png", PICK))):
        correct_file(
            path, path := tmp_path / f"{step + 1}.{to.replace('same', 'jxl')}", recipe, None, formats.Options(to)
        )
        assert {"Zoë", "A title"} <= {*map(str, exiftool.read(path).values())}
    in_srgb = profiles.transform(shown(path), Image.open(path).info["icc_profile"], profiles.srgb())
    assert distance(in_srgb[:70], corrector.correct(scene(), PICK)[:70]) < 3
    assert shown(path)[100, 20, 0] < 60, "sRGB's green would have 117"


def test_a_jpeg_xl_made_from_a_jpeg(through):
    (tags := Image.Exif())[274] = 6
    tags[315] = "somebody"
    jpeg = encoded(np.ascontiguousarray(np.rot90(scene())), exif=tags, icc_profile=profiles.adobe_rgb())
    target, _ = through(imagecodecs.jpegxl_encode_jpeg(jpeg), "jxl")
    assert chroma(shown(target)) < 1.5
    assert exiftool.read(target)["IFD0:Artist"] == "somebody"
    assert b"jbrd" not in target.read_bytes(), "it could only give back the old JPEG"


@pytest.mark.parametrize("mode", ["RGB", "P"])
@pytest.mark.parametrize("width", [157, 160])
def test_bmp_keeps_its_pixels_and_resolution(through, mode, width, corrector):
    Image.fromarray(scene()[:, :width]).convert(mode).save("in.bmp", dpi=(600, 300))
    target, _ = through(None, "bmp")
    assert np.array_equal(shown(target), corrector.correct(shown("in.bmp"), PICK))
    assert Image.open(target).info["dpi"] == pytest.approx((600, 300), abs=0.1)


def test_bmp_holds_a_profile_and_says_what_it_cannot(through, tmp_path):
    (tags := Image.Exif())[315] = "somebody"
    target, report = through(encoded(icc_profile=P3, exif=tags), to="bmp")
    assert "removed its EXIF, as bmp has no place for it" in report.notes
    correct_file(target, tmp_path / "again.bmp")
    assert exiftool.output(tmp_path / "again.bmp", "-b", "-ICC_Profile") == P3


@pytest.mark.parametrize(
    ("name", "format", "words"),
    [("a.gif", "GIF", "GIF"), ("a.jp2", "JPEG2000", "JPEG 2000"), ("a.tga", "TGA", "Targa"), ("a.jpg", "PDF", "PDF")],
)
def test_other_formats_are_refused_by_name(name, format, words):
    Image.fromarray(scene()).save(name, format)
    with pytest.raises(PhotoError, match=f"{name}: its format, {words}, is not supported"):
        correct_file(name, "out")
