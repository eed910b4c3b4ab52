"""A sidecar, the flags and a turn are kept apart, so that one can change without the others."""

from pathlib import Path

import exiftool
import numpy as np
import pytest
from chores import BY_PICK, correct, move, outputs, page_of, photo, status, turned, watch
from helpers import PICK, RELEASES, levels_apart, put, run, shown

from graypoint.daemon.outbox.ledger import Ledger
from graypoint.daemon.sidecars.parser import parse_sidecar
from graypoint.daemon.work import load_corrector
from graypoint.picker.catalog import photo_id

FAR_RIGHT = {"x": 150, "y": 20}
"""Outside the picture once that is turned."""


def fresh(sidecar):
    """What a new photo gets from this sidecar, turned as `turned` does it."""
    put("fresh/a.jpg", photo(1))
    put("fresh/a.json", sidecar)
    run("correct", "fresh", "-o", "fresh-out")
    return np.rot90(shown("fresh-out/a.jpg"), -1)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [("--strength", "0.9"), BY_PICK])
def test_the_same_command_after_a_turn_keeps_the_pick_on_its_thing(flags):
    put("inbox/a.jpg", photo(1))
    put("inbox/a.json", PICK)
    correct(*flags)
    before = shown("outbox/a.jpg")
    put("inbox/a.jpg", turned(photo(1)))
    for _ in range(2):
        correct(*flags)
        assert levels_apart(shown("outbox/a.jpg"), np.rot90(before, -1)) == 0


@pytest.mark.slow
def test_flags_lie_over_a_sidecar_that_stayed_behind_and_leave_it_whole():
    put("inbox/a.jpg", photo(1))
    put("inbox/a.json", PICK)
    watch()
    move("inbox/a.jpg", "inbox/b.jpg")
    for flags, recipe in ((["--warmth=0.1"], {"warmth": 0.1}), (["--warmth=0.1"], {"warmth": 0.1}), ([], {})):
        correct(*flags)
        assert status()["photos"][0]["made_with"]["recipe"] == PICK | recipe


def test_a_key_that_is_added_after_a_turn_moves_no_spot_and_a_new_spot_is_as_seen():
    put("inbox/a.jpg", photo(1))
    put("inbox/a.json", PICK)
    watch()
    put("inbox/a.jpg", turned(photo(1)))
    watch()
    put("inbox/a.json", PICK | {"warmth": 0.2, "black": [[111 - 100, 150]]})
    watch()
    assert levels_apart(shown("outbox/a.jpg"), fresh(PICK | {"warmth": 0.2, "black": [[150, 100]]})) == 0


@pytest.mark.slow
@pytest.mark.parametrize("command", [watch, correct])
@pytest.mark.parametrize("with_its_sidecar", [False, True])
def test_a_rename_a_rating_and_a_turn_between_two_runs(command, with_its_sidecar):
    put("inbox/a.jpg", photo(1))
    put("inbox/a.json", FAR_RIGHT)
    command()
    before = shown("outbox/a.jpg")
    move("inbox/a.jpg", "inbox/b.jpg")
    if with_its_sidecar:
        move("inbox/a.json", "inbox/b.json")
    exiftool.write("inbox/b.jpg", "-Rating=4", "-Orientation#=6")
    command()
    assert [*outputs()] == ["b.jpg"]
    assert levels_apart(shown("outbox/b.jpg"), np.rot90(before, -1)) == 0


def test_the_ledger_holds_the_digest_of_the_model_that_a_sidecar_names():
    put("inbox/a.jpg", photo(1))
    put("inbox/a.json", {"model": "learned", "caution": 0})
    watch()
    made = Ledger(Path("outbox"), read_only=True).get("a.jpg").made_with
    assert (made.model.name, made.model_digest) == ("learned", load_corrector("learned", 0).digest)


@pytest.mark.parametrize("sidecar", [PICK, {"rgb": [170, 140, 105]}])
@pytest.mark.parametrize("edit", ["slider", "slider, by a program", "pin"])
def test_under_faded_a_small_edit_is_small_and_undo_takes_it_back(sidecar, edit):
    put("inbox/a.jpg", photo(1))
    put("inbox/a.json", sidecar)
    watch()
    before = shown("outbox/a.jpg")
    page_of().post("/api/model?token=t&name=faded")
    watch()
    page = page_of()
    recipe = sidecar if edit == "slider, by a program" else page.entries["a.jpg"]["recipe"]
    nudged = {"x": PICK["x"] + 1} if "x" in sidecar else {"rgb": [170, 140, 106]}
    recipe = recipe | (nudged if edit == "pin" else {"warmth": 0.01})
    preview = page.post(f"/api/photos/{photo_id('a.jpg')}/preview?token=t", json=recipe)
    undo = page.post("/api/edit?token=t", json=[{"id": photo_id("a.jpg"), "recipe": recipe}]).json["undo"]
    watch()
    for picture in (shown("outbox/a.jpg"), shown(put("preview.jpg", preview.data))):
        assert np.abs(picture.mean((0, 1)) - before.mean((0, 1))).max() < 1.5
    page.post(f"/api/undo?token=t&edit={undo}")
    watch()
    assert levels_apart(shown("outbox/a.jpg"), before) == 0


@pytest.mark.parametrize("version", RELEASES)
@pytest.mark.slow
def test_a_photo_that_is_turned_before_the_upgrade_keeps_its_pick(releases, version):
    put("inbox/a.jpg", photo(1))
    put("inbox/a.json", FAR_RIGHT)
    run("watch", "--once", env=releases[version].env)
    exiftool.write("inbox/a.jpg", "-Orientation#=6")
    assert watch().failed == 0
    assert [*outputs()] == ["a.jpg"]
    assert levels_apart(shown("outbox/a.jpg"), fresh(FAR_RIGHT)) == 0


@pytest.mark.slow
def test_a_pick_that_the_last_release_has_turned_stays_when_its_sidecar_is_edited(releases):
    put("inbox/a.jpg", photo(1))
    put("inbox/a.json", PICK)
    for content in (photo(1), turned(photo(1))):
        put("inbox/a.jpg", content)
        run("watch", "--once", env=releases["0.4"].env)
    assert watch().done == 0
    put("inbox/a.json", PICK | {"warmth": 0.2})
    watch()
    assert levels_apart(shown("outbox/a.jpg"), fresh(PICK | {"warmth": 0.2})) == 0


@pytest.mark.parametrize("versions", [["0.1-format2"], ["0.3"], ["0.3", "0.4"]], ids="+".join)
@pytest.mark.slow
def test_an_earlier_releases_output_that_is_rated_is_not_corrected_twice(releases, versions):
    put("inbox/a.jpg", photo(1))
    put("inbox/a.json", PICK)
    for version in versions:
        run("watch", "--once", env=releases[version].env)
    exiftool.write(put("inbox/rated.jpg", outputs()["a.jpg"]), "-Rating=4")
    assert watch().done == 0
    assert [*outputs()] == ["a.jpg"]


@pytest.mark.parametrize(
    "text",
    [
        '{"chart": "bar"}',
        '{"chart": {"type": "pie"}}',
        '{"chart": [3, 1, 4]}',
        '{"black": true}',
        '{"local": "/tmp/a"}',
    ],
)
def test_another_programs_use_of_a_later_key_is_no_sidecar(text):
    assert parse_sidecar(text) is None


@pytest.mark.parametrize("text", ['{"chart": "autto"}', '{"local": "flase"}', '{"chart": "bar", "warmth": 0.1}'])
def test_a_slip_in_such_a_key_is_an_error(text):
    with pytest.raises(ValueError, match="Give"):
        parse_sidecar(text)
