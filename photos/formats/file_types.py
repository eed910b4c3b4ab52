"""Tells what a file is, from its first bytes and, failing those, from its name."""

import posixpath
import re

SUFFIXES = {
    "jpeg": (".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"),
    "png": (".png", ".apng"),
    "tiff": (".tif", ".tiff"),
    "webp": (".webp",),
    "heic": (".heic", ".heif", ".hif"),
    "avif": (".avif",),
    "jxl": (".jxl",),
    "bmp": (".bmp", ".dib"),
}
"""The formats that are read and written, each with its usual extension first."""
RAW_SUFFIXES = (
    *(".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dng", ".erf", ".fff", ".gpr", ".iiq", ".kdc", ".mef"),
    *(".mos", ".mrw", ".nef", ".nrw", ".orf", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srf", ".srw", ".x3f"),
)
VIDEO_CURE = "Correct a frame with --lut, and apply that LUT: see Video in docs/batches.md"
HEAD_BYTES = 64
_UNSUPPORTED = {
    "GIF": (rb"GIF8[79]a", ".gif"),
    "Photoshop": (rb"8BPS", ".psd .psb"),
    "JPEG 2000": (rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51", ".jp2 .j2k .jpf .jpx"),
    "JPEG XR": (rb"II\xbc", ".jxr .wdp"),
    "OpenEXR": (rb"v/1\x01", ".exr"),
    "Netpbm": (rb"P[1-7]\s", ".ppm .pgm .pnm"),
    "QOI": (rb"qoif", ".qoi"),
    "Radiance HDR": (rb"#\?(RADIANCE|RGBE)", ""),
    "PDF": (rb"%PDF-", ""),
    "MP4 or QuickTime video": (rb"....ftyp(qt  |mp4|iso[m2-6]|M4V|3gp|XAVC|avc1)", ""),
    "Matroska or AVI video": (rb"\x1a\x45\xdf\xa3|RIFF....AVI ", ""),
    "Targa": (rb".[\0\1][\1-\3\x09-\x0b].{13}[\x08\x0f\x10\x18\x20]", ".tga"),
}
"""How each starts, and the extensions with which it gets an error rather than being skipped."""
_PHOTO_SUFFIXES = frozenset(RAW_SUFFIXES).union(
    *SUFFIXES.values(), *(each.split() for _, each in _UNSUPPORTED.values())
)
_BMP_HEADERS = (12, 40, 52, 56, 64, 108, 124)
_RAW_STARTS = (b"IIRO", b"IIRS", b"MMOR", b"IIU\0", b"FUJIFILMCCD-RAW", b"FOVb", b"\0MRM", b"II\x1a\0\0\0HEAP")


def sniff(head: bytes, name: str) -> str | None:
    """A key of SUFFIXES, "raw", or None."""
    named_raw = extension(name) in RAW_SUFFIXES
    if head.startswith(b"\xff\xd8") and (b"\xff" in head[2:] or named_as_photo(name)):  # stray bytes may follow
        return "jpeg"
    if head.startswith(b"\x89PNG\r\n\x1a\n"):
        return "png"
    if head.startswith(b"RIFF") and head[8:12] == b"WEBP":
        return "webp"
    if head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return "raw" if named_raw or head[8:11] == b"CR\2" else "tiff"
    if head.startswith((b"\0\0\0\x0cJXL ", b"\xff\x0a")):
        return "jxl"
    if head.startswith(b"BM") and int.from_bytes(head[14:18], "little") in _BMP_HEADERS:
        return "bmp"
    if head[4:8] == b"ftyp":
        brands = {head[at : at + 4] for at in range(8, min(len(head), int.from_bytes(head[:4])), 4)}
        if b"crx " in brands:
            return "raw"
        if brands & {b"avif", b"avis"}:
            return "avif"
        if brands & {b"heic", b"heix", b"heim", b"heis", b"mif1", b"msf1"}:
            return "heic"
    return "raw" if named_raw or head.startswith(_RAW_STARTS) else None


def unsupported(head: bytes) -> str | None:
    """The name of a format that is not read."""
    return next((name for name, (start, _) in _UNSUPPORTED.items() if re.match(start, head, re.DOTALL)), None)


def may_become_a_photo(head: bytes) -> bool:
    """Whether these few bytes could be the start of one."""
    starts = (b"\xff\xd8", b"\x89PNG", b"RIFF", b"II", b"MM", b"\0\0\0", b"BM")
    needed = 18 if head.startswith(b"BM") else 12
    if len(head) >= needed:
        return False
    return any(head.startswith(start) or start.startswith(head) for start in starts)


def named_as_photo(name: str) -> bool:
    """Such a file gets an error, and is not skipped, when its content is no photo that we read."""
    return extension(name) in _PHOTO_SUFFIXES


def format_of_extension(name: str) -> str | None:
    return next((kind for kind, suffixes in SUFFIXES.items() if extension(name) in suffixes), None)


def extension(name: str) -> str:
    return posixpath.splitext(name)[1].lower()
