"""A gain map behind a JPEG, as Ultra HDR, Camera Raw and ISO 21496-1 store it."""

from graypoint.photos.colour import gain_maps
from graypoint.photos.formats.jpeg import codec, segments
from graypoint.photos.formats.jpeg.segments import APP1, APP2, APP14, SOI, Jpeg
from graypoint.photos.metadata import gains
from graypoint.photos.photo import Recolour, from_samples


def corrected(data: bytes, picture: Jpeg, recolour: Recolour, notes: list[str]) -> bytes:
    """`data` is a picture behind the main one. Any but a gain map of three channels stays as it is."""
    try:
        jpeg = segments.parse(data)
    except ValueError:
        return data
    iso = [each.payload for each in jpeg.segments if each.is_a(APP2, gains.ISO_PREFIX)]
    packet = b"".join(each.payload for each in jpeg.segments if each.is_a(APP1, b"http://ns.adobe.com/xap/"))
    if len(jpeg.frame.components) != 3 or not (iso or b"gainmap" in packet.lower()):
        return data
    try:
        meaning = gains.from_iso(iso[0].removeprefix(gains.ISO_PREFIX)) if iso else gains.from_xmp(packet)
        gain_map = from_samples("jpeg", codec.decode_embedded(jpeg))
        old = codec.decode(picture, max(gain_map.pixels.shape))[..., :3]
        levels = gain_maps.corrected(gain_map, meaning, old, 8, recolour)
    except ValueError as error:
        notes.append(gain_maps.UNCORRECTED.format(error))
        return data
    if levels is None:
        return data
    gain_maps.note_corrected(notes)
    kept = [each for each in jpeg.segments if each.is_metadata and not each.is_a(APP14, b"Adobe")]  # it is YCbCr now
    body = codec.encode_body(levels, codec.matching_quality(jpeg), codec.sampling(jpeg.frame), jpeg.frame.progressive)
    return b"".join([SOI, *map(bytes, kept), *body, data[jpeg.end :]])
