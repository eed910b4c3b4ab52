"""Jobs, when they are due, and the processes that do them."""

from graypoint.daemon.work.digests import Content, digest
from graypoint.daemon.work.identity import Identity, Previous
from graypoint.daemon.work.job import Goal, Job, Outcome, load_corrector, run_job, settings_keys, write_failure
from graypoint.daemon.work.made_with import MadeWith

__all__ = [
    "Content",
    "Goal",
    "Identity",
    "Job",
    "MadeWith",
    "Outcome",
    "Previous",
    "digest",
    "load_corrector",
    "run_job",
    "settings_keys",
    "write_failure",
]
