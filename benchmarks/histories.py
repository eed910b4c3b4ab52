"""The daemon's stateful test, at length. Run it as root, so that it can mount an exFAT disk and a share.

python benchmarks/histories.py [HISTORIES] [SEED]

It prints the shortest history that it finds for each broken promise, and exits with 1 if there is any.
With an earlier release on PYTHONPATH, it tests that release.
"""

import sys
from collections import Counter
from pathlib import Path

from hypothesis import HealthCheck, seed, settings
from hypothesis.stateful import run_state_machine_as_test

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "daemon" / "histories"))

from machine import all_disks, machine_for, stage

histories, number = (int(sys.argv[at]) if len(sys.argv) > at else usual for at, usual in ((1, 2000), (2, 0)))
tally = Counter()
length = settings(
    max_examples=histories, stateful_step_count=25, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
with all_disks() as disks, stage() as play:
    print("Disks:", *disks)
    try:
        run_state_machine_as_test(seed(number)(machine_for(play, disks, tally)), settings=length)
    finally:
        print(dict(tally))
print("No violation.")
