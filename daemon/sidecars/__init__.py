"""Sidecars: reading them, finding the one that governs a photo, and saving them."""

from graypoint.daemon.sidecars.governing import (
    FOLDER_SIDECAR,
    Card,
    Cards,
    Instructions,
    candidates,
    find_listed,
    folder_references,
    follow,
    instructions_for,
    own_sidecar_names,
    own_sidecars,
    why_unused,
)
from graypoint.daemon.sidecars.parsing import parse_sidecar

__all__ = [
    "FOLDER_SIDECAR",
    "Card",
    "Cards",
    "Instructions",
    "candidates",
    "find_listed",
    "folder_references",
    "follow",
    "instructions_for",
    "own_sidecar_names",
    "own_sidecars",
    "parse_sidecar",
    "why_unused",
]
