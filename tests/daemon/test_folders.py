"""What else lies in people's folders."""

import pytest
from helpers import put, shot, visible_files

from graypoint import PickError
from graypoint.daemon.sidecars.parser import read_sidecar

FOREIGN = [
    '{"node": {"id": "1"}, "instaloader": {"version": "0"}}',
    "[]",
    '["cat", "dog"]',
    '{"foo": 1}',
    '{"prompt": "a card", "strength": 0.7}',
    '{"cfg": 7, "scheduler": "e", "lora": "x", "strength": 0.7}',
    '{"label": "cat", "points": [[1, 2]]}',
    '[{"label": "cat", "x": 1, "y": 2, "width": 3, "height": 4}]',
    '{"frame": 1}\n{"frame": 2}',
    '{"shapes": [], "imageData": "' + "A" * 2_000_000 + '"}',
]
MISTYPED = [
    '{"strenght": 0}',
    '{"rbg": [1, 2, 3]}',
    '{"point": [1, 2]}',
    '{"grey": [1, 2]}',
    '{"px": 1, "py": 2}',
    '{"modle": "learned"}',
    '{"temperature": 5000, "tint": 3}',
    '{"x": 1, "y": 2, "label": "wall"}',
    '{"strength": 0, "description": "keep the sunset"}',
    '{"settings": {"strength": 0}}',
    '{"x": 1, "y"',
    "x = 1",
    '"#c9aa8c"',
    "[1, 2, 3]",
]


@pytest.mark.parametrize("text", FOREIGN, ids=lambda each: each[:30])
def test_another_programs_json_is_skipped(text):
    assert read_sidecar(put("a.json", text)) is None


@pytest.mark.parametrize("text", MISTYPED)
def test_an_attempt_at_ours_is_an_error(text):
    with pytest.raises(PickError, match=r"^a\.json: "):
        read_sidecar(put("a.json", text))


def test_shots_stay_together_and_editors_keep_their_files(daemon):
    daemon.configure(archive="archive", companions=True)
    photos = ["PXL_1.RAW-01.MP.COVER.jpg", "IMG_0001.JPG", "A_1.JPG", "B_1.JPG"]
    beside = {"PXL_1.RAW-02.ORIGINAL.dng": "", "IMG_0001_HEVC.MOV": "", "A_1.NEF": "", "A_1.xmp": "", "B_1.NEF": ""}
    beside["B_1.xmp"] = '<a photoshop:SidecarForExtension="JPG"/>'
    caches = ["A_1.JPG_original", "A_1.JPG_exiftool_tmp", "A_1.JPG.crswap", "A_1.bak", "x.cot", "x.cop", "x.cof"]
    caches += ["CaptureOne/Cache/a.jpg", "My.cocatalog/Originals/a.jpg", "mipmaps-0a1b.d/3/1.jpg", "p.lrprev"]
    caches += ["SYNOPHOTO_THUMB_M.jpg", "a.digikamtempfile.jpg"]
    for number, name in enumerate([*photos, *caches]):
        put(daemon.inbox / name, shot(number))
    for name, text in beside.items():
        put(daemon.inbox / name, text or name)
    put(daemon.inbox / "other.json", "[]")
    daemon.once()
    assert visible_files(daemon.outbox) == sorted([*photos, "IMG_0001_HEVC.MOV", "B_1.xmp"])
    assert visible_files(daemon.folder / "archive") == sorted([*photos, *beside])
    reasons = {each["file"]: each["reason"] for each in daemon.status()["passed_over"]}
    assert (reasons["x.cot"], "another program's" in reasons["other.json"]) == (
        "it is an editor's cache or backup",
        True,
    )
