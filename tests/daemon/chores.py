"""What a user does with the folders `inbox` and `outbox`."""

import json
from pathlib import Path

from helpers import CARD, chroma, contents, encoded, put, run, scene, shown
from PIL import Image

from graypoint.daemon import Config, Watcher
from graypoint.picker.app import create_app

BY_PICK = ("--pick", "{},{}".format(*CARD))


def photo(number, **options):
    """The scene with its gray card, and a corner that makes it a picture of its own."""
    pixels = scene()
    pixels[-16:, -16:] = 20 * number
    return encoded(pixels, **options)


def watch(**settings):
    return Watcher(Config(settle_seconds=0, workers=1, archive_after_seconds=0, **settings), once=True).run()


def correct(*flags):
    return run("correct", "inbox", "-o", "outbox", *flags)


def move(old, new):
    Path(new).parent.mkdir(parents=True, exist_ok=True)
    Path(old).rename(new)


def tag(path):
    put(path, Path(path).read_bytes()[:2] + b"\xff\xfe\0\3!" + Path(path).read_bytes()[2:])


def turned(content):
    (exif := Image.Exif())[274] = 6
    return content[:2] + b"\xff\xe1" + (len(exif.tobytes()) + 2).to_bytes(2) + exif.tobytes() + content[2:]


def outputs():
    return contents(Path("outbox"))


def is_picked(name):
    return chroma(shown(f"outbox/{name}")) < 1.5


def status(*arguments):
    return json.loads(run("status", "--json", *arguments).stdout)


def page_of(**settings):
    page = create_app(Config(**settings), "t").test_client()
    page.entries = {each["photo"]: each for each in page.get("/api/shoot?token=t").json["entries"]}
    return page
