"""EXIF, XMP and Photoshop blocks, read and patched in place."""
