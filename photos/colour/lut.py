"""A correction as a 3D table in the .cube format."""

from graypoint.method import lattice
from graypoint.photos.colour.transform import ColourTransform

SIDE = 33
FIRST_LINE = "# Written by graypoint, for the colour space of the photo beside it\n"


def cube(transform: ColourTransform) -> str:
    rows = transform.map_colours(lattice(SIDE)).tolist()
    return f"{FIRST_LINE}LUT_3D_SIZE {SIDE}\n" + "".join(f"{r:.6f} {g:.6f} {b:.6f}\n" for r, g, b in rows)
