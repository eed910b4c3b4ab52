"""A hash of a file's compressed picture, which takes no decoding, and which a rating or a caption does not change."""

import io
from collections.abc import Sequence

from graypoint.photos.formats import file_types
from graypoint.photos.photo import Buffer
from graypoint.storage import content_hash

_JPEG_BYTES = 2**18
"""This much of a JPEG's scan tells it from any other, and spares the search for its end."""
_FORMATS = ("jpeg", "png", "webp", "heic", "avif")
"""Not TIFF, whose pixels are often too many bytes to hash again, nor JPEG XL, whose boxes editors cut anew."""


def fingerprint(parts: Sequence[Buffer], name: str) -> str | None:
    """Of a file in pieces. None for another format, or a file that is damaged."""
    head = b"".join(bytes(part[: file_types.HEAD_BYTES]) for part in parts[:2])
    format = file_types.sniff(head, name)
    if format not in _FORMATS:
        return None
    try:
        compressed = _compressed_picture(b"".join(parts), format)
    except (ValueError, LookupError):  # decoding it will say what is wrong
        return None
    return content_hash(compressed) if any(compressed) else None


def _compressed_picture(data: bytes, format: str) -> list[bytes]:
    """Each format's module is imported on demand: one JPEG should not wait for the other codecs."""
    if format == "jpeg":
        from graypoint.photos.formats.jpeg import segments

        *_, scan = segments.header_segments(io.BytesIO(data))
        return [data[scan.position : scan.position + _JPEG_BYTES]]
    if format == "png":
        from graypoint.photos.formats import png

        return [chunk.data for chunk in png.parse(data).chunks if chunk.kind in (b"PLTE", b"IDAT")]
    if format == "webp":
        from graypoint.photos.formats import webp

        return [content for kind, content in webp.chunks(data).items() if kind in (b"VP8 ", b"VP8L")]
    from graypoint.photos.formats.heif import isobmff

    return [item.data for item in isobmff.parse(data).items.values() if item.kind in (b"hvc1", b"av01")]
