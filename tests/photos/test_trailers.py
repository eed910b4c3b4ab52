"""In its own format a file keeps whatever was not meant to change, and each note is true of what was written."""

import io
import struct
import subprocess
import zlib

import exiftool
import hdr
import imagecodecs
import numpy as np
import pillow_heif
import pytest
from helpers import chroma, distance, put, saved, scene, shown, tool
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PIL import Image

from graypoint import Recipe
from graypoint.photos.formats.heif import codec, grid, isobmff
from graypoint.photos.formats.heif.isobmff import box

CLIP = box(b"ftyp", b"isom\0\0\2\0isommp41") + box(b"free") + box(b"mdat", b"frames" * 50) + box(b"moov", b"index")
HUAWEI = CLIP + b"v6_f0".ljust(20) + b"0:500".ljust(20) + b"LIVE_%d" % len(CLIP) + b" " * 12
SAMSUNG = b"\0\0\x30\x0a\x10\0\0\0MotionPhoto_Data" + CLIP + b"SEFH" + bytes(20) + b"\x18\0\0\0SEFT"
FORMATS = ["jpeg", "png", "tiff", "webp", "heic", "avif", "jxl", "bmp"]
OPEN_ENDED = ["bare jxl", "jxl", "heic", "avif"]
CONTENTS = st.binary(max_size=40).map(lambda content: b"unknown " + content)
TRAILERS = st.lists(st.sampled_from([CLIP, HUAWEI, SAMSUNG, bytes(9)]) | CONTENTS, max_size=3).map(b"".join)


def with_unknown(format, content):
    """A file with a segment, chunk, tag or box that no reader knows, twice over; and those bytes."""
    if format == "tiff":
        return saved(format, tiffinfo={65001: content}), content
    data = bytes(imagecodecs.jpegxl_encode(scene(), usecontainer=True)) if format == "jxl" else saved(format)
    if format == "jpeg":
        part = 2 * (b"\xff\xe7" + struct.pack(">H", len(content) + 2) + content)
        return data[:2] + part + data[2:], part
    if format == "png":
        part = 2 * (struct.pack(">I", len(content)) + b"odDs" + content + zlib.crc32(b"odDs" + content).to_bytes(4))
        return data[:33] + part + data[33:], part
    if format == "webp":
        part = 2 * (b"odds" + struct.pack("<I", len(content)) + content + bytes(len(content) % 2))
        return b"RIFF" + struct.pack("<I", len(data) + len(part) - 8) + data[8:] + part, part
    part = b"" if format == "bmp" else box(b"odds", content) + box(b"odds") + box(b"free", content)
    return data + part, part


def open_ended(kind):
    """A file whose picture runs to its end, wherever that is: it has no boxes, or its last one states no size."""
    if kind == "bare jxl":
        return bytes(imagecodecs.jpegxl_encode(scene()))
    data = bytes(imagecodecs.jpegxl_encode(scene(), usecontainer=True)) if kind == "jxl" else saved(kind)
    _, start, _ = isobmff.own_boxes(data)[-1]
    return data[: start - 8] + bytes(4) + data[start - 4 :]


QUICK = settings(
    max_examples=12, derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


@pytest.mark.slow
@pytest.mark.parametrize("kind", OPEN_ENDED)
@QUICK
@given(trailer=TRAILERS)
def test_a_trailer_is_kept_where_nothing_says_that_the_picture_has_ended(through, kind, trailer):
    data = open_ended(kind) + trailer
    format = kind.split()[-1]
    target, report = through(data, format)
    assert trailer.strip(b"\0") in target.read_bytes()
    assert ("kept its motion clip" in report.notes) == (CLIP in trailer)
    notes = through(data, format, to="jpeg")[1].notes
    assert any(each.startswith("removed its") for each in notes) == bool(trailer.strip(b"\0"))


@pytest.mark.slow
@pytest.mark.parametrize("format", FORMATS)
@QUICK
@given(content=CONTENTS, trailer=TRAILERS)
def test_unknown_parts_and_trailers_are_kept_and_the_notes_are_true(through, format, content, trailer):
    data, unknown = with_unknown(format, content)
    target, report = through(data + trailer, format)
    written = target.read_bytes()
    assert unknown in written
    assert written.endswith(trailer)
    assert chroma(shown(put(target.with_stem("bare"), written.removesuffix(trailer)))) < 2.5
    assert not any("removed" in each for each in report.notes)
    assert ("kept its motion clip" in report.notes) == (CLIP in trailer)
    converted, report = through(data + trailer, format, to="png" if format == "jpeg" else "jpeg")
    assert CLIP not in converted.read_bytes()
    assert not any(each.startswith("kept") for each in report.notes)
    assert any(each.startswith("removed its motion clip") for each in report.notes) == (CLIP in trailer)
    assert not trailer.strip(b"\0") or any(each.startswith("removed its") for each in report.notes)


def warnings_of(path):
    return set(exiftool.output(path, "-a", "-s3", "-validate", "-warning").splitlines()[1:])


@pytest.mark.parametrize(
    "tail", [HUAWEI, box(b"sefd", SAMSUNG), box(b"mpvd", CLIP)], ids=["huawei", "samsung", "google"]
)
def test_a_moving_heic_keeps_its_clip_and_is_no_sequence(through, tmp_path, tail):
    target, report = through(saved("heic") + tail, "heic")
    assert (target.read_bytes().endswith(tail), report.notes) == (True, ("kept its motion clip",))
    assert warnings_of(target) <= warnings_of(tmp_path / "in.heic")
    assert "removed its motion clip, which cannot move to jpeg" in through(None, to="jpeg")[1].notes


def test_bytes_among_a_heics_pictures_that_no_item_claims_are_kept(through):
    target, report = through(saved("heic") + box(b"mdat", CLIP), "heic")
    assert (CLIP in target.read_bytes(), report.notes) == (True, ("kept its motion clip",))


@pytest.mark.parametrize("caption", ["", "x" * 5000])
def test_a_gain_map_and_a_clip_survive_a_rating_through_exiv2(through, tmp_path, caption):
    source = put(tmp_path / "rated.jpg", hdr.as_jpeg(*hdr.ramp()) + CLIP)
    edits = ["-M", "set Xmp.xmp.Rating 5", "-M", f"set Xmp.dc.source a{caption}"]
    subprocess.run([tool("exiv2"), *edits, source], check=True)
    target, report = through(source.read_bytes(), recipe=Recipe(rgb=(150, 128, 107)))
    assert {"kept its motion clip", "its gain map was corrected too"} < set(report.notes)
    assert any("was mended" in each for each in report.notes)
    gain_map = exiftool.output(target, "-b", "-MPImage2")
    assert target.read_bytes().endswith(gain_map + CLIP)
    assert Image.open(io.BytesIO(gain_map)).size == (256, 64)
    assert warnings_of(target) <= warnings_of(source)


def test_pictures_that_do_not_match_their_list_are_carried_as_they_are(through, tmp_path):
    data = hdr.as_jpeg(*hdr.ramp())[:-200]
    target, report = through(data, recipe=Recipe(rgb=(150, 128, 107)))
    assert target.read_bytes().endswith(data[data.rindex(b"\xff\xd8\xff") :])
    assert any("carried over as they are" in each for each in report.notes)
    assert warnings_of(target) <= warnings_of(tmp_path / "in.jpg")


def tiles_of(data):
    """Each one's size, and the highest level among them."""
    container = isobmff.parse(data)
    tiles = [container.items[each] for each in container.targets(b"dimg", container.primary)]
    return [each.size for each in tiles], max(each.find(b"hvcC")[12:13] or each.find(b"av1C")[1:2] for each in tiles)


@pytest.mark.slow
@pytest.mark.parametrize(("format", "size"), [("heic", (512, 512)), ("heic", (640, 384)), ("avif", (512, 512))])
def test_a_tiled_file_keeps_its_tiles_and_its_level(through, tmp_path, format, size):
    pixels = scene((1200, 840))
    if size == (512, 512) and format == "heic":
        file = io.BytesIO()
        pillow_heif.encode("RGB", (1200, 840), pixels.tobytes(), file, quality=60, tile_size=512)
        data = file.getvalue()
    else:
        coding = codec.Coding(format == "avif", chroma="420", primaries=1, transfer=13)
        data = b"".join(isobmff.serialise(grid.encode_tiles(pixels, size, lambda each: codec.encode(each, coding, 70))))
    target, _ = through(data, format)
    sizes, level = tiles_of(target.read_bytes())
    old_sizes, old_level = tiles_of(data)
    assert (sizes, level <= old_level) == (old_sizes, True)
    assert distance(shown(target), shown(through(saved("png", pixels), "png")[0])) < 2.5
    assert warnings_of(target) <= warnings_of(tmp_path / f"in.{format}")
    assert np.asarray(shown(target)).shape == pixels.shape


def stream_of(data):
    """A HEIC's main picture as a bare HEVC stream, with the parameter sets that its hvcC box holds."""
    container = isobmff.parse(data)
    number, *_ = container.targets(b"dimg", container.primary) or [container.primary]
    hvcc = container.items[number].find(b"hvcC")
    coded = container.items[number].data
    units = []
    at = 23
    while at < len(hvcc):  # each list has one unit
        end = at + 5 + int.from_bytes(hvcc[at + 3 : at + 5])
        units = [*units, hvcc[at + 5 : end]]
        at = end
    while coded:
        end = 4 + int.from_bytes(coded[:4])
        units = [*units, coded[4:end]]
        coded = coded[end:]
    return b"".join(b"\0\0\0\1" + unit for unit in units)


def ten_bit_heic(chroma, **options):
    pixels = scene((640, 448)).astype(np.uint16) << 2
    file = io.BytesIO()
    pillow_heif.encode("RGB;10", (640, 448), pixels.tobytes(), file, quality=80, chroma=chroma, bit_depth=10, **options)
    return file.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chroma", "options", "profile"),
    [("420", {}, "Main 10"), ("420", {"tile_size": 256}, "Main 10"), ("422", {}, "Rext")],
)
def test_a_ten_bit_heic_gets_the_profile_that_phones_decode(through, tmp_path, chroma, options, profile):
    target, _ = through(ten_bit_heic(chroma, **options), "heic")
    stream = put(tmp_path / "picture.hevc", stream_of(target.read_bytes()))
    probe = [tool("ffprobe"), "-v", "error", "-count_frames", "-of", "csv=p=0", "-show_entries"]
    found = subprocess.run([*probe, "stream=profile,nb_read_frames", stream], capture_output=True, text=True)
    assert (found.stdout.strip(), found.stderr) == (f"{profile},1", "")
    assert (b"Main 10" in exiftool.output(target, "-GeneralProfileIDC")) == (profile == "Main 10")
    assert distance(shown(target), shown(through(saved("png", scene((640, 448))), "png")[0])) < 2.5
