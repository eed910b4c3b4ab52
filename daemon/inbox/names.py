"""What a file's name says: litter, a sidecar, a video, or a part of one shot. Nothing here reads a disk."""

import mimetypes
import posixpath
import re
import unicodedata
from functools import cache

from graypoint.photos.formats import sniffing

_LITTER = re.compile(
    r"\..*|~syncthing~.*|~\$.*|thumbs\.db|desktop\.ini|__macosx|lost\+found|system volume information"
    r"|@(eadir|recycle|recently-snapshot|sharesnap|transcode|__thumb)|[#~](recycle|snapshot)|\$recycle\.bin"
    r"|.*(~|\.(tmp|temp|part|partial|filepart|crdownload|download|opdownload|!sync|!qb|swp))",
    re.IGNORECASE | re.DOTALL,
)
_LIBRARIES = (".photoslibrary", ".photolibrary", ".aplibrary", ".migratedphotolibrary", ".lrdata", ".lrlibrary")
VIDEOS = (
    *(".mov", ".mp4", ".m4v", ".mp", ".avi", ".mts", ".m2ts", ".mkv", ".webm", ".mpg", ".mpeg", ".wmv", ".3gp"),
    *(".lrv", ".lrf", ".insv", ".360", ".mxf", ".braw", ".r3d", ".crm", ".nev"),
)
EDITS = (".xmp", ".aae", ".pp3", ".dop", ".on1", ".arp", ".acr")
"""What editors keep beside a photo."""
_COMPANIONS = frozenset((*VIDEOS, *EDITS, *sniffing.RAW_SUFFIXES, ".thm", ".wav", ".json", ".supplemental-metadata"))


def folded(name: str) -> str:
    """The form in which two names that look alike to a person are equal."""
    return unicodedata.normalize("NFC", name).casefold()


def join(folder: str, name: str) -> str:
    """Paths within the inbox are strings with forward slashes; its top is ""."""
    return f"{folder}/{name}" if folder else name


def is_json(name: str) -> bool:
    return name[-5:].lower() == ".json"


def is_litter(name: str) -> bool:
    return bool(_LITTER.fullmatch(name))


def is_library(folder: str) -> bool:
    """A photo manager's own store, full of previews."""
    return sniffing.ending(folder) in _LIBRARIES


def is_companion(name: str) -> bool:
    """Whether a file belongs with a photo of the same stem."""
    return sniffing.ending(name) in _COMPANIONS


def is_finished_photo(name: str) -> bool:
    return sniffing.named_as_photo(name) and not is_companion(name)


def stem(name: str) -> str:
    """What the files of one shot share.

    >>> [stem(name) for name in ("IMG_1.JPG", "IMG_1.CR2.xmp", "IMG_1.jpg.json", "v1.2.jpg")]
    ['IMG_1', 'IMG_1', 'IMG_1', 'v1.2']
    """
    while is_companion(name) or sniffing.named_as_photo(name):
        name = posixpath.splitext(name)[0]
    return name


def why_no_photo(name: str) -> str | None:
    """Why a file with no photo's ending is passed over unopened. Opening one would download it, in a cloud folder."""
    suffix = sniffing.ending(name)
    if sniffing.ending(name[: -len(suffix)]) == ".json":
        return f"its name ends in {suffix}, which a sidecar's must not. Rename it to {name[: -len(suffix)]}"
    if suffix == ".thm":
        return "it is a video's thumbnail"
    if suffix in VIDEOS:
        return "it is a video"
    if suffix in EDITS:
        return "it holds an editor's settings"
    return "it is not a photo" if suffix in _other_endings() else None


@cache
def _other_endings() -> frozenset[str]:
    """Python's own table, which is the same on every machine, and some large kinds that it lacks."""
    known = mimetypes.MimeTypes().types_map[True]
    others = {suffix for suffix, kind in known.items() if not kind.startswith(("image/", "application/octet"))}
    return frozenset(others | {".7z", ".rar", ".gz", ".iso", ".dmg", ".flac", ".m4a", ".docx", ".xlsx", ".lrcat"})
