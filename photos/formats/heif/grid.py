"""Codes a picture as a grid of tiles, as phones do: their decoders take no larger a piece."""

import struct
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from graypoint.method import Pixels
from graypoint.photos.formats.heif.isobmff import Container, Item, Property, Reference

_SMALLEST_TILE = 64
"""MIAF allows none smaller."""
_DERIVED = (b"grid", b"iden", b"iovl", b"tmap")
_DEEPEST = 4
"""Levels of pictures that are derived from others. More would be a loop."""


def tile_size_of(container: Container) -> tuple[int, int] | None:
    """The width and height of the main picture's tiles. None if it is in one piece."""
    tiles = container.targets(b"dimg", container.primary)
    if container.items[container.primary].kind != b"grid" or len(tiles) < 2:
        return None
    size = container.items[tiles[0]].size
    is_even = all(side % 2 == 0 for side in size)
    return size if is_even and min(size) >= _SMALLEST_TILE else None


def encode_tiles(samples: Pixels, size: tuple[int, int], encode: Callable[[Pixels], Container]) -> Container:
    """Tiles that reach past the picture repeat its edge."""
    height, width = samples.shape[:2]
    across, down = size
    tops = range(0, height, down)
    lefts = range(0, width, across)
    coded = []
    for part in (samples[top : top + down, left : left + across] for top in tops for left in lefts):
        padding = [(0, down - part.shape[0]), (0, across - part.shape[1]), (0, 0)][: part.ndim]
        coded.append(encode(np.pad(part, padding, "edge")))
    tiles = [replace(each.items[each.primary], hidden=True) for each in coded]
    is_large = max(width, height) > 0xFFFF
    layout = struct.pack(">4BII" if is_large else ">4BHH", 0, is_large, len(tops) - 1, len(lefts) - 1, width, height)
    shared = [each for each in tiles[0].properties if each.kind in (b"colr", b"pixi")]
    grid = Item(b"grid", layout, [Property(b"ispe", struct.pack(">III", 0, width, height)), *shared])
    items = dict(enumerate([grid, *tiles], 1))
    return Container(coded[0].brands, 1, items, [Reference(b"dimg", 1, [*items][1:])], coded[0].other_meta)


def is_whole(container: Container, number: int, depth: int = 0) -> bool:
    """Whether a picture has coded data, or is put together from pictures that all do."""
    item = container.items[number]
    parts = container.targets(b"dimg", number)
    if item.kind not in _DERIVED:
        return bool(item.data)
    if item.kind == b"grid":
        rows, columns = (count + 1 for count in item.data[2:4].ljust(2, b"\0"))
        if len(parts) != rows * columns:
            return False
    if not parts or depth >= _DEEPEST:
        return False
    return all(is_whole(container, part, depth + 1) for part in parts)
