"""Follows photos through renames and moves, so that their records, outputs and corrections go with them."""

from graypoint.daemon.renames.tracker import Renames

__all__ = ["Renames"]
