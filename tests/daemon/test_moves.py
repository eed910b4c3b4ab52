"""An output follows its photo only on evidence of a move, and each move is recorded before it is made."""

import shutil
import signal
from pathlib import Path

import exiftool
import pytest
from chores import BY_PICK, correct, is_picked, move, outputs, photo, status, watch
from helpers import PICK, posix_only, put, run, with_fault

from graypoint.daemon.outbox.folder import Outbox


@pytest.mark.slow
@pytest.mark.parametrize(("name", "kept"), [("b.jpg", "a.jpg"), ("a.jpg", "a.earlier.jpg")])
def test_a_copy_in_another_folder_leaves_the_output_of_an_unplugged_card(name, kept):
    put("card/a.jpg", photo(1))
    Path("inbox").mkdir()
    shutil.copy2("card/a.jpg", f"inbox/{name}")
    run("correct", "card", "-o", "outbox", "--warmth", "0.5")
    warm = outputs()["a.jpg"]
    move("card", "unplugged")
    correct()
    assert outputs()[kept] == warm != outputs()[name]


@pytest.mark.slow
@pytest.mark.parametrize("command", [watch, correct])
@pytest.mark.parametrize("is_run_between", [False, True])
def test_a_deleted_photo_that_is_dropped_elsewhere_leaves_its_output(command, is_run_between):
    shutil.copy2(put("inbox/wedding/a.jpg", photo(1)), "backup.jpg")
    put("inbox/portfolio/b.jpg", photo(2))
    command()
    Path("inbox/wedding/a.jpg").unlink()
    if is_run_between:
        command()
    shutil.copy2("backup.jpg", "inbox/portfolio/a.jpg")  # it may well get the deleted file's inode
    command()
    assert [*outputs()] == ["portfolio/a.jpg", "portfolio/b.jpg", "wedding/a.jpg"]


def test_identical_frames_take_no_outputs_of_earlier_ones():
    for name in "abc":
        put(f"inbox/{name}.jpg", photo(1))
    correct(*BY_PICK)
    for old, new in zip("abc", "def", strict=True):
        Path(f"inbox/{old}.jpg").unlink()
        put(f"inbox/{new}.jpg", photo(1))
    watch()
    assert [is_picked(f"{name}.jpg") for name in "abcdef"] == [True] * 3 + [False] * 3


@pytest.mark.slow
@pytest.mark.parametrize("command", [watch, correct])
@pytest.mark.parametrize("names", ["cd", "dc", "bc", "ba"])
def test_each_of_two_copies_keeps_its_own_correction(command, names):
    put("inbox/a.jpg", photo(1))
    put("inbox/b.jpg", photo(1))
    put("inbox/a.json", PICK)
    command()
    for old in "ab":
        move(f"inbox/{old}.jpg", f"{old}.jpg")
    for old, new in zip("ab", names, strict=True):
        move(f"{old}.jpg", f"inbox/{new}.jpg")
    command()
    assert {name: is_picked(name) for name in outputs()} == {f"{names[0]}.jpg": True, f"{names[1]}.jpg": False}


def test_a_move_by_way_of_another_disk_keeps_the_pick_and_both_outputs():
    put("inbox/a.jpg", photo(1))
    correct(*BY_PICK)
    shutil.copy2("inbox/a.jpg", "inbox/b.jpg")
    Path("inbox/a.jpg").unlink()
    watch()
    assert {name: is_picked(name) for name in outputs()} == {"a.jpg": True, "b.jpg": True}


def test_photos_that_swap_names_and_are_written_anew_keep_their_corrections():
    put("inbox/a.jpg", photo(1))
    put("inbox/b.jpg", photo(2))
    put("inbox/a.json", PICK)
    watch()
    swap("inbox/a.jpg", "inbox/b.jpg")
    for name in "ab":
        exiftool.write(f"inbox/{name}.jpg", "-Rating=3")
    watch()
    assert {name: is_picked(name) for name in outputs()} == {"a.jpg": False, "b.jpg": True}


@pytest.mark.slow
@pytest.mark.parametrize("is_output_taken", [False, True])
def test_a_foreign_file_of_the_new_name_is_not_adopted(is_output_taken):
    put("inbox/a.jpg", photo(1))
    watch()
    if is_output_taken:
        Path("outbox/a.jpg").unlink()
    put("outbox/b.jpg", photo(2))
    move("inbox/a.jpg", "inbox/b.jpg")
    assert watch().failed == 1
    assert "graypoint did not write" in status()["photos"][0]["error"]
    run("watch", "--once", "--redo", status=1)
    assert outputs()["b.jpg"] == photo(2)
    Path("outbox/b.jpg").unlink()
    assert watch().done == 1


def swap(first, second):
    move(first, "between")
    move(second, first)
    move("between", second)


def swapped_with_luts():
    """Gives the files that should be there afterwards."""
    put("inbox/a.jpg", photo(1))
    put("inbox/b.jpg", photo(2))
    put("inbox/a.json", PICK)
    correct("--lut")
    swap("inbox/a.jpg", "inbox/b.jpg")
    return {{"a": "b", "b": "a"}[name[0]] + name[1:]: content for name, content in outputs().items()}


@pytest.mark.slow
@pytest.mark.parametrize("keep_earlier", [True, False])
@pytest.mark.parametrize("taken", [None, "a.jpg", "b.jpg"])
def test_swapped_names_keep_their_luts(keep_earlier, taken):
    expected = swapped_with_luts()
    if taken:
        Path("outbox", taken).unlink()
        del expected["b.jpg" if taken == "a.jpg" else "a.jpg"]
    watch(keep_earlier=keep_earlier)
    assert outputs() == expected


AT_A_MOVE = """
import itertools, os
from graypoint.daemon.outbox.folder import Outbox
real, moves = Outbox.move, itertools.count()
def move(self, name, target):
    number = next(moves)
    if number == {number} and not {is_after}:
        {fault}
    real(self, name, target)
    if number == {number} and {is_after}:
        {fault}
Outbox.move = move
"""


@posix_only
@pytest.mark.parametrize("is_after", [False, True])
@pytest.mark.parametrize("number", range(6))
@pytest.mark.slow
def test_a_kill_at_any_move_of_a_swap_crosses_nothing(tmp_path, number, is_after):
    expected = swapped_with_luts()
    code = AT_A_MOVE.format(number=number, is_after=is_after, fault="os.kill(os.getpid(), 9)")
    run("watch", "--once", status=-signal.SIGKILL, **with_fault(tmp_path, code))
    assert watch().done == 0
    assert outputs() == expected


@pytest.mark.slow
@pytest.mark.parametrize("number", range(6))
def test_a_move_that_fails_is_made_later(number, monkeypatch):
    expected = swapped_with_luts()
    real = Outbox.move
    moves = []

    def move_or_fail(outbox, name, target):
        moves.append(name)
        if len(moves) > number and name == moves[number]:
            raise PermissionError(13, "It is locked")
        real(outbox, name, target)

    with monkeypatch.context() as patched:
        patched.setattr(Outbox, "move", move_or_fail)
        assert watch().failed
    assert (watch().failed, outputs()) == (0, expected)


@pytest.mark.parametrize("had_a_setting", [False, True])
def test_a_folder_setting_that_is_changed_during_a_rename_holds_for_the_renamed_photo(had_a_setting):
    put("inbox/a.jpg", photo(1))
    if had_a_setting:
        put("inbox/graypoint.json", {"warmth": 0.3})
    watch()
    move("inbox/a.jpg", "inbox/b.jpg")
    put("inbox/graypoint.json", PICK)
    watch()
    assert is_picked("b.jpg")
