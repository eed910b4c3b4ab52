"""The daemon over 10,000 finished photos: its memory, its idle time, and an edit's wait.

python -m benchmarks.speed.latency [CAMERA.jpg]
"""

import json
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.common import GRAYPOINT, camera_jpeg, numbered_photos, seconds

PHOTOS = 10_000
IDLE_SECONDS = 60


def fill(inbox, outbox):
    for number, data in enumerate(numbered_photos(PHOTOS)):
        (inbox / f"{number}.jpg").write_bytes(data)
    while len(list(outbox.glob("*.jpg"))) < PHOTOS:
        time.sleep(2)


def idle(family):
    def used():
        return sum(sum(each.cpu_times()[:2]) for each in family)

    time.sleep(5)
    before = used()
    time.sleep(IDLE_SECONDS)
    print(f"idle: {100 * (used() - before) / IDLE_SECONDS:.2f}% of a core over {IDLE_SECONDS} s")


def edit(inbox, outbox):
    output = outbox / "large.jpg"
    shutil.copy(camera_jpeg(), inbox / "large.jpg")

    def rewrite(strength):
        before = output.exists() and output.stat().st_ctime_ns
        (inbox / "large.json").write_text(json.dumps({"rgb": [170, 140, 105], "strength": strength}))
        while not output.exists() or output.stat().st_ctime_ns == before:
            time.sleep(0.005)

    rewrite(1)
    times = [time.sleep(1) or seconds(lambda n=n: rewrite(n / 10)) for n in range(1, 8)]
    print(f"sidecar edit to new 12 MP output: median {statistics.median(times):.2f} s, worst {max(times):.2f} s")


with tempfile.TemporaryDirectory() as scratch:
    boxes = Path(scratch, "inbox"), Path(scratch, "outbox")
    boxes[0].mkdir()
    daemon = psutil.Popen([*GRAYPOINT, "watch"], cwd=scratch, stderr=subprocess.DEVNULL)
    try:
        fill(*boxes)
        daemon_mb, *others = (each.memory_info().rss / 1e6 for each in (daemon, *daemon.children()))
        print(f"memory: the daemon {daemon_mb:.0f} MB, its largest worker {max(others):.0f} MB")
        idle([daemon, *daemon.children()])
        edit(*boxes)
    finally:
        daemon.terminate()
        daemon.wait()
