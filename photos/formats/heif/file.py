"""HEIC and AVIF files. The main picture is swapped inside the old container, and the rest stays whole."""

import struct
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from graypoint.photos.colour import gain_maps, profiles
from graypoint.photos.formats import trailers
from graypoint.photos.formats.heif import codec, grid, isobmff, quality
from graypoint.photos.formats.heif.codec import Coding
from graypoint.photos.formats.heif.isobmff import Container, Item, Property, Reference
from graypoint.photos.formats.jpeg import codec as jpeg_codec
from graypoint.photos.metadata import exif, gains, xmp
from graypoint.photos.photo import (
    Buffer,
    DamagedError,
    EncodeSettings,
    Metadata,
    Photo,
    Recolour,
    Structure,
    UnsupportedError,
    from_samples,
    refuse_blank_end,
    refuse_hdr,
    rescaled,
    shrunk,
    upright,
)

DEPTHS = (8, 10, 12)
_TURNS = (b"irot", b"imir")
_CODEC_PROPERTIES = (b"hvcC", b"av1C", b"ispe", b"pixi", b"a1op", b"a1lx", b"lsel")
_ALPHA_URNS = (b"urn:mpeg:hevc:2015:auxid:1\0", b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha\0")
_PICTURES = (b"hvc1", b"av01", b"grid", b"iden", b"iovl", b"jpeg")
_C2PA = bytes.fromhex("d8fec3d61b0e483c92975828877ec481")
_XMP_NAMING = b"\0application/rdf+xml\0"


def size(file: BinaryIO) -> tuple[int, int]:
    container, _ = isobmff.read_structure(file)
    return max((item.size for item in container.items.values()), key=lambda size: size[0] * size[1])


def structure(file: BinaryIO) -> Structure:
    """An AVIF's crop is left to the viewer. A HEIC's is applied as it is decoded, and so is part of its size."""
    file.seek(0)
    container = isobmff.parse(file.read())
    further = [*_views(container), *(n for n, item in container.items.items() if _is_map(item))]
    if not grid.is_whole(container, container.primary):
        raise DamagedError("its main picture has no coded data")
    pictures = 1 + sum(grid.is_whole(container, number) for number in further)
    main = container.items[container.primary]
    crop = main.find(b"clap")
    if _is_av1(container) or not crop:
        return Structure(main.size, crop, pictures)
    width, width_unit, height, height_unit = struct.unpack_from(">4I", crop)
    return Structure((round(width / width_unit), round(height / height_unit)), pictures=pictures)


def _is_map(item: Item) -> bool:
    """Of gain or depth, or a matte. Alpha is coded anew, and may move."""
    purpose = item.find(b"auxC")[4:]
    return item.kind == b"tmap" or (bool(purpose) and not purpose.startswith(_ALPHA_URNS))


def read(data: bytes) -> Photo:
    container = isobmff.parse(data)
    for item in container.items.values():
        if item.kind in _PICTURES:
            refuse_blank_end(item.data)
    photo, coding = _read_picture(container)
    main = container.items[container.primary]
    coded = _coded_items(container)
    photo.container = container
    photo.lossless = coding.lossless
    photo.orientation = _orientation(main)
    photo.premultiplied = bool(container.targets(b"prem", container.primary))
    photo.has_credentials = any(kind == b"uuid" and box.startswith(_C2PA) for kind, _, box in container.other_boxes)
    photo.implied_icc = profiles.from_codes(coding.primaries, coding.transfer)
    photo.metadata.icc = b"".join(_icc(main) or _icc(coded[0]))
    for item in map(container.items.__getitem__, container.sources(b"cdsc", container.primary)):
        if item.kind == b"Exif":
            photo.metadata.exif = item.data[_exif_start(item) :]
        elif _is_xmp(item):
            photo.metadata.xmp = item.data
    photo.attachments = _attachments(container)
    if any(kind == b"moov" for kind, _, _ in container.other_boxes):
        photo.notes.append("it is a sequence; the still picture was kept and the further frames were removed")
    return photo


def _read_picture(container: Container) -> tuple[Photo, Coding]:
    """The primary item's samples as they are stored, which is how they have to go back."""
    stored = codec.coding_of(container, _coded_items(container)[0])
    coding = _coding(container)
    refuse_hdr(coding.transfer)
    bare = replace(
        container, other_boxes=[], spare=b"", references=[r for r in container.references if r.kind != b"prem"]
    )
    bare.brands = _still_brands(coding.av1)
    bare.items = {
        number: replace(
            item,
            properties=[each for each in item.properties if each.kind not in _TURNS],
            hidden=item.hidden and number != container.primary,
        )
        for number, item in container.items.items()
    }
    samples = codec.decode_ycgco(bare, stored, coding.depth) if stored.spare_bits else codec.decode(bare, coding.av1)
    return from_samples("avif" if coding.av1 else "heic", samples, coding.depth), coding


def _coding(container: Container) -> Coding:
    """How the main picture is written again. YCgCo-R becomes RGB, at its alpha's depth if it has one."""
    coding = codec.coding_of(container, _coded_items(container)[0])
    coding = replace(coding, tile=grid.tile_size_of(container))
    needs_fewer_bits = coding.spare_bits == 2 and not _alpha_items(container)
    return replace(coding, depth=coding.depth - 2) if needs_fewer_bits else coding


def _replace_picture(container: Container, number: int, photo: Photo, writing: EncodeSettings) -> Coding:
    view = replace(container, primary=number)
    coded = _coded_items(view)
    coding = _coding(view)
    chosen = writing.quality
    if chosen is None and not coding.lossless:
        chosen = quality.following(photo.pixels, coding, sum(len(each.data) for each in coded))
    _graft(container, number, codec.encode(photo.pixels, coding, chosen))
    for thumbnail in container.sources(b"thmb", number):
        _redo_thumbnail(container, thumbnail, number, photo, coding, writing.recolour)
    return coding


def _redo_view(container: Container, number: int, writing: EncodeSettings, notes: list[str]) -> None:
    """With the main picture's correction, so that the two eyes of a stereo pair agree."""
    try:
        view, _ = _read_picture(replace(container, primary=number))
    except (ValueError, RuntimeError, EOFError, IndexError):
        notes.append("a further picture could not be decoded, and keeps its old cast")
        return
    if not view.gray:
        view.pixels = writing.recolour(view.pixels, None, view.peak)
        view.notes = notes
        _replace_picture(container, number, view, writing)


def write(photo: Photo, writing: EncodeSettings) -> list[Buffer]:
    recolour = writing.recolour
    if isinstance(photo.container, Container):
        container = deepcopy(photo.container)
        if photo.has_new_profile:
            _replace_profile(container, photo.metadata.icc)
        # A view that is only derived from the main picture, as a crop is, follows it by itself.
        for number in (each for each in _views(container) if container.primary not in container.targets(b"dimg", each)):
            _redo_view(container, number, writing, photo.notes)
        for number in container.sources(b"dimg", container.primary):
            if container.items[number].kind == b"tmap":
                _redo_gain_map(container, number, recolour, photo.notes)
        coding = _replace_picture(container, container.primary, photo, writing)
    else:
        codes = (2, 2) if photo.metadata.icc else (1, 13)
        coding = Coding(photo.format == "avif", photo.depth, "420", photo.lossless, *codes)
        container = codec.encode(photo.pixels, coding, writing.quality)
        _add_metadata(container, photo.metadata)
    if photo.alpha is not None and not _alpha_items(container):
        _add_alpha(container, codec.encode(photo.alpha, replace(coding, lossless=True), None), coding)
    for item in container.items.values():
        if item.kind == b"Exif":
            start = _exif_start(item)
            item.data = item.data[:start] + exif.with_thumbnail_recoloured(item.data[start:], recolour, photo.notes)
        elif _is_xmp(item):
            item.data = xmp.without_thumbnails(item.data, photo.notes)
    if any(kind == b"moov" for kind, _, _ in container.other_boxes):
        container.other_boxes = [each for each in container.other_boxes if each[0] != b"moov"]
        container.brands = _still_brands(coding.av1)
        container.spare = b""  # that was the frames
    return [*_serialised(container)]


def _replace_profile(container: Container, icc: bytes) -> None:
    for number in (container.primary, *container.targets(b"dimg", container.primary)):
        item = container.items[number]
        others = [each for each in item.properties if each.kind != b"colr" or each.data[:4] == b"nclx"]
        item.properties = [Property(b"colr", b"prof" + icc), *others]


def _redo_gain_map(container: Container, number: int, recolour: Recolour, notes: list[str]) -> None:
    """`number` is the item that combines the main picture, which must still be the old one, with its map."""
    try:
        base, own = container.targets(b"dimg", number)
        view = replace(container, primary=own)
        if base != container.primary or codec.is_monochrome(_coded_items(view)[0]):
            return
        meaning = gains.from_iso(container.items[number].data[1:])
        gain_map, coding = _read_picture(view)
        old, _ = _read_picture(container)
        if _orientation(container.items[own]) != _orientation(container.items[base]):
            raise ValueError("it is turned otherwise than the picture")
        levels = gain_maps.corrected(gain_map, meaning, old.pixels, old.depth, recolour)
    except (ValueError, RuntimeError, EOFError, IndexError) as error:
        notes.append(gain_maps.UNCORRECTED.format(" ".join(str(error).split())))
        return
    if levels is not None:
        _graft(container, own, codec.encode(levels, coding, None))
        gain_maps.note_corrected(notes)


def _serialised(container: Container) -> list[bytes]:
    """With XMP's directory true to where the clip lies now. That depends on the digits that state it."""
    clips = [(n, old) for n, (kind, old, _) in enumerate(container.other_boxes) if kind in (b"mpvd", b"sefd", b"")]
    packets = [(item, item.data) for item in container.items.values() if _is_xmp(item)]
    parts = isobmff.serialise(container)
    for number, old in clips[:1] * 3:
        at = number - len(container.other_boxes)
        new = sum(map(len, parts[:at])) + len(parts[at]) - len(container.other_boxes[number][2])
        for item, packet in packets:
            item.data = xmp.with_lengths(packet, new - old, {})
        parts = isobmff.serialise(container)
    return parts


def _still_brands(av1: bool) -> bytes:
    return b"avif\0\0\0\0avifmif1miaf" if av1 else b"heic\0\0\0\0mif1heic"


def _coded_items(container: Container) -> list[Item]:
    """The main picture if it is coded, or else the pictures that it is put together from."""
    numbers = [container.primary]
    for _ in range(4):
        items = [container.items[number] for number in numbers]
        coded = [item for item in items if item.kind in (b"hvc1", b"av01")]
        if coded:
            return coded
        numbers = sorted({target for number in numbers for target in container.targets(b"dimg", number)})
    raise UnsupportedError("its picture is coded in neither HEVC nor AV1. Export it as HEIC, AVIF or JPEG.")


def _is_av1(container: Container) -> bool:
    return _coded_items(container)[0].kind == b"av01"


def _icc(item: Item) -> list[bytes]:
    return [each.data[4:] for each in item.properties if each.kind == b"colr" and each.data[:4] != b"nclx"][:1]


def _is_xmp(item: Item) -> bool:
    return item.kind == b"mime" and b"application/rdf+xml" in item.naming


def _exif_start(item: Item) -> int:
    return 4 + int.from_bytes(item.data[:4])


def _alpha_items(container: Container) -> list[int]:
    auxiliary = container.sources(b"auxl", container.primary)
    return [number for number in auxiliary if container.items[number].find(b"auxC")[4:].startswith(_ALPHA_URNS)]


def _orientation(item: Item) -> int:
    """The container's own turns rule in HEIF; the EXIF tag only repeats them."""
    probe = shown = np.arange(6).reshape(2, 3)
    for each in item.properties:
        if each.kind == b"irot":
            shown = np.rot90(shown, each.data[0] & 3)
        elif each.kind == b"imir":
            shown = np.flip(shown, each.data[0] & 1)
    return next(number for number in range(1, 9) if np.array_equal(upright(probe, number), shown))


def _views(container: Container) -> list[int]:
    """The further pictures of the scene: the other eye of a spatial photo, or the rest of a burst."""
    parts = {each.source for each in container.references if each.kind in (b"thmb", b"auxl")} | {container.primary}
    parts |= {target for each in container.references if each.kind == b"dimg" for target in each.targets}
    parts -= container.group(b"ster") - {container.primary}
    pictures = {number: item for number, item in container.items.items() if item.kind in _PICTURES}
    return [number for number, item in pictures.items() if number not in parts and not item.find(b"auxC")]


def _attachments(container: Container) -> list[str]:
    found = set[str]()
    for kind, _, data in container.other_boxes:
        is_named_elsewhere = kind in (b"moov", b"free", b"skip") or data.startswith(_C2PA)
        if kind == b"mpvd":
            found.add(trailers.CLIP)
        elif not is_named_elsewhere:
            found.update(trailers.named(data))
    if all(each[0] != b"moov" for each in container.other_boxes):  # a sequence's frames belong to no item
        found.update(trailers.named(container.spare))
    if trailers.CLIP in found:  # the rest is its index
        found = {trailers.CLIP}
    for item in container.items.values():
        purpose = item.find(b"auxC")[4:]
        if item.kind == b"tmap" or b"gainmap" in purpose.lower():
            found.add("gain map")
        elif purpose and not purpose.startswith(_ALPHA_URNS):
            found.add("depth map or matte")
    names = sorted(found)
    if _views(container):
        names.append("further pictures")
    return names


def _graft(container: Container, number: int, donor: Container) -> None:
    """Put the donor's picture in an item's place, keeping what describes and turns that item."""
    old = container.items[number]
    new = donor.items[donor.primary]
    old_tiles = container.targets(b"dimg", number)
    profile = next(filter(None, (_icc(container.items[n]) for n in (number, *old_tiles))), [])
    container.references = [r for r in container.references if (r.kind, r.source) != (b"dimg", number)]
    for tile in old_tiles:
        if not container.sources(b"dimg", tile):
            for each in (*container.sources(b"auxl", tile), tile):
                container.remove(each)
    # libheif crops as it decodes, and libavif leaves that to the viewer.
    stale = [*_CODEC_PROPERTIES, b"colr"]
    if not _is_av1(donor):
        stale.append(b"clap")
    colour = [Property(b"colr", b"prof" + icc) for icc in profile]
    for item in donor.items.values():
        item.properties += colour
    properties = new.properties + [each for each in old.properties if each.kind not in stale]
    properties.sort(key=lambda each: (each.kind in _TURNS, each.kind == b"clap"))  # the order they act in
    container.items[number] = replace(old, kind=new.kind, data=new.data, properties=properties)
    if tiles := [container.add(donor.items[tile]) for tile in donor.targets(b"dimg", donor.primary)]:
        container.references.append(Reference(b"dimg", number, tiles))


def _redo_thumbnail(
    container: Container, number: int, of: int, photo: Photo, coding: Coding, recolour: Recolour
) -> None:
    old = container.items[number]
    height, width, _ = photo.pixels.shape
    if old.kind == b"jpeg":
        with suppress(ValueError):
            old.data = jpeg_codec.recoloured_preview(old.data, recolour, 2 * len(old.data))
            return
    if old.kind not in (b"hvc1", b"av01") or photo.alpha is not None:
        for each in (*container.sources(b"auxl", number), number):
            container.remove(each)
        photo.notes.append("a thumbnail showed the old cast and was removed")
        return
    scale = min(1, max(old.size) / max(width, height))
    width, height = (max(2, round(side * scale / 2) * 2) for side in (width, height))
    small = shrunk(photo.pixels, width, height, photo.depth)
    own = codec.coding_of(container, old)  # a camera gives it a simpler profile than the main picture
    coding = replace(coding, depth=own.depth, chroma=own.chroma, lossless=False, tile=None)
    old.properties = [each for each in container.items[of].properties if each.kind in (b"colr", *_TURNS)]
    _graft(container, number, codec.encode(rescaled(small, 8, coding.depth), coding, 60))


def _add_alpha(container: Container, donor: Container, coding: Coding) -> None:
    """Encoders would code alpha as lossily as the colours, so it goes in as a picture of its own."""
    turns = [each for each in container.items[container.primary].properties if each.kind in _TURNS]
    purpose = Property(b"auxC", bytes(4) + _ALPHA_URNS[coding.av1], essential=True)
    number = container.add(Item(b"", properties=[purpose, *turns], hidden=True))
    _graft(container, number, donor)
    container.references.append(Reference(b"auxl", number, [container.primary]))


def _add_metadata(container: Container, metadata: Metadata) -> None:
    if metadata.icc:
        for item in container.items.values():
            item.properties.insert(0, Property(b"colr", b"prof" + metadata.icc))
    for item in (
        Item(b"Exif", metadata.exif and len(exif.PREFIX).to_bytes(4) + exif.PREFIX + metadata.exif, hidden=True),
        Item(b"mime", metadata.xmp, naming=_XMP_NAMING, hidden=True),
    ):
        if item.data:
            container.references.append(Reference(b"cdsc", container.add(item), [container.primary]))
