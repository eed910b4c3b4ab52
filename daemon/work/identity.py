"""Which photo a file holds. A worker finds that out, as it takes reading the file."""

from dataclasses import dataclass

from graypoint.daemon.work.digests import Content
from graypoint.errors import PhotoError
from graypoint.photos import formats
from graypoint.photos.formats.fingerprint import fingerprint
from graypoint.photos.metadata import exif
from graypoint.photos.picture import Picture


@dataclass(frozen=True)
class Previous:
    """The file that an output was last made from."""

    input_key: str
    content: Content | None
    picture: Picture | None


@dataclass(frozen=True, slots=True)
class Identity:
    content: Content
    picture: Picture | None
    is_previous: bool = False
    """Whether it is the photo that last had its name: the same file, its finished copy, or the same picture."""
    fingerprint: str | None = None
    """By this, one of graypoint's outputs is known after it was tagged."""
    taken: str | None = None
    """The capture time, as EXIF writes it. None if the file was not decoded."""


def identify(data: bytes, name: str, previous: Previous | None = None, likely: Previous | None = None) -> Identity:
    """`previous` last had this name, and `likely` this inode. A file with the bytes of either is not decoded."""
    content = Content.of(data)
    if previous and previous.content == content and previous.picture:
        return Identity(content, previous.picture, is_previous=True)
    taken = None
    if likely and likely.content == content and likely.picture:
        picture = likely.picture
    else:
        picture, taken = _decoded(data, name, content)
    is_previous = previous is not None and _is_previous(data, picture, previous)
    return Identity(content, picture, is_previous, fingerprint([data], name), taken)


def _is_previous(data: bytes, picture: Picture, previous: Previous) -> bool:
    has_grown = previous.content is not None and previous.content.is_start_of(data)
    is_same_picture = previous.picture is not None and previous.picture.hash == picture.hash
    return has_grown or is_same_picture


def _decoded(data: bytes, name: str, content: Content) -> tuple[Picture, str]:
    """A file that cannot be decoded is like no other. Correcting it will say why."""
    try:
        photo = formats.decode(data, name)
    except PhotoError:
        return Picture(content.hash), ""
    return Picture.of(photo, data), exif.taken_at(photo.exif)
