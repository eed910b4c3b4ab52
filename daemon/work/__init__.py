"""Jobs, when they are due, and the processes that do them."""

from graypoint.daemon.work.digests import Content, digest
from graypoint.daemon.work.identity import Identity, Previous
from graypoint.daemon.work.job import Goal, Job, Outcome, run_job, write_failure
from graypoint.daemon.work.model import Model, load_corrector

__all__ = [
    "Content",
    "Goal",
    "Identity",
    "Job",
    "Model",
    "Outcome",
    "Previous",
    "digest",
    "load_corrector",
    "run_job",
    "write_failure",
]
