"""Sidecars: reading them, and finding the one that governs a photo."""

from graypoint.daemon.sidecars.lenient_json import check_depth
from graypoint.daemon.sidecars.lookup import (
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
from graypoint.daemon.sidecars.parser import to_fields

__all__ = [
    "FOLDER_SIDECAR",
    "Card",
    "Cards",
    "Instructions",
    "candidates",
    "check_depth",
    "find_listed",
    "folder_references",
    "instructions_for",
    "instructions_from",
    "lost_sidecar",
    "own_sidecar_names",
    "own_sidecars",
    "to_fields",
    "why_unused",
]
