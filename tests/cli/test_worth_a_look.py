"""Which results are flagged, and what the log and the JSON say of them."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import camera_exif, contents, put, room, run, saved, set_up, sunset

from graypoint.auto.doubts import DOUBTS
from graypoint.photos import correct_file

RIGHT = set_up((140, 140, 140), 6)


def tinted(pixels, gains):
    return (pixels * np.array(gains)).clip(0, 255).astype(np.uint8)


def doubt_of(pixels, **options):
    doubt = correct_file(put("a.png", saved("png", pixels, **options)), "b.png").doubt
    return doubt and doubt.code


def test_a_right_photo_and_a_sunset_are_not_flagged():
    assert doubt_of(RIGHT[1]) is None
    assert doubt_of(sunset()) is None


def test_a_photo_that_is_left_alone_with_a_clear_cast_is_flagged():
    assert doubt_of(tinted(RIGHT[1], (0.91, 1, 1.08)), exif=camera_exif(15)) == "left_with_cast"


def test_strongly_mixed_light_is_flagged():
    gains = np.linspace([1.15, 1, 0.7], [0.75, 1, 1.25], room().shape[1])
    assert doubt_of(tinted(room(), gains)) in ("mixed_light", "cast_left")


@pytest.mark.slow
@pytest.mark.parametrize("flags", [(), ("--shoot",)])
def test_the_worst_come_first_and_each_says_why(flags):
    for number, pixels in enumerate(RIGHT[:4]):
        put(f"in/{number}.png", saved("png", pixels))
    put("in/lamp.png", saved("png", tinted(RIGHT[4], (1.3, 0.85, 0.25))))
    put("in/stage.png", saved("png", tinted(room(), np.linspace([1.2, 0.9, 0.5], [0.5, 1, 1.3], 360))))
    summary = run("correct", "in", "-o", "out", *flags)
    found = json.loads(run("correct", "in", "-o", "out", "--json", *flags).stdout)
    by_name = {photo["photo"]: photo for photo in found["photos"]}
    flagged = [by_name[photo["photo"]] for photo in found["worth_a_look"]]
    assert {photo["photo"] for photo in flagged} == {"lamp.png", "stage.png"}
    assert flagged[0]["risk"] >= flagged[1]["risk"] >= 1
    lines = [f"  {photo['photo']}: {DOUBTS[photo['doubt']]}" for photo in flagged]
    assert "\n".join(lines) in summary.stdout + summary.stderr


def test_a_synced_photo_keeps_the_confidence_of_its_own_estimate():
    for number, pixels in enumerate(set_up((170, 140, 105), 6)):
        put(f"in/{number}.png", saved("png", pixels))

    def confidences(*flags):
        photos = json.loads(run("correct", "in", "--json", *flags).stdout)["photos"]
        return {photo["photo"]: photo["confidence"] for photo in photos}

    alone = confidences("-o", "alone")
    put("in/0.json", {"x": 60, "y": 40})
    assert confidences("-o", "out", "--shoot") == alone | {"0.png": 1}
    assert max(alone.values()) < 1
    assert contents(Path("out"))["3.png"] != contents(Path("alone"))["3.png"]
