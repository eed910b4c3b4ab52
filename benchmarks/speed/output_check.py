"""The share of a photo's time that checking its output's structure takes: python -m benchmarks.speed.output_check"""

import time
from collections import defaultdict

from benchmarks.common import DATA
from graypoint import Corrector, GraypointError, Recipe
from graypoint.photos.formats import writer
from graypoint.photos.pipeline import correct_bytes

check_structure = writer.check_structure
checks = []


def timed_check(*arguments):
    started = time.perf_counter()
    check_structure(*arguments)
    checks.append(time.perf_counter() - started)


writer.check_structure = timed_check
corrector = Corrector()
times = defaultdict(list)
for path in sorted((DATA / "formats").iterdir()):
    checks.clear()
    started = time.perf_counter()
    try:
        _, report = correct_bytes(corrector, path.read_bytes(), path.name, Recipe(warmth=0.2))
    except GraypointError:
        continue
    if checks:
        times[report.format].append((sum(checks), time.perf_counter() - started))
for format, rows in times.items():
    share = sum(check for check, _ in rows) / sum(whole for _, whole in rows)
    worst = max(check / whole for check, whole in rows)
    print(f"{format}: {share:.2%} of the time of {len(rows)} files, and at most {worst:.2%} of one")
