"""XMP that is too large for one JPEG segment: its largest properties go in an extension (XMP, part 3, 1.1.3.1)."""

import hashlib
import struct
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from graypoint.photos.formats.jpeg.segments import MAX_PAYLOAD
from graypoint.photos.metadata import xmp

PREFIX = b"http://ns.adobe.com/xmp/extension/\0"
MAX_STANDARD = 65_502
_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_NOTE = "http://ns.adobe.com/xmp/note/"
_POINTER = b"xmpNote:HasExtendedXMP"
_HEADER = 40  # the extension's digest and length, and this part's offset
_RIGHTS_AND_WORDS = ("http://purl.org/dc/elements/1.1/", "http://ns.adobe.com/xap/1.0/rights/")
"""These move last, as many programs read no extension."""
_WRAPPING = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>%s<?xpacket end="w"?>'


def split(packet: bytes) -> tuple[bytes, list[bytes]]:
    """A packet that fits a segment, and the payloads of the extension. ValueError if it is no XMP."""
    if len(packet) <= MAX_STANDARD:
        return packet, []
    standard = _parsed(packet)
    extension = _parsed(packet)
    unpadded = _wrapped(standard)
    if len(unpadded) <= MAX_STANDARD:
        return unpadded, []
    pairs = [*zip(_properties(standard), _properties(extension), strict=True)]
    pairs.sort(key=lambda pair: (pair[0].namespaceURI in _RIGHTS_AND_WORDS, -_size(pair[0])))
    first = _descriptions(standard)[0]
    excess = len(unpadded) + 200 - MAX_STANDARD  # with room for the pointer
    for staying, moving in pairs:
        gone = staying if excess > 0 else moving
        excess -= _size(staying)
        if isinstance(gone, minidom.Attr) and gone.ownerElement:
            gone.ownerElement.removeAttributeNode(gone)
        elif isinstance(gone, minidom.Element) and gone.parentNode:
            gone.parentNode.removeChild(gone)
    whole = extension.toxml().encode()
    digest = hashlib.md5(whole, usedforsecurity=False).hexdigest().upper()
    first.setAttribute("xmlns:xmpNote", _NOTE)
    first.setAttribute(_POINTER.decode(), digest)
    packet = _wrapped(standard)
    if len(packet) > MAX_STANDARD:
        raise ValueError("too large even without its properties")
    room = MAX_PAYLOAD - len(PREFIX) - _HEADER
    heads = {at: PREFIX + digest.encode() + struct.pack(">II", len(whole), at) for at in range(0, len(whole), room)}
    return packet, [head + whole[at : at + room] for at, head in heads.items()]


def joined(packet: bytes, parts: list[bytes]) -> bytes:
    """One packet, from a standard one and its extension's payloads without PREFIX. ValueError if they do not fit."""
    digest = b"".join(xmp.values(packet, _POINTER)[:1])
    own = sorted((each for each in parts if each[:32] == digest), key=lambda each: each[36:_HEADER])
    standard = _parsed(xmp.without(packet, _POINTER.decode()))
    home = _descriptions(standard)[0].parentNode
    assert isinstance(home, minidom.Element)
    for description in _descriptions(_parsed(b"".join(each[_HEADER:] for each in own))):
        outer = description.parentNode
        while isinstance(outer, minidom.Element):
            for name, value in outer.attributes.items():
                if name.startswith("xmlns:") and not description.hasAttribute(name):
                    description.setAttribute(name, value)
            outer = outer.parentNode
        home.appendChild(description)
    return _wrapped(standard)


def _parsed(packet: bytes) -> minidom.Element:
    if b"<!DOCTYPE" in packet:
        raise ValueError("XMP has no document type")
    try:
        root = minidom.parseString(packet.rstrip(b"\0")).documentElement
        if root is not None and _descriptions(root):
            return root
    except (ExpatError, LookupError, RecursionError) as error:
        raise ValueError("it is not well-formed") from error
    raise ValueError("it describes nothing")


def _wrapped(root: minidom.Element) -> bytes:
    return (_WRAPPING % root.toxml()).encode()


def _descriptions(root: minidom.Element) -> list[minidom.Element]:
    found = root.getElementsByTagNameNS(_RDF, "Description")
    return [each for each in found if each.parentNode and each.parentNode.localName == "RDF"]


def _properties(root: minidom.Element) -> list[minidom.Attr | minidom.Element]:
    found: list[minidom.Attr | minidom.Element] = []
    for description in _descriptions(root):
        attributes = description.attributes.values()
        found += (each for each in attributes if each.prefix not in (None, "xmlns") and each.namespaceURI != _RDF)
        found += (each for each in description.childNodes if isinstance(each, minidom.Element))
    return found


def _size(node: minidom.Attr | minidom.Element) -> int:
    return len((node.name + node.value if isinstance(node, minidom.Attr) else node.toxml()).encode())
