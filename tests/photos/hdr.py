"""Photos with gain maps, and their HDR views by libultrahdr or by the formula of ISO 21496-1."""

import io
import struct

import imagecodecs
import numpy as np
from helpers import encoded, saved
from PIL import Image

from graypoint.colour import to_encoded, to_linear
from graypoint.photos.formats.heif import isobmff
from graypoint.photos.formats.heif.isobmff import Item, Reference
from graypoint.photos.formats.jpeg.segments import Segment

OFFSET = 1 / 64
MOST = 3
ISO = b"urn:iso:std:iso:ts:21496:-1\0"
ISO_BLOCK = bytes(5) + struct.pack(">14I", 0, 1, MOST, 1, 0, 1, MOST, 1, 1, 1, 1, 64, 1, 64)
_RDF = """http://ns.adobe.com/xap/1.0/\0<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF
 xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description
 xmlns:Container="http://ns.google.com/photos/1.0/container/"
 xmlns:Item="http://ns.google.com/photos/1.0/container/item/"
 xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0" %s</rdf:Description></rdf:RDF></x:xmpmeta>"""
GAINS = (_RDF % f'hdrgm:GainMapMax="{MOST}" hdrgm:HDRCapacityMax="{MOST}">').encode()


def directory(*lengths):
    parts = zip(("Primary", "GainMap"), lengths, strict=False)
    items = "".join(
        f'<rdf:li rdf:parseType="Resource"><Container:Item Item:Semantic="{name}" Item:Length="{length}"/></rdf:li>'
        for name, length in parts
    )
    return (_RDF % f"><Container:Directory><rdf:Seq>{items}</rdf:Seq></Container:Directory>").encode()


def ramp(light=(1.5, 1, 0.65)):
    """A gray ramp under a light, tone-mapped channel by channel: the SDR pixels, and the map's."""
    hdr = np.broadcast_to(np.geomspace(0.02, 4, 256)[:, None] * light, (64, 256, 3))
    sdr = hdr / (1 + hdr)
    gain = np.log2((hdr + OFFSET) / (sdr + OFFSET)) / MOST
    return tuple(np.rint(255 * each).astype(np.uint8) for each in (to_encoded(sdr), gain))


def _after_start(jpeg, *segments):
    return jpeg[:2] + b"".join(bytes(Segment(*each)) for each in segments) + jpeg[2:]


def as_jpeg(sdr, gain, iso=False, gains=GAINS):
    gain_map = _after_start(encoded(gain, subsampling=0), (0xE2, ISO + ISO_BLOCK) if iso else (0xE1, gains))
    marks = (0xE2, ISO + bytes(4)) if iso else (0xE1, directory(0, len(gain_map)))
    main = _after_start(encoded(sdr, subsampling=0), marks)
    head = b"MPF\0MM\0*" + struct.pack(">IH", 8, 3) + struct.pack(">HHI4s", 0xB000, 7, 4, b"0100")
    head += struct.pack(">HHIIHHIII", 0xB001, 4, 1, 2, 0xB002, 7, 32, 50, 0)
    length = len(main) + 4 + len(head) + 32
    index = head + struct.pack(">8I", 0x030000, length, 0, 0, 0, len(gain_map), length - 10, 0)
    return _after_start(main, (0xE2, index)) + gain_map


def as_heif(format, sdr, gain):
    container, donor = (isobmff.parse(saved(format, each)) for each in (sdr, gain))
    number = container.add(donor.items[donor.primary])
    container.items[number].hidden = True
    extent = [each for each in container.items[container.primary].properties if each.kind == b"ispe"]
    tone_map = container.add(Item(b"tmap", b"\0" + ISO_BLOCK, extent))
    container.references.append(Reference(b"dimg", tone_map, [container.primary, number]))
    return b"".join(isobmff.serialise(container))


def view(data):
    """Linear HDR colours."""
    if data.startswith(b"\xff\xd8"):
        return imagecodecs.ultrahdr_decode(data)[..., :3].astype(float)
    container = isobmff.parse(data)
    pictures = []
    (inputs,) = (each.targets for each in container.references if container.items[each.source].kind == b"tmap")
    for container.primary in inputs:
        container.items[container.primary].hidden = False
        alone = b"".join(isobmff.serialise(container))
        pictures.append(_decoded(alone) / 255)
    return (to_linear(pictures[0]) + OFFSET) * 2 ** (MOST * pictures[1]) - OFFSET


def _decoded(data):
    import pillow_heif

    return np.asarray(Image.open(io.BytesIO(data)) if b"avif" in data[:32] else pillow_heif.open_heif(data))
