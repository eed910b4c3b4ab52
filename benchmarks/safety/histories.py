"""The daemon's stateful test, at length. Run it as root, so that it can mount an exFAT disk and a share.

python -m benchmarks.safety.histories [--histories N] [--seed N] [--only WORDS] [--shrink]

It prints a history that breaks a promise, and exits with 1, if it finds one. With an earlier release on PYTHONPATH,
it tests that release.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "daemon" / "histories"))

from machine import all_disks, machine_for, stage

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--histories", type=int, default=1000)
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--only", default="", metavar="WORDS", help="look just for violations with these words")
parser.add_argument("--shrink", action="store_true", help="spend up to five minutes on a shorter history")
arguments = parser.parse_args()
tally = Counter()
length = settings(
    phases=[Phase.generate, *([Phase.shrink] if arguments.shrink else [])],
    max_examples=arguments.histories,
    stateful_step_count=25,
    deadline=None,
    database=None,
    suppress_health_check=[*HealthCheck],
)
with all_disks() as disks, stage() as play:
    print("Disks:", *disks)
    try:
        run_state_machine_as_test(
            seed(arguments.seed)(machine_for(play, disks, tally, arguments.only)), settings=length
        )
    finally:
        print(dict(tally))
print("No violation.")
