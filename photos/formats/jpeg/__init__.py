"""JPEG and MPO: the file, its segments, its further pictures and its codec."""

__all__ = ["codec", "file", "mpf", "segments"]
