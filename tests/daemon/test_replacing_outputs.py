"""Which outputs are replaced, which are kept, and which are left alone."""

import io
import json
import os
import shutil
import time
from itertools import product

import numpy as np
import pytest
from helpers import (
    PICK,
    RELEASES,
    chroma,
    contents,
    encoded,
    eventually,
    logged,
    posix_only,
    put,
    run,
    scene,
    shot,
    shown,
    visible_files,
)
from PIL import Image
from watchdog.events import FileSystemEventHandler
from watchdog.observers import Observer

from graypoint.daemon.deletion_debounce import DeletionDebounce
from graypoint.daemon.outbox.conflicts import Action, Occupant, action_for, occupant_of
from graypoint.daemon.outbox.records import Record

NOON = "2024:06:01 12:00:00"


def saved_again(data, change=lambda picture: picture, **options):
    picture = Image.open(io.BytesIO(data))
    file = io.BytesIO()
    change(picture).save(file, "JPEG", exif=picture.getexif(), **options)
    return file.getvalue()


def commented(data):
    return data[:2] + b"\xff\xfe\0\6five" + data[2:]


@pytest.mark.slow
def test_only_the_same_shot_replaces_an_output(daemon):
    dated = shot(1, NOON)
    plain = shot(1)
    same = {
        "finished": (plain, plain + b"the rest of a motion clip"),
        "filled": (plain + bytes(30), plain + b"a clip in reserved space......"),
        "tagged": (plain, commented(plain)),
    }
    different = {
        "recompressed": (dated, saved_again(dated, quality=60)),
        "web-copy": (dated, saved_again(dated, lambda picture: picture.resize((80, 56)))),
        "black-and-white": (dated, saved_again(dated, lambda picture: picture.convert("L"))),
        "counter": (dated, shot(2, "2024:06:02 09:00:00")),
        "tripod": (dated, shot(1, "2024:06:01 12:00:01", quality=90)),
        "unset-clocks": (dated, shot(2, NOON)),
        "no-exif": (plain, shot(1, quality=80)),
    }
    rounds = []
    for turn in (0, 1):
        for name, pair in (same | different).items():
            put(daemon.inbox / f"{name}.jpg", pair[turn])
        daemon.once()
        rounds.append(contents(daemon.outbox))
    first, second = rounds
    assert second.keys() - first.keys() == {f"{name}.earlier.jpg" for name in different}
    assert all(second[f"{name}.earlier.jpg"] == first[f"{name}.jpg"] for name in different)
    assert all(second[name] != first[name] for name in first)


@pytest.mark.slow
def test_two_cards_into_one_folder(tmp_path):
    outputs = []
    for card in (1, 2, 3):
        put(tmp_path / f"card{card}" / "IMG_1.jpg", shot(card))
        log = run("correct", f"card{card}", "-o", "f", "--lut").stdout
        outputs.append((tmp_path / "f" / "IMG_1.jpg").read_bytes())
    found = contents(tmp_path / "f")
    assert [found[f"IMG_1{label}.jpg"] for label in (".earlier", ".earlier-2", "")] == outputs
    assert "IMG_1.earlier.jpg.cube" in found
    assert f"kept as IMG_1.earlier-2.jpg (its original is {tmp_path / 'card2' / 'IMG_1.jpg'})" in log


@posix_only
def test_a_reused_name_is_never_missing(daemon):
    put(daemon.inbox / "a.jpg", shot(0))
    daemon.start()
    daemon.output("a.jpg")
    events = []
    handler = FileSystemEventHandler()
    observer = Observer()
    handler.on_moved = handler.on_deleted = events.append
    observer.schedule(handler, str(daemon.outbox), recursive=True)
    observer.start()
    try:
        put(daemon.inbox / "a.jpg", shot(1))
        eventually(lambda: any(each.dest_path.endswith("a.jpg") for each in events))
    finally:
        observer.stop()
    assert not [each for each in events if each.src_path.endswith("a.jpg")]
    assert visible_files(daemon.outbox) == ["a.earlier.jpg", "a.jpg"]


@pytest.mark.slow
def test_an_edited_error_file_or_lut_is_kept(daemon):
    put(daemon.inbox / "a.jpg", "no photo yet")
    run("correct", "inbox", "-o", "outbox", "--lut", status=1)
    noted = put(error := daemon.outbox / "a.jpg.error.txt", "Ask Ana. " + error.read_text()).read_bytes()
    put(daemon.inbox / "a.jpg")
    run("correct", "inbox", "-o", "outbox", "--lut")
    tweaked = put(lut := daemon.outbox / "a.jpg.cube", lut.read_text().replace("0.000000", "0.010000")).read_bytes()
    for warmth in (0.1, 0.2):
        run("correct", "inbox", "-o", "outbox", "--lut", "--warmth", warmth)
    found = contents(daemon.outbox)
    assert found.keys() == {"a.jpg", "a.jpg.cube", "a.jpg.earlier.cube", "a.jpg.error.txt"}
    assert (found["a.jpg.error.txt"], found["a.jpg.earlier.cube"]) == (noted, tweaked)


@posix_only
@pytest.mark.slow
def test_a_releases_error_file_goes_once_its_photo_succeeds(daemon, releases):
    put(daemon.inbox / "a.jpg", "no photo yet")
    daemon.once(status=1, env=releases["0.1-format2"].env)
    put(daemon.inbox / "a.jpg")
    daemon.once()
    assert visible_files(daemon.outbox) == ["a.jpg"]


@pytest.mark.slow
def test_a_shoot_that_leaves_file_by_file_keeps_its_picks(daemon):
    photos = [put(daemon.inbox / "day" / f"{n}.jpg") for n in range(5)]
    sidecar = put(daemon.inbox / "day" / "graypoint.json", PICK)
    daemon.start()
    picked = eventually(lambda: len(visible_files(daemon.outbox)) == 5 and contents(daemon.outbox))
    for path in (sidecar, *photos[1:]):
        path.unlink()
        time.sleep(0.6)
    assert contents(daemon.outbox) == picked
    eventually(lambda: chroma(shown(daemon.outbox / "day" / "0.jpg")) > 15)  # the one that stayed is on auto


def test_the_slower_files_leave_the_longer_is_the_wait():
    losses = DeletionDebounce()
    for now in (0, 4, 14):
        losses.note("day/one/a.jpg", now)
    assert [losses.quiet_at(each) for each in ("day", "", "other")] == [44, 44, float("-inf")]
    losses.note("day/b.jpg", 1000)
    assert losses.quiet_at("day") == 1005


@pytest.mark.slow
def test_a_webcam_may_replace(daemon):
    daemon.configure(keep_earlier="false")
    for number in (1, 2):
        put(daemon.inbox / "latest.jpg", shot(number))
        assert logged(daemon.once()) == ["latest.jpg"]
    assert visible_files(daemon.outbox) == ["latest.jpg"]


@pytest.mark.slow
def test_a_file_that_was_there_first_is_never_overwritten(daemon):
    gray = encoded(np.ascontiguousarray(scene()[..., 1]))
    put(daemon.inbox / "gray.jpg", gray)
    put(daemon.outbox / "gray.jpg", gray)
    put(daemon.inbox / "a.jpg")
    run("correct", "inbox/a.jpg", "-o", "elsewhere")
    copied = put(daemon.outbox / "a.jpg", (daemon.folder / "elsewhere" / "a.jpg").read_bytes()).read_bytes()
    daemon.once()
    put(daemon.inbox / "gray.jpg", gray + b"more")
    put(daemon.inbox / "a.json", PICK)
    assert "did not write" in daemon.once(status=1)
    assert (contents(daemon.outbox)["gray.jpg"], contents(daemon.outbox)["a.earlier.jpg"]) == (gray, copied)


@pytest.mark.slow
def test_content_decides_and_not_times_or_disks(daemon, other_disk):
    for number in (1, 2):
        put(daemon.inbox / f"{number}.jpg", shot(number))
    daemon.once()
    (daemon.outbox / "1.jpg").unlink()
    os.utime(daemon.inbox / "1.jpg", (1e9, 1e9))
    assert "0 done, 0 failed, 2 already done" in daemon.once()
    for folder in (daemon.inbox, daemon.outbox):
        shutil.copytree(folder, other_disk / folder.name, copy_function=shutil.copyfile)
    assert "0 done, 0 failed, 2 already done" in run("watch", "--once", cwd=other_disk).stderr
    assert visible_files(other_disk / "outbox") == ["2.jpg"]


@posix_only
def test_a_private_photo_stays_private(daemon, other_disk):
    daemon.configure(archive=other_disk)
    put(daemon.inbox / "a.jpg").chmod(0o600)
    put(daemon.inbox / "b.jpg").chmod(0o444)
    daemon.once(umask=0o022)
    modes = [each.stat().st_mode & 0o777 for each in (daemon.outbox / "a.jpg", other_disk / "a.jpg")]
    assert (modes, (daemon.outbox / "b.jpg").stat().st_mode & 0o777) == ([0o600, 0o600], 0o644)


@posix_only
@pytest.mark.parametrize("moved", [False, True])
@pytest.mark.parametrize("version", RELEASES)
@pytest.mark.slow
def test_a_releases_outbox_is_taken_over(daemon, releases, version, other_disk, moved):
    for number, name in enumerate(("auto.jpg", "picked.jpg", "delivered.jpg", "day/card.jpg", "day/b.jpg", "new.jpg")):
        put(daemon.inbox / name, shot(2 * number + 1) if name == "new.jpg" else None)
    put(daemon.inbox / "picked.json", PICK)
    put(daemon.inbox / "day/graypoint.json", PICK | {"reference": "day\\card.jpg"})
    daemon.once(env=releases[version].env)
    (daemon.outbox / "delivered.jpg").unlink()
    before = contents(daemon.outbox)
    home = other_disk if moved else daemon.folder
    assert daemon.status()["done"] == 6
    for folder in (daemon.inbox, daemon.outbox) if moved else ():
        shutil.copytree(folder, home / folder.name)
    assert "0 done, 0 failed, 6 already done" in run("watch", "--once", cwd=home).stderr
    assert contents(home / "outbox") == before

    put(home / "inbox" / "auto.json", PICK)
    put(home / "inbox" / "new.jpg", shot(2))
    (home / "inbox" / "day" / "card.jpg").unlink()
    os.utime(home / "inbox" / "delivered.jpg")
    assert sorted(logged(run("watch", "--once", cwd=home).stderr)) == ["auto.jpg", "new.jpg"]
    assert contents(home / "outbox").keys() - before.keys() == {"new.earlier.jpg"}
    assert chroma(shown(home / "outbox" / "auto.jpg")) < 1.5
    assert json.loads(run("status", "--json", cwd=home).stdout)["kept"][0]["output"] == "new.earlier.jpg"


@pytest.mark.parametrize(
    ("present", "record", "occupant"),
    [
        (None, Record("a", "a", hashes=["old"]), Occupant.NOBODY),
        ("old", Record("a", "a", hashes=["old", "new"]), Occupant.OURS),
        ("old", Record("a", "b", hashes=["old"]), Occupant.FOREIGN),
        ("other", Record("a", "a", hashes=["old"]), Occupant.EDITED),
        ("other", Record("a"), Occupant.FOREIGN),
        ("new", Record("a"), Occupant.TWIN),
        ("old", Record("a", "a", hashes=["old"], found="as corrected"), Occupant.FOUND),
        ("old", Record("a", "a", hashes=["old"], found="as original"), Occupant.FOREIGN),
    ],
)
def test_who_holds_a_name(present, record, occupant):
    assert occupant_of("a", present, "new", record, is_free=present is None) is occupant


def test_a_folder_or_a_link_is_never_taken_for_a_free_name():
    assert occupant_of("a", None, "new", Record("a"), is_free=False) is Occupant.FOREIGN
    assert occupant_of("a", None, "new", Record("a", "a", hashes=["old"]), is_free=False) is Occupant.EDITED


def test_nothing_is_replaced_but_our_output_of_the_same_shot():
    replaced = set()
    for occupant, another, redo in product(Occupant, (False, True), (False, True)):
        if action_for(occupant, another_photo=another, redo=redo) is Action.REPLACE:
            replaced.add((occupant, another))
    assert replaced == {(Occupant.OURS, False)}
    assert action_for(Occupant.EDITED, another_photo=False, redo=False) is Action.REFUSE_EDITED
    assert action_for(Occupant.EDITED, another_photo=False, redo=True) is Action.KEEP_AS_EDITED
    assert action_for(Occupant.EDITED, another_photo=True, redo=False) is Action.KEEP_AS_EARLIER
