"""ExifTool, the judge of metadata. One process serves all tests, since starting it takes longer than most do."""

import json
import subprocess
from functools import cache
from pathlib import Path

from helpers import tool

_READY = b"{ready0}\n"


@cache
def _process():
    return subprocess.Popen(
        [tool("exiftool"), "-stay_open", "True", "-@", "-"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )


def output(path, *arguments):
    process = _process()
    answer = b""
    process.stdin.write("".join(f"{each}\n" for each in (*arguments, Path(path).absolute(), "-execute0")).encode())
    process.stdin.flush()
    while not answer.endswith(_READY):
        line = process.stdout.readline()
        assert line, "ExifTool has ended"
        answer += line
    return answer.removesuffix(_READY)


def read(path, *arguments):
    return json.loads(output(path, "-j", "-G1", "-a", "-u", "-n", *arguments))[0]


def write(path, *arguments):
    assert b"1 image files updated" in output(path, "-overwrite_original", *arguments)


def stop():
    if _process.cache_info().currsize:
        _process().communicate(b"-stay_open\nFalse\n")
