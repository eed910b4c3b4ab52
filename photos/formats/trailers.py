"""Bytes behind a picture that are no part of its format. They are always carried over as they are."""

CLIP = "motion clip"


def named(trailer: bytes) -> list[str]:
    """As `Photo.attachments` has it. Padding is not worth a note."""
    if b"ftyp" in trailer:
        return [CLIP]
    return ["trailing data"] if trailer.strip(b"\0\xff") else []
