"""Moves finished originals out of the inbox."""

from graypoint.daemon.archive.archiver import Archiver

__all__ = ["Archiver"]
