"""Our own parsers: round trips, and bounded fuzzing."""

import io
import random
import struct
from contextlib import suppress

import hdr
import numpy as np
import pytest
from helpers import encoded, put, saved, scene
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from graypoint import PhotoError
from graypoint.photos import Options, correct_file
from graypoint.photos.formats import bmp, file_types, png, webp
from graypoint.photos.formats.heif import isobmff
from graypoint.photos.formats.heif.isobmff import Container, Item, Property, Reference
from graypoint.photos.formats.jpeg import codec, extended, mpf
from graypoint.photos.formats.jpeg import segments as jpeg_segments
from graypoint.photos.formats.jxl import file as jxl
from graypoint.photos.metadata import exif, gains, photoshop, regions, xmp
from graypoint.photos.metadata.ifd import Tiff
from graypoint.photos.photo import DamagedError, UnsupportedError

SMALL = scene((24, 16))
four = st.text("abcdefgh", min_size=4, max_size=4).map(str.encode)
blob = st.binary(max_size=40)


def some_exif():
    tags = Image.Exif()
    tags[274] = 6
    tags[315] = "somebody"
    tags.get_ifd(34665)[37500] = b"a maker's note"
    return tags


SEEDS = {format: saved(format, SMALL, exif=some_exif()) for format in file_types.SUFFIXES}
SEEDS["mpo"] = encoded(SMALL, "MPO", save_all=True, append_images=[Image.fromarray(SMALL)], exif=some_exif())
SEEDS["unclosed"] = encoded(SMALL, restart_marker_blocks=1)[:-2].replace(b"\xff\xd0", b"pad\xff\xd0") + encoded(SMALL)
SEEDS["jxl from jpeg"] = SEEDS["jxl"]
SEEDS["jxl"] = saved("jxl", SMALL)
SEEDS["gain map"] = hdr.as_jpeg(SMALL, SMALL, iso=True)
SEEDS["tmap"] = hdr.as_heif("avif", SMALL, SMALL)
SEEDS["open png"] = SEEDS["png"][:-12]
SEEDS["pages"] = saved("tiff", SMALL, save_all=True, append_images=[Image.fromarray(SMALL)], compression="jpeg")
Image.fromarray(SMALL).convert("YCbCr").save(_file := io.BytesIO(), "TIFF", compression="tiff_lzw")
SEEDS["ycbcr"] = _file.getvalue()


def mutations(data, count):
    rng = random.Random(0)
    for _ in range(count):
        changed = bytearray(data)
        for _ in range(rng.choice([1, 1, 2, 8])):
            at = rng.randrange(min(len(changed), rng.choice([100, 700, 10**6])))
            changed[at : at + rng.choice([1, 1, 1, 0, 4])] = rng.choice([b"\0", b"\xff", b"\xff" * 4, rng.randbytes(1)])
        yield bytes(changed)


@given(st.lists(st.tuples(st.sampled_from([0xE1, 0xE5, 0xFE]), blob), max_size=5), blob)
def test_jpeg_segments_and_trailer_are_found(extra, trailer):
    data = encoded(SMALL, progressive=True)
    jpeg = jpeg_segments.parse(
        data[:2] + b"".join(bytes(jpeg_segments.Segment(*each)) for each in extra) + data[2:] + trailer
    )
    assert [(each.marker, each.payload) for each in jpeg.segments[: len(extra)]] == extra
    assert jpeg.data[jpeg.end :] == trailer


@given(st.integers(1, 100))
def test_jpeg_tables_read_as_pillow_reads_them(quality):
    data = encoded(SMALL, quality=quality)
    assert jpeg_segments.parse(data).tables()[:2] == [*map(list, Image.open(io.BytesIO(data)).quantization.values())]


@given(st.lists(st.builds(png.Chunk, four, blob), max_size=5), blob)
def test_png_chunks_round_trip(chunks, trailer):
    chunks = [*chunks, png.Chunk(b"IEND", b"")]
    assert png.parse(png.SIGNATURE + b"".join(map(bytes, chunks)) + trailer) == png.Png(chunks, trailer)


@given(st.dictionaries(four, blob, max_size=5))
def test_riff_chunks_are_found(chunks):
    data = b"".join(
        kind + len(body).to_bytes(4, "little") + body + bytes(len(body) % 2) for kind, body in chunks.items()
    )
    assert webp.chunks(data, 0) == chunks


@given(
    st.sampled_from([b"II*\0\0\0\0\0", b"MM\0*\0\0\0\0", b"II+\0\x08" + bytes(11)]),
    st.dictionaries(st.integers(0, 65535), blob),
)
def test_tiff_directories_round_trip(header, values):
    tiff = Tiff(header)
    data = bytearray(header)
    entries = {tag: tiff.new_entry(data, tag, 7, value) for tag, value in values.items()}
    tiff.relink(data, tiff.first_link, tiff.new_directory(data, entries))
    (directory,) = Tiff(data).chain()
    assert {tag: Tiff(data).value(directory, tag) for tag in directory.entries} == values


@given(
    st.dictionaries(
        st.integers(1, 65535),
        st.builds(
            Item,
            four | st.just(b"grid"),
            blob,
            st.lists(st.builds(Property, four, blob, st.booleans()), max_size=40),
            hidden=st.booleans(),
        ),
        min_size=1,
        max_size=8,
    ),
    four,
)
def test_heif_items_round_trip(items, kind):
    container = Container(b"heic\0\0\0\0", min(items), items, [Reference(kind, min(items), list(items))])
    assert isobmff.parse(b"".join(isobmff.serialise(container))) == container


@given(blob, blob)
def test_iptc_round_trips(records, junk):
    assert photoshop.iptc(photoshop.from_iptc(records) + junk) == records


def test_xmp_pointers_go_and_the_rest_stays():
    packet = (
        b"""<d a:b="1" hdrgm:Version='1'><Container:Directory><Container:Item/></Container:Directory><dc:title/></d>"""
    )
    assert xmp.without_attachments(packet) == b"""<d a:b="1"><dc:title/></d>"""


def read_jpeg(data):
    jpeg = jpeg_segments.parse(data)
    jpeg.tables()
    for segment in jpeg.segments:
        if segment.is_a(0xE2, mpf.PREFIX) and (index := mpf.read_index(segment)):
            mpf.located(index, data, jpeg.end)
    return jpeg


@pytest.mark.parametrize(
    ("seed", "parse"),
    [
        ("mpo", read_jpeg),
        ("unclosed", lambda data: codec.settled(read_jpeg(data))),
        ("png", png.parse),
        ("open png", png.parse),
        ("webp", webp.chunks),
        ("tiff", lambda data: [Tiff(data).integers(page, tag) for page in Tiff(data).chain() for tag in page.entries]),
        ("heic", lambda data: isobmff.serialise(isobmff.parse(data))),
        ("avif", lambda data: isobmff.serialise(isobmff.parse(data))),
    ],
)
def test_fuzzed_parsers_raise_only_their_own_errors(seed, parse):
    survivors = 0
    for data in mutations(SEEDS[seed], 2000):
        with suppress(DamagedError, UnsupportedError):
            parse(data)
            survivors += 1
    assert 0 < survivors < 2000


def test_fuzzed_exif_never_stops_a_photo():
    for data in mutations(some_exif().tobytes()[6:], 2000):
        assert 1 <= exif.orientation(data) <= 8
        assert not exif.says_adobe_rgb(data)
        for edited in (
            exif.marked_srgb(data),
            exif.marked_upright(data, 9, 9),
            exif.with_thumbnail_recoloured(data, np.copy, []),
        ):
            assert len(edited) == len(data)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_fuzzed_files_give_a_photo_or_a_named_error(seed, tmp_path):
    errors = []
    for data in mutations(SEEDS[seed], 150):
        try:
            correct_file(put(tmp_path / "fuzzed", data), tmp_path / "out", options=Options(max_megapixels=1))
        except PhotoError as error:
            errors.append(str(error))
    assert 0 < len(errors) < 150
    assert all(each.startswith("fuzzed: ") for each in errors)


@pytest.mark.parametrize(
    ("seed", "parse"),
    [
        (hdr.ISO_BLOCK, gains.from_iso),
        (hdr.GAINS, gains.from_xmp),
        (SEEDS["jxl from jpeg"], jxl.boxes),
        (saved("bmp", SMALL[:1])[:14] + struct.pack("<I52x4s52xII4x", 124, b"DEBM", 124, 3) + b"icc", bmp.profile_in),
    ],
    ids=["iso", "hdrgm", "jxl", "bmp"],
)
def test_fuzzed_blocks_raise_only_their_own_errors(seed, parse):
    survivors = 0
    for data in mutations(seed, 1000):
        with suppress(DamagedError):
            parse(data)
            survivors += 1
    assert 0 < survivors < 1000


RDF = (
    '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    '<rdf:Description xmlns:a="urn:a" xmlns:r="http://www.metadataworkinggroup.com/schemas/regions/"'
    ' xmlns:s="http://ns.adobe.com/xmp/sType/Area#" %s>%s</rdf:Description></rdf:RDF></x:xmpmeta>'
)


@given(st.lists(st.integers(1, 70_000), max_size=3), st.lists(st.integers(1, 70_000), max_size=3))
def test_extended_xmp_round_trips(attributes, elements):
    values = {f"a:p{n}": "é" * size for n, size in enumerate(attributes + elements)}
    pairs = [*values.items()]
    packet = RDF % (
        " ".join(f'{name}="{value}"' for name, value in pairs[: len(attributes)]),
        "".join(f"<{name}>{value}</{name}>" for name, value in pairs[len(attributes) :]),
    )
    standard, parts = extended.split(packet.encode())
    assert len(standard) <= extended.MAX_STANDARD
    assert all(len(each) <= jpeg_segments.MAX_PAYLOAD for each in parts)
    whole = (
        extended.joined(standard, [each.removeprefix(extended.PREFIX) for each in parts[::-1]]) if parts else standard
    )
    assert {name: xmp.values(whole, name.encode())[0].decode() for name in values} == values
    assert whole.count("é".encode()) == sum(attributes + elements)


def test_fuzzed_xmp_is_edited_or_refused():
    area = (RDF % ("", '<r:Area s:x="0.25" s:y="0.5" s:w="0.1" s:h="0.2"/>')).encode()
    turned = {regions.set_upright(each, 6, (3, 2)) for each in mutations(area, 1000)}
    assert any(b's:x="0.5" s:y="0.25" s:h="0.1" s:w="0.2"' in each for each in turned)
    assert any(b'"12"' in xmp.with_lengths(each, 5, {}) for each in mutations(hdr.directory(7, 8), 1000))
    survivors = 0
    for data in mutations(area + b" " * 66_000, 300):
        with suppress(ValueError):
            survivors += len(extended.split(data)[0]) <= extended.MAX_STANDARD
    assert 0 < survivors < 300


@given(blob, blob)
def test_a_whole_iptc_tag_wins_and_a_cut_one_loses(own, other):
    tag, block = (b"\x1c\2\x19" + len(each).to_bytes(2) + each for each in (own, other))
    assert photoshop.sound_iptc(tag + bytes(3), photoshop.from_iptc(block)) == tag + bytes(3)
    assert photoshop.sound_iptc(tag[:-1], photoshop.from_iptc(block)) == block
