"""Made-up files, each shaped like a real one whose output was once damaged."""

import io
import struct

import numpy as np
import tifffile
from helpers import encoded, saved, scene
from PIL import Image
from PIL.ExifTags import Base

from graypoint.colour import to_linear
from graypoint.method import lattice
from graypoint.photos.formats.heif import codec, grid, isobmff

SRGB_TO_D50 = np.array([[0.4361, 0.3851, 0.1431], [0.2225, 0.7169, 0.0606], [0.0139, 0.0971, 0.7141]])
P3_TO_D50 = np.array([[0.5151, 0.2920, 0.1571], [0.2412, 0.6922, 0.0666], [-0.0011, 0.0419, 0.7841]])
NODATA = 42113


def profile_of(tags):
    table = struct.pack(">I", len(tags))
    content = b""
    for name, value in tags.items():
        table += struct.pack(">4sII", name, 132 + 12 * len(tags) + len(content), len(value))
        content += value + bytes(-len(value) % 4)
    size = 128 + len(table) + len(content)
    header = struct.pack(">I4xI4s4s4s12x4s28x", size, 0x02100000, b"scnr", b"RGB ", b"XYZ ", b"acsp")
    return (header + struct.pack(">3i", 63190, 65536, 54061)).ljust(128, b"\0") + table + content


def a2b_table(to_xyz):
    """With sRGB's curve. The table takes the channel that changes fastest for the last."""
    corners = np.rint(32768 * (lattice(2)[:, ::-1] @ to_xyz.T).clip(0)).astype(">u2")
    curve = np.rint(65535 * to_linear(np.linspace(0, 1, 256))).astype(">u2").tobytes()
    start = b"mft2" + bytes(4) + bytes([3, 3, 2, 0]) + (65536 * np.eye(3)).astype(">i4").tobytes()
    return start + struct.pack(">HH", 256, 2) + 3 * curve + corners.tobytes() + 3 * struct.pack(">HH", 0, 65535)


def jpeg_shared_from_an_iphone():
    pixels = scene()
    pixels[90:] = 240, 30, 20  # beyond sRGB
    return encoded(pixels, icc_profile=profile_of({b"A2B0": a2b_table(P3_TO_D50)}), subsampling=0)


def png_with_a_table_and_another_matrix():
    tags = {b"A2B0": a2b_table(P3_TO_D50)}
    for channel, column in zip((b"r", b"g", b"b"), SRGB_TO_D50.T, strict=True):
        tags[channel + b"XYZ"] = b"XYZ " + bytes(4) + np.rint(65536 * column).astype(">i4").tobytes()
        tags[channel + b"TRC"] = b"curv" + struct.pack(">IIH", 0, 1, int(1.6 * 256))
    return saved("png", icc_profile=profile_of(tags))


def heic_with_wide_tiles():
    def tile(pixels):
        return isobmff.parse(saved("heic", np.ascontiguousarray(pixels)))

    return b"".join(isobmff.serialise(grid.encode_tiles(scene((4160, 128)), (4160, 64), tile)))


def avif_grid_with_a_crop():
    container = codec.encode(scene((192, 128)), codec.Coding(av1=True, chroma="420", tile=(64, 64)), 90)
    crop = isobmff.Property(b"clap", struct.pack(">4I4i", 160, 1, 96, 1, 0, 1, 0, 1), essential=True)
    container.items[container.primary].properties.append(crop)
    return b"".join(isobmff.serialise(container))


def tiff_of(*pages, **options):
    with tifffile.TiffWriter(file := io.BytesIO(), **options) as writer:
        for pixels, settings in pages:
            writer.write(np.ascontiguousarray(pixels), **{"photometric": "rgb", "metadata": None} | settings)
    return file.getvalue()


def levels_of(size):
    full = Image.fromarray(scene(size))
    return [np.asarray(full.reduce(factor)) for factor in (1, 2, 4)]


def slide():
    """As Aperio's: the picture, a thumbnail, a level, a label of the same shape, and an overview."""
    full, half, quarter = levels_of((256, 256))
    tiled = {"tile": (64, 64), "compression": "jpeg"}
    return tiff_of(
        (full, tiled | {"description": "Aperio Image Library v1\n256x256 (64x64) JPEG/RGB Q=70|AppMag = 20"}),
        (quarter, {"compression": "jpeg", "description": "Aperio Image Library v1\n256x256 -> 64x64"}),
        (half, tiled | {"description": "Aperio Image Library v1\n256x256 -> 128x128"}),
        (255 - quarter, {"subfiletype": 1, "description": "Aperio Image Library v1\nlabel 64x64"}),
        (half[:48], {"subfiletype": 9, "description": "Aperio Image Library v1\nmacro 128x48"}),
    )


def pyramid():
    full, *smaller = levels_of((320, 256))
    tiled = {"tile": (64, 64), "compression": "deflate"}
    return tiff_of((full, tiled), *((level, tiled | {"subfiletype": 1}) for level in smaller))


def pyramid_in_subifds():
    full, *smaller = levels_of((320, 256))
    tiled = {"tile": (64, 64), "compression": "lzw"}
    below = ((level, tiled | {"subfiletype": 1}) for level in smaller)
    return tiff_of((full, tiled | {"subifds": 2}), *below, bigtiff=True)


def slices():
    return np.array([scene(), scene()[::-1], scene()[:, ::-1]])


def imagej_stack_in_one_directory():
    tifffile.imwrite(file := io.BytesIO(), slices(), imagej=True, truncate=True, photometric="rgb")
    return file.getvalue()


def geotiff(nodata=0, **options):
    """It has a hole, and samples next to that value."""
    pixels = scene().clip(1, 254)
    pixels[:16, 100:] = nodata
    pixels[100:, :80] = np.abs(nodata - np.array([1, 2, 1]))
    pixels[100:, 80:] = 254, 250, 252
    place = [(33550, 12, 3, (0.1, 0.1, 0)), (33922, 12, 6, (0, 0, 0, 500_000, 5_000_000, 0))]
    return tiff_of((pixels, {"extratags": [*place, (NODATA, 2, 0, str(nodata))]} | options))


def thermal(segment=b"", **tags):
    exif = Image.Exif()
    exif.update({Base[name]: value for name, value in tags.items()})
    content = encoded(exif=exif)
    return content[:2] + segment + content[2:]


TWINS = {
    "wide_tiles.heic": heic_with_wide_tiles,
    "grid_with_crop.avif": avif_grid_with_a_crop,
    "shared_from_an_iphone.jpg": jpeg_shared_from_an_iphone,
    "table_and_matrix.png": png_with_a_table_and_another_matrix,
    "slide.svs": slide,
    "pyramid.tif": pyramid,
    "pyramid_in_subifds.tif": pyramid_in_subifds,
    "stack.tif": imagej_stack_in_one_directory,
    "map.tif": geotiff,
}
