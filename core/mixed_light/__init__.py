"""Corrections that vary over the picture: the map that auto finds, and the blend of several picked lights."""
