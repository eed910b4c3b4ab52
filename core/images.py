"""Takes the kinds of image that programs have to upright sRGB integers, and back."""

import io
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from graypoint.method import Pixels

CorrectRgb = Callable[[Pixels, Pixels], Pixels]
"""Takes an image, and the same with its transparent parts black, from which the cast is found."""

_GRAY_MODES = ("1", "L", "LA", "La", "I", "F", "I;16", "I;16L", "I;16B")


def correct_any(image: Any, correct: CorrectRgb, *, bgr: bool) -> Any:
    pillow = sys.modules.get("PIL.Image")  # whoever has such an image has imported that
    if pillow and isinstance(image, pillow.Image):
        if bgr:
            raise ValueError("a Pillow image is never BGR; leave out bgr")
        return _correct_pillow(image, correct)
    if not isinstance(image, np.ndarray):
        raise TypeError(f"the image is a {type(image).__name__}; give a NumPy array or a Pillow image")
    is_float = image.dtype.kind == "f"
    if not (is_float or image.dtype in (np.uint8, np.uint16)) or image.shape[2:] not in ((3,), (4,)) or not image.size:
        raise ValueError(
            f"the image is {image.dtype} {image.shape}; give uint8, uint16 or floats, as [height, width, 3 or 4]"
        )
    if is_float and not (image.min() > -0.01 and image.max() < 1.01):
        raise ValueError(f"the image is {image.dtype} from {image.min():g} to {image.max():g}; give floats from 0 to 1")
    colours = np.ascontiguousarray(image[..., 2::-1]) if bgr else image[..., :3]
    if is_float:
        colours = np.rint(colours.clip(0, 1).astype(np.float32) * 65535).astype(np.uint16)
    alpha = image[..., 3:]
    visible = colours * (alpha > alpha.max() / 2) if alpha.size else colours
    result = correct(colours, visible)
    result = (result / np.float32(65535)).astype(image.dtype) if is_float else result
    result = result[..., ::-1] if bgr else result
    return np.dstack([result, alpha]) if alpha.size else np.ascontiguousarray(result)


def _correct_pillow(image: Any, correct: CorrectRgb) -> Any:
    """Upright, in RGB or RGBA, and in its own profile. CMYK becomes sRGB, and a gray image is only set upright."""
    from PIL import Image, ImageOps

    upright = ImageOps.exif_transpose(image)
    if upright.mode in _GRAY_MODES:
        return upright
    info, mode = dict(upright.info), "RGBA" if upright.has_transparency_data else "RGB"
    info.pop("transparency", None)
    icc = info.pop("icc_profile", None)
    if upright.mode == "CMYK":
        upright, icc = _converted(upright, icc, None) or upright, None
    own = upright.convert(mode)
    srgb = _converted(own, icc, None)
    result = Image.fromarray(correct_any(np.asarray(srgb or own), correct, bgr=False))
    if srgb and (before := _converted(srgb, None, icc)) and (after := _converted(result, None, icc)):
        beyond_srgb = np.asarray(own, np.int16) - np.asarray(before)
        result = Image.fromarray((np.asarray(after) + beyond_srgb).clip(0, 255).astype(np.uint8))
        info["icc_profile"] = icc
    result.info = info
    return result


def _converted(image: Any, source: bytes | None, target: bytes | None) -> Any:
    """None stands for sRGB. Gives None if both are that, or if a profile cannot be used."""
    from PIL import ImageCms

    if not source and not target:
        return None
    first, second = (io.BytesIO(each) if each else ImageCms.createProfile("sRGB") for each in (source, target))
    mode, intent = "RGBA" if image.mode == "RGBA" else "RGB", ImageCms.Intent.RELATIVE_COLORIMETRIC
    try:
        return ImageCms.profileToProfile(image, first, second, intent, mode)
    except ImageCms.PyCMSError:
        return None
