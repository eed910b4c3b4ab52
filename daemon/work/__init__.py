"""Jobs, when they are due, and the processes that do them."""

from graypoint.daemon.work.hashing import Content, content_hash, digest, file_hash
from graypoint.daemon.work.job import Job, Outcome, Previous, load_corrector, run_job, write_failure

__all__ = [
    "Content",
    "Job",
    "Outcome",
    "Previous",
    "content_hash",
    "digest",
    "file_hash",
    "load_corrector",
    "run_job",
    "write_failure",
]
