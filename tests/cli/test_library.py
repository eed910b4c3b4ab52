"""A whole library, and scripts: the dry run, only what changed, the summary, pipes, JSON and video."""

import io
import json
import re
import shlex
import subprocess
import zipfile
from pathlib import Path

import pytest
from helpers import (
    COMMAND,
    DATA,
    PICK,
    ROOT,
    contents,
    distance,
    encoded,
    needs_data,
    put,
    run,
    saved,
    scene,
    shown,
    sunset,
    tool,
)

from graypoint.daemon import Config
from graypoint.picker.app import create_app

MANUAL = (ROOT / "docs" / "batches.md").read_text(encoding="utf-8")


@pytest.fixture
def library():
    put("library/cast.png", saved("png"))
    put("library/sunset.png", saved("png", sunset()))
    put("library/picked.png", saved("png", scene()[:90]))
    put("library/picked.json", {"rgb": [132, 128, 122]})
    put("library/gray.png", saved("png", scene()[..., [1, 1, 1]]))
    return Path("library")


def state_of(folder):
    return {each: each.stat().st_mtime_ns for each in (folder, *folder.rglob("*"))}


def outcomes(*arguments):
    photos = json.loads(run("correct", *arguments, "--json").stdout)["photos"]
    return {each["photo"]: [each[key] for key in ("state", "cast", "size", "reason", "notes")] for each in photos}


@pytest.mark.slow
def test_a_dry_run_lists_the_largest_first_and_writes_nothing(library, tmp_path):
    for _ in range(2):  # without a ledger, and with one
        before = state_of(tmp_path)
        done = run("correct", library, "--dry-run")
        assert state_of(tmp_path) == before
        assert re.fullmatch(r" *\d+\.\d cast.png: strong blue cast #.*\n *\d\.\d picked.png: slight .*\n", done.stdout)
        assert "2 corrected, 2 left alone (" in done.stderr
        run("correct", library)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [(), ("--shoot",), ("--format", "jpeg", "--warmth", "0.1")], ids=str)
def test_a_dry_run_agrees_with_the_real_run(library, flags):
    assert outcomes(library, *flags, "--dry-run") == outcomes(library, *flags)


@pytest.mark.slow
def test_a_dry_run_knows_renamed_photos_and_its_own_outputs(library, tmp_path):
    put(library / "other.png", saved("png", scene()[:80]))
    put(library / "other.json", {"rgb": [120, 128, 140]})
    run("correct", library)
    (library / "picked.png").rename(library / "moved.png")  # without its sidecar
    for old, new in (("cast", "spare"), ("other", "cast"), ("spare", "other")):
        (library / f"{old}.png").rename(library / f"{new}.png")
    put(library / "result.png", Path("library-corrected/cast.png").read_bytes())
    before = state_of(tmp_path)
    assert "result.png: it is a result of graypoint's own" in run("correct", library, "--dry-run").stderr
    foreseen = outcomes(library, "--dry-run")
    assert state_of(tmp_path) == before
    assert (foreseen["moved.png"][1], foreseen["cast.png"][1]) == ([132, 128, 122], [120, 128, 140])
    assert foreseen == outcomes(library)


@pytest.mark.slow
@needs_data
def test_a_dry_run_agrees_on_real_photos():
    assert outcomes(DATA / "everyday", "-o", "out", "--dry-run") == outcomes(DATA / "everyday", "-o", "out")


@pytest.mark.slow
def test_only_changed_photos_are_written_until_a_pick_or_a_run_without_the_flag(library):
    said = run("correct", library, "--only-changed").stderr
    assert sorted(contents(Path("library-corrected")).keys() & {*contents(library)}) == ["cast.png", "picked.png"]
    assert all(words in said for words in ("2 corrected, 2 left alone", "1 sunset", "1 black and white"))
    status = json.loads(run("status", library, "--json").stdout)
    assert (status["done"], [each["output"] for each in status["photos"]]) == (
        4,
        ["cast.png", None, "picked.png", None],
    )
    put(library / "sunset.json", {"rgb": [150, 128, 110]})
    run("correct", library, "--only-changed")
    assert sorted(each.name for each in Path("library-corrected").glob("*.png")) == [
        "cast.png",
        "picked.png",
        "sunset.png",
    ]
    run("correct", library)
    assert Path("library-corrected/gray.png").read_bytes() == (library / "gray.png").read_bytes()


@pytest.mark.slow
def test_a_photo_that_is_left_out_is_renamed_downloaded_and_archived(daemon):
    original = put(daemon.inbox / "a.png", saved("png", sunset())).read_bytes()
    put(daemon.inbox / "a.xmp", "notes")
    put(daemon.inbox / "b.png", saved("png"))
    put(daemon.inbox / "b.json", PICK)
    daemon.configure(only_changed=True, companions=True)
    daemon.once()
    (daemon.inbox / "a.png").rename(daemon.inbox / "c.png")
    (daemon.inbox / "a.xmp").rename(daemon.inbox / "c.xmp")
    assert "0 done, 0 failed, 2 already done" in daemon.once()
    client = create_app(Config(daemon.inbox, daemon.outbox), "t").test_client()
    ticket = client.post("/api/zip?token=t&all=1", json=[]).json["ticket"]
    with zipfile.ZipFile(io.BytesIO(client.get(f"/api/zip/{ticket}?token=t").data)) as archive:
        assert (sorted(archive.namelist()), archive.read("c.png")) == (["b.png", "c.png"], original)
    daemon.configure(only_changed=True, companions=True, archive_after_seconds=0)
    daemon.once("--archive", "archive")
    assert (daemon.folder / "archive" / "c.png").read_bytes() == original
    assert [each.name for each in daemon.outbox.glob("[!.]*")] == ["b.png"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "command"),
    [
        (["correct", "my photos"], ["pick", "my photos"]),
        (["correct", "my photos", "-o", "out"], ["pick", "my photos", "--outbox", "out"]),
        (["correct", "my photos", "-o", "my photos/out"], ["pick", "my photos", "--model", "gray-world"]),
        (["correct", "my photos/a.png"], ["pick", "my photos", "--model", "gray-world"]),
        (["watch", "--once", "--inbox", "my photos"], ["pick", "--inbox", "my photos", "--outbox", "outbox"]),
    ],
    ids=str,
)
def test_the_summary_gives_the_command_that_shows_the_unsure_photos(arguments, command):
    put("my photos/a.png", saved("png"))
    done = run(*arguments, "--model", "gray-world")
    assert "worth a look: the correction is very large" in done.stdout + done.stderr
    typed = re.search("1 corrected, 0 left alone, 1 worth a look. To see them, run: (.*)", done.stderr)[1]
    assert shlex.split(typed) == ["graypoint", *command]


def test_unsure_photos_that_were_archived_are_shown_by_status(daemon):
    put(daemon.inbox / "a.png", saved("png"))
    put(daemon.inbox / "b.png", saved("png", scene()[:90]))
    put(daemon.inbox / "b.json", PICK)
    said = daemon.once("--archive", "archive", "--model", "gray-world")
    _, *arguments = shlex.split(re.search("1 worth a look. To see them, run: (.*)", said)[1])
    assert re.findall(r"(\S+): .*worth a look", run(*arguments, cwd=daemon.folder).stdout) == ["a.png"]
    assert [each["unsure"] for each in daemon.status()["photos"]] == [True, False]


@pytest.mark.slow
def test_a_photo_needs_no_output_folder_and_goes_through_pipes(tmp_path):
    source = put("a.jpg", encoded())
    run("correct", source)
    wanted = Path("corrected/a.jpg").read_bytes()
    for arguments in (["-"], ["-", "--to-file", "-"], ["a.jpg", "--to-file", "-"]):
        done = subprocess.run(
            [*COMMAND, "correct", *arguments], input=source.read_bytes(), capture_output=True, check=True
        )
        assert (done.stdout, b"blue cast" in done.stderr) == (wanted, True)
    subprocess.run([*COMMAND, "correct", "-", "--to-file", "b.jpg"], input=source.read_bytes(), check=True)
    assert (Path("b.jpg").read_bytes(), (tmp_path / "-").exists()) == (wanted, False)
    done = run("correct", "-", status=1, input="no photo")
    assert (done.stdout, "standard input: " in done.stderr) == ("", True)
    assert "--json" in run("correct", source, "--to-file", "-", "--json", status=2).stderr


def test_every_key_of_the_json_is_documented(library):
    run("correct", library)
    status = json.loads(run("status", library, "--json").stdout)
    keys = {*status, *status["photos"][0], *status["photos"][0]["made_with"]}
    assert {each for each in keys if f"`{each}`" not in MANUAL} == set()


@pytest.mark.slow
def test_the_manuals_way_for_video_keeps_a_clip_playable_with_its_date_and_place():
    place = "+48.8584+002.2945/"
    date = "2024-06-01T12:00:00.000000Z"
    tags = [f"creation_time={date}", f"location={place}", f"com.apple.quicktime.location.ISO6709={place}"]
    making = ["-loop", "1", "-t", "0.3", "-i", put("still.png", saved("png")), "-pix_fmt", "yuv420p"]
    making += [*(part for tag in tags for part in ("-metadata", tag)), "-movflags", "use_metadata_tags"]
    subprocess.run([tool("ffmpeg"), "-v", "error", *making, "clip.mp4"], check=True)
    refusal = run("correct", "clip.mp4", status=1).stderr
    assert ("Video in docs/batches.md" in refusal, "--companions" in refusal) == (True, False)
    for program, *arguments in map(
        shlex.split, re.search(r"## Video.*?```sh\n(.*?)```", MANUAL, re.DOTALL)[1].splitlines()
    ):
        run(*arguments) if program == "graypoint" else subprocess.run(
            [tool(program), "-v", "error", *arguments], check=True
        )
    probing = [tool("ffprobe"), "-v", "error", "-of", "json", "-show_format", "-show_streams", "corrected.mp4"]
    found = json.loads(subprocess.run(probing, capture_output=True, check=True).stdout)
    assert found["streams"][0]["pix_fmt"] == "yuv420p"
    assert date in found["format"]["tags"]["creation_time"]
    assert found["format"]["tags"]["com.apple.quicktime.location.ISO6709"] == place
    subprocess.run([tool("ffmpeg"), "-v", "error", "-i", "corrected.mp4", "-frames:v", "1", "after.png"], check=True)
    assert distance(shown("after.png"), shown("fixed/frame.png")) < 4 < distance(shown("after.png"), scene())


def test_help_puts_the_commands_for_photos_apart_from_those_for_models():
    photos, models = run("--help").stdout.split("commands for photos:")[1].split("commands for models:")
    assert ("watch" in photos, "train" in photos, "train" in models) == (True, False, True)


@pytest.mark.slow
def test_a_dry_run_fails_where_the_real_run_does(library, tmp_path):
    run("correct", library, "-o", "out")
    put("out/cast.png", Path("out/cast.png").read_bytes() + b"my edit")
    put("library/new.png", saved("png", scene()[:80]))
    put("out/new.png", "someone else's")
    put("library/picked.xmp", "settings")
    put("out/picked.xmp", "someone else's")
    put("library/day/a.png", saved("png", scene()[:70]))
    put("out/day", "a file where a folder belongs")
    Path("library/sunset.png").rename("library/dusk.png")

    def results(*flags):
        done = run("correct", library, "-o", "out", "--warmth=0.3", "--companions", "--json", *flags, status=1)
        photos = json.loads(done.stdout)["photos"]
        return {each["photo"]: (each["state"], each["cast"], each["notes"]) for each in photos}

    before = state_of(tmp_path)
    foretold = results("--dry-run")
    assert state_of(tmp_path) == before
    assert foretold == results()
    assert {name for name, result in foretold.items() if result[0] == "done"} == {"gray.png", "dusk.png"}


@pytest.mark.slow
def test_the_companions_of_a_photo_that_is_left_out_count_as_skipped(library):
    put("library/gray.mov", "clip")
    put("library/cast.mov", "clip")
    flags = ("--only-changed", "--companions")
    said = run("correct", library, "-o", "out", *flags).stderr
    assert "gray.mov" in said
    assert "cast.mov" not in said
    said = run("watch", "--once", "--inbox", library, *flags).stderr
    assert "1 companion" in said
    assert [path.name for path in Path("outbox").glob("*.mov")] == ["cast.mov"]
