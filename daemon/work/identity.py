"""Which photo a file holds. A worker finds that out, as it takes reading the file."""

from dataclasses import dataclass, replace
from pathlib import Path

from graypoint.daemon.work.digests import Content
from graypoint.errors import PhotoError
from graypoint.photos import formats
from graypoint.photos.formats.fingerprint import fingerprint
from graypoint.photos.picture import Picture


@dataclass(frozen=True)
class Previous:
    """The output that was last made under a photo's name, and the file that it was made from."""

    output: Path
    input_key: str
    content: Content | None
    """This and the picture are None where an old ledger did not record them."""
    picture: Picture | None
    has_lut: bool = False


@dataclass(frozen=True, slots=True)
class Identity:
    content: Content
    picture: Picture | None
    """None where the content is that of a photo that has left, which spares decoding it."""
    is_previous: bool = False
    """Whether it is the photo that last had its name: the same file, its finished copy, or the same picture."""
    input_key: str | None = None
    """That of the previous output in today's form, where an old ledger had another."""
    fingerprint: str | None = None
    """By this, one of graypoint's outputs is known after it was tagged."""


def identify(data: bytes, name: str, previous: Previous | None, *, may_skip_decoding: bool) -> Identity:
    content = Content.of(data)
    if previous and previous.content == content and previous.picture:
        return Identity(content, previous.picture, is_previous=True)
    found = Identity(content, None, fingerprint=fingerprint([data], name))
    if may_skip_decoding and previous is None:
        return found
    picture = _picture_in(data, name, content)
    if previous is None:
        return replace(found, picture=picture)
    has_grown = previous.content is not None and previous.content.is_start_of(data)
    is_same_picture = previous.picture is not None and previous.picture.hash == picture.hash
    return replace(found, picture=picture, is_previous=has_grown or is_same_picture)


def _picture_in(data: bytes, name: str, content: Content) -> Picture:
    """A file that cannot be decoded is like no other. Correcting it will say why."""
    try:
        return Picture.of(formats.decode(data, name), data)
    except PhotoError:
        return Picture(content.hash)
