"""Small edits to XMP packets, made in the text so that the rest stays byte for byte."""

import re

TRAILER_POINTERS = (r"(?:G?Container|hdrgm|HDRGainMap):\w+", r"G?Camera:(?:MotionPhoto|MicroVideo)\w*")


def without(xmp: bytes, *names: str) -> bytes:
    """Remove the properties whose qualified names match these patterns."""
    for name in map(str.encode, names):
        xmp = re.sub(rb"""\s(?:%b)\s*=\s*(?:"[^"]*"|'[^']*')""" % name, b"", xmp)
        xmp = re.sub(rb"<(?:%b)(?:\s[^<>]*)?/>" % name, b"", xmp)
        while opening := re.search(rb"<(%b)[\s>]" % name, xmp):
            closing = b"</%b>" % opening[1]
            if (end := xmp.find(closing, opening.end())) < 0:
                break
            xmp = xmp[: opening.start()] + xmp[end + len(closing) :]
    return xmp


def without_thumbnails(xmp: bytes, notes: list[str]) -> bytes:
    edited = without(xmp, "x[ma]p:Thumbnails")
    if edited != xmp:
        notes.append("its XMP thumbnail showed the old cast and was removed")
    return edited


def without_attachments(xmp: bytes) -> bytes:
    """Remove what points at gain maps, depth maps, clips and extended XMP."""
    return without(xmp, *TRAILER_POINTERS, r"(?:GDepth|GImage|Device):\w+", "xmpNote:HasExtendedXMP")


def marked_rgb(xmp: bytes) -> bytes:
    """For a file that was CMYK."""
    return without(xmp, "photoshop:(?:ColorMode|ICCProfile)", "tiff:(?:PhotometricInterpretation|SamplesPerPixel)")
