"""HEIC and AVIF: the file, its boxes and its codecs."""

__all__ = ["file"]
