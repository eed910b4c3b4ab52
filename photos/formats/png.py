"""PNG files. Every ancillary chunk that still holds is carried over; a palette stays a palette."""

import io
import struct
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import BinaryIO, cast

import imagecodecs
import numpy as np

from graypoint.method import Pixels
from graypoint.photos.colour import profiles
from graypoint.photos.formats import trailers
from graypoint.photos.metadata import exif, photoshop, xmp
from graypoint.photos.photo import (
    Buffer,
    DamagedError,
    EncodeSettings,
    Metadata,
    Photo,
    Recolour,
    Structure,
    TruncatedError,
    UnsupportedError,
    from_samples,
    metadata_limit_error,
    refuse_hdr,
)

DEPTHS = (8, 16)
SIGNATURE = b"\x89PNG\r\n\x1a\n"
_XMP = b"XML:com.adobe.xmp\0"
_RAW_PROFILE = b"Raw profile type "
_ANIMATION = (b"acTL", b"fcTL", b"fdAT")
_STALE = (*_ANIMATION, b"sBIT", b"hIST", b"sPLT", b"iDOT", b"dSIG")
_CRITICAL = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_PALETTE = 3
_HEADER_END = len(SIGNATURE) + 25
_PLAIN_HEADERS = (b"\x08\2\0\0\0", b"\x08\6\0\0\0")
"""8-bit RGB and RGBA, not interlaced, which libspng decodes a third faster than libpng."""
_BY_RUNS = {"level": 1, "strategy": zlib.Z_RLE, "filter": 128}  # Paeth
_BY_MATCHES = {"level": 4}
_MAX_TEXT = 32 * 2**20
_FIRST_CHUNK = 8
_CHECKSUM_BYTES = 4


@dataclass(frozen=True)
class Chunk:
    kind: bytes
    data: bytes

    def __bytes__(self) -> bytes:
        check = zlib.crc32(self.data, zlib.crc32(self.kind))
        return b"".join([len(self.data).to_bytes(4), self.kind, self.data, check.to_bytes(4)])


_END = Chunk(b"IEND", b"")


@dataclass(frozen=True)
class Png:
    chunks: list[Chunk]
    trailer: bytes = b""
    closed: bool = True

    @property
    def has_palette(self) -> bool:
        return self.find(b"IHDR")[9:10] == bytes([_PALETTE])

    def find(self, kind: bytes, prefix: bytes = b"") -> bytes:
        found = (each.data for each in self.chunks if each.kind == kind and each.data.startswith(prefix))
        return next(found, b"")[len(prefix) :]


def parse(data: bytes) -> Png:
    """A missing or corrupt last chunk is put right, if the pixels' stream is whole."""
    chunks = list[Chunk]()
    at = len(SIGNATURE)
    while at + 8 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, at)
        if kind == _END.kind:
            return Png([*chunks, _END], data[at + 12 :])
        chunk = Chunk(kind, data[at + 8 : at + 8 + length])
        end = at + 12 + length
        if end > len(data) or not kind.isalpha():
            break
        if kind in _CRITICAL and zlib.crc32(chunk.data, zlib.crc32(kind)) != int.from_bytes(data[end - 4 : end]):
            raise DamagedError(f"its {kind.decode()} chunk fails its checksum")
        chunks.append(chunk)
        at = end
    if not _has_all_pixels(chunks):
        raise TruncatedError("it ends in the middle of its picture")
    rest = data[at:]
    is_cut_chunk = len(rest) < 12 or rest[4:8].isalpha()
    return Png([*chunks, _END], b"" if is_cut_chunk else rest, closed=False)


def _has_all_pixels(chunks: list[Chunk]) -> bool:
    """Whether the compressed stream reaches its own end, whose checksum zlib verifies."""
    stream = zlib.decompressobj()
    with suppress(zlib.error):
        for data in (each.data for each in chunks if each.kind == b"IDAT"):
            while data and not stream.eof:
                stream.decompress(data, 2**20)
                data = stream.unconsumed_tail
    return stream.eof


def size(file: BinaryIO) -> tuple[int, int]:
    file.seek(12)
    header = file.read(12)
    if len(header) < 12 or header[:4] != b"IHDR":
        if b"CgBI" in header:
            raise UnsupportedError("it is an iOS app's own kind of PNG. Export it as a standard one.")
        raise (TruncatedError if len(header) < 12 else DamagedError)("it has no header")
    return int.from_bytes(header[4:8]), int.from_bytes(header[8:])


def structure(file: BinaryIO) -> Structure:
    found = Structure(size(file))
    file.seek(_FIRST_CHUNK)
    while header := file.read(8):
        length = int.from_bytes(header[:4])
        if header[4:] == b"IDAT" and length:
            return found
        file.seek(length + _CHECKSUM_BYTES, io.SEEK_CUR)
    raise DamagedError("its picture has no coded data")


def read(data: bytes) -> Photo:
    png = parse(data)
    implied = _implied_profile(png)
    # The decoder gets the pixels alone, so that it neither acts on nor trips over metadata.
    bare = b"".join([SIGNATURE, *(bytes(each) for each in png.chunks if each.kind in _CRITICAL)])
    is_plain = png.find(b"IHDR")[8:] in _PLAIN_HEADERS and not png.find(b"tRNS")
    photo = from_samples("png", (imagecodecs.spng_decode if is_plain else imagecodecs.png_decode)(bare))
    if not png.has_palette:  # its coded pixels are not needed again
        png = replace(png, chunks=[each for each in png.chunks if each.kind != b"IDAT"])
    photo.lossless = True
    photo.container = png
    photo.implied_icc = implied
    photo.metadata = _read_metadata(png)
    photo.orientation = exif.orientation(photo.metadata.exif)
    keywords = (each.data.partition(b"\0")[0] for each in png.chunks if each.kind in (b"tEXt", b"zTXt", b"iTXt"))
    if any(not each.startswith((b"XML:com.adobe", b"Raw profile")) for each in keywords):
        photo.comments = ["text"]
    photo.attachments = trailers.named(png.trailer)
    photo.software = png.find(b"tEXt", b"Software\0").decode("latin-1")
    photo.has_credentials = any(each.kind == b"caBX" for each in png.chunks)
    if not png.closed:
        photo.notes.append("its missing end was added; any text that followed its pixels is lost")
    if png.find(b"acTL") and not photo.gray:
        photo.notes.append("it is animated; the first frame was kept and the further frames were removed")
    return photo


def write(photo: Photo, writing: EncodeSettings) -> list[Buffer]:
    recolour = writing.recolour
    old = photo.container if isinstance(photo.container, Png) else Png(_new_chunks(photo))
    chunks = [_refreshed(each, recolour, photo.notes) for each in old.chunks if each.kind not in _STALE]
    if photo.has_new_profile:
        chunks = [_profile_chunk(photo.metadata.icc) if each.kind == b"iCCP" else each for each in chunks]
    if old.has_palette and (photo.has_new_profile or not recolour.is_uniform):
        chunks = [each for each in chunks if each.kind != b"bKGD"]  # an index into the palette
        cause = "" if recolour.is_uniform else ", as it has several lights"
        photo.notes.append(f"its palette became full colour{cause}")
    elif old.has_palette:
        colours = recolour(np.frombuffer(old.find(b"PLTE"), np.uint8).reshape(1, -1, 3)).tobytes()
        chunks = [Chunk(b"PLTE", colours) if each.kind == b"PLTE" else each for each in chunks]
        return [SIGNATURE, *map(bytes, chunks), old.trailer]
    encoded = _encode(photo.with_alpha())
    others = (each for each in chunks if each.kind not in _CRITICAL)
    return [encoded[:_HEADER_END], *map(bytes, others), encoded[_HEADER_END:], old.trailer]


def _encode(samples: Pixels) -> memoryview:
    """Searching for matches takes three times as long. It pays for screenshots, and not for a photo's noise."""
    trial = np.concatenate([samples[top : top + 8] for top in range(0, len(samples), 400)])
    by_runs, by_matches = (len(imagecodecs.png_encode(trial, **each)) for each in (_BY_RUNS, _BY_MATCHES))
    coding = _BY_RUNS if by_runs < 1.1 * by_matches else _BY_MATCHES
    room = np.empty(int(1.02 * samples.nbytes) + len(samples) + 4096, np.uint8)  # its own buffer would be copied
    return memoryview(imagecodecs.png_encode(samples, out=cast(bytearray, room), **coding))


def _inflate(data: bytes) -> bytes:
    try:
        content = zlib.decompressobj().decompress(data, _MAX_TEXT + 1)
    except zlib.error:
        return b""
    if len(content) > _MAX_TEXT:
        raise metadata_limit_error(_MAX_TEXT)
    return content


def _read_xmp(text: bytes) -> bytes:
    content = text[2:].split(b"\0", 2)[-1]
    return _inflate(content) if text[:1] == b"\1" else content


def _read_raw_profile(chunk: Chunk) -> tuple[bytes, bytes]:
    """The kind and content of a text chunk in ImageMagick's hexadecimal form; empty for any other."""
    if chunk.kind in (b"tEXt", b"zTXt") and chunk.data.startswith(_RAW_PROFILE):
        kind, _, text = chunk.data.removeprefix(_RAW_PROFILE).partition(b"\0")
        with suppress(ValueError):
            _, _, _, digits = (_inflate(text[1:]) if chunk.kind == b"zTXt" else text).split(b"\n", 3)
            return kind.lower(), bytes.fromhex(digits.decode())
    return b"", b""


def _raw_profile(kind: bytes, content: bytes) -> Chunk:
    text = b"\n%b\n%8d\n%b\n" % (kind, len(content), content.hex().encode())
    return Chunk(b"zTXt", _RAW_PROFILE + kind + b"\0\0" + zlib.compress(text))


def _read_metadata(png: Png) -> Metadata:
    raw = dict(map(_read_raw_profile, png.chunks))
    metadata = Metadata(
        exif=(png.find(b"eXIf") or raw.get(b"exif") or raw.get(b"app1", b"")).removeprefix(exif.PREFIX),
        xmp=_read_xmp(png.find(b"iTXt", _XMP)) or raw.get(b"xmp", b""),
        iptc=photoshop.iptc(raw.get(b"iptc", b"")) or raw.get(b"iptc", b""),
        icc=_inflate(png.find(b"iCCP").partition(b"\0")[2][1:]),
    )
    density = png.find(b"pHYs")
    if len(density) == 9 and density[8] == 1:
        metadata.dpi = (int.from_bytes(density[:4]) * 0.0254, int.from_bytes(density[4:8]) * 0.0254)
    return metadata


def _implied_profile(png: Png) -> bytes:
    codes = png.find(b"cICP")
    if len(codes) == 4:
        refuse_hdr(codes[1])
        return profiles.from_codes(codes[0], codes[1])
    gamma = int.from_bytes(png.find(b"gAMA")[:4]) / 1e5
    points = png.find(b"cHRM")
    if png.find(b"sRGB") or not 0.1 < gamma < 10:
        return b""
    chromaticities = [each / 1e5 for each in struct.unpack(">8I", points)] if len(points) == 32 else None
    return profiles.from_gamma(1 / gamma, chromaticities)


def _profile_chunk(icc: bytes) -> Chunk:
    return Chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(icc))


def _xmp_chunk(packet: bytes) -> Chunk:
    return Chunk(b"iTXt", _XMP + bytes(4) + packet)


def _refreshed(chunk: Chunk, recolour: Recolour, notes: list[str]) -> Chunk:
    if chunk.kind == b"eXIf":
        return Chunk(chunk.kind, exif.with_thumbnail_recoloured(chunk.data.removeprefix(exif.PREFIX), recolour, notes))
    if chunk.kind == b"iTXt" and chunk.data.startswith(_XMP):
        packet = _read_xmp(chunk.data[len(_XMP) :])
        if (edited := xmp.without_thumbnails(packet, notes)) != packet:
            return _xmp_chunk(edited)
    kind, content = _read_raw_profile(chunk)
    if kind in (b"exif", b"app1") and content.startswith(exif.PREFIX):
        edited = exif.PREFIX + exif.with_thumbnail_recoloured(content[len(exif.PREFIX) :], recolour, notes)
        return chunk if edited == content else _raw_profile(kind, edited)
    return chunk


def _new_chunks(photo: Photo) -> list[Chunk]:
    metadata = photo.metadata
    chunks = []
    if metadata.icc:
        chunks.append(_profile_chunk(metadata.icc))
    if metadata.dpi:
        chunks.append(Chunk(b"pHYs", struct.pack(">IIB", *(round(each / 0.0254) for each in metadata.dpi), 1)))
    if metadata.exif:
        chunks.append(Chunk(b"eXIf", metadata.exif))
    if metadata.xmp:
        chunks.append(_xmp_chunk(metadata.xmp))
    if metadata.iptc:
        chunks.append(_raw_profile(b"iptc", photoshop.from_iptc(metadata.iptc)))
    return chunks
