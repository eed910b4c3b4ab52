"""HEIC and AVIF: the file, its boxes and its codecs."""
