"""Corrects a gain map of three channels along with its picture.

Tone mapping pales the SDR picture's highlights, and such a map gives them their colour back, cast included. So the
map loses the part of the cast that the picture's correction did not remove at that pixel, but never more of that hue
than it holds. A map that only brightens therefore stays, and a white lamp stays white. Colours here are in stops,
less their brightness.
"""

import numpy as np

from graypoint.colour import to_encoded, to_linear
from graypoint.method import Floats, Pixels
from graypoint.photos.metadata.gains import Gains
from graypoint.photos.photo import Photo, Recolour, shrunk

KEPT = "kept its gain map"
CORRECTED = "its gain map was corrected too"
UNCORRECTED = "its gain map could not be corrected ({}), so the HDR view may keep the old cast"
_LUMA = np.array([0.2126, 0.7152, 0.0722], np.float32)
_LINEAR = to_linear(np.arange(256) / 255).astype(np.float32) + 1 / 64  # the usual offset, which calms the shadows
_MID_TONE = 0.35
_NEAR_GRAY = 0.15
_STRIP_PIXELS = 60_000


def corrected(gain_map: Photo, gains: Gains, picture: Pixels, depth: int, recolour: Recolour) -> Pixels | None:
    """The map's new samples, or None if they stay. `picture` is the uncorrected one, turned as the map is."""
    levels = gain_map.pixels
    peak = gain_map.peak
    height, width, _ = levels.shape
    if abs(np.log(width / height * picture.shape[0] / picture.shape[1])) > 0.05 + 2 / min(width, height):
        raise ValueError("it has another shape than the picture")
    table = gains.stops(np.linspace(0, 1, peak + 1, dtype=np.float32)[:, None])
    rows = max(1, _STRIP_PIXELS // width)
    strips = [np.s_[top : top + rows] for top in range(0, height, rows)]

    def stops(where: slice | tuple[slice, slice]) -> Floats:
        found: Floats = table[levels[where], np.arange(3)]
        return found

    old = shrunk(picture, width, height, depth)
    dimmed = np.concatenate([_as_mid_tones(_LINEAR[old[each]] * 2 ** stops(each)) for each in strips])
    views = old, recolour(old), dimmed, recolour(dimmed)
    step = max(1, max(width, height) // 256)
    thinned = np.s_[::step, ::step]
    excess = _excess(_colour(stops(thinned)), *(each[thinned] for each in views))
    out = np.empty(levels.shape, levels.dtype)
    for each in strips:
        before, after, dim_before, dim_after = (_seen(view[each]) for view in views)
        left = dim_before - dim_after + excess - (before - after)
        gain = stops(each)
        held = (_colour(gain) * left).sum(-1) / ((left * left).sum(-1) + 1e-6)
        out[each] = np.rint(peak * gains.levels(gain - np.clip(held, 0, 1)[..., None] * left))
    return None if np.array_equal(out, levels) else out


def note_corrected(notes: list[str]) -> None:
    notes.append(CORRECTED)


def _colour(stops: Floats) -> Floats:
    return stops - (stops @ _LUMA)[..., None]


def _seen(pixels: Pixels) -> Floats:
    return _colour(np.log2(_LINEAR)[pixels])


def _as_mid_tones(hdr: Floats) -> Pixels:
    """HDR colours, dimmed to where a correction has its whole effect."""
    dimmed = hdr * np.minimum(1, _MID_TONE / hdr.max(-1, keepdims=True))
    return np.rint(255 * to_encoded(np.maximum(dimmed - _LINEAR[0], 0))).astype(np.uint8)


def _excess(gain: Floats, old: Pixels, new: Pixels, dimmed: Pixels, dimmed_new: Pixels) -> Floats:
    """How much stronger the cast is in HDR than the correction takes it to be, going by what it has made gray."""
    before = _seen(old)
    after = _seen(new)
    whole = _seen(dimmed) - _seen(dimmed_new)
    moved = np.linalg.norm(before - after, axis=-1)
    weights = moved / (1 + (np.linalg.norm(after, axis=-1) / _NEAR_GRAY) ** 2) ** 2 * (gain**2).sum(-1) ** 0.5 + 1e-12
    excess: Floats = np.average(before + gain - after - whole, (0, 1), weights)
    limit = float(np.average(np.linalg.norm(whole, axis=-1), None, weights))
    return excess * min(1, limit / (float(np.linalg.norm(excess)) + 1e-9))
