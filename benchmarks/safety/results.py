"""Random histories against the reference model of the daemon's rules, at length.

python -m benchmarks.safety.results [--histories N] [--seed N] [--only WORDS] [--shrink] [--release FOLDER [--test-it]]

FOLDER holds release 0.4 as the package `graypoint`. Half of the histories then start with it, and upgrade. With
`--test-it`, that release plays all steps. If a history gives a wrong result, it prints that and exits with 1.
"""

import argparse
import os
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from graypoint import models

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "daemon" / "histories"))

from machine import stage
from results import machine_for

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--histories", type=int, default=500)
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--only", default="", metavar="WORDS", help="look just for violations with these words")
parser.add_argument("--shrink", action="store_true", help="spend up to five minutes on a shorter history")
parser.add_argument("--release", metavar="FOLDER")
parser.add_argument("--test-it", action="store_true")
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
with ExitStack() as stack:
    folder = stack.enter_context(tempfile.TemporaryDirectory())
    release = None
    if arguments.release:
        release = stack.enter_context(stage(os.environ | {"PYTHONPATH": arguments.release}))
    if arguments.test_it:
        machine = machine_for(release, folder, tally, is_of_0_4=True, only=arguments.only)
    else:
        machine = machine_for(
            stack.enter_context(stage(models=models.NAMES)), folder, tally, release, only=arguments.only
        )
    try:
        run_state_machine_as_test(seed(arguments.seed)(machine), settings=length)
    finally:
        print(dict(tally))
print("No violation.")
