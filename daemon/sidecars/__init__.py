"""Sidecars: reading them, finding the one that governs a photo, and saving them."""

from graypoint.daemon.sidecars import saving
from graypoint.daemon.sidecars.companions import companions_of
from graypoint.daemon.sidecars.governing import (
    FOLDER_SIDECAR,
    Card,
    Cards,
    Instructions,
    candidates,
    find_listed,
    folder_references,
    instructions_for,
    instructions_from,
    lost_sidecar,
    own_sidecar_names,
    own_sidecars,
    why_unused,
)
from graypoint.daemon.sidecars.loading import check_depth
from graypoint.daemon.sidecars.parsing import to_fields

__all__ = [
    "FOLDER_SIDECAR",
    "Card",
    "Cards",
    "Instructions",
    "candidates",
    "check_depth",
    "companions_of",
    "find_listed",
    "folder_references",
    "instructions_for",
    "instructions_from",
    "lost_sidecar",
    "own_sidecar_names",
    "own_sidecars",
    "saving",
    "to_fields",
    "why_unused",
]
