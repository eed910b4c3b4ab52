"""Small edits to XMP packets, made in the text so that the rest stays byte for byte."""

import re
from collections.abc import Callable, Mapping

_ITEM = b"http://ns.google.com/photos/1.0/container/item/"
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


def without_provenance(xmp: bytes) -> bytes:
    """Remove what points at Content Credentials."""
    return without(xmp, re.escape(prefix(xmp, b"http://purl.org/dc/terms/").decode(errors="replace")) + "provenance")


def marked_rgb(xmp: bytes) -> bytes:
    """For a file that was CMYK."""
    return without(xmp, "photoshop:(?:ColorMode|ICCProfile)", "tiff:(?:PhotometricInterpretation|SamplesPerPixel)")


def prefix(xmp: bytes, namespace: bytes) -> bytes:
    """What names of a namespace start with, such as `dc:`. If it is not declared, a start that no name has."""
    found = re.search(rb"""xmlns:([\w.-]+)\s*=\s*["']%b["']""" % re.escape(namespace), xmp)
    return (found[1] if found else b"\0") + b":"


def simple(name: bytes) -> bytes:
    """A pattern for a property, as an attribute or an element. Group 2 is the value, and 1 leads to it."""
    return rb"""(\s%b\s*=\s*["']|<%b\s*>)([^"'<]*)""" % (re.escape(name), re.escape(name))


def values(xmp: bytes, name: bytes) -> list[bytes]:
    """The value of the first property of a name, or the items of its list."""
    if not (found := re.search(simple(name), xmp)):
        return []
    if found[2].strip() or not found[1].endswith(b">"):
        return [found[2].strip()]
    return re.findall(rb"<rdf:li[^<>]*>\s*([^<]*?)\s*<", xmp[found.end() :].partition(b"</" + name)[0])


def number(xmp: bytes, name: bytes) -> float | None:
    try:
        return float(values(xmp, name)[0])
    except (IndexError, ValueError):
        return None


def with_value(xmp: bytes, name: bytes, value: bytes) -> bytes:
    return re.sub(simple(name), lambda found: found[1] + value, xmp, count=1)


def with_elements(xmp: bytes, name: bytes, edit: Callable[[bytes], bytes]) -> bytes:
    """With the text of each element of a name passed through `edit`."""
    pattern = rb"<%b(?:\s[^<>]*)?/>|<%b[\s>].*?(?:</%b>|\Z)" % ((re.escape(name),) * 3)
    return re.sub(pattern, lambda found: edit(found[0]), xmp, flags=re.DOTALL)


def with_lengths(xmp: bytes, growth: int, resized: Mapping[int, int]) -> bytes:
    """Google's directory of a file's parts, true to their new lengths.

    The photo itself has grown by `growth`, unless its length is given as 0. `resized` has the others' old and new.
    """
    name = prefix(xmp, _ITEM) + b"Length"

    def edit(item: bytes) -> bytes:
        stated = b"".join(values(item, name))[:20]
        old = int(stated) if stated.isdigit() else 0
        if not old:
            return item
        new = old + growth if b"Primary" in item else resized.get(old, old)
        return with_value(item, name, b"%d" % new)

    return with_elements(xmp, b"rdf:li", edit) if name in xmp else xmp
