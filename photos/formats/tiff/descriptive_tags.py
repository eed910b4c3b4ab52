"""A TIFF's descriptive tags, for another format."""

from PIL.ExifTags import IFD, Base

from graypoint.photos.formats.tiff.pages import CREDENTIALS, LAYERS, LAYOUT, Source
from graypoint.photos.metadata.ifd import Directory, Tiff

_NOT_EXIF = {
    *LAYOUT,
    Base.NewSubfileType,
    Base.SubIFDs,
    Base.XMLPacket,
    Base.IPTCNAA,
    Base.ImageResources,
    Base.InterColorProfile,
    LAYERS,
    CREDENTIALS,
}
_POINTERS = (IFD.Exif, IFD.Interop, IFD.GPSInfo)


def exif_block(source: Source, notes: list[str]) -> bytes:
    """A TIFF's descriptive tags as an EXIF block for another format. This has to move the MakerNote."""
    old = Tiff(source.data)
    out = bytearray(b"II*\0" if old.order == "<" else b"MM\0*") + bytes(4)
    new = Tiff(out)

    def copy(directory: Directory, depth: int) -> int:
        entries = {}
        for tag, entry in directory.entries.items():
            if tag in _POINTERS and depth < 2:
                position = copy(old.directory(old.integer(directory, tag)), depth + 1)
                entries[tag] = new.new_entry(out, tag, 4, new.pack(4, [position]))
            elif 1 <= entry.kind <= 12 and (depth or tag not in _NOT_EXIF):
                entries[tag] = new.new_entry(out, tag, entry.kind, old.value(directory, tag))
        if Base.MakerNote in entries:
            notes.append("its MakerNote had to move, and some programs may no longer read it")
        return new.new_directory(out, entries)

    new.relink(out, new.first_link, copy(old.first(), 0))
    return bytes(out)
