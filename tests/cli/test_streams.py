"""`correct -` and `--to-file`, where what they read or write is no regular file."""

import os
import shlex
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from helpers import COMMAND, posix_only, put, run, shown

pytestmark = posix_only


def in_a_shell(arguments):
    done = subprocess.run(f"{shlex.join(COMMAND)} correct {arguments}", shell=True, capture_output=True, text=True)
    assert "Traceback" not in done.stderr
    assert "Exception" not in done.stderr
    return done


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pipe.png", "link.png"])
def test_a_named_pipe_is_written_through_and_stays(name):
    put("a.jpg")
    os.mkfifo("pipe.png")
    os.symlink("pipe.png", "link.png")
    with ThreadPoolExecutor() as pool:
        received = pool.submit(Path("pipe.png").read_bytes)
        run("correct", "a.jpg", "--to-file", name)
    assert sorted(os.listdir()) == ["a.jpg", "link.png", "pipe.png"]
    assert Path("pipe.png").is_fifo()
    run("correct", "a.jpg", "--to-file", "file.png")
    assert received.result() == Path("file.png").read_bytes()


@pytest.mark.slow
def test_a_link_to_standard_output_is_written_through_and_one_to_a_file_spares_that():
    put("a.jpg")
    os.symlink("/dev/fd/1", "stdout")
    assert in_a_shell("a.jpg --to-file stdout > got.jpg").returncode == 0
    assert os.readlink("stdout") == "/dev/fd/1"
    assert Path("got.jpg").read_bytes().endswith(b"\xff\xd9"), "no line of the log follows the photo"
    assert shown("got.jpg").shape == shown("a.jpg").shape

    os.symlink(put("precious.jpg", "mine"), "link.jpg")
    run("correct", "a.jpg", "--to-file", "link.jpg")
    assert Path("precious.jpg").read_text() == "mine"


def test_standard_input_is_not_read_past_the_limit():
    put("config.yaml", "max_file_mb: 1")
    with put("large", bytes(20_000_000)).open("rb") as file:
        assert "over the limit of 1 MB" in run("correct", "-", "--to-file", "b.jpg", stdin=file, status=1).stderr
        assert os.lseek(file.fileno(), 0, os.SEEK_CUR) < 3_000_000


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("- --to-file b.jpg <&-", 2, "standard input is closed"),
        ("a.jpg --to-file - >&-", 2, "standard output is closed"),
        ("a.jpg --to-file - 1< a.jpg", 1, "standard output: cannot be written"),
    ],
)
def test_a_stream_that_cannot_be_used_is_named(arguments, status, words):
    put("a.jpg")
    done = in_a_shell(arguments)
    assert done.returncode == status
    assert words in done.stderr
