"""10,000 photos in bursts with 25 kills, then idle, then an edit: python benchmarks/soak.py [CAMERA.jpg]"""

import io
import json
import os
import random
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from common import GRAYPOINT, camera_jpeg, camera_pixels, seconds
from PIL import Image

from graypoint import Corrector, Recipe
from graypoint.photos.pipeline import correct_bytes

PHOTOS, KILLS, IDLE_SECONDS = 10_000, 25, 120
rng, corrector = random.Random(0), Corrector()


def small_photos():
    pixels = camera_pixels()[::24, ::24]
    for n in range(40):
        Image.fromarray(np.roll(pixels, 3 * n, 1)).save(file := io.BytesIO(), "JPEG")
        yield file.getvalue()


class Soak:
    def __init__(self, folder):
        self.folder, self.inbox, self.outbox = folder, folder / "inbox", folder / "outbox"
        self.inbox.mkdir()
        self.photos = list(small_photos())
        self.outputs = {
            (n, strength): b"".join(correct_bytes(corrector, data, "a.jpg", Recipe(strength=strength))[0])
            for n, data in enumerate(self.photos)
            for strength in (1, 0.5)
        }
        self.wanted = {}
        """For each name, which photo it is and its sidecar's strength."""
        self.start()

    def start(self):
        command = [*GRAYPOINT, "watch"]
        self.daemon = psutil.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL, start_new_session=True)

    def drop(self, count):
        """New photos, and among the old ones a few replacements and sidecars."""
        old = rng.sample(sorted(self.wanted), min(len(self.wanted), 20))
        for name in (*(f"{n}.jpg" for n in range(len(self.wanted), len(self.wanted) + count)), *old[:10]):
            self.wanted[name] = (rng.randrange(40), self.wanted.get(name, (0, 1))[1])
            (self.inbox / name).write_bytes(self.photos[self.wanted[name][0]])
        for name in old[10:]:
            self.wanted[name] = (self.wanted[name][0], 0.5)
            (self.inbox / name).with_suffix(".json").write_text('{"strength": 0.5}')

    def faults(self):
        found = {each.name: each.read_bytes() for each in self.outbox.glob("*") if each.is_file()}
        whole = set(self.outputs.values())
        return {
            "lost": len(self.wanted.keys() - found.keys()),
            "partial": sum(data not in whole for data in found.values()),
            "stale": sum(data in whole and data != self.outputs[self.wanted[name]] for name, data in found.items()),
        }

    def drain(self):
        deadline = time.monotonic() + 300
        while any((faults := self.faults()).values()) and time.monotonic() < deadline:
            time.sleep(2)
        return faults

    def family(self):
        return [self.daemon, *self.daemon.children()]

    def memory(self):
        workers = max(each.memory_info().rss for each in self.daemon.children())
        return f"{self.daemon.memory_info().rss / 1e6:.0f}/{workers / 1e6:.0f}"

    def with_kills(self):
        partial, memory = 0, []
        for kill in range(KILLS):
            self.drop(PHOTOS // KILLS)
            time.sleep(rng.uniform(1.5, 3.5))
            memory.append(self.memory())
            os.killpg(self.daemon.pid, signal.SIGKILL) if kill % 2 else self.daemon.kill()
            self.daemon.wait()
            partial += self.faults()["partial"]
            self.start()
        faults = self.drain()
        print(f"{len(self.wanted):,} photos, {KILLS} kills: {faults}; partial files seen just after a kill: {partial}")
        print("MB of daemon/largest worker before every fourth kill:", *memory[::4])
        return partial or any(faults.values())

    def without_kills(self):
        """One process redoes all the photos three times, which is where a leak would show."""
        memory = []
        for _ in range(3):
            for name, (photo, strength) in self.wanted.items():
                self.wanted[name] = ((photo + 1) % 40, strength)
                (self.inbox / name).write_bytes(self.photos[(photo + 1) % 40])
            faults = self.drain()
            memory.append(self.memory())
        print("MB of daemon/largest worker after each further 10,000 in one process:", *memory, faults)
        return any(faults.values())

    def idle(self):
        def used():
            return sum(sum(each.cpu_times()[:2]) for each in self.family())

        time.sleep(5)
        before = used()
        time.sleep(IDLE_SECONDS)
        print(f"idle: {100 * (used() - before) / IDLE_SECONDS:.2f}% of a core over {IDLE_SECONDS} s")

    def edit(self):
        output = self.outbox / "large.jpg"
        shutil.copy(camera_jpeg(), self.inbox / "large.jpg")

        def rewrite(strength):
            before = output.exists() and output.stat().st_ctime_ns
            (self.inbox / "large.json").write_text(json.dumps({"rgb": [170, 140, 105], "strength": strength}))
            while not output.exists() or output.stat().st_ctime_ns == before:
                time.sleep(0.005)

        rewrite(1)
        times = [time.sleep(1) or seconds(lambda n=n: rewrite(n / 10)) for n in range(1, 8)]
        print(f"sidecar edit to new 12 MP output: median {statistics.median(times):.2f} s, worst {max(times):.2f} s")


with tempfile.TemporaryDirectory() as scratch:
    soak = Soak(Path(scratch))
    try:
        failed = [soak.with_kills(), soak.without_kills()]
        soak.idle()
        soak.edit()
    finally:
        soak.daemon.terminate()
        soak.daemon.wait()
sys.exit(any(failed))
