"""Whether time grows in step with the inbox: scan, `status` and start-up at 5,000 and 50,000 files, in awkward shapes.

python -m benchmarks.speed.growth

It exits with 1 if ten times the files take over twelve times as long. No figure includes starting Python.
"""

import gc
import json
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from graypoint.daemon import Config
from graypoint.daemon.archive import Archiver
from graypoint.daemon.inbox import Inbox
from graypoint.daemon.model_selection import ModelSelection
from graypoint.daemon.outbox.folder import Outbox
from graypoint.daemon.planner import Planner
from graypoint.daemon.status import survey
from graypoint.storage import Folder

SIZES = (5_000, 50_000)
LIMIT = 12
ROUNDS = 5
CARD = json.dumps({"reference": "card.jpg", "x": 1, "y": 1})
SHAPES = {
    "photos alone": lambda n: {f"{n}.jpg": ""},
    "the gray card has left": lambda n: {f"{n}.jpg": "", "graypoint.json": CARD},
    "a note and a sidecar each": lambda n: {f"{n}.jpg": "", f"{n}.txt": "", f"{n}.json": '{"warmth": 0.1}'},
    "a 40 KB word in one of 100": lambda n: {f"{n}.jpg": ""} | ({} if n % 100 else {f"{n}.json": "x" * 40_000}),
    "a folder each": lambda n: {f"{n}/a.jpg": "", f"{n}/graypoint.json": CARD.replace("card", "../gone/card")},
}


def scan(config):
    return list(Inbox(config.inbox).walk())


def status(config):
    return survey(Inbox(config.inbox), config.outbox)


def start_up(config):
    inbox = Inbox(config.inbox)
    inbox.refresh("", deep=True)
    with closing(Outbox(Folder(config.outbox))) as outbox:
        return Planner(
            inbox, outbox, Archiver(inbox, outbox, config, None, False, bool), ModelSelection.of(config), False, False
        )


def seconds(action, config):
    gc.collect()
    started = time.process_time()
    action(config)
    return time.process_time() - started


def filled(folder, shape, size):
    files = {}
    number = 0
    while len(files) < size:
        files |= shape(number)
        number += 1
    for name, text in files.items():
        (path := folder / "inbox" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return Config(folder / "inbox", folder / "outbox")


worst = 0
for name, shape in SHAPES.items():
    with tempfile.TemporaryDirectory() as scratch:
        configs = [filled(Path(scratch, str(size)), shape, size) for size in SIZES]
        for action in (scan, status, start_up):
            small, large = (min(seconds(action, config) for _ in range(ROUNDS)) for config in configs)
            worst = max(worst, large / small)
            print(f"{name:28} {action.__name__:9} {small:6.3f} s {large:6.2f} s {large / small:5.1f} times", flush=True)
sys.exit(worst > LIMIT)
