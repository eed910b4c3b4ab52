"""EXIF, XMP and Photoshop blocks, read and patched in place."""

__all__ = ["exif", "ifd", "photoshop", "xmp"]
