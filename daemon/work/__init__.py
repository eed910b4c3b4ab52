"""Jobs, when they are due, and the processes that do them."""

from graypoint.daemon.work.hashing import Content, digest
from graypoint.daemon.work.job import Job, Outcome, Previous, load_corrector, run_job, write_failure

__all__ = [
    "Content",
    "Job",
    "Outcome",
    "Previous",
    "digest",
    "load_corrector",
    "run_job",
    "write_failure",
]
