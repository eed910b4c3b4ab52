"""10,000 photos under 500 reused names, with stalled writers, kills, and an archive on another file system.

python -m benchmarks.safety.soak [CAMERA.jpg]

It accounts for every original's bytes and every photo's output, and exits with 1 if anything is amiss.
"""

import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from benchmarks.common import GRAYPOINT, numbered_photos
from graypoint import Corrector, Recipe, models
from graypoint.photos.formats.jpeg.segments import APP1, Segment
from graypoint.photos.pipeline import correct_bytes

PHOTOS = 10_000
NAMES = 500
KILLS = 25
STALL_SECONDS = 11
CLIP = b"\0\0\0\x10ftypmp42\0\0\0\0" + (3008).to_bytes(4) + b"mdat" + b"\7" * 3000
MOTION = bytes(Segment(APP1, b'http://ns.adobe.com/xap/1.0/\0<x GCamera:MotionPhoto="1"/>'))
rng = random.Random(0)
corrector = Corrector(models.WEIGHTED)  # the default would take an hour, and has no bearing on what is lost


class Soak:
    def __init__(self, folder, archive):
        self.folder = folder
        self.inbox = folder / "inbox"
        self.outbox = folder / "outbox"
        self.archive = archive
        self.inbox.mkdir()
        (folder / "config.yaml").write_text(
            f"archive: '{archive}'\narchive_after_seconds: 1\nmodel: {models.WEIGHTED}\n"
        )
        self.shots = []
        """Each photo's bytes, and its companions' by extension."""
        self.stalled = []
        """When each writer goes on, its path, and its file if that stays open."""
        self.kills = self.stalls = 0
        self.start()

    def start(self):
        with (self.folder / "log").open("a") as log:
            self.daemon = subprocess.Popen([*GRAYPOINT, "watch"], cwd=self.folder, stderr=log, start_new_session=True)

    def kill(self):
        os.killpg(self.daemon.pid, signal.SIGKILL) if self.kills % 2 else self.daemon.kill()
        self.daemon.wait()
        self.kills += 1
        self.start()

    def shoot(self, stem, data):
        path = self.inbox / f"{stem}.JPG"
        kind = rng.random()
        companions = {".MOV": CLIP + data[-400:], ".json": b'{"strength": 0.5}'} if kind > 0.9 else {}
        for extension, content in companions.items():
            path.with_suffix(extension).write_bytes(content)
        data = data[:2] + MOTION + data[2:] if kind < 0.01 else data
        file = path.open("xb", buffering=0)
        file.write(data)
        if not 0.01 <= kind < 0.02:
            file.close()
        if kind < 0.02:  # half of these keep the file open, and half come back to it by name
            self.stalled.append((time.monotonic() + STALL_SECONDS, path, file))
            self.stalls = self.stalls + 1
            data = data + CLIP
        self.shots.append((data, companions))

    def resume_writers(self):
        while self.stalled and self.stalled[0][0] < time.monotonic():
            _, path, file = self.stalled.pop(0)
            with path.open("ab") if file.closed else file as writer:
                writer.write(CLIP)

    def run(self):
        """A name is used again as soon as it is free, and so often while its last photo is being archived."""
        photos = numbered_photos(PHOTOS)
        while len(self.shots) < PHOTOS:
            taken = {name.partition(".")[0] for name in os.listdir(self.inbox)}
            free = sorted({f"IMG_{n:04}" for n in range(NAMES)} - taken)
            for stem, data in zip(free, photos, strict=False):
                self.shoot(stem, data)
            time.sleep(rng.uniform(0.05, 0.3))
            self.resume_writers()
            if len(self.shots) >= (self.kills + 1) * PHOTOS / KILLS:
                self.kill()
        deadline = time.monotonic() + 300
        while any(each.is_file() for each in self.inbox.rglob("*")) and time.monotonic() < deadline:
            time.sleep(0.5)
            self.resume_writers()

    def faults(self):
        archived = {each: each.read_bytes() for each in self.archive.iterdir()}
        places = {data: path for path, data in archived.items()}
        originals = Counter(data for path, data in archived.items() if path.suffix == ".JPG")
        outputs = {each.name: each.read_bytes() for each in self.outbox.iterdir() if each.is_file()}
        wanted = {
            data: b"".join(correct_bytes(corrector, data, "a.jpg", Recipe(strength=0.5 if companions else 1))[0])
            for data, companions in self.shots
        }
        status = json.loads(subprocess.check_output([*GRAYPOINT, "status", "--json"], cwd=self.folder))
        ties = {each["output"]: each["original"] for each in status["photos"] + status["kept"]}
        return {
            "originals lost": sum(data not in originals for data in wanted),
            "other photos in the archive": originals.total() - sum(data in originals for data in wanted),
            "companions astray": sum(
                data not in places or archived.get(places[data].with_suffix(extension)) != content
                for data, companions in self.shots
                for extension, content in companions.items()
            ),
            "outputs lost": len({*wanted.values()} - {*outputs.values()}),
            "other files in the outbox": len(outputs) - len({*wanted.values()} & {*outputs.values()}),
            "outputs not tied to their original": sum(
                wanted.get(archived.get(Path(ties.get(name) or ""))) != data for name, data in outputs.items()
            ),
            "files left in the inbox": sum(each.is_file() for each in self.inbox.rglob("*")),
        }


with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryDirectory(dir="/dev/shm") as other_disk:
    assert os.stat(scratch).st_dev != os.stat(other_disk).st_dev
    soak = Soak(Path(scratch), Path(other_disk))
    try:
        soak.run()
    finally:
        soak.daemon.terminate()
        soak.daemon.wait()
    faults = soak.faults()
    print(f"{len(soak.shots):,} photos, {soak.stalls} stalled writers, {soak.kills} kills: {faults}")
    print(*[line for line in (soak.folder / "log").read_text().splitlines() if "Error" in line][:5], sep="\n")
sys.exit(any(faults.values()))
