"""Decides what each photo in the inbox needs."""

from graypoint.daemon.planning.planner import Planner

__all__ = ["Planner"]
