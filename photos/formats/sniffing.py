"""Tells what a file is, from its first bytes and, failing those, from its name."""

import posixpath

SUFFIXES = {
    "jpeg": (".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"),
    "png": (".png", ".apng"),
    "tiff": (".tif", ".tiff"),
    "webp": (".webp",),
    "heic": (".heic", ".heif", ".hif"),
    "avif": (".avif",),
}
"""The formats that are read and written, each with its usual name ending first."""
RAW_SUFFIXES = (
    *(".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dng", ".erf", ".fff", ".gpr", ".iiq", ".kdc", ".mef"),
    *(".mos", ".mrw", ".nef", ".nrw", ".orf", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srf", ".srw", ".x3f"),
)
HEAD_BYTES = 64
_OTHER_SUFFIXES = (".bmp", ".gif", ".jp2", ".jxl", ".psd", ".exr")
_PHOTO_SUFFIXES = frozenset(RAW_SUFFIXES).union(*SUFFIXES.values(), _OTHER_SUFFIXES)
_RAW_STARTS = (b"IIRO", b"IIRS", b"MMOR", b"IIU\0", b"FUJIFILMCCD-RAW", b"FOVb", b"\0MRM", b"II\x1a\0\0\0HEAP")


def sniff(head: bytes, name: str) -> str | None:
    """A key of SUFFIXES, "raw", or None."""
    named_raw = ending(name) in RAW_SUFFIXES
    if head.startswith(b"\xff\xd8") and (b"\xff" in head[2:] or named_as_photo(name)):  # stray bytes may follow
        return "jpeg"
    if head.startswith(b"\x89PNG\r\n\x1a\n"):
        return "png"
    if head.startswith(b"RIFF") and head[8:12] == b"WEBP":
        return "webp"
    if head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return "raw" if named_raw or head[8:11] == b"CR\2" else "tiff"
    if head[4:8] == b"ftyp":
        brands = {head[at : at + 4] for at in range(8, min(len(head), int.from_bytes(head[:4])), 4)}
        if b"crx " in brands:
            return "raw"
        if brands & {b"avif", b"avis"}:
            return "avif"
        if brands & {b"heic", b"heix", b"heim", b"heis", b"mif1", b"msf1"}:
            return "heic"
    return "raw" if named_raw or head.startswith(_RAW_STARTS) else None


def may_become_a_photo(head: bytes) -> bool:
    """Whether these few bytes could be the start of one."""
    starts = (b"\xff\xd8", b"\x89PNG", b"RIFF", b"II", b"MM", b"\0\0\0")
    return len(head) < 12 and any(head[: len(each)] == each[: len(head)] for each in starts)


def named_as_photo(name: str) -> bool:
    """Such a file gets an error, and is not passed over, when its content is no photo that we read."""
    return ending(name) in _PHOTO_SUFFIXES


def format_of_ending(name: str) -> str | None:
    return next((kind for kind, suffixes in SUFFIXES.items() if ending(name) in suffixes), None)


def ending(name: str) -> str:
    return posixpath.splitext(name)[1].lower()
