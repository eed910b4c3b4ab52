"""HEVC through pillow-heif and AV1 through imagecodecs, as containers of one picture."""

import io
import struct
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from graypoint.method import Pixels
from graypoint.photos.formats.heif import grid, hevc_profile, isobmff
from graypoint.photos.formats.heif.isobmff import Container, Item, Property
from graypoint.photos.photo import rescaled

USUAL_QUALITY = {False: 75, True: 95}
"""For HEVC and for AV1, where there is no source of that format to follow."""
_GRID_TILES = range(2048, 1023, -64)
_FAST = {"preset": "ultrafast", "x265:rd": "1"}
"""The preset takes a third of the next one's time for 5% more bytes. The other saves a tenth, and costs nothing."""
_YCGCO_SPARE_BITS = {16: 2, 17: 1}
"""By H.273 matrix code."""
_LARGEST_SINGLE = 4096  # hardware decoders stop about here, which is why phones write grids


@dataclass(frozen=True)
class Coding:
    av1: bool
    depth: int = 8
    chroma: str = "444"
    lossless: bool = False
    primaries: int = 2
    """This and `transfer` are H.273 codes, where 2 leaves the matter to the ICC profile."""
    transfer: int = 2
    spare_bits: int = 0
    """For YCgCo-R, which is lossless: how many of `depth` are beyond those of its RGB."""
    tile: tuple[int, int] | None = None
    """The width and height of its tiles, if it has any."""


def coding_of(container: Container, coded: Item) -> Coding:
    """How the main picture was coded. `coded` is that picture, or a tile of it."""
    main = container.items[container.primary]
    codes = (main.find(b"colr", b"nclx") or coded.find(b"colr", b"nclx")).ljust(6, b"\0")
    primaries = codes[1] or 2
    transfer = codes[3] or 2
    as_rgb = codes[5] == 0 and any(codes)  # only lossless files go without the YCbCr matrix
    described = Coding(av1=False, primaries=primaries, transfer=transfer)
    if av1 := coded.find(b"av1C"):
        flags = av1[2]
        depth = _av1_depth(flags)
        chroma = {0: "444", 8: "422"}.get(flags & 12, "420")
        spare = _YCGCO_SPARE_BITS.get(codes[5], 0)
        lossless = as_rgb or bool(spare)
        return replace(described, av1=True, depth=depth, chroma=chroma, lossless=lossless, spare_bits=spare)
    hevc = coded.find(b"hvcC")
    chroma = {2: "422", 3: "444"}.get(hevc[16] & 3, "420")
    lossless = as_rgb or _bypasses_quantiser(hevc)
    return replace(described, depth=8 + (hevc[17] & 7), chroma=chroma, lossless=lossless)


def _av1_depth(flags: int) -> int:
    if flags & 0x20:
        return 12
    return 10 if flags & 0x40 else 8


def is_monochrome(coded: Item) -> bool:
    av1 = coded.find(b"av1C")
    return bool(av1[2] & 0x10) if av1 else not coded.find(b"hvcC")[16] & 3


def _bypasses_quantiser(configuration: bytes) -> bool:
    """Whether the picture parameter set in an hvcC box allows lossless coding (H.265, 7.3.2.3)."""
    at = configuration.find(b"\x44\x01", 23)
    bits = "".join(f"{byte:08b}" for byte in configuration[at + 2 : at + 18]) if at > 0 else ""

    def skip_numbers(count: int) -> None:
        nonlocal bits
        for _ in range(count):
            bits = bits[2 * max(0, bits.find("1")) + 1 :]

    skip_numbers(2)
    bits = bits[7:]
    skip_numbers(3)
    has_depth = bits[2:3] == "1"
    bits = bits[3:]
    skip_numbers(3 if has_depth else 2)
    return bits[3:4] == "1"


def decode(container: Container, av1: bool) -> Pixels:
    """The main picture at its own depth, with its alpha."""
    if av1:
        import imagecodecs

        return imagecodecs.avif_decode(b"".join(isobmff.serialise(container)))
    try:
        return _decode_hevc(container)
    except ValueError as error:
        main = container.items[container.primary]
        if "size signaled" not in str(error) or main.kind != b"hvc1":
            raise
        # Some writers state an odd size for a picture that is coded at the next even one, and give no crop.
        width, height = main.size
        for across, down in [*product((0, 1, -1), repeat=2)][1:]:
            extent = Property(b"ispe", struct.pack(">III", 0, max(1, width + across), max(1, height + down)))
            restated = replace(main, properties=[extent if each.kind == b"ispe" else each for each in main.properties])
            with suppress(ValueError):
                return _decode_hevc(replace(container, items=container.items | {container.primary: restated}))[
                    :height, :width
                ]
        raise


def decode_ycgco(container: Container, coding: Coding, depth: int) -> Pixels:
    """YCgCo-R (H.273, 8.3), which imagecodecs cannot convert. Its planes are read as if they were G, B and R."""

    def as_planes(each: Property) -> Property:
        is_codes = each.kind == b"colr" and each.data.startswith(b"nclx")
        return replace(each, data=each.data[:8] + bytes(2) + each.data[10:]) if is_codes else each

    items = {
        number: replace(item, properties=[*map(as_planes, item.properties)]) for number, item in container.items.items()
    }
    samples = decode(replace(container, items=items), av1=True)
    bits = coding.depth - coding.spare_bits
    orange, luma, green = (samples[..., plane].astype(np.int32) for plane in range(3))
    orange = orange - 2 ** (coding.depth - 1)
    green = green - 2 ** (coding.depth - 1)
    rest = luma - (green >> 1)
    blue = rest - (orange >> 1)
    rgb = rescaled(np.dstack([blue + orange, rest + green, blue]).clip(0, 2**bits - 1), bits, depth)
    return np.dstack([rgb, samples[..., 3:]]).astype(np.uint8 if depth == 8 else np.uint16)


def _decode_hevc(container: Container) -> Pixels:
    import pillow_heif

    data = b"".join(isobmff.serialise(container))
    return np.asarray(pillow_heif.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False))


def _tile_size(height: int, width: int) -> int:
    """The one that reaches least past the picture, as that padding is coded too. 0 for no grid."""
    if max(height, width) <= _LARGEST_SINGLE:
        return 0
    return min(_GRID_TILES, key=lambda side: -(-height // side) * -(-width // side) * side**2)


def encode(samples: Pixels, coding: Coding, quality: int | None) -> Container:
    """[height, width, 3] colours or [height, width] alpha."""
    if coding.tile:
        return grid.encode_tiles(samples, coding.tile, lambda tile: _encode(tile, coding, quality, tile_size=0))
    return _encode(samples, coding, quality, _tile_size(*samples.shape[:2]))


def _encode(samples: Pixels, coding: Coding, quality: int | None, tile_size: int) -> Container:
    """With a `tile_size`, HEVC becomes a grid. A tile must be in one piece, however large it is."""
    samples = np.ascontiguousarray(samples)
    lossless_rgb = coding.lossless and samples.ndim == 3
    ycbcr = 1 if coding.av1 else 6  # libavif's fast path for BT.601 shifts colours half a level toward green
    chroma, matrix = ("444", 0) if lossless_rgb else (coding.chroma, ycbcr)
    if coding.av1:
        import imagecodecs

        encoded = imagecodecs.avif_encode(
            samples,
            100 if coding.lossless else min(99, quality or USUAL_QUALITY[True]),
            speed=8,
            bitspersample=coding.depth,
            pixelformat=f"yuv{chroma}" if samples.ndim == 3 else None,
            primaries=coding.primaries,
            transfer=coding.transfer,
            matrix=matrix,
            numthreads=2,
        )
        return isobmff.parse(bytes(encoded))
    import pillow_heif

    mode = "RGB" if samples.ndim == 3 else "L"
    file = io.BytesIO()
    pillow_heif.encode(
        mode if coding.depth == 8 else f"{mode};{coding.depth}",
        (samples.shape[1], samples.shape[0]),
        samples.reshape(-1).view(np.uint8).data,
        file,
        quality=-1 if coding.lossless else quality or USUAL_QUALITY[False],
        chroma=chroma,
        bit_depth=coding.depth,
        color_primaries=coding.primaries,
        transfer_characteristics=coding.transfer,
        matrix_coefficients=matrix,
        full_range_flag=1,
        tile_size=tile_size,
        enc_params=dict(_FAST),
    )
    container = isobmff.parse(file.getvalue())
    if coding.depth == 10 and chroma == "420" and samples.ndim == 3:
        hevc_profile.mark_as_main_10(container)
    return container
