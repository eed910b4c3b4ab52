"""A decoded photo, and what travels with its pixels."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

import numpy as np

from graypoint.method import Pixels

Buffer: TypeAlias = bytes | bytearray | memoryview


class Recolour(Protocol):
    """A photo's correction, for the previews and further views that its file holds."""

    @property
    def is_uniform(self) -> bool:
        """False if it depends on where a pixel lies, so that it cannot be applied to a palette."""

    def __call__(self, pixels: Pixels, out: Pixels | None = None, peak: int = 255) -> Pixels: ...


class DamagedError(ValueError):
    """The bytes contradict themselves. `formats` adds the file's name and the cure."""


class TruncatedError(DamagedError):
    """The bytes end early, as they do while a copy is under way."""


class UnsupportedError(ValueError):
    """The file is sound, but cannot be corrected. The message has the cause and the cure."""


MIRRORED_ACROSS = (2, 3, 6, 7)
MIRRORED_DOWN = (3, 4, 7, 8)
"""The EXIF orientations that reverse each side of the upright picture."""
RAW_REFUSAL = (
    "it is a RAW file, whose white balance is not yet applied; only its small preview could be changed. "
    "Set the balance in a RAW editor, or export a JPEG or TIFF."
)


def hdr_error(sign: str) -> UnsupportedError:
    return UnsupportedError(
        f"it is an HDR image with {sign}, and the model knows only SDR colours. Export an SDR version."
    )


def metadata_limit_error(limit: int) -> UnsupportedError:
    """`limit` is in bytes."""
    return UnsupportedError(
        f"its metadata unpacks to more than the limit of {limit // 2**20} MB. Remove that metadata."
    )


def refuse_hdr(transfer: int) -> None:
    """`transfer` is an ITU-T H.273 code."""
    if name := {16: "PQ", 18: "HLG"}.get(transfer):
        raise hdr_error(f"the {name} curve")


@dataclass
class Metadata:
    """What can move from one format to another."""

    exif: bytes = b""
    """From its TIFF header on."""
    xmp: bytes = b""
    extended_xmp: list[bytes] = field(default_factory=list)
    """A JPEG's further segments of it, which only another format needs joined."""
    iptc: bytes = b""
    icc: bytes = b""
    dpi: tuple[float, float] | None = None


@dataclass(frozen=True)
class Structure:
    """What a file's headers say of its pictures."""

    size: tuple[int, int]
    """The main picture's width and height, as it is stored."""
    crop: bytes = b""
    """One that the viewer has to apply."""
    pictures: int = 1
    """Those with coded data, without thumbnails."""


@dataclass
class Photo:
    format: str
    pixels: Pixels
    """RGB as stored, before orientation."""
    alpha: Pixels | None = None
    """[height, width], on the scale of the pixels."""
    depth: int = 8
    orientation: int = 1
    """As EXIF numbers them."""
    gray: bool = False
    lossless: bool = False
    premultiplied: bool = False
    """In the file. `formats` divides by alpha as it decodes, and multiplies again as it encodes."""
    metadata: Metadata = field(default_factory=Metadata)
    implied_icc: bytes = b""
    """The colour space, where the file states it by other means than a profile."""
    container: object = None
    """The format's parse of the file, into which the new pixels are put back."""
    attachments: list[str] = field(default_factory=list)
    """Gain maps, clips and the like, which only the same format can carry. A writer takes out any that it drops."""
    comments: list[str] = field(default_factory=list)
    """The kinds of free text that only the same format has a place for."""
    software: str = ""
    """The program that wrote it, where the format says so outside EXIF."""
    has_pages: bool = False
    """Whether further pages follow, which are corrected each on its own."""
    unchanged: bool = False
    """Whether it is a first page that needs nothing, and stays as it is while later ones are corrected."""
    is_thermal: bool = False
    """Whether the file says that its colours are a scale of temperatures."""
    has_credentials: bool = False
    """Content Credentials (C2PA)."""
    has_new_profile: bool = False
    """Whether the pixels were converted to `metadata.icc`, which must take the place of the file's own profile."""
    notes: list[str] = field(default_factory=list)

    @property
    def peak(self) -> int:
        return (1 << self.depth) - 1

    @property
    def exif(self) -> bytes:
        """To read tags from. A TIFF file is its own EXIF block."""
        own: bytes = getattr(self.container, "data", b"") if self.format == "tiff" else self.metadata.exif
        return own

    @property
    def profile(self) -> bytes:
        return self.metadata.icc or self.implied_icc

    def with_alpha(self) -> Pixels:
        return np.ascontiguousarray(self.pixels) if self.alpha is None else np.dstack([self.pixels, self.alpha])


@dataclass(frozen=True)
class EncodeSettings:
    """What a format needs to write a corrected photo."""

    quality: int | None
    recolour: Recolour
    correct_page: Callable[[Photo], Recolour | None]
    """Corrects a further page's pixels, unless it is gray."""
    original: bytes = b""
    """The file that was read, whose structure the output must have."""


def from_samples(format: str, samples: Pixels, depth: int = 0) -> Photo:
    """A photo from a decoder's gray, gray and alpha, RGB or RGBA array."""
    samples = np.atleast_3d(samples)
    channels = samples.shape[2]
    return Photo(
        format,
        samples[..., :3] if channels >= 3 else np.broadcast_to(samples[..., :1], (*samples.shape[:2], 3)),
        alpha=samples[..., -1] if channels in (2, 4) else None,
        depth=depth or 8 * samples.itemsize,
        gray=channels < 3,
    )


def rescaled(values: Pixels, depth: int, new_depth: int) -> Pixels:
    """Samples at another bit depth."""
    if depth == new_depth:
        return values
    table = np.rint(np.linspace(0, 2**new_depth - 1, 2**depth))
    converted: Pixels = table.astype(np.uint8 if new_depth == 8 else np.uint16)[values]
    return converted


def scale_by_alpha(photo: Photo, multiply: bool) -> None:
    """Between colours and premultiplied values, for a photo that is stored premultiplied."""
    if not photo.premultiplied or photo.alpha is None:
        return
    scaled = np.empty(photo.pixels.shape, photo.pixels.dtype)
    for out, row, alpha in zip(scaled, photo.pixels, photo.alpha, strict=True):
        factor = alpha / photo.peak if multiply else photo.peak / np.maximum(alpha, 1)
        out[:] = np.rint(np.minimum(row * factor[:, None], photo.peak))
    photo.pixels = scaled


def upright(stored: Pixels, orientation: int) -> Pixels:
    """A view of an image as a viewer shows it."""
    turned = stored.swapaxes(0, 1) if orientation >= 5 else stored
    down = -1 if orientation in MIRRORED_DOWN else 1
    across = -1 if orientation in MIRRORED_ACROSS else 1
    return turned[::down, ::across]


def as_stored(shown: Pixels, orientation: int) -> Pixels:
    """Undoes `upright`."""
    return upright(shown, {6: 8, 8: 6}.get(orientation, orientation))


def shrunk(pixels: Pixels, width: int, height: int, depth: int = 8) -> Pixels:
    """An 8-bit copy of RGB or RGBA pixels at a smaller size."""
    from PIL import Image

    step = max(1, min(pixels.shape[0] // height, pixels.shape[1] // width) // 2)
    thinned = np.ascontiguousarray(rescaled(pixels[step // 2 :: step, step // 2 :: step], depth, 8))
    return np.array(Image.fromarray(thinned).resize((width, height), Image.Resampling.BICUBIC))


def refuse_blank_end(coded: Buffer) -> None:
    """Lossy decoders make a picture even of the zeros that a copy has reserved and not yet filled."""
    if coded[-4096:] == bytes(4096):
        raise TruncatedError("its picture data ends in zeros")
