"""A photo is known by its picture, and its correction follows it through renames, tagging and changes of format."""

import shutil
from pathlib import Path

import exiftool
import numpy as np
import pytest
from chores import BY_PICK, correct, is_picked, move, outputs, page_of, photo, status, tag, turned, watch
from helpers import (
    CARD,
    PICK,
    RELEASES,
    chroma,
    encoded,
    eventually,
    levels_apart,
    logged,
    put,
    run,
    saved,
    scene,
    shown,
    visible_files,
)

from graypoint import PickError, Recipe
from graypoint.daemon.sidecars.parser import read_sidecar
from graypoint.photos.photo import upright
from graypoint.photos.picture import Picture
from graypoint.picker.catalog import photo_id

SERIES = PICK | {"reference": "card.jpg"}


@pytest.mark.slow
@pytest.mark.parametrize("in_the_outbox_too", [False, True])
@pytest.mark.parametrize("command", ["watch", "correct"])
def test_a_renamed_folder_takes_its_outputs_along(in_the_outbox_too, command):
    for number, name in enumerate(("a.jpg", "b.jpg", "taken.jpg")):
        put(f"inbox/old/{name}", photo(number))
    put("inbox/old/a.mov", "clip")
    put("inbox/old/b.json", PICK)
    correct("--lut", "--companions")
    if command == "watch":
        Path("outbox/old/taken.jpg").unlink()
    before = {name.replace("old/", "new/"): content for name, content in outputs().items()}
    inodes = {Path("outbox/old/a.jpg").stat().st_ino, Path("outbox/old/a.mov").stat().st_ino}
    move("inbox/old", "inbox/new")
    if in_the_outbox_too:
        move("outbox/old", "outbox/new")
    assert (status()["waiting"], status()["done"]) == (3, 0)
    if command == "watch":
        assert (watch(companions=True).done, watch().failed) == (0, 0)
    else:
        correct("--lut", "--companions")
    assert outputs() == before
    assert inodes == {Path("outbox/new/a.jpg").stat().st_ino, Path("outbox/new/a.mov").stat().st_ino}
    assert not Path("outbox/old").exists()
    assert [(each["photo"], each["state"]) for each in status()["photos"]] == [
        (f"new/{name}.jpg", "done") for name in ("a", "b", "taken")
    ]


@pytest.mark.slow
@pytest.mark.parametrize("is_tagged", [False, True])
@pytest.mark.parametrize("asked_by", ["flag", "a.json", "graypoint.json"])
def test_what_was_asked_for_follows_a_photo_that_moves_alone(asked_by, is_tagged):
    put("inbox/day/a.jpg")
    if asked_by != "flag":
        put(f"inbox/day/{asked_by}", PICK)
    correct(*(BY_PICK if asked_by == "flag" else ()))
    move("inbox/day/a.jpg", "inbox/best/b.jpg")
    if is_tagged:
        tag("inbox/best/b.jpg")
    assert watch().done == is_tagged
    assert (visible_files(Path("outbox")), is_picked("best/b.jpg")) == (["best/b.jpg"], True)
    assert page_of().entries["best/b.jpg"]["recipe"] == PICK
    put("inbox/best/b.json", {})
    watch()
    assert not is_picked("best/b.jpg")


def test_a_folder_with_a_setting_of_its_own_gives_it_to_a_photo_that_is_moved_in():
    put("inbox/a.jpg", photo(1))
    put("inbox/b.jpg", photo(2))
    put("inbox/b.json", {"strength": 0})
    put("inbox/day/graypoint.json", PICK)
    watch()
    move("inbox/a.jpg", "inbox/day/a.jpg")
    move("inbox/b.jpg", "inbox/day/b.jpg")
    watch()
    assert (is_picked("day/a.jpg"), outputs()["day/b.jpg"]) == (True, photo(2))


@pytest.mark.slow
@pytest.mark.parametrize("command", [watch, correct])
@pytest.mark.parametrize("names", ["bca", "bcd"], ids=["a ring", "renumbered"])
def test_photos_that_take_each_others_names_keep_their_corrections(command, names):
    for number, name in enumerate("abc"):
        put(f"inbox/{name}.jpg", photo(number))
    put("inbox/a.json", PICK)
    put("inbox/b.json", {"warmth": 0.5})
    command()
    before = outputs()
    for old in "abc":
        move(f"inbox/{old}.jpg", f"{old}.jpg")
    for old, new in zip("abc", names, strict=True):
        move(f"{old}.jpg", f"inbox/{new}.jpg")
    command()
    assert outputs() == {f"{new}.jpg": before[f"{old}.jpg"] for old, new in zip("abc", names, strict=True)}
    assert status()["kept"] == []


def test_a_copy_is_a_new_photo_and_an_edited_output_stays():
    put("inbox/a.jpg", photo(1))
    put("inbox/edited.jpg", photo(2))
    correct(*BY_PICK)
    mine = put("outbox/edited.jpg", outputs()["edited.jpg"] + b"mine").read_bytes()
    shutil.copy2("inbox/a.jpg", "inbox/copy.jpg")
    move("inbox/edited.jpg", "inbox/b.jpg")
    watch()
    assert [is_picked(f"{name}.jpg") for name in ("a", "copy", "b")] == [True, False, True]
    assert outputs()["edited.jpg"] == mine


@pytest.mark.slow
def test_a_running_daemon_follows_too(daemon):
    for number in range(5):
        put(f"inbox/old/{number}.jpg", photo(number))
    correct(*BY_PICK)
    before = outputs()
    daemon.start()
    move("inbox/old", "inbox/new")
    eventually(lambda: outputs() == {name.replace("old/", "new/"): each for name, each in before.items()})
    assert not logged(daemon.log)


@pytest.mark.parametrize("has_photos", [True, False])
def test_a_remembered_gray_card_outlives_its_folders_name_and_is_no_other_card(has_photos):
    put("inbox/old/card.jpg")
    put("inbox/old/a.jpg", photo(1))
    put("inbox/old/graypoint.json", SERIES)
    watch()
    Path("inbox/old/card.jpg").unlink()
    if has_photos:  # copied, so that no file keeps its inode
        shutil.copytree("inbox/old", "inbox/new")
        shutil.rmtree("inbox/old")
        watch()
    else:
        Path("inbox/old/a.jpg").unlink()
        move("inbox/old", "inbox/new")
    put("inbox/card.jpg", encoded(scene()[::-1].copy()))
    put("inbox/new/b.jpg", photo(2))
    assert watch().failed == 0
    assert is_picked("new/b.jpg")


def test_a_gray_card_that_is_turned_or_tagged_has_no_series_redone():
    put("inbox/card.jpg", photo(0))
    put("inbox/a.jpg", photo(1))
    put("inbox/a.json", SERIES)
    watch()
    before = outputs()["a.jpg"]
    put("inbox/card.jpg", turned(photo(0)))
    assert (watch().done, outputs()["a.jpg"]) == (1, before)
    preview = page_of().post(f"/api/photos/{photo_id('a.jpg')}/preview?token=t", json=SERIES)
    assert chroma(shown(put("preview.jpg", preview.data))) < 1.5


@pytest.mark.parametrize("flags", [BY_PICK, ("--shoot",)])
@pytest.mark.parametrize("change", ["its output is taken", "another quality"])
@pytest.mark.slow
def test_a_rating_keeps_the_correction_whatever_became_of_the_output(flags, change):
    for number in range(4):
        put(f"inbox/{number}.jpg", photo(number))
    put("inbox/0.json", PICK)
    correct(*flags)
    before = status()["photos"][1]["made_with"]
    if change == "its output is taken":
        Path("outbox/1.jpg").unlink()
    tag("inbox/1.jpg")
    assert logged(run("watch", "--once", "--quality", "70" if change == "another quality" else "auto").stderr) == [
        "1.jpg"
    ]
    assert status()["photos"][1]["made_with"] == before != status()["photos"][1]["made_with"] | {"recipe": {}}
    assert len(outputs()) == 4


def test_a_pick_turns_with_its_photo():
    put("inbox/a.jpg", photo(1))
    put("inbox/a.json", PICK)
    watch()
    before = shown("outbox/a.jpg")
    put("inbox/a.jpg", turned(photo(1)))
    watch()
    assert levels_apart(shown("outbox/a.jpg"), np.rot90(before, -1)) == 0
    assert "turned since its pick" in status()["photos"][0]["notes"][0]
    assert page_of().entries["a.jpg"]["recipe"] == {"x": 111 - CARD[1], "y": CARD[0]}


@pytest.mark.parametrize("before", range(1, 9))
def test_a_spot_is_found_again_after_any_turn(before):
    stored = np.arange(12).reshape(3, 4)
    for now in range(1, 9):
        x, y = Picture("", now, width=4, height=3).same_spot(1, 0, before)
        assert upright(stored, now)[y, x] == upright(stored, before)[0, 1]


def test_another_picture_takes_the_sidecar_with_a_warning_until_that_is_saved_again():
    put("inbox/a.jpg", photo(1))
    put("inbox/a.json", PICK)
    watch()
    put("inbox/a.jpg", photo(2))
    watch()
    tag("inbox/a.jpg")
    watch()
    assert "a.json was made for another picture" in status()["photos"][0]["notes"][0]
    preview = page_of().post(f"/api/photos/{photo_id('a.jpg')}/preview?token=t", json=PICK)
    assert "another picture" in preview.headers["Graypoint-Result"]
    put("inbox/a.json", PICK)
    watch()
    assert status()["photos"][0]["notes"] == []


def test_marks_follow_their_photo_and_no_other():
    put("inbox/a.jpg", photo(1))
    watch()
    page_of().post("/api/fine?token=t", json=[photo_id("a.jpg")])
    move("inbox/a.jpg", "inbox/b.jpg")
    tag("inbox/b.jpg")
    watch()
    put("inbox/a.jpg", photo(2))
    watch()
    assert {name: each.get("fine") for name, each in page_of().entries.items()} == {"a.jpg": None, "b.jpg": True}


@pytest.mark.slow
def test_a_folder_of_results_is_skipped_unless_it_is_named():
    put("inbox/2020/a.jpg")
    run("correct", "inbox/2020")
    assert "2020-corrected: it holds graypoint's own results" in correct().stderr
    watch(archive=Path("archive"))
    assert (visible_files(Path("outbox")), visible_files(Path("archive"))) == (["2020/a.jpg"], ["2020/a.jpg"])
    assert [each["file"] for each in status()["passed_over"]] == ["2020-corrected"]
    run("correct", "inbox/2020-corrected", "-o", "again")
    assert visible_files(Path("again")) == ["a.jpg"]


@pytest.mark.slow
def test_the_pages_results_do_not_feed_a_running_daemon(daemon):
    put("inbox/party/a.jpg")
    Path("inbox/party-corrected").mkdir()
    daemon.start().output("party/a.jpg")
    run("correct", "inbox/party")
    put("inbox/b.jpg", photo(1))
    daemon.output("b.jpg")
    assert visible_files(daemon.outbox) == ["b.jpg", "party/a.jpg"]


@pytest.mark.slow
@pytest.mark.parametrize("command", [watch, correct])
def test_an_output_that_is_copied_into_the_inbox_is_not_corrected_twice(command):
    put("inbox/a.jpg")
    put("inbox/graypoint.json", {"rgb": [170, 140, 105]})
    command()
    before = outputs()
    put("inbox/a.jpg", before["a.jpg"])
    put("inbox/b.jpg", before["a.jpg"])
    command()
    watch(archive=Path("archive"))
    assert (outputs(), visible_files(Path("archive"))) == (before, [])
    assert {each["file"] for each in status()["passed_over"] if "graypoint's own" in each["reason"]} == {
        "a.jpg",
        "b.jpg",
    }
    run("correct", "inbox/b.jpg", "-o", "outbox")
    assert "b.jpg" in outputs()


@pytest.mark.slow
@pytest.mark.parametrize("format", ["jpeg", "png", "webp", "heic", "avif"])
def test_an_output_that_was_rated_is_not_corrected_twice(format):
    name = f"a.{format}"
    put(f"inbox/{name}", saved(format))
    put("inbox/graypoint.json", {"rgb": [170, 140, 105]})
    watch()
    original = Path("inbox", name).read_bytes()
    exiftool.write(Path("outbox", name), "-Rating=4", "-Artist=A name that moves the picture")
    rated = outputs()[name]
    put(f"inbox/{name}", rated)
    put(f"inbox/copy of {name}", rated)
    watch()
    assert outputs() == {name: rated}
    put(f"inbox/original {name}", original)
    watch()
    assert sorted(outputs()) == [name, f"original {name}"]
    assert {each["file"] for each in status()["passed_over"]} == {name, f"copy of {name}"}


def test_photos_of_one_name_share_a_folder_of_results_and_the_summary_stays_true():
    put("one/a.jpg", photo(1))
    put("two/a.jpg", photo(2))
    run("correct", "one/a.jpg", *BY_PICK)
    picked = Path("corrected/a.jpg").read_bytes()
    assert "other flags" not in run("correct", "two/a.jpg").stderr
    said = run("correct", "one/a.jpg", *BY_PICK).stderr
    assert "a.jpg is back" in said
    assert (Path("corrected/a.jpg").read_bytes(), len(visible_files(Path("corrected")))) == (picked, 2)
    assert "Changed 1 that an earlier run" in run("correct", "one/a.jpg").stderr


@pytest.mark.slow
def test_every_format_that_was_written_stays_ours():
    put("inbox/a.jpg", photo(1))
    correct()
    correct("--format", "png")
    put("inbox/a.json", PICK)
    correct()
    assert (sorted(outputs()), is_picked("a.jpg")) == (["a.jpg", "a.png"], True)
    move("inbox/a.jpg", "inbox/b.jpg")
    correct()
    first = outputs()
    assert sorted(first) == ["b.jpg", "b.png"]
    put("inbox/b.jpg", photo(2))
    correct("--format", "png")
    correct()
    assert {*first.values()} < {*outputs().values()}, "another photo's outputs are kept"


def test_a_taken_output_holds_no_original_back_and_comes_again_with_it():
    def archiving():
        return watch(archive=Path("archive"), companions=True)

    put("inbox/a.jpg")
    put("inbox/a.json", PICK)
    put("inbox/a.mov", "clip")
    watch()
    Path("outbox/a.jpg").unlink()
    archiving()
    assert (visible_files(Path("inbox")), visible_files(Path("outbox"))) == ([], ["a.mov"])
    shutil.copy2("archive/a.jpg", "inbox")
    assert (archiving().done, is_picked("a.jpg")) == (1, True)


@pytest.mark.slow
def test_the_pages_model_holds_for_every_command():
    put("inbox/a.png", saved("png"))
    watch()
    page_of().post("/api/model?token=t&name=learned")
    assert (status()["waiting"], page_of().entries["a.png"]["state"]) == (1, "waiting")
    watch()
    before = Path("outbox/a.png").stat()
    correct()
    assert (Path("outbox/a.png").stat().st_ino, status()["photos"][0]["made_with"]["model"]) == (
        before.st_ino,
        "learned",
    )
    correct("--caution", "0")
    assert status()["photos"][0]["made_with"] | {"model": "learned", "caution": 0} == status()["photos"][0]["made_with"]


@pytest.mark.parametrize(
    ("arguments", "output"),
    [
        (("correct", "wedding/day1"), "wedding/day1-corrected/a.jpg"),
        (("correct", "wedding/day1/a.jpg", "-o", "out"), "out/a.jpg"),
        (("correct", "wedding/day1/a.jpg", "--to-file", "out.jpg"), "out.jpg"),
        (("watch", "--once", "--inbox", "wedding/day1"), "outbox/a.jpg"),
    ],
)
@pytest.mark.slow
def test_a_setting_above_the_folder_holds(arguments, output):
    put("wedding/card.jpg")
    put("wedding/graypoint.json", SERIES)
    put("wedding/day1/a.jpg", photo(1))
    run(*arguments)
    assert chroma(shown(output)) < 1.5


def test_the_page_shows_a_setting_from_above_and_the_inbox_has_none():
    put("wedding/card.jpg")
    put("wedding/graypoint.json", SERIES)
    put("wedding/day1/a.jpg", photo(1))
    run("correct", "wedding/day1")
    assert status("wedding/day1")["done"] == 1
    page = page_of(inbox=Path("wedding/day1"), outbox=Path("wedding/day1-corrected"), top_folder=Path.cwd())
    route = f"/api/photos/{photo_id('a.jpg')}"
    preview = page.post(f"{route}/preview?token=t", json=page.entries["a.jpg"]["recipe"])
    assert chroma(shown(put("preview.jpg", preview.data))) < 1.5
    assert page.post(f"{route}/unset?token=t").status_code == 422
    assert page.get(f"/api/photos/{photo_id('../card.jpg')}?token=t").status_code == 404
    put("graypoint.json", PICK)
    put("inbox/a.jpg")
    correct()
    assert not is_picked("a.jpg")


@pytest.mark.parametrize("name", ["a.json", "graypoint.json"])
def test_a_comment_is_ours_and_changes_nothing(name):
    assert read_sidecar(put(name, {"tint": 0.5, "comment": "too green"})).comment == "too green"
    assert read_sidecar(put(name, {"model": "learned", "comment": "x"})) == Recipe(model="learned")
    put("inbox/a.jpg")
    put(f"inbox/{name}", {"tint": 0.5})
    watch()
    put(f"inbox/{name}", {"tint": 0.5, "comment": "too green"})
    assert watch().done == 0


def test_a_folders_sidecar_is_never_another_programs():
    assert read_sidecar(put("a.json", {"model": "EOS R5", "comment": "x"})) is None
    with pytest.raises(PickError, match=r"graypoint\.json: .*'title' is not a known key"):
        read_sidecar(put("graypoint.json", {"title": "Wedding"}))


@pytest.mark.parametrize("version", RELEASES)
@pytest.mark.slow
def test_what_a_release_did_follows_its_photos_and_is_not_redone(releases, version):
    then = {"env": releases[version].env}
    for number, name in enumerate(("auto", "picked", "png", "learned")):
        put(f"inbox/old/{name}.jpg", photo(number))
    runs = {"auto": (), "picked": BY_PICK, "png": ("--format", "png", "--lut"), "learned": ("--model", "learned")}
    for name, flags in runs.items():
        run("correct", f"inbox/old/{name}.jpg", "-o", "out", *flags, **then)
    before = {path: path.stat().st_ino for path in Path("out").glob("*.*g")}
    for name, flags in runs.items():
        if name != "picked":  # before format 4, nobody knows that it is the same pick
            run("correct", f"inbox/old/{name}.jpg", "-o", "out", *flags)
    assert before == {path: path.stat().st_ino for path in before}

    run("watch", "--once", "--inbox", "inbox/old", "--outbox", "out")
    picked = Path("out/picked.jpg").read_bytes()
    move("inbox/old/picked.jpg", "inbox/old/best.jpg")
    assert not logged(run("watch", "--once", "--inbox", "inbox/old", "--outbox", "out").stderr)
    assert (Path("out/best.jpg").read_bytes(), Path("out/picked.jpg").exists()) == (picked, False)


@pytest.mark.slow
def test_a_photo_that_is_tagged_before_the_upgrade_keeps_its_pick(releases):
    put("inbox/a.jpg")
    run("correct", "inbox", "-o", "outbox", *BY_PICK, env=releases["0.3"].env)
    tag("inbox/a.jpg")
    watch()
    assert ([*outputs()], is_picked("a.jpg")) == (["a.jpg"], True)
