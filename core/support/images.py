"""Takes the kinds of image that programs have to upright sRGB integers, and back."""

import io
import re
import struct
import sys
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from graypoint.method import Pixels

CorrectRgb = Callable[[Pixels, Pixels], Pixels]
"""Takes an image, and the same with its transparent parts black, from which the cast is found."""

_GRAY_MODES = ("1", "L", "LA", "La", "I", "F", "I;16", "I;16L", "I;16B", "I;16N")
_TURNS = {
    2: "FLIP_LEFT_RIGHT",
    3: "ROTATE_180",
    4: "FLIP_TOP_BOTTOM",
    5: "TRANSPOSE",
    6: "ROTATE_270",
    7: "TRANSVERSE",
    8: "ROTATE_90",
}
"""By EXIF orientation."""
_WHOLE_NUMBER_TYPES = {1: "B", 3: "H", 4: "I"}
"""Of EXIF, as `struct` calls them."""


def correct_any(image: Any, correct: CorrectRgb, *, bgr: bool) -> Any:
    pillow = sys.modules.get("PIL.Image")  # whoever has such an image has imported that
    if pillow and isinstance(image, pillow.Image):
        if bgr:
            raise ValueError("a Pillow image is never BGR; leave out bgr")
        return _correct_pillow(image, correct)
    if not isinstance(image, np.ndarray):
        raise TypeError(f"the image is a {type(image).__name__}; give a NumPy array or a Pillow image")
    is_float = image.dtype.kind == "f"
    has_known_type = is_float or image.dtype in (np.uint8, np.uint16)
    has_known_shape = image.shape[2:] in ((3,), (4,)) and image.size > 0
    if not has_known_type or not has_known_shape:
        raise ValueError(
            f"the image is {image.dtype} {image.shape}; give uint8, uint16 or floats, as [height, width, 3 or 4]"
        )
    if is_float and not (image.min() > -0.01 and image.max() < 1.01):
        raise ValueError(f"the image is {image.dtype} from {image.min():g} to {image.max():g}; give floats from 0 to 1")
    colours = np.ascontiguousarray(image[..., 2::-1]) if bgr else image[..., :3]
    if is_float:
        colours = np.rint(colours.clip(0, 1).astype(np.float32) * 65535).astype(np.uint16)
    alpha = image[..., 3:]
    visible = np.where(alpha > alpha.max() / 2, colours, 0) if alpha.size else colours
    result = correct(colours, visible)
    result = (result / np.float32(65535)).astype(image.dtype) if is_float else result
    result = result[..., ::-1] if bgr else result
    return np.dstack([result, alpha]) if alpha.size else np.ascontiguousarray(result)


def _correct_pillow(image: Any, correct: CorrectRgb) -> Any:
    """Upright, in RGB or RGBA, and in its own profile. CMYK becomes sRGB, and a gray image is only set upright."""
    from PIL import Image

    upright = _set_upright(image)
    if upright.mode in _GRAY_MODES:
        return upright
    mode = "RGBA" if upright.has_transparency_data else "RGB"
    info = dict(upright.info)
    info.pop("transparency", None)
    icc = info.pop("icc_profile", None)
    if upright.mode == "CMYK":
        upright = _converted(upright, icc, None) or upright
        icc = None
    own = upright.convert(mode)
    srgb = _converted(own, icc, None)
    result = Image.fromarray(correct_any(np.asarray(srgb or own), correct, bgr=False))
    leads_back = srgb is not None and (b"A2B" not in icc or b"B2A" in icc)
    before = _converted(srgb, None, icc) if leads_back else None
    if before is not None:
        beyond_srgb = np.asarray(own, np.int16) - np.asarray(before)
        after = np.asarray(_converted(result, None, icc)) + beyond_srgb
        result = Image.fromarray(after.clip(0, 255).astype(np.uint8))
        info["icc_profile"] = icc
    result.info = info
    return result


def _set_upright(image: Any) -> Any:
    """Pillow's `exif_transpose` writes all of EXIF anew, and raises if any tag has an unusual type."""
    from PIL import ExifTags, Image

    image.load()
    try:
        orientation = image.getexif().get(ExifTags.Base.Orientation)
    except (SyntaxError, ValueError, struct.error):  # broken EXIF counts as missing
        orientation = None
    if isinstance(orientation, bytes):
        orientation = int.from_bytes(orientation[:1])
    if not isinstance(orientation, int) or orientation not in _TURNS:
        return image.copy()
    upright = image.transpose(Image.Transpose[_TURNS[orientation]])
    upright.info = {key: _marked_upright(key, value, orientation) for key, value in image.info.items()}
    upright.info.pop("Raw profile type exif", None)
    return upright


def _marked_upright(key: str, value: Any, orientation: int) -> Any:
    """An entry of an image's `info`. EXIF is patched where it lies."""
    from PIL import ExifTags

    if key == "exif":
        for order, (kind, code) in product("<>", _WHOLE_NUMBER_TYPES.items()):
            entry = struct.Struct(f"{order}HHI{code}")
            tag = (ExifTags.Base.Orientation, kind, 1)
            value = value.replace(entry.pack(*tag, orientation), entry.pack(*tag, 1), 1)
    elif key in ("xmp", "XML:com.adobe.xmp"):
        pattern = r"""(tiff:Orientation(?:=["']|>))[2-8]"""
        is_text = isinstance(value, str)
        value = re.sub(pattern, r"\g<1>1", value) if is_text else re.sub(pattern.encode(), rb"\g<1>1", value)
    return value


def _converted(image: Any, source: bytes | None, target: bytes | None) -> Any:
    """None stands for sRGB. Gives None if both are that, or if a profile cannot be used."""
    from PIL import ImageCms

    if not source and not target:
        return None
    first, second = (io.BytesIO(each) if each else ImageCms.createProfile("sRGB") for each in (source, target))
    mode = "RGBA" if image.mode == "RGBA" else "RGB"
    flags = ImageCms.Flags.BLACKPOINTCOMPENSATION if image.mode == "CMYK" else ImageCms.Flags.NONE
    try:
        return ImageCms.profileToProfile(image, first, second, ImageCms.Intent.RELATIVE_COLORIMETRIC, mode, flags=flags)
    except ImageCms.PyCMSError:
        return None
