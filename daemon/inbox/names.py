"""What a file's name says: litter, a sidecar, a video, or a part of one shot. Nothing here reads a disk."""

import mimetypes
import posixpath
import re
import unicodedata
from functools import cache, lru_cache

from graypoint.photos.formats import file_types

FOLDER_SIDECAR = "graypoint.json"
STATE_FOLDER = ".graypoint"
LEDGER = "ledger.sqlite"
_LITTER = re.compile(
    r"\..*|~syncthing~.*|~\$.*|thumbs\.db|desktop\.ini|__macosx|lost\+found|system volume information"
    r"|@(eadir|recycle|recently-snapshot|sharesnap|transcode|__thumb)|[#~](recycle|snapshot)|\$recycle\.bin"
    r"|@tmp|.*@syno(resource|eastream)|syno(photo|file)_(thumb|film).*|.*\.digikamtempfile\..*"
    r"|.*(~|\.(tmp|temp|part|partial|filepart|crdownload|download|opdownload|!sync|!qb|swp))",
    re.IGNORECASE | re.DOTALL,
)
_LIBRARIES = (".photoslibrary", ".photolibrary", ".aplibrary", ".migratedphotolibrary", ".lrdata", ".lrlibrary")
_EDITORS_FOLDERS = re.compile(r"captureone|.*\.(cocatalog|lrcat-data)|mipmaps-\w+\.d", re.IGNORECASE)
_IMMICH_COPIES = ("thumbs", "encoded-video", "profile", "backups")
"""Immich marks these as it does `library` and `upload`, which hold the originals."""
_CACHE_MARKS = ("CACHEDIR.TAG", ".ppstorage")
"""The usual mark of a cache, and PhotoPrism's."""
_CACHES = re.compile(
    r".*(\.(cot|cop|cof|cos|comask|lrm?prev|crswap|bak|orig)|\.\w+_original|_exiftool_tmp)", re.IGNORECASE
)
"""Of Capture One, Lightroom, Chrome and ExifTool, and anyone's backups. Many hold a JPEG."""
VIDEOS = (
    *(".mov", ".mp4", ".m4v", ".mp", ".avi", ".mts", ".m2ts", ".mkv", ".webm", ".mpg", ".mpeg", ".wmv", ".3gp"),
    *(".lrv", ".lrf", ".insv", ".360", ".mxf", ".braw", ".r3d", ".crm", ".nev"),
)
EDITS = (".xmp", ".aae", ".pp3", ".dop", ".on1", ".arp", ".acr")
"""What editors keep beside a photo."""
_SUPPLEMENT = ".supplemental-metadata"
_COMPANIONS = frozenset((*VIDEOS, *EDITS, *file_types.RAW_SUFFIXES, ".thm", ".wav", ".json", _SUPPLEMENT))
_TAKEOUT = re.compile(r"(.+)(\.(?!supp?\b)\w{3,4})(\.[a-z-]*)?(\(\d+\))?\.json", re.IGNORECASE | re.DOTALL)
_NUMBERED = re.compile(r"(.*?)(\(\d+\))?", re.DOTALL)
_TAKEOUT_CUT = 51 - len(".json")
_VARIANT = re.compile(r"(?<=\bimg_)[eo](?=\d{4})|(_hevc|\.raw-\d\d(\.mp)?\.(cover|original))(?=(-\d+)?$)")


def folded(name: str) -> str:
    """The form in which two names that look alike to a person are equal."""
    return unicodedata.normalize("NFC", name).casefold()


def join(folder: str, name: str) -> str:
    """Paths within the inbox are strings with forward slashes; its top is ""."""
    return f"{folder}/{name}" if folder else name


def is_outside(path: str) -> bool:
    """Whether a path leads above the inbox."""
    return path == ".." or path.startswith("../")


def is_json(name: str) -> bool:
    return name[-5:].lower() == ".json"


def is_litter(name: str) -> bool:
    return bool(_LITTER.fullmatch(name))


def is_library(folder: str) -> bool:
    """A photo manager's own store, full of previews."""
    return file_types.extension(folder) in _LIBRARIES or bool(_EDITORS_FOLDERS.fullmatch(folder))


def marks_a_cache(name: str, folder: str) -> bool:
    """Whether a file of this name shows that its folder has only copies. The top of the inbox is never skipped."""
    if name == ".immich":
        return posixpath.basename(folder) in _IMMICH_COPIES
    return bool(folder) and name in _CACHE_MARKS


def is_companion(name: str) -> bool:
    """Whether a file belongs with a photo of the same stem."""
    return file_types.extension(name) in _COMPANIONS


def is_finished_photo(name: str) -> bool:
    return file_types.named_as_photo(name) and not is_companion(name)


def spelled_out(name: str) -> str:
    """A name of Takeout's, uncut and with its number where its photo has it. Any other stays.

    >>> spelled_out("IMG_2.jpg.supplemental-me(1).json"), spelled_out("IMG_2.jpg(1).json"), spelled_out("a.jpg.json")
    ('IMG_2(1).jpg.supplemental-metadata.json', 'IMG_2(1).jpg.json', 'a.jpg.json')
    """
    found = _TAKEOUT.fullmatch(name) if is_json(name) else None
    if not found:
        return name
    start, extension, supplement, number = found.groups("")
    is_media = file_types.named_as_photo(f"a{extension}") or extension.lower() in VIDEOS
    if not is_media or not _SUPPLEMENT.startswith(supplement.lower()):
        return name
    return f"{start}{number}{extension}{supplement and _SUPPLEMENT}{name[-5:]}"


def is_takeout(name: str) -> bool:
    """Whether the name alone says so."""
    return spelled_out(name) != name or name.lower().endswith(f"{_SUPPLEMENT}.json")


def takeout_cut(name: str) -> str | None:
    """What a long photo's name and that of its JSON share, if Takeout has cut the latter inside the former."""
    start, extension = posixpath.splitext(name)
    found = _NUMBERED.fullmatch(start)
    assert found is not None
    whole = found[1] + ("" if is_json(name) else extension)
    is_cut = len(whole) == _TAKEOUT_CUT if is_json(name) else len(whole) > _TAKEOUT_CUT
    return folded(whole[:_TAKEOUT_CUT] + (found[2] or "")) if is_cut else None


@lru_cache(256)
def shot_key(name: str) -> str:
    """What the files of one shot share. Apple adds E, O or _HEVC to some, and a Pixel numbers its JPEG and its RAW.

    >>> {shot_key(name) for name in ("IMG_0001.HEIC", "img_0001_HEVC.mov", "IMG_O0001.AAE", "IMG_E0001.JPG")}
    {'img_0001'}
    """
    return _VARIANT.sub("", folded(stem(name)))


def tail(name: str) -> str:
    """What follows the stem."""
    return spelled_out(name)[len(stem(name)) :]


def stem(name: str) -> str:
    """A name without the extensions of photos and their companions.

    >>> [stem(name) for name in ("IMG_1.JPG", "IMG_1.CR2.xmp", "IMG_1.jpg.json", "v1.2.jpg")]
    ['IMG_1', 'IMG_1', 'IMG_1', 'v1.2']
    """
    name = spelled_out(name)
    while is_companion(name) or file_types.named_as_photo(name):
        name = posixpath.splitext(name)[0]
    return name


def why_no_photo(name: str) -> str | None:
    """Why a file with no photo's extension is skipped unopened. Opening one would download it, in a cloud folder."""
    suffix = file_types.extension(name)
    if _CACHES.fullmatch(name):
        return "it is an editor's cache or backup"
    if file_types.extension(name[: -len(suffix)]) == ".json":
        return f"its name ends in {suffix}, which a sidecar's must not. Rename it to {name[: -len(suffix)]}"
    if suffix == ".thm":
        return "it is a video's thumbnail"
    if suffix in VIDEOS:
        return f"it is a video. {file_types.VIDEO_CURE}"
    if suffix in EDITS:
        return "it holds an editor's settings"
    return "it is not a photo" if suffix in _other_extensions() else None


@cache
def _other_extensions() -> frozenset[str]:
    """Python's own table, which is the same on every machine, and some large kinds that it lacks."""
    known = mimetypes.MimeTypes().types_map[True]
    others = {suffix for suffix, kind in known.items() if not kind.startswith(("image/", "application/octet"))}
    return frozenset(others | {".7z", ".rar", ".gz", ".iso", ".dmg", ".flac", ".m4a", ".docx", ".xlsx", ".lrcat"})
