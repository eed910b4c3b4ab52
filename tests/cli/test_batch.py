"""`graypoint correct`, here and on a real Dask cluster."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import (
    COMMAND,
    PICK,
    chroma,
    contents,
    encoded,
    eventually,
    levels_apart,
    put,
    run,
    saved,
    scene,
    shown,
    visible_files,
)

from graypoint import Recipe
from graypoint.photos import correct_file, series_recipe


def test_folders_files_sidecars_and_failures(tmp_path):
    put(tmp_path / "a" / "sub" / "x.jpg")
    put(tmp_path / "a" / "sub" / "x.json", [30, 20])
    put(tmp_path / "a" / "y.jpg")
    put(tmp_path / "b" / "y.jpg")
    put(tmp_path / "a" / "bad.png", "not a photo at all")
    done = run("correct", "a", "b/y.jpg", "a/y.jpg", "-o", "a/out", status=1)
    assert "3 done, 1 failed" in done.stderr
    assert visible_files(tmp_path / "a" / "out") == ["bad.png.error.txt", "sub/x.jpg", "y-2.jpg", "y.jpg"]
    assert chroma(shown("a/out/sub/x.jpg")) < 1.5 < chroma(shown("a/out/y.jpg"))


@pytest.mark.slow
def test_a_second_run_redoes_what_differs(tmp_path):
    def identity(*arguments):
        run("correct", "a.jpg", "-o", "out", *arguments)
        return os.stat("out/a.jpg").st_ctime_ns

    put(tmp_path / "a.jpg")
    assert identity() == identity() != identity("--model", "learned") != identity("--pick", "30,20", "--pick", "32,22")
    assert chroma(shown("out/a.jpg"), (31, 21)) < 1.5  # between the two picks
    os.unlink("out/a.jpg")
    assert identity()


def test_a_series_shares_one_correction_and_flags_adjust_it(tmp_path):
    for name, pixels in (("a", scene()), ("b", scene()[:60]), ("own", scene())):
        put(tmp_path / "in" / f"{name}.png", saved("png", pixels))
    put(tmp_path / "in" / "own.json", {"x": 30, "y": 20, "strength": 0})
    assert (
        run("correct", "in", "-o", "out", "--series", "--strength", "1", "--tint", "-0.1").stdout.count("(series)") == 2
    )
    assert levels_apart(shown("out/a.png")[:60], shown("out/b.png")) == 0
    assert chroma(shown("out/own.png")) < 5 < chroma(shown("out/a.png"))
    correct_file("in/a.png", "api.png", series_recipe(["in/a.png", "in/b.png"], Recipe(tint=-0.1)))
    assert levels_apart(shown("api.png"), shown("out/a.png")) == 0
    assert "--warmth is 3" in run("correct", "in", "-o", "out", "--warmth", "3", status=2).stderr


def test_bad_usage(tmp_path):
    original = put(tmp_path / "a.jpg").read_bytes()
    assert "replace the original" in run("correct", "a.jpg", "-o", ".", status=2).stderr
    assert "no such file" in run("correct", "b.jpg", "-o", "out", status=2).stderr
    assert "not a pixel" in run("correct", "a.jpg", "-o", "out", "--pick", "3", status=2).stderr
    assert "no such model" in run("correct", "a.jpg", "-o", "out", "--model", "best", status=2).stderr
    assert "x is 999" in run("correct", "a.jpg", "-o", "out", "--pick", "999,1", status=1).stderr
    assert (tmp_path / "a.jpg").read_bytes() == original


@pytest.mark.slow
def test_one_file_can_be_named_and_what_has_its_name_is_kept(tmp_path):
    put(tmp_path / "a.jpg")
    put(tmp_path / "a.json", [30, 20])
    put(tmp_path / "out.png", "mine")
    assert "went to out.jpg/a.jpg. To name one file, use --to-file" in run("correct", "a.jpg", "-o", "out.jpg").stderr
    for _ in "12":
        run("correct", "a.jpg", "--to-file", "out.png")
    assert [each for each in visible_files(tmp_path) if "png" in each] == ["out.earlier.png", "out.png"]
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert chroma(shown("out.png")) < 1.5
    assert "the original itself" in run("correct", "a.jpg", "--to-file", "a.jpg", status=2).stderr
    assert "x.tflite is an ONNX file" in run("export", "-o", "x.tflite").stdout


def test_correcting_imports_nothing_heavy(tmp_path):
    put(tmp_path / "a.jpg")
    imports = run("correct", "a.jpg", "-o", "out", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    loaded = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "onnxruntime" in loaded
    assert not loaded & {"sklearn", "scipy", "onnx", "torch", "flask", "distributed"}


@pytest.mark.slow
def test_a_folder_alone_goes_beside_itself_as_in_pick():
    put("party/a.jpg")
    put("b.jpg")
    put("inbox/c.jpg")
    assert "party-corrected" in run("correct", "party/", "--shoot").stderr
    assert visible_files(Path("party-corrected")) == ["a.jpg"]
    assert "1 done" in run("status", "party").stdout
    run("correct", ".", cwd="party")
    assert visible_files(Path("party")) == ["a.jpg"]
    run("correct", "inbox")
    assert visible_files(Path("outbox")) == ["c.jpg"]
    for photos in (["b.jpg"], ["party", "inbox"]):
        assert "The results are in corrected" in run("correct", *photos).stderr
    assert visible_files(Path("corrected")) == ["a.jpg", "b.jpg", "c.jpg"]
    assert "no such file" in run("correct", "praty", status=2).stderr


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address and its two worker processes, all on loopback."""
    dask = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    file = tmp_path / "scheduler.json"
    processes = []
    try:
        processes.append(subprocess.Popen([*dask, "scheduler", *local, "--port", "0", "--scheduler-file", file]))
        eventually(lambda: file.exists() and file.read_text().strip().endswith("}"), 60)
        address = json.loads(file.read_text())["address"]
        processes += [
            subprocess.Popen([*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"], cwd="/") for _ in "ab"
        ]
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_batch_survives_a_killed_worker_and_a_killed_client(cluster, tmp_path):
    address, workers = cluster
    out = tmp_path / "out"
    photo = encoded(scene((1600, 1200)))
    names = sorted(put(tmp_path / "in" / f"{n}.jpg", photo).name for n in range(80))
    command = ["correct", "in", "-o", "out", "--scheduler", address]
    client = subprocess.Popen([*COMMAND, *command], stdout=subprocess.DEVNULL)
    eventually(lambda: len(visible_files(out)) >= 10, 90)
    workers[0].kill()
    eventually(lambda: len(visible_files(out)) >= 40, 90)
    client.kill()
    client.wait()
    early = {name: (out / name).stat().st_ctime_ns for name in visible_files(out)}

    assert "[80/80]" in run(*command).stdout
    assert visible_files(out) == names
    assert sum((out / name).stat().st_ctime_ns != time for name, time in early.items()) <= 1
    run("correct", "in/0.jpg", "-o", "local")
    assert {(out / name).read_bytes() for name in names} == {(tmp_path / "local" / "0.jpg").read_bytes()}


@pytest.mark.slow
@pytest.mark.parametrize("flags", [["--shoot"], ["--light", "30,20", "--light", "130,90"]])
def test_a_cluster_gives_the_same_shoot_and_lights(cluster, tmp_path, flags):
    for n in range(6):
        put(tmp_path / "in" / f"{n}.jpg", encoded(scene()[n:]))
    put(tmp_path / "in" / "0.json", PICK)
    for out, more in (("alone", []), ("local", flags), ("cluster", [*flags, "--scheduler", cluster[0]])):
        run("correct", "in", "-o", out, *more)
    assert contents(tmp_path / "cluster") == contents(tmp_path / "local") != contents(tmp_path / "alone")


@pytest.mark.slow
def test_a_cluster_trains_the_same_model(cluster, tmp_path):
    for n in range(8):
        put(tmp_path / "photos" / f"{n}.png", saved("png", scene()[n * 5 :, n * 9 :]))
    run("train", "--photos", "photos", "-o", "local.onnx")
    run("train", "--photos", "photos", "-o", "cluster.onnx", "--scheduler", cluster[0])
    assert (tmp_path / "local.onnx").read_bytes() == (tmp_path / "cluster.onnx").read_bytes()
