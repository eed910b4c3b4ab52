"""The libjxl that imagecodecs ships, called directly: imagecodecs' own functions neither read nor write a profile."""

import ctypes
import ctypes.util
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ctypes import byref, c_double, c_float, c_int64, c_size_t, c_uint32, c_void_p
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.metadata import PackageNotFoundError, files
from typing import Any

import imagecodecs
import numpy as np

from graypoint.method import Pixels
from graypoint.photos.colour import profiles
from graypoint.photos.photo import DamagedError, TruncatedError, UnsupportedError, hdr_error

_OLDEST = 10_000  # 0.10.0, whose structures these are
_SUCCESS = 0
_NEEDS_MORE = 2
_NEEDS_BUFFER = 5
_BASIC_INFO = 0x40
_COLOUR = 0x100
_FULL_IMAGE = 0x1000
_AS_STATED = 0
_LINEAR = 8
_SRGB_CURVE = 13
_SAMPLES_AT_ONCE = 2**22
_SAMPLE_TYPES = {1: 2, 2: 3, 4: 0}
"""By a sample's bytes."""
_OVERSHOOT = 1.2
"""Times white. Lossy coding rings a little past white, but seldom so far."""
_MOST_OVERSHOOTING = 0.002
"""A larger share of floats above that level is HDR."""
_EFFORT = {True: 3, False: 5}
"""For lossless and lossy coding. The default, 7, takes several times as long."""


def _fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class Info(ctypes.Structure):
    _fields_ = (
        *_fields(c_uint32, "has_container width height depth exponent_bits"),
        ("intensity_target", c_float),
        *_fields(c_uint32, "min_nits relative_to_display linear_below"),
        *_fields(c_uint32, "uses_original_profile has_preview is_animated orientation channels extra_channels"),
        *_fields(c_uint32, "alpha_depth alpha_exponent_bits is_premultiplied"),
        ("rest", ctypes.c_char * 132),
    )


class Codes(ctypes.Structure):
    """A colour space that is given by numbers, and not by a profile."""

    _fields_ = (
        *_fields(c_uint32, "space white"),
        ("white_xy", c_double * 2),
        ("primaries", c_uint32),
        ("primaries_xy", c_double * 6),
        ("transfer", c_uint32),
        ("gamma", c_double),
        ("intent", c_uint32),
    )

    @property
    def is_srgb(self) -> bool:
        return (self.white, self.primaries, self.transfer) == (1, 1, 13)


class _Layout(ctypes.Structure):
    _fields_ = (*_fields(c_uint32, "channels kind endianness"), ("align", c_size_t))


@dataclass
class Picture:
    samples: Pixels
    """As stored, at the depth that `info` gives."""
    info: Info
    icc: bytes
    codes: Codes | None = None
    """If it is set, the file holds no profile, and `icc` was made from it."""
    unread: int = 0
    """How many bytes lay behind its last frame."""


def _candidates() -> Iterator[str | None]:
    """Where libjxl may be. On Windows imagecodecs does not export it, and pillow-jxl-plugin has the DLL."""
    yield import_module("imagecodecs._jpegxl").__file__
    with suppress(PackageNotFoundError):
        yield from (str(each.locate()) for each in files("pillow-jxl-plugin") or () if each.name.startswith("libjxl-"))
    yield ctypes.util.find_library("jxl")


@cache
def _library() -> Any:
    for path in _candidates():
        with suppress(OSError, AttributeError, TypeError):
            library = ctypes.CDLL(path)
            for name in ("JxlDecoderCreate", "JxlEncoderCreate", "JxlEncoderFrameSettingsCreate"):
                getattr(library, name).restype = c_void_p
            library.JxlEncoderDistanceFromQuality.restype = c_float
            library.JxlDecoderReleaseInput.restype = c_size_t
            if library.JxlDecoderVersion() >= _OLDEST:
                return library
    raise UnsupportedError("JPEG XL needs libjxl as a shared library, which this system lacks. Use another format.")


class _Coder:
    """A decoder or an encoder. `coder("SetInput", ...)` calls its function of that name, and raises if it fails."""

    def __init__(self, kind: str, handle: int) -> None:
        self._kind = kind
        self.handle = c_void_p(handle)

    def status(self, name: str, *arguments: object) -> int:
        return int(getattr(_library(), f"Jxl{self._kind}{name}")(self.handle, *arguments))

    def __call__(self, name: str, *arguments: object) -> None:
        if self.status(name, *arguments) != _SUCCESS:
            raise DamagedError(f"libjxl refuses it at {name}")

    def run_to(self, event: int) -> None:
        if (status := self.status("ProcessInput")) == _NEEDS_MORE:
            raise TruncatedError("it ends in the middle of its picture")
        if status != event:
            raise DamagedError("its picture data is corrupt")


@contextmanager
def _coder(kind: str) -> Iterator[_Coder]:
    coder = _Coder(kind, getattr(_library(), f"Jxl{kind}Create")(None))
    try:
        yield coder
    finally:
        coder.status("Destroy")


def _begin(decoder: _Coder, data: bytes) -> Info:
    decoder("SubscribeEvents", _BASIC_INFO | _COLOUR | _FULL_IMAGE)
    decoder("SetKeepOrientation", 1)
    decoder("SetInput", data, c_size_t(len(data)))
    decoder.run_to(_BASIC_INFO)
    info = Info()
    decoder("GetBasicInfo", byref(info))
    return info


def info_of(data: bytes) -> Info:
    with _coder("Decoder") as decoder:
        return _begin(decoder, data)


def _profile(decoder: _Coder) -> bytes:
    size = c_size_t()
    decoder("GetICCProfileSize", _AS_STATED, byref(size))
    profile = ctypes.create_string_buffer(size.value)
    decoder("GetColorAsICCProfile", _AS_STATED, profile, size)
    return profile.raw


def _buffer(samples: Pixels) -> tuple[object, c_void_p, c_size_t]:
    layout = _Layout(samples.shape[2], _SAMPLE_TYPES[samples.itemsize])
    return byref(layout), c_void_p(samples.ctypes.data), c_size_t(samples.nbytes)


def _own_depth() -> object:
    """Says that samples are at the file's depth, and not stretched to fill their bytes."""
    return byref((c_uint32 * 3)(1, 0, 0))


def decode(data: bytes) -> Picture:
    """The first frame, in the colour space that the file states."""
    with _coder("Decoder") as decoder:
        info = _begin(decoder, data)
        codes = Codes()
        if info.depth > 16 and not info.exponent_bits:
            raise UnsupportedError("it is a JPEG XL of more than 16 bits. Export it at 8 to 16 bits.")
        decoder.run_to(_COLOUR)
        has_codes = decoder.status("GetColorAsEncodedProfile", _AS_STATED, byref(codes)) == _SUCCESS
        icc = _profile(decoder)
        if icc[16:20] == b"CMYK":
            raise UnsupportedError("it is a CMYK JPEG XL. Export it as RGB.")
        # A lossy picture is stored in XYB, and libjxl reaches only those spaces from there that codes can state.
        # Its own colour management fails on some profiles, so LittleCMS converts from unclipped linear light.
        is_xyb_with_profile = not has_codes and not info.uses_original_profile
        is_converted = is_xyb_with_profile and info.channels == 3
        if is_xyb_with_profile:
            transfer = _LINEAR if is_converted else _SRGB_CURVE
            wanted = Codes(space=not is_converted, white=1, primaries=1, transfer=transfer, intent=1)
            decoder("SetOutputColorProfile", byref(wanted), None, c_size_t(0))
        info.depth = 16 if info.exponent_bits else max(8, info.depth)
        is_float = is_converted or info.exponent_bits > 0
        channels = info.channels + 1 if info.alpha_depth else info.channels
        shape = (info.height, info.width, channels)
        samples = np.empty(shape, np.float32 if is_float else _integers(info.depth))
        decoder.run_to(_NEEDS_BUFFER)
        decoder("SetImageOutBuffer", *_buffer(samples))
        if samples.dtype == np.uint16:
            decoder("SetImageOutBitDepth", _own_depth())
        decoder.run_to(_FULL_IMAGE)
        unread = _bytes_behind(decoder)
    if is_converted:
        _from_linear_srgb(samples, icc)
    if info.exponent_bits and (samples > _OVERSHOOT).mean() > _MOST_OVERSHOOTING:
        raise hdr_error("values above white")
    samples = _as_levels(samples, info.depth) if is_float else samples
    return Picture(samples, info, icc, codes if has_codes else None, unread)


def _bytes_behind(decoder: _Coder) -> int:
    """Passes over an animation's further frames. If they are damaged, nobody can say where they end."""
    while (status := decoder.status("ProcessInput")) == _NEEDS_BUFFER:
        decoder("SkipCurrentFrame")
    return decoder.status("ReleaseInput") if status == _SUCCESS else 0


def _from_linear_srgb(samples: Pixels, icc: bytes) -> None:
    try:
        for rows in np.array_split(samples, max(1, samples.size // _SAMPLES_AT_ONCE)):
            rows[..., :3] = profiles.transform(rows[..., :3], profiles.linear_srgb(), icc)
    except (imagecodecs.CmsError, ValueError) as error:
        raise DamagedError("its colour profile is unusable") from error


def _integers(depth: int) -> type[np.unsignedinteger[Any]]:
    return np.uint8 if depth == 8 else np.uint16


def _as_levels(samples: Pixels, depth: int) -> Pixels:
    np.nan_to_num(samples, copy=False).clip(0, 1, out=samples)
    samples *= 2**depth - 1
    return np.rint(samples, out=samples).astype(_integers(depth))


def encode(picture: Picture, quality: int | None) -> bytes:
    """A file in the container form; lossless without a `quality`. Alpha always is."""
    samples = np.ascontiguousarray(picture.samples)
    library = _library()
    lossless = quality is None
    info = Info()
    library.JxlEncoderInitBasicInfo(byref(info))
    info.height, info.width, channels = samples.shape
    info.depth = picture.info.depth
    info.orientation = picture.info.orientation
    info.uses_original_profile = lossless
    info.intensity_target = picture.info.intensity_target
    if channels == 4:
        info.extra_channels = 1
        info.alpha_depth = info.depth
        info.is_premultiplied = picture.info.is_premultiplied
    with _coder("Encoder") as encoder:
        encoder("UseContainer", 1)
        encoder("SetBasicInfo", byref(info))
        if picture.icc and not picture.codes:
            encoder("SetICCProfile", picture.icc, c_size_t(len(picture.icc)))
        else:
            encoder("SetColorEncoding", byref(picture.codes or Codes(white=1, primaries=1, transfer=13, intent=1)))
        frame = _Coder("Encoder", library.JxlEncoderFrameSettingsCreate(encoder.handle, None))
        frame("FrameSettingsSetOption", 0, c_int64(_EFFORT[lossless]))
        frame("SetFrameBitDepth", _own_depth())
        if quality is None:
            frame("SetFrameLossless", 1)
        else:
            frame("SetFrameDistance", c_float(library.JxlEncoderDistanceFromQuality(c_float(min(99, quality)))))
            if channels == 4:
                frame("SetExtraChannelDistance", c_size_t(0), c_float(0))
        frame("AddImageFrame", *_buffer(samples))
        encoder.status("CloseInput")
        parts = []
        status = _NEEDS_MORE
        while status == _NEEDS_MORE:
            piece = ctypes.create_string_buffer(2**20)
            at = c_void_p(ctypes.addressof(piece))
            room = c_size_t(len(piece))
            status = encoder.status("ProcessOutput", byref(at), byref(room))
            parts.append(piece.raw[: len(piece) - room.value])
        if status != _SUCCESS:
            raise ValueError("libjxl cannot code it")
        return b"".join(parts)
