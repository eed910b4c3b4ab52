"""Renaming a folder of finished photos: none is corrected again, and the time grows in step with their number.

python -m benchmarks.speed.renames
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.common import numbered_photos, seconds
from graypoint import models
from graypoint.daemon import Config, Watcher

SIZES = (1_000, 10_000)
LIMIT = 12


def renaming(count):
    """The seconds that `watch --once` takes before the rename, and after it."""
    with tempfile.TemporaryDirectory() as scratch:
        config = Config(Path(scratch, "inbox"), Path(scratch, "outbox"), model=models.WEIGHTED, settle_seconds=0)
        (old := config.inbox / "old").mkdir(parents=True)
        for number, content in enumerate(numbered_photos(count)):
            (old / f"{number}.jpg").write_bytes(content)
        summaries = []

        def watch():
            summaries.append(Watcher(config, once=True).run())

        correcting = seconds(watch)
        old.rename(config.inbox / "new")
        following = seconds(watch)
        if summaries[1].done or len([*config.outbox.glob("new/*")]) != count or (config.outbox / "old").exists():
            sys.exit(f"The outputs did not follow: {summaries[1]}")
        print(f"{count:,} photos: {following:.1f} s, {following / correcting:.2f} times correcting them; none again")
        return following


if __name__ == "__main__":
    small, large = map(renaming, SIZES)
    print(f"Ten times the photos take {large / small:.1f} times as long.")
    sys.exit(large / small > LIMIT)
